//! The properties of nodes and relationships.

use ogo_query::{NodeId, Value};

use super::read::Part;
use super::{EdgeId, Flags, HeapGraph, Position, RootRecord};
use crate::shape::{Layout, MAX_LAYERS, Name, Place, Scalar, Shape, ShapeId, Storage};

impl HeapGraph {
    #[inline]
    pub fn property(&self, node: NodeId, key: Name) -> Value {
        self.integer_field(node, key).map_or_else(|| self.any_property(node, key), Value::Int)
    }

    #[inline(never)]
    fn any_property(&self, node: NodeId, key: Name) -> Value {
        let shape = self.shape(node);
        if let Some(part) = self.named_part(node, key) {
            return self.read(part);
        }
        match (&shape.layout, key) {
            _ if self.nodes.has(node, Flags::BLANK) => Value::Null,
            (Layout::Builtin, _) => self.builtin_property(node, key),
            (Layout::Text(_), Name::VALUE) => self.reading(node),
            (Layout::Text(text), Name::LEN) => text.len(&self.memory, self.place(node)).ok().into(),
            (Layout::Text(text), Name::CAPACITY) => self.count(node, &text.storage, key),
            (Layout::Collection(collection), Name::LEN | Name::CAPACITY) => self.count(node, &collection.storage, key),
            (Layout::Collection(_), Name::ITEMS) => self.list(node, Name::ITEM),
            (Layout::Collection(_), Name::KEYS) => self.list(node, Name::KEY),
            // `server.job.name` works as in Rust, though `job` is an `Arc<Box<dyn Job>>` and so has two nodes.
            (Layout::Pointer(_), _) => self.last_pointee(node).map_or(Value::Null, |target| self.property(target, key)),
            _ => Value::Null,
        }
    }

    /// The field that `n.key` reads, unless `key` is one that the model adds, such as `len`.
    #[inline]
    pub fn named_part(&self, node: NodeId, key: Name) -> Option<Part> {
        match &self.shape(node).layout {
            Layout::Scalar(_) | Layout::Names(_) | Layout::Pointer(_) if key == Name::VALUE => Some(self.content(node)),
            Layout::Builtin if key == Name::VALUE => {
                let RootRecord::Variable(variable) = self.root_record(node)? else { return None };
                let (shape, address) = variable.value?;
                let target = self.field_target(node, Name::VALUE);
                Some(Part { holder: node, position: Position::Field(0), shape, place: Place::at(address), target })
            }
            _ => self.named_field(node, key),
        }
    }

    #[inline]
    fn named_field(&self, node: NodeId, key: Name) -> Option<Part> {
        let fields = self.shape(node).fields();
        let mut named = (0..fields.len()).filter(|&number| fields[number].answers_to(key));
        let first = self.field(node, named.next()?)?;
        // A future may hold several variables of one name, of which some were moved from.
        let is_present = |part: &Part| part.target.is_some() || !self.is_null_part(*part);
        if is_present(&first) {
            Some(first)
        } else {
            named.filter_map(|number| self.field(node, number)).find(is_present)
        }
    }

    pub fn last_pointee(&self, pointer: NodeId) -> Option<NodeId> {
        let chain = std::iter::successors(Some(pointer), |&node| self.field_target(node, Name::VALUE));
        chain.take(MAX_LAYERS).find(|&node| !matches!(self.shape(node).layout, Layout::Pointer(_)))
    }

    fn count(&self, node: NodeId, storage: &Storage, key: Name) -> Value {
        let count = storage.count(&self.memory, self.place(node)).ok();
        count.and_then(|count| if key == Name::LEN { Some(count.len) } else { count.capacity }).into()
    }

