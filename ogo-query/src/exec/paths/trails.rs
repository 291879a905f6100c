//! Enumerating trails, depth first.

use super::leads::Leads;
use super::{IdMap, Walker};
use crate::exec::{Consumer, Flow, Frame};
use crate::graph::Hop;
use crate::limits::Reservation;
use crate::plan::strides::Stride;
use crate::syntax::ast::{Length, PathMode};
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
        leads: &mut Leads,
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
            if depth < length.max && leads.admit(node, self, frame)? {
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

    /// Like [`trails`](Self::trails), for a group, under any mode.
    pub(super) fn group_trails(
        &self,
        stride: &Stride,
        start: NodeId,
        leads: &mut Leads,
        frame: &mut Frame,
        consume: Consumer<'_>,
    ) -> Flow {
        let (traversal, goal, period) = (self.traversal, self.goal(frame), stride.legs.len());
        // The hops of each stride still to try, and the repetitions before each.
        let (mut pending, mut depths, mut hops) = (Vec::<Hop>::new(), Vec::new(), Vec::new());
        let (mut memory, mut most) = (Reservation::new(self.runtime.session.budget), 0);
        // The position of the hop that last came to each node. It may since have been taken back.
        let mut places = IdMap::default();
        let mut reached = Some((start, 0));
        frame.trails[traversal.trail].truncate(0);
        loop {
            if let Some((node, depth)) = reached {
                if depth >= traversal.length.min && goal.is_none_or(|goal| goal == node) {
                    self.emit(node, frame, consume)?;
                }
                if depth < traversal.length.max && leads.admit(node, self, frame)? {
                    self.runtime.strides(stride, traversal.mode, &traversal.step.avoid, node, frame, &mut hops)?;
                    let inside =
                        hops.chunks(period).rev().filter(|it| self.is_inside_fence(it[period - 1].node, frame));
                    pending.extend(inside.flatten());
                    depths.resize(pending.len() / period, depth);
                    let held = pending.len() + depth * period;
                    memory.add(held.saturating_sub(most) * size_of::<(Hop, usize)>())?;
                    most = most.max(held);
                }
            }
            let Some(depth) = depths.pop() else { return Ok(()) };
            self.runtime.tick(frame)?;
            let trail = &mut frame.trails[traversal.trail];
            trail.truncate(depth * period);
            let is_allowed = pending.drain(depths.len() * period..).all(|hop| {
                let is_on_path = |place: u32| trail.hops.get(place as usize).is_some_and(|it| it.node == hop.node);
                let is_repeated = match traversal.mode {
                    PathMode::Walk => false,
                    PathMode::Trail => trail.has_used(hop.relationship),
                    PathMode::Acyclic => hop.node == start || places.get(hop.node.0).is_some_and(is_on_path),
                };
                if !is_repeated {
                    if traversal.mode == PathMode::Acyclic {
                        places.insert(hop.node.0, trail.hops.len() as u32);
                    }
                    trail.push(hop);
                }
                !is_repeated
            });
            reached = trail.hops.last().filter(|_| is_allowed).map(|last| (last.node, depth + 1));
        }
    }

    fn is_inside_fence(&self, node: NodeId, frame: &Frame) -> bool {
        let floor = self.floor.get();
        floor == 0 || frame.trails[self.traversal.trail].components.number(node) >= Some(floor)
    }
}
