//! Reads that lie close together, without a search for each.

use super::{Memory, Span};
use crate::arch;

/// Gives what its [`Memory`] does, and remembers where the last read was.
pub(crate) struct Window<'a> {
    memory: &'a Memory,
    span: Span,
}

impl<'a> Window<'a> {
    pub(crate) fn new(memory: &'a Memory) -> Self {
        Self { memory, span: Span::of(0, &[]) }
    }

    #[inline(always)]
    pub(crate) fn bytes(&mut self, address: u64, len: u64) -> Option<&'a [u8]> {
        match self.span.locate(address, len) {
            // SAFETY: the bytes lie within a span of the memory, which has likely spans only if it has no pager.
            Some(host) => Some(unsafe { std::slice::from_raw_parts(host, len as usize) }),
            None => self.move_to(address, len),
        }
    }

    #[inline(never)]
    fn move_to(&mut self, address: u64, len: u64) -> Option<&'a [u8]> {
        self.span = self.memory.likely_span(address).copied().unwrap_or(self.span);
        self.memory.bytes(address, len)
    }

    #[inline(always)]
    pub(crate) fn word(&mut self, address: u64) -> Option<u64> {
        Some(u64::from_le_bytes(*self.bytes(address, 8)?.first_chunk()?))
    }

    /// Says that `address` is about to be read.
    #[inline(always)]
    pub(crate) fn prefetch(&self, address: u64) {
        match self.span.locate(address, 0) {
            Some(host) => arch::prefetch(host),
            None => self.memory.prefetch(address),
        }
    }
}
