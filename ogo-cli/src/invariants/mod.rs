//! Statements as invariants: running them, and keeping the score.

pub(crate) mod junit;
mod tested;
mod violation;

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::time::Instant;

use self::tested::{Status, Tested, count_faults};
use self::violation::Violation;
use crate::error::{Error, Result};
use crate::exit::Exit;
use crate::render::records::{Format, Records};
use crate::session::Session;
use crate::session::runner::{Answer, Runner};
use crate::session::script::Part;
use crate::session::verdict::{self, GapArgs, Reservation};
use crate::terminal::{self, counted, escape, shorten};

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
            Format::Jsonl | Format::Csv => {}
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

    /// Weighs what ogo could not see, and prints the score or the list of results.
    pub(crate) fn conclude(&mut self, session: &Session, gaps: &GapArgs) -> io::Result<()> {
        let labels: Vec<&str> = self.labels.iter().map(String::as_str).collect();
        let doubts = session.heap().map(|heap| heap.doubts(&labels)).unwrap_or_default();
        self.reservations = gaps.reservations(session, doubts);
        let out = &mut terminal::stdout();
        let records =
            Records::new(&["name", "file", "line", "status", "message"], self.tested.iter().map(Tested::record));
        match self.format {
            Format::Table => writeln!(out, "\n{}", escape(&self.score()))?,
            Format::Json => {}
            Format::Jsonl => records.write_jsonl(out)?,
            Format::Csv => records.write_csv(out)?,
        }
        out.flush()
    }

    fn score(&self) -> String {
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
        score
    }

    pub(crate) fn exit(&self) -> Exit {
        match count_faults(&self.tested) {
            (_, 1..) => Exit::Error,
            (1.., _) => Exit::Found,
            _ => verdict::all_clear(&self.reservations),
        }
    }
}

/// The comment above a statement, or else its start.
fn name(part: &Part<'_>) -> String {
    let start = || shorten(&part.cut.text.split_whitespace().collect::<Vec<_>>().join(" "), 72).into();
    part.cut.comment.map_or_else(start, String::from)
}
