//! Functions of nodes, relationships and paths.

use std::sync::Arc;

use super::{Context, Function, function};
use crate::error::Result;
use crate::graph::Entity;
use crate::value::{Map, NodeId, Path, RelationshipId, Types, Value};

pub(super) const FUNCTIONS: &[Function] = &[
    function("id", &[Types::ENTITY], Types::INTEGER, |_, a| Ok(id(&a[0]).into())),
    function("elementId", &[Types::ENTITY], Types::STRING, |_, a| Ok(id(&a[0]).map(|id| id.to_string()).into())),
    function("labels", &[Types::NODE], Types::LIST, labels),
    function("type", &[Types::RELATIONSHIP], Types::STRING, |c, a| {
        Ok(a[0].as_relationship().map(|r| c.type_name(r)).into())
    }),
    function("startNode", &[Types::RELATIONSHIP], Types::NODE, |c, a| {
        Ok(a[0].as_relationship().map(|r| c.ends(r).0).into())
    }),
    function("endNode", &[Types::RELATIONSHIP], Types::NODE, |c, a| {
        Ok(a[0].as_relationship().map(|r| c.ends(r).1).into())
    }),
    function("keys", &[Types::KEYED], Types::LIST, keys),
    function("properties", &[Types::KEYED], Types::MAP, |c, a| Ok(c.entries(&a[0])?.map_or(Value::Null, Value::Map))),
    function("length", &[Types::PATH], Types::INTEGER, |_, a| Ok(path(&a[0]).map(|p| p.relationships.len()).into())),
    function("nodes", &[Types::PATH], Types::LIST, |_, a| Ok(path(&a[0]).map(|p| p.nodes.clone()).into())),
    function("relationships", &[Types::PATH], Types::LIST, |_, a| {
        Ok(path(&a[0]).map(|p| p.relationships.clone()).into())
    }),
];

impl Context<'_> {
    /// A relationship keeps its type and ends when it is deleted.
    pub fn type_name(&self, relationship: RelationshipId) -> Arc<str> {
        let deleted = self.deleted.relationships.get(&relationship);
        deleted.map_or_else(|| self.graph.type_name(relationship), |view| view.type_name.clone())
    }

    pub fn ends(&self, relationship: RelationshipId) -> (NodeId, NodeId) {
        let deleted = self.deleted.relationships.get(&relationship);
        deleted.map_or_else(|| self.graph.ends(relationship), |view| (view.start, view.end))
    }

    /// The contents of a map, or the properties of a node or relationship.
    pub fn entries(&self, value: &Value) -> Result<Option<Arc<Map>>> {
        Ok(match (value, Entity::of(value)) {
            (Value::Map(map), _) => Some(map.clone()),
            (_, Some(entity)) => {
                let keys = std::iter::once_with(|| self.graph.keys(entity)).flatten();
                self.budget_for(self.alive(entity)?, keys.filter_map(|key| self.graph.key_id(&key)))?;
                Some(Arc::new(self.graph.properties(entity).into_iter().collect()))
            }
            _ => None,
        })
    }
}

fn id(value: &Value) -> Option<u32> {
    value.as_node().map(|node| node.0).or(value.as_relationship().map(|relationship| relationship.0))
}

fn path(value: &Value) -> Option<&Path> {
    if let Value::Path(path) = value { Some(path) } else { None }
}

fn labels(context: Context<'_>, arguments: &[Value]) -> Result<Value> {
    let Some(node) = arguments[0].as_node() else { return Ok(Value::Null) };
    context.alive(Entity::Node(node))?;
    Ok(context.graph.labels(node).into())
}

fn keys(context: Context<'_>, arguments: &[Value]) -> Result<Value> {
    Ok(match (&arguments[0], Entity::of(&arguments[0])) {
        (Value::Map(map), _) => map.keys().cloned().collect(),
        (_, Some(entity)) => context.graph.keys(context.alive(entity)?).into(),
        _ => Value::Null,
    })
}
