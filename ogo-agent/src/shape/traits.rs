//! What follows from a shape's parts, worked out once.

use super::{Layout, Opacity, RecordKind, Scalar, Shape, ShapeId, Shapes, Storage};

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Traits {
    /// Reads as a number, a boolean or text.
    pub plain: bool,
    /// Is no node and leads to none, so the walk passes it by.
    pub inert: bool,
    /// Has pointers in it, or bytes that may be pointers.
    pub points: bool,
}

struct Deriver<'a> {
    known: &'a Shapes,
    fresh: &'a [Shape],
    derived: Vec<Option<Traits>>,
}

/// Fills in the traits of `fresh`, whose ids follow those of `known`.
pub(super) fn derive(known: &Shapes, fresh: &mut [Shape]) {
    let first = known.len();
    let mut deriver = Deriver { known, fresh, derived: vec![None; fresh.len()] };
    let ids = (first..first + fresh.len()).map(|id| ShapeId(id as u32));
    let derived: Vec<_> = ids.map(|id| Traits { plain: deriver.is_plain(id, 0), ..deriver.inline(id, 0) }).collect();
    for (shape, traits) in fresh.iter_mut().zip(derived) {
        shape.traits = traits;
    }
}

impl<'a> Deriver<'a> {
    fn shape(&self, id: ShapeId) -> &'a Shape {
        id.index().checked_sub(self.known.len()).map_or_else(|| &self.known[id], |index| &self.fresh[index])
    }

    fn is_plain(&self, id: ShapeId, depth: usize) -> bool {
        // The limit ends `struct Chain(Option<Box<Chain>>)`.
        let inner = |id| depth < 16 && self.is_plain(id, depth + 1);
        match &self.shape(id).layout {
            Layout::Scalar(scalar) => !matches!(scalar, Scalar::Unit),
            Layout::Names(_) | Layout::Text(_) => true,
            Layout::Record(record) => record.kind == RecordKind::Newtype && inner(record.fields[0].slot.shape),
            Layout::Wrapper(wrapper) => inner(wrapper.inner.shape),
            Layout::Choice(arms) => arms.outcomes().flatten().all(|slot| inner(slot.shape)),
            Layout::Pointer(pointer) => !pointer.is_opaque && inner(pointer.target),
            Layout::Enum(_) | Layout::Collection(_) | Layout::Opaque(_) | Layout::Builtin => false,
        }
    }

    /// The traits that depend only on what lies inside the value.
    fn inline(&mut self, id: ShapeId, depth: usize) -> Traits {
        let Some(index) = id.index().checked_sub(self.known.len()) else { return self.known[id].traits };
        if let Some(traits) = self.derived[index] {
            return traits;
        }
        // Only a damaged description makes a type contain itself; this answer ends the recursion.
        let unknown = Traits { plain: false, inert: false, points: true };
        self.derived[index] = Some(unknown);
        let shape = self.shape(id);
        let mut all = |parts: &mut dyn Iterator<Item = ShapeId>| {
            parts.fold((true, false), |(inert, points), part| {
                let part = if depth < 256 { self.inline(part, depth + 1) } else { unknown };
                (inert && part.inert, points || part.points)
            })
        };
        let (inert, points) = match &shape.layout {
            _ if shape.is_zero_sized() => (true, false),
            Layout::Scalar(scalar) => (!matches!(scalar, Scalar::Function), false),
            Layout::Names(_) | Layout::Builtin => (true, false),
            Layout::Record(record) => (false, all(&mut record.fields.iter().map(|field| field.slot.shape)).1),
            Layout::Enum(variants) => (false, all(&mut variants.outcomes().copied()).1),
            Layout::Wrapper(wrapper) if wrapper.untyped.is_empty() => all(&mut [wrapper.inner.shape].into_iter()),
            Layout::Choice(arms) => all(&mut arms.outcomes().flatten().map(|slot| slot.shape)),
            Layout::Text(text) => (false, !matches!(text.storage, Storage::Inline(_))),
            Layout::Collection(collection) if matches!(collection.storage, Storage::Inline(_)) => {
                (false, all(&mut [collection.element.shape].into_iter()).1)
            }
            Layout::Opaque(Opacity::MaybeUninit) if shape.size < 8 => (true, false),
            Layout::Opaque(_) => (false, shape.size >= 8),
            Layout::Wrapper(_) | Layout::Pointer(_) | Layout::Collection(_) => (false, true),
        };
        *self.derived[index].insert(Traits { plain: false, inert, points })
    }
}
