//! `SHORTEST`, `ANY` and their kin: one search from the start maps the distances, and serves every end.

mod atlas;
mod descent;

use rustc_hash::FxHashSet;

pub(super) use self::atlas::Atlas;
use self::atlas::{ORIGIN, Place, Terrain};
use self::descent::{Descent, NO_PATH};
use super::Walker;
use super::shared::Errand;
use super::tree::reverse;
use crate::check::path_count;
use crate::exec::pipeline::Input;
use crate::exec::{Consumer, Flow, Frame, Stop};
use crate::graph::Hop;
use crate::plan::ops::Part;
use crate::plan::routes::Route;
use crate::value::NodeId;

impl Walker<'_> {
    pub(super) fn select(&self, route: &Route, input: Input<'_>, frame: &mut Frame, consume: Consumer<'_>) -> Flow {
        let count =
            path_count(&self.runtime.eval(&route.count, frame)?).map_err(|error| error.at(&route.count.span))?;
        let chooser = |backwards: bool| {
            let terrain =
                Terrain { walker: self, course: &route.courses[usize::from(backwards)], longest: route.length.max };
            Chooser { terrain, route, count }
        };
        let mut exhausted = FxHashSet::default();
        self.for_each_start(input, frame, consume, |start, frame, consume| {
            let Some(goal) = self.goal(frame) else {
                return chooser(false).to_every_end(start, &mut exhausted, frame, consume);
            };
            if !self.traversal.step.avoid.is_empty() {
                let mut atlas = Atlas::default();
                atlas.advance(chooser(false).terrain, Errand::forwards([start, goal]), frame)?;
                return chooser(false).to_node(&mut atlas, goal, frame, consume);
            }
            let mut atlases = self.shared_state(frame).atlases.take().unwrap_or_default();
            let (atlas, errand) =
                atlases.between(self.runtime, [start, goal], self.allowance_for_each_end(frame), |atlas, errand| {
                    atlas.advance(chooser(errand.backwards).terrain, errand, frame)
                })?;
            let flow = chooser(errand.backwards).to_node(atlas, errand.sought, frame, consume);
            // An error may have left the atlas with a state whose arcs are missing.
            frame.trails[self.traversal.trail].atlases = (!matches!(flow, Err(Stop::Failed(_)))).then_some(atlases);
            flow
        })
    }
}

/// Chooses the paths to keep.
struct Chooser<'a> {
    terrain: Terrain<'a>,
    route: &'a Route,
    count: usize,
}

