//! Pairs the brackets, so that the parser only ever sees balanced ones and can always skip to the end of a group.

use std::ops::Range;

use super::lexer::Lexed;
use super::token::{Kind, Token};
use crate::bytecode::Span;
use crate::diagnostic::{Diagnostic, Errors};
use crate::limits::MAX_NESTING;

/// Reports each bracket without a partner and makes it invalid. Returns whether the tokens are still worth parsing.
pub fn balance(lexed: &mut Lexed, text: &str, errors: &mut Errors) -> bool {
    let Lexed { tokens, broken_lines, ends_in_comment, .. } = lexed;
    let whole_text = 0..text.len() as u32;
    let broken = if *ends_in_comment { std::slice::from_ref(&whole_text) } else { broken_lines };
    let mut pairing = Pairing { tokens, errors, broken, open: Vec::new(), suspect: None, blocks_are_whole: true };
    let mut indent = 0;
    for index in 0..pairing.tokens.len() {
        let Token { kind, span } = pairing.tokens[index];
        if kind == Kind::Newline {
            indent = text[span.end as usize..].bytes().take_while(|byte| matches!(byte, b' ' | b'\t')).count();
        } else if kind.closer().is_some() {
            pairing.open.push(Opener { index, indent });
        } else if kind.is_closer() {
            pairing.close(index, indent);
        }
        if pairing.open.len() > MAX_NESTING {
            pairing.report_too_deep(span);
            return false;
        }
    }
    pairing.abandon_openers(0);
    pairing.blocks_are_whole
}

#[derive(Clone, Copy)]
struct Opener {
    index: usize,
    /// The indentation of its line.
    indent: usize,
}

struct Pairing<'a> {
    tokens: &'a mut [Token],
    errors: &'a mut Errors,
    /// Stretches where an unclosed string or comment may have swallowed a bracket, in order.
    broken: &'a [Range<u32>],
    open: Vec<Opener>,
    /// The first `{` that was closed by a `}` further left, and that `}`: the likely place of a missing one.
    suspect: Option<(Span, Span)>,
    blocks_are_whole: bool,
}

impl Pairing<'_> {
    fn close(&mut self, index: usize, indent: usize) {
        let closer = self.tokens[index];
        // Code in a string cannot close a bracket outside it.
        let partner = self.open.iter().rposition(|opener| {
            let kind = self.tokens[opener.index].kind;
            kind.closer() == Some(closer.kind) || kind == Kind::InterpolationOpen
        });
        let Some(depth) = partner.filter(|&depth| self.opener(depth).kind.closer() == Some(closer.kind)) else {
            return self.stray_closer(index);
        };
        self.abandon_openers(depth + 1);
        if closer.kind == Kind::RightBrace && indent < self.open[depth].indent {
            let opener = self.opener(depth);
            self.suspect.get_or_insert((opener.span, closer.span));
        }
        self.open.pop();
    }

    fn opener(&self, depth: usize) -> Token {
        self.tokens[self.open[depth].index]
    }

    fn stray_closer(&mut self, index: usize) {
        let Token { kind, span } = self.tokens[index];
        let found = kind.bracket();
        let innermost = self.open.len().checked_sub(1).map(|depth| self.opener(depth));
        let error = match innermost {
            Some(opener @ Token { kind: Kind::LeftParen | Kind::LeftBracket, .. }) => {
                let wanted = opener.kind.closer().map_or(' ', Kind::bracket);
                if let Some(opener) = self.open.pop() {
                    self.tokens[opener.index].kind = Kind::Invalid;
                }
                Diagnostic::new(format!("expected `{wanted}`, found `{found}`"), span, "the wrong kind of bracket")
                    .label(opener.span, "it should close this")
            }
            _ => Diagnostic::new(format!("this `{found}` closes nothing"), span, "no bracket is open for it"),
        };
        self.invalidate(index, error);
    }

    /// Gives up on the open brackets from `depth` inwards.
    fn abandon_openers(&mut self, depth: usize) {
        for Opener { index, .. } in self.open.split_off(depth) {
            let Token { kind, span } = self.tokens[index];
            let message = format!("this `{}` is never closed", kind.bracket());
            let error = match self.suspect.take_if(|(brace, _)| kind == Kind::LeftBrace && brace.start > span.start) {
                Some((brace, closer)) => Diagnostic::new(message, brace, "opened here")
                    .label(closer, "by its indentation, this closes an outer block"),
                None => Diagnostic::new(message, span, "opened here"),
            };
            self.invalidate(
                index,
                error.help(format!("add the missing `{}`", kind.closer().map_or(' ', Kind::bracket))),
            );
        }
    }

    fn invalidate(&mut self, index: usize, error: Diagnostic) {
        let token = &mut self.tokens[index];
        self.blocks_are_whole &= !matches!(token.kind, Kind::LeftBrace | Kind::RightBrace);
        let earlier = &self.broken[..self.broken.partition_point(|broken| broken.start <= token.span.start)];
        let is_explained = earlier.last().is_some_and(|broken| token.kind.is_closer() || token.span.start < broken.end);
        token.kind = Kind::Invalid;
        if !is_explained {
            self.errors.report(error);
        }
    }

    fn report_too_deep(&mut self, span: Span) {
        let label = format!("past the limit of {MAX_NESTING} levels");
        self.errors.report(
            Diagnostic::new("brackets are nested too deeply", span, label)
                .help("close the earlier ones, or name the inner parts with `let` or `fn`"),
        );
    }
}
