//! A captured heap: the graph, and what callers ask of it besides queries.

mod browse;
mod capture;
mod config;
mod cypher;
mod doubts;
mod invariant;
mod lookup;
mod paths;
mod resident;
mod series;
mod summaries;
mod trial;
mod vocabulary;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

pub use self::invariant::Violation;
pub use self::series::{Arrival, Arrivals, Moments, TestBinary, TestRun};
pub use self::trial::Trial;
use crate::analysis::Analysis;
use crate::error::Result;
use crate::graph::{Bounds, HeapGraph};
use crate::target::Outcome;

/// The heap of a Rust program at one moment, as a [`Graph`](ogo_query::Graph).
///
/// ```no_run
/// use std::sync::Arc;
/// use ogo_agent::{Heap, Options, Source, ogo_query::Database};
///
/// let heap = Heap::capture(&Source::Process { pid: 4242 }, &Options::default())?;
/// let users: u64 = Database::over(Arc::new(heap)).query("MATCH (u:User) RETURN count(u)", [])?.one()?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Heap {
    pub(crate) analysis: Analysis,
    stats: Stats,
    outcome: Option<Outcome>,
}

/// Is told the phase of a capture, how much of it is done, and how much there is; 0 if that is not known.
type Progress = Arc<dyn Fn(&str, u64, u64) + Send + Sync>;

/// What to capture. The default is the whole heap.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Options {
    /// Keep only these roots and what they reach: a static's path or its suffix, `variable`, `function::variable`,
    /// `0xADDRESS:Type`, or a path such as `main::server.rooms["lobby"]`.
    pub roots: Vec<String>,
    /// Every value of these types is a root.
    pub root_types: Vec<String>,
    /// Leave out the values of these types, and what only they reach.
    pub skip_types: Vec<String>,
    /// Follow at most this many relationships from a root's value.
    pub depth: Option<u32>,
    /// Leave out what no root reaches.
    pub reachable_only: bool,
    /// An `ogo.toml` that describes the program's own containers.
    pub config: Option<PathBuf>,
    #[doc(hidden)]
    pub progress: Option<Progress>,
    /// Whether to warn of the other arrivals of a launched program that runs on.
    #[doc(hidden)]
    pub counts_arrivals: bool,
}

impl Options {
    fn bounds(&self) -> Bounds {
        Bounds {
            roots: self.roots.clone(),
            nodes: Vec::new(),
            root_types: self.root_types.clone(),
            skip_types: self.skip_types.clone(),
            depth: self.depth,
            reachable_only: self.reachable_only,
        }
    }
}

/// What a capture cost.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Stats {
    /// How long the program was stopped.
    pub pause: Duration,
    /// How long it took to build the graph.
    pub walk: Duration,
}

impl Heap {
    pub(crate) fn new(graph: HeapGraph, stats: Stats, outcome: Option<Outcome>) -> Self {
        Self { analysis: Analysis::new(graph), stats, outcome }
    }

    pub(crate) fn graph(&self) -> &HeapGraph {
        &self.analysis.graph
    }

    /// Opens a snapshot that [`Heap::save`] wrote, in this release or an earlier one.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let (graph, outcome) = HeapGraph::open(path.as_ref())?;
        Ok(Self::new(graph, Stats::default(), outcome))
    }

    /// Saves a snapshot, which only its owner may read. The file appears whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        self.analysis.keep_evidence();
        self.graph().save(path.as_ref(), self.outcome)
    }

    /// This heap without its text, bytes, numbers and keys, for a snapshot that can be shared.
    #[doc(hidden)]
    pub fn redacted(&self) -> Result<Self> {
        Ok(Self::new(self.graph().redacted()?, self.stats, self.outcome))
    }

    /// The part of this heap that `options` select.
    pub fn bounded(&self, options: &Options) -> Result<Self> {
        let mut bounds = options.bounds();
        self.check_labels(&bounds)?;
        self.resolve_roots(&mut bounds)?;
        Ok(Self::new(self.graph().bounded(&bounds)?, self.stats, self.outcome))
    }

    /// What the capture cost.
    pub fn stats(&self) -> Stats {
        self.stats
    }

    /// How a launched program ended, unless ogo ended it.
    pub fn outcome(&self) -> Option<Outcome> {
        self.outcome
    }

    /// What is amiss with the capture as a whole, such as a truncated core, and so with every answer.
    pub fn warnings(&self) -> &[String] {
        &self.graph().facts.warnings
    }
}
