//! A map's keys as plain values, so that a key is found by its contents, as in Rust.
//!
//! They take the form that serde gives them: a tuple is a list, a struct a map, and `Done(2)` is `{Done: 2}`.

use std::hash::{Hash, Hasher};

use ogo_query::internal::Held;
use ogo_query::{Map, NodeId, Value};
use rustc_hash::FxHasher;

use super::{HeapGraph, Part};
use crate::shape::{Layout, Name, Record, RecordKind};

/// A key may point into a large or cyclic structure. Past so many nodes, a node equals only itself.
const MOST_NODES: u32 = 64;

pub(super) struct Contents<'a> {
    graph: &'a HeapGraph,
    nodes_left: u32,
}

impl<'a> Contents<'a> {
    pub fn new(graph: &'a HeapGraph) -> Self {
        Self { graph, nodes_left: MOST_NODES }
    }

    pub fn of_held(&mut self, held: &Held) -> Value {
        match held {
            Held::Value(value) => self.of_value(value),
            Held::Unread(node) => self.of_node(*node),
        }
    }

    pub fn of_part(&mut self, part: Part) -> Value {
        match part.target {
            Some(node) => self.of_node(node),
            None => self.of_value(&self.graph.read(part)),
        }
    }

    fn of_value(&mut self, value: &Value) -> Value {
        match value {
            Value::Node(node) if node.0 < self.graph.nodes.len() => self.of_node(*node),
            Value::Float(float) if (*float as i64) as f64 == *float => Value::Int(*float as i64),
            Value::List(items) => items.iter().map(|item| self.of_value(item)).collect(),
            Value::Map(map) => map.iter().map(|(key, item)| (key.clone(), self.of_value(item))).collect::<Map>().into(),
            _ => value.clone(),
        }
    }

    fn of_node(&mut self, node: NodeId) -> Value {
        let (graph, shape) = (self.graph, self.graph.shape(node));
        let is_data = shape.traits.plain || graph.collection(node).is_some_and(|it| graph.reads_as_list(it));
        if is_data {
            return match graph.reading(node) {
                itself @ Value::Node(_) => itself,
                data => self.of_value(&data),
            };
        }
        let Some(left) = self.nodes_left.checked_sub(1) else { return node.into() };
        self.nodes_left = left;
        match &shape.layout {
            Layout::Record(record) => self.of_record(node, record),
            Layout::Pointer(_) => self.of_part(graph.content(node)),
            Layout::Collection(collection) => {
                let mut list = |name| {
                    let mut items = Vec::new();
                    graph.each_element(node, name, |part| items.push(self.of_part(part)));
                    Value::from(items)
                };
                if collection.key.is_some() { vec![list(Name::KEY), list(Name::ITEM)].into() } else { list(Name::ITEM) }
            }
            _ => node.into(),
        }
    }

    fn of_record(&mut self, node: NodeId, record: &Record) -> Value {
        let graph = self.graph;
        let names = record.fields.iter().map(|field| graph.shapes.text(field.name).clone());
        let parts = (0..record.fields.len()).map(|number| graph.field(node, number));
        let mut values: Vec<Value> = parts.map(|part| part.map(|part| self.of_part(part)).into()).collect();
        let payload = match record.kind {
            _ if !graph.is_positional(record) => names.zip(values).collect::<Map>().into(),
            RecordKind::Newtype | RecordKind::Variant if values.len() == 1 => values.remove(0),
            _ => values.into(),
        };
        match record.variant.map(|variant| graph.shapes.text(variant).clone()) {
            Some(name) if record.fields.is_empty() => name.into(),
            Some(name) => Map::from([(name, payload)]).into(),
            None => payload,
        }
    }
}

impl HeapGraph {
    /// Whether the fields are numbered, as a tuple's are.
    pub fn is_positional(&self, record: &Record) -> bool {
        record.fields.first().is_some_and(|field| &**self.shapes.text(field.name) == "0")
    }
}

/// Values that are `==` have the same hash.
pub(super) fn hash_of(value: &Value) -> u32 {
    fn add(value: &Value, hasher: &mut FxHasher) {
        match value {
            Value::Int(number) => number.hash(hasher),
            Value::String(text) => text.hash(hasher),
            Value::Node(node) => node.hash(hasher),
            Value::List(items) => items.iter().for_each(|item| add(item, hasher)),
            Value::Map(map) => map.values().for_each(|item| add(item, hasher)),
            other => other.to_string().hash(hasher),
        }
    }
    let mut hasher = FxHasher::default();
    add(value, &mut hasher);
    let hash = hasher.finish();
    (hash ^ hash >> 32) as u32
}
