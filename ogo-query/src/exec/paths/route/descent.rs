//! The paths of one length to one end, found by going back along the arcs of an atlas.
//!
//! The atlas's distances steer the descent, but they know nothing of the hops that a path has already used. So when it
//! has found nothing for long, it looks for the first arc after which no way back is left, and cuts the path there.

use std::cell::Cell;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use super::atlas::{Atlas, ORIGIN, Terrain};
use crate::exec::id_map::IdMap;
use crate::exec::{Frame, Stop};

/// Stands for the length of a path that does not exist.
pub(super) const NO_PATH: usize = usize::MAX;

/// A descent that is going well tries a few arcs at each level, and so never this many in vain.
const PATIENCE: usize = 64;

/// A state on the way back from the end.
struct Level {
    state: usize,
    /// The arc from here to the level before.
    arc: Option<u32>,
    /// The next arc to try.
    next: Option<u32>,
    /// The hops from here to the end.
    hops: usize,
    /// No path through here that is longer than the wanted length is shorter than this.
    longer: usize,
    /// Its entry among the cuts, if a cut lies beyond it.
    cut: Option<usize>,
}

/// Told of the arcs of each path, from the last to the first. It answers whether it wants more.
pub(super) type Finder<'f> = &'f mut dyn FnMut(&mut dyn Iterator<Item = u32>, &mut Frame) -> Result<bool, Stop>;

pub(super) struct Descent<'a> {
    terrain: Terrain<'a>,
    end: usize,
    levels: Vec<Level>,
    /// The level at which the path took each key.
    taken: IdMap,
    /// The arcs that have been tried since the last path or cut.
    fruitless: usize,
    /// The arcs that the last look for a cut has read. Trying as many before the next keeps the looks to half the work.
    cost_of_a_cut: Cell<usize>,
    /// A trie of the paths that have been cut: from an entry and an arc to the next entry, and the least length there.
    cuts: FxHashMap<(usize, u32), (usize, usize)>,
}

impl<'a> Descent<'a> {
    pub fn new(terrain: Terrain<'a>, end: usize) -> Self {
        Self {
            terrain,
            end,
            levels: Vec::new(),
            taken: IdMap::default(),
            fruitless: 0,
            cost_of_a_cut: Cell::new(0),
            cuts: FxHashMap::default(),
        }
    }

    /// Finds the paths of a length, and gives the least length that a longer one in the atlas can have.
    pub fn run(&mut self, atlas: &Atlas, length: usize, frame: &mut Frame, found: Finder<'_>) -> Result<usize, Stop> {
        let runtime = self.terrain.walker.runtime;
        let least_patience = if runtime.session.plan.statistics.tuning.eager { 1 } else { PATIENCE };
        self.terrain.first_key(atlas.states[ORIGIN].place.node).into_iter().for_each(|key| self.taken.insert(key, 0));
        let next = atlas.states[self.end].arcs;
        self.levels = vec![Level { state: self.end, arc: None, next, hops: 0, longer: NO_PATH, cut: Some(0) }];
        let mut is_new = true;
        loop {
            let level = &self.levels[self.levels.len() - 1];
            if is_new && level.state == ORIGIN && level.hops == length {
                self.fruitless = 0;
                if !found(&mut self.levels.iter().filter_map(|level| level.arc), frame)? {
                    return Ok(NO_PATH);
                }
            }
            runtime.tick(frame)?;
            self.fruitless += 1;
            is_new = false;
            if self.fruitless > least_patience.max(self.cost_of_a_cut.get()) && self.levels.len() > 1 {
                self.fruitless = 0;
                self.cost_of_a_cut.set(0);
                self.cut_dead_end(atlas, length);
            }
            let level = self.levels.len() - 1;
            match self.levels[level].next {
                Some(arc) => is_new = self.try_arc(atlas, arc, length),
                None if level == 0 => return Ok(self.levels[0].longer),
                None => self.leave(atlas, level, self.levels[level].longer),
            }
        }
    }

