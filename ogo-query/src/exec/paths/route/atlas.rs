//! All that one node leads to along a course, by distance.
//!
//! A state is a node together with how far along the course a path is there. The search ignores the mode, so a path
//! in it may repeat a relationship: distances are lower bounds, and exact where the state says that it is clean.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::error::Result;
use crate::exec::Frame;
use crate::exec::id_map::IdMap;
use crate::exec::paths::Walker;
use crate::exec::paths::shared::{Errand, Resumable};
use crate::graph::Hop;
use crate::plan::routes::{Course, Junction};
use crate::syntax::ast::PathMode;
use crate::value::NodeId;

/// The state of the origin.
pub(super) const ORIGIN: usize = 0;

/// What a search follows.
#[derive(Clone, Copy)]
pub(super) struct Terrain<'a> {
    pub walker: &'a Walker<'a>,
    pub course: &'a Course,
    pub longest: usize,
}

impl Terrain<'_> {
    /// What a path may not have twice, of one of its hops.
    pub fn key(&self, hop: &Hop) -> Option<u32> {
        match self.walker.traversal.mode {
            PathMode::Walk => None,
            PathMode::Trail => Some(hop.relationship.0),
            PathMode::Acyclic => Some(hop.node.0),
        }
    }

    /// The key that a path from a node has before its first hop.
    pub fn first_key(&self, origin: NodeId) -> Option<u32> {
        (self.walker.traversal.mode == PathMode::Acyclic).then_some(origin.0)
    }

    fn admits(&self, junction: &Junction, node: NodeId, frame: &mut Frame) -> Result<bool> {
        frame.row[junction.slot] = node.into();
        self.walker.runtime.passes_checks(&junction.checks, frame)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Place {
    pub node: NodeId,
    /// Past the last segment, the node is an end.
    pub segment: u32,
    repetitions: usize,
}

pub(super) struct State {
    pub place: Place,
    pub distance: usize,
    /// The arc by which a shortest way comes here.
    pub best: Option<u32>,
    /// The latest arc to here, which leads on to the earlier ones.
    pub arcs: Option<u32>,
    is_settled: bool,
    /// Whether the way by `best` keeps to the mode.
    pub is_clean: bool,
    /// Whether no other way here is as short.
    pub is_only_way: bool,
}

/// A stride, or the step from one segment to the next, which has no hops.
pub(super) struct Arc {
    pub from: u32,
    pub earlier: Option<u32>,
    first_hop: usize,
    length: u32,
}

#[derive(Default)]
pub(in crate::exec::paths) struct Atlas {
    pub(super) states: Vec<State>,
    pub(super) arcs: Vec<Arc>,
    /// The states of the ends, nearest first.
    pub(super) ends: Vec<usize>,
    hops: Vec<Hop>,
    indexes: FxHashMap<Place, u32>,
    /// By distance, and then by segment, so that every shortest way to a state is known when its turn comes.
    queue: BinaryHeap<Reverse<(usize, u32, u32)>>,
    /// The keys on the best arcs of settled states.
    taken: IdMap,
    skipped: FxHashSet<Place>,
    is_begun: bool,
}

impl Resumable for Atlas {
    fn work(&self) -> usize {
        self.arcs.len()
    }
}

impl Atlas {
    /// One that keeps out of some places.
    pub(super) fn around(skipped: FxHashSet<Place>) -> Self {
        Self { skipped, ..Self::default() }
    }

    /// The places that it kept out of, and if asked, its own too.
    pub(super) fn into_skipped(mut self, with_own: bool) -> FxHashSet<Place> {
        self.skipped.extend(self.indexes.into_keys().filter(|_| with_own));
        self.skipped
    }

    pub(super) fn begin(&mut self, terrain: Terrain<'_>, origin: NodeId, frame: &mut Frame) -> Result<()> {
        if !std::mem::replace(&mut self.is_begun, true) && terrain.admits(&terrain.course.start, origin, frame)? {
            self.reach(Place { node: origin, segment: 0, repetitions: 0 }, 0, None);
            terrain.first_key(origin).into_iter().for_each(|key| self.taken.insert(key, 0));
        }
        Ok(())
    }

    /// Searches on until it is known whether the sought node is an end, and tells whether that is so.
    pub(super) fn advance(&mut self, terrain: Terrain<'_>, errand: Errand, frame: &mut Frame) -> Result<bool> {
        self.begin(terrain, errand.origin, frame)?;
        while self.end_at(terrain, errand.sought).is_none() && self.frontier().is_some() {
            if self.work() > errand.limit {
                return Ok(false);
            }
            self.settle_next(terrain, frame)?;
        }
        Ok(true)
    }

    /// The state of a node as an end, once its distance is known.
    pub(super) fn end_at(&self, terrain: Terrain<'_>, node: NodeId) -> Option<usize> {
        let place = Place { node, segment: terrain.course.segments.len() as u32, repetitions: 0 };
        self.indexes.get(&place).map(|index| *index as usize).filter(|index| self.states[*index].is_settled)
    }

    /// Every path that is shorter than this is known. `None` once all are.
    pub(super) fn frontier(&self) -> Option<usize> {
        self.queue.peek().map(|Reverse((distance, ..))| *distance)
    }

    pub(super) fn hops_of(&self, arc: &Arc) -> &[Hop] {
        &self.hops[arc.first_hop..][..arc.length as usize]
    }

    /// The arcs of the best way to a state, from the last to the first.
    pub(super) fn best_way(&self, state: usize) -> impl Iterator<Item = u32> {
        std::iter::successors(self.states[state].best, |arc| self.states[self.arcs[*arc as usize].from as usize].best)
    }

    /// Finds the arcs from the nearest state whose arcs are not known.
    pub(super) fn settle_next(&mut self, terrain: Terrain<'_>, frame: &mut Frame) -> Result<()> {
        let Some(Reverse((distance, _, index))) = self.queue.pop() else { return Ok(()) };
        let (Walker { runtime, traversal, .. }, state) = (terrain.walker, &mut self.states[index as usize]);
        if std::mem::replace(&mut state.is_settled, true) {
            return Ok(());
        }
        let Place { node, segment: number, repetitions } = state.place;
        runtime.tick(frame)?;
        if index.is_multiple_of(256) {
            runtime.session.budget.check_room(2 * (size_of_val(&self.states[..]) + size_of_val(&self.arcs[..])))?;
        }
        self.judge(index as usize, terrain);
        let Some(segment) = terrain.course.segments.get(number as usize) else {
            self.ends.push(index as usize);
            return Ok(());
        };
        let (bounds, period) = (segment.repetitions, segment.stride.legs.len());
        if repetitions >= bounds.min && terrain.admits(&segment.end, node, frame)? {
            self.connect(index, &[], Place { node, segment: number + 1, repetitions: 0 });
        }
        if distance + period <= terrain.longest && (!segment.is_counted || repetitions < bounds.max) {
            let mut hops = Vec::new();
            runtime.strides(&segment.stride, traversal.mode, &traversal.step.avoid, node, frame, &mut hops)?;
            let repetitions = if segment.is_counted { repetitions + 1 } else { bounds.min.min(repetitions + 1) };
            for stride in hops.chunks(period) {
                self.connect(index, stride, Place { node: stride[period - 1].node, segment: number, repetitions });
            }
        }
        Ok(())
    }

    /// Works out whether the best way to a state is clean, and the only one.
    fn judge(&mut self, index: usize, terrain: Terrain<'_>) {
        let Some(arc) = self.states[index].best.map(|arc| &self.arcs[arc as usize]) else { return };
        let State { mut is_clean, is_only_way, .. } = self.states[arc.from as usize];
        let (hops, origin) = (&self.hops[arc.first_hop..][..arc.length as usize], self.states[ORIGIN].place.node);
        for (position, key) in hops.iter().filter_map(|hop| terrain.key(hop)).enumerate() {
            // A key that no best arc has had yet cannot be on this way, which spares walking back along it.
            if is_clean && self.taken.contains(key) {
                let before = self.best_way(arc.from as usize).flat_map(|it| self.hops_of(&self.arcs[it as usize]));
                let keys = hops[..position].iter().chain(before).filter_map(|hop| terrain.key(hop));
                is_clean = keys.chain(terrain.first_key(origin)).all(|other| other != key);
            }
            self.taken.insert(key, 0);
        }
        let state = &mut self.states[index];
        (state.is_clean, state.is_only_way) = (is_clean, is_only_way && state.is_only_way);
    }

    fn connect(&mut self, from: u32, hops: &[Hop], to: Place) {
        if self.skipped.contains(&to) {
            return;
        }
        let arc = self.arcs.len() as u32;
        let state = self.reach(to, self.states[from as usize].distance + hops.len(), Some(arc));
        let earlier = state.arcs.replace(arc);
        self.arcs.push(Arc { from, earlier, first_hop: self.hops.len(), length: hops.len() as u32 });
        self.hops.extend(hops);
    }

    fn reach(&mut self, place: Place, distance: usize, arc: Option<u32>) -> &mut State {
        let index = *self.indexes.entry(place).or_insert(self.states.len() as u32);
        if index as usize == self.states.len() {
            let (is_settled, is_clean, is_only_way) = (false, true, true);
            self.states.push(State {
                place,
                distance: usize::MAX,
                best: None,
                arcs: None,
                is_settled,
                is_clean,
                is_only_way,
            });
        }
        let state = &mut self.states[index as usize];
        if distance < state.distance {
            (state.distance, state.best, state.is_only_way) = (distance, arc, true);
            self.queue.push(Reverse((distance, place.segment, index)));
        } else if distance == state.distance {
            state.is_only_way = false;
        }
        state
    }
}
