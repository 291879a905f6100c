//! Conversions between types.

use super::list::items;
use super::text::text;
use super::{Function, function};
use crate::error::{Error, Result};
use crate::value::{Types, Value, WideInt};

const TEXT_OR_NUMBER: Types = Types::STRING.or(Types::NUMBER);
const SCALAR: Types = TEXT_OR_NUMBER.or(Types::BOOLEAN);

pub(super) const FUNCTIONS: &[Function] = &[
    function("toBoolean", &[Types::BOOLEAN.or(Types::STRING).or(Types::INTEGER)], Types::BOOLEAN, |_, a| {
        Ok(boolean(&a[0]))
    }),
    function("toInteger", &[SCALAR], Types::INTEGER, |_, a| checked_integer(&a[0])),
    function("toFloat", &[TEXT_OR_NUMBER], Types::FLOAT, |_, a| Ok(float(&a[0]))),
    function("toString", &[SCALAR.or(Types::TEMPORAL)], Types::STRING, |_, a| Ok(string(&a[0]))),
    function("toBooleanOrNull", &[Types::ANY], Types::BOOLEAN, |_, a| Ok(boolean(&a[0]))),
    function("toIntegerOrNull", &[Types::ANY], Types::INTEGER, |_, a| Ok(integer(&a[0]))),
    function("toFloatOrNull", &[Types::ANY], Types::FLOAT, |_, a| Ok(float(&a[0]))),
    function("toStringOrNull", &[Types::ANY], Types::STRING, |_, a| Ok(string(&a[0]))),
    function("toBooleanList", &[Types::LIST], Types::LIST, |_, a| Ok(items(&a[0]).iter().map(boolean).collect())),
    function("toIntegerList", &[Types::LIST], Types::LIST, |_, a| Ok(items(&a[0]).iter().map(integer).collect())),
    function("toFloatList", &[Types::LIST], Types::LIST, |_, a| Ok(items(&a[0]).iter().map(float).collect())),
    function("toStringList", &[Types::LIST], Types::LIST, |_, a| Ok(items(&a[0]).iter().map(string).collect())),
    function("ogo.int", &[Types::STRING], Types::INTEGER, |_, a| Ok(text(&a[0]).parse::<WideInt>()?.into())),
    function("valueType", &[Types::ANY], Types::STRING, |_, a| Ok(a[0].type_description().into())).taking_null(),
    function("nullIf", &[Types::ANY; 2], Types::ANY, |_, a| {
        Ok((a[0].equals(&a[1]) != Some(true)).then(|| a[0].clone()).into())
    })
    .taking_null(),
];

fn boolean(value: &Value) -> Value {
    match value {
        Value::String(text) => text.trim().to_ascii_lowercase().parse::<bool>().ok().into(),
        Value::Int(_) | Value::WideInt(_) => (value.as_int() != Some(0)).into(),
        _ => value.as_bool().into(),
    }
}

fn integer(value: &Value) -> Value {
    match value {
        Value::Bool(value) => i64::from(*value).into(),
        Value::Float(value) => WideInt::truncate(*value).and_then(WideInt::to_i64).into(),
        Value::String(text) => text.trim().parse::<WideInt>().map_or_else(|_| integer(&float(value)), Value::from),
        _ => value.as_wide_int().into(),
    }
}

fn checked_integer(value: &Value) -> Result<Value> {
    match (integer(value), value) {
        (Value::Null, Value::Float(float)) if !float.is_nan() => {
            Err(Error::overflow(format!("{value} does not fit a 64-bit integer")))
        }
        (converted, _) => Ok(converted),
    }
}

pub(crate) fn float(value: &Value) -> Value {
    let Some(text) = value.as_str().map(str::trim) else { return value.as_float().into() };
    // Rust also reads words such as `inf` and `nan`, which in data are more likely to be just words.
    let is_numeric = text.contains(|c: char| c.is_ascii_digit()) || matches!(text, "NaN" | "Infinity" | "-Infinity");
    text.parse::<f64>().ok().filter(|_| is_numeric).into()
}

fn string(value: &Value) -> Value {
    value.to_text().into()
}
