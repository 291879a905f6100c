//! What the nodes of each type could ever have: the rules of the walk, applied to shapes without values.

use rustc_hash::FxHashSet;

use super::notation::Derived;
use super::values::Values;
use crate::graph::{keys_of, matches_label};
use crate::shape::{Layout, Name, PointerKind, ShapeId, Shapes, Storage, bare_name, principal_trait};

/// Pointers and wrappers nest no deeper than this unless they loop.
const MAX_DEPTH: usize = 16;

pub(super) struct Model<'a> {
    pub shapes: &'a Shapes,
}

/// Where a field's relationship can lead.
pub(super) enum End {
    Data,
    Nodes(Vec<ShapeId>),
    Anything,
}

impl End {
    fn or(self, other: Self) -> Self {
        match (self, other) {
            (Self::Anything, _) | (_, Self::Anything) => Self::Anything,
            (Self::Nodes(some), Self::Nodes(others)) => Self::Nodes([some, others].concat()),
            (Self::Data, other) | (other, Self::Data) => other,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Reached {
    Inline,
    Owned,
    Borrowed,
}

impl<'a> Model<'a> {
    pub fn new(shapes: &'a Shapes) -> Self {
        Self { shapes }
    }

    /// The shapes that nodes with all these labels can have.
    pub fn labelled(&self, labels: &[&str]) -> Vec<ShapeId> {
        let (hops, labels): (Vec<&str>, Vec<&str>) = labels.iter().partition(|label| Derived::parse(label).is_some());
        let mut ends: Vec<_> = hops.into_iter().filter_map(|hop| self.ends_of(hop)).collect();
        // A hop that leads nowhere must not hide what the node's own labels say, least of all in `(n:A)-[:typo]->(n)`.
        ends.retain(|ends| {
            labels.is_empty()
                || ends.iter().any(|&end| labels.iter().all(|label| matches_label(label, self.shapes, end)))
        });
        let is_end = |ends: &Vec<ShapeId>, id| {
            ends.iter().any(|&end| end == id || self.shapes[end].name == self.shapes[id].name)
        };
        let has_labels = |id| {
            labels.iter().all(|label| matches_label(label, self.shapes, id)) && ends.iter().all(|ends| is_end(ends, id))
        };
        let is_looked_through = |layout: &Layout| matches!(layout, Layout::Enum(_) | Layout::Wrapper(_));
        self.shapes
            .iter()
            .filter(|&(id, shape)| !is_looked_through(&shape.layout) && has_labels(id))
            .map(|(id, _)| id)
            .collect()
    }

    /// The shapes that a [`Derived`] label stands for, unless they could be any.
    fn ends_of(&self, label: &str) -> Option<Vec<ShapeId>> {
        let (start, names, is_repeated) = match Derived::parse(label)? {
            Derived::Any(labels) => return Some(labels.chunks(1).flat_map(|label| self.labelled(label)).collect()),
            Derived::End { start, names, is_repeated } => (start, names, is_repeated),
        };
        let mut pending = self.labelled(&start);
        let mut ends: FxHashSet<_> = pending.iter().copied().filter(|_| is_repeated).collect();
        while let Some(shape) = pending.pop() {
            let is_followed = |name: Name| names.is_empty() || names.contains(&&**self.shapes.text(name));
            for (name, end) in self.relationships(shape).into_iter().filter(|(name, _)| is_followed(*name)) {
                let found = match end {
                    End::Nodes(found) => found,
                    End::Data => Vec::new(),
                    End::Anything => Values(self).targets(shape, name)?,
                };
                pending.extend(found.into_iter().filter(|&end| ends.insert(end) && is_repeated));
            }
        }
        Some(ends.into_iter().collect())
    }

    /// The types that a `dyn` type may stand for.
    pub fn behind(&self, id: ShapeId) -> Vec<ShapeId> {
        let met = self.shapes.met_behind(id);
        if met.is_empty() {
            self.shapes.compile_named(None);
        }
        let path = |name: &'a str| name.split('<').next();
        let principal = principal_trait(&self.shapes[id].name).and_then(path);
        let own = self.shapes.implementations().iter().filter(|it| path(&it.of_trait) == principal);
        let implementors: FxHashSet<_> = own.map(|it| &*it.for_type).collect();
        // A trait without vtables of its own is only ever reached by upcasting.
        let is_possible = |id: &ShapeId| implementors.is_empty() || implementors.contains(&*self.shapes[*id].name);
        let is_concrete = |id: &ShapeId| bare_name(&self.shapes[*id].name) != "dyn";
        met.into_iter()
            .chain(self.shapes.behind_dyn().iter().copied().filter(is_possible))
            .filter(is_concrete)
            .collect()
    }

    /// What `ogo.variant` can give for the nodes of a shape.
    pub fn variants(&self, id: ShapeId) -> Vec<&'a str> {
        let names = match &self.shapes[id].layout {
            Layout::Record(record) => record.variant.into_iter().collect(),
            Layout::Names(names) => names.outcomes().copied().collect(),
            _ => Vec::new(),
        };
        names.into_iter().map(|name| &**self.shapes.text(name)).collect()
    }

    /// Whether some owning pointer could make a node of a shape that is none elsewhere.
    pub fn is_content(&self, id: ShapeId) -> bool {
        let owned = self.shapes.iter().filter_map(|(_, shape)| match &shape.layout {
            Layout::Pointer(pointer) if pointer.kind.owns() => Some(pointer.target),
            _ => None,
        });
        let mut contents = owned.chain(self.shapes.behind_dyn().iter().copied());
        contents.any(|content| matches!(self.end(content, Reached::Owned, 0), End::Nodes(ends) if ends.contains(&id)))
    }

    pub fn relationships(&self, id: ShapeId) -> Vec<(Name, End)> {
        let shape = &self.shapes[id];
        let end = |shape| self.end(shape, Reached::Inline, 0);
        let mut found = match (&shape.layout, id) {
            (_, ShapeId::THREAD) => {
                vec![
                    (Name::TLS, End::Nodes(vec![ShapeId::THREAD_LOCAL])),
                    (Name::FRAME, End::Nodes(vec![ShapeId::FRAME])),
                ]
            }
            (_, ShapeId::FRAME) => vec![(Name::LOCAL, End::Nodes(vec![ShapeId::LOCAL]))],
            _ if id.is_variable() => vec![(Name::VALUE, End::Anything)],
            (Layout::Pointer(_) | Layout::Opaque(_), _) => vec![(Name::VALUE, end(id))],
            (Layout::Collection(collection), _) => {
                // A borrowed slice looks through the pointers in it.
                let as_borrowed = |shape| {
                    if self.shapes[id].tail_stride.is_some() {
                        self.end(shape, Reached::Borrowed, 0)
                    } else {
                        End::Data
                    }
                };
                let items = end(collection.element.shape);
                let items =
                    if matches!(items, End::Data) { items } else { items.or(as_borrowed(collection.element.shape)) };
                std::iter::once((Name::ITEM, items))
                    .chain(collection.key.map(|key| (Name::KEY, end(key.shape))))
                    .collect()
            }
            _ => Vec::new(),
        };
        found.extend(shape.fields().iter().map(|field| (field.name, end(field.slot.shape))));
        found
    }

    fn end(&self, id: ShapeId, reached: Reached, depth: usize) -> End {
        let shape = &self.shapes[id];
        let itself = if reached == Reached::Inline { End::Data } else { End::Nodes(vec![id]) };
        let inside = |shape, reached| self.end(shape, reached, depth + 1);
        match &shape.layout {
            _ if depth > MAX_DEPTH => End::Anything,
            Layout::Wrapper(wrapper) if wrapper.untyped.is_empty() => inside(wrapper.inner.shape, reached),
            Layout::Wrapper(_) | Layout::Opaque(_) if !shape.traits.inert => End::Anything,
            Layout::Choice(arms) => {
                let arm = |arm: &Option<crate::shape::Slot>| match arm {
                    Some(slot) => inside(slot.shape, reached),
                    None if reached == Reached::Owned => End::Nodes(vec![id]),
                    None => End::Data,
                };
                arms.outcomes().map(arm).fold(End::Data, End::or)
            }
            Layout::Enum(variants) => End::Nodes(variants.outcomes().copied().collect()),
            Layout::Pointer(_) if reached == Reached::Owned => itself,
            // A raw pointer that does not check out becomes a guess.
            Layout::Pointer(pointer) if pointer.kind == PointerKind::Raw || pointer.metadata.is_dynamic() => {
                End::Anything
            }
            Layout::Pointer(pointer)
                if matches!(pointer.kind, PointerKind::Ref | PointerKind::Mut) || reached == Reached::Borrowed =>
            {
                inside(pointer.target, Reached::Borrowed)
            }
            Layout::Pointer(pointer) => inside(pointer.target, Reached::Owned),
            _ if shape.is_node() => End::Nodes(vec![id]),
            _ => itself,
        }
    }

    pub fn keys(&self, id: ShapeId) -> Vec<Name> {
        let shape = &self.shapes[id];
        let has_capacity = shape.storage().is_none_or(Storage::has_capacity);
        keys_of(id, shape).into_iter().filter(|&key| key != Name::CAPACITY || has_capacity).collect()
    }

    /// For each way in which a node of this shape has the key, the shape of the field, or `None` if it is the model's.
    pub fn readings(&self, id: ShapeId, key: Option<Name>) -> Vec<Option<ShapeId>> {
        self.readings_within(id, key, 0)
    }

    fn readings_within(&self, id: ShapeId, key: Option<Name>, depth: usize) -> Vec<Option<ShapeId>> {
        let (shape, Some(key)) = (&self.shapes[id], key) else { return Vec::new() };
        let fields: Vec<_> =
            shape.fields().iter().filter(|field| field.answers_to(key)).map(|field| Some(field.slot.shape)).collect();
        match &shape.layout {
            _ if !fields.is_empty() => fields,
            Layout::Names(_) if key == Name::VALUE => vec![Some(id)],
            _ if self.keys(id).contains(&key) => vec![None],
            Layout::Pointer(_) if depth < MAX_DEPTH => match self.end(id, Reached::Inline, 0) {
                End::Nodes(targets) => {
                    targets.into_iter().flat_map(|target| self.readings_within(target, Some(key), depth + 1)).collect()
                }
                // Whatever the pointee is, it is a shape of its own, which a query without labels also asks.
                End::Anything | End::Data => Vec::new(),
            },
            _ => Vec::new(),
        }
    }
}
