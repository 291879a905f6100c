//! Changing the overlay, and undoing a statement's changes.

use std::mem;
use std::sync::PoisonError;

use super::index::PropertyIndex;
use super::table::{Node, Relationship, Written};
use super::{Base, Overlay};
use crate::error::Result;
use crate::graph::write::GraphMut;
use crate::graph::{Entity, Graph, Hop, KeyId, LabelId, Properties, TypeId};
use crate::value::{NodeId, RelationshipId, Value};

/// How to undo the statement that is running.
#[derive(Default)]
pub(super) struct Journal {
    steps: Vec<Step>,
    /// How many labels, types and keys there were when it began.
    name_counts: [usize; 3],
}

enum Step {
    /// Counted, so that a bulk load keeps a short journal.
    CreatedNodes(u32),
    CreatedRelationships(u32),
    DeletedNode(NodeId, Box<Node>),
    DeletedRelationship(RelationshipId, Box<Relationship>),
    SetProperty {
        entity: Entity,
        key: KeyId,
        before: Written,
    },
    AddedLabel(NodeId, LabelId),
    RemovedLabel {
        node: NodeId,
        label: LabelId,
        position: usize,
    },
}

impl Journal {
    pub(super) fn is_empty(&self) -> bool {
        self.steps.is_empty()
    }

    fn record(&mut self, step: Step) {
        match (self.steps.last_mut(), step) {
            (Some(Step::CreatedNodes(count)), Step::CreatedNodes(more))
            | (Some(Step::CreatedRelationships(count)), Step::CreatedRelationships(more)) => *count += more,
            (_, step) => self.steps.push(step),
        }
    }
}

type IndexUpdate = fn(&mut PropertyIndex, Value, NodeId);

impl<B: Base> Overlay<B> {
    /// Passes over the next node id, as a graph that is being loaded does for a deleted node.
    pub(crate) fn skip_node_id(&mut self) -> Result<()> {
        self.nodes.push(None).map(drop)
    }

    pub(crate) fn skip_relationship_id(&mut self) -> Result<()> {
        self.relationships.push(None).map(drop)
    }

    fn intern_label(&mut self, name: &str) -> LabelId {
        LabelId(self.labels.intern(name, || Some(self.base.as_ref()?.label_id(name)?.0)))
    }

    fn intern_key(&mut self, name: &str) -> KeyId {
        KeyId(self.keys.intern(name, || Some(self.base.as_ref()?.key_id(name)?.0)))
    }

    fn intern_keys(&mut self, properties: &Properties) -> Written {
        properties.iter().map(|(key, value)| (self.intern_key(key), value.clone())).collect()
    }

    /// Applies `update` to each chosen property index that covers the node.
    fn update_indexes(&self, node: NodeId, update: IndexUpdate, chosen: impl Fn(LabelId, KeyId) -> bool) {
        for (&(label, key), index) in self.by_property.write().unwrap_or_else(PoisonError::into_inner).iter_mut() {
            if chosen(label, key) && self.has_label(node, label) {
                update(index, self.property(Entity::Node(node), key), node);
            }
        }
    }

    /// Enters a node in every index, or takes it out of them all.
    fn set_indexed(&mut self, node: NodeId, indexed: bool) {
        self.update_indexes(node, if indexed { PropertyIndex::insert } else { PropertyIndex::remove }, |_, _| true);
        for label in self.nodes.get(node.0).iter().flat_map(|record| &record.labels) {
            self.by_label.entry(*label).or_default().set_added(node, indexed);
        }
    }

    /// Replaces an entity's written properties with others that differ in `key`, and returns the old ones.
    fn replace_written(&mut self, entity: Entity, key: KeyId, written: Written) -> Written {
        match entity {
            Entity::Relationship(id) => mem::replace(&mut self.relationships.edit(id.0).properties, written),
            Entity::Node(node) => {
                self.update_indexes(node, PropertyIndex::remove, |_, indexed| indexed == key);
                let before = mem::replace(&mut self.nodes.edit(node.0).properties, written);
                self.update_indexes(node, PropertyIndex::insert, |_, indexed| indexed == key);
                before
            }
        }
    }

    /// Gives a node a label, at `position` among its own or else last.
    fn put_label(&mut self, node: NodeId, label: LabelId, position: Option<usize>) {
        let index = self.by_label.entry(label).or_default();
        if !index.removed.remove(&node) {
            index.set_added(node, true);
            let labels = &mut self.nodes.edit(node.0).labels;
            labels.insert(position.unwrap_or(labels.len()), label);
        }
        self.update_indexes(node, PropertyIndex::insert, |indexed, _| indexed == label);
    }

    /// Takes a label from a node, and returns the position that it had.
    fn take_label(&mut self, node: NodeId, label: LabelId) -> usize {
        self.update_indexes(node, PropertyIndex::remove, |indexed, _| indexed == label);
        let (index, labels) = (self.by_label.entry(label).or_default(), &mut self.nodes.edit(node.0).labels);
        let Some(position) = labels.iter().position(|own| *own == label) else {
            index.removed.insert(node);
            return 0;
        };
        labels.remove(position);
        index.set_added(node, false);
        position
    }

    fn take_node(&mut self, node: NodeId) -> Node {
        self.set_indexed(node, false);
        self.nodes.remove(node.0)
    }

