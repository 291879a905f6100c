//! Reading through the overlay to the base graph.

use std::borrow::Cow;
use std::sync::{Arc, PoisonError};

use smallvec::SmallVec;

use super::index::PropertyIndex;
use super::names::is_base_name;
use super::{Base, Overlay};
use crate::graph::collections::Collections;
use crate::graph::schema::Schema;
use crate::graph::view::Preview;
use crate::graph::{Direction, Entity, Extensions, Graph, Hop, KeyId, LabelId, Properties, TypeId};
use crate::value::{NodeId, RelationshipId, Value};

impl<B: Base> Overlay<B> {
    /// The base graph, if the entity is one of its own.
    pub(super) fn base_of(&self, entity: Entity) -> Option<&B::Target> {
        self.base().filter(|_| match entity {
            Entity::Node(node) => self.nodes.is_base(node.0),
            Entity::Relationship(relationship) => self.relationships.is_base(relationship.0),
        })
    }

    pub(super) fn base_has_label(&self, node: NodeId, label: LabelId) -> bool {
        is_base_name(label.0) && self.base_of(Entity::Node(node)).is_some_and(|base| base.has_label(node, label))
    }

    pub(super) fn written(&self, entity: Entity) -> &[(KeyId, Value)] {
        let properties = match entity {
            Entity::Node(node) => self.nodes.get(node.0).map(|record| &record.properties),
            Entity::Relationship(id) => self.relationships.get(id.0).map(|record| &record.properties),
        };
        properties.map_or(&[], Vec::as_slice)
    }

    fn label_is_removed(&self, node: NodeId, label: LabelId) -> bool {
        self.by_label.get(&label).is_some_and(|index| index.removed.contains(&node))
    }

    /// Applies the entity's written properties to those that it has in the base graph.
    fn patched<T>(
        &self,
        entity: Entity,
        read: impl FnOnce(&B::Target) -> Vec<(Arc<str>, T)>,
        wrap: fn(Value) -> T,
    ) -> Vec<(Arc<str>, T)> {
        let mut all = self.base_of(entity).map(read).unwrap_or_default();
        let mut from_base = all.len();
        for (key, value) in self.written(entity) {
            let name = self.keys.text(key.0);
            match all[..from_base].iter().position(|(other, _)| *other == name) {
                Some(position) if value.is_null() => {
                    all.remove(position);
                    from_base -= 1;
                }
                Some(position) => all[position].1 = wrap(value.clone()),
                None if value.is_null() => {}
                None => all.push((name, wrap(value.clone()))),
            }
        }
        all
    }

    /// A value of the base graph, with `null` for each node that has been deleted.
    pub(super) fn without_deleted(&self, value: Value) -> Value {
        let deleted = self.nodes.deleted_from_base();
        match value {
            _ if deleted.is_empty() => value,
            Value::Node(node) if deleted.contains(&node.0) => Value::Null,
            Value::List(items) => items.iter().map(|item| self.without_deleted(item.clone())).collect(),
            _ => value,
        }
    }

    fn base_hops(&self, node: NodeId, direction: Direction, types: &[TypeId], out: &mut Vec<Hop>) {
        let Some(base) = self.base_of(Entity::Node(node)) else { return };
        let known: SmallVec<[TypeId; 8]> = types.iter().copied().filter(|id| is_base_name(id.0)).collect();
        if known.is_empty() && !types.is_empty() {
            return;
        }
        let first = out.len();
        base.hops(node, direction, &known, out);
        let deleted = self.relationships.deleted_from_base();
        if !deleted.is_empty() {
            out.extract_if(first.., |hop| deleted.contains(&hop.relationship.0)).for_each(drop);
        }
    }

    fn build_index(&self, label: LabelId, key: KeyId) -> PropertyIndex {
        let nodes = self.nodes_with_label(label);
        let mut index = PropertyIndex::with_capacity(nodes.len());
        nodes.iter().for_each(|&node| index.insert(self.property(Entity::Node(node), key), node));
        index
    }
}

