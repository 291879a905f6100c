//! `--hit all`: a session for each arrival of a launched program at its place.

use std::ops::ControlFlow;

use ogo_agent::Outcome;
use ogo_agent::internal::{Arrival, Arrivals};
use serde_json::json;

use super::Session;
use super::source::SourceArgs;
use crate::error::{Error, Result};
use crate::terminal::{Diagnostic, Progress, counted};

/// How far a program was followed.
pub(crate) struct Course {
    /// The last arrival that was visited.
    pub(crate) last: Arrival,
    /// Whether the visitor stopped there.
    pub(crate) is_cut_short: bool,
    pub(crate) outcome: Option<Outcome>,
}

/// Shows `visit` the heap at each arrival, until it breaks or the program ends.
pub(crate) fn visit_each(
    args: &SourceArgs,
    mut visit: impl FnMut(Session) -> Result<ControlFlow<()>>,
) -> Result<Course> {
    let mut arrivals = Arrivals::start(&args.launch()?, &args.bounds.options_for_capture())?;
    let (mut last, mut is_cut_short, mut warned) = (None, false, Vec::new());
    while !is_cut_short && let Some((arrival, heap)) = Progress::during("reading the heap", || arrivals.next_heap())? {
        for warning in heap.warnings() {
            if !warned.contains(warning) {
                Diagnostic::new(warning).warn();
                warned.push(warning.clone());
            }
        }
        is_cut_short = visit(Session::of(heap))?.is_break();
        last = Some(arrival);
    }
    let last = last.ok_or_else(|| Error::source("the place was never reached"))?;
    let course = Course { last, is_cut_short, outcome: arrivals.finish() };
    super::failure(course.outcome).iter().for_each(|failure| Diagnostic::new(failure).warn());
    Ok(course)
}

impl Course {
    /// `at arrival 2, in thread 'main' (4242)`, or `over 3 arrivals`.
    pub(crate) fn describe(&self) -> String {
        let Arrival { number, thread_id, thread_name } = &self.last;
        match thread_name {
            _ if !self.is_cut_short => format!("over {}", counted(*number as usize, "arrival")),
            Some(name) => format!("at arrival {number}, in thread '{name}' ({thread_id})"),
            None => format!("at arrival {number}, in thread {thread_id}"),
        }
    }

    /// Adds its members to a line of JSON. `is_there` says whether the line is about the arrival that ended the course.
    pub(crate) fn annotate(&self, line: &mut serde_json::Value, is_there: bool) {
        line["arrivals"] = self.last.number.into();
        if is_there && self.is_cut_short {
            line["arrival"] = self.last.number.into();
            line["thread"] = json!({"id": self.last.thread_id, "name": self.last.thread_name});
        }
    }
}
