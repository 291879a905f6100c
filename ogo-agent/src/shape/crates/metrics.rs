//! The strings in which the metrics crate keeps the names and labels of metrics.

use super::build::either;
use crate::shape::computed::Computed;
use crate::shape::formula::Formula;
use crate::shape::probe::Probe;
use crate::shape::text::TextEncoding::Utf8;
use crate::shape::{Field, Layout};

/// The capacity that says that the text lies in an `Arc`. Borrowed text has the capacity 0.
const SHARED: u64 = u64::MAX;

/// Its own `Cow<str>`: an address, a length and a capacity.
pub(super) fn shared_string(ty: Probe<'_>) -> Option<Layout> {
    let (pointer, metadata) = (ty.member("ptr")?, ty.member("metadata")?);
    let (len, capacity) = (metadata.member("__0")?.integer()?, Formula::from(metadata.member("__1")?.integer()?));
    let text = Computed::row(pointer.number()?, len, pointer.thin_pointer()?.1);
    let own = text.clone().owning(pointer.number()?, &capacity, 1).into_text(Utf8, Vec::new());
    let shared = text.into_text(Utf8, vec![Field::new("shared", pointer)]);
    Some(either(ty, capacity.equals(SHARED), shared, own))
}
