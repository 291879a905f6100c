//! A struct that owns no heap leaves no trace of a move, except a bytewise copy where it was moved to.

use std::hash::Hasher;

use ogo_query::NodeId;
use rustc_hash::{FxHashMap, FxHasher};

use super::drops::{NeedsDrop, needs_drop};
use super::seen::Variables;
use crate::graph::{EdgeKind, Flags};
use crate::shape::{Layout, Place, Record, RecordKind, ShapeId};
use crate::view::HeapView;
use crate::walk::builder::Builder;
use crate::walk::plan::{Plan, PlannedVariable};

/// The locals that are the same, byte for byte, as a value on the heap, or that their frames seem to have given up,
/// each with its shape.
pub(in crate::walk) fn bytewise_copies(
    heap: HeapView<'_>,
    plan: &Plan,
    graph: &Builder<'_>,
    variables: &Variables,
    stand_ins: &[NodeId],
) -> Vec<(NodeId, ShapeId)> {
    let (nodes, edges) = (&graph.nodes, &graph.edges);
    let contents = |node| (nodes.class(node).shape, digest(heap, nodes.class(node).shape, nodes.place(node)));
    let (mut by_contents, mut copies) = (FxHashMap::<_, Vec<NodeId>>::default(), Vec::new());
    for (variable, is_given_up) in variables.heapless.iter().copied().chain(stand_ins.iter().map(|&it| (it, true))) {
        let Some(inline) = edges.of(variable).find(|&edge| edges.kind(edge) == EdgeKind::Inline) else { continue };
        let (value, shape) = (edges.target(inline), nodes.class(edges.target(inline)).shape);
        let may_be_copied = |record: &Record| !record.is_suspended() && record.kind != RecordKind::Closure;
        if is_given_up {
            copies.push((variable, shape));
        } else if heap.shapes[shape].record().is_some_and(may_be_copied) {
            by_contents.entry(contents(value)).or_default().push(variable);
        }
    }
    for (&(shape, _), equals) in &by_contents {
        copies.extend(unchecked_equals(heap, plan, equals).map(|variable| (variable, shape)));
    }
    let is_on_heap = |&node: &NodeId| {
        let address = nodes.address(node);
        !nodes.has(node, Flags::LOOSE) || !variables.live.contains(address) && heap.block_around(address).is_some()
    };
    let is_wanted: Vec<_> = nodes.classes.iter().map(|it| by_contents.keys().any(|key| key.0 == it.shape)).collect();
    let candidates = nodes.runs(|class, _| is_wanted[class.0 as usize]).flat_map(|(_, run)| run.map(NodeId));
    for found in candidates.filter(is_on_heap).map(contents) {
        copies.extend(by_contents.remove(&found).into_iter().flatten().map(|variable| (variable, found.0)));
    }
    copies.sort_unstable();
    copies.dedup();
    copies
}

/// Equal values that need dropping cannot be copies, so unless their frames tell, one may be the other's leftover.
fn unchecked_equals(heap: HeapView<'_>, plan: &Plan, equals: &[NodeId]) -> impl Iterator<Item = NodeId> {
    let variable = |node: &NodeId| &plan.variables[node.0 as usize];
    let has_drop_code = move |it: &PlannedVariable| {
        it.address.is_some_and(|address| needs_drop(heap, it.shape, Place::at(address)) == NeedsDrop::Yes)
    };
    let are_apart = equals.iter().any(|other| variable(other).address != variable(&equals[0]).address);
    equals.iter().filter(move |it| are_apart && variable(it).owned.is_none() && has_drop_code(variable(it))).copied()
}

fn digest(heap: HeapView<'_>, shape: ShapeId, place: Place) -> u64 {
    let mut hasher = FxHasher::default();
    hash_bytes(heap, shape, place, &mut hasher);
    hasher.finish()
}

/// Leaves out padding, which a move need not copy.
fn hash_bytes(heap: HeapView<'_>, shape: ShapeId, place: Place, hasher: &mut FxHasher) {
    let Ok(inner) = heap.look_through(shape, place) else { return };
    hasher.write_u32(inner.id.0);
    match &inner.shape.layout {
        Layout::Record(record) => {
            for field in &record.fields {
                hash_bytes(heap, field.slot.shape, inner.place.offset(field.slot.offset), hasher);
            }
        }
        Layout::Choice(_) => {}
        _ => hasher.write(heap.memory.bytes(inner.place.address, inner.shape.size).unwrap_or_default()),
    }
}
