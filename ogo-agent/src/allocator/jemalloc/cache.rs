//! A thread's cache: for each size class a *bin*, which is a stack of the addresses of free blocks.
//!
//! The bins lie side by side among the thread-locals, and their stacks lie side by side in one block.

use std::ops::Range;

use super::extent::Version;
use crate::allocator::slab::Slabs;
use crate::target::Memory;

const BIN_SIZE: u64 = 24;
/// This many bins in a row, each with its stack just past that of the one before, are taken for a cache.
const CONVINCING: usize = 8;
/// A stack has room for fewer than 2^13 addresses.
const LARGEST_STACK: u64 = 1 << 16;

#[derive(Clone)]
struct Bin {
    /// The used part of its stack, which grows down.
    cached: Range<u64>,
}

impl Bin {
    fn read(memory: &Memory, address: u64, version: Version) -> Option<Self> {
        let (first, third) = (memory.word(address)?, memory.word(address + 16)?);
        let cached = match version {
            // The low-water mark and the count; a statistic; the end of the stack.
            Version::V5_2 => {
                let (low_water, count) = (first as i32, (first >> 32) as i32);
                (-1..=count).contains(&low_water).then_some(())?;
                third.checked_sub(8 * u64::try_from(count).ok()?)?..third
            }
            // The top of the stack; a statistic; the low bits of its low-water mark, its limit and its end.
            Version::V5_3 => {
                let [low_water, limit, end] = [0, 16, 32].map(|shift| (third >> shift) as u16);
                let depth = |low_bits: u16| end.wrapping_sub(low_bits);
                (depth(first as u16).max(depth(low_water)) <= depth(limit)).then_some(())?;
                first..first.checked_add(depth(first as u16).into())?
            }
        };
        let is_sound = (cached.start | cached.end).is_multiple_of(8) && cached.end - cached.start < LARGEST_STACK;
        (is_sound && memory.region(cached.end.wrapping_sub(1)).is_some()).then_some(Self { cached })
    }

    fn follows(&self, other: &Self) -> bool {
        self.cached.start >= other.cached.end && (1..LARGEST_STACK).contains(&(self.cached.end - other.cached.end))
    }
}

/// Marks the blocks in a thread's cache as free. So is the block with its stacks, which is jemalloc's own and is full of
/// the addresses of blocks that have been handed out since.
pub(super) fn free_cached(memory: &Memory, thread_locals: Range<u64>, version: Version, slabs: &mut Slabs) {
    let row_at = |start: u64| {
        let mut bins = (start..thread_locals.end).step_by(BIN_SIZE as usize).map(|at| Bin::read(memory, at, version));
        let first = bins.next().flatten();
        std::iter::successors(first, |last| bins.next()?.filter(|next| next.follows(last))).collect::<Vec<_>>()
    };
    let addresses = || (thread_locals.start.next_multiple_of(8)..thread_locals.end).step_by(8);
    let Some(row) = addresses().map(row_at).find(|row| row.len() >= CONVINCING) else { return };
    let used = row[0].cached.start..row[row.len() - 1].cached.end;
    let own_block = slabs.block_around(row[0].cached.end - 1);
    // In 5.2 the bins of the large classes lie apart from the others.
    let stacks = own_block.clone().unwrap_or(used);
    let bins = addresses().filter_map(|address| Bin::read(memory, address, version));
    for Bin { cached } in bins.filter(|bin| stacks.start <= bin.cached.start && bin.cached.end <= stacks.end) {
        memory.words(cached).for_each(|(_, block)| _ = slabs.free(block));
    }
    own_block.into_iter().for_each(|block| _ = slabs.free(block.start));
}
