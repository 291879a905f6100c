//! `ogo watch`.

use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use clap::builder::RangedU64ValueParser;
use ogo_agent::internal::Detail;

use super::Run;
use super::flags::{PathArgs, SummaryArgs};
use crate::error::{Error, Result};
use crate::exit::Exit;
use crate::session::Session;
use crate::session::context::Context;
use crate::session::source::{Bounds, SourceArgs};
use crate::summary::findings::Findings;
use crate::summary::history::History;
use crate::summary::watch;
use crate::terminal::interrupt::{self, INTERRUPTED};
use crate::terminal::{self, Diagnostic, counted, size};

/// How soon a wait notices Ctrl-C.
const NAP: Duration = Duration::from_millis(50);

/// Capture a running process several times, and rank the owners that grew in every interval
///
/// Each capture pauses the process briefly. Ctrl-C ends the watch early, and shows what it has found so far.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Watch {
    /// The process to watch
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=i32::MAX.into()))]
    pid: u32,

    /// The time from one capture to the next, such as 500ms, 30s, 5m or 1h
    #[arg(long, value_name = "TIME", default_value = "30s", value_parser = parse_interval)]
    every: Duration,

    /// How many captures to make
    #[arg(long, value_name = "N", default_value_t = 5, value_parser = RangedU64ValueParser::<usize>::new().range(2..))]
    count: usize,

    #[command(flatten)]
    paths: PathArgs,

    #[command(flatten)]
    output: SummaryArgs,

    #[command(flatten)]
    bounds: Bounds,
}

const EXAMPLES: &str = "\
Examples:
  ogo watch --pid 4242
  ogo watch --pid 4242 --every 10m --count 7 --format json";

impl Run for Watch {
    fn run(&self, _: &mut Context) -> Result<Exit> {
        let source = SourceArgs::process(self.pid, self.bounds.clone());
        let mut watch = watch::Watch {
            history: History::default(),
            findings: Findings::default(),
            spelling: self.paths.spelling(),
        };
        let (mut warnings, mut first, mut due) = (Vec::new(), None, Instant::now());
        interrupt::catch();
        while watch.history.len() < self.count && sleep_until(due) {
            let started = Instant::now();
            let session = match Session::open(&source, None) {
                Ok(session) => session,
                Err(error) if watch.history.len() < 2 => return Err(error),
                Err(error) => {
                    warnings.push(format!("the watch ended early: {}", error.diagnostic().message));
                    break;
                }
            };
            let heap = session.heap()?;
            let copied = Instant::now().checked_sub(heap.stats().walk).unwrap_or(started);
            let usage = heap.usage(Detail::Patterns);
            watch.history.add(
                copied.saturating_duration_since(*first.get_or_insert(copied)),
                &usage,
                heap.resident().cloned(),
            );
            watch.findings = Findings::of(heap, &usage, source.flags());
            let partial = heap.is_bounded().then(|| "only a part of the heap was watched".to_owned());
            let new: Vec<_> =
                heap.warnings().iter().chain(&partial).filter(|it| !warnings.contains(*it)).cloned().collect();
            warnings.extend(new);
            terminal::say(format!(
                "capture {} of {}: {} in values",
                watch.history.len(),
                self.count,
                size(usage.owners[0].retained)
            ));
            // A capture that takes longer than the interval must still leave the process time to run.
            due = (started + self.every).max(Instant::now() + self.every / 2);
        }
        if watch.history.len() < 2 {
            let message = format!("the watch was interrupted after {}", counted(watch.history.len(), "capture"));
            return Err(Error::usage(message).help("it takes two to compare; --every sets the time between them"));
        }
        warnings.iter().for_each(|warning| Diagnostic::new(warning).warn());
        self.output.print(&watch, &warnings)?;
        Ok(Exit::Success)
    }

    fn is_json(&self) -> bool {
        self.output.is_json()
    }
}

/// False if Ctrl-C was pressed.
fn sleep_until(due: Instant) -> bool {
    while !INTERRUPTED.load(Ordering::Relaxed) {
        let Some(rest) = due.checked_duration_since(Instant::now()) else { return true };
        std::thread::sleep(rest.min(NAP));
    }
    false
}

fn parse_interval(text: &str) -> Result<Duration, &'static str> {
    /// Longer than any watch, and short enough to add to a clock.
    const YEAR: f64 = 365.0 * 86_400.0;
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let units = [("ms", 0.001), ("", 1.0), ("s", 1.0), ("m", 60.0), ("min", 60.0), ("h", 3600.0), ("d", 86_400.0)];
    let unit = units.iter().find(|(name, _)| *name == unit.trim());
    let seconds = unit.zip(number.trim().parse::<f64>().ok()).map(|((_, seconds), number)| number * seconds);
    let seconds = seconds.filter(|&seconds| seconds > 0.0 && seconds <= YEAR);
    seconds.map(Duration::from_secs_f64).ok_or("give a time above 0, such as 500ms, 30s, 5m or 1h")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_interval_is_a_positive_time() {
        for text in ["90", "90s", "1.5m", "90000 ms", "0.025h"] {
            assert_eq!(parse_interval(text), Ok(Duration::from_secs(90)), "{text}");
        }
        assert!(["", "0s", "-1", "1x", "inf", "1e300", "s", "999d"].iter().all(|text| parse_interval(text).is_err()));
    }
}
