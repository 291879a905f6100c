//! The types that a header can give a column, and values to and from their text.

use std::fmt::{self, Write};
use std::time::SystemTime;

use super::{LIST_SEPARATOR, invalid};
use crate::error::Result;
use crate::value::temporal::Function;
use crate::value::{Map, Value, WideInt};

const TEMPORAL_TYPES: [&str; 6] = ["date", "localtime", "time", "localdatetime", "datetime", "duration"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Scalar {
    Boolean,
    Integer,
    Float,
    String,
    /// Named as both Neo4j's type and Cypher's function are.
    Temporal(&'static str),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct ColumnType {
    pub(super) scalar: Scalar,
    pub(super) is_list: bool,
}

impl Scalar {
    fn named(name: &str) -> Option<Self> {
        Some(match name {
            "boolean" => Self::Boolean,
            "byte" | "short" | "int" | "integer" | "long" => Self::Integer,
            "float" | "double" => Self::Float,
            "char" | "string" => Self::String,
            _ => Self::Temporal(TEMPORAL_TYPES.into_iter().find(|known| *known == name)?),
        })
    }

    fn of(value: &Value) -> Option<Self> {
        match value {
            Value::Bool(_) => Some(Self::Boolean),
            Value::Int(_) => Some(Self::Integer),
            Value::Float(_) => Some(Self::Float),
            Value::String(_) => Some(Self::String),
            Value::Temporal(temporal) => Self::named(&temporal.type_name().to_ascii_lowercase()),
            _ => None,
        }
    }

    /// `zone` is for a time that names none.
    pub(super) fn parse(self, text: &str, zone: Option<&str>) -> Result<Value> {
        let refuse = |what: &str| invalid(format!("{:?} is not {what}", shortened(text)));
        let trimmed = text.trim();
        match self {
            Self::String => Ok(text.into()),
            Self::Boolean if trimmed.eq_ignore_ascii_case("true") => Ok(true.into()),
            Self::Boolean if trimmed.eq_ignore_ascii_case("false") => Ok(false.into()),
            Self::Boolean => Err(refuse("a boolean: write true or false")),
            Self::Integer => (trimmed.parse().map(Value::Int).or_else(|_| trimmed.parse::<WideInt>().map(Value::from)))
                .map_err(|_| refuse("an integer: write digits only, as in -1234")),
            Self::Float => trimmed.parse().map(Value::Float).map_err(|_| refuse("a number: write it like -1234.5")),
            Self::Temporal(name) => {
                match zone.and_then(|zone| Some((zone, make(&format!("local{name}"), text.into()).ok()?))) {
                    Some((zone, local)) => {
                        make(name, Map::from([(name.into(), local), ("timezone".into(), zone.into())]).into())
                    }
                    None => make(name, text.into()),
                }
            }
        }
    }
}

impl ColumnType {
    pub(super) const STRING: Self = Self { scalar: Scalar::String, is_list: false };

    /// The type that a header spells, such as `int` or `string[]`.
    pub(super) fn named(name: &str) -> Option<Self> {
        let item = name.strip_suffix("[]");
        Some(Self { scalar: Scalar::named(&item.unwrap_or(name).to_ascii_lowercase())?, is_list: item.is_some() })
    }

    /// The type whose text gives back exactly this value, if there is one.
    pub(super) fn of(value: &Value) -> Option<Self> {
        let Value::List(items) = value else { return Scalar::of(value).map(|scalar| Self { scalar, is_list: false }) };
        let scalar = Scalar::of(items.first()?)?;
        let splits_back = |text: &str| !text.is_empty() && !text.contains(LIST_SEPARATOR);
        let fits = |item: &Value| Scalar::of(item) == Some(scalar) && item.as_str().is_none_or(splits_back);
        items.iter().all(fits).then_some(Self { scalar, is_list: true })
    }

    pub(super) fn parse(self, text: &str, zone: Option<&str>) -> Result<Value> {
        if !self.is_list {
            return self.scalar.parse(text, zone);
        }
        text.split(LIST_SEPARATOR).map(|item| self.scalar.parse(item, zone)).collect()
    }
}

impl fmt::Display for ColumnType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.scalar {
            Scalar::Boolean => "boolean",
            Scalar::Integer => "long",
            Scalar::Float => "double",
            Scalar::String => "string",
            Scalar::Temporal(name) => name,
        })?;
        f.write_str(if self.is_list { "[]" } else { "" })
    }
}

/// A value that has a [`ColumnType`], displayed as its cell.
pub(super) struct Plain<'a>(pub(super) &'a Value);

impl fmt::Display for Plain<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Value::String(text) => f.write_str(text),
            Value::List(items) => items.iter().enumerate().try_for_each(|(index, item)| {
                if index > 0 {
                    f.write_char(LIST_SEPARATOR)?;
                }
                Plain(item).fmt(f)
            }),
            value => value.fmt(f),
        }
    }
}

/// A value as Cypher that gives it back, with its type.
pub(super) fn exact_literal(value: &Value) -> String {
    match value {
        Value::WideInt(int) => format!("ogo.int('{int}')"),
        Value::Float(float) if !float.is_finite() => format!("toFloat('{value}')"),
        Value::Temporal(temporal) => format!("{}('{temporal}')", temporal.type_name().to_ascii_lowercase()),
        Value::List(items) => format!("[{}]", items.iter().map(exact_literal).collect::<Vec<_>>().join(", ")),
        Value::Map(map) => {
            let entry = |(key, value): (&_, _)| format!("`{}`: {}", str::replace(key, '`', "``"), exact_literal(value));
            format!("{{{}}}", map.iter().map(|(key, value)| entry((&**key, value))).collect::<Vec<_>>().join(", "))
        }
        _ => value.to_string(),
    }
}

/// Enough of a cell to find it by.
pub(super) fn shortened(text: &str) -> String {
    text.char_indices().nth(60).map_or_else(|| text.to_owned(), |(end, _)| format!("{}…", &text[..end]))
}

fn make(function: &str, argument: Value) -> Result<Value> {
    let function = Function::named(function).ok_or_else(|| invalid("only a time takes a time zone".into()))?;
    function.call(&[argument], SystemTime::now())
}