    fn builtin_property(&self, node: NodeId, key: Name) -> Value {
        let is_local = self.shape_id(node) == ShapeId::LOCAL;
        match (self.root_record(node), key) {
            (Some(RootRecord::Variable(variable)), Name::NAME) => variable.name.as_str().into(),
            (Some(RootRecord::Variable(variable)), Name::PATH) if !is_local => variable.path.as_str().into(),
            (Some(RootRecord::Variable(variable)), Name::STATE) if is_local => variable.state.as_str().into(),
            (Some(RootRecord::Thread { id, .. }), Name::ID) => (*id).into(),
            (Some(RootRecord::Thread { name, .. }), Name::NAME) => name.as_deref().into(),
            (Some(RootRecord::Thread { current, .. }), Name::CURRENT) => (*current).into(),
            (Some(RootRecord::Thread { signal, .. }), Name::SIGNAL) => signal.map(crate::target::signal_name).into(),
            (Some(RootRecord::Frame { index, .. }), Name::INDEX) => (*index).into(),
            (Some(RootRecord::Frame { function, .. }), Name::FUNCTION) => function.as_str().into(),
            (Some(RootRecord::Frame { file, .. }), Name::FILE) => file.as_deref().into(),
            (Some(RootRecord::Frame { line, .. }), Name::LINE) => (*line).into(),
            (Some(RootRecord::Frame { selected, .. }), Name::SELECTED) => (*selected).into(),
            (None, Name::SIZE) => self.place(node).len.into(),
            _ => Value::Null,
        }
    }

    /// The keys that `properties(n)` tries. Lists of nodes are left out.
    pub fn data_keys(&self, node: NodeId) -> Vec<Name> {
        let mut keys = keys_of(self.shape_id(node), self.shape(node));
        if let Layout::Collection(collection) = &self.shape(node).layout {
            let is_plain = |shape: ShapeId| self.shapes[shape].traits.plain;
            keys.retain(|&key| match key {
                Name::ITEMS => is_plain(collection.element.shape),
                Name::KEYS => collection.key.is_some_and(|key| is_plain(key.shape)),
                _ => true,
            });
        }
        keys
    }

    /// The length of the list that a property reads as, without reading it.
    pub fn list_len(&self, node: NodeId, key: Name) -> Option<u64> {
        let list = match (&self.shape(node).layout, key) {
            (Layout::Collection(_), Name::ITEMS | Name::KEYS) => node,
            _ => self.last_pointee(self.named_part(node, key)?.target?)?,
        };
        let Layout::Collection(collection) = &self.shape(list).layout else { return None };
        (!self.nodes.has(list, Flags::BLANK) && (list == node || self.reads_as_list(collection))).then_some(())?;
        Some(collection.storage.count(&self.memory, self.place(list)).ok()?.len)
    }

    pub const EDGE_KEYS: [Name; 4] = [Name::KIND, Name::OWNS, Name::INDEX, Name::KEY];

    pub fn edge_property(&self, edge: EdgeId, key: Name) -> Value {
        match key {
            Name::KIND => self.edges.kind(edge).as_str().into(),
            Name::OWNS => self.edges.kind(edge).owns().into(),
            Name::INDEX => self.edges.index(edge).into(),
            Name::KEY => self.key_of(edge).map_or(Value::Null, |key| self.read(key)),
            _ => Value::Null,
        }
    }
}

/// Every key that the nodes of a shape can have, in the order to print them.
pub(crate) fn keys_of(id: ShapeId, shape: &Shape) -> Vec<Name> {
    let own: &[Name] = match (&shape.layout, id) {
        (_, ShapeId::STATIC | ShapeId::THREAD_LOCAL | ShapeId::ROOT) => &[Name::NAME, Name::PATH, Name::VALUE],
        (_, ShapeId::LOCAL) => &[Name::NAME, Name::STATE, Name::VALUE],
        (_, ShapeId::THREAD) => &[Name::ID, Name::NAME, Name::CURRENT, Name::SIGNAL],
        (_, ShapeId::FRAME) => &[Name::INDEX, Name::FUNCTION, Name::FILE, Name::LINE, Name::SELECTED],
        (_, ShapeId::BLOCK) => &[Name::SIZE],
        (Layout::Text(_), _) => &[Name::VALUE, Name::LEN, Name::CAPACITY],
        (Layout::Collection(map), _) if map.key.is_some() => &[Name::LEN, Name::CAPACITY, Name::KEYS, Name::ITEMS],
        (Layout::Collection(_), _) => &[Name::LEN, Name::CAPACITY, Name::ITEMS],
        (Layout::Record(_) | Layout::Opaque(_) | Layout::Scalar(Scalar::Unit), _) => &[],
        _ => &[Name::VALUE],
    };
    let mut keys = own.to_vec();
    for field in shape.fields() {
        if !keys.contains(&field.name) {
            keys.push(field.name);
        }
    }
    keys
}
