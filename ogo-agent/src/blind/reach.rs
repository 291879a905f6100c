//! Which types the values of a type can hold.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use crate::shape::{Header, Layout, PointerKind, Shape, ShapeId, Shapes, Storage, bare_name};

/// An allocator gives at most this much more than was asked for, but for large blocks.
const ROUNDING: u64 = 40;

/// From this size on a block may be a mapping of its own, which is rounded up to whole pages.
const SMALLEST_MAPPED: u64 = 4000;

type StandIns = BTreeMap<ShapeId, Vec<ShapeId>>;

/// How far from a value to look for a type.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Reach {
    /// What lies in its own bytes.
    Inline,
    /// Also what it owns or may own.
    All,
}

/// The shapes that `starts` lead to, themselves included.
pub(super) fn within<'a>(
    shapes: &'a Shapes,
    stand_ins: &'a StandIns,
    starts: impl IntoIterator<Item = ShapeId>,
    reach: Reach,
) -> impl Iterator<Item = ShapeId> + 'a {
    let (mut pending, mut seen): (Vec<_>, _) = (starts.into_iter().collect(), FxHashSet::default());
    std::iter::from_fn(move || {
        let id = std::iter::from_fn(|| pending.pop()).find(|&id| seen.insert(id))?;
        pending.extend(parts(shapes, stand_ins, id, reach));
        Some(id)
    })
}

pub(super) fn parts(shapes: &Shapes, stand_ins: &StandIns, id: ShapeId, reach: Reach) -> Vec<ShapeId> {
    let shape = &shapes[id];
    let is_followed = match (&shape.layout, reach) {
        // What a borrow points at has an owner elsewhere.
        (Layout::Pointer(pointer), Reach::All) => pointer.kind.owns() || pointer.kind == PointerKind::Raw,
        (_, Reach::All) => true,
        (Layout::Pointer(_), Reach::Inline) => false,
        // A decoder of another crate may keep elements in the value itself, as that of `SmallVec` does.
        (Layout::Collection(it), Reach::Inline) => {
            !shape.is_zero_sized() && matches!(it.storage, Storage::Inline(_) | Storage::Computed(_))
        }
        (_, Reach::Inline) => !shape.is_zero_sized(),
    };
    let parts = shape.parts().into_iter().chain(stand_ins.get(&id).into_iter().flatten().copied());
    if is_followed { parts.collect() } else { Vec::new() }
}

/// Whether some `Box`, `Rc`, `Arc` or collection of the program can have a value of `id` in a block, of `size` bytes
/// if that is given.
pub(super) fn is_put_on_heap(shapes: &Shapes, stand_ins: &StandIns, id: ShapeId, size: Option<u64>) -> bool {
    let fills = |content: &Shape, header: Header| {
        let (asked, _) = header.block_layout(content.size, content.align);
        let has_any_size = |size| content.tail_stride.is_some() || size >= SMALLEST_MAPPED;
        size.is_none_or(|size| asked <= size && (size - asked < ROUNDING + content.align || has_any_size(size)))
    };
    let contents = |(_, shape): (ShapeId, &Shape)| match &shape.layout {
        Layout::Pointer(pointer) if pointer.kind.owns() && fills(&shapes[pointer.target], pointer.header) => {
            shape.parts()
        }
        Layout::Collection(collection) if !matches!(collection.storage, Storage::Inline(_)) => {
            shape.parts().into_iter().filter(|&part| size.is_none_or(|size| shapes[part].size <= size)).collect()
        }
        _ => Vec::new(),
    };
    let is_found = || {
        let all = within(shapes, stand_ins, shapes.iter().flat_map(contents), Reach::Inline);
        all.into_iter().any(|part| shapes[part].name == shapes[id].name)
    };
    // Most types that are put on the heap are there now, which spares reading all the others.
    is_found() || {
        shapes.compile_owners();
        is_found()
    }
}

/// Whether the content of some `Rc` or `Arc` can own both a value of `id` and, through another handle, itself.
pub(super) fn may_be_in_cycle(shapes: &Shapes, stand_ins: &StandIns, id: ShapeId) -> bool {
    shapes.compile_named(None);
    let counted = |shape: &Shape| match &shape.layout {
        Layout::Pointer(pointer) if matches!(pointer.kind, PointerKind::Rc | PointerKind::Arc) => Some(pointer.target),
        _ => None,
    };
    let is_dyn =
        |shape: &Shape| matches!(&shape.layout, Layout::Pointer(it) if it.kind.owns() && it.metadata.is_dynamic());
    let owned_by = |starts: Vec<ShapeId>| within(shapes, stand_ins, starts, Reach::All).collect::<FxHashSet<_>>();
    let behind_dyn = owned_by(shapes.behind_dyn().to_vec());
    let contents: FxHashSet<_> = shapes.iter().filter_map(|(_, shape)| counted(shape)).collect();
    contents.into_iter().any(|content| {
        let owned = owned_by(vec![content]);
        let has_dyn = bare_name(&shapes[content].name) == "dyn" || owned.iter().any(|&part| is_dyn(&shapes[part]));
        let mut all = owned.iter().chain(has_dyn.then_some(&behind_dyn).into_iter().flatten());
        all.clone().any(|&part| part == id) && all.any(|&part| counted(&shapes[part]) == Some(content))
    })
}
