//! `ogo tasks`.

use super::Run;
use super::flags::SummaryArgs;
use crate::error::Result;
use crate::exit::Exit;
use crate::session::context::Context;
use crate::session::source::SourceArgs;
use crate::summary::tasks;
use crate::terminal::Progress;

/// Show what each async task waits on and how much it keeps alive, with like tasks grouped
#[derive(clap::Args)]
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
        self.output.print(&tasks::Tasks { groups }, heap.warnings())?;
        Ok(Exit::Success)
    }

    fn is_json(&self) -> bool {
        self.output.is_json()
    }
}
