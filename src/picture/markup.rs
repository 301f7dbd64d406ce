//! Numbers and text as SVG has them. The only text of a script's that gets into a picture goes through [`Escaped`].

use std::fmt::{self, Display, Write};

/// A number of pixels, to two decimals at most.
pub struct Px(pub f64);

impl Px {
    pub fn tenths(pixels: f64) -> Self {
        Self((pixels * 10.0).round() / 10.0)
    }
}

impl Display for Px {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let hundredths = (self.0 * 100.0).round() as i64;
        let (sign, size) = (if hundredths < 0 { "-" } else { "" }, hundredths.unsigned_abs());
        match (size / 100, size % 100) {
            (whole, 0) => write!(f, "{sign}{whole}"),
            (whole, fraction) if fraction % 10 == 0 => write!(f, "{sign}{whole}.{}", fraction / 10),
            (whole, fraction) => write!(f, "{sign}{whole}.{fraction:02}"),
        }
    }
}

/// Text as the content of an element.
pub struct Escaped<'a>(pub &'a str);

impl Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.0.chars().try_for_each(|character| match character {
            '<' => f.write_str("&lt;"),
            '>' => f.write_str("&gt;"),
            '&' => f.write_str("&amp;"),
            '\t' | '\r' => f.write_char(' '),
            // XML has no way to write these.
            '\0'..='\x1f' | '\u{fffe}' | '\u{ffff}' => f.write_char(char::REPLACEMENT_CHARACTER),
            _ => f.write_char(character),
        })
    }
}
