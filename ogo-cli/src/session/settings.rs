//! The flags that apply to each statement: its parameters and limits.

use std::time::Duration;

use ogo_query::internal::Budget;
use ogo_query::{Map, Options, Value};

use crate::error::{Error, Result};
use crate::terminal::interrupt::INTERRUPTED;

#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Statements")]
pub(crate) struct Settings {
    /// Give `$NAME` a value in every statement: a Cypher literal, such as 3, "'text'" or [1,2]
    #[arg(long = "param", value_name = "NAME=LITERAL", value_parser = parse_parameter)]
    pub(crate) parameters: Vec<Parameter>,

    /// Stop a statement that runs for longer
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    timeout: Option<Duration>,

    /// Stop a statement whose rows and values grow past this, such as 512M or 4G [default: a third of the free memory]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    memory_limit: Option<usize>,
}

impl Settings {
    pub(crate) fn options<'a>(&self, parameters: &'a Map) -> Options<'a> {
        let mut options = Options::default();
        options.parameters = Some(parameters);
        options.timeout = self.timeout;
        options.memory_limit = self.memory_limit;
        options.cancel = Some(&INTERRUPTED);
        options
    }

    /// The limits of a statement that starts now.
    pub(crate) fn budget(&self) -> Budget<'static> {
        Budget::new(self.timeout, self.memory_limit, Some(&INTERRUPTED))
    }
}

/// A parameter as it was written.
#[derive(Clone, Debug)]
pub(crate) struct Parameter {
    pub(crate) name: String,
    pub(crate) text: String,
}

impl Parameter {
    pub(crate) fn literal(&self) -> Result<Value> {
        let Self { name, text } = self;
        ogo_query::internal::parse_literal(text).map_err(|cause| {
            let error = Error::usage(format!("the value of the parameter `{name}` is not a Cypher literal: {cause}"));
            error.help(match text.strip_prefix('-').unwrap_or(text).parse::<u128>() {
                Ok(_) => format!("write --param \"{name}=ogo.int('{text}')\""),
                Err(_) => format!("text needs quotes that reach ogo: --param \"{name}='{text}'\""),
            })
        })
    }
}

pub(crate) fn parse_parameter(text: &str) -> Result<Parameter, &'static str> {
    let (name, text) = text.split_once('=').ok_or("write NAME=LITERAL, as in limit=10")?;
    match name.trim().trim_start_matches('$').trim_matches('`') {
        "" => Err("the name before `=` is missing"),
        name => Ok(Parameter { name: name.into(), text: text.trim().into() }),
    }
}

fn parse_seconds(text: &str) -> Result<Duration, &'static str> {
    /// Longer than any run, and short enough to add to a clock.
    const CENTURY: f64 = 3.2e9;
    let seconds = text.trim().trim_end_matches('s').parse().ok().filter(|seconds: &f64| *seconds > 0.0);
    seconds.map(|seconds| Duration::from_secs_f64(seconds.min(CENTURY))).ok_or("give a number of seconds above 0")
}

fn parse_size(text: &str) -> Result<usize, &'static str> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let unit = unit.trim().to_ascii_lowercase();
    let prefix = unit.strip_suffix("ib").or(unit.strip_suffix('b')).unwrap_or(&unit);
    let power = ["", "k", "m", "g", "t"].iter().position(|known| *known == prefix);
    let bytes = power.zip(number.trim().parse::<f64>().ok()).map(|(power, number)| number * 1024f64.powi(power as i32));
    bytes.filter(|bytes| *bytes >= 1.0).map(|bytes| bytes as usize).ok_or("give a size such as 512M or 4G")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_read_as_people_write_them() {
        for text in ["1572864", "1.5M", "1.5 MiB", "1536kb"] {
            assert_eq!(parse_size(text), Ok(3 << 19), "{text}");
        }
        for text in ["", "0", "-1G", "1X", "NaN", "1,5G"] {
            assert!(parse_size(text).is_err(), "{text}");
        }
    }

    #[test]
    fn a_timeout_is_a_positive_number_of_any_size() {
        assert_eq!(parse_seconds("0.25"), Ok(Duration::from_millis(250)));
        assert!(parse_seconds("1e300").is_ok());
        assert!(["0", "-1", "nan", "soon"].iter().all(|text| parse_seconds(text).is_err()));
    }
}
