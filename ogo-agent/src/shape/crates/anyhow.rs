//! `anyhow::Error`: a thin box that starts with its own vtable.

use super::build::{pointer, record};
use crate::shape::erased::{Erasure, Family};
use crate::shape::probe::Probe;
use crate::shape::{Field, Header, Layout, Metadata, Pointer, PointerKind};

pub(super) fn error(ty: Probe<'_>) -> Option<Layout> {
    let (word, erased) = (ty.member("inner")?, ty.thin_pointer()?.1);
    let (vtable, functions) = erased.member("vtable")?.thin_pointer()?;
    // It names the error's `dyn` vtable, so the optimiser does not merge it with that of another type.
    let function = functions.member("object_ref")?.offset.try_into().ok()?;
    let metadata = Metadata::Erased(Erasure { family: Family::AnyhowError, vtable: vtable.try_into().ok()?, function });
    let content = Pointer { metadata, ..pointer(PointerKind::Box, Header::None, erased) };
    Some(record(vec![Field::new("inner", word.read_as(Layout::Pointer(content)))]))
}

pub(super) fn content(ty: Probe<'_>) -> Option<Layout> {
    let backtrace = ty.member("backtrace").map(|backtrace| Field::new("backtrace", backtrace));
    Some(record([Field::new("error", ty.member("_object")?)].into_iter().chain(backtrace).collect()))
}
