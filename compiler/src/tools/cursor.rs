//! What the tokens round a cursor say, in text that may be half typed.

use crate::syntax;
use crate::syntax::token::Kind;

/// Whether the text can be the name of a variable.
pub fn is_name(text: &str) -> bool {
    matches!(syntax::lex(text).0[..], [name, _] if name.kind == Kind::Name && name.text(text) == text)
}

/// Whether a name typed at `offset` would be one, and not part of a comment or of a string's characters.
pub fn is_in_code(text: &str, offset: usize) -> bool {
    let typed = format!("{}x{}", &text[..offset], &text[offset..]);
    let is_typed = |start: u32, end: u32| start as usize <= offset && offset < end as usize;
    syntax::lex(&typed).0.iter().any(|token| token.kind == Kind::Name && is_typed(token.span.start, token.span.end))
}

/// The innermost call whose arguments a cursor is in.
#[derive(Debug, PartialEq, Eq)]
pub struct OpenCall<'a> {
    /// Where the name before the `(` starts.
    pub callee: usize,
    /// How many arguments come before the cursor's.
    pub position: usize,
    /// The name that the cursor's argument is given.
    pub label: Option<&'a str>,
}

pub fn open_call(text: &str, offset: usize) -> Option<OpenCall<'_>> {
    let tokens = syntax::lex(text).0;
    let before =
        &tokens[..tokens.partition_point(|token| token.span.end as usize <= offset && token.kind != Kind::End)];
    let (mut depth, mut position, mut label) = (0, 0, None);
    for pair in before.windows(2).rev() {
        let (previous, kind) = (pair[0], pair[1].kind);
        match kind {
            _ if kind.is_closer() => depth += 1,
            _ if depth > 0 => depth -= usize::from(kind.closer().is_some()),
            Kind::LeftParen if previous.kind == Kind::Name => {
                return Some(OpenCall { callee: previous.span.start as usize, position, label });
            }
            Kind::LeftBrace => return None,
            _ if kind.closer().is_some() => (position, label) = (0, None),
            Kind::Comma => position += 1,
            Kind::Colon if position == 0 && previous.kind == Kind::Name => label = Some(previous.text(text)),
            _ => {}
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_open_call_is_the_innermost_that_is_not_closed() {
        let at_end = |text: &'static str| open_call(text, text.len());
        assert_eq!(at_end("x = f(g(1, 2), [3, 4"), Some(OpenCall { callee: 4, position: 1, label: None }));
        assert_eq!(at_end("f(a: 1, b: (2"), Some(OpenCall { callee: 0, position: 1, label: Some("b") }));
        assert_eq!(at_end("f(1)"), None);
    }

    #[test]
    fn an_interpolation_is_code_and_the_rest_of_a_string_is_not() {
        let text = "\"a {b}\" // c";
        assert_eq!([2, 5, 12].map(|offset| is_in_code(text, offset)), [false, true, false]);
    }
}
