//! The relationships in reverse.

use ogo_query::NodeId;

use super::{EdgeId, Edges};

/// For each node, the edges that end at it.
pub(crate) struct Incoming {
    rows: Vec<u32>,
    edges: Vec<(EdgeId, NodeId)>,
}

impl Incoming {
    pub(super) fn new(forward: &Edges) -> Self {
        // While it is filled, each row's entry is one further on, and counts up from the row's start to its end.
        let mut rows = vec![0; forward.rows.len() + 1];
        forward.targets.iter().for_each(|&target| rows[target as usize + 2] += 1);
        for node in 2..rows.len() {
            rows[node] += rows[node - 1];
        }
        let mut edges = vec![(0, NodeId(0)); forward.targets.len()];
        for start in (0..forward.row_count()).map(NodeId) {
            for edge in forward.of(start) {
                let next = &mut rows[forward.target(edge).0 as usize + 1];
                edges[*next as usize] = (edge, start);
                *next += 1;
            }
        }
        Self { rows, edges }
    }

    /// Each edge with its start.
    #[inline]
    pub fn of(&self, node: NodeId) -> &[(EdgeId, NodeId)] {
        &self.edges[self.rows[node.0 as usize] as usize..self.rows[node.0 as usize + 1] as usize]
    }
}
