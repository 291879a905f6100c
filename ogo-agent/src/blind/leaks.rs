//! Takes back the leaks that unread bytes hold, and tells apart those that they may hold.

use std::collections::{BTreeMap, BTreeSet};

use ogo_query::NodeId;
use rustc_hash::{FxHashMap, FxHashSet};

use super::reach::{Reach, within};
use super::scan::Link;
use super::unowned::Unowned;
use crate::allocator::Blocks;
use crate::graph::{BlindSpot, Cause, EdgeKind, EdgeLabel, Flags, HeapGraph, LateEdge, Site};
use crate::shape::{Name, ShapeId};

/// What the graph lacks.
#[derive(Default)]
pub(super) struct Corrections {
    guesses: Vec<LateEdge>,
    /// The nodes that a root reaches by those.
    reached: Vec<NodeId>,
}

/// Also gives the addresses of the unproved leaks, each with the site that may hold it.
pub(super) fn review(
    graph: &HeapGraph,
    unowned: &Unowned<'_>,
    mut links: Vec<Link>,
    spots: &[BlindSpot],
    stand_ins: &BTreeMap<ShapeId, Vec<ShapeId>>,
) -> (Corrections, Vec<(u64, Site)>) {
    let is_leaked = |node| graph.nodes.has(node, Flags::UNREACHABLE);
    let may_be_held = may_be_held(graph, &unowned.unreachable);
    links.retain(|link| !is_leaked(link.target) || may_be_held.contains(&link.target));
    links.sort_unstable();
    links.dedup();

    let from_roots = |is_wanted: fn(&Link) -> bool| {
        let starts = links.iter().filter(move |link| !is_leaked(link.holder) && is_wanted(link));
        starts.map(|link| (link.target, link.site))
    };
    let reached = spread(graph, &links, from_roots(|link| link.is_plain).collect(), |link| link.is_plain);
    let by_type = held_by_type(graph, &may_be_held, spots, stand_ins);
    let doubted = spread(graph, &links, from_roots(|_| true).chain(by_type).collect(), |_| true);
    let unproved = doubted.into_iter().filter(|(node, _)| !reached.contains_key(node));
    let unproved: BTreeMap<_, _> = unproved.map(|(node, site)| (graph.nodes.address(node), site)).collect();

    let mut guesses = Vec::new();
    for links in links.chunk_by(|a, b| a.holder == b.holder) {
        let start = links[0].holder;
        let mut known: FxHashSet<_> = graph.edges.of(start).map(|edge| graph.edges.target(edge)).collect();
        let new = links.iter().filter(|link| link.is_plain && known.insert(link.target));
        let label = |link: &Link| EdgeLabel::new(name_of(graph, link), EdgeKind::Guess, false);
        guesses.extend(new.map(|link| LateEdge { start, label: label(link), end: link.target }));
    }
    (Corrections { guesses, reached: reached.into_keys().collect() }, unproved.into_iter().collect())
}

/// A guess has the name of its field, if it starts at the value that has that.
fn name_of(graph: &HeapGraph, link: &Link) -> Name {
    match link.site {
        Site::Field(holder, number)
            if holder == graph.shape_id(link.holder) && !graph.nodes.has(link.holder, Flags::INFERRED) =>
        {
            graph.shapes[holder].fields().get(number as usize).map_or(Name::GUESS, |field| field.name)
        }
        _ => Name::GUESS,
    }
}

/// The unreachable nodes but for the groups whose counts are all explained from inside, which nothing else can hold.
fn may_be_held(graph: &HeapGraph, unreachable: &[NodeId]) -> FxHashSet<NodeId> {
    let owned_by =
        |node| graph.edges.of(node).filter(|&edge| graph.edges.kind(edge).owns()).map(|edge| graph.edges.target(edge));
    let mut owners = FxHashMap::<NodeId, u64>::default();
    unreachable.iter().flat_map(|&node| owned_by(node)).for_each(|node| *owners.entry(node).or_default() += 1);
    let lacks_owner =
        |node: &NodeId| owners.get(node).copied().unwrap_or(0) < graph.counts(*node).map_or(1, |(strong, _)| strong);
    let (mut pending, mut held): (Vec<_>, _) =
        (unreachable.iter().copied().filter(lacks_owner).collect(), FxHashSet::default());
    while let Some(node) = pending.pop() {
        if graph.nodes.has(node, Flags::UNREACHABLE) && held.insert(node) {
            pending.extend(owned_by(node));
        }
    }
    held
}

/// The unreachable nodes that `pending` leads to, by relationships and by the links that `follows` accepts.
fn spread(
    graph: &HeapGraph,
    links: &[Link],
    mut pending: Vec<(NodeId, Site)>,
    follows: fn(&Link) -> bool,
) -> FxHashMap<NodeId, Site> {
    let mut reached = FxHashMap::default();
    while let Some((node, site)) = pending.pop() {
        if graph.nodes.has(node, Flags::UNREACHABLE) && !reached.contains_key(&node) {
            reached.insert(node, site);
            let edges = graph.edges.of(node).filter(|&edge| graph.edges.kind(edge) != EdgeKind::Weak);
            let own =
                links[links.partition_point(|link| link.holder < node)..].iter().take_while(|it| it.holder == node);
            let linked = own.filter(|link| follows(link)).map(|link| link.target);
            pending.extend(edges.map(|edge| graph.edges.target(edge)).chain(linked).map(|target| (target, site)));
        }
    }
    reached
}

/// What a value may hold whose storage was not found at all: any leak of its types, and any untyped block.
fn held_by_type(
    graph: &HeapGraph,
    leaks: &FxHashSet<NodeId>,
    spots: &[BlindSpot],
    stand_ins: &BTreeMap<ShapeId, Vec<ShapeId>>,
) -> Vec<(NodeId, Site)> {
    let mut held = Vec::new();
    let is_own = |spot: &&BlindSpot| {
        let is_declined = spot.site.holder().and_then(|it| graph.shapes[it].record()).is_some_and(|it| it.declined);
        !leaks.is_empty() && spot.cause == Cause::Layout && !is_declined
    };
    for spot in spots.iter().filter(is_own) {
        let types: BTreeSet<_> = within(&graph.shapes, stand_ins, spot.declared.iter().copied(), Reach::All).collect();
        let fits = |&&node: &&NodeId| {
            graph.shape_id(node) == ShapeId::BLOCK
                || graph.block(node).is_some() && types.contains(&graph.shape_id(node))
        };
        held.extend(leaks.iter().filter(fits).map(|&node| (node, spot.site)));
    }
    held.sort_unstable();
    held
}

impl Corrections {
    pub fn apply(self, graph: &mut HeapGraph, blocks: &Blocks) {
        let (mut bytes, mut typed_bytes) = (0, 0);
        for &node in &self.reached {
            let mut size = 0;
            graph.each_allocation(node, |buffer| size += blocks.containing(buffer.address).map_or(0, |it| it.size));
            bytes += size;
            typed_bytes += if graph.shape_id(node) == ShapeId::BLOCK { 0 } else { size };
            graph.nodes.set(node, Flags::UNREACHABLE, false);
        }
        if let Some(coverage) = &mut graph.facts.coverage {
            coverage.unreachable_bytes = coverage.unreachable_bytes.saturating_sub(bytes);
            coverage.unreachable_typed_bytes = coverage.unreachable_typed_bytes.saturating_sub(typed_bytes);
        }
        if !self.guesses.is_empty() {
            graph.edges.finish(self.guesses);
        }
    }
}
