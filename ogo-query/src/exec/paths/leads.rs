//! Keeping an enumeration of trails out of the parts of a graph that lead to none of its ends.

use super::{IdMap, Walker};
use crate::error::Result;
use crate::exec::Frame;
use crate::limits::Reservation;
use crate::value::NodeId;

/// Trails of up to this many repetitions stay near their start, so a pass over the graph would be wasted on them.
const SHORT_TRAIL: usize = 8;

/// The nodes that lead to an end. They are found once the enumeration has cost more than finding them would.
pub(super) struct Leads {
    nodes: Option<IdMap>,
    /// The hops left to take before they are found.
    patience: usize,
}

impl Leads {
    pub fn never() -> Self {
        Self { nodes: None, patience: usize::MAX }
    }

    pub fn new(walker: &Walker<'_>) -> Self {
        let (traversal, statistics) = (walker.traversal, &walker.runtime.session.plan.statistics);
        let has_few_ends = traversal.step.to_is_bound || !traversal.end_conditions.is_empty();
        let is_long = traversal.length.max > SHORT_TRAIL || statistics.tuning.eager;
        if !has_few_ends || !is_long || statistics.tuning.plain {
            return Self::never();
        }
        // Without a direction, even a tree has two hops for each relationship.
        Self { nodes: None, patience: 2 * statistics.cost_of_a_pass() }
    }

    /// Forgets what held only for the row before.
    pub fn start_row(&mut self, walker: &Walker<'_>) {
        if self.patience != usize::MAX && (walker.traversal.step.to_is_bound || !walker.traversal.is_self_contained()) {
            *self = Self::new(walker);
        }
    }

    /// Whether a trail that comes to this node may yet reach an end.
    #[inline]
    pub fn admit(&mut self, node: NodeId, walker: &Walker<'_>, frame: &mut Frame) -> Result<bool> {
        if self.patience > 0 {
            self.patience -= usize::from(self.patience != usize::MAX);
            return Ok(true);
        }
        if self.nodes.is_none() {
            match find(walker, frame) {
                Ok(nodes) => self.nodes = Some(nodes),
                Err(error) if error.is_limit() => return Err(error),
                // The condition may have failed on a hop that no trail takes.
                Err(_) => *self = Self::never(),
            }
        }
        Ok(self.nodes.as_ref().is_none_or(|nodes| nodes.contains(node.0)))
    }
}

#[cold]
fn find(walker: &Walker<'_>, frame: &mut Frame) -> Result<IdMap> {
    let runtime = walker.runtime;
    let mut pending = walker.goal(frame).map_or_else(|| walker.possible_ends(frame), |goal| Ok(vec![goal]))?;
    let (mut nodes, mut hops, backwards) = (IdMap::default(), Vec::new(), walker.reversed());
    let mut memory = Reservation::new(runtime.session.budget);
    pending.iter().for_each(|node| nodes.insert(node.0, 0));
    while let Some(node) = pending.pop() {
        memory.add(3 * size_of::<NodeId>())?;
        backwards.free_hops(node, frame, &mut hops)?;
        for hop in &hops {
            if !nodes.contains(hop.node.0) {
                nodes.insert(hop.node.0, 0);
                pending.push(hop.node);
            }
        }
    }
    Ok(nodes)
}
