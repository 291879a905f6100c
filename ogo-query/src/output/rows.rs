//! Results as Rust types.

use std::any::type_name;
use std::collections::BTreeMap;

use super::Output;
use crate::error::{Error, Result};
use crate::value::{NodeId, Path, RelationshipId, Temporal, Value, WideInt};

/// A Rust type that a [`Value`] can be read as. Only `Option` and `Value` take `null`.
pub trait FromValue: Sized {
    /// Converts a value, or fails if it has another type or does not fit.
    fn from_value(value: &Value) -> Result<Self>;
}

/// A Rust type that a row can be read as: a tuple with a [`FromValue`] for each column, or one alone.
pub trait FromRow: Sized {
    /// Converts a row.
    fn from_row(row: &[Value]) -> Result<Self>;
}

impl Output {
    /// Every row, as a tuple or a single value.
    ///
    /// ```
    /// let output = ogo_query::Database::new().query("UNWIND [1, 2] AS n RETURN n, toString(n)", [])?;
    /// assert_eq!(output.all::<(u8, String)>()?, [(1, "1".to_owned()), (2, "2".to_owned())]);
    /// # Ok::<(), ogo_query::Error>(())
    /// ```
    pub fn all<T: FromRow>(&self) -> Result<Vec<T>> {
        self.rows.iter().map(|row| T::from_row(row)).collect()
    }

    /// The only row. It is an error if there are none or several.
    pub fn one<T: FromRow>(&self) -> Result<T> {
        match &self.rows[..] {
            [row] => T::from_row(row),
            rows => Err(Error::argument(format!("expected one row, but the result has {}", rows.len()))),
        }
    }
}

fn mismatch<T>(value: &Value) -> Error {
    let found = match value {
        Value::Null | Value::Int(_) | Value::WideInt(_) => value.to_string(),
        _ => value.value_type().to_string(),
    };
    Error::wrong_type(format!("cannot read {found} as {}", type_name::<T>()))
}

macro_rules! from_value {
    ($($($target:ty),+ => |$value:ident| $conversion:expr;)+) => {$($(
        impl FromValue for $target {
            fn from_value($value: &Value) -> Result<Self> {
                $conversion.ok_or_else(|| mismatch::<Self>($value))
            }
        }
    )+)+};
}

from_value! {
    bool => |value| value.as_bool();
    i8, i16, i32, i64, isize => |value| value.as_wide_int().and_then(|int| int.to_i128()?.try_into().ok());
    u8, u16, u32, u64, usize => |value| value.as_wide_int().and_then(|int| int.to_u128()?.try_into().ok());
    i128 => |value| value.as_wide_int().and_then(WideInt::to_i128);
    u128 => |value| value.as_wide_int().and_then(WideInt::to_u128);
    f32, f64 => |value| value.as_float().map(|float| float as Self);
    char, String => |value| value.as_str().and_then(|text| text.parse().ok());
    NodeId => |value| value.as_node();
    RelationshipId => |value| value.as_relationship();
    Path => |value| if let Value::Path(path) = value { Some(Path::clone(path)) } else { None };
    Temporal => |value| if let Value::Temporal(temporal) = value { Some(temporal.clone()) } else { None };
}

impl FromValue for Value {
    fn from_value(value: &Value) -> Result<Self> {
        Ok(value.clone())
    }
}

impl<T: FromValue> FromValue for Option<T> {
    fn from_value(value: &Value) -> Result<Self> {
        (!value.is_null()).then(|| T::from_value(value)).transpose()
    }
}

impl<T: FromValue> FromValue for Vec<T> {
    fn from_value(value: &Value) -> Result<Self> {
        value.as_list().ok_or_else(|| mismatch::<Self>(value))?.iter().map(T::from_value).collect()
    }
}

impl<T: FromValue> FromValue for BTreeMap<String, T> {
    fn from_value(value: &Value) -> Result<Self> {
        let Value::Map(map) = value else { return Err(mismatch::<Self>(value)) };
        map.iter().map(|(key, value)| Ok((key.to_string(), T::from_value(value)?))).collect()
    }
}

fn columns<const N: usize>(row: &[Value]) -> Result<&[Value; N]> {
    row.try_into().map_err(|_| Error::wrong_type(format!("the result has {} columns, but the type has {N}", row.len())))
}

impl<T: FromValue> FromRow for T {
    fn from_row(row: &[Value]) -> Result<Self> {
        let [value] = columns(row)?;
        T::from_value(value)
    }
}

/// Implements [`FromRow`] for a tuple and for each shorter one.
macro_rules! from_row {
    () => {};
    ($first:ident $first_value:ident $($rest:ident $value:ident)*) => {
        impl<$first: FromValue, $($rest: FromValue),*> FromRow for ($first, $($rest),*) {
            fn from_row(row: &[Value]) -> Result<Self> {
                let [$first_value, $($value),*] = columns(row)?;
                Ok(($first::from_value($first_value)?, $($rest::from_value($value)?),*))
            }
        }
        from_row!($($rest $value)*);
    };
}

from_row!(A a B b C c D d E e F f G g H h I i J j K k L l);
