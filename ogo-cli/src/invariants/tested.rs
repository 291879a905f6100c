//! The result of one invariant, and how it is printed.

use std::io::{self, Write};
use std::time::Duration;

use serde_json::json;

use super::violation::Violation;
use crate::error::{Error, Result};
use crate::render::json;
use crate::session::Session;
use crate::session::runner::Answer;
use crate::terminal::{self, Painter, Tone, escape};

pub(super) enum Status {
    Held,
    Violated(Violation),
    Failed(Error),
}

/// An invariant that has run.
pub(super) struct Tested {
    pub(super) name: String,
    pub(super) file: String,
    pub(super) line: usize,
    pub(super) status: Status,
    pub(super) time: Duration,
}

/// How many were violated, and how many failed to run.
pub(super) fn count_faults(tested: &[Tested]) -> (usize, usize) {
    let count = |is: fn(&Status) -> bool| tested.iter().filter(|tested| is(&tested.status)).count();
    (count(|status| matches!(status, Status::Violated(_))), count(|status| matches!(status, Status::Failed(_))))
}

impl Tested {
    pub(super) fn write_text(&self, out: &mut impl Write) -> io::Result<()> {
        let (painter, name) = (Painter::stdout(), escape(&self.name));
        let place = format!("({}:{})", escape(&self.file), self.line);
        match &self.status {
            Status::Held => writeln!(out, "{}      {name}", painter.paint(Tone::Good, "ok")),
            Status::Failed(_) => writeln!(out, "{}   {name} {place}", painter.paint(Tone::Bad, "ERROR")),
            Status::Violated(violation) => {
                writeln!(out, "{}  {name} {place}", painter.paint(Tone::Bad, "FAILED"))?;
                let indent = " ".repeat(8);
                let text = violation.describe(terminal::width().map(|width| width.saturating_sub(indent.len())));
                text.lines().try_for_each(|line| writeln!(out, "{indent}{line}"))
            }
        }
    }

    pub(super) fn write_json(
        &self,
        out: &mut impl Write,
        session: &Session,
        answer: Result<&Answer, &Error>,
    ) -> io::Result<()> {
        let heading = self.heading();
        match answer {
            Ok(answer) => json::line(out, &Merged { heading, rest: json::answer(session, answer) }),
            Err(error) => json::line(out, &Merged { heading, rest: error.to_json() }),
        }
    }

    /// Its entry in `--format jsonl` and `--format csv`.
    pub(super) fn record(&self) -> serde_json::Value {
        let mut record = self.heading();
        record["message"] = match &self.status {
            Status::Held => json!(null),
            Status::Violated(violation) => json!(violation.summary),
            Status::Failed(error) => json!(error.diagnostic().message),
        };
        record
    }

    fn heading(&self) -> serde_json::Value {
        let status = match self.status {
            Status::Held => "held",
            Status::Violated(_) => "violated",
            Status::Failed(_) => "error",
        };
        json!({"name": self.name, "file": self.file, "line": self.line, "status": status})
    }
}

/// One object with the members of two.
#[derive(serde::Serialize)]
struct Merged<T> {
    #[serde(flatten)]
    heading: serde_json::Value,
    #[serde(flatten)]
    rest: T,
}
