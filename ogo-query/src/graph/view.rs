//! Nodes and relationships as they are printed, also once a statement has deleted them.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Entity, Graph};
use crate::value::{NodeId, RelationshipId, Value};

/// A property as it is shown inside a printed node.
#[derive(Clone, Debug, PartialEq)]
pub enum Preview {
    /// The whole value.
    Value(Value),
    /// A list too long to show, by its length.
    Elided(usize),
}

/// A node, ready to print.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct NodeView {
    /// Its labels.
    pub labels: Vec<Arc<str>>,
    /// Its properties.
    pub properties: Vec<(Arc<str>, Preview)>,
}

/// A relationship, ready to print.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct RelationshipView {
    /// Its type.
    pub type_name: Arc<str>,
    /// The node that it starts at.
    pub start: NodeId,
    /// The node that it ends at.
    pub end: NodeId,
    /// Its properties.
    pub properties: Vec<(Arc<str>, Preview)>,
}

/// What a statement deleted, as it last was.
#[derive(Clone, Debug, Default)]
pub(crate) struct Deleted {
    pub(crate) nodes: FxHashMap<NodeId, NodeView>,
    pub(crate) relationships: FxHashMap<RelationshipId, RelationshipView>,
}

impl Deleted {
    #[inline]
    pub(crate) fn contains(&self, entity: Entity) -> bool {
        match entity {
            Entity::Node(node) => self.nodes.contains_key(&node),
            Entity::Relationship(relationship) => self.relationships.contains_key(&relationship),
        }
    }
}

impl NodeView {
    /// Reads a node that exists.
    pub fn read(graph: &dyn Graph, node: NodeId) -> Self {
        Self { labels: graph.labels(node), properties: graph.preview(Entity::Node(node)) }
    }
}

impl RelationshipView {
    /// Reads a relationship that exists.
    pub fn read(graph: &dyn Graph, relationship: RelationshipId) -> Self {
        let (start, end) = graph.ends(relationship);
        let properties = graph.preview(Entity::Relationship(relationship));
        Self { type_name: graph.type_name(relationship), start, end, properties }
    }
}
