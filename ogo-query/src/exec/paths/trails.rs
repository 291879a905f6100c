//! Enumerating trails, depth first.

use super::Walker;
use crate::exec::{Consumer, Flow, Frame};
use crate::graph::Hop;
use crate::limits::Reservation;
use crate::syntax::ast::Length;
use crate::value::NodeId;

/// Whether a trail may come to a node after so many hops.
pub(super) type Admit<'a> = &'a mut dyn FnMut(NodeId, usize) -> bool;

impl Walker<'_> {
    /// Gives a row for each trail from `start`, with the trail in the frame.
    pub(super) fn trails(
        &self,
        start: NodeId,
        length: Length,
        admit: Admit<'_>,
        frame: &mut Frame,
        consume: Consumer<'_>,
    ) -> Flow {
        let (trail, goal) = (self.traversal.trail, self.goal(frame));
        // Each hop still to try, with the length of the trail before it.
        let (mut pending, mut hops) = (Vec::<(Hop, usize)>::new(), Vec::new());
        let (mut memory, mut most) = (Reservation::new(self.runtime.session.budget), 0);
        let mut node = start;
        frame.trails[trail].truncate(0);
        loop {
            let depth = frame.trails[trail].hops.len();
            if depth >= length.min && goal.is_none_or(|goal| goal == node) {
                self.emit(node, frame, consume)?;
            }
            if depth < length.max {
                self.hops(node, frame, &mut hops)?;
                let unused = hops.iter().rev().filter(|hop| !frame.trails[trail].has_used(hop.relationship));
                pending.extend(unused.filter(|hop| admit(hop.node, depth + 1)).map(|hop| (*hop, depth)));
                memory.add((pending.len() + depth).saturating_sub(most) * size_of::<(Hop, usize)>())?;
                most = most.max(pending.len() + depth);
            }
            let Some((hop, depth)) = pending.pop() else { return Ok(()) };
            self.runtime.tick(frame)?;
            frame.trails[trail].truncate(depth);
            frame.trails[trail].push(hop);
            node = hop.node;
        }
    }
}
