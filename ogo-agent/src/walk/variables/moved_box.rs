//! Tells that a value was moved out of its `Box`, where the frame's drop code does not.

use ogo_query::NodeId;

use crate::shape::{Buffer, Layout, Place, Pointee, ShapeId};
use crate::view::HeapView;
use crate::walk::plan::{Plan, Running};

/// How many later variables to compare with. The one that takes the value is in the same frame or the next few.
const NEIGHBOURS: usize = 64;

/// A string or a collection, by its buffer and its length.
type Contents = (Buffer, u64);

/// A small `Fn` that is called as a `Box<dyn FnOnce>` moves to the stack first.
pub(super) fn runs_a_copy(plan: &Plan, boxed: NodeId, content: Pointee) -> bool {
    let is_elsewhere = |frame: &Running| frame.address.is_some_and(|address| address != content.place.address);
    plan.variables[boxed.0 as usize].path == "alloc::boxed::Box::call_once::self"
        && plan.running.get(&content.shape).is_some_and(|frames| frames.iter().all(is_elsewhere))
}

/// Whether a variable after `boxed` holds a later state of its content. Until that changes, the two are the same
/// value, which counts once either way.
pub(super) fn has_moved_on(heap: HeapView<'_>, plan: &Plan, boxed: NodeId, content: Pointee) -> bool {
    let later = plan.variables.iter().skip(boxed.0 as usize + 1).take(NEIGHBOURS);
    let copies = later.filter(|it| it.shape == content.shape && it.missing.is_empty() && !it.is_alias);
    copies.filter_map(|variable| variable.address).any(|address| {
        let [old, new] = [content.place, Place::at(address)].map(|place| contents_of(heap, content.shape, place));
        old.len() == new.len() && old.iter().zip(&new).any(|(old, new)| is_later_state(heap, *old, *new))
    })
}

fn is_later_state(heap: HeapView<'_>, (old, old_len): Contents, (new, new_len): Contents) -> bool {
    let is_live = |buffer| heap.live_block(buffer).is_ok();
    let has_moved = !is_live(old) && heap.is_freed(old.address);
    is_live(new) && if old.address == new.address { old_len != new_len } else { has_moved }
}

fn contents_of(heap: HeapView<'_>, shape: ShapeId, place: Place) -> Vec<Contents> {
    let Ok(inner) = heap.look_through(shape, place) else { return Vec::new() };
    if let Layout::Record(record) = &inner.shape.layout {
        let slots = record.fields.iter().map(|field| field.slot);
        return slots.flat_map(|slot| contents_of(heap, slot.shape, inner.place.offset(slot.offset))).collect();
    }
    let contents = inner.shape.storage().and_then(|storage| {
        let buffer = storage.first_buffer(heap.memory, inner.place).ok()??;
        Some((buffer, storage.count(heap.memory, inner.place).ok()?.len))
    });
    contents.into_iter().collect()
}
