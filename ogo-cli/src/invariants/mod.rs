//! Statements as invariants: running them, and keeping the score.

mod invariant;
pub(crate) mod junit;
mod leaks;
mod tested;
mod violation;

use std::io::{self, Write};
use std::ops::ControlFlow;

use serde::Serialize;

pub(crate) use self::invariant::{Invariant, read_files};
use self::junit::{Case, Verdict};
pub(crate) use self::leaks::LeakCheck;
use self::tested::count_faults;
pub(crate) use self::tested::{Status, Tested};
use crate::error::Result;
use crate::exit::Exit;
use crate::render::json;
use crate::render::records::{Format, Records};
use crate::session::arrivals::{self, Course};
use crate::session::runner::Runner;
use crate::session::source::SourceArgs;
use crate::session::verdict::{self, GapArgs, Reservation};
use crate::session::{self, Session};
use crate::terminal::{self, counted, escape};

/// What `ogo check` is to test, and how.
pub(crate) struct Checker<'a> {
    pub(crate) invariants: &'a [Invariant<'a>],
    pub(crate) runner: &'a Runner,
    pub(crate) gaps: &'a GapArgs,
    pub(crate) format: Format,
}

/// The results of a run of `ogo check`.
pub(crate) struct Report {
    tested: Vec<Tested>,
    reservations: Vec<Reservation>,
    /// Under `--hit all`.
    course: Option<Course>,
}

impl Checker<'_> {
    /// Tests each invariant on one heap, and prints its result at once.
    pub(crate) fn check(&self, session: &mut Session) -> Result<Report> {
        let doubts = doubts(session, self.invariants, self.gaps);
        let mut all = Vec::new();
        for invariant in self.invariants {
            let (tested, answer) = invariant.test(session, self.runner, None);
            match answer {
                Ok(mut answer) => {
                    answer.warnings.extend(tested.untested.iter().cloned());
                    self.print(&tested, tested.heading(), json::answer(session, &answer))?
                }
                Err(error) => self.print(&tested, tested.heading(), error.to_json())?,
            }
            tested.complain(&doubts);
            all.push(tested);
        }
        self.conclude(Report { tested: all, reservations: self.gaps.weigh(session.failure(), doubts), course: None })
    }

    /// Tests them at each arrival until one does not hold, and then prints the results.
    pub(crate) fn check_each_arrival(&self, source: &SourceArgs) -> Result<Report> {
        let (mut all, mut lines, mut first_doubts) = (Vec::<Tested>::new(), Vec::new(), Vec::new());
        let course = arrivals::visit_each(source, |mut session| {
            if first_doubts.is_empty() {
                first_doubts = doubts(&session, self.invariants, self.gaps);
            }
            let earlier = std::mem::take(&mut all);
            lines.clear();
            for (index, invariant) in self.invariants.iter().enumerate() {
                let (tested, answer) = invariant.test(&mut session, self.runner, earlier.get(index));
                let tested = earlier.get(index).into_iter().fold(tested, Tested::after);
                lines.push(match answer {
                    _ if self.format != Format::Json => serde_json::Value::Null,
                    Ok(mut answer) => {
                        answer.warnings = [&tested.warnings[..], &tested.untested].concat();
                        serde_json::json!(json::answer(&session, &answer))
                    }
                    Err(error) => error.to_json(),
                });
                all.push(tested);
            }
            Ok(if count_faults(&all) == (0, 0) { ControlFlow::Continue(()) } else { ControlFlow::Break(()) })
        })?;
        for (tested, line) in all.iter().zip(lines) {
            let mut heading = tested.heading();
            course.annotate(&mut heading, !matches!(tested.status, Status::Held));
            self.print(tested, heading, line)?;
            tested.complain(&first_doubts);
        }
        let reservations = self.gaps.weigh(session::failure(course.outcome), first_doubts);
        self.conclude(Report { tested: all, reservations, course: Some(course) })
    }

    /// `heading` and `rest` make up its line of JSON.
    fn print(&self, tested: &Tested, heading: serde_json::Value, rest: impl Serialize) -> io::Result<()> {
        let out = &mut terminal::stdout();
        match self.format {
            Format::Table => tested.write_text(out)?,
            Format::Json => json::line(out, &Merged { heading, rest })?,
            Format::Jsonl | Format::Csv => {}
        }
        out.flush()
    }

    /// Prints the score or the list of results.
    fn conclude(&self, report: Report) -> Result<Report> {
        let out = &mut terminal::stdout();
        let record = |tested: &Tested| {
            let mut record = tested.record();
            if let Some(message) = record["message"].as_str() {
                record["message"] = report.located(message).into();
            }
            record
        };
        let records = Records::new(&["name", "file", "line", "status", "message"], report.tested.iter().map(record));
        match self.format {
            Format::Table => writeln!(out, "\n{}", escape(&report.score()))?,
            Format::Json => {}
            Format::Jsonl => records.write_jsonl(out)?,
            Format::Csv => records.write_csv(out)?,
        }
        out.flush()?;
        Ok(report)
    }
}

/// Why ogo cannot vouch for what these invariants say of a heap.
pub(crate) fn doubts<'a>(
    session: &Session,
    invariants: impl IntoIterator<Item = &'a Invariant<'a>>,
    gaps: &GapArgs,
) -> Vec<String> {
    let labels: std::collections::BTreeSet<_> = invariants.into_iter().flat_map(Invariant::labels).collect();
    let doubts = session.heap().map(|heap| heap.doubts(&Vec::from_iter(labels))).unwrap_or_default();
    doubts.into_iter().chain(gaps.shortfall(session)).collect()
}

impl Report {
    /// Adds to a message at which arrival it applies.
    fn located(&self, message: &str) -> String {
        self.course.as_ref().map_or_else(|| message.into(), |course| format!("{message} {}", course.describe()))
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
        score = self.located(&score);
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

    /// A case for each invariant, and for whatever else kept the run from success.
    pub(crate) fn cases(&self) -> Vec<Case> {
        let mut cases: Vec<_> = self.tested.iter().map(Tested::case).collect();
        for case in &mut cases {
            if let Verdict::Failure { message, .. } | Verdict::Error { message, .. } = &mut case.verdict {
                *message = self.located(message);
            }
        }
        cases.extend(self.reservations.iter().map(Case::of_reservation));
        cases
    }
}

/// One object with the members of two.
#[derive(Serialize)]
struct Merged<T> {
    #[serde(flatten)]
    heading: serde_json::Value,
    #[serde(flatten)]
    rest: T,
}
