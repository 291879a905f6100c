//! `ogo leaks`.

use super::Run;
use super::flags::SummaryArgs;
use crate::error::Result;
use crate::exit::Exit;
use crate::session::context::Context;
use crate::session::source::SourceArgs;
use crate::session::verdict::{self, GapArgs};
use crate::summary::leaks;
use crate::terminal::Progress;

/// List what no root reaches, by type and shape; exits with 1 if there is any
#[derive(clap::Args)]
pub(super) struct Leaks {
    #[command(flatten)]
    output: SummaryArgs,

    #[command(flatten)]
    gaps: GapArgs,

    #[command(flatten)]
    source: SourceArgs,
}

impl Run for Leaks {
    fn run(&self, context: &mut Context) -> Result<Exit> {
        self.source.bounds.check_whole("leaks cannot be found in a part of a heap")?;
        let session = context.open(&self.source)?;
        let heap = session.heap()?;
        let kinds = Progress::during("grouping leaks", || heap.leaks())?;
        let doubts = heap.leak_doubts();
        let reservations = self.gaps.reservations(session, doubts.clone());
        let mut warnings = heap.warnings().to_vec();
        for reason in doubts.iter().chain(reservations.iter().map(|reservation| &reservation.reason)) {
            if !warnings.contains(reason) {
                warnings.push(reason.clone());
            }
        }
        let is_unproven = heap.is_partial() && !reservations.is_empty();
        let exit = if kinds.is_empty() || is_unproven { verdict::all_clear(&reservations) } else { Exit::Found };
        self.output.print(&leaks::Leaks { kinds, exit }, &warnings)?;
        Ok(exit)
    }

    fn is_json(&self) -> bool {
        self.output.is_json()
    }
}
