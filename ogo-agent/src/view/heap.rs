//! Memory, shapes and live blocks, read-only.

use std::ops::Range;

use crate::allocator::{Block, BlockId, Blocks};
use crate::shape::{Buffer, Fault, Inner, Place, Read, ShapeId, Shapes};
use crate::target::Memory;

#[derive(Clone, Copy)]
pub(crate) struct HeapView<'a> {
    pub memory: &'a Memory,
    pub shapes: &'a Shapes,
    /// Absent when the allocator is not understood or was not read.
    pub blocks: Option<&'a Blocks>,
}

impl<'a> HeapView<'a> {
    /// The value inside the wrappers of the one at `place`.
    #[inline]
    pub fn look_through(&self, shape: ShapeId, place: Place) -> Read<Inner<'a>> {
        self.shapes.look_through(self.memory, shape, place)
    }

    /// The live block that such a request could have given. Without an allocator to ask, any mapped bytes will do.
    #[inline(always)]
    pub fn live_block(&self, request: Buffer) -> Read<Option<BlockId>> {
        let Some(blocks) = self.blocks else { return self.check_mapped(request).map(|()| None) };
        let id = blocks.starting_at(request.address).ok_or(Fault::Dangling)?;
        let fits = blocks.may_hold(blocks.block(id, request.address).size, request.size, request.align);
        if fits { Ok(Some(id)) } else { Err(Fault::Misfit) }
    }

    fn check_mapped(&self, request: Buffer) -> Read<()> {
        let last = request.address.checked_add(request.size.max(1) - 1).ok_or(Fault::Dangling)?;
        let region = self.memory.region(request.address).filter(|region| region.writable).ok_or(Fault::Dangling)?;
        let has_end = last < region.end || self.memory.region(last).is_some_and(|region| region.writable);
        (has_end && request.address & (request.align - 1) == 0).then_some(()).ok_or(Fault::Dangling)
    }

    pub fn block_around(&self, address: u64) -> Option<Block> {
        self.blocks?.containing(address)
    }

    /// Whether an address is the allocator's, and in no live block.
    pub fn is_freed(&self, address: u64) -> bool {
        self.blocks.is_some_and(|blocks| blocks.manages(address) && blocks.containing(address).is_none())
    }

    /// The aligned words of `range` that may be other than zero.
    pub fn words(&self, range: Range<u64>) -> impl Iterator<Item = u64> + use<'a> {
        self.memory.words(range).map(|(_, word)| word)
    }
}
