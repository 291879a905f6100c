//! `ogo.evidence`: a sentence on why a node has its type, or a variable its state.

use ogo_query::NodeId;

use crate::graph::{EdgeId, EdgeKind, Evidence, Flags, HeapGraph, RootRecord, State, display_name};
use crate::shape::{Layout, ShapeId};

/// How far up its owners to look for the inference that a value's type hangs from.
const MOST_OWNERS: usize = 64;

pub(crate) fn evidence(graph: &HeapGraph, node: NodeId) -> String {
    match (graph.root_record(node), recorded(graph, node)) {
        (Some(RootRecord::Variable(variable)), why) => {
            let (state, why) = (variable.state, why.map_or_else(|| usual_reason(graph, node, variable.state), reason));
            format!("`{}` is {}: {why}.", variable.name, state.as_str().replace("ized_", "ised "))
        }
        (Some(RootRecord::Thread { .. }), _) => "The process has this thread.".into(),
        (Some(RootRecord::Frame { .. }), _) => "Unwinding the thread's stack finds this frame.".into(),
        (None, None) if graph.shape_id(node) == ShapeId::BLOCK => {
            "It has no type: no typed pointer leads to this live block, and no type clearly fits its bytes.".into()
        }
        (None, why) => {
            let why = why.map_or_else(|| declared_by_holder(graph, node), reason);
            format!("Its type is `{}`: {why}.", type_name(graph, node))
        }
    }
}

fn recorded(graph: &HeapGraph, node: NodeId) -> Option<Evidence> {
    let all = &graph.facts.evidence;
    Some(all[all.binary_search_by_key(&node.0, |&(node, _)| node).ok()?].1)
}

fn type_name(graph: &HeapGraph, node: NodeId) -> String {
    display_name(&graph.shape(node).name)
}

fn owner(graph: &HeapGraph, node: NodeId) -> Option<(EdgeId, NodeId)> {
    graph.incoming().of(node).iter().copied().find(|&(edge, _)| graph.edges.kind(edge).owns())
}

fn declared_by_holder(graph: &HeapGraph, node: NodeId) -> String {
    let Some((edge, holder)) = owner(graph, node) else {
        let is_inferred = graph.nodes.has(node, Flags::INFERRED);
        return if is_inferred { "it was inferred from the bytes" } else { "a typed pointer leads to it" }.into();
    };
    let (label, kind) = (graph.edges.label(edge), graph.edges.kind(edge));
    let field = graph.shapes.text(label.name());
    let place = match graph.root_record(holder) {
        Some(RootRecord::Variable(variable)) => format!("the variable `{}`", variable.path),
        _ if label.is_element() => format!("each {field} of `{}`", type_name(graph, holder)),
        _ => format!("the field `{field}` of `{}`", type_name(graph, holder)),
    };
    let mut why = match kind {
        EdgeKind::Inline => format!("{place} is declared so"),
        _ if is_dynamic(graph, holder, edge) => format!("{place} points at it, with a vtable of that type"),
        _ => format!("{place} is declared as a pointer to it"),
    };
    if graph.nodes.has(node, Flags::INFERRED) {
        let owners = std::iter::successors(Some(holder), |&node| Some(owner(graph, node)?.1)).take(MOST_OWNERS);
        why += &match owners.filter_map(|owner| Some((owner, recorded(graph, owner)?))).next() {
            Some((owner, it)) => {
                format!(", in a `{}` that is inferred because {}", type_name(graph, owner), reason(it))
            }
            None => ", in a value whose type is inferred".into(),
        };
    }
    why
}

/// Whether the pointer that an edge stands for leaves its target's type to a vtable.
fn is_dynamic(graph: &HeapGraph, holder: NodeId, edge: EdgeId) -> bool {
    let label = graph.edges.label(edge);
    let declared = match &graph.shape(holder).layout {
        Layout::Collection(collection) if label.is_element() => Some(collection.element.shape),
        _ => graph.named_part(holder, label.name()).map(|part| part.shape),
    };
    let mut layers: Vec<_> = declared.into_iter().collect();
    for _ in 0..crate::shape::MAX_LAYERS {
        let Some(shape) = layers.pop().map(|id| &graph.shapes[id]) else { break };
        match &shape.layout {
            Layout::Pointer(pointer) if pointer.metadata.is_dynamic() => return true,
            Layout::Wrapper(_) | Layout::Choice(_) => layers.extend(shape.parts()),
            _ => {}
        }
    }
    false
}

fn usual_reason(graph: &HeapGraph, node: NodeId, state: State) -> String {
    match state {
        State::Live if graph.shape_id(node) != ShapeId::LOCAL => "it is no local, so it cannot have been moved from",
        State::Live => "it is in scope, and nothing says that it was moved from",
        State::OptimizedOut => "the debug info gives it no place at this point of the program",
        State::Stale | State::Unknown => "this snapshot is too old to say why",
    }
    .into()
}

fn reason(evidence: Evidence) -> String {
    match evidence {
        Evidence::Bytes { candidates, pointers } => {
            return format!(
                "of the {candidates} types that the program keeps in blocks of this size, it fits the bytes far best, \
                 with about {pointers} of its pointers checked"
            );
        }
        Evidence::Reference => "a reference of that type points at it",
        Evidence::RawPointer => "a raw pointer of that type points at it, and its bytes are valid",
        Evidence::WeakPointer => "a `Weak` of that type points at it, and its count says that it is alive",
        Evidence::DroppedHandle => "a dropped variable of that type pointed at it, and its count says that it is alive",
        Evidence::Runtime => "the C library or std keeps this block for itself",
        Evidence::WouldBeDropped => "its frame would drop it in a panic",
        Evidence::OwnsItsBlocks => "it points at live blocks, and nothing has a better claim on them",
        Evidence::WouldNotBeDropped => "its frame would not drop it in a panic, so it was moved from or dropped",
        Evidence::DeadPointer => "the block that it points at has been freed or used again",
        Evidence::OwnedElsewhere => "another holder has a better claim on the block that it points at",
        Evidence::ReleasedGuard => "it is a guard, and its lock is free",
        Evidence::EmptiedBox => "the value has been moved out of its `Box`",
        Evidence::ConsumedClosure => "it is a closure that is running as an `FnOnce`, which took its captures",
        Evidence::DeadReference => "the value that it refers to is gone",
        Evidence::InvalidBytes => "its bytes are no valid value of its type",
        Evidence::Tie => "another variable has as good a claim on the same block",
        Evidence::StandIn => "its frame would not drop it, but no other holder of its value is known",
        Evidence::BytewiseCopy => "it owns no heap, and may be the copy that a move left behind",
        Evidence::PartlyOptimizedOut => "too much of it has no place at this point of the program",
    }
    .into()
}
