//! Dates, times and durations.

mod between;
mod date;
mod decimal;
mod duration;
mod fields;
mod function;
mod moment;
mod parse;
mod recipe;
mod stored;
mod zone;

use std::cmp::Ordering;
use std::fmt;
use std::ops::RangeInclusive;
use std::sync::Arc;

use self::decimal::Decimal;
use self::duration::Duration;
pub(crate) use self::function::Function;
use self::moment::Moment;
pub(crate) use self::stored::StoredTemporal;
use crate::error::{Error, Result};
use crate::value::Value;

// Lengths of time, in nanoseconds.
const MICROSECOND: i128 = 1_000;
const MILLISECOND: i128 = 1_000 * MICROSECOND;
const SECOND: i128 = 1_000 * MILLISECOND;
const MINUTE: i128 = 60 * SECOND;
const HOUR: i128 = 60 * MINUTE;
const DAY: i128 = 24 * HOUR;

/// A Cypher `Date`, `Time`, `LocalTime`, `DateTime`, `LocalDateTime` or `Duration`.
///
/// It displays in ISO 8601, as `toString` gives it, and its order is that of `ORDER BY`.
///
/// ```
/// let timeout = ogo_query::Temporal::from(std::time::Duration::from_millis(90_500));
/// assert_eq!(timeout.to_string(), "PT1M30.5S");
/// ```
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Temporal(Arc<Inner>);

#[derive(PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Inner {
    Moment(Moment),
    Duration(Duration),
}

impl Temporal {
    fn new(inner: Inner) -> Self {
        Self(Arc::new(inner))
    }

    /// The name of the Cypher type, such as `LocalDateTime`.
    pub fn type_name(&self) -> &'static str {
        match &*self.0 {
            Inner::Moment(moment) => moment.kind().name(),
            Inner::Duration(_) => "Duration",
        }
    }

    /// A component, such as `year` or `minutesOfHour`, as `value.year` gives it in a query.
    pub fn field(&self, name: &str) -> Result<Value> {
        let lower = name.to_ascii_lowercase();
        let value = match &*self.0 {
            Inner::Moment(moment) => moment.field(&lower),
            Inner::Duration(duration) => duration.field(&lower),
        };
        value.ok_or_else(|| Error::wrong_type(format!("a {} has no component `{name}`", self.type_name())))
    }

    pub(crate) fn is_duration(&self) -> bool {
        matches!(*self.0, Inner::Duration(_))
    }

    /// The order for `<` and `>`. Different types have none, nor have durations whose order depends on
    /// the length of a month or a day.
    pub(crate) fn compare(&self, other: &Self) -> Option<Ordering> {
        match (&*self.0, &*other.0) {
            (Inner::Moment(a), Inner::Moment(b)) if a.kind() == b.kind() => Some(a.cmp(b)),
            (Inner::Duration(a), Inner::Duration(b)) if (a.months, a.days) == (b.months, b.days) => Some(a.cmp(b)),
            _ => None,
        }
    }

    pub(crate) fn plus(&self, other: &Self) -> Result<Self> {
        Ok(Self::new(match (&*self.0, &*other.0) {
            (Inner::Duration(a), Inner::Duration(b)) => Inner::Duration(a.plus(b)?),
            (Inner::Moment(moment), Inner::Duration(by)) | (Inner::Duration(by), Inner::Moment(moment)) => {
                Inner::Moment(moment.plus(by)?)
            }
            _ => {
                return Err(Error::wrong_type(format!("cannot add a {} to a {}", other.type_name(), self.type_name())));
            }
        }))
    }

    pub(crate) fn minus(&self, other: &Self) -> Result<Self> {
        if !other.is_duration() {
            return Err(Error::wrong_type(format!(
                "cannot subtract a {}: use duration.between(from, to)",
                other.type_name()
            )));
        }
        self.plus(&other.negated()?)
    }

    pub(crate) fn negated(&self) -> Result<Self> {
        self.scaled((-1, 1))
    }

    pub(crate) fn times(&self, factor: f64) -> Result<Self> {
        self.scaled(Decimal::from_float(factor)?.ratio())
    }

    pub(crate) fn divided_by(&self, divisor: f64) -> Result<Self> {
        match Decimal::from_float(divisor)?.ratio() {
            (0, _) => Err(Error::argument("cannot divide a duration by zero")),
            (numerator, denominator) => self.scaled((denominator, numerator)),
        }
    }

    fn scaled(&self, (numerator, denominator): (i128, i128)) -> Result<Self> {
        Ok(Self::new(Inner::Duration(self.duration()?.scaled(numerator, denominator)?)))
    }

    fn duration(&self) -> Result<&Duration> {
        match &*self.0 {
            Inner::Duration(duration) => Ok(duration),
            Inner::Moment(_) => Err(Error::wrong_type(format!("expected a Duration, but got a {}", self.type_name()))),
        }
    }
}

impl From<std::time::Duration> for Temporal {
    fn from(duration: std::time::Duration) -> Self {
        Self::new(Inner::Duration(Duration { months: 0, days: 0, nanos: duration.as_nanos() as i128 }))
    }
}

impl fmt::Display for Temporal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &*self.0 {
            Inner::Moment(moment) => moment.fmt(f),
            Inner::Duration(duration) => duration.fmt(f),
        }
    }
}

impl fmt::Debug for Temporal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}({self})", self.type_name())
    }
}

fn moment_of(value: &Value) -> Result<Moment> {
    if let Value::Temporal(temporal) = value
        && let Inner::Moment(moment) = *temporal.0
    {
        return Ok(moment);
    }
    Err(expected("a date or a time", value))
}

fn in_range(name: &str, value: i64, range: RangeInclusive<i64>) -> Result<i64> {
    if range.contains(&value) {
        return Ok(value);
    }
    Err(Error::argument(format!("`{name}` must be from {} to {} here, but is {value}", range.start(), range.end())))
}

fn expected(what: &str, value: &Value) -> Error {
    Error::wrong_type(match value {
        Value::Null => format!("expected {what}, but got null"),
        Value::Temporal(temporal) => format!("expected {what}, but got a {}", temporal.type_name()),
        _ => format!("expected {what}, but got {}", value.value_type()),
    })
}

fn out_of_range() -> Error {
    Error::overflow("the date or duration is out of range")
}
