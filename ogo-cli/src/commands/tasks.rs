//! `ogo tasks`.

use super::Run;
use super::flags::SummaryArgs;
use crate::error::Result;
use crate::exit::Exit;
use crate::session::context::Context;
use crate::session::source::SourceArgs;
use crate::summary::tasks;
use crate::terminal::{Diagnostic, Progress};

const EXAMPLES: &str = "\
Examples:
  ogo tasks --pid 4242
  ogo tasks --core core.4242 --format json";

/// Show what each async task waits on and how much it keeps alive, and flag those that can never wake
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Tasks {
    #[command(flatten)]
    output: SummaryArgs,

    #[command(flatten)]
    source: SourceArgs,
}

impl Run for Tasks {
    fn run(&self, context: &mut Context) -> Result<Exit> {
        let heap = context.open(&self.source)?.heap()?;
        let groups = Progress::during("grouping tasks", || heap.tasks());
        let doubt = heap.task_doubt();
        doubt.iter().for_each(|doubt| Diagnostic::new(doubt.clone()).warn());
        self.output.print(&tasks::Tasks { groups }, &[heap.warnings(), doubt.as_slice()].concat())?;
        Ok(Exit::Success)
    }

    fn is_json(&self) -> bool {
        self.output.is_json()
    }
}
