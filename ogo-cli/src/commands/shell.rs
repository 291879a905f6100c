//! `ogo shell`.

use super::query::StatementArgs;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::exit::Exit;
use crate::runner::Runner;
use crate::shell::Interpreter;

/// Run Cypher statements interactively
#[derive(clap::Args)]
pub(super) struct Shell {
    #[command(flatten)]
    statements: StatementArgs,
}

impl Shell {
    pub(super) fn run(self, context: &mut Context) -> Result<Exit> {
        if context.debugger.is_some() {
            return Err(Error::usage("the debugger's prompt is the shell here").help("type `ogo MATCH …`"));
        }
        let runner = Runner::new(&self.statements.settings, context)?;
        let source = self.statements.source();
        Interpreter { session: context.open(&source)?, source, runner, format: self.statements.format }.run()
    }
}
