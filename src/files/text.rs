//! Reads a text file whole, and words what goes wrong with files.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use super::decoder::{Assume, Decoder};

pub fn invalid(message: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, message.into())
}

/// The text of a file, with every line ending in `\n` alone.
pub fn read(path: &Path, max_bytes: usize) -> io::Result<String> {
    decode(File::open(path)?, max_bytes)
}

pub fn decode(input: impl Read, max_bytes: usize) -> io::Result<String> {
    let (mut decoder, mut text) = (Decoder::new(input, Assume::Utf8)?, String::new());
    while decoder.read(&mut text)? {
        if text.len() > max_bytes {
            let reason = format!("it is larger than the limit of {} MB", max_bytes >> 20);
            return Err(io::Error::new(io::ErrorKind::FileTooLarge, reason));
        }
    }
    Ok(if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text })
}

/// Why a file could not be used, without the system's error number.
pub fn reason(error: &io::Error) -> String {
    let text = error.to_string();
    match text.split_once(" (os error") {
        Some((words, _)) => words.to_lowercase(),
        None => text,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decoded(bytes: &[u8]) -> Result<String, String> {
        decode(bytes, 100).map_err(|error| reason(&error))
    }

    #[test]
    fn every_way_of_saving_gives_the_same_text() {
        let text = "a é\nb 😀\n";
        for saved in [text.to_string(), text.replace('\n', "\r\n"), text.replace('\n', "\r")] {
            for saved in [format!("\u{feff}{saved}"), saved] {
                let utf16 = |order: fn(u16) -> [u8; 2]| saved.encode_utf16().flat_map(order).collect::<Vec<_>>();
                for bytes in [saved.as_bytes().to_vec(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)] {
                    assert_eq!(decoded(&bytes).as_deref(), Ok(text), "{bytes:?}");
                }
            }
        }
        assert_eq!(decoded(b"").as_deref(), Ok(""));
    }

    #[test]
    fn what_cannot_be_read_says_why() {
        assert_eq!(
            decoded(b"a\ncaf\xe9").unwrap_err(),
            "line 2 is not UTF-8 (it has the byte 0xE9); save the file as UTF-8"
        );
        assert!(decoded(b"PK\x03\x04").unwrap_err().contains("workbook"));
        assert!(decode(io::repeat(b'a'), 1 << 20).unwrap_err().to_string().contains("limit of 1 MB"));
    }
}
