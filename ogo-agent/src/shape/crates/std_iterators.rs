//! std's iterators that own what they have yet to give, such as the hidden variable of a `for` loop.

use super::build::{address_of, read};
use super::sequence::{Sequence, drain, tail_field};
use crate::shape::Layout;
use crate::shape::computed::Computed;
use crate::shape::formula::Formula;
use crate::shape::probe::Probe;
use crate::shape::scalar::Int;
use crate::shape::vec::{raw_vec, vector};

/// The elements from `ptr` up to `end`. Without a size, each counts as a byte.
pub(super) fn of_vec(ty: Probe<'_>) -> Option<Layout> {
    let (element, start) = (ty.parameter("T")?, read(ty, "ptr")?);
    let len = (read(ty, "end")? - &start) / element.ty.size.max(1);
    let left = Computed::row(start, len, element).owning_array(read(ty, "buf")?, read(ty, "cap")?, element);
    Some(left.into_collection(element, Vec::new()))
}

pub(super) fn of_array(ty: Probe<'_>) -> Option<Layout> {
    let (row, alive) = (ty.inner_member("data")?, ty.inner_member("alive")?);
    let capacity = Formula::from(row.array()?.1);
    let all =
        Sequence { start: address_of(row), len: capacity.clone(), capacity, element: ty.parameter("T")?, block: None };
    Some(all.part(read(alive, "start")?, read(alive, "end")?).into_layout())
}

pub(super) fn vec_drain(ty: Probe<'_>) -> Option<Layout> {
    let (source, element) = vector(ty.member("vec")?.thin_pointer()?.1)?;
    drain(ty, read(ty, "vec")?.load(Int::word(source.pointer)), element)
}

/// Positions count from the deque's head. The deque ends where the drained range began, and the tail follows that range.
pub(super) fn deque_drain(ty: Probe<'_>) -> Option<Layout> {
    let (handle, element, address) = (ty.member("deque")?, ty.parameter("T")?, read(ty, "deque")?);
    let deque = handle.thin_pointer()?.1;
    let (buffer, head) = (raw_vec(deque, deque.member("len")?.integer()?)?, deque.member("head")?.integer()?);
    let capacity = if element.ty.size == 0 { return None } else { address.load(buffer.capacity?) };
    let stretch = |first: Formula, len: Formula| {
        Computed::row(address.load(Int::word(buffer.pointer)), &capacity, element)
            .in_order(len, (address.load(head) + first + Formula::index()) % &capacity)
    };
    let tail = stretch(address.load(buffer.len) + read(ty, "drain_len")?, read(ty, "tail_len")?);
    let left = stretch(read(ty, "idx")?, read(ty, "remaining")?);
    Some(left.into_collection(element, vec![tail_field(handle, tail, element)]))
}
