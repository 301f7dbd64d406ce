//! Finds characters in strings.

use super::Heap;

/// A string with its length in characters.
#[derive(Clone, Copy)]
pub(crate) struct Text<'a> {
    pub text: &'a str,
    pub characters: usize,
}

/// The character last looked for in a string that is not all ASCII, so that a loop over its indexes is not quadratic.
#[derive(Default)]
pub(super) struct Cursor {
    /// The address of the text. A collection forgets it.
    text: usize,
    character: usize,
    offset: usize,
}

impl Heap {
    /// Where a character starts, or the length of the text for the one after its last.
    #[inline]
    pub fn character_offset(&mut self, string: Text, character: usize) -> usize {
        if string.characters == string.text.len() { character } else { self.seek(string.text, character) }
    }

    fn seek(&mut self, text: &str, character: usize) -> usize {
        let cursor = &mut self.cursor;
        if cursor.text != text.as_ptr().addr() || character < cursor.character / 2 {
            *cursor = Cursor { text: text.as_ptr().addr(), character: 0, offset: 0 };
        }
        let (before, after) = text.split_at(cursor.offset);
        cursor.offset = match character.checked_sub(cursor.character) {
            Some(ahead) => after.char_indices().nth(ahead).map_or(text.len(), |found| before.len() + found.0),
            None => before.char_indices().nth_back(cursor.character - character - 1).map_or(0, |found| found.0),
        };
        cursor.character = character;
        cursor.offset
    }
}
