//! The temporal functions of Cypher, by name.

use std::ops::RangeInclusive;
use std::sync::LazyLock;
use std::time::{SystemTime, UNIX_EPOCH};

use super::between::{Units, between};
use super::decimal::Decimal;
use super::duration::{Amounts, Duration};
use super::moment::{Kind, Moment};
use super::recipe::Recipe;
use super::zone::Zone;
use super::{Inner, MILLISECOND, SECOND, Temporal, expected, in_range, moment_of, parse};
use crate::error::{Error, Result};
use crate::value::Value;

/// A function that makes or measures temporal values.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Function(Action);

#[derive(Clone, Copy, Debug, PartialEq)]
enum Action {
    Make(Kind),
    StatementClock(Kind),
    RealClock(Kind),
    Truncate(Kind),
    FromEpoch,
    FromEpochMillis,
    Timestamp,
    MakeDuration,
    Between(Units),
}

static FUNCTIONS: LazyLock<Vec<(String, Action)>> = LazyLock::new(|| {
    let of_kind = |kind: Kind| {
        [
            ("", Action::Make(kind)),
            // A transaction is one statement.
            (".transaction", Action::StatementClock(kind)),
            (".statement", Action::StatementClock(kind)),
            (".realtime", Action::RealClock(kind)),
            (".truncate", Action::Truncate(kind)),
        ]
        .map(|(suffix, action)| (kind.name().to_ascii_lowercase() + suffix, action))
    };
    let others = [
        ("datetime.fromepoch", Action::FromEpoch),
        ("datetime.fromepochmillis", Action::FromEpochMillis),
        ("timestamp", Action::Timestamp),
        ("duration", Action::MakeDuration),
        ("duration.between", Action::Between(Units::All)),
        ("duration.inMonths", Action::Between(Units::Months)),
        ("duration.inDays", Action::Between(Units::Days)),
        ("duration.inSeconds", Action::Between(Units::Seconds)),
    ];
    Kind::ALL.into_iter().flat_map(of_kind).chain(others.map(|(name, action)| (name.to_owned(), action))).collect()
});

impl Function {
    pub(crate) fn named(name: &str) -> Option<Self> {
        FUNCTIONS.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|(_, action)| Self(*action))
    }

    pub(crate) fn names() -> impl Iterator<Item = &'static str> {
        FUNCTIONS.iter().map(|(name, _)| name.as_str())
    }

    pub(crate) fn arity(self) -> RangeInclusive<usize> {
        match self.0 {
            Action::Timestamp => 0..=0,
            Action::Make(_) | Action::StatementClock(_) | Action::RealClock(_) => 0..=1,
            Action::FromEpochMillis | Action::MakeDuration => 1..=1,
            Action::FromEpoch | Action::Between(_) => 2..=2,
            Action::Truncate(_) => 1..=3,
        }
    }

    /// `started` is the time at which the statement began.
    pub(crate) fn call(self, arguments: &[Value], started: SystemTime) -> Result<Value> {
        if arguments.iter().any(|argument| matches!(argument, Value::Null)) {
            return Ok(Value::Null);
        }
        let now = nanos_from_epoch(if matches!(self.0, Action::RealClock(_)) { SystemTime::now() } else { started });
        let inner = match (self.0, arguments) {
            (Action::Timestamp, []) => return Ok(Value::from(now / MILLISECOND)),
            (Action::Make(kind), [source]) => Inner::Moment(make(kind, source, now)?),
            (Action::Make(kind) | Action::StatementClock(kind) | Action::RealClock(kind), zone) => {
                Inner::Moment(Moment::at_instant(kind, now, zone.first().map_or(Ok(Zone::UTC), zone_of)?)?)
            }
            (Action::Truncate(kind), [unit, rest @ ..]) => Inner::Moment(truncate(kind, unit, rest, now)?),
            (Action::FromEpoch, [seconds, nanos]) => {
                let nanos = in_range("nanosecond", integer_of(nanos)?, 0..=999_999_999)?;
                in_utc(i128::from(integer_of(seconds)?) * SECOND + i128::from(nanos))?
            }
            (Action::FromEpochMillis, [millis]) => in_utc(i128::from(integer_of(millis)?) * MILLISECOND)?,
            (Action::MakeDuration, [source]) => Inner::Duration(make_duration(source)?),
            (Action::Between(units), [from, to]) => Inner::Duration(between(moment_of(from)?, moment_of(to)?, units)?),
            _ => return Err(Error::argument("wrong number of arguments")),
        };
        Ok(Value::Temporal(Temporal::new(inner)))
    }
}

fn make(kind: Kind, source: &Value, now: i128) -> Result<Moment> {
    match source {
        Value::String(text) => parse::moment(kind, text, now),
        Value::Map(_) => Recipe::from_entries(entries_of(source)?)?.build(kind, now),
        Value::Temporal(_) => Recipe::convert(kind, moment_of(source)?, now),
        _ => Err(expected("a string, a map or a temporal value", source)),
    }
}

fn truncate(kind: Kind, unit: &Value, rest: &[Value], now: i128) -> Result<Moment> {
    let Value::String(unit) = unit else { return Err(expected("the name of a unit", unit)) };
    let source = rest.first().map_or_else(|| Moment::at_instant(Kind::DateTime, now, Zone::UTC), moment_of)?;
    let recipe = rest.get(1).map(|map| Recipe::from_entries(entries_of(map)?)).transpose()?;
    recipe.unwrap_or_default().truncate(kind, unit, source, now)
}

fn make_duration(source: &Value) -> Result<Duration> {
    match source {
        Value::String(text) => return parse::duration(text),
        Value::Temporal(temporal) => return temporal.duration().copied(),
        _ => {}
    }
    let mut amounts = Amounts::default();
    for (unit, amount) in entries_of(source)? {
        let amount = match amount {
            Value::Int(amount) => Decimal::from_integer((*amount).into()),
            Value::Float(amount) => Decimal::from_float(*amount),
            _ => Err(expected(&format!("a number for `{unit}`"), amount)),
        };
        amounts.add(unit, amount?)?;
    }
    amounts.total()
}

fn in_utc(instant: i128) -> Result<Inner> {
    Moment::at_instant(Kind::DateTime, instant, Zone::UTC).map(Inner::Moment)
}

fn entries_of(value: &Value) -> Result<impl Iterator<Item = (&str, &Value)>> {
    match value {
        Value::Map(map) => Ok(map.iter().map(|(key, value)| (&**key, value))),
        _ => Err(expected("a map", value)),
    }
}

fn integer_of(value: &Value) -> Result<i64> {
    match value {
        Value::Int(number) => Ok(*number),
        _ => Err(expected("an integer", value)),
    }
}

/// A zone given as a string, or as `{timezone: …}`.
fn zone_of(value: &Value) -> Result<Zone> {
    match value {
        Value::String(text) => parse::zone(text),
        _ => match entries_of(value)?.collect::<Vec<_>>()[..] {
            [("timezone", Value::String(text))] => parse::zone(text),
            _ => Err(expected("a time zone", value)),
        },
    }
}

fn nanos_from_epoch(time: SystemTime) -> i128 {
    match time.duration_since(UNIX_EPOCH) {
        Ok(after) => after.as_nanos() as i128,
        Err(before) => -(before.duration().as_nanos() as i128),
    }
}
