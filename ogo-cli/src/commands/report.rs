//! `ogo report`.

use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::PathBuf;

use super::Run;
use crate::error::{Error, Result};
use crate::exit::Exit;
use crate::report;
use crate::session::context::Context;
use crate::session::source::SourceArgs;
use crate::terminal::{self, Progress, escape, size};

const EXAMPLES: &str = "\
Examples:
  ogo report --db monday.ogo -o heap.html";

/// Write one self-contained page about a heap: its owners, types, leaks and cycles
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Report {
    /// The page to write. Only its owner may read it, since it shows some of the heap's text
    #[arg(long, short, value_name = "FILE.html")]
    output: PathBuf,

    #[command(flatten)]
    source: SourceArgs,
}

impl Run for Report {
    fn run(&self, context: &mut Context) -> Result<Exit> {
        self.source.check_output(&self.output)?;
        let session = context.open(&self.source)?;
        let page = Progress::during("making the report", || {
            report::page(session, &self.source.describe(), self.source.flags())
        })?;
        let file = std::fs::File::options().write(true).create(true).truncate(true).mode(0o600).open(&self.output);
        let written = file.and_then(|mut file| file.write_all(page.as_bytes()));
        written.map_err(|error| Error::file("write", &self.output, error))?;
        terminal::say(format!("wrote {} ({})", escape(&self.output.to_string_lossy()), size(page.len() as u64)));
        Ok(Exit::Success)
    }
}
