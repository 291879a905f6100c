//! What the openCypher TCK leaves out of dates and times.

use crate::{Database, Result, Temporal};

fn text_of(expression: &str) -> Result<String> {
    Database::new().query(&format!("RETURN toString({expression})"), [])?.one()
}

fn assert_all(cases: &[(&str, &str)]) {
    for (expression, expected) in cases {
        assert_eq!(text_of(expression).unwrap(), *expected, "{expression}");
    }
}

#[test]
fn a_day_is_a_step_of_the_calendar_and_hours_are_elapsed_time() {
    assert_all(&[
        ("datetime('2017-10-28T12:00[Europe/Oslo]') + duration('P1D')", "2017-10-29T12:00+01:00[Europe/Oslo]"),
        ("datetime('2017-10-28T12:00[Europe/Oslo]') + duration('PT24H')", "2017-10-29T11:00+01:00[Europe/Oslo]"),
        ("datetime('2017-03-26T02:30[Europe/Oslo]')", "2017-03-26T03:30+02:00[Europe/Oslo]"),
        ("datetime('2017-10-29T02:30+01:00[Europe/Oslo]') + duration('PT1M')", "2017-10-29T02:31+01:00[Europe/Oslo]"),
        ("date('2020-01-31') + duration('P1M')", "2020-02-29"),
        ("time('23:30+01:00') + duration('P3DT1H')", "00:30+01:00"),
    ]);
}

#[test]
fn far_years_keep_their_leap_days_and_summer_time() {
    assert_all(&[
        ("date('+400000000-02-28') + duration('P1D')", "+400000000-02-29"),
        ("date('0000-01-01') - duration('P1D')", "-0001-12-31"),
        ("datetime('+999999999-07-01T12:00[Europe/Oslo]')", "+999999999-07-01T12:00+02:00[Europe/Oslo]"),
    ]);
}

#[test]
fn epoch_counts_go_both_ways() {
    assert_all(&[
        ("datetime.fromepoch(86461, 5)", "1970-01-02T00:01:01.000000005Z"),
        ("datetime.fromepochmillis(-1)", "1969-12-31T23:59:59.999Z"),
        ("datetime({epochMillis: 1500, timezone: '+02:00'})", "1970-01-01T02:00:01.500+02:00"),
        ("datetime({epochSeconds: 1, nanosecond: 7})", "1970-01-01T00:00:01.000000007Z"),
        ("datetime().epochMillis = timestamp()", "true"),
    ]);
}

#[test]
fn fractions_of_durations_are_exact() {
    assert_all(&[
        ("duration({hours: 0.1})", "PT6M"),
        ("duration('P3M') / 3", "P1M"),
        ("duration('-P1DT0,5S')", "P-1DT-0.5S"),
        ("duration({nanoseconds: 9007199254740993}).nanoseconds", "9007199254740993"),
    ]);
    let longest = Temporal::from(std::time::Duration::MAX);
    assert_eq!(longest.field("seconds").unwrap(), u64::MAX.into());
}

#[test]
fn what_names_no_moment_is_refused_with_the_cause() {
    for (expression, cause) in [
        ("date('2021-02-29')", "`day` must be from 1 to 28"),
        ("date('01/02/2021')", "write it like '2015-07-21'"),
        ("date({year: 2021, day: 3})", "`day` cannot be given without `month`"),
        ("date({year: 2021, month: 3, week: 1})", "not both"),
        ("date({year: 2021, hour: 3})", "`hour` cannot be set"),
        ("datetime('2021-07-01T12:00+01:00[Europe/Oslo]')", "disagree"),
        ("datetime({year: 2021, timezone: 'Mars/Tharsis'})", "unknown time zone"),
        ("date('+999999999-12-31') + duration('P1D')", "out of range"),
        ("duration({days: 1e300})", "out of range"),
        ("duration('P1D') / 0", "zero"),
        ("date.truncate('hour', datetime())", "cannot be truncated"),
        ("date().hour", "no component"),
    ] {
        let message = text_of(expression).unwrap_err().to_string();
        assert!(message.contains(cause), "{expression}: {message}");
    }
}
