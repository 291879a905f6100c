//! `DELETE`.

use super::{Row, Writer};
use crate::error::{Error, ErrorKind, Result};
use crate::exec::eval::unexpected;
use crate::graph::view::{NodeView, RelationshipView};
use crate::graph::{Direction, Entity, Hop};
use crate::program::expr::Expr;
use crate::value::{NodeId, RelationshipId, Types, Value};

#[derive(Default)]
struct Doomed {
    nodes: Vec<NodeId>,
    relationships: Vec<RelationshipId>,
}

impl Doomed {
    fn add(&mut self, value: &Value) -> Result<()> {
        match value {
            Value::Null => {}
            Value::Node(node) => self.nodes.push(*node),
            Value::Relationship(relationship) => self.relationships.push(*relationship),
            Value::Path(path) => {
                self.nodes.extend(&path.nodes);
                self.relationships.extend(&path.relationships);
            }
            Value::List(items) => items.iter().try_for_each(|item| self.add(item))?,
            _ => return Err(unexpected(Types::ENTITY.or(Types::PATH), value)),
        }
        Ok(())
    }
}

impl Writer<'_, '_> {
    /// Deletes the relationships of all rows before any node, so that their order does not matter.
    pub(super) fn delete(&mut self, targets: &[Expr], detach: bool, rows: &mut [Row]) -> Result<()> {
        let mut doomed = Doomed::default();
        self.for_each(rows, |writer| {
            targets
                .iter()
                .try_for_each(|target| doomed.add(&writer.eval(target)?).map_err(|error| error.at(&target.span)))?;
            writer.session.budget.check_room(size_of_val(&doomed.nodes[..]) + size_of_val(&doomed.relationships[..]))
        })?;
        doomed.relationships.into_iter().try_for_each(|relationship| self.delete_relationship(relationship))?;
        doomed.nodes.into_iter().try_for_each(|node| self.delete_node(node, detach))
    }

    fn delete_relationship(&mut self, relationship: RelationshipId) -> Result<()> {
        let entity = Entity::Relationship(relationship);
        if !self.graph.contains(entity) {
            return Ok(());
        }
        self.session.deleted.relationships.insert(relationship, RelationshipView::read(self.graph, relationship));
        self.graph.delete(entity)?;
        self.changes.relationships_deleted += 1;
        self.wrote()
    }

    fn delete_node(&mut self, node: NodeId, detach: bool) -> Result<()> {
        if !self.graph.contains(Entity::Node(node)) {
            return Ok(());
        }
        let is_new = !self.session.deleted.contains(Entity::Node(node));
        if is_new {
            self.session.deleted.nodes.insert(node, NodeView::read(self.graph, node));
            self.changes.nodes_deleted += 1;
        }
        if detach {
            self.relationships_of(node).into_iter().try_for_each(|hop| self.delete_relationship(hop.relationship))?;
        }
        if detach || is_new && self.relationships_of(node).is_empty() {
            self.graph.delete(Entity::Node(node))?;
        } else if is_new {
            self.connected.push(node);
        }
        self.wrote()
    }

    /// At the end of the statement, deletes the nodes that had relationships when their turn came.
    pub(super) fn delete_connected(&mut self) -> Result<()> {
        for node in std::mem::take(&mut self.connected) {
            if !self.graph.contains(Entity::Node(node)) {
                continue;
            }
            if !self.relationships_of(node).is_empty() {
                let message = "a node that still has relationships cannot be deleted; use DETACH DELETE";
                return Err(Error::new(ErrorKind::ConstraintVerificationFailed, "DeleteConnectedNode", message));
            }
            self.graph.delete(Entity::Node(node))?;
        }
        Ok(())
    }

    fn relationships_of(&self, node: NodeId) -> Vec<Hop> {
        let mut hops = Vec::new();
        [Direction::Outgoing, Direction::Incoming]
            .into_iter()
            .for_each(|way| self.graph.hops(node, way, &[], &mut hops));
        hops
    }
}
