//! The bare states of locks, which can be read without the type around them.

use super::lock::{Lock, LockState, Protocol};
use super::scalar::Int;
use crate::target::Memory;

pub(super) const FUTEX_MUTEX: Protocol = Protocol::Exclusive { mask: u64::MAX };
pub(super) const FUTEX_RW_LOCK: Protocol = Protocol::ReaderCount { mask: (1 << 30) - 1 };

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Occupancy {
    Free,
    Readers(u64),
    Writer,
}

impl Occupancy {
    pub fn state(self) -> LockState {
        match self {
            Self::Free => LockState::Free,
            Self::Readers(_) => LockState::Read,
            Self::Writer => LockState::Write,
        }
    }

    pub fn holders(self) -> u64 {
        match self {
            Self::Free => 0,
            Self::Readers(count) => count,
            Self::Writer => 1,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum RawLock {
    StdMutex,
    StdRwLock,
    StdOnce,
    ParkingMutex,
    ParkingRwLock,
    ParkingOnce,
    /// One of a `DashMap`'s.
    Shard,
}

/// A lock at one moment.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RawState {
    pub kind: RawLock,
    pub occupancy: Occupancy,
}

impl RawLock {
    pub(super) fn lock(self) -> Lock {
        let (size, protocol) = match self {
            Self::StdMutex => (4, FUTEX_MUTEX),
            Self::StdRwLock => (4, FUTEX_RW_LOCK),
            // Its states have been renumbered, so only a frame that runs it or waits for it shows that it is held.
            Self::StdOnce => (4, FUTEX_MUTEX),
            Self::ParkingMutex => (1, Protocol::Exclusive { mask: 0b1 }),
            Self::ParkingRwLock => (8, Protocol::WriterBit { readers: !0b1111, writer: 0b1000 }),
            Self::ParkingOnce => (1, Protocol::Exclusive { mask: 0b100 }),
            Self::Shard => (8, Protocol::ReaderCount { mask: !0b11 }),
        };
        Lock { state: Int { offset: 0, size, signed: false }, protocol, poison: None }
    }

    /// Reads the state at `address`.
    pub fn at(self, memory: &Memory, address: u64) -> Option<RawState> {
        Some(RawState { kind: self, occupancy: self.lock().occupancy(memory, address).ok()? })
    }

    pub fn is_once(self) -> bool {
        matches!(self, Self::StdOnce | Self::ParkingOnce)
    }

    pub fn has_readers(self) -> bool {
        self.lock().has_readers()
    }

    /// The type that a program knows it by.
    pub fn type_name(self) -> &'static str {
        match self {
            Self::StdMutex => "std::sync::Mutex<_>",
            Self::StdRwLock => "std::sync::RwLock<_>",
            Self::StdOnce => "std::sync::Once",
            Self::ParkingMutex => "parking_lot::Mutex<_>",
            Self::ParkingRwLock => "parking_lot::RwLock<_>",
            Self::ParkingOnce => "parking_lot::Once",
            Self::Shard => "dashmap::DashMap<_, _>",
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn readers_are_counted_past_the_bits_of_those_who_wait() {
        let occupancy = |kind: RawLock, state: u64| {
            kind.at(&Memory::from_pieces([(0x1000, state.to_le_bytes().into())]), 0x1000).map(|it| it.occupancy)
        };
        assert_eq!(occupancy(RawLock::StdRwLock, 0xc000_0002), Some(Occupancy::Readers(2)));
        assert_eq!(occupancy(RawLock::StdRwLock, 0x7fff_ffff), Some(Occupancy::Writer));
        assert_eq!(occupancy(RawLock::ParkingRwLock, 0b11_1010), Some(Occupancy::Readers(3)));
        assert_eq!(occupancy(RawLock::Shard, 0b110), Some(Occupancy::Readers(1)));
        assert_eq!(occupancy(RawLock::ParkingMutex, 0b10), Some(Occupancy::Free));
    }
}
