//! The nearest node that alone keeps each node alive.
//!
//! Most nodes have one keeper, which is their dominator. Only the shared ones, and the ways to them, need a search.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use rustc_hash::FxHashMap;

use super::keepers::Keepers;
use super::lengauer_tarjan;
use super::parallel::{PART, parts, share};
use crate::graph::{HeapGraph, large_vec};

/// The virtual root, from which [`Keepers::tops`] hang.
pub(super) const TOP: u32 = u32::MAX;
const UNSEEN: u32 = u32::MAX - 1;
const SHARED: u32 = u32::MAX - 2;

/// How far up two keepers of one node are followed to where they meet. The elements of one collection meet within a few.
const MOST_STEPS: usize = 12;

/// From a keeper to what it keeps.
type Arc = (u32, u32);

pub(super) fn dominators(graph: &HeapGraph, keepers: &Keepers) -> Vec<u32> {
    let first_keepers = large_vec(graph.nodes.len() as usize, || AtomicU32::new(UNSEEN));
    keepers.tops.iter().for_each(|top| first_keepers[top.0 as usize].store(TOP, Relaxed));
    // Which keeper comes first depends on the threads. The dominators do not.
    let later_arcs = share(parts(graph.edges.len()), Vec::new, |arcs, part| {
        graph.edges.each(part, |start, _, label, end| {
            if keepers.keeps_by(graph, start, label.kind(), end) {
                let first = &first_keepers[end.0 as usize];
                let known = match first.load(Relaxed) {
                    UNSEEN => first.compare_exchange(UNSEEN, start.0, Relaxed, Relaxed).err(),
                    known => Some(known),
                };
                arcs.extend(known.filter(|&known| known != start.0).map(|_| (start.0, end.0)));
            }
        });
    });
    resolve_shared(first_keepers.into_iter().map(AtomicU32::into_inner).collect(), later_arcs)
}

/// Turns each node's first keeper into its dominator.
fn resolve_shared(mut keepers: Vec<u32>, mut lists: Vec<Vec<Arc>>) -> Vec<u32> {
    let first = |&(_, node): &Arc| {
        let keeper = keepers[node as usize];
        (keeper != SHARED).then(|| (std::mem::replace(&mut keepers[node as usize], SHARED), node))
    };
    let first_arcs: Vec<_> = lists.iter().flatten().filter_map(first).collect();
    let mut shared: Vec<_> = first_arcs.iter().map(|&(_, node)| node).collect();
    lists.push(first_arcs);
    let all: Vec<_> = lists.iter().flat_map(|arcs| arcs.chunks(4 * PART as usize)).collect();
    let mut arcs = share(all.into_iter(), Vec::new, |merged, arcs| merge_keepers(&keepers, arcs, merged)).concat();
    drop(lists);
    let mut positions = large_vec(keepers.len(), || 0);
    shared.sort_unstable();
    let nodes = add_ways_to_shared(&keepers, shared, &mut arcs, &mut positions);
    let position = |node: u32| if node == TOP { 0 } else { positions[node as usize] };
    arcs.iter_mut().for_each(|(from, to)| (*from, *to) = (position(*from), position(*to)));
    drop(positions);
    for (&node, dominator) in nodes.iter().zip(lengauer_tarjan::dominators(nodes.len(), arcs)).skip(1) {
        keepers[node as usize] = nodes[dominator as usize];
    }
    keepers
}

/// Two keepers that hang from one node, with nothing shared on the way, count as that node. So a million users that
/// share a few teams leave the search a few arcs.
fn merge_keepers(keepers: &[u32], arcs: &[Arc], merged: &mut Vec<Arc>) {
    let mut latest = FxHashMap::default();
    for &(keeper, node) in arcs {
        let known = latest.entry(node).or_insert(keeper);
        match meeting_point(keepers, *known, keeper) {
            Some(above) => *known = above,
            None => merged.push((std::mem::replace(known, keeper), node)),
        }
    }
    merged.extend(latest.into_iter().map(|(node, keeper)| (keeper, node)));
}

/// Only ways on which the ids fall are followed. On those, to go up from the later node never passes the meeting point.
fn meeting_point(keepers: &[u32], mut a: u32, mut b: u32) -> Option<u32> {
    for _ in 0..MOST_STEPS {
        if a == b {
            return Some(a);
        }
        let later = if a > b { &mut a } else { &mut b };
        *later = keepers.get(*later as usize).copied().filter(|keeper| keeper < later)?;
    }
    None
}

/// Adds the arcs that lead to those in `arcs`. Returns all of their nodes, from [`TOP`] on, and notes where each is.
fn add_ways_to_shared(keepers: &[u32], shared: Vec<u32>, arcs: &mut Vec<Arc>, positions: &mut [u32]) -> Vec<u32> {
    let mut nodes: Vec<_> = std::iter::once(TOP).chain(shared).collect();
    nodes.iter().zip(0..).skip(1).for_each(|(&node, position)| positions[node as usize] = position);
    for index in 0..arcs.len() {
        let (mut node, _) = arcs[index];
        while node != TOP && positions[node as usize] == 0 {
            positions[node as usize] = nodes.len() as u32;
            nodes.push(node);
            arcs.push((keepers[node as usize], node));
            node = keepers[node as usize];
        }
    }
    nodes
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shortcuts_give_what_a_search_of_the_whole_graph_does() {
        for seed in 0..2000 {
            let mut random = fastrand::Rng::with_seed(seed);
            // Vertex 0 stands for the top. A few ids are out of order, as those of frames and their variables are.
            let mut ids: Vec<_> = std::iter::once(TOP).chain(0..random.u32(2..30)).collect();
            let count = ids.len();
            (0..random.u32(..3)).for_each(|_| ids.swap(random.usize(1..count), random.usize(1..count)));
            let tree: Vec<_> = (1..count as u32).map(|to| (random.u32(to.saturating_sub(4)..to), to)).collect();
            let shared = [(); 3].map(|()| random.u32(1..count as u32));
            let others: Vec<_> = (0..8).map(|_| (random.u32(..count as u32), shared[random.usize(..3)])).collect();

            let mut keepers = vec![0; count - 1];
            tree.iter().for_each(|&(from, to)| keepers[ids[to as usize] as usize] = ids[from as usize]);
            let later = others.iter().map(|&(from, to)| (ids[from as usize], ids[to as usize])).collect();
            let found = resolve_shared(keepers, vec![later]);
            let expected = lengauer_tarjan::dominators(count, [tree, others].concat());
            assert!((1..count).all(|it| found[ids[it] as usize] == ids[expected[it] as usize]), "seed {seed}");
        }
    }
}
