//! `ogo init`.

use crate::debugger::Host;
use crate::error::Result;
use crate::exit::Exit;
use crate::terminal;

/// Print the script that adds an `ogo` command to a debugger
#[derive(clap::Args)]
pub(super) struct Init {
    debugger: Host,
}

impl Init {
    pub(super) fn run(self) -> Result<Exit> {
        terminal::print(self.debugger.loader())?;
        Ok(Exit::Success)
    }
}
