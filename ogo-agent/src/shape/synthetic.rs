//! Shapes made by hand, for tests that need no program.

use std::sync::Arc;

use super::vec::{Inline, Vector};
use super::{
    Collection, Field, Header, Int, Layout, Metadata, Name, Opacity, Pointer, PointerKind, Record, RecordKind, Scalar,
    Shape, ShapeId, Shapes, Slot, Storage, StoredShapes, Switch, traits,
};

/// Every value is made of words.
pub(crate) struct SyntheticShapes {
    shapes: Vec<Shape>,
    names: Vec<Arc<str>>,
}

impl Default for SyntheticShapes {
    fn default() -> Self {
        let mut made = Self { shapes: Vec::new(), names: Name::MODEL.iter().map(|&name| name.into()).collect() };
        for name in ShapeId::BUILTIN_NAMES {
            made.add(name.into(), 0, Layout::Builtin);
        }
        made
    }
}

impl SyntheticShapes {
    fn add(&mut self, name: String, size: u64, layout: Layout) -> ShapeId {
        self.shapes.push(Shape { name, size, align: 8, tail_stride: None, layout, traits: Default::default() });
        ShapeId(self.shapes.len() as u32 - 1)
    }

    pub fn word(&mut self) -> ShapeId {
        self.add("u64".into(), 8, Layout::Scalar(Scalar::Int(Int::word(0))))
    }

    pub fn union(&mut self) -> ShapeId {
        self.add("test::Union".into(), 8, Layout::Opaque(Opacity::Union))
    }

    /// The fields lie in order.
    pub fn record(&mut self, name: &str, fields: &[(&str, ShapeId)]) -> ShapeId {
        let id = self.add(format!("test::{name}"), 0, Layout::Builtin);
        self.define(id, fields);
        id
    }

    /// Gives a record other fields, which may point at it.
    pub fn define(&mut self, record: ShapeId, fields: &[(&str, ShapeId)]) {
        let (mut size, mut all) = (0, Vec::new());
        for &(name, shape) in fields {
            self.names.push(name.into());
            all.push(Field::at(Name(self.names.len() as u32 - 1), Slot { offset: size, shape }));
            size += self.shapes[shape.index()].size;
        }
        let shape = &mut self.shapes[record.index()];
        (shape.size, shape.layout) = (size, Layout::Record(Record::new(RecordKind::Struct, all)));
    }

    pub fn pointer(&mut self, kind: PointerKind, target: ShapeId) -> ShapeId {
        let is_counted = matches!(kind, PointerKind::Rc | PointerKind::Arc | PointerKind::Weak);
        let header = if is_counted { Header::StrongAndWeak } else { Header::None };
        let pointer = Pointer { kind, address: 0, metadata: Metadata::None, target, header, is_opaque: false };
        self.add(format!("alloc::{kind:?}<{}>", self.shapes[target.index()].name), 8, Layout::Pointer(pointer))
    }

    /// An `Option` of a pointer.
    pub fn option(&mut self, pointer: ShapeId) -> ShapeId {
        let arms = Switch::new(Int::word(0), vec![(0, None)], Some(Some(Slot { offset: 0, shape: pointer })));
        self.add(format!("core::Option<{}>", self.shapes[pointer.index()].name), 8, Layout::Choice(arms))
    }

    /// Its words are the address, the capacity and the length.
    pub fn vec(&mut self, element: ShapeId) -> ShapeId {
        let Shape { name, size: stride, .. } = self.shapes[element.index()].clone();
        let vector = Vector { pointer: 0, capacity: Some(Int::word(8)), len: Int::word(16), stride, align: 8 };
        let layout = Collection::layout(Storage::Vector(vector), Slot { offset: 0, shape: element }, None);
        self.add(format!("alloc::vec::Vec<{name}>"), 24, layout)
    }

    pub fn array(&mut self, element: ShapeId, len: u64) -> ShapeId {
        let Shape { name, size: stride, .. } = self.shapes[element.index()].clone();
        let storage = Storage::Inline(Inline { len: Some(len), stride });
        let layout = Collection::layout(storage, Slot { offset: 0, shape: element }, None);
        self.add(format!("[{name}; {len}]"), len * stride, layout)
    }

    pub fn finish(mut self) -> Shapes {
        let restore = |shapes: &[Shape]| {
            let (shapes, names) = (shapes.to_vec(), self.names.clone());
            let stored = StoredShapes {
                shapes,
                names,
                vtables: Vec::new(),
                behind_dyn: Vec::new(),
                implementations: Vec::new(),
            };
            Shapes::restore(stored).expect("the shapes are sound")
        };
        let (builtin, fresh) = self.shapes.split_at_mut(ShapeId::BUILTIN_NAMES.len());
        traits::derive(&restore(builtin), fresh);
        restore(&self.shapes)
    }
}
