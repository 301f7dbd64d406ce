//! Splits input that is not a terminal into entries.

use std::io::{self, BufRead};

use holdfast_compiler::is_incomplete;

use crate::command::failure::Failure;

pub struct Pipe<R> {
    input: R,
    /// What was read in looking for an `else`, and belongs to the next entry.
    ahead: Vec<u8>,
    lines_read: usize,
}

impl<R: BufRead> Pipe<R> {
    pub fn new(input: R) -> Self {
        Self { input, ahead: Vec::new(), lines_read: 0 }
    }

    /// The next entry, which is empty if it had to be refused, or `None` at the end.
    pub fn read(&mut self) -> io::Result<Option<String>> {
        let mut entry = std::mem::take(&mut self.ahead);
        if entry.is_empty() && !self.read_line(&mut entry)? {
            return Ok(None);
        }
        while self.extend(&mut entry)? {}
        Ok(Some(match String::from_utf8(entry) {
            Ok(entry) => entry.trim_start_matches('\u{feff}').replace("\r\n", "\n"),
            Err(error) => {
                let rest = &error.as_bytes()[error.utf8_error().valid_up_to()..];
                let line = self.lines_read + 1 - count_lines(rest) - count_lines(&self.ahead);
                let message = format!("line {line} is not UTF-8 (it has the byte 0x{:02X}), so it is not run", rest[0]);
                Failure::usage(message).report();
                String::new()
            }
        }))
    }

    fn read_line(&mut self, bytes: &mut Vec<u8>) -> io::Result<bool> {
        let has_read = self.input.read_until(b'\n', bytes)? > 0;
        self.lines_read += usize::from(has_read);
        Ok(has_read)
    }

    /// Adds the lines that go on with the entry, if there are any.
    fn extend(&mut self, entry: &mut Vec<u8>) -> io::Result<bool> {
        let text = String::from_utf8_lossy(entry);
        if is_incomplete(&text) {
            return self.read_line(entry);
        }
        // Any other entry runs at once, since a program at the other end may be waiting for its answer.
        if !(text.contains('}') && words(&text).any(|word| word == "if" || word == "try")) {
            return Ok(false);
        }
        let mut ahead = Vec::new();
        while is_blank(&String::from_utf8_lossy(&ahead)) && self.read_line(&mut ahead)? {}
        let next = String::from_utf8_lossy(&ahead);
        let goes_on = matches!(words(without_comments(&next)).next(), Some("else" | "catch"));
        if goes_on {
            entry.extend(ahead)
        } else {
            self.ahead = ahead
        }
        Ok(goes_on)
    }
}

fn count_lines(bytes: &[u8]) -> usize {
    bytes.split_inclusive(|&byte| byte == b'\n').count()
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && c != '_')
}

fn is_blank(text: &str) -> bool {
    without_comments(text).is_empty()
}

/// The text from its first token on.
fn without_comments(text: &str) -> &str {
    let mut rest = text.trim_start();
    while let Some(end) = [("//", "\n"), ("/*", "*/")].iter().find(|it| rest.starts_with(it.0)).map(|it| it.1) {
        rest = rest[2..].split_once(end).map_or("", |(_, after)| after.trim_start());
    }
    rest
}
