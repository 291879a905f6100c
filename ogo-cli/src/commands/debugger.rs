//! `ogo debugger`, which only the scripts of `ogo init` call.

use std::rc::Rc;

use clap::{CommandFactory, Parser};

use super::Cli;
use crate::context::Context;
use crate::debugger::{Debugger, Host, command_line};
use crate::error::{Error, Result};
use crate::exit::Exit;
use crate::terminal;

/// Run a debugger's commands for as long as its program stays at one stop
#[derive(clap::Args)]
pub(super) struct Serve {
    /// Print the debugger's half instead
    #[arg(long)]
    script: Option<Host>,
}

impl Serve {
    pub(super) fn run(self, context: &mut Context) -> Result<Exit> {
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

fn run_line(line: &str, context: &mut Context) -> Exit {
    let Some(arguments) = command_line::arguments(line, &Cli::command()) else {
        Error::usage("a quote is not closed").report();
        return Exit::Error;
    };
    match Cli::try_parse_from(arguments) {
        Ok(cli) => cli.run(context),
        Err(message) => {
            let _ = message.print();
            if message.use_stderr() { Exit::Error } else { Exit::Success }
        }
    }
}
