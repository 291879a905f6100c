//! Columns, indexes and adjacency lists, built once a statement has done enough work without them.

mod adjacency;
mod column;
mod index;
mod members;

use std::hash::Hash;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use rustc_hash::FxHashMap;

use self::adjacency::Adjacency;
use self::column::Column;
use self::index::Index;
use self::members::Members;
use super::Runtime;
use super::expand::Way;
use super::parallel::{in_parallel, part_of};
use crate::error::Result;
use crate::graph::{KeyId, LabelId};
use crate::plan::Plan;
use crate::program::Program;
use crate::syntax::ast::Arrow;
use crate::value::{NodeId, Value};

/// Fewer nodes than this are read directly.
const FEW: usize = 256;

/// Columns and indexes that the engine has built over one graph. Updating statements empty it.
#[derive(Default)]
pub(crate) struct Cache {
    members: Shelf<LabelId, Members>,
    columns: Shelf<(LabelId, KeyId), Column>,
    indexes: Shelf<(Option<LabelId>, KeyId), Index>,
    adjacencies: Shelf<(LabelId, Way, LabelId), Adjacency>,
    /// About how much all that takes.
    bytes: AtomicUsize,
}

impl Cache {
    /// Forgets everything. Call it when the graph changes other than by a statement that was given this cache.
    pub fn clear(&self) {
        self.members.lock().clear();
        self.columns.lock().clear();
        self.indexes.lock().clear();
        self.adjacencies.lock().clear();
        self.bytes.store(0, Ordering::Relaxed);
    }
}

/// `None` marks what turned out not to be worth building.
struct Shelf<K, T>(Mutex<FxHashMap<K, Option<Arc<T>>>>);

impl<K, T> Default for Shelf<K, T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: Hash + Eq, T> Shelf<K, T> {
    fn lock(&self) -> MutexGuard<'_, FxHashMap<K, Option<Arc<T>>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A build that runs out of time or memory is not remembered, and the statement goes on without.
    fn get_or_build(&self, key: K, build: impl FnOnce() -> Result<Option<T>>) -> Option<Arc<T>> {
        if let Some(known) = self.lock().get(&key) {
            return known.clone();
        }
        let built = build().ok()?.map(Arc::new);
        self.lock().insert(key, built.clone());
        built
    }
}

/// One run's hold on something that may be built for it.
struct Lazy<T> {
    ready: OnceLock<Option<Arc<T>>>,
    /// The work done without it, and how much makes it worth building.
    work: AtomicUsize,
    due: OnceLock<usize>,
}

impl<T> Lazy<T> {
    fn many(count: usize) -> Vec<Self> {
        (0..count).map(|_| Self { ready: OnceLock::new(), work: AtomicUsize::new(0), due: OnceLock::new() }).collect()
    }

    /// `due` gives `None` if it should never be built.
    #[inline]
    fn get(
        &self,
        work: usize,
        due: impl FnOnce() -> Option<usize>,
        fetch: impl FnOnce() -> Option<Arc<T>>,
    ) -> Option<&T> {
        if let Some(ready) = self.ready.get() {
            return ready.as_deref();
        }
        match *self.due.get_or_init(|| due().unwrap_or(usize::MAX)) {
            usize::MAX => self.ready.get_or_init(|| None).as_deref(),
            due if self.work.fetch_add(work, Ordering::Relaxed) + work >= due => {
                self.ready.get_or_init(fetch).as_deref()
            }
            _ => None,
        }
    }
}

/// What a run may build or take from the cache, while the graph stays as it is.
#[derive(Default)]
pub(super) struct Resources<'a> {
    cache: Option<&'a Cache>,
    columns: Vec<Lazy<Column>>,
    indexes: Vec<Lazy<Index>>,
    adjacencies: Vec<Lazy<Adjacency>>,
}

impl<'a> Resources<'a> {
    pub fn new(program: &Program, plan: &Plan, cache: Option<&'a Cache>) -> Self {
        let if_cached = |count| if cache.is_some() { count } else { 0 };
        Self {
            cache,
            columns: Lazy::many(if_cached(program.columns_read.len())),
            indexes: Lazy::many(plan.counts.seeks),
            adjacencies: Lazy::many(if_cached(plan.counts.cached_expansions)),
        }
    }
}

