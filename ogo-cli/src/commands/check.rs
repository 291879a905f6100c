//! `ogo check`.

use std::path::PathBuf;

use super::Run;
use crate::error::{Error, Result};
use crate::exit::Exit;
use crate::invariants::junit::JunitArgs;
use crate::invariants::{self, Checker, Invariant, Report};
use crate::render::records::Format;
use crate::session::context::Context;
use crate::session::runner::Runner;
use crate::session::settings::Settings;
use crate::session::source::{HOW_TO_NAME_A_HEAP, SourceArgs};
use crate::session::verdict::GapArgs;
use crate::terminal::Diagnostic;

const EXAMPLES: &str = "\
Examples:
  ogo check heap.cypher --pid 4242
  ogo check heap.cypher --at checkpoint --hit all --junit heap.xml -- target/debug/app";

/// Test the invariants in files of Cypher statements
///
/// Each statement is named by the first `//` comment line above it. One whose only column is `ok` holds when it
/// returns at least one row and every row is true. Any other lists violations, and holds when it returns no rows.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Check {
    /// Files of invariants; `-` is the standard input
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,

    /// How to print the results
    #[arg(long, value_enum, default_value_t)]
    format: Format,

    #[command(flatten)]
    junit: JunitArgs,

    #[command(flatten)]
    gaps: GapArgs,

    #[command(flatten)]
    source: SourceArgs,

    #[command(flatten)]
    settings: Settings,
}

impl Run for Check {
    fn run(&self, context: &mut Context) -> Result<Exit> {
        self.junit.existing().map_or(Ok(()), |file| self.source.check_output(file))?;
        self.junit.report("check", &self.files, || self.check(context).map(|report| (report.exit(), report.cases())))
    }

    fn is_json(&self) -> bool {
        self.format == Format::Json
    }
}

impl Check {
    fn check(&self, context: &mut Context) -> Result<Report> {
        if self.source.lacks_place() {
            let error =
                Error::usage("`ogo check` needs --at to start a program: most invariants hold of an empty heap");
            return Err(error.help("name a function or FILE:LINE, or write `--at exit` to check what is left"));
        }
        let scripts = invariants::read_files(&self.files)?;
        if !self.source.is_given() && context.debugger.is_none() {
            let warning = Diagnostic::new("no source is given, so these invariants are tested on an empty database");
            warning.help(HOW_TO_NAME_A_HEAP).warn();
        }
        let (invariants, runner) = (&Invariant::all_in(&scripts), &Runner::new(&self.settings, context)?);
        let checker = Checker { invariants, runner, gaps: &self.gaps, format: self.format };
        match self.source.is_each_arrival() {
            true => checker.check_each_arrival(&self.source),
            false => checker.check(context.open(&self.source.clone().judging())?),
        }
    }
}
