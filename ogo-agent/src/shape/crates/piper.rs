//! piper's pipe.

use super::build::{other_fields, read};
use crate::shape::Layout;
use crate::shape::computed::Computed;
use crate::shape::formula::Formula;
use crate::shape::probe::Probe;

/// A ring of bytes. Its positions run to twice the capacity, so that a full ring differs from an empty one.
pub(super) fn pipe(ty: Probe<'_>) -> Option<Layout> {
    let (buffer, capacity, head) = (read(ty, "buffer")?, read(ty, "cap")?, read(ty, "head")?);
    let byte = ty.member("buffer")?.thin_pointer()?.1;
    let len = (read(ty, "tail")? + &capacity * 2 - &head) % (&capacity * 2);
    let ring = Computed::row(&buffer, &capacity, byte)
        .in_order(&len, (head + Formula::index()) % &capacity)
        .owning(buffer, &capacity, 1);
    Some(
        ring.with_len(len)
            .with_capacity(capacity)
            .into_collection(byte, other_fields(ty, &["head", "tail", "buffer", "cap"])),
    )
}
