//! triomphe's `Arc`.

use crate::shape::pointer::{new, words};
use crate::shape::probe::Probe;
use crate::shape::{Header, Layout, Pointer, PointerKind};

/// An `Arc` without a weak count.
pub(super) fn arc(ty: Probe<'_>) -> Option<Layout> {
    let (address, metadata, block) = ty.member("p")?.unwrap_to(words)?;
    (block.member("count")?.offset == 0).then_some(())?;
    let content = new(PointerKind::Arc, (address, metadata, block.last_member()?.at(0)));
    Some(Layout::Pointer(Pointer { header: Header::Strong, ..content }))
}
