//! Arithmetic on values.

use std::fmt;

use super::{Type, Value, WideInt};
use crate::error::{Error, ErrorKind, Result};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
    /// `||`, which unlike `+` takes only two strings or two lists.
    Concatenate,
}

impl Arithmetic {
    #[inline]
    pub fn apply(self, left: &Value, right: &Value) -> Result<Value> {
        if let (Value::Int(a), Value::Int(b)) = (left, right)
            && let Some(result) = self.on_small_integers(*a, *b)
        {
            return Ok(Value::Int(result));
        }
        self.on_anything(left, right)
    }

    fn on_anything(self, left: &Value, right: &Value) -> Result<Value> {
        if self == Self::Concatenate {
            return join(left, right);
        }
        if let (Some(a), Some(b), false) = (left.as_wide_int(), right.as_wide_int(), self == Self::Power) {
            return self.on_integers(a, b);
        }
        let result = match (self, left, left.as_float(), right, right.as_float()) {
            (_, Value::Null, ..) | (.., Value::Null, _) => Some(Value::Null),
            (_, _, Some(a), _, Some(b)) => Some(self.on_floats(a, b).into()),
            (Self::Add, Value::Temporal(a), _, Value::Temporal(b), _) => Some(a.plus(b)?.into()),
            (Self::Subtract, Value::Temporal(a), _, Value::Temporal(b), _) => Some(a.minus(b)?.into()),
            (Self::Multiply, Value::Temporal(duration), _, _, Some(factor))
            | (Self::Multiply, _, Some(factor), Value::Temporal(duration), _) => Some(duration.times(factor)?.into()),
            (Self::Divide, Value::Temporal(duration), _, _, Some(by)) => Some(duration.divided_by(by)?.into()),
            (Self::Add, ..) => concatenate(left, right),
            _ => None,
        };
        let (left, right) = (left.value_type(), right.value_type());
        result.ok_or_else(|| Error::wrong_type(format!("`{self}` does not apply to {left} and {right}")))
    }

    /// `None` if the result is not an `i64`.
    #[inline]
    pub fn on_small_integers(self, a: i64, b: i64) -> Option<i64> {
        match self {
            Self::Add => a.checked_add(b),
            Self::Subtract => a.checked_sub(b),
            Self::Multiply => a.checked_mul(b),
            Self::Divide => a.checked_div(b),
            Self::Remainder => a.checked_rem(b),
            Self::Power | Self::Concatenate => None,
        }
    }

    /// The result must fit the width of the wider operand: `i64`, `u64` or 128 bits.
    fn on_integers(self, a: WideInt, b: WideInt) -> Result<Value> {
        let ((a_negative, x), (b_negative, y)) = (a.split(), b.split());
        let differ = a_negative != b_negative;
        let result = match self {
            Self::Divide | Self::Remainder if y == 0 => {
                return Err(Error::new(ErrorKind::Arithmetic, "DivisionByZero", "division by zero"));
            }
            Self::Add | Self::Subtract if differ == (self == Self::Subtract) => {
                x.checked_add(y).and_then(|sum| WideInt::join(a_negative, sum))
            }
            Self::Add | Self::Subtract => WideInt::join(a_negative == (x >= y), x.abs_diff(y)),
            Self::Multiply => x.checked_mul(y).and_then(|product| WideInt::join(differ, product)),
            Self::Divide => WideInt::join(differ, x / y),
            Self::Remainder => WideInt::join(a_negative, x % y),
            Self::Power | Self::Concatenate => None,
        };
        let result = result.filter(|result| width(*result) <= width(a).max(width(b)));
        result.map(Value::from).ok_or_else(|| Error::overflow(format!("{a} {self} {b} overflows")))
    }

    fn on_floats(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Remainder => a % b,
            Self::Power => a.powf(b),
            Self::Concatenate => unreachable!("`||` takes no numbers"),
        }
    }
}

/// 0 for what fits `i64`, 1 for `u64` and 2 for the rest.
fn width(value: WideInt) -> u8 {
    let fits_u64 = value.to_u128().is_some_and(|value| u64::try_from(value).is_ok());
    if value.to_i64().is_some() { 0 } else { 2 - u8::from(fits_u64) }
}

fn join(left: &Value, right: &Value) -> Result<Value> {
    match (left.value_type(), right.value_type()) {
        (Type::Any, _) | (_, Type::Any) | (Type::String, Type::String) | (Type::List, Type::List) => {
            Arithmetic::Add.apply(left, right)
        }
        (left, right) => Err(Error::wrong_type(format!(
            "`||` joins two strings or two lists, not {left} and {right}; the logical operator is OR"
        ))),
    }
}

fn concatenate(left: &Value, right: &Value) -> Option<Value> {
    fn items(value: &Value) -> &[Value] {
        value.as_list().unwrap_or(std::slice::from_ref(value))
    }
    // As in Neo4j, a time that is joined to a string has its seconds even where `toString` leaves them out.
    let text =
        |value: &Value| if let Value::Temporal(it) = value { Some(format!("{it:#}").into()) } else { value.to_text() };
    match (left, right) {
        (Value::List(_), _) | (_, Value::List(_)) => Some(Value::List([items(left), items(right)].concat().into())),
        (Value::String(_), _) | (_, Value::String(_)) => Some([text(left)?, text(right)?].concat().into()),
        _ => None,
    }
}

impl Value {
    pub(crate) fn negated(&self) -> Result<Self> {
        match self {
            Self::Null => Ok(Self::Null),
            Self::Float(value) => Ok(Self::Float(-value)),
            Self::Temporal(duration) => Ok(duration.negated()?.into()),
            Self::Int(_) | Self::WideInt(_) => Arithmetic::Subtract.apply(&Self::Int(0), self),
            _ => Err(Error::wrong_type(format!("`-` does not apply to {}", self.value_type()))),
        }
    }
}

impl fmt::Display for Arithmetic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(["+", "-", "*", "/", "%", "^", "||"][*self as usize])
    }
}
