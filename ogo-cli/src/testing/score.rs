//! The results of all the tests.

use std::collections::BTreeMap;
use std::io::Write;

use super::result::{Ending, Grade, TestResult};
use crate::error::{Error, Result};
use crate::exit::Exit;
use crate::invariants::Tested;
use crate::invariants::junit::Case;
use crate::render::json;
use crate::render::records::{Format, Records};
use crate::terminal::{self, counted};

pub(crate) struct Score {
    format: Format,
    grades: BTreeMap<Grade, usize>,
    has_run_any: bool,
    records: Vec<serde_json::Value>,
    cases: Vec<Case>,
}

impl Score {
    pub(crate) fn new(format: Format) -> Self {
        Self { format, grades: BTreeMap::new(), has_run_any: false, records: Vec::new(), cases: Vec::new() }
    }

    /// Counts a result, and prints it.
    pub(super) fn add(&mut self, result: TestResult) -> Result<()> {
        *self.grades.entry(result.grade().0).or_default() += 1;
        self.has_run_any |= !matches!(result.ending, Ending::NotRun(_));
        self.cases.push(result.case());
        let out = &mut terminal::stdout();
        match self.format {
            Format::Table => result.write_text(out)?,
            Format::Json => json::line(out, &result.to_json())?,
            Format::Jsonl | Format::Csv => self.records.push(result.to_json()),
        }
        Ok(out.flush()?)
    }

    pub(crate) fn check_any_ran(&self) -> Result<()> {
        let error = Error::usage("no test was run, so nothing was checked");
        self.has_run_any.then_some(()).ok_or(error.help("see which tests `cargo test` runs with the same arguments"))
    }

    /// Prints the score. `unmatched` are the invariants that no binary could match.
    pub(crate) fn conclude(mut self, unmatched: &[Tested]) -> Result<(Exit, Vec<Case>)> {
        let out = &mut terminal::stdout();
        for tested in unmatched {
            match self.format {
                Format::Table => tested.write_text(out)?,
                Format::Json => json::line(out, &tested.record())?,
                Format::Jsonl | Format::Csv => self.records.push(tested.record()),
            }
            out.flush()?;
            tested.complain(&[]);
            self.cases.push(tested.case());
        }
        let (score, records) =
            (self.describe(unmatched.len()), Records::new(&["name", "target", "status", "message"], self.records));
        match self.format {
            Format::Table => writeln!(out, "\n{score}")?,
            Format::Json => {}
            Format::Jsonl => records.write_jsonl(out)?,
            Format::Csv => records.write_csv(out)?,
        }
        out.flush()?;
        let gravest = if unmatched.is_empty() { self.grades.keys().next().copied() } else { Some(Grade::Error) };
        Ok((gravest.map_or(Exit::Success, Grade::exit), self.cases))
    }

    fn describe(&self, unmatched: usize) -> String {
        let count = |grade| self.grades.get(&grade).copied().unwrap_or(0);
        let mut score = format!("{}: {} passed", counted(self.grades.values().sum(), "test"), count(Grade::Held));
        for (grade, fate) in [
            (Grade::Violated, "failed a check"),
            (Grade::Failed, "failed"),
            (Grade::Unsure, "had gaps"),
            (Grade::Error, "could not be checked"),
            (Grade::Skipped, "skipped"),
        ] {
            if count(grade) > 0 {
                score += &format!(", {} {fate}", count(grade));
            }
        }
        if unmatched > 0 {
            score += &format!("; {} matched in no binary", counted(unmatched, "invariant"));
        }
        score
    }
}
