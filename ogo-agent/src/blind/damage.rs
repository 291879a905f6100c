//! Values on the heap whose bytes contradict their types, as those that were dropped in place do.

use std::collections::{BTreeMap, BTreeSet};

use ogo_query::NodeId;
use rustc_hash::FxHashSet;

use super::owners::{has_decoders, has_destructor};
use super::unowned::Unowned;
use crate::graph::{Area, BlindSpot, Cause, EdgeKind, Flags, HeapGraph, Position, Site};
use crate::shape::{Layout, Record, ShapeId, crate_of, has_crate_decoder};

pub(super) fn spots(graph: &HeapGraph, unowned: &Unowned<'_>) -> Vec<BlindSpot> {
    let mut spots = BTreeMap::<_, BlindSpot>::new();
    let mut add = |site, cause, shape| {
        spots.entry((site, cause)).or_insert_with(|| BlindSpot::new(site, cause, 0, [shape])).count += 1;
    };
    // A future that is being polled is blank, and the variables of any future may have been moved from.
    let is_firm = |node: NodeId| {
        graph.shape_id(node) > ShapeId::BLOCK
            && graph.area(node) != Some(Area::Stack)
            && !graph.shape(node).record().is_some_and(Record::is_future)
    };
    let mut damaged = FxHashSet::default();
    for &node in unowned.blank.iter().filter(|&&node| is_firm(node)) {
        add(Site::Type(graph.shape_id(node)), Cause::Damage, graph.shape_id(node));
        damaged.insert(node);
    }
    for &(node, position) in &graph.facts.null_parts {
        let node = NodeId(node);
        if is_firm(node)
            && (!graph.nodes.has(node, Flags::LOOSE) || graph.block(node).is_some())
            && let Some((site, shape)) = rejected_owner(graph, node, position)
        {
            add(site, Cause::Damage, shape);
            damaged.insert(node);
        }
    }
    for holder in with_holders(graph, damaged).into_iter().filter(|&node| graph.shape(node).record().is_some()) {
        add(Site::Type(graph.shape_id(holder)), Cause::Dropped, graph.shape_id(holder));
    }
    for (site, value) in manually_dropped(graph) {
        add(site, Cause::Unmanaged, value);
    }
    spots.into_values().collect()
}

/// The `ManuallyDrop`s whose holders have no `Drop` to tie them to, so that some may hold what was dropped already.
fn manually_dropped(graph: &HeapGraph) -> BTreeSet<(Site, ShapeId)> {
    let mut found = BTreeSet::new();
    let is_manual = |id: ShapeId| {
        let name = &graph.shapes[id].name;
        crate_of(name) == "std"
            && name.contains("::ManuallyDrop<")
            && matches!(graph.shapes[id].layout, Layout::Wrapper(_))
    };
    for (class, _) in graph.nodes.classes.iter().zip(&graph.facts.census).filter(|(_, count)| **count > 0) {
        let shape = &graph.shapes[class.shape];
        match &shape.layout {
            _ if has_crate_decoder(&shape.name) => {}
            Layout::Collection(it) if is_manual(it.element.shape) => {
                found.insert((Site::Type(class.shape), it.element.shape));
            }
            Layout::Record(record) if !has_decoders(crate_of(&shape.name)) && !shape.name.contains("::{") => {
                let fields = (0..).zip(&record.fields).filter(|(_, field)| is_manual(field.slot.shape));
                let unmanaged = fields.filter(|_| !has_destructor(graph, shape));
                found.extend(unmanaged.map(|(number, field)| (Site::Field(class.shape, number), field.slot.shape)));
            }
            _ => {}
        }
    }
    found
}

/// The field or element that the walk gave up on, unless that owns nothing.
fn rejected_owner(graph: &HeapGraph, node: NodeId, position: u64) -> Option<(Site, ShapeId)> {
    let id = graph.shape_id(node);
    let mut fields = (0..).zip(graph.shape(node).fields());
    let (site, shape) =
        match (fields.find(|&(number, _)| Position::Field(number).code() == position), &graph.shape(node).layout) {
            (Some((number, field)), _) => (Site::Field(id, number), field.slot.shape),
            (None, Layout::Collection(collection)) => (Site::Type(id), collection.element.shape),
            (None, _) => (Site::Type(id), id),
        };
    let (mut pending, mut seen) = (vec![shape], FxHashSet::default());
    while let Some(part) = pending.pop() {
        match &graph.shapes[part].layout {
            _ if !seen.insert(part) => {}
            Layout::Wrapper(_) | Layout::Choice(_) => pending.extend(graph.shapes[part].parts()),
            Layout::Pointer(pointer) if !pointer.kind.owns() => {}
            _ => return Some((site, shape)),
        }
    }
    None
}

/// Adds the structs that these lie in. A node comes after the one that it lies in.
fn with_holders(graph: &HeapGraph, mut nodes: FxHashSet<NodeId>) -> FxHashSet<NodeId> {
    let last = nodes.iter().map(|node| node.0).max().unwrap_or(0);
    for holder in
        (0..last).rev().map(NodeId).filter(|&node| graph.shape(node).record().is_some_and(|it| !it.is_future()))
    {
        let holds = |edge| graph.edges.kind(edge) == EdgeKind::Inline && nodes.contains(&graph.edges.target(edge));
        if graph.edges.of(holder).any(holds) {
            nodes.insert(holder);
        }
    }
    nodes
}
