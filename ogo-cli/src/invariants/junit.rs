//! Results as JUnit XML, which CI services display.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::error::{Error, Result};
use crate::exit::Exit;
use crate::render::markup::escape;
use crate::session::verdict::Reservation;
use crate::terminal::{Painter, Tone};

/// The suite of whatever else keeps a run from success.
const OWN_SUITE: &str = "ogo";

pub(crate) struct Case {
    pub(crate) suite: String,
    pub(crate) name: String,
    /// Its line, if the suite is a file.
    pub(crate) line: Option<usize>,
    pub(crate) time: Duration,
    pub(crate) verdict: Verdict,
    pub(crate) notes: Vec<String>,
}

pub(crate) enum Verdict {
    Passed,
    Skipped(String),
    /// Something was found.
    Failure {
        message: String,
        details: String,
    },
    /// It could not be told whether there is something to find.
    Error {
        message: String,
        details: String,
    },
}

impl Verdict {
    pub(crate) fn failure(message: &str, details: String) -> Self {
        Self::Failure { message: message.into(), details }
    }

    pub(crate) fn of_error(error: &Error) -> Self {
        let diagnostic = error.diagnostic();
        let details = diagnostic.render("error", Tone::Bad, Painter::default());
        Self::Error { message: diagnostic.message.clone(), details }
    }
}

impl Case {
    pub(crate) fn new(suite: &str, name: &str, verdict: Verdict) -> Self {
        Self { suite: suite.into(), name: name.into(), line: None, time: Duration::ZERO, verdict, notes: Vec::new() }
    }

    pub(crate) fn of_reservation(reservation: &Reservation) -> Self {
        let name = if reservation.exit == Exit::Unsure { "the whole heap is seen" } else { "the program succeeds" };
        Self::new(OWN_SUITE, name, Verdict::of_error(&Error::source(&reservation.reason)))
    }

    pub(crate) fn of_error(name: &str, error: &Error) -> Self {
        Self::new(OWN_SUITE, name, Verdict::of_error(error))
    }
}

/// The flag of a command that reports to CI.
#[derive(clap::Args)]
pub(crate) struct JunitArgs {
    /// Also write the results as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
}

impl JunitArgs {
    /// The report's file, if it is there already.
    pub(crate) fn existing(&self) -> Option<&Path> {
        self.junit.as_deref().filter(|file| file.exists())
    }

    /// Runs the `work` of a command and writes its cases. After an error that is the only case, so that an earlier run's
    /// file cannot pass for this one's. `inputs` are the files of invariants.
    pub(crate) fn report(
        &self,
        command: &str,
        inputs: &[PathBuf],
        work: impl FnOnce() -> Result<(Exit, Vec<Case>)>,
    ) -> Result<Exit> {
        let Some(file) = &self.junit else { return work().map(|(exit, _)| exit) };
        // In `--junit a.cypher b.cypher` the report's name was forgotten.
        if inputs.contains(file) || file.extension().is_some_and(|ending| ending == "cypher") {
            return Err(Error::file("write", file, "it is a file of invariants").help("write --junit REPORT.xml"));
        }
        let result = work();
        let xml = match &result {
            Ok((_, cases)) => document(command, cases),
            Err(error) => document(command, &[Case::of_error(&format!("ogo {command} runs"), error)]),
        };
        let folder = file.parent().map_or(Ok(()), std::fs::create_dir_all);
        let written = folder.and_then(|()| std::fs::write(file, xml));
        let (exit, _) = result?;
        written.map(|()| exit).map_err(|error| Error::file("write", file, error))
    }
}

fn document(command: &str, cases: &[Case]) -> String {
    let mut xml =
        format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites name=\"ogo {command}\" {}>\n", counts(cases));
    for suite in cases.chunk_by(|a, b| a.suite == b.suite) {
        let (name, time) = (escape(&suite[0].suite), suite.iter().map(|case| case.time.as_secs_f64()).sum::<f64>());
        let _ = writeln!(xml, "  <testsuite name=\"{name}\" {} time=\"{time:.3}\">", counts(suite));
        suite.iter().for_each(|case| write_case(&mut xml, case));
        xml.push_str("  </testsuite>\n");
    }
    xml + "</testsuites>\n"
}

fn counts(cases: &[Case]) -> String {
    let count = |is: fn(&Verdict) -> bool| cases.iter().filter(|case| is(&case.verdict)).count();
    let failures = count(|verdict| matches!(verdict, Verdict::Failure { .. }));
    let errors = count(|verdict| matches!(verdict, Verdict::Error { .. }));
    format!("tests=\"{}\" failures=\"{failures}\" errors=\"{errors}\"", cases.len())
}

fn write_case(xml: &mut String, case: &Case) {
    let (suite, name, time) = (escape(&case.suite), escape(&case.name), case.time.as_secs_f64());
    let place = case.line.map(|line| format!(" file=\"{suite}\" line=\"{line}\"")).unwrap_or_default();
    let _ = write!(xml, "    <testcase name=\"{name}\" classname=\"{suite}\"{place} time=\"{time:.3}\"");
    let lines = |text: &str| text.lines().map(escape).collect::<Vec<_>>().join("\n");
    let fault = |element, message: &str, details: &str| {
        format!("      <{element} message=\"{}\">{}</{element}>\n", escape(message), lines(details))
    };
    let mut content = match &case.verdict {
        Verdict::Passed => String::new(),
        Verdict::Skipped(reason) => fault("skipped", reason, ""),
        Verdict::Failure { message, details } => fault("failure", message, details),
        Verdict::Error { message, details } => fault("error", message, details),
    };
    if !case.notes.is_empty() {
        let _ = writeln!(content, "      <system-out>{}</system-out>", lines(&case.notes.join("\n")));
    }
    let _ = if content.is_empty() { writeln!(xml, "/>") } else { writeln!(xml, ">\n{content}    </testcase>") };
}
