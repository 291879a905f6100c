//! The five temporal types that name a point in time. They differ only in which parts they have.

use std::cmp::Ordering;
use std::fmt;

use super::date::Date;
use super::duration::Duration;
use super::zone::Zone;
use super::{DAY, HOUR, MICROSECOND, MILLISECOND, MINUTE, SECOND};
use crate::error::{Error, Result};
use crate::value::Value;

/// The type of a [`Moment`], in the order that `ORDER BY` gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    DateTime,
    LocalDateTime,
    Date,
    Time,
    LocalTime,
}

impl Kind {
    pub(super) const ALL: [Self; 5] = [Self::DateTime, Self::LocalDateTime, Self::Date, Self::Time, Self::LocalTime];

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::DateTime => "DateTime",
            Self::LocalDateTime => "LocalDateTime",
            Self::Date => "Date",
            Self::Time => "Time",
            Self::LocalTime => "LocalTime",
        }
    }

    pub(super) fn has_date(self) -> bool {
        !matches!(self, Self::Time | Self::LocalTime)
    }

    pub(super) fn has_time(self) -> bool {
        self != Self::Date
    }

    pub(super) fn has_zone(self) -> bool {
        matches!(self, Self::DateTime | Self::Time)
    }

    /// Without a date a zone's rules cannot be applied, so only its offset is kept.
    pub(super) fn fit(self, zone: Zone) -> Zone {
        if self.has_date() { zone } else { zone.without_name() }
    }
}

/// What a calendar and a clock show, and where.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Moment {
    pub(super) date: Option<Date>,
    /// Nanoseconds since midnight.
    pub(super) time: Option<i128>,
    pub(super) zone: Option<Zone>,
}

impl Moment {
    /// The parts that `kind` has of a local time, in nanoseconds from the epoch.
    pub(super) fn from_parts(kind: Kind, local: i128, zone: Zone) -> Result<Self> {
        Ok(Self {
            date: kind.has_date().then(|| Date::from_epoch_day(local.div_euclid(DAY))).transpose()?,
            time: kind.has_time().then_some(local.rem_euclid(DAY)),
            zone: kind.has_zone().then_some(kind.fit(zone)),
        })
    }

    /// What the clocks of `zone` show at `instant`.
    pub(super) fn at_instant(kind: Kind, instant: i128, zone: Zone) -> Result<Self> {
        let zone = zone.at_instant(instant);
        Self::from_parts(kind, instant + zone.offset_nanos(), zone)
    }

    /// The moment at which the clocks of `zone` show `local`; see [`Zone::at_local`].
    pub(super) fn at_local(kind: Kind, local: i128, zone: Zone, preferred: Option<i32>) -> Result<Self> {
        let zone = if kind.has_zone() { zone } else { Zone::UTC };
        Self::at_instant(kind, zone.at_local(local, preferred), zone)
    }

    pub(super) fn kind(&self) -> Kind {
        match (self.date, self.time, self.zone) {
            (Some(_), None, _) => Kind::Date,
            (Some(_), Some(_), Some(_)) => Kind::DateTime,
            (Some(_), Some(_), None) => Kind::LocalDateTime,
            (None, _, Some(_)) => Kind::Time,
            (None, _, None) => Kind::LocalTime,
        }
    }

    /// Nanoseconds from the epoch, as the local clock shows them.
    pub(super) fn local(&self) -> i128 {
        self.date.map_or(0, |date| i128::from(date.epoch_day()) * DAY) + self.time.unwrap_or(0)
    }

    /// Nanoseconds from the epoch, in UTC.
    pub(super) fn instant(&self) -> i128 {
        self.local() - self.zone.map_or(0, Zone::offset_nanos)
    }

    pub(super) fn offset(&self) -> Option<i32> {
        self.zone.map(|zone| zone.offset)
    }

    /// Months and days move the calendar, and the rest is elapsed time: they differ when the clocks change.
    pub(super) fn plus(&self, duration: &Duration) -> Result<Self> {
        let (kind, zone) = (self.kind(), self.zone.unwrap_or(Zone::UTC));
        let date = self.date.map(|date| date.plus_months(duration.months)?.plus_days(duration.days)).transpose()?;
        let start = zone.at_local(Self { date, ..*self }.local(), self.offset());
        let elapsed = if kind.has_time() { duration.nanos } else { duration.nanos / DAY * DAY };
        Self::at_instant(kind, start + elapsed, zone)
    }

    pub(super) fn date_part(&self) -> Result<Date> {
        self.date.ok_or_else(|| Error::wrong_type(format!("a {} has no date", self.kind().name())))
    }

    pub(super) fn time_part(&self) -> Result<i128> {
        self.time.ok_or_else(|| Error::wrong_type("a Date has no time of day"))
    }

    /// The component with this name, in lower case, if this type has it.
    pub(super) fn field(&self, name: &str) -> Option<Value> {
        Some(<Value as From<i128>>::from(match name {
            "year" => self.date?.year().into(),
            "quarter" => self.date?.quarter().into(),
            "month" => self.date?.month().into(),
            "week" => self.date?.week().into(),
            "weekyear" => self.date?.week_year().into(),
            "day" => self.date?.day().into(),
            "ordinalday" => self.date?.ordinal_day().into(),
            "weekday" | "dayofweek" => self.date?.day_of_week().into(),
            "quarterday" | "dayofquarter" => self.date?.day_of_quarter().into(),
            "hour" => self.time? / HOUR,
            "minute" => self.time? % HOUR / MINUTE,
            "second" => self.time? % MINUTE / SECOND,
            "millisecond" => self.time? % SECOND / MILLISECOND,
            "microsecond" => self.time? % SECOND / MICROSECOND,
            "nanosecond" => self.time? % SECOND,
            "timezone" => return self.zone.map(|zone| zone.name.map_or_else(|| zone.to_string(), Into::into).into()),
            "offset" => return Some(self.zone?.without_name().to_string().into()),
            "offsetminutes" => (self.offset()? / 60).into(),
            "offsetseconds" => self.offset()?.into(),
            "epochseconds" if self.kind() == Kind::DateTime => self.instant().div_euclid(SECOND),
            "epochmillis" if self.kind() == Kind::DateTime => self.instant().div_euclid(MILLISECOND),
            _ => return None,
        }))
    }
}

impl Ord for Moment {
    fn cmp(&self, other: &Self) -> Ordering {
        let key = |moment: &Self| (moment.kind(), moment.instant(), moment.zone);
        key(self).cmp(&key(other))
    }
}

impl PartialOrd for Moment {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Moment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(date) = self.date {
            write!(f, "{date}{}", if self.time.is_some() { "T" } else { "" })?;
        }
        if let Some(time) = self.time {
            write_time(f, time)?;
        }
        self.zone.map_or(Ok(()), |zone| zone.fmt(f))
    }
}

fn write_time(f: &mut fmt::Formatter<'_>, time: i128) -> fmt::Result {
    write!(f, "{:02}:{:02}", time / HOUR, time % HOUR / MINUTE)?;
    if time % MINUTE != 0 || f.alternate() {
        write!(f, ":{:02}", time % MINUTE / SECOND)?;
    }
    match time % SECOND {
        0 => Ok(()),
        nanos if nanos % MILLISECOND == 0 => write!(f, ".{:03}", nanos / MILLISECOND),
        nanos if nanos % MICROSECOND == 0 => write!(f, ".{:06}", nanos / MICROSECOND),
        nanos => write!(f, ".{nanos:09}"),
    }
}