impl Runtime<'_> {
    /// One of the program's columns, for reading about `work` values.
    #[inline]
    pub(super) fn column(&self, index: usize, work: usize) -> Option<&Column> {
        let (resources, bindings) = (&self.session.resources, &self.session.bindings);
        let ids = || {
            let (label, key) = self.session.program.columns_read[index];
            Some((resources.cache?, bindings.labels[label]?, bindings.keys[key]?))
        };
        let due =
            || ids().and_then(|(cache, label, key)| self.due(cache.columns.lock().contains_key(&(label, key)), label));
        let fetch = || {
            ids().and_then(|(cache, label, key)| {
                cache.columns.get_or_build((label, key), || Column::build(self, label, key))
            })
        };
        resources.columns.get(index)?.get(work, due, fetch)
    }

    /// One of the program's columns, if this run has it already.
    #[inline]
    pub(super) fn ready_column(&self, index: usize) -> Option<&Column> {
        self.session.resources.columns.get(index)?.ready.get()?.as_deref()
    }

    /// The hops from nodes with one label to those with another.
    #[inline]
    pub(super) fn adjacency(&self, (near, site): (usize, usize), far: LabelId, way: &Way) -> Option<&Adjacency> {
        let resources = &self.session.resources;
        let ids = || Some((resources.cache?, self.session.bindings.labels[near]?));
        // Turning the far nodes' outgoing hops round is cheaper than the graph's index of all incoming ones.
        let turns_round = || way.arrow == Arrow::In && !self.graph.has_incoming_index();
        let due = || {
            let (cache, near) = ids()?;
            self.due(turns_round() || cache.adjacencies.lock().contains_key(&(near, way.clone(), far)), near)
        };
        let fetch = || {
            let (cache, near) = ids()?;
            cache
                .adjacencies
                .get_or_build((near, way.clone(), far), || Adjacency::build(self, near, way, far, turns_round()))
        };
        resources.adjacencies.get(site)?.get(1, due, fetch)
    }

    /// How many of a label's nodes to read before building something over all of them.
    fn due(&self, at_once: bool, label: LabelId) -> Option<usize> {
        if at_once || self.session.plan.statistics.tuning.eager {
            return Some(0);
        }
        Some(self.graph.label_count(label)).filter(|count| *count >= FEW).map(|count| FEW.max(count / 16))
    }

    /// At least the nodes whose property equals one of the values, if an index can tell.
    pub(super) fn seek(
        &self,
        label: Option<LabelId>,
        key: KeyId,
        values: &[Value],
        site: usize,
    ) -> Option<Vec<NodeId>> {
        let mut nodes = Vec::new();
        for value in values.iter().filter(|value| !value.is_null()) {
            match label.and_then(|label| self.graph.find_nodes(label, key, value)) {
                Some(found) if nodes.is_empty() => nodes = found,
                Some(found) => nodes.extend(found),
                None => self.property_index(label, key, site)?.find(value, &mut nodes),
            }
        }
        Some(nodes)
    }

    fn property_index(&self, label: Option<LabelId>, key: KeyId, site: usize) -> Option<&Index> {
        /// An index that will not outlive the statement pays only in a join.
        const SCANS_WITHOUT_CACHE: usize = 3;
        let resources = &self.session.resources;
        let due = || {
            let count = label.map_or_else(|| self.graph.node_count(), |label| self.graph.label_count(label));
            let due = if resources.cache.is_some() { 0 } else { SCANS_WITHOUT_CACHE };
            (count >= FEW / 8 || self.session.plan.statistics.tuning.eager).then_some(due)
        };
        let build = || Index::build(self, label, key).map(Some);
        let fetch = || match resources.cache {
            Some(cache) => cache.indexes.get_or_build((label, key), build),
            None => build().ok()?.map(Arc::new),
        };
        resources.indexes.get(site)?.get(1, due, fetch)
    }

    fn members(&self, label: LabelId) -> Option<Arc<Members>> {
        let build = || Ok(Some(Members::new(&self.graph.nodes_with_label(label))));
        self.session.resources.cache?.members.get_or_build(label, build)
    }

    /// Fails unless the cache can grow by about `bytes` within the memory limit.
    fn make_room(&self, bytes: usize) -> Result<()> {
        let held = self.session.resources.cache.map(|cache| &cache.bytes);
        self.session.budget.check_room(held.map_or(0, |held| held.load(Ordering::Relaxed)) + bytes)?;
        if let Some(held) = held {
            held.fetch_add(bytes, Ordering::Relaxed);
        }
        Ok(())
    }

    /// Builds a part for each thread, from batches of `0..length` in order. `add` gives up with `false`.
    fn build_parts<T: Default + Send>(
        &self,
        length: usize,
        add: impl Fn(&mut T, Range<usize>) -> Result<bool> + Sync,
        finish: impl Fn(&mut T) + Sync,
    ) -> Result<Option<Vec<T>>> {
        const BATCH: usize = 4096;
        let parts = self.threads_for(length);
        let built = in_parallel(parts, |part| {
            let (range, mut built) = (part_of(length, part, parts), T::default());
            for start in range.clone().step_by(BATCH) {
                self.session.budget.check_time()?;
                if !add(&mut built, start..range.end.min(start + BATCH))? {
                    return Ok(None);
                }
            }
            finish(&mut built);
            Ok(Some(built))
        });
        built.into_iter().collect()
    }
}
