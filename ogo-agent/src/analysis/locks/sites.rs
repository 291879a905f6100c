//! Where the locks lie, and what their own states say.

use std::collections::{BTreeMap, BTreeSet};

use ogo_query::NodeId;

use super::census::{Census, has_lock};
use crate::analysis::futures::{follow, number, type_path};
use crate::graph::{Flags, HeapGraph, Locking, RootRecord, State, display_name};
use crate::shape::{
    Layout, Lock, LockState, MAX_LAYERS, Name, Occupancy, Place, RawLock, RawState, Shape, ShapeId, Storage,
};

/// The parts of locks, which nobody would name.
const INSIDES: [&str; 7] = [
    "std::sys::",
    "core::sync::atomic::",
    "tokio::sync::batch_semaphore::",
    "tokio::util::",
    "tokio::loom::",
    "parking_lot::raw_",
    "tokio::sync::mpsc::bounded::Semaphore",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Mutex,
    RwLock,
    /// An `RwLock` that lets readers in while a writer waits.
    Shard,
    Once,
    Condvar,
    Semaphore,
    /// The semaphore that bounds one of tokio's channels.
    Channel,
}

pub(super) struct Site {
    /// The end of the lock's own bytes. What it guards follows them.
    end: u64,
    /// The address of its state, unless it is built on a semaphore.
    word: Option<u64>,
    pub kind: Kind,
    pub type_name: String,
    pub occupancy: Occupancy,
    pub is_poisoned: bool,
    /// The nearest node, and the way from there.
    pub home: Option<(NodeId, String)>,
    /// Only a guard or a waiter can show that it is a lock, since its variable may not be initialised.
    pub is_doubtful: bool,
}

/// The locks that are held, or that something refers to, by their addresses.
#[derive(Default)]
pub(super) struct Sites(pub BTreeMap<u64, Site>);

struct Search<'a> {
    graph: &'a HeapGraph,
    mentioned: &'a BTreeSet<u64>,
    sites: Sites,
}

impl Sites {
    pub fn find(graph: &HeapGraph, census: &Census, evidence: &Locking, mentioned: &BTreeSet<u64>) -> Self {
        let mut search = Search { graph, mentioned, sites: Self::default() };
        for (node, places) in census.hosts(graph) {
            let (class, place) = (graph.nodes.class(node), graph.place(node));
            if places.is_around {
                search.value(class.outer, place.offset(class.offset.wrapping_neg()), node, String::new);
            }
            for part in places.fields.iter().filter_map(|&number| Some((number, graph.field(node, number)?))) {
                let (name, part) = (graph.shape(node).fields()[part.0].name, part.1);
                if !graph.is_null_part(part) {
                    search.value(part.shape, part.place, node, || format!(".{}", graph.shapes.text(name)));
                }
            }
            if places.in_elements {
                search.elements(node);
            }
            if places.in_shards {
                search.shards(node, evidence);
            }
            let value = places.in_variable.then(|| graph.named_part(node, Name::VALUE)).flatten();
            if let Some(value) = value.filter(|value| has_lock(&graph.shapes, value.shape, 0)) {
                search.value(value.shape, value.place, node, String::new);
            }
        }
        search.sites
    }

    /// The lock that has this address among its own bytes.
    pub fn around(&self, address: u64) -> Option<u64> {
        self.0.range(..=address).next_back().filter(|(_, site)| address < site.end).map(|(&start, _)| start)
    }

    /// The lock whose state is at this address. One of tokio's has another lock inside it, which is not meant.
    pub fn with_word(&self, address: u64) -> Option<u64> {
        self.around(address).filter(|start| self.0[start].word == Some(address))
    }

    /// The lock at an address. If no type has shown one, it is added.
    pub fn raw(&mut self, address: u64, state: RawState) -> Option<u64> {
        let kind = match state.kind {
            RawLock::Shard => Kind::Shard,
            raw if raw.is_once() => Kind::Once,
            raw if raw.has_readers() => Kind::RwLock,
            _ => Kind::Mutex,
        };
        self.add(address, Site { occupancy: state.occupancy, ..Site::bare(address, kind, state.kind.type_name()) });
        self.with_word(address)
    }

