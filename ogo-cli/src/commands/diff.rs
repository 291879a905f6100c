//! `ogo diff`.

use std::io::Write;
use std::path::{Path, PathBuf};

use ogo_agent::Heap;
use ogo_agent::internal::{Detail, Usage};

use crate::diagnostic::Diagnostic;
use crate::error::Result;
use crate::exit::Exit;
use crate::memory::{Format, Limit, diff};
use crate::progress::Progress;
use crate::render::json;
use crate::terminal;

/// Show what grew between two snapshots, by type and by owner
#[derive(clap::Args)]
pub(super) struct Diff {
    /// The earlier snapshot
    old: PathBuf,

    /// The later snapshot
    new: PathBuf,

    /// How to print the results
    #[arg(long, value_enum, default_value_t)]
    format: Format,

    #[command(flatten)]
    limit: Limit,
}

impl Diff {
    pub(super) fn run(self) -> Result<Exit> {
        json::reporting(self.format == Format::Json, self.compare())
    }

    fn compare(&self) -> Result<Exit> {
        let mut warnings = Vec::new();
        let heaps = [usage(&self.old, &mut warnings)?, usage(&self.new, &mut warnings)?];
        warnings.iter().for_each(|warning| Diagnostic::new(warning).warn());
        let (out, diff) = (&mut terminal::stdout(), diff::Diff::new(&heaps));
        match self.format {
            Format::Table => diff.write_tables(out, self.limit.for_people())?,
            Format::Json => json::line(out, &diff.to_json(self.limit.for_scripts(), &warnings))?,
        }
        out.flush()?;
        Ok(Exit::Success)
    }
}

/// Only one of the heaps is open at a time.
fn usage(file: &Path, warnings: &mut Vec<String>) -> Result<Usage> {
    let _progress = Progress::of("working out retained sizes");
    let heap = Heap::open(file)?;
    let partial = heap.is_bounded().then(|| "it holds only a part of the heap".to_owned());
    warnings.extend(heap.warnings().iter().chain(&partial).map(|warning| format!("{}: {warning}", file.display())));
    Ok(heap.usage(Detail::Patterns))
}
