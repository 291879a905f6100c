//! The first nodes: the plan's variables, its threads and frames, and the values that a program hands to its own query.

use ogo_query::NodeId;

use super::builder::{Builder, Content, Hold, class_of};
use super::plan::Plan;
use super::variables::Variables;
use crate::graph::{EdgeKind, Holding, RootRecord, State, VariableRecord};
use crate::shape::{Fault, Layout, MAX_LAYERS, Name, Place, Read, ShapeId};
use crate::view::HeapView;

pub(super) fn add_variables(plan: &Plan, graph: &mut Builder<'_>) {
    for variable in &plan.variables {
        let (name, path) = (variable.name.clone(), variable.path.clone());
        let state = if variable.address.is_some() { State::Live } else { State::OptimizedOut };
        let value = variable.address.map(|address| (variable.shape, address));
        let end = graph.add_root(variable.kind, RootRecord::Variable(VariableRecord { name, path, state, value }));
        let name = if variable.kind == ShapeId::LOCAL { Name::LOCAL } else { Name::TLS };
        if let Some(container) = variable.container {
            graph.link_late(plan.container_node(container), name, EdgeKind::Inline, end);
        }
    }
    for container in &plan.containers {
        let kind = if container.parent.is_some() { ShapeId::FRAME } else { ShapeId::THREAD };
        let end = graph.add_root(kind, container.record.clone());
        if let Some(thread) = container.parent {
            graph.link_late(plan.container_node(thread), Name::FRAME, EdgeKind::Inline, end);
        }
    }
}

/// Returns the node of each of the plan's values, if it has one.
pub(super) fn add_values(
    heap: HeapView<'_>,
    plan: &Plan,
    graph: &mut Builder<'_>,
    variables: &mut Variables,
) -> Vec<Option<NodeId>> {
    // The owner of a value may be among the things that it, or another value, reaches.
    if !plan.values.is_empty() && !plan.is_tree {
        graph.expect_owner_of_loose();
    }
    // A slice must make its elements nodes before the collection that they lie in does.
    let mut values: Vec<_> = plan.values.iter().enumerate().collect();
    values.sort_by_key(|(_, (shape, _))| heap.shapes[*shape].tail_stride.is_none());
    let mut nodes = vec![None; values.len()];
    for (position, &value) in values {
        nodes[position] = add_value(heap, plan, value, graph, variables).ok().flatten();
    }
    nodes
}

/// Looks through pointers, as a reference does.
fn add_value(
    heap: HeapView<'_>,
    plan: &Plan,
    (mut outer, mut place): (ShapeId, Place),
    graph: &mut Builder<'_>,
    variables: &mut Variables,
) -> Read<Option<NodeId>> {
    let (HeapView { shapes, memory, .. }, mut owner) = (heap, None);
    for _ in 0..MAX_LAYERS {
        let inner = heap.look_through(outer, place)?;
        match (&inner.shape.layout, owner) {
            (Layout::Pointer(pointer), _) if !pointer.is_opaque => {
                let Some(pointee) = pointer.value(shapes, memory, inner.place.address)? else { return Ok(None) };
                owner = pointer.kind.owns().then_some((pointer, pointee));
                (outer, place) = (pointee.shape, pointee.place);
            }
            (_, Some((pointer, pointee))) if pointee.block.size == 0 || plan.is_tree => {
                let content = Content::trusted(heap, pointer.header, pointee)?;
                let class = graph.class(content.class);
                return Ok(Some(graph.add_owned(class, content.place)));
            }
            (_, Some((pointer, pointee))) => {
                let (block, content) = (heap.live_block(pointee.block)?, Content::read(heap, pointer.header, pointee)?);
                return graph.claim_softly(content, block, Hold::of(pointer.kind)).map(Some);
            }
            _ if !inner.shape.is_node() => return Ok(None),
            _ => {
                let size = shapes[outer].size_with(place.len)?;
                memory.bytes(place.address, size).ok_or(Fault::Unreadable)?;
                variables.live.insert(place.address..place.address.saturating_add(size));
                let class = graph.class(class_of(outer, place.address, inner, Holding::Inside));
                let add = if plan.is_tree { Builder::add_owned } else { Builder::add_loose };
                return Ok(Some(add(graph, class, inner.place)));
            }
        }
    }
    Err(Fault::BadValue)
}
