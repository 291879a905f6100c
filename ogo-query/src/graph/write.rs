//! What the updating clauses ask of a graph.

use super::{Entity, Graph, Properties};
use crate::error::Result;
use crate::value::{NodeId, RelationshipId, Value};

/// A graph that can change.
///
/// Each updating statement is [`begin`](Self::begin), changes, and then [`commit`](Self::commit) or, after any
/// error, [`rollback`](Self::rollback). Reads see each change at once, and a name that has been resolved keeps
/// its id until the statement ends. The engine passes only entities that exist, and only property values that
/// are scalars, temporal values or lists of those.
pub trait GraphMut: Graph {
    /// Starts a statement.
    fn begin(&mut self);

    /// Keeps the statement's changes. If this fails, `rollback` follows.
    fn commit(&mut self) -> Result<()>;

    /// Undoes every change since `begin`.
    fn rollback(&mut self);

    /// Says that `MERGE` begins or ends its search, for a graph in which a created relationship reads differently.
    fn set_merging(&mut self, _is_merging: bool) {}

    /// Adds a node. Its labels are distinct, and so are its keys.
    fn create_node(&mut self, labels: &[&str], properties: Properties) -> Result<NodeId>;

    /// Adds a relationship.
    fn create_relationship(
        &mut self,
        start: NodeId,
        type_name: &str,
        end: NodeId,
        properties: Properties,
    ) -> Result<RelationshipId>;

    /// Sets a property; `null` removes it.
    fn set_property(&mut self, entity: Entity, key: &str, value: Value) -> Result<()>;

    /// Gives a node a label that it lacks.
    fn add_label(&mut self, node: NodeId, label: &str) -> Result<()>;

    /// Takes from a node a label that it has.
    fn remove_label(&mut self, node: NodeId, label: &str) -> Result<()>;

    /// Deletes a relationship, or a node that has no relationships left.
    fn delete(&mut self, entity: Entity) -> Result<()>;
}
