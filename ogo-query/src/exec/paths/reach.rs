//! The distinct ends of trails, without the trails.

use super::search::{Found, Search};
use super::{IdMap, Walker};
use crate::error::Result;
use crate::exec::pipeline::Input;
use crate::exec::{Consumer, Flow, Frame, Stop, was_stopped};
use crate::graph::Hop;
use crate::plan::ops::Avoid;
use crate::syntax::ast::Arrow;
use crate::value::NodeId;

impl<'a> Walker<'a> {
    /// Gives each end once for each row, or with `shared` at least once in all. With `guarded`, the frame's
    /// trail holds every relationship that the search has used to come this far.
    pub(super) fn reach(
        &self,
        shared: bool,
        guarded: bool,
        input: Input<'_>,
        frame: &mut Frame,
        consume: Consumer<'_>,
    ) -> Flow {
        let mut search = Search::new(self);
        // The nodes that have been given, and those of them from which all that can be reached has been too.
        let (mut given, mut done) = (IdMap::default(), IdMap::default());
        self.for_each_start(input, frame, consume, |start, frame, consume| {
            if done.contains(start.0) {
                return Ok(());
            }
            if self.has_goal.get() && !self.traversal.step.to_is_bound {
                return if self.is_connected(start, frame)? { consume(frame) } else { Ok(()) };
            }
            let gave_start = self.ends(&mut search, start, &done, guarded, frame, consume)? || given.contains(start.0);
            if shared {
                // Without a direction each node leads back to the start, which may still be owed.
                let marks = if gave_start || self.way.arrow != Arrow::Either { &mut done } else { &mut given };
                search.visits.iter().skip(usize::from(!gave_start)).for_each(|visit| marks.insert(visit.hop.node.0, 0));
            }
            Ok(())
        })
    }

    /// Whether any trail leads from `start` to the bound end.
    pub(super) fn has_trail(&self, search: &mut Search<'a>, start: NodeId, frame: &mut Frame) -> Result<bool> {
        was_stopped(self.ends(search, start, &IdMap::default(), false, frame, &mut |_| Err(Stop::Enough)).map(drop))
    }

    /// Gives each end of a trail from `start`, and tells whether the start itself was one.
    fn ends(
        &self,
        search: &mut Search<'a>,
        start: NodeId,
        skipped: &IdMap,
        guarded: bool,
        frame: &mut Frame,
        consume: Consumer<'_>,
    ) -> Result<bool, Stop> {
        let (trail, goal) = (self.traversal.trail, self.goal(frame));
        let mut gave_start = self.traversal.length.min == 0;
        frame.trails[trail].truncate(0);
        if gave_start && goal.is_none_or(|goal| goal == start) {
            self.emit(start, frame, consume)?;
            if goal.is_some() {
                return Ok(true);
            }
        }
        let mut met_goal = false;
        let flow = search.run(self, start, skipped, frame, &mut |found, search, frame| {
            let (hop, end) = match found {
                Found::Node(hop) => (hop, hop.node),
                Found::Cycle { .. } if gave_start => return Ok(()),
                Found::Cycle { closing, .. } => (closing, start),
            };
            gave_start |= end == start;
            if guarded {
                frame.trails[trail].push(hop);
            }
            if goal.is_none_or(|goal| goal == end) && self.leaves_trail(search, hop, end == start, frame)? {
                self.emit(end, frame, consume)?;
                met_goal = goal.is_some();
            }
            if met_goal { Err(Stop::Enough) } else { Ok(()) }
        });
        if met_goal { Ok(gave_start) } else { flow.map(|()| gave_start) }
    }

    /// Puts the trail that a search has just found in the frame, if that is wanted. False if its end is of no use.
    #[inline]
    fn leaves_trail(&self, search: &Search<'a>, last: Hop, is_cycle: bool, frame: &mut Frame) -> Result<bool> {
        if !self.traversal.lists_hops {
            return Ok(true);
        }
        let mut hops = Vec::new();
        if is_cycle {
            // The cycle is among these.
            hops.extend(search.visits.iter().skip(1).map(|visit| visit.hop).chain([last]));
        } else if self.may_end_at(last.node, frame)? {
            search.path_to_latest(&mut hops);
        }
        frame.trails[self.traversal.trail].replace(&hops);
        Ok(!hops.is_empty())
    }

    /// Drops the rows whose guarded search needs a relationship that a later link took.
    pub(in crate::exec) fn recheck(
        &self,
        later: &Avoid,
        input: Input<'_>,
        frame: &mut Frame,
        consume: Consumer<'_>,
    ) -> Flow {
        let (trail, mut search) = (self.traversal.trail, Search::new(self));
        self.runtime.keep(input, frame, consume, |frame| {
            if !later.taken(frame).any(|taken| frame.trails[trail].has_used(taken)) {
                return Ok(true);
            }
            // The first search is still under way, and keeps its own trail.
            let first = std::mem::take(&mut frame.trails[trail]);
            let has_trail = self.has_trail(&mut search, frame.node(self.traversal.step.from), frame);
            frame.trails[trail] = first;
            has_trail
        })
    }
}
