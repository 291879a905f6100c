//! The blocks that no typed value leads to: leaks, temporaries, and the values of variables that are optimised out.

use std::collections::BTreeMap;

use ogo_query::NodeId;
use rustc_hash::{FxHashMap, FxHashSet};

use super::owners::{crate_at, is_toolchain};
use super::scan::Scanner;
use super::unowned::{Typing, Unowned, UnownedBlock};
use crate::graph::{BlindSpot, Cause, EdgeKind, Flags, HeapGraph, Site, Traces, Undeclared};
use crate::shape::ShapeId;

/// Past this many kinds of block, telling them apart costs each query more than it spares in warnings.
const MOST_KINDS: usize = 32;

pub(super) struct Strays {
    pub spots: Vec<BlindSpot>,
    pub held_by_frames: Traces,
}

/// Scans the blocks that `scanner` has not met.
pub(super) fn find(graph: &HeapGraph, unowned: &Unowned<'_>, scanner: &mut Scanner<'_>) -> Strays {
    let is_stray = |it: &&UnownedBlock| it.typing != Typing::Pointee && !scanner.has_met(it.block.id);
    let strays: Vec<UnownedBlock> = unowned.all.iter().filter(is_stray).copied().collect();
    let (sites, of_startup) = (sites_of_strays(graph, &strays), startup_roots(graph));
    let (mut untyped, mut held_by_frames) = (BTreeMap::<Site, BTreeMap<Traces, u64>>::new(), Traces::default());
    let mut buffers = BTreeMap::<_, u64>::new();
    for stray in strays {
        let site = sites.get(&stray.node).copied().unwrap_or(Site::Type(ShapeId::BLOCK));
        let is_leaked = graph.nodes.has(stray.node, Flags::UNREACHABLE);
        if stray.typing == Typing::Inferred && is_inferred_buffer(graph, stray.node) {
            *buffers.entry((site, graph.shape_id(stray.node))).or_default() += 1;
        }
        // libtest goes on allocating for itself while a test runs on another thread.
        let is_of_runtime =
            of_startup.contains(&site) || matches!(site, Site::Root(_)) && crate_at(graph, site) == "test";
        if stray.typing == Typing::Inferred && is_leaked || is_of_runtime {
            continue;
        }
        let traces = scanner.traces_of(site, stray);
        if !is_leaked {
            held_by_frames.merge(&traces);
        }
        if stray.typing == Typing::Untyped && !is_text(graph, stray) {
            *untyped.entry(site).or_default().entry(traces).or_default() += 1;
        }
    }
    let buffers =
        buffers.into_iter().map(|((site, shape), count)| BlindSpot::new(site, Cause::Inferred, count, [shape]));
    let untyped = untyped.into_iter().flat_map(|(site, kinds)| spots_of_kinds(site, kinds));
    Strays { spots: buffers.chain(untyped).collect(), held_by_frames }
}

/// A spot for each size and kind of block, or one for all where they are many.
fn spots_of_kinds(site: Site, kinds: BTreeMap<Traces, u64>) -> Vec<BlindSpot> {
    let spot = |traces, count, undeclared| BlindSpot {
        traces: Some(traces),
        undeclared,
        ..BlindSpot::new(site, Cause::Strays, count, [])
    };
    if kinds.len() <= MOST_KINDS {
        return kinds.into_iter().map(|(traces, count)| spot(traces, count, Undeclared::Filling)).collect();
    }
    let mut all = Traces::default();
    kinds.keys().for_each(|traces| all.merge(traces));
    vec![spot(all, kinds.values().sum(), Undeclared::OnHeap)]
}

/// The frames that start each thread, and their variables. They hold the emptied box of its closure, and the like.
fn startup_roots(graph: &HeapGraph) -> FxHashSet<Site> {
    let site = |node| Site::Root(graph.nodes.address(node) as u32);
    let inside = |node, shape| {
        let targets = graph.edges.of(node).map(|edge| graph.edges.target(edge));
        targets.filter(move |&target| graph.shape_id(target) == shape)
    };
    let frames = graph.entry_points().flat_map(|thread| {
        inside(thread, ShapeId::FRAME).rev().take_while(|&frame| is_toolchain(crate_at(graph, site(frame))))
    });
    frames.flat_map(|frame| inside(frame, ShapeId::LOCAL).chain([frame])).map(site).collect()
}

/// For each stray that a frame or a thread leads to, that root.
fn sites_of_strays(graph: &HeapGraph, strays: &[UnownedBlock]) -> FxHashMap<NodeId, Site> {
    let is_stray: FxHashSet<_> = strays.iter().map(|stray| stray.node).collect();
    let mut sites = FxHashMap::default();
    let roots = graph.node_ids().take_while(|&node| !strays.is_empty() && graph.shape_id(node) < ShapeId::BLOCK);
    // Outer frames first: old copies of their pointers lie in the frames of the calls that they have made since.
    for root in roots.collect::<Vec<_>>().into_iter().rev() {
        let guesses = graph.edges.of(root).filter(|&edge| graph.edges.kind(edge) == EdgeKind::Guess);
        let mut pending: Vec<_> = guesses.map(|edge| graph.edges.target(edge)).collect();
        while let Some(node) = pending.pop() {
            if (is_stray.contains(&node) || graph.nodes.has(node, Flags::INFERRED)) && !sites.contains_key(&node) {
                sites.insert(node, Site::Root(graph.nodes.address(root) as u32));
                pending.extend(graph.edges.of(node).map(|edge| graph.edges.target(edge)));
            }
        }
    }
    sites
}

/// Whether a block was taken for a vector's buffer, whose length then is a guess too.
fn is_inferred_buffer(graph: &HeapGraph, node: NodeId) -> bool {
    let shape = graph.shape(node);
    shape.name.starts_with('[') && shape.tail_stride.is_some() && graph.counts(node).is_none()
}

/// Whether a block begins with a word of printable text.
fn is_text(graph: &HeapGraph, stray: UnownedBlock) -> bool {
    let word = graph.memory.bytes(stray.block.start, 8).unwrap_or_default();
    word.iter().all(|byte| byte.is_ascii_graphic() || byte.is_ascii_whitespace())
}
