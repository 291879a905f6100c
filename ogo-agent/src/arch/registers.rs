//! A thread's registers, by their numbers in DWARF.

use std::ops::Range;

/// Enough for AArch64, which has the most.
const MOST_GENERAL: usize = 33;
const MOST_VECTORS: usize = 32;

/// Which of a processor's registers does what.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct RegisterRoles {
    /// They are numbered from 0, and the program counter is the last.
    pub(super) general: u16,
    pub(super) vectors: Range<u16>,
    pub(crate) stack_pointer: u16,
    pub(crate) frame_pointer: u16,
    pub(crate) program_counter: u16,
    pub(crate) thread_pointer: u16,
    pub(crate) return_value: u16,
    /// The column of unwind tables that gives the caller's program counter.
    pub(crate) return_address: u16,
    /// Those that a call preserves.
    pub(crate) callee_saved: &'static [u16],
    /// The bytes below the stack pointer in which a leaf function may keep values.
    pub(crate) red_zone: u64,
    /// The bytes in which the kernel saves them all for a signal handler.
    pub(crate) signal_context: u64,
}

impl RegisterRoles {
    /// Whether a function addresses its frame by this register.
    pub(crate) fn addresses_frame(&self, number: u16) -> bool {
        number == self.stack_pointer || number == self.frame_pointer
    }
}

/// The values of a thread's registers, any of which may be unknown. It holds no allocation, so that a signal handler can
/// make one.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Registers {
    pub(crate) roles: &'static RegisterRoles,
    /// The general registers, and last the thread pointer.
    words: [u64; MOST_GENERAL + 1],
    vectors: [u128; MOST_VECTORS],
    /// A bit for each of the words, and then for each of the vectors.
    known: u128,
}

impl Registers {
    pub(crate) fn new(roles: &'static RegisterRoles) -> Self {
        Self { roles, words: [0; MOST_GENERAL + 1], vectors: [0; MOST_VECTORS], known: 0 }
    }

    fn slot(&self, number: u16) -> Option<usize> {
        match self.roles {
            roles if number == roles.thread_pointer => Some(MOST_GENERAL),
            roles if roles.vectors.contains(&number) => {
                Some(self.words.len() + usize::from(number - roles.vectors.start))
            }
            roles => (number < roles.general).then_some(number.into()),
        }
    }

    /// The register's low 64 bits.
    pub(crate) fn get(&self, number: u16) -> Option<u64> {
        self.wide(number).map(|value| value as u64)
    }

    /// The whole of a register, which for a vector register is 128 bits.
    pub(crate) fn wide(&self, number: u16) -> Option<u128> {
        let slot = self.slot(number).filter(|slot| self.known & (1 << slot) != 0)?;
        Some(self.words.get(slot).map_or_else(|| self.vectors[slot - self.words.len()], |&word| word.into()))
    }

    pub(crate) fn set(&mut self, number: u16, value: u128) {
        let Some(slot) = self.slot(number) else { return };
        match slot.checked_sub(self.words.len()) {
            Some(vector) => self.vectors[vector] = value,
            None => self.words[slot] = value as u64,
        }
        self.known |= 1 << slot;
    }

    pub(crate) fn program_counter(&self) -> Option<u64> {
        self.get(self.roles.program_counter)
    }

    pub(crate) fn stack_pointer(&self) -> Option<u64> {
        self.get(self.roles.stack_pointer)
    }

    pub(crate) fn frame_pointer(&self) -> Option<u64> {
        self.get(self.roles.frame_pointer)
    }

    /// The thread's descriptor lies on one side of it, and its thread-locals on the other.
    pub(crate) fn thread_pointer(&self) -> Option<u64> {
        self.get(self.roles.thread_pointer)
    }

    /// Every word that might be a pointer: the general registers, and both halves of the vector registers.
    pub(crate) fn words(&self) -> impl Iterator<Item = u64> + '_ {
        let vectors = self.roles.vectors.clone().filter_map(|number| self.wide(number));
        let general = (0..self.roles.program_counter).filter_map(|number| self.get(number));
        general.chain(vectors.flat_map(|vector| [vector as u64, (vector >> 64) as u64]))
    }
}
