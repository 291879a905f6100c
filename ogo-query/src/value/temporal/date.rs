//! Calendar dates for years up to ±999,999,999.
//!
//! jiff stops at year 9999, but the Gregorian calendar repeats every 400 years, weekdays included.
//! So each question is put to jiff about the same day of the cycle that starts in 1970.

use std::fmt;

use jiff::{SignedDuration, civil};

use super::{in_range, out_of_range};
use crate::error::Result;

pub(super) const DAYS_PER_CYCLE: i64 = 146_097;
const YEARS_PER_CYCLE: i64 = 400;
const MAX_YEAR: i64 = 999_999_999;
const EPOCH: civil::Date = civil::date(1970, 1, 1);

/// A day, counted from 1970-01-01.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Date(i64);

impl Date {
    pub(super) fn from_epoch_day(day: i128) -> Result<Self> {
        let date = Self(day.try_into().map_err(|_| out_of_range())?);
        if date.year().abs() > MAX_YEAR { Err(out_of_range()) } else { Ok(date) }
    }

    pub(super) fn from_calendar(year: i64, month: i64, day: i64) -> Result<Self> {
        let since_epoch = in_range("year", year, -MAX_YEAR..=MAX_YEAR)? - i64::from(EPOCH.year());
        let twin_year = EPOCH.year() + since_epoch.rem_euclid(YEARS_PER_CYCLE) as i16;
        let first = civil::date(twin_year, in_range("month", month, 1..=12)? as i8, 1);
        let day = in_range("day", day, 1..=first.days_in_month().into())?;
        let cycles = since_epoch.div_euclid(YEARS_PER_CYCLE);
        Ok(Self(cycles * DAYS_PER_CYCLE + first.duration_since(EPOCH).as_hours() / 24 + day - 1))
    }

    /// As [`Date::from_calendar`], but a day that the month lacks becomes its last.
    pub(super) fn from_calendar_clamped(year: i64, month: i64, day: i64) -> Result<Self> {
        let length = Self::from_calendar(year, month, 1)?.twin().days_in_month();
        Self::from_calendar(year, month, day.min(length.into()))
    }

    pub(super) fn from_week(year: i64, week: i64, day: i64) -> Result<Self> {
        // ISO 8601 puts 4 January in a year's first week and 28 December in its last.
        let week = in_range("week", week, 1..=Self::from_calendar(year, 12, 28)?.week())?;
        let anchor = Self::from_calendar(year, 1, 4)?;
        anchor.plus_days((week - 1) * 7 + in_range("dayOfWeek", day, 1..=7)? - anchor.day_of_week())
    }

    pub(super) fn from_quarter(year: i64, quarter: i64, day: i64) -> Result<Self> {
        let last_month = in_range("quarter", quarter, 1..=4)? * 3;
        let first = Self::from_calendar(year, last_month - 2, 1)?;
        let length = Self::from_calendar_clamped(year, last_month, 31)?.0 - first.0 + 1;
        first.plus_days(in_range("dayOfQuarter", day, 1..=length)? - 1)
    }

    pub(super) fn from_ordinal(year: i64, day: i64) -> Result<Self> {
        let first = Self::from_calendar(year, 1, 1)?;
        first.plus_days(in_range("ordinalDay", day, 1..=first.twin().days_in_year().into())? - 1)
    }

    pub(super) fn plus_days(self, days: i64) -> Result<Self> {
        Self::from_epoch_day(i128::from(self.0) + i128::from(days))
    }

    pub(super) fn plus_months(self, months: i64) -> Result<Self> {
        let month = self.months_from_year_zero().checked_add(months).ok_or_else(out_of_range)?;
        Self::from_calendar_clamped(month.div_euclid(12), month.rem_euclid(12) + 1, self.day())
    }

    /// The whole months from this date to `end`.
    pub(super) fn months_until(self, end: Self) -> i64 {
        let position = |date: Self| date.months_from_year_zero() * 32 + date.day();
        (position(end) - position(self)) / 32
    }

    pub(super) fn epoch_day(self) -> i64 {
        self.0
    }

    pub(super) fn year(self) -> i64 {
        self.years_from_twin() + i64::from(self.twin().year())
    }

    pub(super) fn quarter(self) -> i64 {
        (self.month() + 2) / 3
    }

    pub(super) fn month(self) -> i64 {
        self.twin().month().into()
    }

    pub(super) fn day(self) -> i64 {
        self.twin().day().into()
    }

    pub(super) fn week_year(self) -> i64 {
        self.years_from_twin() + i64::from(self.twin().iso_week_date().year())
    }

    pub(super) fn week(self) -> i64 {
        self.twin().iso_week_date().week().into()
    }

    pub(super) fn day_of_week(self) -> i64 {
        self.twin().weekday().to_monday_one_offset().into()
    }

    pub(super) fn ordinal_day(self) -> i64 {
        self.twin().day_of_year().into()
    }

    pub(super) fn day_of_quarter(self) -> i64 {
        let first = civil::date(self.twin().year(), self.quarter() as i8 * 3 - 2, 1);
        self.ordinal_day() - i64::from(first.day_of_year()) + 1
    }

    fn months_from_year_zero(self) -> i64 {
        self.year() * 12 + self.month() - 1
    }

    /// The same day of the cycle that starts in 1970.
    fn twin(self) -> civil::Date {
        EPOCH.saturating_add(SignedDuration::from_hours(self.0.rem_euclid(DAYS_PER_CYCLE) * 24))
    }

    fn years_from_twin(self) -> i64 {
        self.0.div_euclid(DAYS_PER_CYCLE) * YEARS_PER_CYCLE
    }
}

impl fmt::Display for Date {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.year() {
            year @ 0..=9999 => write!(f, "{year:04}")?,
            year => write!(f, "{year:+05}")?,
        }
        write!(f, "-{:02}-{:02}", self.month(), self.day())
    }
}

#[cfg(test)]
mod tests {
    use super::Date;

    #[test]
    fn the_calendar_agrees_with_jiff_in_every_cycle_that_jiff_has() {
        let mut rng = fastrand::Rng::with_seed(1);
        for day in (0..2000).map(|_| rng.i64(-4_000_000..2_900_000)) {
            let date = Date::from_epoch_day(day.into()).unwrap();
            let expected = jiff::civil::date(1970, 1, 1) + jiff::Span::new().days(day);
            assert_eq!(jiff::civil::date(date.year() as i16, date.month() as i8, date.day() as i8), expected);
            assert_eq!(date.week(), i64::from(expected.iso_week_date().week()));
            assert_eq!(Date::from_week(date.week_year(), date.week(), date.day_of_week()).unwrap(), date);
            assert_eq!(Date::from_quarter(date.year(), date.quarter(), date.day_of_quarter()).unwrap(), date);
            assert_eq!(Date::from_ordinal(date.year(), date.ordinal_day()).unwrap(), date);
        }
    }
}
