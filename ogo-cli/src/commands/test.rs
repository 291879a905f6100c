//! `ogo test`, and the runner that it has Cargo start.

use std::ffi::OsString;
use std::path::PathBuf;

use super::Run;
use crate::error::Result;
use crate::exit::Exit;
use crate::invariants::junit::{Case, JunitArgs};
use crate::invariants::{self, Invariant};
use crate::render::records::Format;
use crate::session::context::Context;
use crate::session::runner::Runner;
use crate::session::settings::Settings;
use crate::session::source::Bounds;
use crate::session::verdict::GapArgs;
use crate::testing::{self, Judge, Score, link};

const EXAMPLES: &str = "\
Examples:
  ogo test heap.cypher
  ogo test heap.cypher --leaks --junit heap.xml -- --workspace
  ogo test --leaks -- --test server connects";

/// Run a package's tests, and check the heap of each one as it ends
///
/// Each test, doc test and `#[tokio::test]` runs in a process of its own. The invariants are tested at its closing
/// brace, before its variables are dropped. The exit codes are those of `ogo check`.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Test {
    /// Files of invariants, as for `ogo check`
    #[arg(value_name = "FILE", required_unless_present = "leaks")]
    files: Vec<PathBuf>,

    /// Also fail a test for what it has leaked
    #[arg(long)]
    leaks: bool,

    /// How to print the results
    #[arg(long, value_enum, default_value_t)]
    format: Format,

    #[command(flatten)]
    junit: JunitArgs,

    /// An ogo.toml that describes the program's own containers [default: ./ogo.toml, if there is one]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,

    /// What would follow `cargo test`
    #[arg(last = true, value_name = "CARGO-TEST-ARGS")]
    cargo_arguments: Vec<OsString>,

    #[command(flatten)]
    gaps: GapArgs,

    #[command(flatten)]
    settings: Settings,
}

impl Run for Test {
    fn run(&self, context: &mut Context) -> Result<Exit> {
        self.junit.report("test", &self.files, || self.test(context))
    }

    fn is_json(&self) -> bool {
        self.format == Format::Json
    }
}

impl Test {
    fn test(&self, context: &Context) -> Result<(Exit, Vec<Case>)> {
        let scripts = invariants::read_files(&self.files)?;
        let (invariants, runner) = (Invariant::all_in(&scripts), Runner::new(&self.settings, context)?);
        // A slip in a statement should not cost a build.
        invariants.iter().find_map(Invariant::syntax_error).map_or(Ok(()), |error| Err(error.clone()))?;
        let shows_output = self.cargo_arguments.iter().any(|it| it == "--nocapture" || it == "--no-capture");
        let mut judge =
            Judge::new(&invariants, &runner, &self.gaps).finding_leaks(self.leaks).showing_output(shows_output);
        let (options, mut score) = (Bounds::whole(self.config.clone()).options_for_capture(), Score::new(self.format));
        testing::run(&self.cargo_arguments, &options, &mut judge, &mut score)?;
        score.check_any_ran()?;
        score.conclude(&judge.conclude())
    }
}

/// Hand a test binary over to `ogo test`
#[derive(clap::Args)]
pub(super) struct TestRunner {
    #[arg(last = true, required = true)]
    command: Vec<OsString>,
}

impl Run for TestRunner {
    fn run(&self, _: &mut Context) -> Result<Exit> {
        let has_passed = link::hand_over(&self.command[0], &self.command[1..])?;
        Ok(if has_passed { Exit::Success } else { Exit::ProgramFailed })
    }
}
