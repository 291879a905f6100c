//! `ogo diff`.

use std::path::{Path, PathBuf};

use ogo_agent::Heap;
use ogo_agent::internal::{Detail, Spelling, Usage};

use super::Run;
use super::flags::{PathArgs, SummaryArgs};
use crate::error::Result;
use crate::exit::Exit;
use crate::session::context::Context;
use crate::summary::diff;
use crate::terminal::{Diagnostic, Progress};

const EXAMPLES: &str = "\
Examples:
  ogo diff monday.ogo tuesday.ogo";

/// Show what grew between two snapshots, by type and by owner
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Diff {
    /// The earlier snapshot
    old: PathBuf,

    /// The later snapshot
    new: PathBuf,

    #[command(flatten)]
    paths: PathArgs,

    #[command(flatten)]
    output: SummaryArgs,
}

impl Run for Diff {
    fn run(&self, _: &mut Context) -> Result<Exit> {
        let mut warnings = Vec::new();
        let heaps = [usage(&self.old, &mut warnings)?, usage(&self.new, &mut warnings)?];
        warnings.iter().for_each(|warning| Diagnostic::new(warning).warn());
        let spelling = if self.output.is_json() { Spelling::Full } else { self.paths.spelling() };
        self.output.print(&diff::Diff::new(heaps, spelling), &warnings)?;
        Ok(Exit::Success)
    }

    fn is_json(&self) -> bool {
        self.output.is_json()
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
