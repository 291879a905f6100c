//! Tells apart types that have the same name and layout, and so the same [`TypeId`].
//!
//! One unit describes each type once, so two descriptions in one unit are of two types.

use rustc_hash::FxHashSet;

use super::functions::Functions;
use super::info::DebugInfo;
use super::types::TypeId;
use super::units::EntryId;

/// One of the descriptions of a type.
#[derive(Clone, Copy)]
pub(crate) struct Description {
    pub ty: TypeId,
    entry: EntryId,
}

/// The first type argument of the function at `address`, as that function's unit describes it.
pub(super) fn first_type_argument(functions: &Functions, address: u64) -> Option<Description> {
    let first = |origin: super::entry::Entry| {
        origin.children_tagged(gimli::DW_TAG_template_type_parameter).next()?.reference(gimli::DW_AT_type)
    };
    let entry = functions.function_entry(address)?.origins().find_map(first)?;
    Some(Description { ty: functions.info.index.id(entry), entry })
}

/// Whether a value with the id of the target of the thin pointer `wanted` may be of another type. `holder` is a type
/// whose declaration leads to that value, if one is known.
pub(super) fn may_be_namesake(info: &DebugInfo, holder: Option<Description>, wanted: Description) -> bool {
    let Some(target) = info.units.entry(wanted.entry).and_then(|it| it.reference(gimli::DW_AT_type)) else {
        return true;
    };
    let id = info.index.id(target);
    let is_described_twice = |unit| info.index.described_in(unit).iter().filter(|&&other| other == id).count() > 1;
    let is_namesake = |&entry: &EntryId| entry != target && info.index.id(entry) == id;
    (0..info.units.all.len()).any(is_described_twice)
        && holder.is_none_or(|holder| mentioned_from(info, holder.entry).iter().any(is_namesake))
}

/// A type's entry, and those of all the types that it leads to.
fn mentioned_from(info: &DebugInfo, start: EntryId) -> FxHashSet<EntryId> {
    let (mut pending, mut seen) = (vec![start], FxHashSet::from_iter([start]));
    while let Some(id) = pending.pop() {
        let Some(entry) = info.units.entry(id) else { continue };
        // The signatures of its methods are among a type's children, and say nothing of what it holds.
        let parts = entry.children().filter(|child| child.tag != gimli::DW_TAG_subprogram).map(|child| child.id);
        pending.extend(parts.chain(entry.reference(gimli::DW_AT_type)).filter(|&part| seen.insert(part)));
    }
    seen
}
