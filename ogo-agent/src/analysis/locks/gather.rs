//! Reads from the program's code what the graph cannot tell.

use std::collections::BTreeSet;

use ogo_query::NodeId;
use rustc_hash::FxHashMap;

use super::census::{Census, Guard};
use super::owners::Ownership;
use super::parties::Parties;
use super::sites::shard_locks;
use crate::analysis::futures::type_path;
use crate::debuginfo::Program;
use crate::graph::{HeapGraph, Locking};
use crate::roots::activity::{Activity, Awaited, Inspector};
use crate::shape::{Occupancy, RawLock};
use crate::target::Thread;

pub(super) fn gather(graph: &HeapGraph, census: &Census, threads: &[Thread]) -> Locking {
    let Some(program) = graph.shapes.program() else { return Locking::default() };
    let mut inspector = Inspector::new(program, &graph.memory);
    let activities = inspector.activities(threads);
    let maps = census.hosts(graph).filter(|(_, places)| places.in_shards);
    let shards = maps.flat_map(|(map, _)| shard_locks(graph, map));
    let shards = shards.filter_map(|lock| Some((lock, RawLock::Shard.at(&graph.memory, lock)?.occupancy)));
    let symbol = |address| Some((address, program.binary_at(address)?.symbol_at(address)?));
    Locking {
        live_guards: live_guards(graph, census, &mut inspector),
        shards: shards.filter(|(_, occupancy)| *occupancy != Occupancy::Free).collect(),
        symbols: activities.iter().flat_map(addresses).filter_map(symbol).collect(),
        pollable: pollable(graph, program),
        activities,
    }
}

/// The addresses at which a thread may hold or want a lock.
pub(super) fn addresses(activity: &Activity) -> impl Iterator<Item = u64> {
    let awaited = activity.wait.as_ref().and_then(|wait| match wait.awaited {
        Awaited::Lock { address, .. } | Awaited::Condvar(address) => Some(address),
        Awaited::Join(_) => None,
    });
    activity.holds.iter().map(|hold| hold.address).chain(awaited)
}

/// A future keeps the bytes of a guard that it has dropped. Its drop code knows better.
fn live_guards(graph: &HeapGraph, census: &Census, inspector: &mut Inspector) -> Vec<u64> {
    /// The semaphore of one of tokio's locks is no further than this from its start. Other locks start with their states.
    const SEMAPHORE_OFFSET: u64 = 16;
    if census.guards.is_empty() {
        return Vec::new();
    }
    let (parties, mut released) = (Parties::new(graph, None), FxHashMap::<NodeId, Vec<u64>>::default());
    let mut releases = |future: NodeId, guard: &Guard| {
        let (address, ty) = (graph.nodes.address(future), graph.shapes.type_of(graph.shape_id(future)));
        let all = released.entry(future).or_insert_with(|| match ty {
            _ if graph.shape(future).is_task() => inspector.released_by_task(address),
            Some(ty) => inspector.released_by_future(ty, address),
            None => Vec::new(),
        });
        all.iter()
            .any(|address| address.wrapping_sub(guard.lock) <= if guard.has_permits { SEMAPHORE_OFFSET } else { 0 })
    };
    let live = census.guards.iter().filter(|guard| {
        Ownership::of(graph, &parties, guard.node).futures.into_iter().any(|future| releases(future, guard))
    });
    live.map(|guard| graph.nodes.address(guard.node)).collect::<BTreeSet<_>>().into_iter().collect()
}

fn pollable(graph: &HeapGraph, program: &Program) -> Vec<String> {
    if graph.label_count(graph.label("ogo::Future")) + graph.label_count(graph.label("ogo::Task")) == 0 {
        return Vec::new();
    }
    let (all, shapes) = (program.pollable_types(), graph.nodes.classes.iter().map(|class| &graph.shapes[class.shape]));
    let paths: BTreeSet<_> = shapes.map(type_path).filter(|path| all.contains(*path)).collect();
    paths.into_iter().map(String::from).collect()
}
