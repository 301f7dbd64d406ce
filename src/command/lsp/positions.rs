//! Byte offsets to and from the protocol's lines and columns.

use std::sync::Arc;

use holdfast_vm::Span;
use lsp_types::{Position, PositionEncodingKind, Range};
use serde::{Deserialize, Serialize};

/// What a column counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Encoding {
    Utf8,
    Utf16,
    Utf32,
}

impl Encoding {
    pub fn named(name: &PositionEncodingKind) -> Option<Self> {
        [Self::Utf8, Self::Utf16, Self::Utf32].into_iter().find(|encoding| encoding.name() == *name)
    }

    pub fn name(self) -> PositionEncodingKind {
        match self {
            Self::Utf8 => PositionEncodingKind::UTF8,
            Self::Utf16 => PositionEncodingKind::UTF16,
            Self::Utf32 => PositionEncodingKind::UTF32,
        }
    }

    fn units(self, character: char) -> usize {
        match self {
            Self::Utf8 => character.len_utf8(),
            Self::Utf16 => character.len_utf16(),
            Self::Utf32 => 1,
        }
    }
}

/// A text, and where its lines start.
#[derive(Clone)]
pub struct Lines {
    pub text: Arc<str>,
    starts: Vec<usize>,
    encoding: Encoding,
}

impl Lines {
    pub fn new(text: Arc<str>, encoding: Encoding) -> Self {
        let bytes = text.as_bytes();
        let ends_line = |&at: &usize| bytes[at] == b'\n' || (bytes[at] == b'\r' && bytes.get(at + 1) != Some(&b'\n'));
        let starts = [0].into_iter().chain((0..bytes.len()).filter(ends_line).map(|at| at + 1)).collect();
        Self { text, starts, encoding }
    }

    /// For a file that the editor has not sent. It will not count a byte order mark as a column.
    pub fn of_file(text: Arc<str>, encoding: Encoding) -> Self {
        let mut lines = Self::new(text, encoding);
        lines.starts[0] = lines.text.len() - lines.text.trim_start_matches('\u{feff}').len();
        lines
    }

    pub fn position(&self, offset: usize) -> Position {
        let offset = self.text.floor_char_boundary(offset).max(self.starts[0]);
        let line = self.starts.partition_point(|&start| start <= offset) - 1;
        let column: usize = self.text[self.starts[line]..offset].chars().map(|c| self.encoding.units(c)).sum();
        Position::new(line as u32, column as u32)
    }

    pub fn range(&self, bytes: std::ops::Range<usize>) -> Range {
        Range::new(self.position(bytes.start), self.position(bytes.end))
    }

    pub fn span(&self, span: Span) -> Range {
        self.range(span.start as usize..span.end as usize)
    }

    /// A position past the end of its line, or of the text, means that end.
    pub fn offset(&self, position: Position) -> usize {
        let Some(&start) = self.starts.get(position.line as usize) else { return self.text.len() };
        let mut column = 0;
        let is_past = |c: char| {
            column += self.encoding.units(c);
            column > position.character as usize || matches!(c, '\n' | '\r')
        };
        self.text[start..].find(is_past).map_or(self.text.len(), |length| start + length)
    }

    pub fn edited(&self, range: Option<Range>, new: &str) -> Self {
        let (start, end) =
            range.map_or((0, self.text.len()), |range| (self.offset(range.start), self.offset(range.end)));
        Self::new([&self.text[..start], new, &self.text[end.max(start)..]].concat().into(), self.encoding)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_encoding_counts_its_own_units_on_any_kind_of_line() {
        for (encoding, column) in [(Encoding::Utf8, 6), (Encoding::Utf16, 3), (Encoding::Utf32, 2)] {
            let lines = Lines::new("a\r\nb\ré😀x\n".into(), encoding);
            assert_eq!(lines.position(11), Position::new(2, column));
            assert_eq!(lines.offset(Position::new(2, column)), 11);
            assert_eq!([(0, 9), (9, 0)].map(|(line, column)| lines.offset(Position::new(line, column))), [1, 13]);
        }
    }
}
