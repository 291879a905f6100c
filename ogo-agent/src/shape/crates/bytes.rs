//! `Bytes` and `BytesMut`: a window on a buffer that is their own, or is shared and then lies behind `shared`.

use super::build::{counted_by, either, other_fields, pointer, read};
use crate::shape::computed::Computed;
use crate::shape::erased::{Erasure, Family};
use crate::shape::formula::Formula;
use crate::shape::probe::Probe;
use crate::shape::scalar::Int;
use crate::shape::text::TextEncoding;
use crate::shape::vec::vector;
use crate::shape::{Field, Header, Layout, Metadata, Pointer, PointerKind, Switch};

/// This bit of `data` is set while the buffer has not been shared.
const UNSHARED: u64 = 1;

/// Above this many bits, the `data` of an unshared `BytesMut` says how far into the buffer the window starts.
const POSITION_SHIFT: u64 = 5;

pub(super) fn bytes(ty: Probe<'_>) -> Option<Layout> {
    let byte = ty.member("ptr")?.thin_pointer()?.1;
    by_vtable(ty, ty, |window, fields| window.into_collection(byte, fields))
}

/// A struct that reads as the text in its first member, which is a `Bytes`.
pub(super) fn text(ty: Probe<'_>) -> Option<Layout> {
    let (name, bytes) = ty.members().next()?;
    let others = other_fields(ty, &[name]);
    by_vtable(ty, bytes, |window, fields| window.into_text(TextEncoding::Bytes, [fields, others.clone()].concat()))
}

/// The vtables of the kinds that own a buffer are statics. The rest are static bytes, or have an owner of any type.
fn by_vtable<'a>(ty: Probe<'a>, bytes: Probe<'a>, finish: impl Fn(Computed, Vec<Field>) -> Layout) -> Option<Layout> {
    let (start, len, data) = (read(bytes, "ptr")?, read(bytes, "len")?, read(bytes, "data")?);
    let (word, vtable) = (bytes.member("data")?, bytes.member("vtable")?);
    let window = Computed::row(&start, &len, bytes.member("ptr")?.thin_pointer()?.1);
    // Without the holder's type, `data` stays the opaque pointer that it is.
    let held_by = |holder: Option<Pointer>| {
        let holder = holder.map(|holder| Layout::Pointer(Pointer { address: word.offset, ..holder }));
        finish(window.clone(), vec![Field::new("shared", holder.map_or(word, |holder| ty.read_as(holder)))])
    };
    let shared = |module| held_by(ty.named(&format!("bytes::{module}::Shared")).and_then(share_of));
    let promotable = |buffer: Formula| {
        let unshared = finish(window.clone().owning(&buffer, &start - &buffer + &len, 1), Vec::new());
        either(ty, &data & UNSHARED, unshared, shared("bytes"))
    };
    let kinds = [
        ("bytes::PROMOTABLE_EVEN_VTABLE", promotable(&data - UNSHARED)),
        ("bytes::PROMOTABLE_ODD_VTABLE", promotable(data.clone())),
        ("bytes::SHARED_VTABLE", shared("bytes")),
        ("bytes_mut::SHARED_VTABLE", shared("bytes_mut")),
    ];
    let mut cases = Vec::new();
    for (name, layout) in kinds {
        let arm = Some(ty.read_as(layout).slot());
        cases.extend(ty.program().static_addresses(&format!("bytes::{name}")).into_iter().map(|at| (at.into(), arm)));
    }
    let others = either(ty, data, held_by(owner(bytes)), finish(window.clone(), Vec::new()));
    Some(Layout::Choice(Switch::new(vtable.number()?, cases, Some(Some(ty.read_as(others).slot())))))
}

fn share_of(shared: Probe<'_>) -> Option<Pointer> {
    Some(pointer(PointerKind::Arc, counted_by(shared.any_member(&["ref_cnt", "ref_count"])?, 0)?, shared))
}

/// What `Bytes::from_owner` boxes: a count, and then the owner.
fn owner(bytes: Probe<'_>) -> Option<Pointer> {
    let (vtable, functions) = bytes.member("vtable")?.thin_pointer()?;
    let erasure = Erasure {
        family: Family::BytesOwner,
        vtable: vtable.try_into().ok()?,
        function: functions.member("drop")?.offset.try_into().ok()?,
    };
    let counted = pointer(PointerKind::Arc, Header::Inside { offset: 0, shift: 0 }, functions);
    Some(Pointer { metadata: Metadata::Erased(erasure), ..counted })
}

pub(super) fn bytes_mut(ty: Probe<'_>) -> Option<Layout> {
    let (start, capacity, data) = (read(ty, "ptr")?, read(ty, "cap")?, read(ty, "data")?);
    let (byte, word) = (ty.member("ptr")?.thin_pointer()?.1, ty.member("data")?);
    let window = Computed::row(&start, read(ty, "len")?, byte).with_capacity(&capacity);
    let position = &data >> POSITION_SHIFT;
    let unshared = window.clone().owning(start - &position, capacity + position, 1).into_collection(byte, Vec::new());
    let share = Field::new("shared", word.read_as(Layout::Pointer(share_of(word.thin_pointer()?.1)?)));
    Some(either(ty, data & UNSHARED, unshared, window.into_collection(byte, vec![share])))
}

/// It has the buffer and no elements: which bytes are in use, only the windows know.
pub(super) fn shared(ty: Probe<'_>) -> Option<Layout> {
    let (buffer, capacity, byte) = match ty.any_member(&["vec", "_vec"]).and_then(vector) {
        Some((vector, byte)) => (Int::word(vector.pointer), vector.capacity?, byte),
        None => (ty.member("buf")?.number()?, ty.member("cap")?.integer()?, ty.member("buf")?.thin_pointer()?.1),
    };
    Some(Computed::default().owning(buffer, capacity, 1).with_capacity(capacity).into_collection(byte, Vec::new()))
}
