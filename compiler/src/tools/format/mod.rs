//! The formatter. It lays out the tokens, with the roles that the parser gave them, so it cannot lose or reorder any.
//!
//! A line break that the author put after a bracket, a comma or an operator is kept, and more are added where a line is
//! too long. An added break reads as the author's the next time, which is why a second run changes nothing.

mod page;
mod pieces;
mod printer;
#[cfg(test)]
mod tests;

use crate::bytecode::{FileId, Span};
use crate::compiler::{STACK_BYTES, check_size};
use crate::diagnostic::Diagnostic;
use pieces::Pieces;

const BYTE_ORDER_MARK: char = '\u{feff}';

/// The text in the one style, or its syntax errors. Its kind of line ending is kept, as is a byte order mark.
pub fn format(text: &str) -> Result<String, Vec<Diagnostic>> {
    check_size(FileId::default(), text.len(), text.len()).map_err(|error| vec![error])?;
    stacker::grow(STACK_BYTES, || {
        let pieces = Pieces::read(text)?;
        let mut formatted = printer::print(&pieces);
        if !Pieces::read(&formatted).is_ok_and(|again| again.mean_the_same(&pieces)) {
            let error =
                Diagnostic::new("formatting would change what this file means", Span::default(), "in this file");
            return Err(vec![error.help("this is a fault in Holdfast; please report it")]);
        }
        if text.split_once('\n').is_some_and(|(first, _)| first.ends_with('\r')) {
            formatted = formatted.replace('\n', "\r\n");
        }
        if text.starts_with(BYTE_ORDER_MARK) {
            formatted.insert(0, BYTE_ORDER_MARK);
        }
        Ok(formatted)
    })
}
