//! What a statement gives back.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::graph::{Entity, Graph, Preview, Warning};
use crate::value::{NodeId, RelationshipId, Value};

/// The result of a statement.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Output {
    /// The names of the columns; none if the statement has no `RETURN`.
    pub columns: Vec<String>,
    /// The rows, each with a value for each column.
    pub rows: Vec<Vec<Value>>,
    /// What the graph's schema had to say about the statement.
    pub warnings: Vec<Warning>,
    /// What the statement changed.
    pub changes: Changes,
    /// After `PROFILE`, the operators that ran and the rows that each gave, one on each line.
    pub profile: Option<String>,
    pub(crate) deleted: Deleted,
}

/// How many changes of each kind a statement made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Changes {
    /// Nodes created.
    pub nodes_created: u64,
    /// Nodes deleted.
    pub nodes_deleted: u64,
    /// Relationships created.
    pub relationships_created: u64,
    /// Relationships deleted.
    pub relationships_deleted: u64,
    /// Properties written or removed.
    pub properties_set: u64,
    /// Labels put on nodes.
    pub labels_added: u64,
    /// Labels taken off nodes.
    pub labels_removed: u64,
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

impl Output {
    /// A node of the result, also one that the statement deleted. `graph` is as the statement left it.
    pub fn node(&self, graph: &dyn Graph, node: NodeId) -> NodeView {
        self.deleted.nodes.get(&node).cloned().unwrap_or_else(|| NodeView::read(graph, node))
    }

    /// A relationship of the result, also one that the statement deleted.
    pub fn relationship(&self, graph: &dyn Graph, relationship: RelationshipId) -> RelationshipView {
        let deleted = self.deleted.relationships.get(&relationship).cloned();
        deleted.unwrap_or_else(|| RelationshipView::read(graph, relationship))
    }
}
