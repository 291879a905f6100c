//! What a statement gives back.

mod rows;

pub use self::rows::{FromRow, FromValue};
use crate::graph::Graph;
use crate::graph::schema::Warning;
use crate::graph::view::{Deleted, NodeView, RelationshipView};
use crate::value::{NodeId, RelationshipId, Value};

/// The result of a statement.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Output {
    /// The names of the columns; none if the statement has no `RETURN`.
    pub columns: Vec<String>,
    /// The rows, each with a value for each column.
    pub rows: Vec<Vec<Value>>,
    /// Doubts about the statement, such as a label that the graph can never have.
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

impl Output {
    /// A node of the result, also one that the statement deleted. `graph` is as the statement left it.
    #[doc(hidden)]
    pub fn node(&self, graph: &dyn Graph, node: NodeId) -> NodeView {
        self.deleted.nodes.get(&node).cloned().unwrap_or_else(|| NodeView::read(graph, node))
    }

    /// A relationship of the result, also one that the statement deleted.
    #[doc(hidden)]
    pub fn relationship(&self, graph: &dyn Graph, relationship: RelationshipId) -> RelationshipView {
        let deleted = self.deleted.relationships.get(&relationship).cloned();
        deleted.unwrap_or_else(|| RelationshipView::read(graph, relationship))
    }
}