    pub fn condvar(&mut self, address: u64) -> Option<u64> {
        self.add(address, Site::bare(address, Kind::Condvar, "std::sync::Condvar"))
    }

    pub fn semaphore(&mut self, address: u64) -> Option<u64> {
        let lock =
            self.add(address, Site { word: None, ..Site::bare(address, Kind::Semaphore, "tokio::sync::Semaphore") });
        lock.filter(|lock| self.0[lock].word.is_none())
    }

    fn add(&mut self, address: u64, site: Site) -> Option<u64> {
        self.around(address).or_else(|| self.0.insert(address, site).is_none().then_some(address))
    }

    /// Gives each lock that has no node the smallest value around it.
    pub fn find_homes(&mut self, graph: &HeapGraph) {
        let homeless: Vec<_> = self.0.iter().filter(|(_, site)| site.home.is_none()).map(|(&start, _)| start).collect();
        for (start, (node, value, offset)) in
            homeless.iter().zip(smallest_around(graph, &homeless)).filter_map(|(a, b)| Some((a, b?)))
        {
            let Some(site) = self.0.get_mut(start) else { continue };
            let is_inside = |field: &&crate::shape::Field| {
                offset.wrapping_sub(field.slot.offset) < graph.shapes[field.slot.shape].size
            };
            let is_whole =
                ["Semaphore", "Condvar", "Once"].iter().any(|name| type_path(value).ends_with(&format!("::{name}")));
            let field = value.fields().iter().find(is_inside).filter(|_| !is_whole);
            let named = field.map_or(value, |field| &graph.shapes[field.slot.shape]);
            if site.kind == Kind::Semaphore && type_path(value) == "tokio::sync::mpsc::chan::Chan" {
                (site.kind, site.type_name) = (Kind::Channel, display_name(&value.name));
                site.home = Some((node, String::new()));
                continue;
            } else if is_whole || ["Once", "Lazy"].iter().any(|name| type_path(named).contains(name)) {
                site.type_name = display_name(&named.name);
            }
            site.home =
                Some((node, field.map(|field| format!(".{}", graph.shapes.text(field.name))).unwrap_or_default()));
        }
    }
}

impl Site {
    fn bare(address: u64, kind: Kind, type_name: &str) -> Self {
        let (end, word, type_name) = (address.saturating_add(1), Some(address), type_name.into());
        Self {
            end,
            word,
            kind,
            type_name,
            occupancy: Occupancy::Free,
            is_poisoned: false,
            home: None,
            is_doubtful: false,
        }
    }

    pub fn state(&self, graph: &HeapGraph, has_waiters: bool) -> &'static str {
        let free_permits =
            || number(graph, follow(graph, self.home.as_ref()?.0, &["ll_sem"])?, "permits").map(|twice| twice >> 1);
        match self.kind {
            Kind::Once => "running",
            Kind::Condvar => "waiting",
            Kind::Channel => "full",
            Kind::Semaphore if has_waiters || free_permits() == Some(0) => "exhausted",
            Kind::Semaphore => "available",
            _ if self.is_poisoned => LockState::Poisoned.as_str(),
            _ => self.occupancy.state().as_str(),
        }
    }
}

