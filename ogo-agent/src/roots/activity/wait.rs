//! What a blocked thread waits for. Its system call has an address, and its frames say what lies there.

use super::code::raw_lock_of;
use super::{Access, Awaited, Stack, Wait};
use crate::debuginfo::{Kind, Program};
use crate::shape::{RawLock, crate_of};
use crate::target::Memory;

const FUTEX_COMMAND: u64 = 0x7f;
const FUTEX_WAITS: [u64; 2] = [nix::libc::FUTEX_WAIT as u64, nix::libc::FUTEX_WAIT_BITSET as u64];

/// A writer of std's `RwLock` sleeps on the word that follows its state.
const WRITER_OFFSET: u64 = 4;

/// A thread's wait on a futex.
#[derive(Clone, Copy)]
pub(super) struct Futex {
    address: u64,
    is_timed: bool,
    /// The word has changed since the thread went to sleep, so it may be about to wake.
    pub has_changed: bool,
}

impl Futex {
    /// Reads the arguments of a system call as those of a wait. The frames must confirm that it is one.
    pub fn of(memory: &Memory, [address, command, expected, timeout]: [Option<u64>; 4]) -> Option<Self> {
        FUTEX_WAITS.contains(&(command? & FUTEX_COMMAND)).then_some(())?;
        let has_changed = memory.bytes(address?, 4)? != (expected? as u32).to_le_bytes();
        Some(Self { address: address?, is_timed: timeout? != 0, has_changed })
    }
}

pub(super) struct Blocked<'a> {
    pub program: &'a Program,
    pub memory: &'a Memory,
    pub stack: &'a Stack,
    pub all: &'a [Stack],
    pub futex: Futex,
}

