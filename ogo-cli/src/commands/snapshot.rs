//! `ogo snapshot`.

use std::path::PathBuf;

use super::Run;
use crate::error::{Error, Result};
use crate::exit::Exit;
use crate::session::context::Context;
use crate::session::source::SourceArgs;
use crate::terminal::{self, Progress, counted, escape, size};

const EXAMPLES: &str = "\
Examples:
  ogo snapshot --pid 4242 -o monday.ogo
  ogo snapshot --db monday.ogo --redact -o for-the-bug-report.ogo";

/// Save a heap in one file, which --db opens without the executable
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Snapshot {
    /// The file to write. Only its owner may read it, since heaps hold secrets
    #[arg(long, short, value_name = "FILE")]
    output: PathBuf,

    /// Leave out text, bytes, numbers and keys. Types, structure, sizes, lengths and variants stay
    #[arg(long)]
    redact: bool,

    #[command(flatten)]
    source: SourceArgs,
}

impl Run for Snapshot {
    fn run(&self, context: &mut Context) -> Result<Exit> {
        self.source.check_output(&self.output)?;
        let heap = context.open(&self.source)?.heap()?;
        let redacted = self.redact.then(|| Progress::during("redacting", || heap.redacted())).transpose()?;
        let heap = redacted.as_ref().unwrap_or(heap);
        let progress = Progress::of("writing the snapshot");
        heap.save(&self.output)?;
        drop(progress);
        let bytes = self.output.metadata().map_err(|error| Error::file("read", &self.output, error))?.len();
        let (file, nodes) = (self.output.to_string_lossy(), counted(ogo_query::Graph::node_count(heap), "node"));
        terminal::say(format!("saved {nodes} to {} ({})", escape(&file), size(bytes)));
        Ok(Exit::Success)
    }
}
