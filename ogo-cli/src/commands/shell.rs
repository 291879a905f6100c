//! `ogo shell`.

use super::flags::StatementArgs;
use super::{Run, run_line};
use crate::error::{Error, Result};
use crate::exit::Exit;
use crate::session::Session;
use crate::session::context::Context;
use crate::session::runner::Runner;
use crate::shell::Interpreter;

const EXAMPLES: &str = "\
Examples:
  ogo shell --pid 4242
  ogo shell --db monday.ogo";

/// Run Cypher statements interactively
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Shell {
    #[command(flatten)]
    statements: StatementArgs,
}

impl Run for Shell {
    fn run(&self, context: &mut Context) -> Result<Exit> {
        if context.debugger.is_some() {
            return Err(Error::usage("the debugger's prompt is the shell here").help("type `ogo MATCH …`"));
        }
        let runner = Runner::new(&self.statements.settings, context)?;
        let source = self.statements.source();
        let session = Session::open(&source, None)?;
        session.warn();
        Interpreter { context: Context::of_shell(session), run_line, source, runner, format: self.statements.format }
            .run()
    }
}
