//! tinyvec, whose unused slots hold default values. Those are no elements.

use super::build::{address_of, by_variant, read};
use super::sequence::{Sequence, in_array};
use crate::shape::Layout;
use crate::shape::computed::Computed;
use crate::shape::formula::Formula;
use crate::shape::probe::Probe;
use crate::shape::vec::vec;

pub(super) fn array_vec(ty: Probe<'_>) -> Option<Layout> {
    let row = ty.member("data")?;
    in_array(ty, &Formula::value(), row, row.array()?.0).map(Sequence::into_layout)
}

pub(super) fn tiny_vec(ty: Probe<'_>) -> Option<Layout> {
    let arm =
        |variant: &str| if variant == "Heap" { vec(ty.payload(variant)?) } else { array_vec(ty.payload(variant)?) };
    by_variant(ty, ty, arm)
}

pub(super) fn array_iterator(ty: Probe<'_>) -> Option<Layout> {
    let (row, first) = (ty.member("data")?, read(ty, "base")?);
    let element = row.array()?.0;
    let left = Computed::row(address_of(row) + &first * element.ty.size, read(ty, "tail")? - first, element);
    Some(left.into_collection(element, Vec::new()))
}
