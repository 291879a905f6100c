//! std's `Waker`: an address, and a vtable that says what lies there.

use super::build::{pointer, record};
use super::tokio_task::task_pointer;
use crate::shape::erased::{Erasure, Family};
use crate::shape::probe::Probe;
use crate::shape::{Field, Header, Layout, Metadata, Pointer, PointerKind, Switch};

/// The wakers of all tokio tasks have one vtable. Most others have one for each type that they wake.
pub(super) fn waker(ty: Probe<'_>) -> Option<Layout> {
    let (data, vtable) = (ty.inner_member("data")?, ty.inner_member("vtable")?);
    let leading_to = |task| Some(ty.read_as(record(vec![Field::new("task", task)])).slot());
    let (offset, functions) = vtable.thin_pointer()?;
    let function = functions.member("wake_by_ref")?.offset.try_into().ok()?;
    let metadata = Metadata::Erased(Erasure { family: Family::Woken, vtable: offset.try_into().ok()?, function });
    let unknown = pointer(PointerKind::Raw, Header::None, data.thin_pointer()?.1);
    let of_others =
        leading_to(ty.read_as(Layout::Pointer(Pointer { address: data.offset, metadata, is_opaque: true, ..unknown })));
    let of_tokio =
        ty.named("tokio::runtime::task::core::Header").and_then(|header| task_pointer(PointerKind::Raw, header));
    let of_tokio = of_tokio.map_or(of_others, |task| leading_to(data.read_as(task)));
    let vtables = ty.program().static_addresses("tokio::runtime::task::waker::WAKER_VTABLE");
    let cases = vtables.into_iter().map(|address| (address.into(), of_tokio));
    Some(Layout::Choice(Switch::new(vtable.number()?, cases.collect(), Some(of_others))))
}

/// Its `local_waker` is the same waker under another type.
pub(super) fn context(ty: Probe<'_>) -> Option<Layout> {
    Some(record(vec![Field::new("waker", ty.member("waker")?)]))
}
