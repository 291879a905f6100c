//! The duration from one moment to another.

use super::duration::Duration;
use super::moment::{Kind, Moment};
use super::zone::Zone;
use super::{DAY, Result};

/// The units to count in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Units {
    All,
    Months,
    Days,
    Seconds,
}

pub(super) fn between(from: Moment, to: Moment, units: Units) -> Result<Duration> {
    let has_dates = from.date.is_some() && to.date.is_some();
    let (mut start, end) = (completed(from, to)?, completed(to, from)?);
    let (mut months, mut days) = (0, 0);
    if has_dates && units != Units::Seconds {
        let end = Moment::at_instant(Kind::DateTime, end.instant(), start.zone.unwrap_or(Zone::UTC))?;
        if units != Units::Days {
            let first = start.date_part()?;
            months = first.months_until(first.plus_days(whole_days(start, end))?).into();
            start = start.plus(&Duration::new(months, 0, 0)?)?;
        }
        if units != Units::Months {
            days = whole_days(start, end).into();
            start = start.plus(&Duration::new(0, days, 0)?)?;
        }
    }
    let counts_time = matches!(units, Units::All | Units::Seconds);
    Duration::new(months, days, if counts_time { end.instant() - start.instant() } else { 0 })
}

fn whole_days(start: Moment, end: Moment) -> i64 {
    ((end.local() - start.local()) / DAY) as i64
}

/// `moment` as a `DateTime`: a missing date or zone is the other's, and a missing time is midnight.
fn completed(moment: Moment, other: Moment) -> Result<Moment> {
    let local = Moment { date: moment.date.or(other.date), ..moment }.local();
    Moment::at_local(Kind::DateTime, local, moment.zone.or(other.zone).unwrap_or(Zone::UTC), moment.offset())
}
