//! `ogo debugger`, which only the scripts of `ogo init` call.

use std::rc::Rc;

use super::{Run, run_line};
use crate::debugger::{Debugger, Host};
use crate::error::Result;
use crate::exit::Exit;
use crate::session::context::Context;
use crate::terminal;

/// Run a debugger's commands for as long as its program stays at one stop
#[derive(clap::Args)]
pub(super) struct Serve {
    /// Print the debugger's half instead
    #[arg(long)]
    script: Option<Host>,
}

impl Run for Serve {
    fn run(&self, context: &mut Context) -> Result<Exit> {
        if let Some(host) = self.script {
            terminal::print(host.script())?;
            return Ok(Exit::Success);
        }
        let debugger = Rc::new(Debugger::connect()?);
        context.debugger = Some(debugger.clone());
        while let Some(line) = debugger.next_command()? {
            debugger.finish_command(run_line(&line, context))?;
        }
        Ok(Exit::Success)
    }
}
