//! `shortestPath` and `allShortestPaths`.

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
        let (min, mut hops) = (self.traversal.length.min, Vec::new());
        self.for_each_start(input, frame, consume, |start, frame, consume| {
            let goal = self.goal(frame);
            let mut deepen = |goal, frame: &mut Frame, consume: Consumer<'_>| {
                self.deepen(&mut backwards, [start, goal], all, conditions, frame, consume)
            };
            if let Some(goal) = goal.filter(|goal| all || min > 1 || !conditions.is_empty() || *goal == start) {
                return deepen(goal, frame, consume);
            }
            // The path by which a search first comes to a node is a shortest one.
            if goal.is_none() {
                deepen(start, frame, consume)?;
            }
            let mut met_goal = false;
            let flow = forwards.run(self, start, &IdMap::default(), frame, &mut |found, search, frame| match found {
                Found::Node(hop) if goal.is_none_or(|goal| goal == hop.node) => {
                    search.path_to_latest(&mut hops);
                    // No other link looks at the relationships of a shortest path, so they need not be marked.
                    std::mem::swap(&mut frame.trails[self.traversal.trail].hops, &mut hops);
                    let flow = self.emit(hop.node, frame, consume);
                    std::mem::swap(&mut frame.trails[self.traversal.trail].hops, &mut hops);
                    met_goal = goal.is_some() && flow.is_ok();
                    if met_goal { Err(Stop::Enough) } else { flow }
                }
                _ => Ok(()),
            });
            if met_goal { Ok(()) } else { flow }
        })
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
            let flow = self.trails(start, Length { min: length, max: length + 1 }, &mut admit, frame, &mut |frame| {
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
