//! Text to a syntax tree: tokens, then brackets and line ends, then the grammar.

pub mod ast;
mod brackets;
mod layout;
mod lexer;
mod literals;
mod mending;
mod parser;
mod signs;
#[cfg(test)]
pub mod tests;
pub mod token;

use std::ops::Range;
use std::rc::Rc;

use rustc_hash::FxHashSet;

use crate::bytecode::FileId;
use crate::diagnostic::{Diagnostic, Errors};
use token::{Kind, Role, Token};

/// What could be made of one file. There is a tree even when there are errors.
#[derive(Default)]
pub struct Parsed {
    pub statements: Vec<ast::Stmt>,
    pub errors: Vec<Diagnostic>,
    /// Names in text that the parser had to pass over. Any of them may have been a declaration.
    pub skipped_names: FxHashSet<Rc<str>>,
    /// The tokens that the parser read, with only those line breaks that end a statement, and the role of each.
    pub tokens: Vec<Token>,
    pub roles: Vec<Role>,
}

pub fn parse(file: FileId, text: &str) -> Parsed {
    let mut errors = Errors::default();
    let lexed = lexer::lex(file, text, &mut errors);
    parse_tokens(lexed, text, errors)
}

/// As [`parse`], but first pairs any brackets that have no partner, so that half-typed text keeps its structure.
pub fn parse_mended(file: FileId, text: &str) -> Parsed {
    let mut errors = Errors::default();
    let mut lexed = lexer::lex(file, text, &mut errors);
    mending::pair_brackets(&mut lexed.tokens, text);
    parse_tokens(lexed, text, errors)
}

/// The tokens and the comments of a text, whatever its errors.
pub fn lex(text: &str) -> (Vec<Token>, Vec<Range<usize>>) {
    let lexed = lexer::lex(FileId::default(), text, &mut Errors::default());
    (lexed.tokens, lexed.comments)
}

fn parse_tokens(mut lexed: lexer::Lexed, text: &str, mut errors: Errors) -> Parsed {
    if brackets::balance(&mut lexed, text, &mut errors) {
        let tokens = layout::join_lines(&lexed.tokens);
        match layout::check_limits(&tokens, text) {
            Ok(()) => {
                let parsed = parser::parse(&tokens, text, errors);
                return Parsed { tokens, ..parsed };
            }
            Err(error) => errors.report(error),
        }
    }
    Parsed { errors: errors.into_vec(), ..Parsed::default() }
}

/// Whether `text` stops in the middle of a statement that another line could finish: inside a bracket or a comment, or
/// after an operator.
pub fn is_incomplete(text: &str) -> bool {
    let lexed = lexer::lex(FileId::default(), text, &mut Errors::default());
    if !lexed.broken_lines.is_empty() {
        return false;
    }
    let mut open = Vec::new();
    for token in &lexed.tokens {
        if let Some(closer) = token.kind.closer() {
            open.push(closer);
        } else if token.kind.is_closer() && open.pop() != Some(token.kind) {
            return false;
        }
    }
    let last = lexed.tokens.iter().rfind(|token| !matches!(token.kind, Kind::Newline | Kind::End));
    lexed.ends_in_comment || !open.is_empty() || last.is_some_and(|token| token.kind.continues_line())
}
