//! Which stretches of a text to colour.

use std::ops::Range;

use crate::bytecode::FileId;
use crate::compiler::STACK_BYTES;
use crate::syntax;
use crate::syntax::token::{Kind, Role};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Highlight {
    Keyword,
    /// A number, `nil`, `true` or `false`.
    Constant,
    String,
    Comment,
}

/// The stretches in order. The text may be half typed. A word such as `weak` counts only where it is a keyword.
pub fn highlight(text: &str) -> Vec<(Range<usize>, Highlight)> {
    let contextual: Vec<u32> = stacker::grow(STACK_BYTES, || {
        let parsed = syntax::parse_mended(FileId::default(), text);
        let words = parsed.tokens.iter().zip(&parsed.roles).filter(|&(_, &role)| role == Role::Keyword);
        words.map(|(token, _)| token.span.start).collect()
    });
    let (tokens, comments) = syntax::lex(text);
    let coloured = tokens.iter().filter_map(|token| {
        let highlight = match token.kind {
            Kind::Number | Kind::Nil | Kind::True | Kind::False => Highlight::Constant,
            Kind::StringOpen | Kind::Text | Kind::Format | Kind::StringClose => Highlight::String,
            Kind::InterpolationOpen | Kind::InterpolationClose => Highlight::String,
            Kind::Invalid if token.text(text).starts_with('"') => Highlight::String,
            Kind::Name if contextual.binary_search(&token.span.start).is_ok() => Highlight::Keyword,
            kind if kind != Kind::Name && kind == Kind::of_word(token.text(text)) => Highlight::Keyword,
            _ => return None,
        };
        Some((token.span.start as usize..token.span.end as usize, highlight))
    });
    let mut stretches: Vec<_> = coloured.chain(comments.into_iter().map(|range| (range, Highlight::Comment))).collect();
    stretches.sort_by_key(|(range, _)| range.start);
    stretches
}

#[cfg(test)]
mod tests {
    use super::*;

    fn marked(text: &str) -> String {
        let stretches = highlight(text).into_iter().map(|(range, kind)| format!("{kind:?}({})", &text[range]));
        stretches.collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn a_word_is_a_keyword_only_where_the_parser_says() {
        assert_eq!(marked("always weak weak == a.if // c"), "Keyword(always) Keyword(weak) Comment(// c)");
        assert_eq!(marked("input input = 1"), "Keyword(input) Constant(1)");
    }

    #[test]
    fn half_typed_text_is_coloured() {
        assert_eq!(marked("once { stay f(\"a"), "Keyword(once) Keyword(stay) String(\"a)");
    }
}
