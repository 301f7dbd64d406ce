//! `"{value:>12,.2}"`: width, alignment, signs, grouping, exponents and percentages.

use holdfast_compiler::bytecode::{Align, FormatSpec, Notation};

use super::World;
use super::number::{fixed, format_number};
use crate::error::{Fallible, error};
use crate::memory::Value;

/// Of `e` and `%`, where the format gives none.
const DEFAULT_DECIMALS: u8 = 6;

impl World {
    pub fn format(&mut self, value: Value, written: &str) -> Fallible<Value> {
        let spec = FormatSpec::parse(written).map_err(|reason| error!(Type, "{reason}"))?;
        let text = match value.as_number() {
            Some(number) => number_as(number, spec),
            None if spec.plus || spec.grouped || spec.decimals.is_some() || spec.notation != Notation::Plain => {
                return Err(error!(Type, "`:{written}` needs a number, but this is {}", self.a_type(value)));
            }
            None => padded(self.display(value)?, spec, Align::Left),
        };
        self.new_string(&text)
    }
}

fn number_as(number: f64, spec: FormatSpec) -> String {
    let decimals = usize::from(spec.decimals.unwrap_or(DEFAULT_DECIMALS));
    let text = match spec.notation {
        Notation::Percent => fixed(100.0 * number, decimals) + "%",
        Notation::Exponent => with_exponent(number, decimals),
        Notation::Plain if spec.decimals.is_some() => fixed(number, decimals),
        Notation::Plain => format_number(number),
    };
    let (sign, rest) = text.strip_prefix('-').map_or((if spec.plus { "+" } else { "" }, &*text), |rest| ("-", rest));
    let (whole, tail) = rest.split_at(rest.bytes().take_while(u8::is_ascii_digit).count());
    // Zeros go between the sign and the digits, and are grouped with those.
    let least = if spec.zero && spec.align.is_none() { spec.width.saturating_sub(sign.len() + tail.len()) } else { 0 };
    let (mut backwards, mut digits) = (Vec::new(), whole.chars().rev());
    for count in 0.. {
        let Some(digit) = digits.next().or((backwards.len() < least).then_some('0')) else { break };
        backwards.extend((spec.grouped && count > 0 && count % 3 == 0).then_some(','));
        backwards.push(digit);
    }
    padded(sign.chars().chain(backwards.into_iter().rev()).chain(tail.chars()).collect(), spec, Align::Right)
}

fn with_exponent(number: f64, decimals: usize) -> String {
    let text = format!("{:.decimals$e}", number + 0.0);
    match text.split_once('e').and_then(|(mantissa, exponent)| Some((mantissa, exponent.parse::<i32>().ok()?))) {
        Some((mantissa, exponent)) => format!("{mantissa}e{exponent:+03}"),
        None => format_number(number),
    }
}

fn padded(text: String, spec: FormatSpec, usual: Align) -> String {
    let (room, fill) =
        (spec.width.saturating_sub(text.chars().count()), spec.fill.unwrap_or(if spec.zero { '0' } else { ' ' }));
    let before = match spec.align.unwrap_or(usual) {
        Align::Left => 0,
        Align::Centre => room / 2,
        Align::Right => room,
    };
    std::iter::repeat_n(fill, before).chain(text.chars()).chain(std::iter::repeat_n(fill, room - before)).collect()
}
