//! Statements as invariants: running them, and keeping the score.

pub(crate) mod junit;
mod violation;

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::time::{Duration, Instant};

use serde_json::json;

use self::violation::Violation;
use crate::error::{Error, Result};
use crate::exit::Exit;
use crate::render::json;
use crate::runner::{Answer, Runner};
use crate::script::Part;
use crate::session::Session;
use crate::terminal::{self, Painter, Tone, counted, escape, shorten};
use crate::verdict::{self, GapArgs, Reservation};

/// How to print the results of invariants.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Format {
    /// A line for each invariant, and the first rows of each violation
    #[default]
    Table,
    /// A line for each invariant: that of `ogo query`, with its name, file, line and status
    Json,
}

enum Status {
    Held,
    Violated(Violation),
    Failed(Error),
}

/// An invariant that has run.
struct Tested {
    name: String,
    file: String,
    line: usize,
    status: Status,
    time: Duration,
}

/// The results of a run of `ogo check`.
pub(crate) struct Report {
    format: Format,
    tested: Vec<Tested>,
    /// The labels that the statements name.
    labels: BTreeSet<String>,
    reservations: Vec<Reservation>,
}

impl Report {
    pub(crate) fn new(format: Format) -> Self {
        Self { format, tested: Vec::new(), labels: BTreeSet::new(), reservations: Vec::new() }
    }

    /// Runs one invariant, and prints its result.
    pub(crate) fn test(&mut self, session: &mut Session, runner: &Runner, part: &Part<'_>) -> io::Result<()> {
        let start = Instant::now();
        let answer = self.answer(session, runner, part);
        let status = match &answer {
            Ok(answer) => Violation::find(session, &answer.output).map_or(Status::Held, Status::Violated),
            Err(error) => Status::Failed(error.clone()),
        };
        let (file, line) = (part.script.name.clone(), part.line());
        let tested = Tested { name: name(part), file, line, status, time: start.elapsed() };
        let out = &mut terminal::stdout();
        match self.format {
            Format::Table => tested.write_text(out)?,
            Format::Json => tested.write_json(out, session, answer.as_ref())?,
        }
        out.flush()?;
        match answer {
            Ok(answer) => answer.warnings.iter().for_each(|warning| warning.warn()),
            Err(error) => error.report(),
        }
        self.tested.push(tested);
        Ok(())
    }

    fn answer(&mut self, session: &mut Session, runner: &Runner, part: &Part<'_>) -> Result<Answer> {
        let statement = part.parse()?;
        self.labels.extend(statement.labels().map(String::from));
        let answer = runner.run(session, part, &statement)?;
        match answer.output.warnings.iter().position(|warning| warning.never_matches) {
            Some(index) => Err(Error::never_matches(answer.warnings[index].clone())),
            None => Ok(answer),
        }
    }

    /// Weighs what ogo could not see, and prints the score.
    pub(crate) fn conclude(&mut self, session: &Session, gaps: &GapArgs) -> io::Result<()> {
        let labels: Vec<&str> = self.labels.iter().map(String::as_str).collect();
        let doubts = session.heap().map(|heap| heap.doubts(&labels)).unwrap_or_default();
        self.reservations = gaps.reservations(session, doubts);
        let (violated, failed) = count_faults(&self.tested);
        let mut score =
            format!("{}: {} held", counted(self.tested.len(), "invariant"), self.tested.len() - violated - failed);
        for (count, fate) in [(violated, "violated"), (failed, "could not be tested")] {
            if count > 0 {
                score += &format!(", {count} {fate}");
            }
        }
        match self.reservations.first() {
            Some(Reservation { exit: Exit::Unsure, .. }) => score += "; the heap has gaps",
            Some(Reservation { reason, .. }) => score += &format!("; {reason}"),
            None => {}
        }
        if self.format == Format::Table { terminal::print(format!("\n{score}\n")) } else { Ok(()) }
    }

    pub(crate) fn exit(&self) -> Exit {
        match count_faults(&self.tested) {
            (_, 1..) => Exit::Error,
            (1.., _) => Exit::Found,
            _ => verdict::all_clear(&self.reservations),
        }
    }
}

/// How many were violated, and how many failed to run.
fn count_faults(tested: &[Tested]) -> (usize, usize) {
    let count = |is: fn(&Status) -> bool| tested.iter().filter(|tested| is(&tested.status)).count();
    (count(|status| matches!(status, Status::Violated(_))), count(|status| matches!(status, Status::Failed(_))))
}

/// The comment above a statement, or else its start.
fn name(part: &Part<'_>) -> String {
    let start = || shorten(&part.cut.text.split_whitespace().collect::<Vec<_>>().join(" "), 72).into();
    part.cut.comment.map_or_else(start, String::from)
}

impl Tested {
    fn write_text(&self, out: &mut impl Write) -> io::Result<()> {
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

    fn write_json(&self, out: &mut impl Write, session: &Session, answer: Result<&Answer, &Error>) -> io::Result<()> {
        let status = match self.status {
            Status::Held => "held",
            Status::Violated(_) => "violated",
            Status::Failed(_) => "error",
        };
        let heading = json!({"name": self.name, "file": self.file, "line": self.line, "status": status});
        match answer {
            Ok(answer) => json::line(out, &Merged { heading, rest: json::answer(session, answer) }),
            Err(error) => json::line(out, &Merged { heading, rest: error.to_json() }),
        }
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
