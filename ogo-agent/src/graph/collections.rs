//! Rust's collections and enums, as the query engine uses them without reading them whole.

use std::ops::ControlFlow;

use ogo_query::graph::{Entity, KeyId};
use ogo_query::internal::{Collections, Form, Held, Membership, Sequence, Side};
use ogo_query::{Error, ErrorKind, NodeId, Result, Value};

use super::{HeapGraph, Part};
use crate::shape::{Layout, Name, RecordKind};

fn name_of(side: Side) -> Name {
    match side {
        Side::Items => Name::ITEM,
        Side::Keys => Name::KEY,
    }
}

impl HeapGraph {
    /// The value that a node is or, as a pointer, leads to. A node that a query created has none.
    fn pointee(&self, node: NodeId) -> Option<NodeId> {
        (node.0 < self.nodes.len()).then(|| self.last_pointee(node))?
    }

    fn part_of(&self, entity: Entity, key: Name) -> Option<Part> {
        match entity {
            Entity::Node(node) if node.0 >= self.nodes.len() => None,
            Entity::Node(node) => self.named_part(node, key).or_else(|| self.named_part(self.pointee(node)?, key)),
            Entity::Relationship(edge) => (key == Name::KEY).then(|| self.key_of(edge.0))?,
        }
    }
}

impl Collections for HeapGraph {
    fn items(&self, node: NodeId) -> Option<Sequence> {
        let node = self.pointee(node)?;
        let form = match self.collection(node)? {
            map if map.key.is_some() => Form::Map,
            list if self.reads_as_list(list) => Form::List,
            _ => Form::Node,
        };
        Some(Sequence { collection: node, side: Side::Items, form })
    }

    fn sequence(&self, entity: Entity, KeyId(key): KeyId) -> Option<Sequence> {
        match (self.part_of(entity, Name(key)), entity, Name(key)) {
            (Some(part), ..) => self.items(part.target?),
            (None, Entity::Node(node), Name::ITEMS) => Some(Sequence { form: Form::List, ..self.items(node)? }),
            (None, Entity::Node(node), Name::KEYS) => {
                let map = self.items(node).filter(|items| items.form == Form::Map)?;
                Some(Sequence { side: Side::Keys, form: Form::List, ..map })
            }
            _ => None,
        }
    }

    fn behind(&self, entity: Entity, KeyId(key): KeyId) -> Option<NodeId> {
        let node = self.part_of(entity, Name(key))?.target?;
        let shape = self.shape(self.pointee(node)?);
        let is_data = match &shape.layout {
            Layout::Record(record) if record.kind == RecordKind::Variant => true,
            Layout::Collection(collection) => self.reads_as_list(collection),
            _ => shape.traits.plain,
        };
        is_data.then_some(node)
    }

    fn read(&self, node: NodeId) -> Value {
        self.reading(node)
    }

    fn is_variant(&self, node: NodeId) -> bool {
        self.pointee(node).and_then(|node| self.shape(node).record()).is_some_and(|it| it.kind == RecordKind::Variant)
    }

    fn len(&self, sequence: Sequence) -> Option<usize> {
        self.element_count(sequence.collection).map(|len| len as usize)
    }

    fn visit(&self, sequence: Sequence, from: usize, visit: &mut dyn FnMut(Held) -> ControlFlow<()>) -> bool {
        self.elements_from(sequence.collection, name_of(sequence.side), from as u64, |part| {
            visit(part.target.map_or_else(|| Held::Value(self.read(part)), Held::Unread))
        })
    }

    fn get(&self, Sequence { collection, side, .. }: Sequence, position: usize) -> Held {
        // The relationships are quick to search, however the collection keeps its elements.
        let node = u32::try_from(position).ok().and_then(|index| self.edges.element(collection, name_of(side), index));
        let data = || self.element(collection, name_of(side), position as u64).map(|part| self.read(part));
        node.map_or_else(|| Held::Value(data().into()), Held::Unread)
    }

    fn search(&self, sequence: Sequence, value: &Value) -> Option<Membership> {
        self.search_index(sequence.collection, name_of(sequence.side), value)
    }

    fn position_of_key(&self, map: NodeId, key: &Held) -> Result<Option<usize>> {
        match self.positions_of_key(map, key)[..] {
            _ if *key == Held::Value(Value::Null) => Ok(None),
            [] => Ok(None),
            [only] => Ok(Some(only as usize)),
            ref several => {
                let message = format!(
                    "{} keys of this map fit; give the whole key, such as `{{Done: 2}}` for `Done(2)`, \
                     or match `(map)-[r:item]->(value)` and test `r.key`",
                    several.len()
                );
                Err(Error::new(ErrorKind::Argument, "InvalidArgumentValue", message))
            }
        }
    }
}
