//! What follows the `:` in `"{value:>12,.2}"`. The compiler checks it, and the VM applies it.

/// `[[fill]<^>][+][0][width][,][.N][e or %]`
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct FormatSpec {
    /// Only ever given with `align`.
    pub fill: Option<char>,
    pub align: Option<Align>,
    /// Whether a number that is not negative gets a `+`.
    pub plus: bool,
    /// Whether a `0` stands before the width.
    pub zero: bool,
    /// The least number of characters; 0 if none is given.
    pub width: usize,
    /// Whether commas group the thousands.
    pub grouped: bool,
    pub decimals: Option<u8>,
    pub notation: Notation,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Align {
    Left,
    Centre,
    Right,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Notation {
    #[default]
    Plain,
    Exponent,
    Percent,
}

const MAX_DECIMALS: u8 = 100;
const MAX_WIDTH: usize = 1000;
const GRAMMAR: &str = "a format is `[[fill]<^>][+][0][width][,][.N][e or %]`, as in `{price:>12,.2}`";

impl FormatSpec {
    /// Reads a spec, without its `:`, or says how to mend it.
    pub fn parse(text: &str) -> Result<Self, String> {
        let mut spec = Self::default();
        let mut rest = text;
        let mut characters = text.chars();
        match (characters.next(), characters.next().and_then(Align::of)) {
            (None, _) => return Err(GRAMMAR.into()),
            (Some(fill), Some(align)) => {
                (spec.fill, spec.align, rest) = (Some(fill), Some(align), characters.as_str());
            }
            (Some(first), None) => {
                spec.align = Align::of(first);
                rest = &rest[usize::from(spec.align.is_some())..];
            }
        }
        spec.plus = take(&mut rest, '+');
        spec.zero = take(&mut rest, '0');
        let width = take_digits(&mut rest);
        if !width.is_empty() {
            let width = width.parse().ok().filter(|&width| width <= MAX_WIDTH);
            spec.width = width.ok_or_else(|| format!("a width is at most {MAX_WIDTH}"))?;
        }
        spec.grouped = take(&mut rest, ',');
        if take(&mut rest, '.') {
            let count = take_digits(&mut rest).parse().ok().filter(|&count| count <= MAX_DECIMALS);
            let advice = || format!("write `.` and then 0 to {MAX_DECIMALS}, as in `{{price:.2}}`");
            spec.decimals = Some(count.ok_or_else(advice)?);
        }
        spec.notation = match rest {
            "" => Notation::Plain,
            "e" => Notation::Exponent,
            "%" => Notation::Percent,
            "f" | "d" | "s" => return Err(format!("leave out the `{rest}`")),
            _ => return Err(GRAMMAR.into()),
        };
        Ok(spec)
    }

    /// The `N` of a spec that is `.N` and nothing else.
    pub(crate) fn only_decimals(self) -> Option<u8> {
        self.decimals.filter(|_| self == Self { decimals: self.decimals, ..Self::default() })
    }
}

impl Align {
    fn of(sign: char) -> Option<Self> {
        match sign {
            '<' => Some(Self::Left),
            '^' => Some(Self::Centre),
            '>' => Some(Self::Right),
            _ => None,
        }
    }
}

fn take(text: &mut &str, sign: char) -> bool {
    text.strip_prefix(sign).map(|rest| *text = rest).is_some()
}

fn take_digits<'a>(text: &mut &'a str) -> &'a str {
    let (digits, rest) = text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
    *text = rest;
    digits
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_part_is_read() {
        let full = FormatSpec {
            fill: Some('é'),
            align: Some(Align::Centre),
            plus: true,
            zero: true,
            width: 12,
            grouped: true,
            decimals: Some(3),
            notation: Notation::Percent,
        };
        assert_eq!(FormatSpec::parse("é^+012,.3%"), Ok(full));
        let none = FormatSpec::default();
        assert_eq!(FormatSpec::parse("02"), Ok(FormatSpec { zero: true, width: 2, ..none }));
        assert_eq!(FormatSpec::parse("<5"), Ok(FormatSpec { align: Some(Align::Left), width: 5, ..none }));
        assert_eq!(FormatSpec::parse("<>"), Ok(FormatSpec { fill: Some('<'), align: Some(Align::Right), ..none }));
        assert_eq!(FormatSpec::parse("e"), Ok(FormatSpec { notation: Notation::Exponent, ..none }));
    }
}
