//! `CompactString`, which keeps a short text inside itself.

use crate::debuginfo::Kind;
use crate::shape::Layout;
use crate::shape::computed::Computed;
use crate::shape::formula::Formula;
use crate::shape::probe::Probe;
use crate::shape::scalar::Int;
use crate::shape::text::TextEncoding::Utf8;

const COMPACT_SIZE: u64 = 24;
/// The last byte of a `CompactString` that is not full is this much more than its length.
const LENGTH_BASE: u64 = 0b1100_0000;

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
