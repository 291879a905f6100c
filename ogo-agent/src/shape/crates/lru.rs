//! `LruCache`: a list of boxed entries from the latest on, and a table that points into them.

use super::build::{keyed, read};
use super::hashbrown::table_block;
use crate::shape::Layout;
use crate::shape::computed::Computed;
use crate::shape::formula::Formula;
use crate::shape::hash::GROUP_WIDTH;
use crate::shape::probe::Probe;

/// The list starts and ends with an entry that holds nothing.
pub(super) fn cache(ty: Probe<'_>) -> Option<Layout> {
    let (map, head, entry) = (ty.member("map")?, read(ty, "head")?, ty.member("head")?.thin_pointer()?.1);
    let map = map.unwrap_to(|probe| probe.member("hash_builder").and(Some(probe)))?;
    let (table, bucket) = (map.member("table")?.member("table")?, map.member("table")?.parameter("T")?);
    let neighbour = |member| Some(Formula::link().load(entry.member(member)?.number()?));
    let (address, size) = table_block(table, bucket)?;
    let entries = Computed::row(Formula::link(), 1, entry)
        .chained(&head, neighbour("next")?)
        .filled_if(neighbour("prev")?.select(neighbour("next")?, 0))
        .owning_array(Formula::link(), 1, entry)
        .owning(address, Formula::link().equals(head).select(size, 0), bucket.align().max(GROUP_WIDTH))
        .with_len(read(table, "items")?)
        .with_capacity(read(ty, "cap")?);
    let part = |parameter, member| Some(ty.parameter(parameter)?.at(entry.member(member)?.offset));
    Some(keyed(entries.into(), part("K", "key")?, Some(part("V", "val")?), map.member("hash_builder")?))
}
