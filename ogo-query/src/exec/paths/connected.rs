//! Whether two nodes are connected, for many rows that share one of them.

use super::search::{Found, Search};
use super::{IdMap, Walker};
use crate::error::Result;
use crate::exec::{Frame, Stop, was_stopped};
use crate::value::NodeId;

/// What the latest searches have found.
#[derive(Default)]
pub(super) struct Connections {
    latest: Option<[NodeId; 2]>,
    /// The node that was searched from, and whether backwards.
    anchor: Option<(NodeId, bool)>,
    reached: IdMap,
    count: usize,
    is_complete: bool,
}

impl Walker<'_> {
    pub(super) fn is_connected(&self, start: NodeId, frame: &mut Frame) -> Result<bool> {
        let (goal, trail) = (frame.node(self.traversal.step.to), self.traversal.trail);
        if start == goal {
            return self.has_trail(&mut Search::new(self), start, frame);
        }
        if !self.allows(None, goal, frame)? {
            return Ok(false);
        }
        // What this search finds must also serve other goals.
        self.floor.set(0);
        let known = &mut frame.trails[trail].connections;
        let backwards = known.latest.replace([start, goal]).is_some_and(|[from, to]| from != start && to == goal);
        let (anchor, sought) = if backwards { (goal, start) } else { (start, goal) };
        let is_repeated = known.anchor == Some((anchor, backwards));
        if is_repeated && (known.is_complete || known.reached.contains(sought.0)) {
            return Ok(known.reached.contains(sought.0));
        }
        // Going twice as far each time keeps all the searches from one node within twice the cost of the last.
        let at_least = if is_repeated { 2 * known.count } else { 0 };
        let (mut search, mut is_found) = (Search::new(self), false);
        let walker = if backwards { &self.reversed() } else { self };
        let flow = search.run(walker, anchor, &IdMap::default(), frame, &mut |found, search, _| {
            is_found |= matches!(found, Found::Node(hop) if hop.node == sought);
            if is_found && search.visits.len() >= at_least { Err(Stop::Enough) } else { Ok(()) }
        });
        let known = &mut frame.trails[trail].connections;
        (known.is_complete, known.anchor) = (!was_stopped(flow)?, Some((anchor, backwards)));
        (known.count, known.reached) = (search.visits.len(), search.into_nodes());
        Ok(is_found)
    }
}
