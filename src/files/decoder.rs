//! Bytes to text, a piece at a time, in whichever encoding the file was saved. No byte is ever replaced.

use std::cell::Cell;
use std::io::{self, Read};
use std::rc::Rc;

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::text::invalid;

const PIECE_BYTES: usize = 1 << 16;
/// An encoding is judged from this many bytes that are not ASCII, if they lie within reach of the first.
const ENOUGH_TO_JUDGE: usize = 1000;
const REACH_BYTES: usize = 8 << 20;

/// The first bytes of files that are given in place of text, and what to say of them.
const NOT_TEXT: &[(&[u8], &str)] = &[
    (b"\xff\xfe\0\0", "it is in UTF-32; save it as UTF-8"),
    (b"\0\0\xfe\xff", "it is in UTF-32; save it as UTF-8"),
    (b"PK\x03\x04", "it is a workbook or a zip archive, not text; save it as CSV or plain text"),
    (b"\xd0\xcf\x11\xe0", "it is an Office document, not text; save it as CSV or plain text"),
    (b"\x1f\x8b", "it is compressed; unpack it first"),
];

/// The encoding that has this name on the web, in Python or on Windows.
pub fn encoding_named(name: &str) -> Result<Assume, &'static str> {
    let name = name.trim().to_lowercase();
    let bare = name.replace(['-', '_', ' '], "");
    let alias = match bare.as_str() {
        // On the web these are names for Windows-1252.
        "ascii" | "usascii" | "ansix3.41968" => return Ok(Assume::Ascii),
        "utf8sig" | "utf8bom" | "cp65001" => "utf-8",
        "utf16" | "utf16le" => "utf-16le",
        "utf16be" => "utf-16be",
        "cp932" => "shift_jis",
        "cp936" => "gbk",
        "cp949" => "euc-kr",
        "cp950" => "big5",
        "cp874" => "windows-874",
        "macroman" => "macintosh",
        other => other,
    };
    let known = [&name, &name.replace('_', "-"), alias].map(|it| Encoding::for_label_no_replacement(it.as_bytes()));
    known.into_iter().flatten().next().map(Assume::Stated).ok_or("give a name such as windows-1251, shift_jis or gbk")
}

/// What a file without a byte-order mark is taken to be.
#[derive(Clone, Copy, Debug)]
pub enum Assume {
    Utf8,
    /// Or else Windows-1252, which is how spreadsheets save text in the West.
    Utf8OrWestern,
    Stated(&'static Encoding),
    Ascii,
}

/// How a text was saved, as far as it has been read.
#[derive(Clone, Copy)]
pub struct SavedAs {
    pub encoding: &'static Encoding,
    pub has_mark: bool,
    /// The first line that is not ASCII, in a file that was judged to be Windows-1252.
    #[cfg_attr(not(feature = "cli"), allow(dead_code))]
    pub guessed_at: Option<usize>,
}

impl Default for SavedAs {
    fn default() -> Self {
        Self { encoding: UTF_8, has_mark: false, guessed_at: None }
    }
}

pub struct Decoder<'a> {
    input: Box<dyn Read + 'a>,
    /// Read, but not yet decoded.
    bytes: Vec<u8>,
    /// The end of the last piece, where a broken character may have begun.
    tail: Vec<u8>,
    has_read_all: bool,
    has_given_all: bool,
    assume: Assume,
    /// Absent while the text has been ASCII, and may still turn out to be in either encoding.
    decoder: Option<encoding_rs::Decoder>,
    /// How many of `\n` and of `\r` there have been. Lines end in whichever is more.
    line_ends: [usize; 2],
    pub saved_as: Rc<Cell<SavedAs>>,
}

impl<'a> Decoder<'a> {
    pub fn new(mut input: impl Read + 'a, assume: Assume) -> io::Result<Self> {
        let mut bytes = Vec::new();
        input.by_ref().take(4).read_to_end(&mut bytes)?;
        if let Some((_, reason)) = NOT_TEXT.iter().find(|(magic, _)| bytes.starts_with(magic)) {
            return Err(invalid(*reason));
        }
        let mark = Encoding::for_bom(&bytes);
        let encoding = mark.map(|(encoding, _)| encoding).or(match (assume, &bytes[..]) {
            (Assume::Stated(encoding), _) => Some(encoding),
            (Assume::Ascii, _) => None,
            (_, [1..=127, 0, ..]) => Some(UTF_16LE),
            (_, [0, 1..=127, ..]) => Some(UTF_16BE),
            (Assume::Utf8, _) => Some(UTF_8),
            (Assume::Utf8OrWestern, _) => None,
        });
        bytes.drain(..mark.map_or(0, |(_, length)| length));
        let saved_as = SavedAs { encoding: encoding.unwrap_or(UTF_8), has_mark: mark.is_some(), guessed_at: None };
        Ok(Self {
            input: Box::new(input),
            bytes,
            tail: Vec::new(),
            has_read_all: false,
            has_given_all: false,
            assume,
            decoder: encoding.map(Encoding::new_decoder_without_bom_handling),
            line_ends: [0; 2],
            saved_as: Rc::new(Cell::new(saved_as)),
        })
    }