impl Chooser<'_> {
    /// If the route is shared, `exhausted` holds the places from which every end has been given.
    fn to_every_end(
        &self,
        start: NodeId,
        exhausted: &mut FxHashSet<Place>,
        frame: &mut Frame,
        consume: Consumer<'_>,
    ) -> Flow {
        let (walker, mut atlas) = (self.terrain.walker, Atlas::around(std::mem::take(exhausted)));
        let (mut done, mut has_given_all) = (0, true);
        atlas.begin(self.terrain, start, frame)?;
        while done < atlas.ends.len() || atlas.frontier().is_some() {
            let Some(&end) = atlas.ends.get(done) else {
                atlas.settle_next(self.terrain, frame)?;
                continue;
            };
            done += 1;
            let node = atlas.states[end].place.node;
            if walker.may_end_at(node, frame)? {
                frame.row[walker.traversal.step.to] = node.into();
                let mut is_given = false;
                self.to_state(&mut atlas, end, frame, &mut |frame| {
                    is_given = true;
                    consume(frame)
                })?;
                has_given_all &= is_given;
            }
        }
        *exhausted = atlas.into_skipped(self.route.is_shared && has_given_all);
        Ok(())
    }

    fn to_node(&self, atlas: &mut Atlas, node: NodeId, frame: &mut Frame, consume: Consumer<'_>) -> Flow {
        atlas.end_at(self.terrain, node).map_or(Ok(()), |end| self.to_state(atlas, end, frame, consume))
    }

    fn to_state(&self, atlas: &mut Atlas, end: usize, frame: &mut Frame, consume: Consumer<'_>) -> Flow {
        let (route, state) = (self.route, &atlas.states[end]);
        let mut length = state.distance.max(route.length.min);
        let is_enough = self.count == 1 && (!route.counts_lengths || state.is_only_way);
        if is_enough && state.is_clean && length == state.distance {
            let arcs = &mut atlas.best_way(end);
            if self.offer(atlas, arcs, length, frame, consume)? {
                return Ok(());
            }
        }
        let (mut descent, mut wanted, mut horizon) = (Descent::new(self.terrain, end), self.count, length);
        while wanted > 0 && length != NO_PATH && length <= route.length.max {
            while atlas.frontier().is_some_and(|frontier| frontier <= horizon) {
                atlas.settle_next(self.terrain, frame)?;
            }
            let mut has_path = false;
            let longer = descent.run(atlas, length, frame, &mut |arcs, frame| {
                let is_kept = self.offer(atlas, arcs, length, frame, consume)?;
                has_path |= is_kept;
                wanted -= usize::from(is_kept && !route.counts_lengths);
                Ok(wanted > 0)
            })?;
            wanted -= usize::from(has_path && route.counts_lengths);
            length = longer.min(atlas.frontier().unwrap_or(NO_PATH));
            // With no longer path in sight, looking twice as far keeps the number of tries small.
            horizon = if longer == NO_PATH { length.saturating_mul(2) } else { length };
        }
        Ok(())
    }

    /// Gives a row for a path if it passes the route's conditions, and tells whether it did.
    fn offer(
        &self,
        atlas: &Atlas,
        arcs: &mut dyn Iterator<Item = u32>,
        length: usize,
        frame: &mut Frame,
        consume: Consumer<'_>,
    ) -> Result<bool, Stop> {
        let (route, runtime) = (self.route, self.terrain.walker.runtime);
        route.length_slot.into_iter().for_each(|slot| frame.row[slot] = length.into());
        if let Some((first, parts)) = &route.layout {
            frame.row[*first] = self.lay_out(atlas, arcs, parts, frame).into();
        }
        if !runtime.any_row(&route.conditions, frame)? {
            return Ok(false);
        }
        route.outputs.iter().try_for_each(|output| runtime.derive(output, frame))?;
        consume(frame).map(|()| true)
    }

    /// Puts a path in the slots and trails of its links, as it is written, and gives its first node.
    fn lay_out(&self, atlas: &Atlas, arcs: &mut dyn Iterator<Item = u32>, parts: &[Part], frame: &mut Frame) -> NodeId {
        let (mut hops, mut lengths) = (Vec::<Hop>::new(), vec![0; parts.len()]);
        for arc in arcs.map(|arc| &atlas.arcs[arc as usize]) {
            hops.extend(atlas.hops_of(arc).iter().rev());
            lengths[atlas.states[arc.from as usize].place.segment as usize] += atlas.hops_of(arc).len();
        }
        hops.reverse();
        let mut first = atlas.states[ORIGIN].place.node;
        if self.terrain.course.is_reversed {
            let last = hops.last().map_or(first, |hop| hop.node);
            reverse(std::mem::replace(&mut first, last), &mut hops);
            lengths.reverse();
        }
        let (mut rest, mut node) = (&hops[..], first);
        for (part, length) in parts.iter().zip(lengths) {
            let own;
            (own, rest) = rest.split_at(length);
            node = own.last().map_or(node, |hop| hop.node);
            match *part {
                Part::One { relationship, end } => {
                    (frame.row[relationship], frame.row[end]) = (own[0].relationship.into(), node.into())
                }
                Part::Trail { trail, end, .. } => {
                    (frame.trails[trail].hops, frame.row[end]) = (own.to_vec(), node.into())
                }
            }
        }
        first
    }
}
