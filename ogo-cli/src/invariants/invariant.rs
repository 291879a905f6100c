//! One statement of a file of invariants, and testing it on a graph.

use std::path::{Path, PathBuf};
use std::time::Instant;

use ogo_query::Statement;

use super::tested::{Status, Tested};
use super::violation::Violation;
use crate::error::{Error, Result};
use crate::session::Session;
use crate::session::runner::{Answer, Runner};
use crate::session::script::{self, Part, Script};
use crate::terminal::shorten;

pub(crate) struct Invariant<'a> {
    part: Part<'a>,
    statement: Result<Statement>,
}

/// Reads files of invariants, none of which may be empty.
pub(crate) fn read_files(files: &[PathBuf]) -> Result<Vec<Script>> {
    let scripts: Vec<Script> = files.iter().map(|file| read(file)).collect::<Result<_>>()?;
    match scripts.iter().find(|script| script.parts().next().is_none()) {
        Some(empty) => Err(empty.no_statement()),
        None => Ok(scripts),
    }
}

fn read(file: &Path) -> Result<Script> {
    Script::read(file).map_err(|error| match file.to_str().is_some_and(script::is_query) {
        true => error.help("this command takes files: pipe the statements in, and name `-`"),
        false => error,
    })
}

impl<'a> Invariant<'a> {
    pub(crate) fn all_in(scripts: &'a [Script]) -> Vec<Self> {
        scripts.iter().flat_map(Script::parts).map(|part| Self { statement: part.parse(), part }).collect()
    }

    pub(crate) fn syntax_error(&self) -> Option<&Error> {
        self.statement.as_ref().err()
    }

    /// The labels that it names.
    pub(crate) fn labels(&self) -> impl Iterator<Item = &str> {
        self.statement.iter().flat_map(Statement::labels)
    }

    /// Runs it. `earlier` is its result on the heaps before this one, if there were any.
    pub(crate) fn test(
        &self,
        session: &mut Session,
        runner: &Runner,
        earlier: Option<&Tested>,
    ) -> (Tested, Result<Answer>) {
        let start = Instant::now();
        let graph = session.graph();
        let count = |label: &str| graph.label_id(label).map_or(0, |id| graph.label_count(id));
        let examined = self.labels().map(|label| (label.to_owned(), count(label))).collect();
        let answer = self.answer(session, runner);
        let status = match &answer {
            Ok(answer) => Violation::find(session, &answer.output).map_or(Status::Held, Status::Violated),
            Err(error) => Status::Failed(error.clone()),
        };
        let is_proved =
            earlier.is_some_and(|earlier| matches!(earlier.status, Status::Held) && earlier.untested.is_empty());
        let untested = match (&status, &self.statement) {
            (Status::Held, Ok(statement)) if !is_proved => runner.untested_conditions(session, &self.part, statement),
            _ => Vec::new(),
        };
        let tested = Tested {
            time: start.elapsed(),
            examined,
            warnings: answer.as_ref().map(|answer| answer.warnings.clone()).unwrap_or_default(),
            untested,
            ..self.with_status(status)
        };
        (tested, answer)
    }

    /// Its result, with nothing examined.
    pub(crate) fn with_status(&self, status: Status) -> Tested {
        let (name, file, line) = (self.name(), self.part.script.name.clone(), self.part.line());
        let (time, examined, warnings, untested) = Default::default();
        Tested { name, file, line, status, time, examined, warnings, untested }
    }

    fn answer(&self, session: &mut Session, runner: &Runner) -> Result<Answer> {
        let answer = runner.run(session, &self.part, self.statement.as_ref().map_err(Error::clone)?)?;
        match answer.output.warnings.iter().position(|warning| warning.never_matches) {
            Some(index) => Err(Error::never_matches(answer.warnings[index].clone())),
            None => Ok(answer),
        }
    }

    /// The comment above it, or else its start.
    pub(crate) fn name(&self) -> String {
        let start = || shorten(&self.part.cut.text.split_whitespace().collect::<Vec<_>>().join(" "), 72).into();
        self.part.cut.comment.map_or_else(start, String::from)
    }
}
