//! `ogo locks`.

use super::Run;
use super::flags::SummaryArgs;
use crate::error::Result;
use crate::exit::Exit;
use crate::session::context::Context;
use crate::session::source::SourceArgs;
use crate::terminal::{Diagnostic, Progress};

const EXAMPLES: &str = "\
Examples:
  ogo locks --pid 4242
  ogo locks --core core.4242 --format json
  ogo locks --at checkpoint -- target/debug/app";

/// Show who holds each lock and who waits for it; exits with 1 on a deadlock
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Locks {
    #[command(flatten)]
    output: SummaryArgs,

    #[command(flatten)]
    source: SourceArgs,
}

impl Run for Locks {
    fn run(&self, context: &mut Context) -> Result<Exit> {
        self.source.bounds.check_whole("the holders of locks cannot be found in a part of a heap")?;
        let heap = context.open(&self.source)?.heap()?;
        let locks = Progress::during("finding locks", || heap.locks())?;
        let mut warnings = heap.warnings().to_vec();
        for doubt in locks.doubts.iter().filter(|doubt| !heap.warnings().contains(doubt)) {
            Diagnostic::new(doubt.clone()).warn();
            warnings.push(doubt.clone());
        }
        self.output.print(&locks, &warnings)?;
        Ok(match (locks.deadlocks.is_empty(), locks.doubts.is_empty()) {
            (false, _) => Exit::Found,
            (true, false) => Exit::Unsure,
            (true, true) => Exit::Success,
        })
    }

    fn is_json(&self) -> bool {
        self.output.is_json()
    }
}
