//! `ogo why`.

use ogo_agent::internal::Spelling;

use super::Run;
use super::flags::{PathArgs, SummaryArgs};
use crate::error::Result;
use crate::exit::Exit;
use crate::session::context::Context;
use crate::session::source::SourceArgs;
use crate::summary::why;
use crate::terminal::{Diagnostic, Progress};

const EXAMPLES: &str = "\
Examples:
  ogo why User --pid 4242
  ogo why Order --db monday.ogo --format json";

/// Show what keeps values alive, as Rust paths from their roots
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Why {
    /// A type, spelled as a label is; a path as ogo prints them; 0xADDRESS or 0xADDRESS:Type; or, in a debugger, an expression
    #[arg(value_name = "TYPE-OR-PATH")]
    subject: String,

    #[command(flatten)]
    paths: PathArgs,

    #[command(flatten)]
    output: SummaryArgs,

    #[command(flatten)]
    source: SourceArgs,
}

impl Run for Why {
    fn run(&self, context: &mut Context) -> Result<Exit> {
        let session = context.open(&self.source)?;
        let (heap, subject) = (session.heap()?, self.subject.trim().trim_start_matches(':').trim_matches('`'));
        let nodes = match session.debugger().and_then(|debugger| debugger.nodes(heap, subject)) {
            Some(nodes) => nodes?,
            None => heap.nodes_meant(subject)?,
        };
        let spelling = self.paths.spelling();
        let holders = Progress::during("finding paths", || match spelling {
            Spelling::Readable => heap.holders(&nodes),
            Spelling::Full => heap.all_ways_to(&nodes),
        });
        let mut doubts = heap.doubts(&[subject]);
        doubts.retain(|doubt| !heap.warnings().contains(doubt));
        doubts.extend((!holders.complete).then(|| "some values have more paths than are listed".into()));
        doubts.iter().for_each(|doubt| Diagnostic::new(doubt).warn());
        self.output.print(&why::Why { subject, holders, spelling }, &[heap.warnings(), &doubts].concat())?;
        Ok(Exit::Success)
    }

    fn is_json(&self) -> bool {
        self.output.is_json()
    }
}
