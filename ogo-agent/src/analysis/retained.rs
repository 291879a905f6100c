//! The dominator tree, and the bytes that each node alone keeps alive.

use std::ops::Range;

use ogo_query::NodeId;

use super::dominators::{TOP, dominators};
use super::keepers::Keepers;
use super::parallel::{PART, parts, share};
use crate::graph::{HeapGraph, each_size, large_vec};
use crate::trace::timed;

pub(super) struct Retention {
    dominators: Vec<u32>,
    bytes: Vec<u64>,
    /// Every node after its dominator, and otherwise in order.
    order: Vec<Range<u32>>,
}

impl Retention {
    pub fn new(graph: &HeapGraph, keepers: &Keepers) -> Self {
        let dominators = timed("dominators", || dominators(graph, keepers));
        let (mut bytes, order) = (large_vec(dominators.len(), || 0), order_from_the_top(&dominators));
        let measure = |_: &mut (), (sizes, nodes): (&mut [u64], Range<u32>)| {
            each_size(graph, nodes.clone(), false, |node, size, _| sizes[(node.0 - nodes.start) as usize] = size);
        };
        timed("sizes", || share(bytes.chunks_mut(PART as usize).zip(parts(graph.nodes.len())), || (), measure));
        for node in order.iter().rev().flat_map(|run| run.clone().rev()) {
            if dominators[node as usize] != TOP {
                bytes[dominators[node as usize] as usize] += bytes[node as usize];
            }
        }
        Self { dominators, bytes, order }
    }

    /// `ogo.retained`.
    #[inline]
    pub fn bytes(&self, node: NodeId) -> u64 {
        self.bytes[node.0 as usize]
    }

    /// The nearest node that alone keeps this one alive.
    #[inline]
    pub fn dominator(&self, node: NodeId) -> Option<NodeId> {
        Some(self.dominators[node.0 as usize]).filter(|&dominator| dominator != TOP).map(NodeId)
    }

    /// Shows every node after its dominator, and otherwise in order.
    #[inline]
    pub fn each_from_the_top(&self, visit: impl FnMut(NodeId)) {
        self.order.iter().cloned().flatten().map(NodeId).for_each(visit);
    }
}

/// Nearly every node comes after its dominator anyway, so the stretches are few.
fn order_from_the_top(dominators: &[u32]) -> Vec<Range<u32>> {
    let (mut order, mut is_early, mut start) = (Vec::new(), vec![false; dominators.len()], 0);
    for (node, &dominator) in (0..).zip(dominators) {
        if is_early[node as usize] {
            order.push(std::mem::replace(&mut start, node + 1)..node);
        } else if dominator > node && dominator != TOP {
            order.push(std::mem::replace(&mut start, node)..node);
            let above = std::iter::successors(Some(dominator), |&it| dominators.get(it as usize).copied());
            let is_new = |&it: &u32| it > node && it != TOP && !std::mem::replace(&mut is_early[it as usize], true);
            let early: Vec<_> = above.take_while(is_new).collect();
            order.extend(early.into_iter().rev().map(|it| it..it + 1));
        }
    }
    order.push(start..dominators.len() as u32);
    order.retain(|run| !run.is_empty());
    order
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_node_comes_once_and_after_its_dominator() {
        let order: Vec<_> = order_from_the_top(&[4, 0, TOP, 5, 5, 2, 3]).into_iter().flatten().collect();
        assert_eq!(order, [2, 5, 4, 0, 1, 3, 6]);
    }
}
