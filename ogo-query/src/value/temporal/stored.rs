//! Temporal values as a database file holds them: by their parts, so that new time zone rules change nothing.

use serde::{Deserialize, Serialize};

use super::date::Date;
use super::duration::Duration;
use super::moment::Moment;
use super::zone::Zone;
use super::{DAY, Inner, Temporal, out_of_range};
use crate::error::Result;

/// Part of the file format: the order of variants and fields is fixed.
#[derive(Serialize, Deserialize)]
pub(crate) enum StoredTemporal<'a> {
    Moment { day: Option<i64>, time: Option<i128>, offset: Option<i32>, zone: Option<&'a str> },
    Duration { months: i64, days: i64, nanos: i128 },
}

impl From<&Temporal> for StoredTemporal<'_> {
    fn from(temporal: &Temporal) -> Self {
        match *temporal.0 {
            Inner::Moment(moment) => Self::Moment {
                day: moment.date.map(Date::epoch_day),
                time: moment.time,
                offset: moment.offset(),
                zone: moment.zone.and_then(|zone| zone.name),
            },
            Inner::Duration(Duration { months, days, nanos }) => Self::Duration { months, days, nanos },
        }
    }
}

impl StoredTemporal<'_> {
    pub(crate) fn restore(self) -> Result<Temporal> {
        Ok(Temporal::new(match self {
            Self::Moment { time: Some(..0 | DAY..), .. } => return Err(out_of_range()),
            Self::Moment { day, time, offset, zone } => {
                let name = zone.map(Zone::named).transpose()?.and_then(|zone| zone.name);
                let zone = offset.map(Zone::fixed).transpose()?.map(|zone| Zone { name, ..zone });
                Inner::Moment(Moment { date: day.map(|day| Date::from_epoch_day(day.into())).transpose()?, time, zone })
            }
            Self::Duration { months, days, nanos } => {
                Inner::Duration(Duration::new(months.into(), days.into(), nanos)?)
            }
        }))
    }
}
