//! Values to and from JSON.

use holdfast_vm::{Data, format_number};
use serde_json::Value as Json;

/// Below this, every whole number is exact.
const EXACT: f64 = (1u64 << 53) as f64;

pub fn parse(text: &str) -> serde_json::Result<Data> {
    serde_json::from_str(text.trim_start_matches('\u{feff}')).map(to_data)
}

/// About how many values the text holds, without building them.
pub fn count_values(text: &str) -> usize {
    let (mut count, mut is_quoted, mut bytes) = (1, false, text.bytes());
    while let Some(byte) = bytes.next() {
        match byte {
            b'"' => is_quoted = !is_quoted,
            b'\\' => _ = bytes.next(),
            b',' | b':' | b'[' if !is_quoted => count += 1,
            _ => {}
        }
    }
    count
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

/// Whatever JSON cannot hold becomes `null`, and is described in `lost`.
pub fn from_data(data: &Data, lost: &mut Vec<String>) -> Json {
    match data {
        Data::Nil => Json::Null,
        Data::Bool(truth) => Json::Bool(*truth),
        Data::Number(value) => number(*value).map_or_else(|| lose(format_number(*value), lost), Json::Number),
        Data::String(text) => text.as_str().into(),
        Data::List(items) => items.iter().map(|item| from_data(item, lost)).collect(),
        Data::Object { fields, .. } => fields.iter().map(|(name, field)| (name, from_data(field, lost))).collect(),
        Data::Map(entries) => {
            let mut object = serde_json::Map::new();
            for (key, item) in entries {
                let key = key.as_str().map_or_else(|| from_data(key, lost).to_string(), str::to_owned);
                if object.insert(key.clone(), from_data(item, lost)).is_some() {
                    lost.push(format!("a map with two keys that read {key:?}"));
                }
            }
            Json::Object(object)
        }
        Data::Opaque(text) => lose(text.clone(), lost),
    }
}

fn lose(what: String, lost: &mut Vec<String>) -> Json {
    lost.push(what);
    Json::Null
}
