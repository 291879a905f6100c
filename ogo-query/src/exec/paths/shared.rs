//! Sharing searches between the rows that ask about two known nodes.
//!
//! A search from a start goes only as far as each row needs, and goes on for a later row with the same start. When
//! rows share their goal instead, a search back from it may do as much work as their own searches have done. So rows
//! never cost more than twice what they would alone, and rows that share either end cost about one search.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::error::Result;
use crate::exec::Runtime;
use crate::value::NodeId;

/// A search of fewer hops than this is as cheap to repeat as to keep.
const SMALL_SEARCH: usize = 16;
/// About what a search holds for each hop that it has read, with room for the searches of other threads.
const BYTES_FOR_A_HOP: usize = 128;

/// A search that can stop and go on.
pub(super) trait Resumable: Default {
    /// The hops that it has read.
    fn work(&self) -> usize;
}

/// What a row wants of a search.
#[derive(Clone, Copy)]
pub(super) struct Errand {
    pub origin: NodeId,
    pub sought: NodeId,
    /// Whether the origin is the goal.
    pub backwards: bool,
    /// The search gives up once its [`work`](Resumable::work) is past this.
    pub limit: usize,
}

impl Errand {
    pub fn forwards([start, goal]: [NodeId; 2]) -> Self {
        Self { origin: start, sought: goal, backwards: false, limit: usize::MAX }
    }
}

#[derive(Default)]
pub(super) struct SharedSearches<T> {
    /// By their origins, and whether they go backwards.
    searches: FxHashMap<(NodeId, bool), T>,
    /// The start of the latest search, if no row had it before. That search is dropped when another starts.
    on_trial: Option<NodeId>,
    dropped: FxHashSet<NodeId>,
    /// For each goal, the work that searches from starts have done for it.
    credits: FxHashMap<NodeId, usize>,
    /// The goals from which a search has met an error.
    failed: FxHashSet<NodeId>,
    spent: usize,
    held: usize,
}

impl<T: Resumable> SharedSearches<T> {
    /// A search that has decided whether the goal can be reached from the start. `advance` tells whether it has.
    /// A search back from the goal may do `allowance` more work than it has earned.
    pub fn between(
        &mut self,
        runtime: &Runtime<'_>,
        [start, goal]: [NodeId; 2],
        allowance: usize,
        mut advance: impl FnMut(&mut T, Errand) -> Result<bool>,
    ) -> Result<(&mut T, Errand)> {
        if runtime.session.budget.check_room(self.held * BYTES_FOR_A_HOP).is_err() {
            self.keep_only(start, goal);
        }
        let statistics = &runtime.session.plan.statistics;
        // Going backwards may make the graph build its index of incoming relationships.
        let may_turn = statistics.has_incoming_index || allowance > 0 || self.spent >= statistics.cost_of_a_pass();
        let is_new_start = !self.searches.contains_key(&(start, false));
        let limit = allowance + self.credits.get(&goal).unwrap_or(&0);
        if limit > 0 && may_turn && is_new_start && !self.failed.contains(&goal) {
            let errand = Errand { origin: goal, sought: start, backwards: true, limit };
            match self.run(errand, &mut advance) {
                Ok((true, _)) => return Ok((self.searches.entry((goal, true)).or_default(), errand)),
                Ok((false, _)) => {}
                Err(error) if error.is_limit() => return Err(error),
                // A condition failed on a hop that the search from the start may never take.
                Err(_) => {
                    self.forget((goal, true));
                    self.failed.insert(goal);
                }
            }
        }
        if is_new_start {
            self.make_way_for(start);
        }
        let errand = Errand::forwards([start, goal]);
        let (_, work) = self.run(errand, &mut advance).inspect_err(|_| drop(self.searches.remove(&(start, false))))?;
        self.spent += work;
        if work >= SMALL_SEARCH || statistics.tuning.eager {
            *self.credits.entry(goal).or_default() += work;
        }
        Ok((self.searches.entry((start, false)).or_default(), errand))
    }

    /// Whether the search has decided, and the work that it did now.
    fn run(
        &mut self,
        errand: Errand,
        advance: &mut impl FnMut(&mut T, Errand) -> Result<bool>,
    ) -> Result<(bool, usize)> {
        let search = self.searches.entry((errand.origin, errand.backwards)).or_default();
        let before = search.work();
        let has_decided = advance(search, errand)?;
        self.held += search.work() - before;
        Ok((has_decided, search.work() - before))
    }

    fn make_way_for(&mut self, start: NodeId) {
        if let Some(earlier) = self.on_trial.take()
            && self.forget((earlier, false)) >= SMALL_SEARCH
        {
            self.dropped.insert(earlier);
        }
        self.on_trial = (!self.dropped.contains(&start)).then_some(start);
    }

    /// Drops a search, and gives its work.
    fn forget(&mut self, key: (NodeId, bool)) -> usize {
        let work = self.searches.remove(&key).map_or(0, |search| search.work());
        self.held = self.held.saturating_sub(work);
        work
    }

    fn keep_only(&mut self, start: NodeId, goal: NodeId) {
        self.searches.retain(|key, _| [(start, false), (goal, true)].contains(key));
        self.held = self.searches.values().map(T::work).sum();
    }
}
