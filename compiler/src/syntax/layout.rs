//! Decides which line breaks end a statement, and refuses statements too long for the parser to recurse on.

use super::token::{Kind, Token};
use crate::diagnostic::Diagnostic;
use crate::limits::MAX_EXPRESSION_DEPTH;

/// Drops the line breaks after which a statement goes on. The brackets must be balanced.
pub fn join_lines(tokens: &[Token]) -> Vec<Token> {
    let mut kept: Vec<Token> = Vec::with_capacity(tokens.len());
    let mut lines_matter = Vec::new();
    for &token in tokens {
        let previous = kept.last().map_or(Kind::Newline, |token| token.kind);
        match token.kind {
            Kind::Newline if previous == Kind::Newline || previous.continues_line() => continue,
            Kind::Newline if lines_matter.last() == Some(&false) => continue,
            Kind::Else | Kind::Catch if previous == Kind::Newline => drop(kept.pop()),
            Kind::LeftBrace => lines_matter.push(!wants_value(previous)),
            kind if kind.closer().is_some() => lines_matter.push(false),
            kind if kind.is_closer() => drop(lines_matter.pop()),
            _ => {}
        }
        kept.push(token);
    }
    kept
}

/// Whether a `{` after this token can only be a map.
fn wants_value(kind: Kind) -> bool {
    use Kind::*;
    kind.continues_line() || matches!(kind, LeftParen | LeftBracket | Colon | Return | Throw)
}

/// Bounds the depth of the tree from above by counting operators, loosely enough that no expression within
/// [`MAX_EXPRESSION_DEPTH`] is likely to be caught. The exact limit is applied once there is a tree.
pub fn check_limits(tokens: &[Token], text: &str) -> Result<(), Diagnostic> {
    const MAX_OPERATORS: usize = 10 * MAX_EXPRESSION_DEPTH;
    let mut outer = Vec::new();
    let mut group = Group::default();
    for token in tokens {
        match token.kind {
            Kind::Name => group.lists_places |= token.text(text) == "stay",
            Kind::Number | Kind::Text | Kind::InterpolationOpen | Kind::InterpolationClose => {}
            Kind::Comma if group.lists_places => {}
            Kind::Newline | Kind::Semicolon | Kind::Comma => {
                group = Group { deepest: group.depth(), ..Group::default() }
            }
            kind if kind.closer().is_some() => outer.push(std::mem::take(&mut group)),
            kind if kind.is_closer() => {
                let inner = group.depth();
                group = outer.pop().unwrap_or_default();
                group.operators += 1;
                group.inner = group.inner.max(inner);
            }
            _ => group.operators += 1,
        }
        if group.depth() > MAX_OPERATORS {
            return Err(Diagnostic::too_deep(token.span));
        }
    }
    Ok(())
}

/// What has been counted between one pair of brackets.
#[derive(Default)]
struct Group {
    /// The operators in the current item, and the depth of the deepest group in it.
    operators: usize,
    inner: usize,
    /// The depth of the deepest earlier item.
    deepest: usize,
    /// After `stay`, a comma does not end the item.
    lists_places: bool,
}

impl Group {
    fn depth(&self) -> usize {
        self.deepest.max(self.operators + self.inner)
    }
}