    /// Enters one of the overlay's relationships at its recorded positions; what was there moves to the end.
    fn link(&mut self, relationship: RelationshipId) {
        let Relationship { type_id, ends, positions, .. } = *self.relationships.edit(relationship.0);
        for side in 0..2 {
            let links = &mut self.nodes.edit(ends[side].0).links[side];
            let last = links.len();
            links.push((type_id, Hop { relationship, node: ends[1 - side] }));
            links.swap(positions[side] as usize, last);
            self.relationships.edit(links[last].1.relationship.0).positions[side] = last as u32;
        }
    }

    fn take_relationship(&mut self, relationship: RelationshipId) -> Relationship {
        let record = self.relationships.remove(relationship.0);
        if self.relationships.is_base(relationship.0) {
            return record;
        }
        for side in 0..2 {
            let (links, position) = (&mut self.nodes.edit(record.ends[side].0).links[side], record.positions[side]);
            links.swap_remove(position as usize);
            if let Some((_, moved)) = links.get(position as usize) {
                self.relationships.edit(moved.relationship.0).positions[side] = position;
            }
        }
        record
    }

    fn undo(&mut self, step: Step) {
        match step {
            Step::CreatedNodes(count) => (0..count).for_each(|_| {
                self.take_node(NodeId(self.nodes.bound() - 1));
                self.nodes.pop();
            }),
            Step::CreatedRelationships(count) => (0..count).for_each(|_| {
                self.take_relationship(RelationshipId(self.relationships.bound() - 1));
                self.relationships.pop();
            }),
            Step::DeletedNode(node, record) => {
                self.nodes.restore(node.0, *record);
                self.set_indexed(node, true);
            }
            Step::DeletedRelationship(relationship, record) => {
                self.relationships.restore(relationship.0, *record);
                if !self.relationships.is_base(relationship.0) {
                    self.link(relationship);
                }
            }
            Step::SetProperty { entity, key, before } => _ = self.replace_written(entity, key, before),
            Step::AddedLabel(node, label) => _ = self.take_label(node, label),
            Step::RemovedLabel { node, label, position } => self.put_label(node, label, Some(position)),
        }
    }
}

impl<B: Base> GraphMut for Overlay<B> {
    fn begin(&mut self) {
        self.journal.name_counts = [self.labels.len(), self.types.len(), self.keys.len()];
    }

    fn commit(&mut self) -> Result<()> {
        self.revision += u64::from(!mem::take(&mut self.journal.steps).is_empty());
        Ok(())
    }

    fn rollback(&mut self) {
        while let Some(step) = self.journal.steps.pop() {
            self.undo(step);
        }
        // An index on a forgotten name is empty, and so is right for the next name to get that id.
        let [labels, types, keys] = self.journal.name_counts;
        self.labels.truncate(labels);
        self.types.truncate(types);
        self.keys.truncate(keys);
    }

    fn create_node(&mut self, labels: &[&str], properties: Properties) -> Result<NodeId> {
        let mut record = Node { properties: self.intern_keys(&properties), ..Node::default() };
        for label in labels {
            // Two spellings may be one label of the base graph.
            let label = self.intern_label(label);
            if !record.labels.contains(&label) {
                record.labels.push(label);
            }
        }
        let node = NodeId(self.nodes.push(Some(record))?);
        self.set_indexed(node, true);
        self.journal.record(Step::CreatedNodes(1));
        Ok(node)
    }

    fn create_relationship(
        &mut self,
        start: NodeId,
        type_name: &str,
        end: NodeId,
        properties: Properties,
    ) -> Result<RelationshipId> {
        let type_id = TypeId(self.types.intern(type_name, || Some(self.base.as_ref()?.type_id(type_name)?.0)));
        let ends = [start, end];
        let positions = [0, 1].map(|side| self.nodes.edit(ends[side].0).links[side].len() as u32);
        let record = Relationship { properties: self.intern_keys(&properties), type_id, ends, positions };
        let relationship = RelationshipId(self.relationships.push(Some(record))?);
        self.link(relationship);
        self.journal.record(Step::CreatedRelationships(1));
        Ok(relationship)
    }

    fn set_property(&mut self, entity: Entity, key: &str, value: Value) -> Result<()> {
        if value.is_null() && self.key_id(key).is_none_or(|key| self.property(entity, key).is_null()) {
            return Ok(());
        }
        let key = self.intern_key(key);
        let mut written = self.written(entity).to_vec();
        match written.iter().position(|(other, _)| *other == key) {
            Some(position) if value.is_null() && self.base_of(entity).is_none() => _ = written.remove(position),
            Some(position) => written[position].1 = value,
            None => {
                written.reserve_exact(1);
                written.push((key, value));
            }
        }
        let before = self.replace_written(entity, key, written);
        self.journal.record(Step::SetProperty { entity, key, before });
        Ok(())
    }

    fn add_label(&mut self, node: NodeId, label: &str) -> Result<()> {
        let label = self.intern_label(label);
        self.put_label(node, label, None);
        self.journal.record(Step::AddedLabel(node, label));
        Ok(())
    }

    fn remove_label(&mut self, node: NodeId, label: &str) -> Result<()> {
        let label = self.intern_label(label);
        let position = self.take_label(node, label);
        self.journal.record(Step::RemovedLabel { node, label, position });
        Ok(())
    }

    fn delete(&mut self, entity: Entity) -> Result<()> {
        let step = match entity {
            Entity::Node(node) => Step::DeletedNode(node, self.take_node(node).into()),
            Entity::Relationship(id) => Step::DeletedRelationship(id, self.take_relationship(id).into()),
        };
        self.journal.record(step);
        Ok(())
    }
}