impl Blocked<'_> {
    /// The innermost function that is known decides: `Condvar::wait` also waits for its mutex.
    pub fn wait(&self) -> Option<Wait> {
        let awaited = self.stack.waiting_functions().find_map(|function| self.awaited_in(function))?;
        Some(Wait { awaited, is_timed: self.futex.is_timed })
    }

    fn awaited_in(&self, function: &str) -> Option<Awaited> {
        let method = function.rsplit("::").next()?;
        if let Some(raw) = raw_lock_of(function) {
            return self.lock(raw, method);
        }
        match (crate_of(function), method) {
            ("std", _) if is_condvar_wait(function) => Some(Awaited::Condvar(self.futex.address)),
            ("parking_lot", _) if is_condvar_wait(function) => self.parked_on_condvar(),
            ("std", "join") if function.starts_with("std::sys") => {
                self.joined().map(|thread| Awaited::Join(vec![thread]))
            }
            ("std", "scope") => self.scoped().map(Awaited::Join),
            _ => None,
        }
    }

    fn lock(&self, raw: RawLock, method: &str) -> Option<Awaited> {
        let futex = self.futex.address;
        // A second queue has the key that follows the lock's address.
        let aligned_key = || self.parking_key().map(|key| key & !1);
        let is_upgrade = self.stack.waiting_functions().any(|function| function.ends_with("::upgrade_slow"));
        let (address, access) = match (raw, method) {
            (RawLock::StdMutex, "lock_contended") | (RawLock::StdOnce, "call" | "wait") => (futex, Access::Write),
            (RawLock::StdRwLock, "read_contended") => (futex, Access::Read),
            (RawLock::StdRwLock, "write_contended") => (futex.checked_sub(WRITER_OFFSET)?, Access::Write),
            (RawLock::ParkingMutex, "lock_slow") | (RawLock::ParkingOnce, "call_once_slow" | "wait_slow") => {
                (self.parking_key()?, Access::Write)
            }
            (_, "wait_for_readers") if is_upgrade => (aligned_key()?, Access::Upgrade),
            (_, "lock_exclusive_slow" | "wait_for_readers") => (aligned_key()?, Access::Write),
            (_, "lock_shared_slow") => (aligned_key()?, Access::Read),
            (_, "lock_upgradable_slow") => (aligned_key()?, Access::UpgradableRead),
            _ => return None,
        };
        Some(Awaited::Lock { address, access, state: raw.at(self.memory, address)? })
    }

    /// parking_lot sleeps on a word in the thread's own record, which also has the address of the lock.
    fn parking_key(&self) -> Option<u64> {
        let records = self.program.types_with_name("parking_lot_core::parking_lot::ThreadData");
        let key = |&record| {
            let Kind::Struct(members) = &self.program.ty(record).kind else { return None };
            let offset = |name: &str| Some(members.iter().find(|member| member.name == name)?.offset);
            let key =
                self.memory.word(self.futex.address.checked_sub(offset("parker")?)?.checked_add(offset("key")?)?)?;
            self.memory.region(key).map(|_| key)
        };
        let mut keys: Vec<_> = records.iter().filter_map(key).collect();
        keys.dedup();
        // Two versions of the crate have a record each. The key is the one that its functions were given.
        if keys.len() > 1 {
            let words: Vec<_> =
                (0..self.stack.first_in_program()).flat_map(|frame| self.stack.words(self.memory, frame)).collect();
            keys.retain(|key| words.iter().any(|word| word | 1 == key | 1));
        }
        keys.pop().filter(|_| keys.is_empty())
    }

    /// A notification moves a waiter to the queue of its mutex. A `Condvar` with waiters points at that mutex.
    fn parked_on_condvar(&self) -> Option<Awaited> {
        let key = self.parking_key()?;
        let mutex = self.memory.word(key).and_then(|mutex| RawLock::ParkingMutex.at(self.memory, mutex));
        if mutex.is_some() { Some(Awaited::Condvar(key)) } else { self.lock(RawLock::ParkingMutex, "lock_slow") }
    }

    /// The C library sleeps on a word in the descriptor of the other thread.
    fn joined(&self) -> Option<u32> {
        let holds_word =
            |start: u64| self.program.arch().thread_descriptor().extent(start).contains(&self.futex.address);
        self.all.iter().find(|other| other.thread_pointer.is_some_and(holds_word)).map(|other| other.id)
    }

    /// The threads of a scope that is ending. Its shared data counts them, and points at the handle in which this thread
    /// sleeps. Each of them keeps the address of a result that points at that data.
    fn scoped(&self) -> Option<Vec<u32>> {
        /// The two counts of an `Arc` come first.
        const CONTENT: u64 = 16;
        /// A handle and the shared data are no larger than this.
        const SMALL: u64 = 64;
        /// The result of a thread lies beside the pointer.
        const RESULT: u64 = 512;
        let in_function = |stack: &Stack, name: &str| {
            stack.frames.iter().position(|(_, calls)| calls.functions().any(|it| it.contains(name)))
        };
        self.stack.waiting_functions().any(|function| function.ends_with("::park")).then_some(())?;
        let content = |block: u64, size: u64| {
            self.memory.words(block.saturating_add(CONTENT)..block.saturating_add(CONTENT + size)).map(|(_, word)| word)
        };
        let is_shared = |block: u64| block.is_multiple_of(8) && self.memory.word(block.wrapping_add(8)) == Some(1);
        let is_scope = |&data: &u64| {
            is_shared(data) && content(data, 24).any(|handle| self.futex.address.wrapping_sub(handle) < SMALL)
        };
        let mut scopes: Vec<_> =
            self.stack.words(self.memory, in_function(self.stack, "::scoped::scope")?).filter(is_scope).collect();
        scopes.sort_unstable();
        scopes.dedup();
        let [data] = scopes[..] else { return None };
        let is_member = |other: &&Stack| {
            let Some(start) = in_function(other, "__rust_begin_short_backtrace").filter(|_| other.id != self.stack.id)
            else {
                return false;
            };
            let mut words = (start + 1..other.frames.len()).flat_map(|frame| other.words(self.memory, frame));
            words.any(|result| is_shared(result) && result != data && content(result, RESULT).any(|word| word == data))
        };
        let members: Vec<_> = self.all.iter().filter(is_member).map(|other| other.id).collect();
        content(data, 24).any(|count| count > 0 && count == members.len() as u64).then_some(members)
    }
}

pub(super) fn is_condvar_wait(function: &str) -> bool {
    matches!(crate_of(function), "std" | "parking_lot") && function.contains("Condvar::wait")
}
