//! `ogo diff`.

use std::io::Read;
use std::path::{Path, PathBuf};

use ogo_agent::Heap;
use ogo_agent::internal::{Detail, Resident, Spelling, Usage};

use super::Run;
use super::flags::{PathArgs, SummaryArgs};
use crate::error::{Error, Result};
use crate::exit::Exit;
use crate::session::Session;
use crate::session::context::Context;
use crate::session::source::SourceArgs;
use crate::summary::diff;
use crate::terminal::{Diagnostic, Progress};

/// Show what grew between two snapshots or cores, by type and by owner
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Diff {
    /// The earlier snapshot or core
    old: PathBuf,

    /// The later snapshot or core
    new: PathBuf,

    /// The executable of the cores, if it is no longer in place
    #[arg(long, value_name = "FILE")]
    exe: Option<PathBuf>,

    #[command(flatten)]
    paths: PathArgs,

    #[command(flatten)]
    output: SummaryArgs,
}

const EXAMPLES: &str = "\
Examples:
  ogo diff monday.ogo tuesday.ogo
  ogo diff core.1 core.2 --exe target/release/app";

impl Run for Diff {
    fn run(&self, _: &mut Context) -> Result<Exit> {
        let mut warnings = Vec::new();
        let (old, before) = self.read(&self.old, &mut warnings)?;
        let (new, after) = self.read(&self.new, &mut warnings)?;
        if self.exe.is_some() && !is_core(&self.old) && !is_core(&self.new) {
            return Err(Error::usage("--exe names the executable of a core").help("snapshots need none"));
        }
        warnings.iter().for_each(|warning| Diagnostic::new(warning).warn());
        let spelling = if self.output.is_json() { Spelling::Full } else { self.paths.spelling() };
        self.output.print(&diff::Diff::new([old, new], spelling).with_processes(before, after), &warnings)?;
        Ok(Exit::Success)
    }

    fn is_json(&self) -> bool {
        self.output.is_json()
    }
}

impl Diff {
    /// Only one of the heaps is open at a time.
    fn read(&self, file: &Path, warnings: &mut Vec<String>) -> Result<(Usage, Option<Resident>)> {
        let mut summarise = |heap: &Heap| {
            let partial = heap.is_bounded().then(|| "it holds only a part of the heap".to_owned());
            warnings.extend(heap.warnings().iter().chain(&partial).map(|it| format!("{}: {it}", file.display())));
            (Progress::during("working out retained sizes", || heap.usage(Detail::Patterns)), heap.resident().cloned())
        };
        Ok(match is_core(file) {
            true => summarise(Session::open(&SourceArgs::core(file, self.exe.as_deref()), None)?.heap()?),
            false => summarise(&Heap::open(file)?),
        })
    }
}

/// A snapshot begins with three letters, and no core does, compressed or not. Trouble with a file is the snapshot's to explain.
fn is_core(file: &Path) -> bool {
    let mut start = [0; 3];
    let read = || std::fs::File::open(file).and_then(|mut file| file.read_exact(&mut start));
    file.is_file().then(read).is_some_and(|read| read.is_ok()) && !start.iter().all(u8::is_ascii_graphic)
}
