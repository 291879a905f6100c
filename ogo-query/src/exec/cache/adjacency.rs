//! The hops of one kind between the nodes of two labels.

use std::sync::Arc;

use super::Members;
use crate::error::Result;
use crate::exec::Runtime;
use crate::exec::expand::Way;
use crate::graph::{Hop, LabelId};
use crate::value::{NodeId, RelationshipId};

/// Compressed rows, by a node's position in its label.
pub(in crate::exec) struct Adjacency {
    members: Arc<Members>,
    starts: Vec<u32>,
    hops: Vec<Hop>,
}

impl Adjacency {
    /// With `turned_round`, this walks from the far nodes the other way.
    pub(super) fn build(
        runtime: &Runtime<'_>,
        near: LabelId,
        way: &Way,
        far: LabelId,
        turned_round: bool,
    ) -> Result<Option<Self>> {
        let Some(members) = runtime.members(near) else { return Ok(None) };
        let (graph, way) = (runtime.graph, if turned_round { way.reversed() } else { way.clone() });
        let nodes = graph.nodes_with_label(if turned_round { far } else { near });
        runtime.make_room(members.len * size_of::<u32>())?;
        let add = |found: &mut Vec<(u32, Hop)>, batch: std::ops::Range<usize>| {
            let (before, mut hops) = (found.len(), Vec::new());
            for position in batch {
                way.hops(graph, nodes[position], &mut hops);
                found.extend(hops.iter().filter_map(|hop| match turned_round {
                    true => Some((members.position(hop.node)? as u32, Hop { node: nodes[position], ..*hop })),
                    false => graph.has_label(hop.node, far).then_some((position as u32, *hop)),
                }));
            }
            runtime.make_room(size_of_val(&found[before..])).map(|()| true)
        };
        Ok(runtime.build_parts(nodes.len(), add, |_| {})?.map(|parts| Self::sorted(members, &parts)))
    }

    /// A stable counting sort by position.
    fn sorted(members: Arc<Members>, parts: &[Vec<(u32, Hop)>]) -> Self {
        let mut starts = vec![0_u32; members.len + 1];
        parts.iter().flatten().for_each(|(position, _)| starts[*position as usize] += 1);
        let mut total = 0;
        for start in &mut starts {
            total += *start;
            *start = total;
        }
        let mut hops = vec![Hop { relationship: RelationshipId(0), node: NodeId(0) }; total as usize];
        for (position, hop) in parts.iter().flatten().rev() {
            starts[*position as usize] -= 1;
            hops[starts[*position as usize] as usize] = *hop;
        }
        Self { members, starts, hops }
    }

    /// A node's hops, if it has the near label.
    #[inline]
    pub fn hops(&self, node: NodeId) -> Option<&[Hop]> {
        let position = self.members.position(node)?;
        Some(&self.hops[self.starts[position] as usize..self.starts[position + 1] as usize])
    }
}
