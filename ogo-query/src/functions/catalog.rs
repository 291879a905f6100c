//! The procedures that every graph has, which list the names in use.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use super::Context;
use crate::error::Result;
use crate::graph::{Entity, Signature};
use crate::value::{NodeId, RelationshipId, Type, Value};

const LABELS: usize = 0;
const TYPES: usize = 1;

pub(crate) static PROCEDURES: LazyLock<[Signature; 3]> = LazyLock::new(|| {
    [("db.labels", "label"), ("db.relationshipTypes", "relationshipType"), ("db.propertyKeys", "propertyKey")]
        .map(|(name, column)| Signature::new(name).output(column, Type::String))
});

/// Calls the procedure at `index` in [`PROCEDURES`].
pub(crate) fn call(Context { graph, budget, .. }: Context<'_>, index: usize) -> Result<Vec<Vec<Value>>> {
    let nodes = (0..graph.node_bound()).take_while(|_| index != TYPES).map(|id| Entity::Node(NodeId(id)));
    let relationships = (0..graph.relationship_bound()).take_while(|_| index != LABELS);
    let entities = nodes.chain(relationships.map(|id| Entity::Relationship(RelationshipId(id))));
    let mut names = BTreeSet::new();
    for entity in entities.filter(|entity| graph.contains(*entity)) {
        budget.check_time()?;
        match (index, entity) {
            (LABELS, Entity::Node(node)) => names.extend(graph.labels(node)),
            (TYPES, Entity::Relationship(relationship)) => names.extend([graph.type_name(relationship)]),
            _ => names.extend(graph.keys(entity)),
        }
    }
    Ok(names.into_iter().map(|name| vec![name.into()]).collect())
}
