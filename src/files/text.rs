//! Bytes to text, in whichever encoding the file was saved.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

/// The first bytes of files that are given in place of text, and what to say of them.
const NOT_TEXT: &[(&[u8], &str)] = &[
    (b"\xff\xfe\0\0", "it is in UTF-32; save it as UTF-8"),
    (b"\0\0\xfe\xff", "it is in UTF-32; save it as UTF-8"),
    (b"PK\x03\x04", "it is a workbook or a zip archive, not text; save it as CSV or plain text"),
    (b"\xd0\xcf\x11\xe0", "it is an Office document, not text; save it as CSV or plain text"),
    (b"\x1f\x8b", "it is compressed; unpack it first"),
];

pub fn invalid(message: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, message.into())
}

/// Drops a byte-order mark, and turns UTF-16 or a stated encoding into UTF-8. Other bytes pass as they are.
pub fn transcode(mut input: impl Read, stated: Option<&'static Encoding>) -> io::Result<impl Read> {
    let mut start = Vec::new();
    input.by_ref().take(4).read_to_end(&mut start)?;
    if let Some((_, reason)) = NOT_TEXT.iter().find(|(magic, _)| start.starts_with(magic)) {
        return Err(invalid(*reason));
    }
    let unmarked = match start[..] {
        [1..=127, 0, ..] => Some(UTF_16LE),
        [0, 1..=127, ..] => Some(UTF_16BE),
        _ => None,
    };
    let mut decoder = DecodeReaderBytesBuilder::new();
    decoder.encoding(stated.or(unmarked)).bom_override(true).utf8_passthru(true).strip_bom(true);
    Ok(decoder.build(Cursor::new(start).chain(input)))
}

/// Reads what is not UTF-8 as Windows-1252, which is how spreadsheets save text in the West. Only then is it owned.
pub fn utf8_or_windows(bytes: &[u8]) -> Cow<'_, str> {
    str::from_utf8(bytes).map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(bytes).0, Cow::Borrowed)
}

/// Whether bytes that are not UTF-8 can be Windows-1252. Western text has few accented letters in a row, where other
/// scripts have many, and its bytes do not spell UTF-8 in places.
pub fn is_western(bytes: &[u8]) -> bool {
    bytes.split(u8::is_ascii).all(|run| run.len() < 4) && bytes.utf8_chunks().all(|chunk| chunk.valid().is_ascii())
}

/// The text of a file, with every line ending in `\n` alone.
pub fn read(path: &Path, max_bytes: usize) -> io::Result<String> {
    decode(File::open(path)?, max_bytes)
}

pub fn decode(input: impl Read, max_bytes: usize) -> io::Result<String> {
    let mut bytes = Vec::new();
    transcode(input, None)?.take(max_bytes as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > max_bytes {
        let reason = format!("it is larger than the limit of {} MB", max_bytes >> 20);
        return Err(io::Error::new(io::ErrorKind::FileTooLarge, reason));
    }
    let text = String::from_utf8(bytes).map_err(|error| {
        let (valid, rest) = error.as_bytes().split_at(error.utf8_error().valid_up_to());
        let line = valid.iter().filter(|&&byte| byte == b'\n').count() + 1;
        invalid(format!("line {line} is not UTF-8 (it has the byte 0x{:02X}); save the file as UTF-8", rest[0]))
    })?;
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
