//! The locks of `lock_api`, on which parking_lot and dashmap build theirs.

use crate::shape::probe::Probe;
use crate::shape::wrapper::around;
use crate::shape::{Layout, Lock, RawLock};

/// The content is found whatever the raw lock is, and the state where that is a known one.
pub(super) fn lock(ty: Probe<'_>) -> Option<Layout> {
    let raw = ty.member("raw")?;
    Some(around(ty.member("data")?, raw_lock(raw.member("mutex").unwrap_or(raw))))
}

fn raw_lock(raw: Probe<'_>) -> Option<Lock> {
    let kind = match (raw.crate_name(), raw.bare_name()) {
        ("parking_lot", "RawMutex" | "RawFairMutex") => RawLock::ParkingMutex,
        ("parking_lot", "RawRwLock") => RawLock::ParkingRwLock,
        ("dashmap", "RawRwLock") => RawLock::Shard,
        _ => return None,
    };
    Some(Lock { state: raw.integer()?, ..kind.lock() })
}
