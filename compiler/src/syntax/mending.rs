//! Guesses from the indentation where the brackets of half-typed text should close. Only an editor's view relies on it.

use super::token::{Kind, Token};
use crate::bytecode::Span;

/// Unless the brackets pair already, adds an empty closer for each that lacks one, and drops those that close nothing.
pub fn pair_brackets(tokens: &mut Vec<Token>, text: &str) {
    let mut open = Vec::new();
    let mut pairs = |token: &Token| {
        open.extend(token.kind.closer());
        !token.kind.is_closer() || open.pop() == Some(token.kind)
    };
    if tokens.iter().all(&mut pairs) && open.is_empty() {
        return;
    }
    let mut mender = Mender::default();
    let (mut indent, mut starts_line) = (0, true);
    for &token in &*tokens {
        if token.kind == Kind::Newline {
            indent = text[token.span.end as usize..].bytes().take_while(|byte| matches!(byte, b' ' | b'\t')).count();
        } else {
            mender.before(token, starts_line.then_some(indent));
        }
        starts_line = token.kind == Kind::Newline;
        mender.take(token, indent);
    }
    *tokens = mender.tokens;
}

#[derive(Default)]
struct Mender {
    tokens: Vec<Token>,
    /// The closer that each open bracket needs, with the indentation of its line.
    open: Vec<(Kind, usize)>,
}

impl Mender {
    /// Closes what `token` cannot lie inside. It has an `indent` if it starts a line.
    fn before(&mut self, token: Token, indent: Option<usize>) {
        let is_left = |&(closer, opened): &(Kind, usize)| {
            token.kind == Kind::End
                || indent.is_some_and(|indent| indent < opened || (indent == opened && token.kind != closer))
        };
        let kept = self.open.len() - self.open.iter().rev().take_while(|opener| is_left(opener)).count();
        // A closer goes before the last line break, which then ends its statement.
        let line_break = self.tokens.pop_if(|last| last.kind == Kind::Newline);
        self.close_down_to(kept, line_break.unwrap_or(token).span);
        self.tokens.extend(line_break);
    }

    fn take(&mut self, token: Token, indent: usize) {
        if token.kind.is_closer() {
            let Some(depth) = self.open.iter().rposition(|&(closer, _)| closer == token.kind) else { return };
            self.close_down_to(depth + 1, token.span);
            self.open.pop();
        }
        self.open.extend(token.kind.closer().map(|closer| (closer, indent)));
        self.tokens.push(token);
    }

    fn close_down_to(&mut self, depth: usize, before: Span) {
        let span = Span { end: before.start, ..before };
        self.tokens.extend(self.open.drain(depth..).rev().map(|(kind, _)| Token { kind, span }));
    }
}
