//! What can be worked out from the graph, and the `ogo.*` functions that offer it to queries.

pub(crate) mod browse;
mod dominators;
mod doubts;
mod equal;
mod evidence;
mod findings;
mod functions;
mod futures;
mod keepers;
mod lengauer_tarjan;
mod lint;
mod locate;
pub(crate) mod locks;
mod ownership;
mod parallel;
mod readable;
mod retained;
mod rust_path;
pub(crate) mod summary;
mod traverse;

use std::sync::OnceLock;

pub use self::findings::{Finding, FindingKind};
use self::keepers::Keepers;
pub use self::locate::{Found, split_path};
pub use self::readable::{Piece, Spelling, Trail};
use self::retained::Retention;
use crate::graph::{BlindSpots, HeapGraph};
use crate::trace::timed;

/// The way out of an error that a bounded graph causes.
const WHOLE_HEAP: &str = "take the whole heap, without --root, --root-type, --skip-type, --depth or --reachable-only";

/// A graph, with the results that are built on first use.
pub(crate) struct Analysis {
    pub graph: HeapGraph,
    keepers: OnceLock<Keepers>,
    retention: OnceLock<Retention>,
    late_survey: OnceLock<BlindSpots>,
    starts: OnceLock<locate::Starts>,
    paths: readable::Cache,
    reviews: lint::Reviews,
}

impl Analysis {
    pub fn new(graph: HeapGraph) -> Self {
        let (keepers, retention, late_survey, starts, paths, reviews) = Default::default();
        Self { graph, keepers, retention, late_survey, starts, paths, reviews }
    }

    fn keepers(&self) -> &Keepers {
        self.keepers.get_or_init(|| timed("keepers", || Keepers::new(&self.graph)))
    }

    fn retention(&self) -> &Retention {
        self.retention.get_or_init(|| Retention::new(&self.graph, self.keepers()))
    }
}
