//! `ogo completions`.

use clap::CommandFactory;

use super::Run;
use crate::error::Result;
use crate::exit::Exit;
use crate::session::context::Context;
use crate::terminal;

const EXAMPLES: &str = "\
Examples:
  ogo completions bash > ~/.local/share/bash-completion/completions/ogo";

/// Print the script that completes ogo's commands and flags in a shell
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Completions {
    shell: clap_complete::Shell,
}

impl Run for Completions {
    fn run(&self, _: &mut Context) -> Result<Exit> {
        // The generators would offer the hidden commands too.
        let all = super::Cli::command();
        let shown = all.get_subcommands().filter(|command| !command.is_hide_set()).cloned();
        let mut command = clap::Command::new("ogo").version(env!("CARGO_PKG_VERSION")).subcommands(shown);
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut command, "ogo", &mut script);
        terminal::print(script)?;
        Ok(Exit::Success)
    }
}