    /// Goes back along an arc, if a path of the length can lie that way.
    fn try_arc(&mut self, atlas: &Atlas, number: u32, length: usize) -> bool {
        let (depth, arc) = (self.levels.len(), &atlas.arcs[number as usize]);
        let (level, hops, state) = (&mut self.levels[depth - 1], atlas.hops_of(arc), &atlas.states[arc.from as usize]);
        level.next = arc.earlier;
        let keys = || hops.iter().filter_map(|hop| self.terrain.key(hop));
        let repeats = |(position, key)| self.taken.contains(key) || keys().take(position).any(|other| other == key);
        if keys().enumerate().any(repeats) {
            return false;
        }
        let cut = level.cut.and_then(|entry| self.cuts.get(&(entry, number)));
        let least = (level.hops + hops.len() + state.distance).max(cut.map_or(0, |(_, least)| *least));
        if least > length {
            level.longer = level.longer.min(least);
            return false;
        }
        keys().for_each(|key| self.taken.insert(key, depth as u32));
        let (hops, cut) = (level.hops + hops.len(), cut.map(|(entry, _)| *entry));
        self.levels.push(Level {
            state: arc.from as usize,
            arc: Some(number),
            next: state.arcs,
            hops,
            longer: NO_PATH,
            cut,
        });
        true
    }

    /// Drops the levels from `first` on, through which no longer path is shorter than `longer`.
    fn leave(&mut self, atlas: &Atlas, first: usize, longer: usize) {
        for arc in self.levels.drain(first..).filter_map(|level| level.arc) {
            let keys = atlas.hops_of(&atlas.arcs[arc as usize]).iter().filter_map(|hop| self.terrain.key(hop));
            keys.for_each(|key| self.taken.remove(key));
        }
        let level = &mut self.levels[first - 1];
        level.longer = level.longer.min(longer);
    }

    fn cut_dead_end(&mut self, atlas: &Atlas, length: usize) {
        let depths: Vec<_> = (1..self.levels.len()).collect();
        let first_dead = 1 + depths.partition_point(|depth| self.least_length(atlas, *depth) <= length);
        if first_dead == self.levels.len() {
            return;
        }
        let least = self.least_length(atlas, first_dead);
        // What the atlas has yet to find may open a way, though only for a path that reaches its frontier.
        let lasting = least.min(atlas.frontier().unwrap_or(NO_PATH));
        let mut entry = 0;
        for (depth, level) in self.levels.iter_mut().enumerate().take(first_dead + 1).skip(1) {
            let next_entry = self.cuts.len() + 1;
            let known = self.cuts.entry((entry, level.arc.unwrap_or_default())).or_insert((next_entry, 0));
            if depth == first_dead {
                known.1 = lasting;
            }
            (entry, level.cut) = (known.0, Some(known.0));
        }
        self.leave(atlas, first_dead, least);
    }

    /// A lower bound on the length of a path that ends with the arcs up to a level: an A* search around their keys.
    fn least_length(&self, atlas: &Atlas, depth: usize) -> usize {
        let Level { state, hops, .. } = self.levels[depth];
        let (mut queue, mut seen) = (BinaryHeap::new(), IdMap::default());
        queue.push(Reverse((hops + atlas.states[state].distance, Reverse(hops), state)));
        while let Some(Reverse((least, Reverse(hops), state))) = queue.pop() {
            if state == ORIGIN {
                return least;
            } else if seen.contains(state as u32) {
                continue;
            }
            seen.insert(state as u32, 0);
            let arc_at = |number: Option<u32>| Some(&atlas.arcs[number? as usize]);
            for arc in std::iter::successors(arc_at(atlas.states[state].arcs), |arc| arc_at(arc.earlier)) {
                self.cost_of_a_cut.update(|cost| cost + 1);
                let mut keys = atlas.hops_of(arc).iter().filter_map(|hop| self.terrain.key(hop));
                if keys.all(|key| self.taken.get(key).is_none_or(|level| level as usize > depth)) {
                    let (from, hops) = (arc.from as usize, hops + atlas.hops_of(arc).len());
                    queue.push(Reverse((hops + atlas.states[from].distance, Reverse(hops), from)));
                }
            }
        }
        NO_PATH
    }
}
