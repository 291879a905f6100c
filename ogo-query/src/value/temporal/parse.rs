//! Temporal values from their ISO 8601 text.

use std::sync::LazyLock;

use regex::Regex;

use super::date::Date;
use super::decimal::Decimal;
use super::duration::{Amounts, Duration};
use super::fields::Fields;
use super::in_range;
use super::moment::{Kind, Moment};
use super::zone::Zone;
use crate::error::{Error, Result};

/// The forms of one kind of text. Each group is named for the component that it holds.
struct Forms(Vec<Regex>);

impl Forms {
    fn new(patterns: &[&str]) -> Self {
        let compile = |pattern| Regex::new(&format!("(?xi-u)^(?:{pattern})$")).expect("the patterns are fixed");
        Self(patterns.iter().map(compile).collect())
    }

    /// The named groups of the first form that matches.
    fn groups<'a>(&'a self, text: &'a str) -> Option<impl Iterator<Item = (&'a str, &'a str)>> {
        let (form, found) = self.0.iter().find_map(|form| Some((form, form.captures(text)?)))?;
        Some(form.capture_names().flatten().filter_map(move |name| Some((name, found.name(name)?.as_str()))))
    }

    fn fields<'a>(&'a self, text: &'a str) -> Option<Fields<'a>> {
        let mut fields = Fields::default();
        for (name, digits) in self.groups(text)? {
            fields.insert(
                name,
                if name == "nanosecond" { format!("{digits:0<9}").parse() } else { digits.parse() }.ok()?,
            );
        }
        Some(fields)
    }
}

static DATE: LazyLock<Forms> = LazyLock::new(|| {
    Forms::new(&[
        r"(?<year>\d{4} | [+-]\d{1,9})
          (?: -(?<month>\d\d?) (?:-(?<day>\d\d?))?
            | -?W(?<week>\d\d?) (?:-?(?<dayOfWeek>\d))?
            | -?Q(?<quarter>\d) (?:-?(?<dayOfQuarter>\d\d?))?
            | -(?<ordinalDay>\d{3}) )?",
        r"(?<year>\d{4}) (?: (?<month>\d\d) (?<day>\d\d)? | (?<ordinalDay>\d{3}) )",
    ])
});

static TIME: LazyLock<Forms> = LazyLock::new(|| {
    Forms::new(&[
        r"(?<hour>\d\d?) (?: :(?<minute>\d\d?) (?: :(?<second>\d\d?) (?:[.,](?<nanosecond>\d{1,9}))? )? )?",
        r"(?<hour>\d\d) (?<minute>\d\d) (?: (?<second>\d\d) (?:[.,](?<nanosecond>\d{1,9}))? )?",
    ])
});

static OFFSET: LazyLock<Forms> =
    LazyLock::new(|| Forms::new(&[r"Z | [+-](?<hour>\d\d) (?: :?(?<minute>\d\d) (?: :?(?<second>\d\d) )? )?"]));

static DURATION: LazyLock<Forms> = LazyLock::new(|| {
    let amount = |name, unit| format!(r"(?:(?<{name}>[+-]?\d+(?:[.,]\d+)?){unit})?");
    let date = [amount("years", 'Y'), amount("months", 'M'), amount("weeks", 'W'), amount("days", 'D')].concat();
    let time = [amount("hours", 'H'), amount("minutes", 'M'), amount("seconds", 'S')].concat();
    Forms::new(&[
        &format!("[+-]?P{date}(?:T{time})?"),
        r"[+-]?P(?<years>\d{4}) -?(?<months>\d\d) -?(?<days>\d\d)
          (?: T(?<hours>\d\d) (?: :?(?<minutes>\d\d) (?: :?(?<seconds>\d\d(?:[.,]\d+)?) )? )? )?",
    ])
});

/// `now` gives a named zone its offset when there is no date.
pub(super) fn moment(kind: Kind, text: &str, now: i128) -> Result<Moment> {
    let unreadable = || unreadable(kind.name(), example(kind), text);
    let (rest, name) = match text.trim().strip_suffix(']').and_then(|rest| rest.split_once('[')) {
        Some((rest, name)) => (rest, Some(name)),
        None => (text.trim(), None),
    };
    let (date, clock) = match rest.split_once(['T', 't', ' ']) {
        Some((date, clock)) => (date, Some(clock)),
        None if kind.has_date() => (rest, None),
        None => ("", Some(rest)),
    };
    let (time, offset) =
        clock.map(|clock| clock.split_at(clock.find(['Z', 'z', '+', '-']).unwrap_or(clock.len()))).unzip();
    let offset = offset.filter(|offset| !offset.is_empty());
    let zoned = offset.is_some() || name.is_some();
    if kind.has_date() == date.is_empty() || (time.is_some() && !kind.has_time()) || (zoned && !kind.has_zone()) {
        return Err(unreadable());
    }
    let read_date = || -> Result<Date> { DATE.fields(date).ok_or_else(unreadable)?.take_date(None) };
    let date = kind.has_date().then(read_date).transpose()?;
    let time = time.map(|time| TIME.fields(time).ok_or_else(unreadable)?.take_time(None)).transpose()?;
    let offset = offset.map(|offset| fixed_zone(OFFSET.fields(offset).ok_or_else(unreadable)?, offset)).transpose()?;
    let named = name.map(Zone::named).transpose()?.map(|zone| kind.fit(zone.at_instant(now)));
    let offset_seconds = offset.map(|zone| zone.offset);
    let local = Moment { date, time, zone: None }.local();
    let moment = Moment::at_local(kind, local, named.or(offset).unwrap_or(Zone::UTC), offset_seconds)?;
    if offset.is_some() && (moment.offset() != offset_seconds || moment.local() != local) {
        return Err(Error::argument(format!("the offset and the time zone of {text:?} disagree: leave one out")));
    }
    Ok(moment)
}

pub(super) fn zone(text: &str) -> Result<Zone> {
    OFFSET.fields(text).map_or_else(|| Zone::named(text), |fields| fixed_zone(fields, text))
}

pub(super) fn duration(text: &str) -> Result<Duration> {
    let trimmed = text.trim();
    let groups = DURATION.groups(trimmed).filter(|_| !trimmed.ends_with(['P', 'p', 'T', 't']));
    let mut amounts = Amounts::default();
    for (unit, amount) in groups.ok_or_else(|| unreadable("Duration", "P1DT2H30M", text))? {
        amounts.add(unit, Decimal::parse(amount)?)?;
    }
    amounts.total()?.scaled(if trimmed.starts_with('-') { -1 } else { 1 }, 1)
}

fn fixed_zone(mut fields: Fields<'_>, text: &str) -> Result<Zone> {
    let mut part = |name| in_range(name, fields.take(name).unwrap_or(0), 0..=59);
    let seconds = (part("hour")? * 3600 + part("minute")? * 60 + part("second")?) as i32;
    Zone::fixed(if text.starts_with('-') { -seconds } else { seconds })
}

fn example(kind: Kind) -> &'static str {
    match kind {
        Kind::DateTime => "2015-07-21T21:40:32+01:00",
        Kind::LocalDateTime => "2015-07-21T21:40:32",
        Kind::Date => "2015-07-21",
        Kind::Time => "21:40:32+01:00",
        Kind::LocalTime => "21:40:32",
    }
}

fn unreadable(type_name: &str, example: &str, text: &str) -> Error {
    Error::argument(format!("{text:?} is not a {type_name}: write it like '{example}'"))
}
