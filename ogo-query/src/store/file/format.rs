//! The bytes of a database file.
//!
//! A header holds [`MAGIC`], the version (`u32`), and the body's length (`u64`) and CRC-32, all little-endian.
//! The body is a sequence of postcard values: the number of node ids and an optional [`Node`] for each, then the
//! same for relationships. Every release reads every earlier version, so the types here never change.

use std::borrow::Cow;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::graph::write::GraphMut;
use crate::graph::{Entity, Graph, Properties};
use crate::store::Layer;
use crate::value::temporal::StoredTemporal;
use crate::value::{NodeId, RelationshipId, Type, Value, WideInt};

const MAGIC: &[u8; 8] = b"OGOGRAPH";
/// How a snapshot of a heap begins. People take one kind of file for the other.
pub const SNAPSHOT_MAGIC: &[u8; 8] = b"OGOHEAP\0";
const VERSION: u32 = 1;
pub(super) const HEADER_LEN: usize = 24;

/// Why bytes are not a database, or a graph cannot become one. Each reads as what follows the file's name.
#[derive(Debug, thiserror::Error)]
pub(super) enum Fault {
    #[error("is not an ogo database: name a file that `--write`, `ogo import` or `ogo snapshot` made")]
    Foreign,
    #[error(
        "is a heap snapshot, which cannot be changed: leave out --write to change only the view, \
         or make a database of it with `ogo export` and `ogo import`"
    )]
    Snapshot,
    #[error("has format version {0}, and this ogo reads up to {VERSION}: use a newer ogo")]
    Newer(u32),
    #[error("is truncated: copy it again, or restore it from a backup")]
    Truncated,
    #[error("is damaged: restore it from a backup")]
    Damaged,
    #[error("cannot hold a property that is or contains {0}")]
    Unstorable(Type),
}

/// A label, type or key. Its first use spells it out, and later ones give its place among the first uses.
#[derive(Serialize, Deserialize)]
enum Name<'a> {
    Seen(u32),
    New(#[serde(borrow)] Cow<'a, str>),
}

#[derive(Serialize, Deserialize)]
enum Scalar<'a> {
    Null,
    Bool(bool),
    Int(i64),
    WideInt(String),
    Float(f64),
    String(&'a str),
    Temporal(StoredTemporal<'a>),
}

#[derive(Serialize, Deserialize)]
enum Property<'a> {
    Scalar(#[serde(borrow)] Scalar<'a>),
    List(Vec<Scalar<'a>>),
}

type StoredProperties<'a> = Vec<(Name<'a>, Property<'a>)>;

#[derive(Serialize, Deserialize)]
struct Node<'a> {
    #[serde(borrow)]
    labels: Vec<Name<'a>>,
    properties: StoredProperties<'a>,
}

#[derive(Serialize, Deserialize)]
struct Relationship<'a> {
    ends: [u32; 2],
    #[serde(borrow)]
    type_name: Name<'a>,
    properties: StoredProperties<'a>,
}

pub(super) fn encode(graph: &dyn Graph) -> Result<Vec<u8>, Fault> {
    let mut writer = Writer { bytes: vec![0; HEADER_LEN], names: FxHashMap::default() };
    writer.put(&graph.node_bound());
    (0..graph.node_bound()).try_for_each(|id| writer.node(graph, NodeId(id)))?;
    writer.put(&graph.relationship_bound());
    (0..graph.relationship_bound()).try_for_each(|id| writer.relationship(graph, RelationshipId(id)))?;
    let (header, body) = writer.bytes.split_at_mut(HEADER_LEN);
    let (length, checksum) = ((body.len() as u64).to_le_bytes(), crc32fast::hash(body).to_le_bytes());
    header.copy_from_slice(&[&MAGIC[..], &VERSION.to_le_bytes(), &length, &checksum].concat());
    Ok(writer.bytes)
}

pub(super) struct Header {
    pub(super) body_length: u64,
    checksum: u32,
}

impl Header {
    /// Reads the first [`HEADER_LEN`] bytes of a file, or as many as it has.
    pub(super) fn parse(bytes: &[u8]) -> Result<Self, Fault> {
        if bytes.starts_with(SNAPSHOT_MAGIC) {
            return Err(Fault::Snapshot);
        }
        if bytes.iter().zip(MAGIC).any(|(found, expected)| found != expected) {
            return Err(Fault::Foreign);
        }
        let number = |start: usize, len: usize| {
            let field = bytes.get(start..start + len).ok_or(Fault::Truncated)?;
            Ok(field.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte)))
        };
        match number(8, 4)? as u32 {
            0 => Err(Fault::Damaged),
            1..=VERSION => Ok(Self { body_length: number(12, 8)?, checksum: number(20, 4)? as u32 }),
            version => Err(Fault::Newer(version)),
        }
    }

    pub(super) fn decode(&self, body: &[u8]) -> Result<Layer, Fault> {
        if (body.len() as u64) < self.body_length {
            return Err(Fault::Truncated);
        }
        let intact = body.len() as u64 == self.body_length && crc32fast::hash(body) == self.checksum;
        intact.then(|| Reader { rest: body, names: Vec::new() }.graph()).flatten().ok_or(Fault::Damaged)
    }
}

struct Writer {
    bytes: Vec<u8>,
    names: FxHashMap<Arc<str>, u32>,
}

