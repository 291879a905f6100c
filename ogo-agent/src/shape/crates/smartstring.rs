//! `SmartString`, which keeps a short text inside itself.

use super::build::address_of;
use crate::shape::Layout;
use crate::shape::computed::Computed;
use crate::shape::formula::Formula;
use crate::shape::probe::Probe;
use crate::shape::scalar::Int;
use crate::shape::text::TextEncoding::Utf8;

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
