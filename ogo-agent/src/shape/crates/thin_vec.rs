//! `ThinVec`: one pointer, to a block that starts with the length and the capacity.

use super::build::read;
use super::sequence::{self, Sequence};
use crate::shape::Layout;
use crate::shape::formula::Formula;
use crate::shape::probe::Probe;

/// No vector has this many elements, but the addresses that `free` leaves in a block are larger.
const MAX_THIN_LEN: u64 = 1 << 40;

pub(super) fn thin_vec(ty: Probe<'_>) -> Option<Layout> {
    elements(ty, &Formula::value()).map(Sequence::into_layout)
}

pub(super) fn into_iter(ty: Probe<'_>) -> Option<Layout> {
    let all = elements(ty.member("vec")?, &Formula::value())?;
    let end = all.len.clone();
    Some(all.part(read(ty, "start")?, end).into_layout())
}

pub(super) fn drain(ty: Probe<'_>) -> Option<Layout> {
    let all = elements(ty.member("vec")?.thin_pointer()?.1, &read(ty, "vec")?)?;
    sequence::drain(ty, all.start, all.element)
}

/// Without a capacity the header is a static's. Some versions keep the number of elements without a size in the pointer,
/// and nothing in the type says which.
fn elements<'a>(ty: Probe<'a>, at: &Formula) -> Option<Sequence<'a>> {
    let (element, header, address) =
        (ty.parameter("T")?, ty.member("ptr")?.thin_pointer()?.1, at.load(ty.member("ptr")?.number()?));
    if element.ty.size == 0 {
        return None;
    }
    let in_header = |member| {
        let number = address.load(header.member(member)?.integer()?);
        Some(number.is_below(MAX_THIN_LEN).select(&number, Formula::stale()))
    };
    let (capacity, offset) = (in_header("_cap")?, header.ty.size.max(element.align()));
    let size = capacity.select(&capacity * element.ty.size + offset, 0);
    let block = Some((address.clone(), size, header.align().max(element.align())));
    Some(Sequence { start: &address + offset, len: in_header("_len")?, capacity, element, block })
}
