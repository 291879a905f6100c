//! `shortestPath` and `allShortestPaths`.

use super::leads::Leads;
use super::search::{Found, Search};
use super::{IdMap, Walker};
use crate::error::Result;
use crate::exec::pipeline::Input;
use crate::exec::{Consumer, Flow, Frame, Stop, was_stopped};
use crate::plan::ops::Op;
use crate::syntax::ast::Length;
use crate::value::NodeId;

impl<'a> Walker<'a> {
    pub(super) fn shortest(
        &self,
        all: bool,
        conditions: &[Op],
        input: Input<'_>,
        frame: &mut Frame,
        consume: Consumer<'_>,
    ) -> Flow {
        let (mut forwards, mut backwards) = (Search::new(self), Search::new(self));
        let mut hops = Vec::new();
        self.for_each_start(input, frame, consume, |start, frame, consume| {
            let goal = self.goal(frame);
            let mut deepen = |goal, frame: &mut Frame, consume: Consumer<'_>| {
                self.deepen(&mut backwards, [start, goal], all, conditions, frame, consume)
            };
            match goal {
                Some(goal)
                    if goal != start && self.by_least_length([start, goal], all, conditions, frame, consume)? =>
                {
                    return Ok(());
                }
                Some(goal) => return deepen(goal, frame, consume),
                None if self.may_end_at(start, frame)? => deepen(start, frame, consume)?,
                None => {}
            }
            // The path by which a search first comes to a node is a shortest one.
            forwards.run(self, start, &IdMap::default(), frame, &mut |found, search, frame| match found {
                Found::Node(hop) if !self.traversal.lists_hops => {
                    frame.row[self.traversal.step.to] = hop.node.into();
                    self.give_length(search.depth_of(hop.node).unwrap_or_default(), frame, consume)
                }
                Found::Node(hop) if self.may_end_at(hop.node, frame)? => {
                    search.path_to_latest(&mut hops);
                    // No other link looks at the relationships of a shortest path, so they need not be marked.
                    std::mem::swap(&mut frame.trails[self.traversal.trail].hops, &mut hops);
                    let flow = self.emit(hop.node, frame, consume);
                    std::mem::swap(&mut frame.trails[self.traversal.trail].hops, &mut hops);
                    flow
                }
                _ => Ok(()),
            })
        })
    }

    /// Tries the very shortest trails, by a search that rows share. It tells whether that settles the matter.
    fn by_least_length(
        &self,
        ends: [NodeId; 2],
        all: bool,
        conditions: &[Op],
        frame: &mut Frame,
        consume: Consumer<'_>,
    ) -> Result<bool, Stop> {
        let trails = if all { Self::tied_trails } else { Self::first_trail };
        let is_open = self.with_tree(ends, frame, |tree, errand, frame| {
            let Some(length) = tree.depth_of(errand.sought) else { return Ok(false) };
            let mut has_path = false;
            if length >= self.traversal.length.min {
                trails(self, tree, errand, frame, &mut |frame| {
                    let passes = self.runtime.any_row(conditions, frame)?;
                    has_path |= passes;
                    if passes { consume(frame) } else { Ok(()) }
                })?;
            }
            Ok(!has_path)
        });
        is_open.map(|is_open| !is_open)
    }

    /// Tries the trails of each length in turn, steered by each node's distance from the goal.
    fn deepen(
        &self,
        distances: &mut Search<'a>,
        [start, goal]: [NodeId; 2],
        all: bool,
        conditions: &[Op],
        frame: &mut Frame,
        consume: Consumer<'_>,
    ) -> Flow {
        let Length { min, max } = self.traversal.length;
        let Some(least) = self.measure(distances, [start, goal], conditions.is_empty(), frame)? else { return Ok(()) };
        for length in least.max(min)..=max {
            let (mut has_longer, mut has_path, mut is_done) = (false, false, false);
            let mut admit = |node, depth: usize| {
                let total = distances.depth_of(node).map(|distance| depth + distance);
                has_longer |= total.is_some_and(|total| total > length);
                total.is_some_and(|total| total <= length)
            };
            // One hop further shows whether longer trails exist; `admit` takes none of them.
            let lengths = Length { min: length, max: length + 1 };
            let flow = self.trails(start, lengths, &mut admit, &mut Leads::never(), frame, &mut |frame| {
                if self.runtime.any_row(conditions, frame)? {
                    consume(frame)?;
                    (has_path, is_done) = (true, !all);
                }
                if is_done { Err(Stop::Enough) } else { Ok(()) }
            });
            if !is_done {
                flow?;
            }
            if has_path || !has_longer {
                break;
            }
        }
        Ok(())
    }

    /// Finds distances to the goal, and gives a length that no trail from the start is shorter than, if any trail
    /// exists. It may stop early when `any_will_do`.
    fn measure(
        &self,
        distances: &mut Search<'a>,
        [start, goal]: [NodeId; 2],
        any_will_do: bool,
        frame: &mut Frame,
    ) -> Result<Option<usize>> {
        let min = self.traversal.length.min;
        if !self.allows(None, goal, frame)? {
            return Ok(None);
        }
        let backwards = self.reversed();
        let mut least = (start == goal && min == 0).then_some(0);
        was_stopped(distances.run(&backwards, goal, &IdMap::default(), frame, &mut |found, search, _| {
            let is_exact = match found {
                Found::Node(hop) if hop.node == start => {
                    *least.insert(search.depth_of(start).unwrap_or_default()) >= min
                }
                Found::Cycle { at_least, .. } if start == goal => *least.get_or_insert(at_least) == 0,
                _ => least == Some(0),
            };
            if is_exact && any_will_do { Err(Stop::Enough) } else { Ok(()) }
        }))?;
        Ok(least)
    }
}
