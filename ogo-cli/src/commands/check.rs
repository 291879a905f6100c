//! `ogo check`.

use std::path::{Path, PathBuf};

use super::Run;
use crate::error::{Error, Result};
use crate::exit::Exit;
use crate::invariants::{Report, junit};
use crate::render::records::Format;
use crate::session::context::Context;
use crate::session::runner::Runner;
use crate::session::script::{self, Script};
use crate::session::settings::Settings;
use crate::session::source::{HOW_TO_NAME_A_HEAP, SourceArgs};
use crate::session::verdict::GapArgs;
use crate::terminal::Diagnostic;

/// Test the invariants in files of Cypher statements
///
/// Each statement is named by the first `//` comment line above it. One whose only column is `ok` holds when it
/// returns at least one row and every row is true. Any other lists violations, and holds when it returns no rows.
#[derive(clap::Args)]
pub(super) struct Check {
    /// Files of invariants; `-` is the standard input
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,

    /// How to print the results
    #[arg(long, value_enum, default_value_t)]
    format: Format,

    /// Also write the results as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,

    #[command(flatten)]
    gaps: GapArgs,

    #[command(flatten)]
    source: SourceArgs,

    #[command(flatten)]
    settings: Settings,
}

impl Run for Check {
    fn run(&self, context: &mut Context) -> Result<Exit> {
        self.junit.as_deref().map_or(Ok(()), |file| self.check_report_file(file))?;
        let report = self.check(context);
        // Written even after an error, so that an earlier run's file cannot pass for this one's.
        let written = self.junit.as_ref().map_or(Ok(()), |file| junit::write(file, report.as_ref()));
        let exit = report?.exit();
        written.map(|()| exit)
    }

    fn is_json(&self) -> bool {
        self.format == Format::Json
    }
}

impl Check {
    /// In `--junit a.cypher b.cypher` the report's name was forgotten.
    fn check_report_file(&self, file: &Path) -> Result<()> {
        if self.files.iter().any(|input| input == file) || file.extension().is_some_and(|ending| ending == "cypher") {
            return Err(Error::file("write", file, "it is a file of invariants").help("write --junit REPORT.xml"));
        }
        if file.exists() { self.source.check_output(file) } else { Ok(()) }
    }

    fn check(&self, context: &mut Context) -> Result<Report> {
        if self.source.lacks_place() {
            let error =
                Error::usage("`ogo check` needs --at to start a program: most invariants hold of an empty heap");
            return Err(error.help("name a function or FILE:LINE, or write `--at exit` to check what is left"));
        }
        let scripts: Vec<Script> = self.files.iter().map(|file| read(file)).collect::<Result<_>>()?;
        if let Some(empty) = scripts.iter().find(|script| script.parts().next().is_none()) {
            return Err(empty.no_statement());
        }
        if !self.source.is_given() && context.debugger.is_none() {
            let warning = Diagnostic::new("no source is given, so these invariants are tested on an empty database");
            warning.help(HOW_TO_NAME_A_HEAP).warn();
        }
        let runner = Runner::new(&self.settings, context)?;
        let session = context.open(&self.source)?;
        let mut report = Report::new(self.format);
        for part in scripts.iter().flat_map(Script::parts) {
            report.test(session, &runner, &part)?;
        }
        report.conclude(session, &self.gaps)?;
        Ok(report)
    }
}

fn read(file: &Path) -> Result<Script> {
    Script::read(file).map_err(|error| match file.to_str().is_some_and(script::is_query) {
        true => error.help("`ogo check` takes files: pipe the statements in, and name `-`"),
        false => error,
    })
}
