//! Locks and `RefCell`: wrappers with a state.

use super::probe::Probe;
use super::raw_lock::{FUTEX_MUTEX, FUTEX_RW_LOCK, Occupancy};
use super::scalar::Int;
use super::wrapper::around;
use super::{Layout, Read, record, word};
use crate::target::Memory;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Lock {
    pub(super) state: Int,
    pub(super) protocol: Protocol,
    pub(super) poison: Option<Int>,
}

/// What a lock's state word means.
#[derive(Clone, Copy, Debug)]
pub(super) enum Protocol {
    /// Counts readers, and is negative for a writer.
    BorrowFlag,
    /// Held when any of these bits is set.
    Exclusive { mask: u64 },
    /// These bits count readers, and are all set for a writer.
    ReaderCount { mask: u64 },
    /// Some bits count readers, and others mark a writer, who has the lock once the readers have left.
    WriterBit { readers: u64, writer: u64 },
    /// Twice the free permits of a semaphore. A reader takes one, and a writer all. A mutex has only one.
    Permits { all: Option<Int>, next_in_line: Option<Waiter> },
}

/// Where to find the first that waits for a semaphore's permits.
#[derive(Clone, Copy, Debug)]
pub(super) struct Waiter {
    pub address: Int,
    /// These two count from that address.
    pub asked: Int,
    pub lacking: Int,
}

impl Waiter {
    /// A writer that waits takes the permits that are free, so it has some only while readers have the rest.
    fn permits(self, memory: &Memory, lock: u64) -> Read<u64> {
        match self.address.read(memory, lock)? {
            0 => Ok(0),
            waiter => Ok(self.asked.read(memory, waiter)?.saturating_sub(self.lacking.read(memory, waiter)?)),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LockState {
    Free,
    Read,
    Write,
    Poisoned,
}

impl LockState {
    pub const ALL: [Self; 4] = [Self::Free, Self::Read, Self::Write, Self::Poisoned];

    pub fn as_str(self) -> &'static str {
        match self {
            Self::Free => "free",
            Self::Read => "read",
            Self::Write => "write",
            Self::Poisoned => "poisoned",
        }
    }
}

impl Lock {
    /// The state of the lock whose wrapper lies at `at`.
    pub fn state(&self, memory: &Memory, at: u64) -> Read<LockState> {
        if self.poison.map_or(Ok(0), |flag| flag.read(memory, at))? != 0 {
            return Ok(LockState::Poisoned);
        }
        Ok(self.occupancy(memory, at)?.state())
    }

    /// Who is in the lock, whether or not it is poisoned.
    #[inline]
    pub fn occupancy(&self, memory: &Memory, at: u64) -> Read<Occupancy> {
        let state = self.state.read(memory, at)?;
        let count = |mask: u64| (state & mask).checked_shr(mask.trailing_zeros()).unwrap_or(0);
        let (holders, is_exclusive) = match self.protocol {
            Protocol::BorrowFlag => (state, (state as i64) < 0),
            Protocol::Exclusive { mask } => (state & mask, true),
            Protocol::ReaderCount { mask } => (count(mask), state & mask == mask),
            Protocol::WriterBit { readers, .. } if state & readers != 0 => (count(readers), false),
            Protocol::WriterBit { writer, .. } => (state & writer, true),
            Protocol::Permits { all, next_in_line } => {
                let (free, all) = (state >> 1, all.map_or(Ok(1), |all| all.read(memory, at))?);
                let promised = next_in_line.map_or(Ok(0), |waiter| waiter.permits(memory, at))?;
                (all.saturating_sub(free).saturating_sub(promised), free == 0 && promised == 0)
            }
        };
        Ok(match (holders, is_exclusive) {
            (0, _) => Occupancy::Free,
            (_, true) => Occupancy::Writer,
            (readers, false) => Occupancy::Readers(readers),
        })
    }

    /// Whether it is a `RefCell`, for which nobody waits.
    pub fn is_borrow_flag(&self) -> bool {
        matches!(self.protocol, Protocol::BorrowFlag)
    }

    /// Whether it is built on one of tokio's semaphores.
    pub fn has_permits(&self) -> bool {
        matches!(self.protocol, Protocol::Permits { .. })
    }

    /// Whether several can hold it at once.
    pub fn has_readers(&self) -> bool {
        !matches!(self.protocol, Protocol::Exclusive { .. } | Protocol::Permits { all: None, .. })
    }

    /// The address of its state.
    pub fn word(&self, at: u64) -> u64 {
        at.wrapping_add(self.state.offset)
    }
}

/// Of a struct that holds a lock or a borrow for as long as it lives.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Guard {
    /// The offset of its pointer to the lock.
    pub(super) pointer: u64,
    pub(super) lock: Lock,
    pub(super) is_exclusive: bool,
}

impl Guard {
    /// Whether the lock's state shows that the guard at `at` has been dropped.
    pub fn is_released(&self, memory: &Memory, at: u64) -> bool {
        let held = if self.is_exclusive { LockState::Write } else { LockState::Read };
        word(memory, at, self.pointer).and_then(|lock| self.lock.state(memory, lock)).is_ok_and(|state| state != held)
    }
}

/// The guards of `Mutex`, `RwLock` and `RefCell` are plain structs.
pub(super) fn guard(ty: Probe<'_>) -> Option<Layout> {
    let describe = || {
        let (pointer, lock) = ty.any_member(&["lock", "inner_lock", "borrow"])?.thin_pointer()?;
        let inner = lock.member("inner").unwrap_or(lock);
        let (state, protocol) = match ty.bare_name() {
            "Ref" | "RefMut" => (lock, Protocol::BorrowFlag),
            "MutexGuard" => (inner, FUTEX_MUTEX),
            _ => (inner.unwrap_to(|probe| probe.member("state"))?, FUTEX_RW_LOCK),
        };
        let is_exclusive = !matches!(ty.bare_name(), "Ref" | "RwLockReadGuard");
        Some(Guard { pointer, lock: Lock { state: state.integer()?, protocol, poison: None }, is_exclusive })
    };
    let Layout::Record(record) = record::structure(ty) else { return None };
    Some(Layout::Record(record::Record { guard: describe(), ..record }))
}

pub(super) fn ref_cell(ty: Probe<'_>) -> Option<Layout> {
    let lock = Lock { state: ty.member("borrow")?.integer()?, protocol: Protocol::BorrowFlag, poison: None };
    Some(around(ty.member("value")?, Some(lock)))
}

pub(super) fn mutex(ty: Probe<'_>) -> Option<Layout> {
    futex_lock(ty, ty.member("inner")?.integer()?, FUTEX_MUTEX)
}

pub(super) fn rw_lock(ty: Probe<'_>) -> Option<Layout> {
    let state = ty.member("inner")?.unwrap_to(|probe| probe.member("state"))?.integer()?;
    futex_lock(ty, state, FUTEX_RW_LOCK)
}

fn futex_lock(ty: Probe<'_>, state: Int, protocol: Protocol) -> Option<Layout> {
    // With `panic = "abort"` the flag may be empty.
    let poison = ty.member("poison").and_then(Probe::integer);
    Some(around(ty.member("data")?, Some(Lock { state, protocol, poison })))
}
