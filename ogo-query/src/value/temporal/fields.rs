//! Dates and times of day from named components, as in `{year: 1984, week: 10}`.

use super::date::Date;
use super::{HOUR, MICROSECOND, MILLISECOND, MINUTE, SECOND, in_range};
use crate::error::{Error, Result};

/// The ways to name a day within a year, each from its largest unit down.
const DATE_FORMS: [&[&str]; 4] =
    [&["month", "day"], &["week", "dayOfWeek"], &["quarter", "dayOfQuarter"], &["ordinalDay"]];
const CLOCK: [(&str, i128, i64); 3] = [("hour", HOUR, 23), ("minute", MINUTE, 59), ("second", SECOND, 59)];
const FRACTIONS: [(&str, i128); 3] = [("millisecond", MILLISECOND), ("microsecond", MICROSECOND), ("nanosecond", 1)];

/// Numbered components. Each is removed when used, so those left over are mistakes.
#[derive(Default)]
pub(super) struct Fields<'a>(Vec<(&'a str, i64)>);

impl<'a> Fields<'a> {
    pub(super) fn insert(&mut self, name: &'a str, value: i64) {
        self.0.push((name, value));
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn take(&mut self, name: &str) -> Option<i64> {
        self.position(name).map(|position| self.0.remove(position).1)
    }

    pub(super) fn left_over(&self) -> Option<&'a str> {
        self.0.first().map(|(name, _)| *name)
    }

    /// The date that the components name. `base` supplies those that are missing.
    pub(super) fn take_date(&mut self, base: Option<Date>) -> Result<Date> {
        let mut forms = DATE_FORMS.into_iter().filter(|form| form.iter().any(|name| self.has(name)));
        let form = forms.next().unwrap_or(DATE_FORMS[0]);
        if let Some(other) = forms.next() {
            return Err(Error::argument(format!("a date is given by `{}` or by `{}`, not both", form[0], other[0])));
        }
        if base.is_none() {
            self.require_no_gap(form)?;
        }
        let year = self.take("year").or(base.map(if form[0] == "week" { Date::week_year } else { Date::year }));
        let year = year.ok_or_else(|| Error::argument("a date needs a `year`"))?;
        let (large, small) = (self.take(form[0]), form.get(1).and_then(|name| self.take(name)));
        let or_base = |given: Option<i64>, part: fn(Date) -> i64| given.or(base.map(part)).unwrap_or(1);
        match (form[0], small) {
            ("week", _) => Date::from_week(year, or_base(large, Date::week), or_base(small, Date::day_of_week)),
            ("ordinalDay", _) => Date::from_ordinal(year, or_base(large, Date::ordinal_day)),
            ("quarter", Some(day)) => Date::from_quarter(year, or_base(large, Date::quarter), day),
            ("quarter", None) => {
                let first = Date::from_quarter(year, or_base(large, Date::quarter), 1)?;
                let month = first.month() + (or_base(None, Date::month) - 1) % 3;
                Date::from_calendar_clamped(year, month, or_base(None, Date::day))
            }
            (_, Some(day)) => Date::from_calendar(year, or_base(large, Date::month), day),
            (_, None) => Date::from_calendar_clamped(year, or_base(large, Date::month), or_base(None, Date::day)),
        }
    }

    /// The nanoseconds since midnight that the components name. `base` supplies those that are missing.
    pub(super) fn take_time(&mut self, base: Option<i128>) -> Result<i128> {
        if base.is_none() {
            let fraction = FRACTIONS.iter().map(|(name, _)| *name).find(|name| self.has(name));
            self.require_no_gap(&["hour", "minute", "second", fraction.unwrap_or("nanosecond")])?;
        }
        let base = base.unwrap_or(0);
        let mut time = self.take_fraction(SECOND)?.unwrap_or(base % SECOND);
        for (name, unit, max) in CLOCK {
            let given = self.take(name).map(|value| in_range(name, value, 0..=max)).transpose()?;
            time += unit * given.map_or(base / unit % i128::from(max + 1), i128::from);
        }
        Ok(time)
    }

    /// The sum of the components that are smaller than `within`. Each must fit in the one above it.
    pub(super) fn take_fraction(&mut self, mut within: i128) -> Result<Option<i128>> {
        let mut sum = None;
        for (name, unit) in FRACTIONS {
            if unit < within
                && let Some(value) = self.take(name)
            {
                *sum.get_or_insert(0) += unit * i128::from(in_range(name, value, 0..=(within / unit) as i64 - 1)?);
                within = unit;
            }
        }
        Ok(sum)
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.position(name).is_some()
    }

    fn position(&self, name: &str) -> Option<usize> {
        self.0.iter().position(|(given, _)| given.eq_ignore_ascii_case(name))
    }

    fn require_no_gap(&self, names: &[&str]) -> Result<()> {
        match names.windows(2).find(|pair| !self.has(pair[0]) && self.has(pair[1])) {
            Some(pair) => Err(Error::argument(format!("`{}` cannot be given without `{}`", pair[1], pair[0]))),
            None => Ok(()),
        }
    }
}
