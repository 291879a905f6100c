//! Moments from maps: `datetime({date: d, hour: 9, timezone: 'Europe/Oslo'})`, and the map of `truncate`.

use super::date::Date;
use super::fields::Fields;
use super::moment::{Kind, Moment};
use super::zone::Zone;
use super::{DAY, HOUR, MICROSECOND, MILLISECOND, MINUTE, SECOND, expected, moment_of, parse};
use crate::error::{Error, Result};
use crate::value::Value;

/// The entries of a map, sorted by what they are for.
#[derive(Default)]
pub(super) struct Recipe<'a> {
    date: Option<Date>,
    /// The value that supplies the time of day, and with it the zone that this time is in.
    clock: Option<Moment>,
    zone: Option<Zone>,
    fields: Fields<'a>,
}

impl<'a> Recipe<'a> {
    pub(super) fn from_entries(entries: impl Iterator<Item = (&'a str, &'a Value)>) -> Result<Self> {
        let mut recipe = Self::default();
        for (key, value) in entries {
            match (key.to_ascii_lowercase().as_str(), value) {
                ("date", _) => recipe.date = Some(moment_of(value)?.date_part()?),
                ("time", _) => recipe.set_clock(moment_of(value)?)?,
                ("datetime", _) => {
                    recipe.date = Some(moment_of(value)?.date_part()?);
                    recipe.set_clock(moment_of(value)?)?;
                }
                ("timezone", Value::String(text)) => recipe.zone = Some(parse::zone(text)?),
                ("timezone", _) => return Err(expected("a string for `timezone`", value)),
                (_, Value::Int(number)) => recipe.fields.insert(key, *number),
                _ => return Err(expected(&format!("an integer for `{key}`"), value)),
            }
        }
        Ok(recipe)
    }

    /// Takes from `source` the parts that `kind` has.
    pub(super) fn convert(kind: Kind, source: Moment, now: i128) -> Result<Moment> {
        let mut recipe = Self::default();
        if kind.has_date() {
            recipe.date = Some(source.date_part()?);
        }
        if !kind.has_date() || (kind.has_time() && source.time.is_some()) {
            recipe.set_clock(source)?;
        }
        recipe.build(kind, now)
    }

    pub(super) fn build(mut self, kind: Kind, now: i128) -> Result<Moment> {
        if let Some(zone) = self.zone.filter(|_| self.fields.is_empty() && self.date.is_none() && self.clock.is_none())
        {
            return Moment::at_instant(kind, now, zone);
        }
        if kind == Kind::DateTime {
            self.start_from_epoch()?;
        }
        if !kind.has_date() && self.clock.is_none() && !self.fields.has("hour") {
            return Err(Error::argument("a time needs an `hour`"));
        }
        let local = self.take_local(kind)?;
        let own = self.clock.and_then(|clock| clock.zone).map(|zone| kind.fit(zone));
        let wanted = self.zone.map(|zone| kind.fit(zone.at_instant(now)));
        let moment = Moment::at_local(kind, local, own.or(wanted).unwrap_or(Zone::UTC), own.map(|zone| zone.offset))?;
        wanted.map_or(Ok(moment), |zone| Moment::at_instant(kind, moment.instant(), zone))
    }

    /// `source` without what is smaller than `unit`, then with this recipe's components. A `timezone` replaces
    /// the source's, and leaves the clock as it is.
    pub(super) fn truncate(mut self, kind: Kind, unit: &str, source: Moment, now: i128) -> Result<Moment> {
        if self.date.is_some() || self.clock.is_some() {
            return Err(Error::argument("the map of `truncate` takes only numbers and a `timezone`"));
        }
        let step = time_step(unit);
        if (step.is_none() && !kind.has_date()) || (step.is_some_and(|step| step < DAY) && !kind.has_time()) {
            return Err(Error::argument(format!("a {} cannot be truncated to {unit:?}", kind.name())));
        }
        if kind.has_date() {
            self.date = Some(if step.is_some() { source.date_part()? } else { start_of(unit, source.date_part()?)? });
        }
        let mut time = match step {
            Some(step) if step < DAY || !kind.has_date() => source.time_part()? / step * step,
            _ => 0,
        };
        if let Some(step) = step.filter(|step| *step < SECOND) {
            time += self.fields.take_fraction(step)?.unwrap_or(0);
        }
        let zone = self.zone.map(|zone| zone.at_instant(now)).or(source.zone);
        self.clock = kind.has_time().then_some(Moment { date: None, time: Some(time), zone: None });
        let local = self.take_local(kind)?;
        Moment::at_local(kind, local, zone.map_or(Zone::UTC, |zone| kind.fit(zone)), source.offset())
    }

    fn set_clock(&mut self, source: Moment) -> Result<()> {
        source.time_part()?;
        self.clock = Some(source);
        Ok(())
    }

    /// Turns `epochSeconds` or `epochMillis` into the date and the clock.
    fn start_from_epoch(&mut self) -> Result<()> {
        for (name, unit) in [("epochSeconds", SECOND), ("epochMillis", MILLISECOND)] {
            if self.date.is_none()
                && self.clock.is_none()
                && let Some(count) = self.fields.take(name)
            {
                let instant = i128::from(count) * unit + self.fields.take_fraction(unit)?.unwrap_or(0);
                let start = Moment::at_instant(Kind::DateTime, instant, self.zone.unwrap_or(Zone::UTC))?;
                (self.date, self.clock) = (start.date, Some(start));
            }
        }
        Ok(())
    }

    /// The local time that the recipe names, once every entry is known to have a use.
    fn take_local(&mut self, kind: Kind) -> Result<i128> {
        let date = kind.has_date().then(|| self.fields.take_date(self.date)).transpose()?;
        let time = kind.has_time().then(|| self.fields.take_time(self.clock.and_then(|c| c.time))).transpose()?;
        let parts = [
            ("date", self.date.is_some() && !kind.has_date()),
            ("time", self.clock.is_some() && !kind.has_time()),
            ("timezone", self.zone.is_some() && !kind.has_zone()),
        ];
        match self.fields.left_over().or(parts.iter().find(|(_, unused)| *unused).map(|(name, _)| *name)) {
            Some(name) => Err(Error::argument(format!("`{name}` cannot be set on this {}", kind.name()))),
            None => Ok(Moment { date, time, zone: None }.local()),
        }
    }
}

fn time_step(unit: &str) -> Option<i128> {
    Some(match unit.to_ascii_lowercase().as_str() {
        "day" => DAY,
        "hour" => HOUR,
        "minute" => MINUTE,
        "second" => SECOND,
        "millisecond" => MILLISECOND,
        "microsecond" => MICROSECOND,
        _ => return None,
    })
}

fn start_of(unit: &str, date: Date) -> Result<Date> {
    let years = |step: i64| Date::from_calendar(date.year().div_euclid(step) * step, 1, 1);
    match unit.to_ascii_lowercase().as_str() {
        "millennium" => years(1000),
        "century" => years(100),
        "decade" => years(10),
        "year" => years(1),
        "weekyear" => Date::from_week(date.week_year(), 1, 1),
        "quarter" => Date::from_quarter(date.year(), date.quarter(), 1),
        "month" => Date::from_calendar(date.year(), date.month(), 1),
        "week" => date.plus_days(1 - date.day_of_week()),
        _ => Err(Error::argument(format!("unknown unit {unit:?}: write one like 'year', 'week', 'day' or 'second'"))),
    }
}
