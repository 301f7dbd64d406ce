//! Text of a few bytes, held in machine words, so that making, hashing and comparing it take no loop and no call.

use super::object::Kind;
use super::{Value, small_whole_number};

const WORD: u32 = u64::BITS / 8;

/// Valid UTF-8 of at most two words. The first byte is the lowest, and the unused ones are 0.
#[derive(Clone, Copy, Default)]
pub(crate) struct ShortText {
    bits: u128,
    bytes: u32,
    characters: u32,
}

impl ShortText {
    /// How a value shows, if it is a string or a whole number whose text fits in one word.
    #[inline(always)]
    pub fn of(value: Value) -> Option<Self> {
        if let Some(string) = value.as_object().filter(|object| object.kind() == Kind::String) {
            let (text, word) = (string.text(), string.only_word()?);
            return Some(Self { bits: word.into(), bytes: text.text.len() as u32, characters: text.characters as u32 });
        }
        small_whole_number(value.raw(), 10u32.pow(WORD).into()).map(|number| Self::of_digits(number as u32))
    }

    /// Splits the number into halves, quarters and eighths, each step working on all the parts at once.
    #[inline(always)]
    fn of_digits(number: u32) -> Self {
        let halves = u64::from(number / 10_000) | u64::from(number % 10_000) << 32;
        let hundreds = ((halves * 10_486) >> 20) & 0x7f_0000_007f;
        let quarters = hundreds | (halves - 100 * hundreds) << 16;
        let tens = ((quarters * 103) >> 10) & 0xf_000f_000f_000f;
        let digits = tens | (quarters - 10 * tens) << 8;
        let zeros = (digits.trailing_zeros() / 8).min(WORD - 1);
        let text = (digits + u64::from_le_bytes([b'0'; 8])) >> (8 * zeros);
        Self { bits: text.into(), bytes: WORD - zeros, characters: WORD - zeros }
    }

    /// `None` if the two together are too long.
    #[inline(always)]
    pub fn then(self, next: Self) -> Option<Self> {
        let (bytes, characters) = (self.bytes + next.bytes, self.characters + next.characters);
        (bytes < 2 * WORD).then(|| Self { bits: self.bits | next.bits << (8 * self.bytes), bytes, characters })
    }

    /// The bits, and how many bytes and characters they hold.
    #[inline(always)]
    pub(super) fn parts(self) -> (u128, u32, u32) {
        (self.bits, self.bytes, self.characters)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn digits_are_those_that_rust_writes() {
        for number in (0..20_000).chain((20_000..100_000_000).step_by(997)).chain([99_999_999]) {
            let short = ShortText::of_digits(number);
            assert_eq!(&short.bits.to_le_bytes()[..short.bytes as usize], number.to_string().as_bytes());
        }
    }
}
