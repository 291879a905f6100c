//! What a field reads as.

use ogo_query::{NodeId, Temporal, Value};

use super::{EdgeId, Flags, HeapGraph};
use crate::shape::{Collection, Datum, Entry, Inner, Layout, MAX_LAYERS, Name, Place, Read, RecordKind, ShapeId};

/// Which part of a node something is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Position {
    /// By its number among the fields. The `value` of a variable or a pointer is field 0.
    Field(u32),
    Item(u32),
    Key(u32),
}

impl Position {
    pub fn code(self) -> u64 {
        match self {
            Self::Field(number) => u64::from(number),
            Self::Item(index) => 1 << 32 | u64::from(index),
            Self::Key(index) => 2 << 32 | u64::from(index),
        }
    }
}

/// A field, an element or a key of a node.
#[derive(Clone, Copy)]
pub(crate) struct Part {
    pub holder: NodeId,
    pub position: Position,
    pub shape: ShapeId,
    pub place: Place,
    /// The node that it is, or leads to.
    pub target: Option<NodeId>,
}

impl HeapGraph {
    #[inline]
    pub fn read(&self, part: Part) -> Value {
        self.read_within(part, MAX_LAYERS)
    }

    #[inline]
    fn read_within(&self, part: Part, hops: usize) -> Value {
        match part.target {
            Some(node) => self.reading_within(node, hops),
            None if self.is_null_part(part) => Value::Null,
            None => self.data_at(part.shape, part.place, hops).unwrap_or_default(),
        }
    }

    #[inline]
    pub fn is_null_part(&self, part: Part) -> bool {
        // Only a variable has inert parts that can be missing, and few nodes lie in variables.
        let can_be_null = !self.shapes[part.shape].traits.inert || self.nodes.has(part.holder, Flags::LOOSE);
        can_be_null && self.facts.null_parts.binary_search(&(part.holder.0, part.position.code())).is_ok()
    }

    /// What a field that holds this node reads as.
    pub fn reading(&self, node: NodeId) -> Value {
        self.reading_within(node, MAX_LAYERS)
    }

    fn reading_within(&self, node: NodeId, hops: usize) -> Value {
        let (id, place) = (self.shape_id(node), self.place(node));
        let shape = &self.shapes[id];
        let inside =
            |part: Option<Part>| part.zip(hops.checked_sub(1)).map(|(part, hops)| self.read_within(part, hops));
        match &shape.layout {
            Layout::Record(record) => match (record.kind, record.variant) {
                (RecordKind::Variant, Some(variant)) => Value::String(self.shapes.text(variant).clone()),
                (RecordKind::Newtype, _) if shape.traits.plain => inside(self.field(node, 0)).unwrap_or_default(),
                _ => Value::Node(node),
            },
            Layout::Collection(collection) if self.reads_as_list(collection) => self.list(node, Name::ITEM),
            Layout::Pointer(_) => match inside(Some(self.content(node))) {
                Some(Value::Node(_)) | None => Value::Node(node),
                Some(data) => data,
            },
            Layout::Collection(_)
            | Layout::Opaque(_)
            | Layout::Builtin
            | Layout::Scalar(crate::shape::Scalar::Unit) => Value::Node(node),
            _ if self.nodes.has(node, Flags::BLANK) => Value::Null,
            _ => self.data_of(Inner { id, shape, place }, hops).unwrap_or_default(),
        }
    }

    pub fn reads_as_list(&self, collection: &Collection) -> bool {
        collection.key.is_none() && self.shapes[collection.element.shape].traits.plain
    }

    /// Reads data straight from memory, for what has no node. Anything that would read as a node is `null`.
    pub fn data(&self, shape: ShapeId, place: Place) -> Read<Value> {
        self.data_at(shape, place, MAX_LAYERS)
    }

    #[inline]
    fn data_at(&self, shape: ShapeId, place: Place, hops: usize) -> Read<Value> {
        self.data_of(self.shapes.look_through(&self.memory, shape, place)?, hops)
    }

