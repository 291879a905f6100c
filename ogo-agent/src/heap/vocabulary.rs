//! The fields that a part of a query could read, for completing it.

use std::collections::BTreeSet;

use ogo_query::NodeId;

use super::Heap;
use crate::graph::{keys_of, matches_label};
use crate::shape::{Layout, Name, ShapeId, Shapes, principal_trait};

#[doc(hidden)]
impl Heap {
    /// The fields that a path can go on with from a node.
    pub fn fields_of(&self, node: NodeId) -> Vec<String> {
        let graph = self.graph();
        graph.shape(node).fields().iter().map(|field| graph.shapes.text(field.name).to_string()).collect()
    }

    /// The fields of what some relationships lead to from nodes with a label. `None` if that could be anything.
    pub fn fields_after(&self, label: &str, hops: &[&str]) -> Option<Vec<String>> {
        let shapes = &*self.graph().shapes;
        let mut reached = labelled(shapes, label);
        for hop in hops {
            let name = shapes.find_name(hop)?;
            reached = values_in(shapes, reached.into_iter().flat_map(|holder| ends(shapes, holder, name)).collect());
        }
        let keys = reached.iter().flat_map(|&id| keys_of(id, &shapes[id]).into_iter().chain(hops_of(id)));
        let names: BTreeSet<_> = keys.map(|key| shapes.text(key).to_string()).collect();
        (!reached.is_empty()).then(|| names.into_iter().collect())
    }
}

fn labelled(shapes: &Shapes, label: &str) -> BTreeSet<ShapeId> {
    values_in(shapes, shapes.iter().map(|(id, _)| id).filter(|&id| matches_label(label, shapes, id)).collect())
}

/// The relationships of ogo's own nodes that are no properties too.
fn hops_of(id: ShapeId) -> Vec<Name> {
    match id {
        ShapeId::THREAD => vec![Name::FRAME, Name::TLS],
        ShapeId::FRAME => vec![Name::LOCAL],
        _ => Vec::new(),
    }
}

fn ends(shapes: &Shapes, holder: ShapeId, name: Name) -> Vec<ShapeId> {
    match (&shapes[holder].layout, holder, name) {
        (_, ShapeId::THREAD, Name::FRAME) => vec![ShapeId::FRAME],
        (_, ShapeId::THREAD, Name::TLS) => vec![ShapeId::THREAD_LOCAL],
        (_, ShapeId::FRAME, Name::LOCAL) => vec![ShapeId::LOCAL],
        (Layout::Collection(collection), _, Name::ITEM) => vec![collection.element.shape],
        (Layout::Collection(collection), _, Name::KEY) => collection.key.iter().map(|key| key.shape).collect(),
        _ => shapes[holder]
            .fields()
            .iter()
            .filter(|field| field.answers_to(name))
            .map(|field| field.slot.shape)
            .collect(),
    }
}

/// Looks through wrappers, pointers, enums and `dyn`.
fn values_in(shapes: &Shapes, mut pending: Vec<ShapeId>) -> BTreeSet<ShapeId> {
    let (mut values, mut seen) = (BTreeSet::new(), BTreeSet::new());
    while let Some(id) = pending.pop() {
        match (&shapes[id].layout, principal_trait(&shapes[id].name)) {
            _ if !seen.insert(id) => {}
            (Layout::Wrapper(_) | Layout::Choice(_) | Layout::Pointer(_) | Layout::Enum(_), _) => {
                pending.extend(shapes[id].parts());
            }
            (_, Some(name)) => {
                let label = format!("dyn {}", name.split('<').next().unwrap_or(name));
                pending.extend(shapes.iter().map(|(id, _)| id).filter(|&id| matches_label(&label, shapes, id)));
            }
            _ => _ = values.insert(id),
        }
    }
    values
}
