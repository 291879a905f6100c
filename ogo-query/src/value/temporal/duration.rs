//! Durations: months, days and elapsed time, kept apart because none is a fixed multiple of another.

use std::cmp::Ordering;
use std::fmt;

use super::decimal::Decimal;
use super::{DAY, HOUR, MICROSECOND, MILLISECOND, MINUTE, SECOND, out_of_range};
use crate::error::{Error, Result};
use crate::value::Value;

/// A twelfth of the mean Gregorian year.
const MEAN_MONTH: i128 = 2_629_746 * SECOND;
/// Room for every `std::time::Duration`.
const MAX_NANOS: i128 = (1 << 64) * SECOND;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Duration {
    pub(super) months: i64,
    pub(super) days: i64,
    pub(super) nanos: i128,
}

impl Duration {
    pub(super) fn new(months: i128, days: i128, nanos: i128) -> Result<Self> {
        match (months.try_into(), days.try_into()) {
            (Ok(months), Ok(days)) if (-MAX_NANOS..=MAX_NANOS).contains(&nanos) => Ok(Self { months, days, nanos }),
            _ => Err(out_of_range()),
        }
    }

    pub(super) fn plus(&self, other: &Self) -> Result<Self> {
        let sum = |a: i64, b: i64| i128::from(a) + i128::from(b);
        Self::new(sum(self.months, other.months), sum(self.days, other.days), self.nanos + other.nanos)
    }

    pub(super) fn scaled(&self, numerator: i128, denominator: i128) -> Result<Self> {
        Amounts {
            months: Decimal::from_integer(self.months.into())?.scaled(numerator, denominator)?,
            days: Decimal::from_integer(self.days.into())?.scaled(numerator, denominator)?,
            seconds: Decimal::from_billionths(self.nanos)?.scaled(numerator, denominator)?,
        }
        .total()
    }

    /// The component with this name, in lower case.
    pub(super) fn field(&self, name: &str) -> Option<Value> {
        let (months, days) = (i128::from(self.months), i128::from(self.days));
        // The fraction of a second is never negative: -0.9 s is -1 s and 0.1 s.
        let (seconds, fraction) = (self.nanos.div_euclid(SECOND), self.nanos.rem_euclid(SECOND));
        Some(<Value as From<i128>>::from(match name {
            "years" => months / 12,
            "quarters" => months / 3,
            "months" => months,
            "weeks" => days / 7,
            "days" => days,
            "hours" => seconds / 3600,
            "minutes" => seconds / 60,
            "seconds" => seconds,
            "milliseconds" => self.nanos.div_euclid(MILLISECOND),
            "microseconds" => self.nanos.div_euclid(MICROSECOND),
            "nanoseconds" => self.nanos,
            "quartersofyear" => months % 12 / 3,
            "monthsofquarter" => months % 3,
            "monthsofyear" => months % 12,
            "daysofweek" => days % 7,
            "minutesofhour" => seconds / 60 % 60,
            "secondsofminute" => seconds % 60,
            "millisecondsofsecond" => fraction / MILLISECOND,
            "microsecondsofsecond" => fraction / MICROSECOND,
            "nanosecondsofsecond" => fraction,
            _ => return None,
        }))
    }
}

/// A duration being put together from amounts that may have fractions.
#[derive(Default)]
pub(super) struct Amounts {
    months: Decimal,
    days: Decimal,
    seconds: Decimal,
}

impl Amounts {
    pub(super) fn add(&mut self, unit: &str, amount: Decimal) -> Result<()> {
        let (total, numerator, denominator) = match unit.to_ascii_lowercase().as_str() {
            "years" => (&mut self.months, 12, 1),
            "quarters" => (&mut self.months, 3, 1),
            "months" => (&mut self.months, 1, 1),
            "weeks" => (&mut self.days, 7, 1),
            "days" => (&mut self.days, 1, 1),
            "hours" => (&mut self.seconds, 3600, 1),
            "minutes" => (&mut self.seconds, 60, 1),
            "seconds" => (&mut self.seconds, 1, 1),
            "milliseconds" => (&mut self.seconds, 1, 1_000),
            "microseconds" => (&mut self.seconds, 1, 1_000_000),
            "nanoseconds" => (&mut self.seconds, 1, 1_000_000_000),
            _ => {
                return Err(Error::argument(format!(
                    "a duration has no unit `{unit}`: write `days`, `hours` and so on"
                )));
            }
        };
        *total = total.plus(amount.scaled(numerator, denominator)?)?;
        Ok(())
    }

    /// A fraction of a month becomes days, and a fraction of a day becomes seconds.
    pub(super) fn total(self) -> Result<Duration> {
        let (months, fraction) = self.months.split();
        let (days, fraction) = self.days.plus(fraction.scaled(MEAN_MONTH, DAY)?)?.split();
        let seconds = self.seconds.plus(fraction.scaled(DAY / SECOND, 1)?)?;
        Duration::new(months, days, seconds.billionths())
    }
}

impl Ord for Duration {
    fn cmp(&self, other: &Self) -> Ordering {
        let key = |d: &Self| (i128::from(d.months) * MEAN_MONTH + i128::from(d.days) * DAY + d.nanos, d.months, d.days);
        key(self).cmp(&key(other))
    }
}

impl PartialOrd for Duration {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Duration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if (self.months, self.days, self.nanos) == (0, 0, 0) {
            return f.write_str("PT0S");
        }
        f.write_str("P")?;
        write_amounts(f, [(self.months / 12, 'Y'), (self.months % 12, 'M'), (self.days, 'D')])?;
        if self.nanos != 0 {
            f.write_str("T")?;
            write_amounts(f, [((self.nanos / HOUR) as i64, 'H'), ((self.nanos % HOUR / MINUTE) as i64, 'M')])?;
        }
        let (sign, nanos) = (if self.nanos < 0 { "-" } else { "" }, self.nanos.abs() % MINUTE);
        if nanos == 0 {
            return Ok(());
        }
        let seconds = format!("{}.{:09}", nanos / SECOND, nanos % SECOND);
        write!(f, "{sign}{}S", seconds.trim_end_matches('0').trim_end_matches('.'))
    }
}

fn write_amounts<const N: usize>(f: &mut fmt::Formatter<'_>, amounts: [(i64, char); N]) -> fmt::Result {
    amounts.iter().filter(|(amount, _)| *amount != 0).try_for_each(|(amount, unit)| write!(f, "{amount}{unit}"))
}
