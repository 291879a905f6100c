//! `ogo init`.

use super::Run;
use crate::debugger::Host;
use crate::error::Result;
use crate::exit::Exit;
use crate::session::context::Context;
use crate::terminal;

const EXAMPLES: &str = "\
Examples:
  ogo init gdb > ~/.ogo.gdb && echo 'source ~/.ogo.gdb' >> ~/.gdbinit";

/// Print the script that adds an `ogo` command to a debugger
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Init {
    debugger: Host,
}

impl Run for Init {
    fn run(&self, _: &mut Context) -> Result<Exit> {
        terminal::print(self.debugger.loader())?;
        Ok(Exit::Success)
    }
}
