//! The small cells of tokio, crossbeam and once_cell that hide a value from the type.

use super::build::{nullable, only_if, pointer, read};
use crate::shape::probe::Probe;
use crate::shape::wrapper::{around, stored};
use crate::shape::{Header, Layout, PointerKind};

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
