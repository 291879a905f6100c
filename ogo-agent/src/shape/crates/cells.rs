//! Cells and pointers: once_cell, arc-swap, triomphe, and the like ones of tokio and crossbeam.

use super::build::{nullable, only_if, past_counts, pointer, read};
use crate::shape::pointer::{new, words};
use crate::shape::probe::Probe;
use crate::shape::wrapper::{after_once, around, pending_closure, stored, transparent};
use crate::shape::{Header, Layout, Pointer, PointerKind, Switch};

/// Each kind comes down to an `Option`, which is filled before the cell's state says so.
pub(super) fn once_cell(ty: Probe<'_>) -> Option<Layout> {
    ty.member("value").map_or_else(|| transparent(ty), |value| Some(around(value, None)))
}

/// A cell, and the closure that fills it, which is taken when it is called.
pub(super) fn lazy(ty: Probe<'_>) -> Option<Layout> {
    let cell = ty.member("cell")?;
    if pending_closure(ty).is_none() {
        return Some(around(cell, None));
    }
    let pending = ty.member("init")?.unwrap_to(|probe| probe.payload("Some").and(Some(probe)))?;
    let arms = Switch::over_variants(pending, |_, variant| Some(pending.payload(&variant.name).unwrap_or(cell).slot()));
    arms.map(Layout::Choice)
}

/// A `Once` beside an `Option` or a `MaybeUninit`.
pub(super) fn lazy_static(ty: Probe<'_>) -> Option<Layout> {
    let content = ty.member("__0")?;
    match content.unwrap_to(|probe| (probe.bare_name() == "MaybeUninit").then_some(())) {
        Some(()) => after_once(ty.member("__1")?, stored(ty, &["__0"])?.slot(), None),
        None => Some(around(content, None)),
    }
}

/// A value beside the flag that says whether it is there.
pub(super) fn flagged(ty: Probe<'_>) -> Option<Layout> {
    Some(only_if(read(ty, "value_set")?, stored(ty, &["value"])?))
}

/// An `AtomicPtr` that owns a box unless it is null.
pub(super) fn optional_box(ty: Probe<'_>) -> Option<Layout> {
    Some(nullable(ty, pointer(PointerKind::Box, Header::None, ty.thin_pointer()?.1)))
}

pub(super) fn atomic_cell(ty: Probe<'_>) -> Option<Layout> {
    Some(around(stored(ty, &["value"])?, None))
}

pub(super) fn atomic_waker(ty: Probe<'_>) -> Option<Layout> {
    Some(around(ty.member("waker")?, None))
}

/// The address of the content of an `Arc`, an `Rc` or a `Weak`, or null for `None`.
pub(super) fn arc_swap(ty: Probe<'_>) -> Option<Layout> {
    let (word, handle) = (ty.member("ptr")?, ty.parameter("T")?);
    let kind = match handle.payload("Some").unwrap_or(handle).bare_name() {
        "Arc" => PointerKind::Arc,
        "Rc" => PointerKind::Rc,
        "Weak" => PointerKind::Weak,
        _ => return None,
    };
    Some(nullable(word, past_counts(kind, word.thin_pointer()?.1)))
}

/// An `Arc` without a weak count.
pub(super) fn triomphe_arc(ty: Probe<'_>) -> Option<Layout> {
    let (address, metadata, block) = ty.member("p")?.unwrap_to(words)?;
    (block.member("count")?.offset == 0).then_some(())?;
    let content = new(PointerKind::Arc, (address, metadata, block.last_member()?.at(0)));
    Some(Layout::Pointer(Pointer { header: Header::Strong, ..content }))
}