impl<B: Base> Graph for Overlay<B> {
    fn node_bound(&self) -> u32 {
        self.nodes.bound()
    }

    fn node_count(&self) -> usize {
        self.nodes.count(self.base().map_or(0, Graph::node_count))
    }

    fn relationship_bound(&self) -> u32 {
        self.relationships.bound()
    }

    fn relationship_count(&self) -> usize {
        self.relationships.count(self.base().map_or(0, Graph::relationship_count))
    }

    fn contains(&self, entity: Entity) -> bool {
        match (self.base_of(entity), entity) {
            (Some(base), _) if !base.contains(entity) => false,
            (Some(_), Entity::Node(node)) => !self.nodes.deleted_from_base().contains(&node.0),
            (Some(_), Entity::Relationship(id)) => !self.relationships.deleted_from_base().contains(&id.0),
            (None, Entity::Node(node)) => self.nodes.get(node.0).is_some(),
            (None, Entity::Relationship(id)) => self.relationships.get(id.0).is_some(),
        }
    }

    fn can_read(&self, entity: Entity) -> bool {
        self.contains(entity)
            || self.base_of(entity).is_some_and(|base| base.can_read(entity) && !base.contains(entity))
    }

    fn label_id(&self, spelling: &str) -> Option<LabelId> {
        self.labels.id(spelling).map(LabelId).or_else(|| self.base()?.label_id(spelling))
    }

    fn type_id(&self, name: &str) -> Option<TypeId> {
        self.types.id(name).map(TypeId).or_else(|| self.base()?.type_id(name))
    }

    fn key_id(&self, name: &str) -> Option<KeyId> {
        self.keys.id(name).map(KeyId).or_else(|| self.base()?.key_id(name))
    }

    fn has_label(&self, node: NodeId, label: LabelId) -> bool {
        self.nodes.get(node.0).is_some_and(|record| record.labels.contains(&label))
            || (self.base_has_label(node, label) && !self.label_is_removed(node, label))
    }

    fn label_count(&self, label: LabelId) -> usize {
        let index = self.by_label.get(&label);
        let added = index.map_or(0, |index| index.added_count());
        let Some(base) = self.base().filter(|_| is_base_name(label.0)) else { return added };
        let deleted = self.nodes.deleted_from_base().iter().filter(|&&id| self.has_label(NodeId(id), label)).count();
        added + base.label_count(label) - index.map_or(0, |index| index.removed.len()) - deleted
    }

