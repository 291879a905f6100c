//! Who holds and who wants each lock, and who can never go on.
//!
//! A holder needs proof: code that would release the lock, or a guard that a live value owns. A wait needs a blocked
//! system call or a queued future. From these comes a graph of who needs whom, in which a deadlock is a cycle.

mod census;
mod claims;
mod gather;
mod model;
mod needs;
mod owners;
mod parties;
mod report;
mod sites;
mod stuck;
mod wait_graph;
mod wakers;

use self::census::Census;
use self::claims::Ledger;
pub use self::model::{Lock, Locks, Need, Party, PartyKind, Stalled, Step};
pub(super) use self::owners::owning_thread;
pub(super) use self::parties::{Frame, Parties, Thread};
use self::report::Report;
pub use self::stuck::Stall;
pub(super) use self::wakers::{blocking_future, has_handle};
use super::{Analysis, WHOLE_HEAP};
use crate::error::{Error, Result};
use crate::graph::{HeapGraph, Locking};

/// The parties and the locks of a heap.
pub(super) struct Scene<'a> {
    graph: &'a HeapGraph,
    pub evidence: &'a Locking,
    pub parties: Parties<'a>,
    ledger: Ledger,
}

impl Analysis {
    /// The locks that are held or wanted, and the deadlocks.
    pub fn locks(&self) -> Result<Locks> {
        let mut locks = Report::new(self, &self.scene()?).locks();
        locks.doubts.extend(self.graph.facts.missing.iter().cloned());
        Ok(locks)
    }

    /// Reads now what a snapshot could not be asked later.
    pub fn keep_evidence(&self) {
        if self.lack_of_evidence().is_none() {
            self.evidence(&Census::new(&self.graph));
        }
    }

    pub(super) fn lack_of_evidence(&self) -> Option<Error> {
        let facts = &self.graph.facts;
        let (what, help) = match () {
            () if facts.is_bounded => ("a part of a heap", WHOLE_HEAP),
            () if facts.is_redacted => {
                ("a redacted snapshot", "ask the process, or a snapshot that was saved without --redact")
            }
            () if facts.locking.is_absent() => ("a snapshot of an earlier release", "take the snapshot again"),
            () => return None,
        };
        Some(Error::new(format!("{what} does not tell what threads and tasks wait for")).with_help(help))
    }

    fn evidence(&self, census: &Census) -> &Locking {
        self.graph.facts.locking.get_or_gather(|threads| gather::gather(&self.graph, census, threads))
    }

    pub(super) fn scene(&self) -> Result<Scene<'_>> {
        self.lack_of_evidence().map_or(Ok(()), Err)?;
        let (graph, census) = (&self.graph, Census::new(&self.graph));
        let evidence = self.evidence(&census);
        let parties = Parties::new(graph, Some(evidence));
        Ok(Scene { graph, evidence, ledger: Ledger::new(graph, &census, &parties, evidence), parties })
    }
}
