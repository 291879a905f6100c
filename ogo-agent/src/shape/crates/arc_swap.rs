//! `ArcSwap` and its kin: an atomic pointer that holds a count.

use super::build::{nullable, past_counts};
use crate::shape::probe::Probe;
use crate::shape::{Layout, PointerKind};

/// The address of the content of an `Arc`, an `Rc` or a `Weak`, or null for `None`.
pub(super) fn arc_swap(ty: Probe<'_>) -> Option<Layout> {
    let (word, handle) = (ty.member("ptr")?, ty.parameter("T")?);
    let kind = match handle.payload("Some").unwrap_or(handle).bare_name() {
        "Arc" => PointerKind::Arc,
        "Rc" => PointerKind::Rc,
        "Weak" => PointerKind::Weak,
        _ => return None,
    };
    Some(nullable(word, past_counts(kind, word.thin_pointer()?.1)))
}
