//! What can be worked out from the graph, and the `ogo.*` functions that offer it to queries.

mod functions;
mod lint;

use crate::graph::HeapGraph;

/// A graph, with the results that are built on first use.
pub(crate) struct Analysis {
    pub graph: HeapGraph,
}

impl Analysis {
    pub fn new(graph: HeapGraph) -> Self {
        Self { graph }
    }
}
