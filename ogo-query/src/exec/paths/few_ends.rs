//! Turning a search from each of many starts into one back from each of a few ends, as from all values to the roots.

use std::rc::Rc;

use super::Walker;
use crate::error::Result;
use crate::exec::Frame;
use crate::graph::Entity;
use crate::value::NodeId;

/// Asking about one end costs about as much as coming to this many nodes in a search.
const COST_OF_ASKING: usize = 4;
/// Fewer searches than this say nothing of how many more will come.
const SEARCHES_BEFORE_A_PASS: usize = 3;

impl Walker<'_> {
    /// Every node that passes the conditions on the traversal's end.
    pub(super) fn possible_ends(&self, frame: &mut Frame) -> Result<Vec<NodeId>> {
        let (graph, mut ends) = (self.runtime.graph, Vec::new());
        for node in (0..graph.node_bound()).map(NodeId).filter(|node| graph.contains(Entity::Node(*node))) {
            self.runtime.tick(frame)?;
            if self.may_end_at(node, frame)? {
                ends.push(node);
            }
        }
        Ok(ends)
    }

    /// The possible ends, once searches have shown that it is cheaper to ask about each, since rows then share searches.
    pub(super) fn few_ends(&self, frame: &mut Frame) -> Result<Option<Rc<[NodeId]>>> {
        let (traversal, tuning) = (self.traversal, self.runtime.session.plan.statistics.tuning);
        let (searches, spent) = (frame.trails[traversal.trail].searches, frame.trails[traversal.trail].spent);
        let is_due = searches >= SEARCHES_BEFORE_A_PASS && spent >= 2 * self.patience;
        // Conditions that read the start differ from row to row, and leave nothing to share.
        let reads_start = || traversal.inputs.iter().any(|input| input.as_variable() == Some(traversal.step.from));
        if !self.can_ask_by_end
            || !is_due
            || reads_start()
            || traversal.end_conditions.is_empty()
            || !traversal.step.avoid.is_empty()
        {
            return Ok(None);
        }
        if frame.trails[traversal.trail].possible_ends.is_none() {
            frame.trails[traversal.trail].possible_ends = Some(self.possible_ends(frame)?.into());
        }
        let ends = frame.trails[traversal.trail].possible_ends.clone();
        Ok(ends.filter(|ends| COST_OF_ASKING * ends.len() < spent / searches || tuning.eager))
    }

    /// The work that a search back from any one end may do, on the strength of what the searches so far have cost.
    pub(super) fn allowance_for_each_end(&self, frame: &Frame) -> usize {
        let trail = &frame.trails[self.traversal.trail];
        trail.possible_ends.as_ref().map_or(0, |ends| trail.spent / ends.len().max(1))
    }
}
