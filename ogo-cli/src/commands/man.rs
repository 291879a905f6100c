//! `ogo man`.

use std::path::PathBuf;

use clap::CommandFactory;

use super::Run;
use crate::error::{Error, Result};
use crate::exit::Exit;
use crate::session::context::Context;
use crate::terminal;

const EXAMPLES: &str = "\
Examples:
  ogo man -o ~/.local/share/man/man1";

/// Print the man page, or write a page for each command
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Man {
    /// Write ogo.1, ogo-query.1 and the rest into this folder
    #[arg(long, short, value_name = "DIR")]
    output: Option<PathBuf>,
}

impl Run for Man {
    fn run(&self, _: &mut Context) -> Result<Exit> {
        let command = super::Cli::command().disable_help_subcommand(true);
        match &self.output {
            Some(folder) => std::fs::create_dir_all(folder)
                .and_then(|()| clap_mangen::generate_to(command, folder))
                .map_err(|error| Error::file("write to", folder, error))?,
            None => {
                let mut page = Vec::new();
                clap_mangen::Man::new(command).render(&mut page)?;
                terminal::print(page)?;
            }
        }
        Ok(Exit::Success)
    }
}
