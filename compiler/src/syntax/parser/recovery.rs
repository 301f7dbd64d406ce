//! The parser's state: how it words a syntax error, and how it finds its feet again.

use std::ops::Range;
use std::rc::Rc;

use rustc_hash::FxHashSet;

use crate::bytecode::Span;
use crate::diagnostic::{Diagnostic, Errors};
use crate::syntax::Parsed;
use crate::syntax::ast::{Name, Stmt};
use crate::syntax::token::{Kind, Role, Token};

pub struct Recovery<'a> {
    pub tokens: &'a [Token],
    pub text: &'a str,
    pub roles: Vec<Role>,
    errors: Errors,
    /// This statement has had an error, so any more would likely be echoes of it.
    pub muted: bool,
    skipped_names: FxHashSet<Rc<str>>,
}

impl<'a> Recovery<'a> {
    pub fn new(tokens: &'a [Token], text: &'a str, errors: Errors) -> Self {
        Self {
            tokens,
            text,
            roles: vec![Role::Plain; tokens.len()],
            errors,
            muted: false,
            skipped_names: FxHashSet::default(),
        }
    }

    pub fn finish(self, statements: Vec<Stmt>) -> Parsed {
        Parsed {
            statements,
            errors: self.errors.into_vec(),
            skipped_names: self.skipped_names,
            tokens: Vec::new(),
            roles: self.roles,
        }
    }

    pub fn kind(&self, at: usize) -> Kind {
        self.tokens.get(at).map_or(Kind::End, |token| token.kind)
    }

    pub fn word(&self, at: usize) -> &'a str {
        self.tokens.get(at).map_or("", |token| token.text(self.text))
    }

    pub fn name(&self, token: Token) -> Name {
        Name { text: token.text(self.text).into(), span: token.span }
    }

    /// The source that these tokens cover.
    pub fn span(&self, tokens: Range<usize>) -> Span {
        let first = self.tokens[tokens.start].span;
        Span { end: if tokens.is_empty() { first.start } else { self.tokens[tokens.end - 1].span.end }, ..first }
    }

    /// The position of the first token from `at` on that is `wanted` or closes the group. Inner groups are passed over.
    pub fn find(&self, at: usize, wanted: impl Fn(Kind) -> bool) -> usize {
        let mut depth = 0;
        let found = self.tokens[at..].iter().position(|&Token { kind, .. }| {
            let stops = depth == 0 && (kind.is_closer() || wanted(kind));
            depth += i32::from(kind.closer().is_some()) - i32::from(kind.is_closer());
            stops
        });
        found.map_or(self.tokens.len() - 1, |offset| at + offset)
    }

    pub fn note_skipped(&mut self, tokens: Range<usize>) {
        let names = self.tokens[tokens].iter().filter(|token| token.kind == Kind::Name);
        self.skipped_names.extend(names.map(|token| token.text(self.text).into()));
    }

    /// Reports an error that the parser fully understands, so that what follows it can still be trusted.
    pub fn remark(&mut self, diagnostic: Diagnostic) {
        if !self.muted {
            self.errors.report(diagnostic);
        }
    }

    pub fn report(&mut self, diagnostic: Diagnostic) {
        self.remark(diagnostic);
        self.muted = true;
    }

    /// Reports that the token at `at` is not `what` the grammar needs.
    pub fn expected(&mut self, at: usize, what: &str) {
        self.muted |= self.kind(at) == Kind::Invalid || self.errors.is_full();
        if self.muted {
            return;
        }
        let found = match self.kind(at) {
            Kind::Newline => "the end of the line".to_string(),
            Kind::End => "the end of the file".to_string(),
            Kind::StringOpen => "a string".to_string(),
            _ => format!("`{}`", self.word(at)),
        };
        let message = format!("expected {what}, found {found}");
        let error = match self.kind(at) {
            Kind::Newline | Kind::End if at > 0 => {
                Diagnostic::new(message, self.tokens[at - 1].span, format!("expected {what} after this"))
            }
            _ => Diagnostic::new(message, self.tokens[at].span, format!("expected {what}")),
        };
        self.report(Diagnostic { help: self.advice(at, what), ..error });
    }

    /// Recognises the usual reasons for an unexpected token, most of them habits from other languages.
    fn advice(&self, at: usize, expected: &str) -> Option<String> {
        let before = |distance| at.checked_sub(distance).unwrap_or(usize::MAX);
        let starts_line = |at: usize| at == 0 || matches!(self.kind(at - 1), Kind::Newline | Kind::Semicolon);
        let word = self.word(at);
        let advice = match (self.kind(before(1)), self.kind(at), self.kind(at + 1)) {
            (_, kind, _) if expected.ends_with("name") && Kind::of_word(word) == kind && kind != Kind::Name => {
                return Some(format!("`{word}` is a keyword: choose another name"));
            }
            (_, Kind::Newline, Kind::LeftBrace) => "put the `{` on the same line",
            (_, Kind::Not, Kind::In) => "write `not x in xs`",
            (_, Kind::Dot, Kind::Number) => "write a digit before the point, as in `0.5`",
            (_, Kind::Name, _) if word == "within" => "`within` follows the expression of `minimize` or `maximize`",
            (Kind::Number, Kind::Name | Kind::LeftParen, _) => "to multiply, write `*`",
            (Kind::InterpolationOpen, ..) => r"write `\{` for a brace that does not interpolate",
            (_, Kind::Else, _) => "`else` must follow the `}` of an `if`",
            (_, Kind::Catch, _) => "`catch` must follow the `}` of a `try`",
            (_, Kind::Once | Kind::During, _) if !starts_line(at) => "only `always`, `watch` and `when` give a handle",
            (Kind::Newline, kind, _) if kind.is_binary_operator() || kind == Kind::Dot => {
                "to go on over a line break, end the first line with an operator, or use `( )`"
            }
            (_, Kind::Colon, _) if expected == "`{`" => "a block stands between `{` and `}`",
            (Kind::For | Kind::Let, Kind::LeftParen | Kind::LeftBracket, _) => {
                "write the names without brackets, as in `for a, b in pairs` or `let a, b = pair`"
            }
            (_, Kind::Equal, _) if expected.contains("`,`") => {
                "write `==` to compare, or `name: value` to name an argument"
            }
            (_, Kind::Comma, _) if matches!(self.kind(before(2)), Kind::Var | Kind::Let) => {
                "declare one name at a time, as in `var a; var b`"
            }
            (_, Kind::Comma, _) if self.word(before(2)) == "input" => {
                "declare one name at a time, as in `input a = 1; input b = 2`"
            }
            (Kind::Name, ..) => match self.word(before(1)) {
                "function" | "def" | "func" | "fun" => "a function starts with `fn`",
                "const" | "val" => "declare a constant with `let`",
                "elif" | "elsif" | "elseif" => "write `else if`",
                "new" => "make an object by calling its class, as in `Point(1, 2)`",
                "solve" => "write `solve for x { y == 1 }`",
                "input" => "`input` takes the place of `var`, as in `input rate = 0.05`",
                "print" => "a call needs brackets: `print(...)`",
                "strong" | "medium" | "weak" | "stay" | "minimize" | "maximize" => {
                    "a constraint starts with `always`, `once` or `during`, and then its strength"
                }
                _ => return None,
            },
            _ if matches!(word, "elif" | "elsif" | "elseif") => "write `else if`",
            _ => return None,
        };
        Some(advice.to_string())
    }
}
