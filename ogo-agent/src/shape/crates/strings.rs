//! Strings that keep a short text inside themselves.

use super::build::{address_of, by_variant, read, variant_member};
use crate::debuginfo::Kind;
use crate::shape::computed::Computed;
use crate::shape::formula::Formula;
use crate::shape::probe::Probe;
use crate::shape::scalar::Int;
use crate::shape::text::TextEncoding::Utf8;
use crate::shape::{Field, Header, Layout};

const COMPACT_SIZE: u64 = 24;
/// The last byte of a `CompactString` that is not full is this much more than its length.
const LENGTH_BASE: u64 = 0b1100_0000;

pub(super) fn array_string(ty: Probe<'_>) -> Option<Layout> {
    let row = ty.member("xs")?;
    let (byte, capacity) = row.array()?;
    Some(Computed::row(address_of(row), read(ty, "len")?, byte).with_capacity(capacity).into_text(Utf8, Vec::new()))
}

/// The last byte is the end of the text, its length, or a mark that the words are an address, a length and a capacity.
pub(super) fn compact_string(ty: Probe<'_>) -> Option<Layout> {
    let last_byte = ty.member("__0").filter(|repr| repr.ty.size == COMPACT_SIZE)?.last_member()?;
    let Kind::Enumeration { values, .. } = &last_byte.ty.kind else { return None };
    let heap_mark = values.iter().find(|(name, _)| name == "Heap")?.1 as u64;
    let (last, [address, len, capacity]) = (Formula::from(last_byte.integer()?), [0, 8, 16].map(Int::word));
    let (is_inline, is_heap) = (last.is_below(heap_mark), last.equals(heap_mark));
    let inline_len = last.is_below(LENGTH_BASE).select(COMPACT_SIZE, &last - LENGTH_BASE);
    let capacity = is_heap.select(Formula::from(capacity) & (u64::MAX >> 8), 0);
    let text = Computed::row(is_inline.select(Formula::value(), address), is_inline.select(inline_len, len), last_byte);
    let room = is_inline.select(COMPACT_SIZE, is_heap.select(&capacity, len));
    Some(text.owning(address, capacity, 1).with_capacity(room).into_text(Utf8, Vec::new()))
}

/// An odd first byte is twice the length of the text that follows it. Else come an address, a capacity and a length.
pub(super) fn smart_string(ty: Probe<'_>) -> Option<Layout> {
    let inline = ty.member("data")?.parameter("T")?;
    let (marker, row) = (inline.member("marker").filter(|marker| marker.offset == 0)?, inline.member("data")?);
    let (byte, room) = row.array()?;
    let (marker, [address, capacity, len]) = (Formula::from(marker.integer()?), [0, 8, 16].map(Int::word));
    let is_inline = &marker & 1;
    let text = Computed::row(is_inline.select(address_of(row), address), is_inline.select(marker >> 1, len), byte)
        .owning(address, is_inline.select(0, capacity), 2)
        .with_capacity(is_inline.select(room, capacity));
    Some(text.into_text(Utf8, Vec::new()))
}

/// An enum of a short text, a `&'static str` and an `Arc<str>`, which is the field `shared`.
pub(super) fn smol_str(ty: Probe<'_>) -> Option<Layout> {
    let repr = ty.member("__0")?;
    let row = variant_member(repr, "Inline", "buf")?;
    let byte = row.array()?.0;
    by_variant(ty, repr, |variant| {
        let (start, len, fields): (Formula, _, _) = match variant {
            "Inline" => (address_of(row), variant_member(repr, variant, "len")?.integer()?, Vec::new()),
            "Static" => repr.payload(variant)?.slice().map(|(address, len, _)| (address.into(), len, Vec::new()))?,
            "Heap" => {
                let shared = repr.payload(variant)?;
                let (address, len, _) = shared.member("ptr")?.unwrap_to(Probe::slice)?;
                let start = Formula::from(address) + Header::StrongAndWeak.content_offset(1);
                (start, len, vec![Field::new("shared", shared)])
            }
            _ => return None,
        };
        Some(Computed::row(start, len, byte).into_text(Utf8, fields))
    })
}
