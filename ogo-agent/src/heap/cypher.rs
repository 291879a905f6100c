//! The heap, as the query engine sees it.

use std::borrow::Cow;
use std::sync::Arc;

use ogo_query::graph::{Direction, Entity, Extensions, Hop, KeyId, LabelId, Properties, TypeId};
use ogo_query::internal::{Collections, Preview, Schema};
use ogo_query::{Graph, NodeId, RelationshipId, Value};

use super::Heap;
use crate::graph::HeapGraph;
use crate::shape::Name;

/// A printed node shows only the length of a list that is longer than this.
const LONGEST_PREVIEW: u64 = 1000;

impl Heap {
    /// The properties that are data, with `read` deciding how each is shown.
    fn data<T>(&self, entity: Entity, read: impl Fn(Name) -> Option<T>) -> Vec<(Arc<str>, T)> {
        let keys = match entity {
            Entity::Node(node) => self.graph().data_keys(node),
            Entity::Relationship(_) => HeapGraph::EDGE_KEYS.to_vec(),
        };
        keys.into_iter().filter_map(|key| Some((self.graph().shapes.text(key).clone(), read(key)?))).collect()
    }

    fn datum(&self, entity: Entity, key: Name) -> Option<Value> {
        Some(self.property(entity, KeyId(key.0))).filter(|value| !matches!(value, Value::Null | Value::Node(_)))
    }

    fn length_of_list(&self, entity: Entity, key: Name) -> Option<u64> {
        match entity {
            Entity::Node(node) => self.graph().list_len(node, key),
            Entity::Relationship(_) => None,
        }
    }
}

impl Graph for Heap {
    fn node_bound(&self) -> u32 {
        self.graph().nodes.len()
    }

    fn relationship_bound(&self) -> u32 {
        self.graph().edges.len()
    }

    fn label_id(&self, spelling: &str) -> Option<LabelId> {
        Some(self.graph().label(spelling))
    }

    fn type_id(&self, name: &str) -> Option<TypeId> {
        self.graph().shapes.find_name(name).map(|name| TypeId(name.0))
    }

    fn key_id(&self, name: &str) -> Option<KeyId> {
        self.graph().shapes.find_name(name).map(|name| KeyId(name.0))
    }

    fn has_label(&self, node: NodeId, label: LabelId) -> bool {
        self.graph().has_label(node, label)
    }

    fn label_count(&self, label: LabelId) -> usize {
        self.graph().label_count(label)
    }

    fn nodes_with_label(&self, label: LabelId) -> Cow<'_, [NodeId]> {
        Cow::Borrowed(self.graph().nodes_with_label(label))
    }

    fn labels(&self, node: NodeId) -> Vec<Arc<str>> {
        self.graph().labels_of(self.graph().shape_id(node))
    }

    fn hops(&self, node: NodeId, direction: Direction, types: &[TypeId], out: &mut Vec<Hop>) {
        let edges = &self.graph().edges;
        let mut add = |edge, node| {
            if types.is_empty() || types.contains(&TypeId(edges.label(edge).name().0)) {
                out.push(Hop { relationship: RelationshipId(edge), node });
            }
        };
        match direction {
            Direction::Outgoing => edges.of(node).for_each(|edge| add(edge, edges.target(edge))),
            Direction::Incoming => self.graph().incoming().of(node).iter().for_each(|&(edge, start)| add(edge, start)),
        }
    }

    fn has_incoming_index(&self) -> bool {
        self.graph().has_incoming()
    }

    fn ends(&self, RelationshipId(edge): RelationshipId) -> (NodeId, NodeId) {
        (self.graph().edges.start(edge), self.graph().edges.target(edge))
    }

    fn type_name(&self, RelationshipId(edge): RelationshipId) -> Arc<str> {
        self.graph().shapes.text(self.graph().edges.label(edge).name()).clone()
    }

    #[inline]
    fn property(&self, entity: Entity, KeyId(key): KeyId) -> Value {
        match entity {
            Entity::Node(node) => self.graph().property(node, Name(key)),
            Entity::Relationship(RelationshipId(edge)) => self.graph().edge_property(edge, Name(key)),
        }
    }

    fn integers(&self, nodes: &[NodeId], KeyId(key): KeyId) -> Option<Vec<i64>> {
        self.graph().integer_fields(nodes, Name(key))
    }

    fn properties(&self, entity: Entity) -> Properties {
        self.data(entity, |key| self.datum(entity, key))
    }

    fn keys(&self, entity: Entity) -> Vec<Arc<str>> {
        let present = |key| self.length_of_list(entity, key).map(drop).or_else(|| self.datum(entity, key).map(drop));
        self.data(entity, present).into_iter().map(|(key, ())| key).collect()
    }

    fn preview(&self, entity: Entity) -> Vec<(Arc<str>, Preview)> {
        self.data(entity, |key| match self.length_of_list(entity, key) {
            Some(len) if len > LONGEST_PREVIEW => Some(Preview::Elided(len as usize)),
            _ => self.datum(entity, key).map(Preview::Value),
        })
    }

    fn has_long_lists(&self) -> bool {
        self.graph().facts.longest_list > 1_000_000
    }

    fn list_len(&self, entity: Entity, KeyId(key): KeyId) -> Option<usize> {
        self.length_of_list(entity, Name(key)).map(|len| len as usize)
    }

    fn same_type(&self, node: NodeId, example: NodeId) -> bool {
        self.graph().shape(node).name == self.graph().shape(example).name
    }

    fn extensions(&self) -> Option<&dyn Extensions> {
        Some(&self.analysis)
    }

    fn collections(&self) -> Option<&dyn Collections> {
        Some(self.graph())
    }

    fn schema(&self) -> Option<&dyn Schema> {
        Some(&self.analysis)
    }
}
