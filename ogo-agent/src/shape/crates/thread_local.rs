//! `ThreadLocal`, which has a value for each thread that has used it.

use super::build::address_of;
use crate::shape::Layout;
use crate::shape::computed::Computed;
use crate::shape::formula::Formula;
use crate::shape::probe::Probe;
use crate::shape::scalar::Int;
use crate::shape::wrapper::stored;

/// Older versions have two more, and other sizes.
const BUCKETS: u64 = 63;

/// An array of pointers, each null or to twice as many entries as the one before.
pub(super) fn thread_local(ty: Probe<'_>) -> Option<Layout> {
    let row = ty.member("buckets")?;
    let (bucket, buckets) = row.array().filter(|&(_, buckets)| buckets == BUCKETS)?;
    let (entry, entries) = (bucket.thin_pointer()?.1, Formula::link().load(Int::word(0)));
    let number = (Formula::link() - address_of(row)) / bucket.ty.size;
    let len = entries.select(Formula::from(1 << BUCKETS) >> (Formula::from(BUCKETS) - &number), 0);
    let flag = Int::new(entry.member("present")?.offset, 1, false)?;
    let values = Computed::row(&entries, &len, entry)
        .chained(address_of(row), (number + 1).is_below(buckets).select(Formula::link() + bucket.ty.size, 0))
        .filled_if((Formula::index() * entry.ty.size + &entries).load(flag))
        .owning_array(entries, len, entry);
    Some(values.into_collection(stored(entry, &["value"])?, Vec::new()))
}