impl Search<'_> {
    /// Goes through the wrappers of a value.
    #[inline]
    fn value(&mut self, mut id: ShapeId, mut place: Place, node: NodeId, way: impl Fn() -> String) {
        let (shapes, memory) = (&*self.graph.shapes, &*self.graph.memory);
        for _ in 0..MAX_LAYERS {
            let slot = match &shapes[id].layout {
                Layout::Wrapper(wrapper) => {
                    let own = place.address..place.address.saturating_add(wrapper.inner.offset);
                    if let Some(lock) = wrapper.lock.filter(|lock| !lock.is_borrow_flag())
                        && let Ok(occupancy) = lock.occupancy(memory, place.address)
                        && (occupancy != Occupancy::Free || self.mentioned.range(own.clone()).next().is_some())
                    {
                        self.add(own, lock, occupancy, &shapes[id], (node, way()));
                    }
                    wrapper.inner
                }
                Layout::Choice(arms) => match arms.select(memory, place.address) {
                    Ok(&Some(slot)) => slot,
                    _ => return,
                },
                _ => return,
            };
            (id, place) = (slot.shape, place.offset(slot.offset));
        }
    }

    fn add(
        &mut self,
        own: std::ops::Range<u64>,
        lock: Lock,
        occupancy: Occupancy,
        shape: &Shape,
        home: (NodeId, String),
    ) {
        let graph = self.graph;
        let is_doubtful = match graph.root_record(home.0) {
            Some(RootRecord::Variable(variable)) => variable.state != State::Live,
            _ => graph.nodes.has(home.0, Flags::INFERRED),
        };
        self.sites.0.entry(own.start).or_insert(Site {
            end: own.end,
            word: (!lock.has_permits()).then(|| lock.word(own.start)),
            kind: if lock.has_readers() { Kind::RwLock } else { Kind::Mutex },
            type_name: display_name(&shape.name),
            occupancy,
            is_poisoned: lock.state(&graph.memory, own.start) == Ok(LockState::Poisoned),
            home: Some(home),
            is_doubtful,
        });
    }

    fn elements(&mut self, node: NodeId) {
        let (graph, mut index) = (self.graph, 0);
        let is_map = matches!(&graph.shape(node).layout, Layout::Collection(collection) if collection.key.is_some());
        graph.each_element(node, Name::ITEM, |part| {
            self.value(part.shape, part.place, node, || format!("{}[{index}]", if is_map { ".values()" } else { "" }));
            index += 1;
        });
    }

    fn shards(&mut self, node: NodeId, evidence: &Locking) {
        for (index, address) in shard_locks(self.graph, node).into_iter().enumerate() {
            let occupancy = evidence.shards.get(&address).copied();
            if occupancy.is_some() || self.mentioned.contains(&address) {
                let site = Site::bare(address, Kind::Shard, &display_name(&self.graph.shape(node).name));
                let (occupancy, home) =
                    (occupancy.unwrap_or(Occupancy::Free), Some((node, format!(".shards[{index}]"))));
                self.sites.0.insert(address, Site { occupancy, home, ..site });
            }
        }
    }
}

pub(super) fn shard_locks(graph: &HeapGraph, map: NodeId) -> Vec<u64> {
    let mut locks = Vec::new();
    if let Some(Storage::Sharded(shards)) = graph.storage(map) {
        // The walk has reported a map that cannot be read.
        let _ = shards.each_lock(&graph.memory, graph.place(map), |lock| locks.push(lock));
    }
    locks
}

/// For each of the sorted addresses, the smallest node or variable that has it, with its value and the offset in that.
fn smallest_around<'g>(graph: &'g HeapGraph, addresses: &[u64]) -> Vec<Option<(NodeId, &'g Shape, u64)>> {
    let mut found: Vec<Option<(NodeId, &Shape, u64)>> = vec![None; addresses.len()];
    let Some((&first, &last)) = addresses.first().zip(addresses.last()) else { return found };
    let is_named = |shape: &Shape| !INSIDES.iter().any(|inside| shape.name.starts_with(inside));
    let mut offer = |node: NodeId, value: &'g Shape, start: u64| {
        let inside = addresses.iter().enumerate().skip(addresses.partition_point(|&address| address < start));
        for (index, address) in inside.take_while(|(_, address)| **address - start < value.size) {
            if found[index].is_none_or(|(_, other, _)| value.size < other.size) {
                found[index] = Some((node, value, address - start));
            }
        }
    };
    let values: Vec<_> =
        graph.nodes.classes.iter().map(|class| Some(&graph.shapes[class.shape]).filter(|it| is_named(it))).collect();
    for (class, run) in graph.nodes.runs(|class, _| values[class.0 as usize].is_some()) {
        let Some(value) = values[class.0 as usize] else { continue };
        for node in run.map(NodeId) {
            let start = graph.nodes.address(node);
            if !matches!(value.layout, Layout::Builtin) {
                if start <= last && start.saturating_add(value.size) > first {
                    offer(node, value, start);
                }
            } else if let Some(part) = graph.named_part(node, Name::VALUE).filter(|part| part.target.is_none()) {
                offer(node, &graph.shapes[part.shape], part.place.address);
            }
        }
    }
    found
}
