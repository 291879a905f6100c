//! The locks of `lock_api`, on which parking_lot and dashmap build theirs.

use crate::shape::Layout;
use crate::shape::lock::{Lock, Protocol};
use crate::shape::probe::Probe;
use crate::shape::wrapper::around;

/// The content is found whatever the raw lock is, and the state where that is a known one.
pub(super) fn lock(ty: Probe<'_>) -> Option<Layout> {
    let raw = ty.member("raw")?;
    Some(around(ty.member("data")?, raw_lock(raw.member("mutex").unwrap_or(raw))))
}

fn raw_lock(raw: Probe<'_>) -> Option<Lock> {
    let protocol = match (raw.crate_name(), raw.bare_name()) {
        ("parking_lot", "RawMutex" | "RawFairMutex") => Protocol::Exclusive { mask: 0b1 },
        ("parking_lot", "RawRwLock") => Protocol::WriterBit { readers: !0b1111, writer: 0b1000 },
        ("dashmap", "RawRwLock") => Protocol::ReaderCount { mask: !0b11 },
        _ => return None,
    };
    Some(Lock { state: raw.integer()?, protocol, poison: None })
}
