//! crossbeam's epoch collector, whose pointers are integers with a tag in the low bits.

use super::build::{address_of, pointer, read};
use crate::shape::computed::Computed;
use crate::shape::formula::Formula;
use crate::shape::probe::Probe;
use crate::shape::{Header, Layout, PointerKind, Scalar};

const ADDRESS_BITS: u64 = !7;

pub(super) fn atomic(ty: Probe<'_>) -> Option<Layout> {
    (ty.member("data")?.offset == 0).then_some(())?;
    Some(Layout::Pointer(pointer(PointerKind::Raw, Header::None, ty.parameter("T")?)))
}

/// The threads that take part. Each starts with its link.
pub(super) fn list(ty: Probe<'_>) -> Option<Layout> {
    let element = ty.parameter("T")?;
    let next = element.member("entry").filter(|entry| entry.offset == 0)?.integer()?;
    let elements = Computed::row(Formula::link(), 1, element)
        .chained(read(ty, "head")? & ADDRESS_BITS, Formula::link().load(next) & ADDRESS_BITS)
        .owning_array(Formula::link(), 1, element);
    Some(elements.into_collection(element, Vec::new()))
}

/// The link of a [`list`], which follows it itself.
pub(super) fn entry(ty: Probe<'_>) -> Option<Layout> {
    Some(Layout::Scalar(Scalar::Int(ty.integer()?)))
}

/// A chain of nodes, the first of which has given its value up.
pub(super) fn queue(ty: Probe<'_>) -> Option<Layout> {
    let head = ty.member("head")?.unwrap_to(|probe| probe.member("data").and(Some(probe)))?;
    let (node, first) = (head.parameter("T")?, read(head, "data")?);
    let nodes = Computed::row(Formula::link(), 1, node)
        .filled_if(Formula::link().equals(&first).equals(0))
        .chained(first, Formula::link().load(node.member("next")?.integer()?))
        .owning_array(Formula::link(), 1, node);
    Some(nodes.into_collection(ty.parameter("T")?.at(node.member("data")?.offset), Vec::new()))
}

/// The destructors that wait for an epoch to end.
pub(super) fn bag(ty: Probe<'_>) -> Option<Layout> {
    let row = ty.member("deferreds")?;
    let (deferred, capacity) = row.array()?;
    Some(
        Computed::row(address_of(row), read(ty, "len")?, deferred)
            .with_capacity(capacity)
            .into_collection(deferred, Vec::new()),
    )
}