impl Writer {
    fn put(&mut self, value: &impl Serialize) {
        postcard::to_io(value, &mut self.bytes).expect("these types serialise, and a Vec takes any bytes");
    }

    fn node(&mut self, graph: &dyn Graph, node: NodeId) -> Result<(), Fault> {
        if !graph.contains(Entity::Node(node)) {
            self.put(&None::<Node<'_>>);
            return Ok(());
        }
        let labels = graph.labels(node).iter().map(|label| self.name(label)).collect();
        let properties = graph.properties(Entity::Node(node));
        let record = Node { labels, properties: self.properties(&properties)? };
        self.put(&Some(record));
        Ok(())
    }

    fn relationship(&mut self, graph: &dyn Graph, id: RelationshipId) -> Result<(), Fault> {
        if !graph.contains(Entity::Relationship(id)) {
            self.put(&None::<Relationship<'_>>);
            return Ok(());
        }
        let ((start, end), type_name) = (graph.ends(id), self.name(&graph.type_name(id)));
        let properties = graph.properties(Entity::Relationship(id));
        let record = Relationship { ends: [start.0, end.0], type_name, properties: self.properties(&properties)? };
        self.put(&Some(record));
        Ok(())
    }

    fn name(&mut self, name: &Arc<str>) -> Name<'static> {
        self.names.get(name).map(|index| Name::Seen(*index)).unwrap_or_else(|| {
            self.names.insert(name.clone(), self.names.len() as u32);
            Name::New(name.to_string().into())
        })
    }

    fn properties<'a>(&mut self, properties: &'a Properties) -> Result<StoredProperties<'a>, Fault> {
        let store = |value: &'a Value| match value {
            Value::List(items) => items.iter().map(Scalar::of).collect::<Result<_, _>>().map(Property::List),
            _ => Scalar::of(value).map(Property::Scalar),
        };
        properties.iter().map(|(key, value)| Ok((self.name(key), store(value)?))).collect()
    }
}

impl<'a> Scalar<'a> {
    fn of(value: &'a Value) -> Result<Self, Fault> {
        Ok(match value {
            Value::Null => Self::Null,
            Value::Bool(value) => Self::Bool(*value),
            Value::Int(value) => Self::Int(*value),
            Value::WideInt(value) => Self::WideInt(value.to_string()),
            Value::Float(value) => Self::Float(*value),
            Value::String(text) => Self::String(text),
            Value::Temporal(value) => Self::Temporal(value.into()),
            _ => return Err(Fault::Unstorable(value.value_type())),
        })
    }

    fn restore(self) -> Option<Value> {
        Some(match self {
            Self::Null => Value::Null,
            Self::Bool(value) => value.into(),
            Self::Int(value) => value.into(),
            Self::WideInt(digits) => digits.parse::<WideInt>().ok()?.into(),
            Self::Float(value) => value.into(),
            Self::String(text) => text.into(),
            Self::Temporal(value) => value.restore().ok()?.into(),
        })
    }
}

/// Each method gives `None` for bytes that no writer made.
struct Reader<'a> {
    rest: &'a [u8],
    names: Vec<Arc<str>>,
}

impl<'a> Reader<'a> {
    fn take<T: Deserialize<'a>>(&mut self) -> Option<T> {
        let (value, rest) = postcard::take_from_bytes(self.rest).ok()?;
        self.rest = rest;
        Some(value)
    }

    fn graph(mut self) -> Option<Layer> {
        let mut graph = Layer::new(None);
        graph.begin();
        (0..self.take::<u32>()?).try_for_each(|_| self.node(&mut graph))?;
        (0..self.take::<u32>()?).try_for_each(|_| self.relationship(&mut graph))?;
        graph.commit().ok()?;
        self.rest.is_empty().then_some(graph)
    }

    fn node(&mut self, graph: &mut Layer) -> Option<()> {
        let Some(Node { labels, properties }) = self.take()? else { return graph.skip_node_id().ok() };
        let labels: Vec<_> = labels.into_iter().map(|label| self.name(label)).collect::<Option<_>>()?;
        let labels: Vec<&str> = labels.iter().map(|label| &**label).collect();
        graph.create_node(&labels, self.properties(properties)?).ok().map(drop)
    }

    fn relationship(&mut self, graph: &mut Layer) -> Option<()> {
        let Some(Relationship { ends, type_name, properties }) = self.take()? else {
            return graph.skip_relationship_id().ok();
        };
        let [start, end] = ends.map(|id| Some(NodeId(id)).filter(|&node| graph.contains(Entity::Node(node))));
        graph.create_relationship(start?, &self.name(type_name)?, end?, self.properties(properties)?).ok().map(drop)
    }

    fn name(&mut self, name: Name<'_>) -> Option<Arc<str>> {
        match name {
            Name::Seen(index) => self.names.get(index as usize).cloned(),
            Name::New(text) => {
                self.names.push(text.into());
                self.names.last().cloned()
            }
        }
    }

    fn properties(&mut self, stored: StoredProperties<'_>) -> Option<Properties> {
        let restore = |property| match property {
            Property::Scalar(scalar) => scalar.restore(),
            Property::List(items) => items.into_iter().map(Scalar::restore).collect(),
        };
        stored.into_iter().map(|(key, property)| Some((self.name(key)?, restore(property)?))).collect()
    }
}
