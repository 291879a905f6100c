//! arrayvec's `ArrayVec` and `ArrayString`: an array, and how much of it is filled.

use super::build::{address_of, read};
use super::sequence::{self, Sequence, in_array};
use crate::shape::Layout;
use crate::shape::computed::Computed;
use crate::shape::formula::Formula;
use crate::shape::probe::Probe;
use crate::shape::text::TextEncoding::Utf8;

pub(super) fn array_string(ty: Probe<'_>) -> Option<Layout> {
    let row = ty.member("xs")?;
    let (byte, capacity) = row.array()?;
    Some(Computed::row(address_of(row), read(ty, "len")?, byte).with_capacity(capacity).into_text(Utf8, Vec::new()))
}

pub(super) fn array_vec(ty: Probe<'_>) -> Option<Layout> {
    elements(ty, &Formula::value()).map(Sequence::into_layout)
}

pub(super) fn into_iter(ty: Probe<'_>) -> Option<Layout> {
    let vector = ty.member("v")?;
    Some(elements(vector, &Formula::value())?.part(read(ty, "index")?, read(vector, "len")?).into_layout())
}

pub(super) fn drain(ty: Probe<'_>) -> Option<Layout> {
    let all = elements(ty.member("vec")?.thin_pointer()?.1, &read(ty, "vec")?)?;
    sequence::drain(ty, all.start, all.element)
}

fn elements<'a>(ty: Probe<'a>, at: &Formula) -> Option<Sequence<'a>> {
    in_array(ty, at, ty.member("xs")?, ty.parameter("T")?)
}
