//! Looks up the blocks that pointers lead to, and tells from the misses whether the allocator is the right one.

use crate::allocator::BlockId;
use crate::shape::{Buffer, Read};
use crate::view::HeapView;

/// A stale pointer may land inside a block. One into writable memory that the allocator does not know is rarer.
const INSIDE_A_BLOCK: u64 = 1;
const OUTSIDE_THE_HEAP: u64 = 3;

/// In the right allocator's heap only stale variables miss, and they are never twice as many as the live pointers.
const STRAYS_FOR_EACH_HIT: u64 = 2;
/// A program with no live block may still have a stale variable or two.
const FORGIVEN_STRAYS: u64 = 2;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Lookups {
    hits: u64,
    strays: u64,
}

impl Lookups {
    #[inline(always)]
    pub fn find(&mut self, heap: HeapView<'_>, request: Buffer) -> Read<Option<BlockId>> {
        heap.live_block(request).inspect(|_| self.add_hit()).inspect_err(|_| self.add_stray(heap, request.address))
    }

    #[inline(always)]
    pub fn add_hit(&mut self) {
        self.hits += 1;
    }

    #[cold]
    fn add_stray(&mut self, heap: HeapView<'_>, address: u64) {
        let Some(blocks) = heap.blocks else { return };
        let is_writable = heap.memory.region(address).is_some_and(|region| region.writable);
        self.strays += match blocks.containing(address) {
            Some(block) if block.start != address => INSIDE_A_BLOCK,
            None if is_writable && !blocks.manages(address) => OUTSIDE_THE_HEAP,
            _ => 0,
        };
    }

    #[inline]
    pub fn add(&mut self, other: Self) {
        self.hits += other.hits;
        self.strays += other.strays;
    }

    pub fn suggest_another_allocator(self) -> bool {
        self.strays > STRAYS_FOR_EACH_HIT * self.hits + FORGIVEN_STRAYS
    }
}
