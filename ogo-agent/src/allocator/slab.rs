//! Stretches of equal blocks, as jemalloc and mimalloc hand them out. A large block is a slab of one.

use std::ops::Range;

use rayon::prelude::*;

use super::run::{Granule, Run};
use crate::target::Memory;

/// More than any allocator puts in a slab of several blocks. Damaged metadata must not size an allocation.
const LARGEST_SHARED: u64 = 64 << 20;
const MOST_BLOCKS: u64 = u16::MAX as u64;
/// The size of the smallest class, at whose multiples its blocks start.
const WORD: u64 = 8;
/// All other classes are multiples of this.
pub(super) const STEP: u64 = 16;

pub(super) struct Slab {
    pub(super) range: Range<u64>,
    first: u64,
    block_size: u64,
    is_live: Vec<bool>,
}

impl Slab {
    /// `count` live blocks from `first` on, if they lie in `range` and that is mapped.
    pub(super) fn new(memory: &Memory, range: Range<u64>, first: u64, block_size: u64, count: u64) -> Option<Self> {
        let end = first.checked_add(block_size.checked_mul(count)?)?;
        let is_sound = range.start <= first
            && end <= range.end
            && (first | block_size).is_multiple_of(WORD)
            && block_size > 0
            && count <= MOST_BLOCKS
            && end - block_size.min(end - first) - range.start <= LARGEST_SHARED
            && memory.region(range.start).is_some();
        is_sound.then(|| Self { range, first, block_size, is_live: vec![true; count as usize] })
    }

    /// The position of the block that starts at `address`, whether or not it has been handed out yet.
    pub(super) fn position(&self, address: u64) -> Option<usize> {
        let offset = address.checked_sub(self.first).filter(|_| address < self.range.end)?;
        offset.is_multiple_of(self.block_size).then_some((offset / self.block_size) as usize)
    }

    /// Marks a block as free, and says whether it was live.
    pub(super) fn free(&mut self, position: usize) -> bool {
        self.is_live.get_mut(position).is_some_and(std::mem::take)
    }

    pub(super) fn live_count(&self) -> u64 {
        self.is_live.iter().filter(|&&is_live| is_live).count() as u64
    }

    fn into_run(self) -> Run {
        let mut run = Run { range: self.range.clone(), ..Run::new(0, Granule::MALLOC.dividing(WORD)) };
        let starts = (0..).map(|position| self.first + position * self.block_size);
        starts.zip(&self.is_live).filter(|(_, is_live)| **is_live).for_each(|(at, _)| run.push(at, self.block_size));
        run.free_bytes = self.range.end - self.range.start - run.live_bytes;
        run
    }
}

/// Slabs in address order.
pub(super) struct Slabs(Vec<Slab>);

impl Slabs {
    pub(super) fn new(mut slabs: Vec<Slab>) -> Self {
        slabs.par_sort_unstable_by_key(|slab| slab.range.start);
        Self(slabs)
    }

    fn around(&mut self, address: u64) -> Option<&mut Slab> {
        let position = self.0.partition_point(|slab| slab.range.end <= address);
        self.0.get_mut(position).filter(|slab| slab.range.start <= address)
    }

    /// The block that `address` lies in, live or free.
    pub(super) fn block_around(&mut self, address: u64) -> Option<Range<u64>> {
        let slab = self.around(address)?;
        let start = address - address.checked_sub(slab.first)? % slab.block_size;
        Some(start..start + slab.block_size)
    }

    /// Marks the block that starts at `address` as free, and says whether it was live.
    pub(super) fn free(&mut self, address: u64) -> bool {
        self.around(address).is_some_and(|slab| slab.position(address).is_some_and(|position| slab.free(position)))
    }

    pub(super) fn ranges(&self) -> impl Iterator<Item = Range<u64>> {
        self.0.iter().map(|slab| slab.range.clone())
    }

    pub(super) fn into_runs(self) -> Vec<Run> {
        self.0.into_par_iter().map(Slab::into_run).collect()
    }
}

/// The least size class that holds `size`, where four classes divide each doubling.
pub(super) fn size_class(size: u64) -> u64 {
    const CLASSES_PER_DOUBLING: u64 = 4;
    match size {
        0..=WORD => WORD,
        _ => size.next_multiple_of(STEP.max((1 << (size - 1).ilog2()) / CLASSES_PER_DOUBLING)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn classes_grow_by_a_quarter_of_each_power_of_two() {
        assert_eq!([1, 9, 17, 65, 128, 129, 4097].map(size_class), [8, 16, 32, 80, 128, 160, 5120]);
    }

    #[test]
    fn a_freed_block_leaves_a_hole_in_its_run() {
        let memory = Memory::from_pieces([(0x1000, vec![0; 0x100])]);
        let mut slabs = Slabs::new(vec![Slab::new(&memory, 0x1000..0x1100, 0x1008, 24, 3).unwrap()]);
        assert_eq!([0x1020, 0x1020, 0x1010, 0x1050].map(|address| slabs.free(address)), [true, false, false, false]);
        let run = slabs.into_runs().remove(0);
        assert_eq!(run.blocks().collect::<Vec<_>>(), [0x1008..0x1020, 0x1038..0x1050]);
        assert!(Slab::new(&memory, 0x1000..1 << 46, 0x1000, 1 << 30, 1000).is_none());
    }
}
