//! The result of one invariant, and how it is printed.

use std::io::{self, Write};
use std::time::Duration;

use serde_json::json;

use super::junit::{Case, Verdict};
use super::violation::Violation;
use crate::error::Error;
use crate::terminal::{self, Diagnostic, Painter, Tone, escape, number};

#[derive(Clone)]
pub(crate) enum Status {
    Held,
    Violated(Violation),
    Failed(Error),
}

/// An invariant that has run, on one heap or on several.
#[derive(Clone)]
pub(crate) struct Tested {
    pub(crate) name: String,
    pub(crate) file: String,
    pub(crate) line: usize,
    pub(crate) status: Status,
    pub(crate) time: Duration,
    /// How many nodes each of its labels had.
    pub(crate) examined: Vec<(String, usize)>,
    pub(crate) warnings: Vec<Diagnostic>,
    /// A warning for each of its conditions that had nothing to test.
    pub(crate) untested: Vec<Diagnostic>,
}

/// How many were violated, and how many failed to run.
pub(super) fn count_faults(tested: &[Tested]) -> (usize, usize) {
    let count = |is: fn(&Status) -> bool| tested.iter().filter(|tested| is(&tested.status)).count();
    (count(|status| matches!(status, Status::Violated(_))), count(|status| matches!(status, Status::Failed(_))))
}

impl Tested {
    /// Takes in that the invariant held on earlier heaps. If it holds here too, it has examined the most that any had,
    /// and a condition is untested only if it never had anything to test.
    pub(crate) fn after(mut self, earlier: &Self) -> Self {
        self.time += earlier.time;
        if matches!((&self.status, &earlier.status), (Status::Held, Status::Held)) {
            for ((_, count), (_, before)) in self.examined.iter_mut().zip(&earlier.examined) {
                *count = (*count).max(*before);
            }
            self.untested.retain(|now| earlier.untested.iter().any(|before| before.place == now.place));
            if !earlier.warnings.is_empty() {
                self.warnings.clone_from(&earlier.warnings);
            }
        }
        self
    }

    /// `2 User, 0 Order`.
    pub(crate) fn census(&self) -> String {
        let counts = self.examined.iter().map(|(label, count)| format!("{} {label}", number(*count as u64)));
        counts.collect::<Vec<_>>().join(", ")
    }

    /// Its name, where it is written if it did not hold, and what it examined.
    pub(crate) fn title(&self) -> String {
        let place = match self.status {
            Status::Held => String::new(),
            _ => format!(" ({}:{})", self.file, self.line),
        };
        match self.status {
            Status::Held | Status::Violated(_) if !self.examined.is_empty() => {
                format!("{}{place} [examined {}]", self.name, self.census())
            }
            _ => format!("{}{place}", self.name),
        }
    }

    pub(crate) fn write_text(&self, out: &mut impl Write) -> io::Result<()> {
        let (painter, title) = (Painter::stdout(), self.title());
        let title = escape(&title);
        match &self.status {
            Status::Held => writeln!(out, "{}      {title}", painter.paint(Tone::Good, "ok")),
            Status::Failed(_) => writeln!(out, "{}   {title}", painter.paint(Tone::Bad, "ERROR")),
            Status::Violated(violation) => {
                writeln!(out, "{}  {title}", painter.paint(Tone::Bad, "FAILED"))?;
                let indent = " ".repeat(8);
                let text = violation.describe(terminal::width().map(|width| width.saturating_sub(indent.len())));
                text.lines().try_for_each(|line| writeln!(out, "{indent}{line}"))
            }
        }
    }

    /// Prints its error or its warnings. Those among `doubts` are printed at the end.
    pub(crate) fn complain(&self, doubts: &[String]) {
        if let Status::Failed(error) = &self.status {
            error.report();
        }
        let warnings = self.warnings.iter().filter(|warning| !doubts.contains(&warning.message));
        warnings.chain(&self.untested).for_each(Diagnostic::warn);
    }

    /// Its entry in `--format jsonl` and `--format csv`.
    pub(crate) fn record(&self) -> serde_json::Value {
        let mut record = self.heading();
        record["message"] = match &self.status {
            Status::Held => json!(null),
            Status::Violated(violation) => json!(violation.summary),
            Status::Failed(error) => json!(error.diagnostic().message),
        };
        record
    }

    /// The members that its line of JSON has besides those of `ogo query`.
    pub(super) fn heading(&self) -> serde_json::Value {
        let status = match self.status {
            Status::Held => "held",
            Status::Violated(_) => "violated",
            Status::Failed(_) => "error",
        };
        let examined =
            serde_json::Map::from_iter(self.examined.iter().map(|(label, count)| (label.clone(), json!(count))));
        json!({"name": self.name, "file": self.file, "line": self.line, "status": status, "examined": examined})
    }

    pub(crate) fn case(&self) -> Case {
        let verdict = match &self.status {
            Status::Held => Verdict::Passed,
            Status::Violated(violation) => Verdict::failure(&violation.summary, violation.describe(None)),
            Status::Failed(error) => Verdict::of_error(error),
        };
        let examined = (!self.examined.is_empty()).then(|| format!("examined {}", self.census()));
        let warnings =
            self.warnings.iter().chain(&self.untested).map(|warning| format!("warning: {}", warning.message));
        let notes = examined.into_iter().chain(warnings).collect();
        Case { line: Some(self.line), time: self.time, notes, ..Case::new(&self.file, &self.name, verdict) }
    }
}