    fn nodes_with_label(&self, label: LabelId) -> Cow<'_, [NodeId]> {
        let index = self.by_label.get(&label);
        let added = index.map_or(&[][..], |index| index.added());
        let Some(base) = self.base().filter(|_| is_base_name(label.0)) else { return added.into() };
        let mut nodes = base.nodes_with_label(label);
        let deleted = self.nodes.deleted_from_base();
        if index.is_some() || !deleted.is_empty() {
            let nodes = nodes.to_mut();
            nodes.retain(|&node| !deleted.contains(&node.0) && !self.label_is_removed(node, label));
            nodes.extend(added);
            // The stable sort merges two sorted runs in linear time.
            nodes.sort();
        }
        nodes
    }

    fn labels(&self, node: NodeId) -> Vec<Arc<str>> {
        let mut labels = self.base_of(Entity::Node(node)).map(|base| base.labels(node)).unwrap_or_default();
        labels.retain(|name| self.labels.id(name).is_none_or(|id| !self.label_is_removed(node, LabelId(id))));
        labels.extend(self.nodes.get(node.0).iter().flat_map(|node| &node.labels).map(|id| self.labels.text(id.0)));
        labels
    }

    fn hops(&self, node: NodeId, direction: Direction, types: &[TypeId], out: &mut Vec<Hop>) {
        self.base_hops(node, direction, types, out);
        if let Some(record) = self.nodes.get(node.0) {
            let links = record.links[direction as usize].iter();
            out.extend(links.filter(|(id, _)| types.is_empty() || types.contains(id)).map(|(_, hop)| *hop));
        }
    }

    fn has_incoming_index(&self) -> bool {
        self.base().is_none_or(Graph::has_incoming_index)
    }

    fn ends(&self, relationship: RelationshipId) -> (NodeId, NodeId) {
        match self.base_of(Entity::Relationship(relationship)) {
            Some(base) => base.ends(relationship),
            None => self.relationships.get(relationship.0).expect("the relationship exists").ends.into(),
        }
    }

    fn type_name(&self, relationship: RelationshipId) -> Arc<str> {
        match self.base_of(Entity::Relationship(relationship)) {
            Some(base) => base.type_name(relationship),
            None => self.types.text(self.relationships.get(relationship.0).expect("the relationship exists").type_id.0),
        }
    }

    fn property(&self, entity: Entity, key: KeyId) -> Value {
        if let Some((_, value)) = self.written(entity).iter().find(|(written, _)| *written == key) {
            return value.clone();
        }
        let base = self.base_of(entity).filter(|_| is_base_name(key.0));
        base.map_or(Value::Null, |base| self.without_deleted(base.property(entity, key)))
    }

    fn has_long_lists(&self) -> bool {
        self.base().is_some_and(Graph::has_long_lists)
    }

    fn list_len(&self, entity: Entity, key: KeyId) -> Option<usize> {
        let is_unchanged = is_base_name(key.0) && self.written(entity).iter().all(|(written, _)| *written != key);
        self.base_of(entity).filter(|_| is_unchanged)?.list_len(entity, key)
    }

    fn properties(&self, entity: Entity) -> Properties {
        let visible = |(key, value)| (key, self.without_deleted(value));
        self.patched(entity, |base| base.properties(entity).into_iter().map(visible).collect(), |value| value)
    }

    fn keys(&self, entity: Entity) -> Vec<Arc<str>> {
        let keys = self.patched(entity, |base| base.keys(entity).into_iter().map(|key| (key, ())).collect(), drop);
        keys.into_iter().map(|(key, ())| key).collect()
    }

    fn preview(&self, entity: Entity) -> Vec<(Arc<str>, Preview)> {
        let visible = |(key, preview)| match preview {
            Preview::Value(value) => (key, Preview::Value(self.without_deleted(value))),
            Preview::Elided(_) => (key, preview),
        };
        self.patched(entity, |base| base.preview(entity).into_iter().map(visible).collect(), Preview::Value)
    }

    fn find_nodes(&self, label: LabelId, key: KeyId, value: &Value) -> Option<Vec<NodeId>> {
        // Only scalars are indexed faithfully: deleting a node changes the values that hold it.
        if matches!(value, Value::Null | Value::Node(_)) || (self.base.is_some() && matches!(value, Value::List(_))) {
            return None;
        }
        if let Some(base) = self.unchanged_base().filter(|_| is_base_name(label.0) && is_base_name(key.0)) {
            return base.find_nodes(label, key, value);
        }
        if let Some(index) = self.by_property.read().unwrap_or_else(PoisonError::into_inner).get(&(label, key)) {
            return Some(index.get(value));
        }
        let mut indexes = self.by_property.write().unwrap_or_else(PoisonError::into_inner);
        Some(indexes.entry((label, key)).or_insert_with(|| self.build_index(label, key)).get(value))
    }

    fn same_type(&self, node: NodeId, example: NodeId) -> bool {
        match (self.base_of(Entity::Node(node)), self.base_of(Entity::Node(example))) {
            (Some(base), Some(_)) => base.same_type(node, example),
            _ => self.labels(node) == self.labels(example),
        }
    }

    fn extensions(&self) -> Option<&dyn Extensions> {
        self.base()?.extensions()
    }

    fn collections(&self) -> Option<&dyn Collections> {
        self.base()?.collections().map(|_| self as &dyn Collections)
    }

    fn schema(&self) -> Option<&dyn Schema> {
        self.base()?.schema().map(|_| self as &dyn Schema)
    }
}