    #[inline]
    fn data_of(&self, Inner { shape, place, .. }: Inner<'_>, hops: usize) -> Read<Value> {
        let memory = &*self.memory;
        let next = |shape, place| hops.checked_sub(1).map_or(Ok(Value::Null), |hops| self.data_at(shape, place, hops));
        Ok(match &shape.layout {
            Layout::Scalar(scalar) => self.value_of(scalar.read(memory, place.address)?),
            Layout::Names(names) => Value::String(self.shapes.text(*names.select(memory, place.address)?).clone()),
            Layout::Text(text) => Value::String(String::from_utf8_lossy(text.bytes(memory, place)?).into()),
            Layout::Record(record) => match (record.kind, record.variant, record.fields.first()) {
                (RecordKind::Variant, Some(variant), _) => Value::String(self.shapes.text(variant).clone()),
                (RecordKind::Newtype, _, Some(field)) if shape.traits.plain => {
                    next(field.slot.shape, place.offset(field.slot.offset))?
                }
                _ => Value::Null,
            },
            Layout::Pointer(pointer) if !pointer.is_opaque => {
                match pointer.value(&self.shapes, memory, place.address)? {
                    Some(pointee) => next(pointee.shape, pointee.place)?,
                    None => Value::Null,
                }
            }
            Layout::Collection(collection) if self.reads_as_list(collection) => {
                let mut items = Vec::new();
                self.entries(collection, place, |entry| {
                    items.push(
                        next(collection.element.shape, Place::at(entry.value).offset(collection.element.offset))
                            .unwrap_or_default(),
                    );
                })?;
                items.into()
            }
            _ => Value::Null,
        })
    }

    #[inline]
    fn value_of(&self, datum: Datum) -> Value {
        match datum {
            Datum::Unit => Value::Null,
            Datum::Signed(value) => i64::try_from(value).map_or_else(|_| value.into(), Value::Int),
            Datum::Unsigned(value) => i64::try_from(value).map_or_else(|_| value.into(), Value::Int),
            Datum::Float(value) => Value::Float(value),
            Datum::Bool(value) => Value::Bool(value),
            Datum::Char(value) => value.to_string().into(),
            Datum::Function(code) => {
                self.facts.functions.get(&code).cloned().unwrap_or_else(|| format!("{code:#x}")).into()
            }
            Datum::Duration(value) => Temporal::from(value).into(),
            Datum::Text(text) => text.into(),
        }
    }

    /// The field with this number, of a record or among a collection's own.
    #[inline]
    pub fn field(&self, holder: NodeId, number: usize) -> Option<Part> {
        let field = self.shape(holder).fields().get(number).filter(|_| !self.nodes.has(holder, Flags::BLANK))?;
        let (shape, place) = (field.slot.shape, self.place(holder).offset(field.slot.offset));
        let mut part = Part { holder, position: Position::Field(number as u32), shape, place, target: None };
        if !self.shapes[shape].traits.inert {
            part.target = self.field_target(holder, field.name);
        }
        Some(part)
    }

    /// The `value` of a node that is the content of an owning pointer and has no fields of its own.
    pub fn content(&self, holder: NodeId) -> Part {
        let target = self.field_target(holder, Name::VALUE);
        Part { holder, position: Position::Field(0), shape: self.shape_id(holder), place: self.place(holder), target }
    }

    pub(super) fn entries(&self, collection: &Collection, place: Place, mut visit: impl FnMut(Entry)) -> Read<()> {
        collection.storage.count(&self.memory, place)?;
        collection.storage.entries(&self.memory, place, |entry| {
            visit(entry);
            Ok(())
        })
    }

    /// `c.items` or `map.keys`.
    pub fn list(&self, collection: NodeId, name: Name) -> Value {
        let mut items = Vec::new();
        if self.each_element(collection, name, |part| items.push(self.read(part))) { items.into() } else { Value::Null }
    }

    /// The key under which a map holds the end of `edge`.
    pub fn key_of(&self, edge: EdgeId) -> Option<Part> {
        let index = self.edges.index(edge).filter(|_| self.edges.label(edge).name() == Name::ITEM)?;
        self.element(self.edges.start(edge), Name::KEY, index.into())
    }
}