    /// The number of the line that has been reached.
    pub fn line(&self) -> usize {
        self.line_ends[0].max(self.line_ends[1]) + 1
    }

    /// Adds the next piece to `text`, unless the file has ended.
    pub fn read(&mut self, text: &mut String) -> io::Result<bool> {
        if self.has_given_all {
            return Ok(false);
        }
        if self.bytes.is_empty() {
            self.read_bytes()?;
        }
        let ascii = Encoding::ascii_valid_up_to(&self.bytes);
        if self.decoder.is_none() && ascii == 0 && !self.bytes.is_empty() {
            self.judge()?;
        }
        let (start, mut stray) = (text.len(), None);
        match &mut self.decoder {
            None => text.push_str(&String::from_utf8_lossy(self.bytes.drain(..ascii).as_slice())),
            Some(decoder) => {
                text.reserve(decoder.max_utf8_buffer_length_without_replacement(self.bytes.len()).unwrap_or(0));
                let (result, read) = decoder.decode_to_string_without_replacement(&self.bytes, text, self.has_read_all);
                if let DecoderResult::Malformed(length, after) = result {
                    let back = usize::from(length + after) - 1;
                    stray = Some(self.tail.iter().chain(&self.bytes[..read]).nth_back(back).copied());
                }
                self.tail = self.bytes[read.saturating_sub(4)..read].into();
                self.bytes.drain(..read);
            }
        }
        for (count, end) in self.line_ends.iter_mut().zip(*b"\n\r") {
            *count += text.as_bytes()[start..].iter().filter(|&&byte| byte == end).count();
        }
        self.has_given_all = self.has_read_all && self.bytes.is_empty();
        stray.map_or(Ok(true), |byte| Err(self.malformed(byte)))
    }

    /// Takes what is there, and waits for no more, since a pipe may be slow.
    fn read_bytes(&mut self) -> io::Result<()> {
        let start = self.bytes.len();
        self.bytes.resize(start + PIECE_BYTES, 0);
        let count = loop {
            match self.input.read(&mut self.bytes[start..]) {
                Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
                outcome => break outcome?,
            }
        };
        self.bytes.truncate(start + count);
        self.has_read_all = count == 0;
        Ok(())
    }

    /// Settles the encoding of the whole file, on meeting its first byte that is not ASCII.
    fn judge(&mut self) -> io::Result<()> {
        if let Assume::Ascii = self.assume {
            return Err(self.malformed(self.bytes.first().copied()));
        }
        let (mut seen, mut counted) = (0, 0);
        loop {
            seen += self.bytes[counted..].iter().filter(|byte| !byte.is_ascii()).count();
            counted = self.bytes.len();
            if self.has_read_all || seen >= ENOUGH_TO_JUDGE || counted >= REACH_BYTES {
                break;
            }
            self.read_bytes()?;
        }
        let is_utf_8 =
            str::from_utf8(&self.bytes).err().is_none_or(|it| it.error_len().is_none() && !self.has_read_all);
        if !is_utf_8 && is_western(&self.bytes) {
            self.saved_as.set(SavedAs { encoding: WINDOWS_1252, has_mark: false, guessed_at: Some(self.line()) });
        }
        self.decoder = Some(self.saved_as.get().encoding.new_decoder_without_bom_handling());
        Ok(())
    }

    fn malformed(&self, byte: Option<u8>) -> io::Error {
        let (line, SavedAs { encoding, has_mark, .. }) = (self.line(), self.saved_as.get());
        let byte = byte.map(|byte| format!(" (it has the byte 0x{byte:02X})")).unwrap_or_default();
        invalid(match self.assume {
            Assume::Utf8OrWestern if encoding == UTF_8 && !has_mark => format!(
                "row {line} is neither UTF-8 nor Windows-1252{byte}, or the file mixes them; \
                 save it as UTF-8, or state its encoding"
            ),
            Assume::Ascii if !has_mark => format!("line {line} is not ASCII, as was stated{byte}"),
            Assume::Stated(_) if !has_mark => format!("line {line} is not {}, as was stated{byte}", encoding.name()),
            _ => format!("line {line} is not {}{byte}; save the file as UTF-8", encoding.name()),
        })
    }
}

/// Whether bytes that are not UTF-8 can be Windows-1252. Western text has few accented letters in a row, where other
/// scripts have many. Some pairs of its characters spell UTF-8 by chance, as `É’` does, but not an accented letter or
/// a mark of punctuation.
fn is_western(bytes: &[u8]) -> bool {
    let runs = || bytes.split(u8::is_ascii).map(<[u8]>::len);
    let is_telling = |c| matches!(c, '\u{a0}'..='\u{ff}' | '\u{2000}'..='\u{20ff}');
    4 * runs().filter(|&length| length >= 4).sum::<usize>() < runs().sum()
        && !bytes.iter().any(|byte| matches!(byte, 0x81 | 0x8d | 0x8f | 0x90 | 0x9d))
        && !bytes.utf8_chunks().any(|chunk| chunk.valid().contains(is_telling))
}
