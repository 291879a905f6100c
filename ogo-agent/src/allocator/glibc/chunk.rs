//! A chunk: two words of header, and then the block.
//!
//! The first word is the size of the chunk before if that is free, and is otherwise the last word of its block. The
//! second is this chunk's size, with three flags in its low bits.

use crate::target::Memory;

pub(super) const HEADER: u64 = 16;
pub(super) const ALIGN: u64 = 16;
pub(super) const SMALLEST: u64 = 32;
/// The part of a chunk that is not usable.
pub(super) const OVERHEAD: u64 = 8;

pub(super) const PREVIOUS_IN_USE: u64 = 1;
pub(super) const MAPPED: u64 = 2;
pub(super) const IN_THREAD_ARENA: u64 = 4;

#[derive(Debug, Clone, Copy)]
pub(super) struct Header {
    pub(super) previous_size: u64,
    pub(super) size_and_flags: u64,
}

impl Header {
    pub(super) fn read(memory: &Memory, chunk: u64) -> Option<Self> {
        Self::parse(memory.bytes(chunk, HEADER)?)
    }

    #[inline(always)]
    pub(super) fn parse(bytes: &[u8]) -> Option<Self> {
        let both = u128::from_le_bytes(*bytes.first_chunk()?);
        Some(Self { previous_size: both as u64, size_and_flags: (both >> 64) as u64 })
    }

    #[inline(always)]
    pub(super) fn size(self) -> u64 {
        self.size_and_flags & !(PREVIOUS_IN_USE | MAPPED | IN_THREAD_ARENA)
    }

    /// The three flags, and the bit above them, which a sound size never has.
    #[inline(always)]
    pub(super) fn flags(self) -> u64 {
        self.size_and_flags % ALIGN
    }
}

/// The size of the chunk that `malloc` looks for to serve a request.
pub(super) fn size_for(requested: u64) -> u64 {
    (requested + OVERHEAD).next_multiple_of(ALIGN).max(SMALLEST)
}
