//! The cells of once_cell and lazy_static, which are filled once.

use crate::shape::probe::Probe;
use crate::shape::wrapper::{after_once, around, pending_closure, stored, transparent};
use crate::shape::{Layout, Switch};

/// Each kind comes down to an `Option`, which is filled before the cell's state says so.
pub(super) fn once_cell(ty: Probe<'_>) -> Option<Layout> {
    ty.member("value").map_or_else(|| transparent(ty), |value| Some(around(value, None)))
}

/// A cell, and the closure that fills it, which is taken when it is called.
pub(super) fn lazy(ty: Probe<'_>) -> Option<Layout> {
    let cell = ty.member("cell")?;
    if pending_closure(ty).is_none() {
        return Some(around(cell, None));
    }
    let pending = ty.member("init")?.unwrap_to(|probe| probe.payload("Some").and(Some(probe)))?;
    let arms = Switch::over_variants(pending, |_, variant| Some(pending.payload(&variant.name).unwrap_or(cell).slot()));
    arms.map(Layout::Choice)
}

/// A `Once` beside an `Option` or a `MaybeUninit`.
pub(super) fn lazy_static(ty: Probe<'_>) -> Option<Layout> {
    let content = ty.member("__0")?;
    match content.unwrap_to(|probe| (probe.bare_name() == "MaybeUninit").then_some(())) {
        Some(()) => after_once(ty.member("__1")?, stored(ty, &["__0"])?.slot(), None),
        None => Some(around(content, None)),
    }
}
