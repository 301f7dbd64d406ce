//! Values to and from JSON.

use std::collections::HashSet;
use std::fmt;

use holdfast_vm::{Data, format_number};
use serde_json::Value as Json;

use crate::Warning;

/// Below this, every whole number is exact.
const EXACT: f64 = (1u64 << 53) as f64;

pub fn parse(text: &str) -> serde_json::Result<Data> {
    serde_json::from_str(text.trim_start_matches('\u{feff}')).map(to_data)
}

/// The stretches of the text that lie between its strings.
fn unquoted(text: &str) -> impl Iterator<Item = &str> {
    let mut rest = Some(text);
    std::iter::from_fn(move || {
        let Some((before, quoted)) = rest?.split_once('"') else { return rest.take() };
        let mut is_escaped = false;
        let end = quoted.bytes().position(|byte| {
            let is_end = byte == b'"' && !is_escaped;
            is_escaped = byte == b'\\' && !is_escaped;
            is_end
        });
        rest = end.map(|end| &quoted[end + 1..]);
        Some(before)
    })
}

/// About how many values the text holds, without building them.
pub fn count_values(text: &str) -> usize {
    1 + unquoted(text).flat_map(str::bytes).filter(|byte| b",:[".contains(byte)).count()
}

/// Warns of the first whole number in the text that no number of ours equals.
pub fn check_rounding(text: &str) -> Option<Warning> {
    let mut tokens = unquoted(text).flat_map(|part| part.split(|c: char| !c.is_ascii_alphanumeric() && c != '.'));
    tokens.find_map(|digits| {
        let message = format!("{digits} is too long for a number, and is rounded to {}", rounded(digits)?);
        Some(Warning::new("rounded", message, "to keep every digit, put it in quotes"))
    })
}

/// What a run of digits becomes as a number, if that is not the same.
pub fn rounded(digits: &str) -> Option<String> {
    let is_long = digits.len() > 15 && digits.bytes().all(|byte| byte.is_ascii_digit());
    let held = format!("{:.0}", is_long.then(|| digits.parse::<f64>().ok())??);
    (held.trim_start_matches('0') != digits.trim_start_matches('0')).then_some(held)
}

fn to_data(json: Json) -> Data {
    match json {
        Json::Null => Data::Nil,
        Json::Bool(truth) => Data::Bool(truth),
        Json::Number(number) => number.as_f64().map_or(Data::Nil, Data::Number),
        Json::String(text) => Data::String(text),
        Json::Array(items) => Data::List(items.into_iter().map(to_data).collect()),
        Json::Object(entries) => {
            Data::Map(entries.into_iter().map(|(key, item)| (key.into(), to_data(item))).collect())
        }
    }
}

/// A number at full precision, and without a fraction if it is whole. JSON has no infinity and no NaN.
pub fn number(number: f64) -> Option<serde_json::Number> {
    if number.fract() == 0.0 && number.abs() < EXACT {
        Some((number as i64).into())
    } else {
        serde_json::Number::from_f64(number)
    }
}

/// Something that JSON cannot hold.
pub enum Loss {
    /// Infinity or NaN, which becomes `null`.
    Number(f64),
    /// A function, a handle or the like, which becomes `null`.
    Opaque(String),
    /// Keys such as `1` and `"1"`. The one that is no string gets a mark after it.
    Key(String),
}

impl fmt::Display for Loss {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Number(number) => f.write_str(&format_number(*number)),
            Self::Opaque(text) => f.write_str(text),
            Self::Key(key) => write!(f, "a map with two keys that read {key:?}"),
        }
    }
}

pub fn from_data(data: &Data, lost: &mut Vec<Loss>) -> Json {
    match data {
        Data::Nil => Json::Null,
        Data::Bool(truth) => Json::Bool(*truth),
        Data::Number(value) => number(*value).map_or_else(|| lose(Loss::Number(*value), lost), Json::Number),
        Data::String(text) => text.as_str().into(),
        Data::List(items) => items.iter().map(|item| from_data(item, lost)).collect(),
        Data::Object { fields, .. } => fields.iter().map(|(name, field)| (name, from_data(field, lost))).collect(),
        Data::Map(entries) => from_entries(entries, lost),
        Data::Opaque(text) => lose(Loss::Opaque(text.clone()), lost),
    }
}

fn from_entries(entries: &[(Data, Data)], lost: &mut Vec<Loss>) -> Json {
    let mut taken: HashSet<String> = entries.iter().filter_map(|(key, _)| key.as_str()).map(String::from).collect();
    let mut object = serde_json::Map::new();
    for (key, item) in entries {
        let name = key.as_str().map(String::from).unwrap_or_else(|| {
            let plain = from_data(key, lost).to_string();
            let (mut name, mut count) = (plain.clone(), 1);
            while !taken.insert(name.clone()) {
                count += 1;
                name = format!("{plain} ({count})");
            }
            lost.extend((count > 1).then_some(Loss::Key(plain)));
            name
        });
        object.insert(name, from_data(item, lost));
    }
    Json::Object(object)
}

fn lose(loss: Loss, lost: &mut Vec<Loss>) -> Json {
    lost.push(loss);
    Json::Null
}
