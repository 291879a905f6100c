//! The relationships in reverse.

use ogo_query::NodeId;

use super::column::large_vec;
use super::{EdgeId, Edges};

/// For each node, the edges that end at it.
pub(crate) struct Incoming {
    rows: Vec<u32>,
    edges: Vec<(EdgeId, NodeId)>,
}

impl Incoming {
    pub(super) fn new(forward: &Edges) -> Self {
        // While it is filled, each row's entry is one further on, and counts up from the row's start to its end.
        let mut rows = large_vec(forward.rows.len() + 1, || 0);
        forward.targets.iter().for_each(|&target| rows[target as usize + 2] += 1);
        for node in 2..rows.len() {
            rows[node] += rows[node - 1];
        }
        let mut edges = large_vec(forward.targets.len(), || (0, NodeId(0)));
        forward.each(0..forward.len(), |start, edge, _, end| {
            let next = &mut rows[end.0 as usize + 1];
            edges[*next as usize] = (edge, start);
            *next += 1;
        });
        Self { rows, edges }
    }

    /// Each edge with its start.
    #[inline]
    pub fn of(&self, node: NodeId) -> &[(EdgeId, NodeId)] {
        &self.edges[self.rows[node.0 as usize] as usize..self.rows[node.0 as usize + 1] as usize]
    }
}
