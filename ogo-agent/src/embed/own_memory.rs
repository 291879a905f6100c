//! Takes ogo's own memory out of the graph of a process that queries itself.

use ogo_query::NodeId;
use rustc_hash::FxHashSet;

use super::nature::crates_in;
use crate::graph::{EdgeKind, Flags, HeapGraph, RootRecord};
use crate::shape::{ShapeId, crate_of};

const OGO: [&str; 2] = ["ogo_agent", "ogo_query"];
/// Their statics hold only what ogo's workers left behind, or the like.
const SCHEDULERS: [&str; 2] = ["crossbeam_epoch", "rayon_core"];
/// The crates whose values ogo's frames may hold.
const LIBRARIES: [&str; 10] =
    ["std", "boxcar", "elsa", "gimli", "hashbrown", "memmap2", "object", "pest", "rustc_hash", "smallvec"];

fn mentions_ogo(name: &str) -> bool {
    crates_in(name).any(|name| OGO.contains(&name))
}

/// Also gives the nodes that are kept, by their old ids.
pub(super) fn without_ogo(whole: &HeapGraph, arguments: Vec<NodeId>) -> (HeapGraph, Vec<NodeId>) {
    let (frames, holders) = (ogo_frames(whole), ogo_holders(whole));
    let is_barred = whole.marks(frames.iter().chain(&holders).copied());
    let entry_points: Vec<_> = whole.entry_points().filter(|root| !is_barred[root.0 as usize]).collect();
    let starts = [&entry_points[..], &arguments].concat();

    // Old words on the program's stacks point into ogo's blocks, so only a typed pointer takes one from ogo.
    let is_firm = reach(whole, starts.clone(), |kind, end| kind != EdgeKind::Guess && !is_barred[end]);
    let holders = holders.into_iter().filter(|&holder| whole.shape_id(holder) != ShapeId::ROOT).collect();
    let is_ogos = reach(whole, holders, |_, end| !is_firm[end]);
    let is_allowed = |end: usize| !is_barred[end] && !is_ogos[end];
    let is_rooted = reach(whole, starts.clone(), |kind, end| kind != EdgeKind::Weak && is_allowed(end));

    // What only ogo's frames point at is ogo's, unless its type says otherwise.
    let is_foreign = |name: &str| crates_in(name).any(|name| !LIBRARIES.contains(&name));
    let is_programs = by_class(whole, |shape| shape > ShapeId::BLOCK && is_foreign(&whole.shapes[shape].name));
    let is_leak = |&node: &NodeId| {
        whole.nodes.has(node, Flags::UNREACHABLE) || whole.nodes.has(node, Flags::INFERRED) && is_programs(node)
    };
    let leaks = whole.node_ids().filter(|node| is_allowed(node.0 as usize)).filter(is_leak);
    let is_kept = reach(whole, leaks.chain(starts).collect(), |_, end| is_allowed(end));
    let kept: Vec<_> = whole.node_ids().filter(|node| is_kept[node.0 as usize]).collect();

    let mut graph = whole.subgraph(&kept, &entry_points, false);
    graph
        .node_ids()
        .zip(&kept)
        .for_each(|(new, old)| graph.nodes.set(new, Flags::UNREACHABLE, !is_rooted[old.0 as usize]));
    tidy_facts(&mut graph);
    (graph, kept)
}

/// Marks `starts`, and all that they lead to by the edges that `follows` accepts, given the kind and the end.
fn reach(graph: &HeapGraph, starts: Vec<NodeId>, follows: impl Fn(EdgeKind, usize) -> bool) -> Vec<bool> {
    let (edges, mut is_reached) = (&graph.edges, graph.marks([]));
    edges.mark_reached(starts, &mut is_reached, |edge| follows(edges.kind(edge), edges.target(edge).0 as usize));
    is_reached
}

fn by_class(graph: &HeapGraph, test: impl Fn(ShapeId) -> bool) -> impl Fn(NodeId) -> bool {
    let answers: Vec<_> = graph.nodes.classes.iter().map(|class| test(class.shape)).collect();
    move |node| answers[graph.nodes.class_id(node).0 as usize]
}

/// ogo's statics, the values of its types, the variables that hold those, and the roots that name the arguments.
fn ogo_holders(graph: &HeapGraph) -> Vec<NodeId> {
    let has_ogo_type = by_class(graph, |shape| OGO.contains(&crate_of(&graph.shapes[shape].name)));
    let is_ogos = |&node: &NodeId| match graph.root_record(node) {
        Some(RootRecord::Variable(variable)) => match graph.shape_id(node) {
            ShapeId::ROOT => true,
            ShapeId::LOCAL => false,
            _ => {
                [OGO, SCHEDULERS].as_flattened().contains(&crate_of(&variable.path))
                    || variable.value.is_some_and(|(shape, _)| mentions_ogo(&graph.shapes[shape].name))
            }
        },
        _ => has_ogo_type(node),
    };
    graph.node_ids().filter(is_ogos).collect()
}

/// On each thread the outermost of ogo's frames and all that it has called, and the threads that ogo started.
fn ogo_frames(graph: &HeapGraph) -> Vec<NodeId> {
    let mut found = Vec::new();
    for thread in graph.entry_points() {
        let Some(RootRecord::Thread { name, .. }) = graph.root_record(thread) else { continue };
        let is_ogos = |&frame: &NodeId| match graph.root_record(frame) {
            Some(RootRecord::Frame { function, .. }) => OGO.contains(&crate_of(function)),
            _ => false,
        };
        let frames = frames_of(graph, thread);
        found.extend(&frames[..frames.iter().rposition(is_ogos).map_or(0, |outermost| outermost + 1)]);
        found.extend((name.as_deref() == Some("ogo")).then_some(thread));
    }
    found
}

/// The innermost first.
fn frames_of(graph: &HeapGraph, thread: NodeId) -> Vec<NodeId> {
    let ends = graph.edges.of(thread).map(|edge| graph.edges.target(edge));
    ends.filter(|&end| graph.shape_id(end) == ShapeId::FRAME).collect()
}

/// Makes the caller of ogo frame 0, and forgets what was noted about ogo.
fn tidy_facts(graph: &mut HeapGraph) {
    let mut functions = FxHashSet::default();
    for thread in graph.entry_points().collect::<Vec<_>>() {
        let is_current = matches!(graph.root_record(thread), Some(RootRecord::Thread { current: true, .. }));
        for (position, frame) in (0..).zip(frames_of(graph, thread)) {
            let record = graph.nodes.address(frame) as usize;
            if let RootRecord::Frame { index, selected, function, .. } = &mut graph.facts.roots[record] {
                (*index, *selected) = (position, is_current && position == 0);
                functions.insert(function.clone());
            }
        }
    }
    let facts = &mut graph.facts;
    facts.hidden.retain(|variable| variable.path.rsplit_once("::").is_some_and(|(owner, _)| functions.contains(owner)));
    facts.gaps.retain(|gap| !mentions_ogo(&gap.place));
    // The allocator's figures count ogo's blocks too.
    if facts.coverage.take().is_none() {
        let warning = "the allocator is not understood, so blocks that nothing reaches cannot be found";
        facts.missing.push(warning.into());
        facts.warnings.push(warning.into());
    }
}
