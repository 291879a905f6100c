//! The index of live blocks.

use std::ops::Range;

use super::run::{CELL, GRANULE, LARGEST_SMALL, Run, SIZE_UNIT};
use super::{Allocator, Survey};
use crate::target::ranges::Shortcuts;
use crate::target::{Gap, Memory, arch};

/// Blocks are numbered from 0 in address order.
pub(crate) type BlockId = u32;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Block {
    pub(crate) id: BlockId,
    pub(crate) start: u64,
    /// The usable bytes, which may be more than were asked for.
    pub(crate) size: u64,
}

/// The blocks that start within [`CELL`] bytes.
#[derive(Clone, Copy)]
#[repr(align(8))]
struct Cell {
    starts: u32,
    /// The id of the first of them, or of the next block if there are none.
    first: BlockId,
}

/// Adjacent runs. Its cells go from its start to its last block.
struct Area {
    range: Range<u64>,
    cells: Range<usize>,
}

impl Area {
    /// The index of the cell of `address`, which may lie past the area's last.
    #[inline(always)]
    fn cell_of(&self, address: u64) -> usize {
        self.cells.start + (address / CELL - self.range.start / CELL) as usize
    }

    fn address_of(&self, cell: usize, bit: u32) -> u64 {
        (self.range.start / CELL + (cell - self.cells.start) as u64) * CELL + u64::from(bit) * GRANULE
    }
}

/// The live blocks of a heap.
pub(crate) struct Blocks {
    allocator: &'static dyn Allocator,
    areas: Vec<Area>,
    shortcuts: Shortcuts,
    cells: Vec<Cell>,
    sizes: Vec<u8>,
    large: Vec<Range<u64>>,
    live_bytes: u64,
    free_bytes: u64,
    resident_bytes: u64,
    /// The survey, without its runs.
    survey: Survey,
}

impl Blocks {
    pub(super) fn new(allocator: &'static dyn Allocator, mut survey: Survey, memory: &Memory) -> Result<Self, String> {
        let mut runs = std::mem::take(&mut survey.runs);
        runs.retain(|run| !run.range.is_empty());
        runs.sort_by_key(|run| run.range.start);
        let count: usize = runs.iter().map(|run| run.sizes.len()).sum();
        if count >= BlockId::MAX as usize {
            return Err(format!("the heap has {count} blocks, and the limit is {}", BlockId::MAX - 1));
        }
        let mut blocks = Self {
            allocator,
            areas: Vec::new(),
            shortcuts: Shortcuts::new(std::iter::empty()),
            cells: Vec::with_capacity(runs.iter().map(|run| run.starts.len() + 1).sum()),
            sizes: Vec::with_capacity(count),
            large: Vec::new(),
            live_bytes: 0,
            free_bytes: 0,
            resident_bytes: 0,
            survey,
        };
        runs.into_iter().for_each(|run| blocks.append(run));
        let ranges = || blocks.areas.iter().map(|area| area.range.clone());
        blocks.shortcuts = Shortcuts::new(ranges());
        blocks.resident_bytes =
            ranges().flat_map(|range| memory.populated(range)).map(|part| part.end - part.start).sum();
        Ok(blocks)
    }

    fn append(&mut self, run: Run) {
        let mut first = self.sizes.len() as BlockId;
        let mut starts = run.starts.as_slice();
        match self.areas.last() {
            Some(last) if run.range.start < last.range.end => {
                let place = format!("{:#x}", run.range.start);
                return self.survey.gaps.push(Gap::partial("the allocator's books list some memory twice", place));
            }
            // A run goes on with the area before it, unless a long block between them would need many empty cells.
            Some(last) if run.range.start == last.range.end && last.cell_of(run.range.start) <= last.cells.end + 64 => {
                let cell = last.cell_of(run.range.start);
                self.cells.resize(cell + 1, Cell { starts: 0, first });
                if let Some(shared) = starts.split_off_first() {
                    self.cells[cell].starts |= shared;
                    first += shared.count_ones();
                }
            }
            _ => self.areas.push(Area { range: run.range.clone(), cells: self.cells.len()..self.cells.len() }),
        }
        self.cells.extend(starts.iter().map(|&starts| {
            let cell = Cell { starts, first };
            first += starts.count_ones();
            cell
        }));
        if let Some(area) = self.areas.last_mut() {
            (area.range.end, area.cells.end) = (run.range.end, self.cells.len());
        }
        self.sizes.extend(run.sizes);
        self.large.extend(run.large);
        self.live_bytes += run.live_bytes;
        self.free_bytes += run.free_bytes;
    }

    pub(crate) fn len(&self) -> usize {
        self.sizes.len()
    }

    #[inline(always)]
    fn area(&self, address: u64) -> Option<&Area> {
        let guess = self.areas.get(self.shortcuts.guess(address))?;
        if guess.range.contains(&address) { Some(guess) } else { self.search_area(address) }
    }

    #[inline(never)]
    fn search_area(&self, address: u64) -> Option<&Area> {
        let area = self.areas.get(self.areas.partition_point(|area| area.range.end <= address))?;
        area.range.contains(&address).then_some(area)
    }

    /// The live block that starts at `address`.
    #[inline(always)]
    pub(crate) fn starting_at(&self, address: u64) -> Option<BlockId> {
        let area = self.area(address)?;
        let index = area.cell_of(address);
        let cell = self.cells.get(index).filter(|_| index < area.cells.end && address.is_multiple_of(GRANULE))?;
        let bit = 1 << (address % CELL / GRANULE);
        (cell.starts & bit != 0).then(|| cell.first + (cell.starts & (bit - 1)).count_ones())
    }

    /// The live block that `address` lies in.
    pub(crate) fn containing(&self, address: u64) -> Option<Block> {
        let area = self.area(address)?;
        let own = area.cell_of(address);
        let farthest = area.cell_of(address.saturating_sub(LARGEST_SMALL).max(area.range.start));
        let nearby = (farthest..area.cells.end.min(own + 1)).rev().find_map(|index| {
            let Cell { starts, first } = self.cells[index];
            let up_to_address = if index == own { u32::MAX >> (31 - address % CELL / GRANULE) } else { u32::MAX };
            let starts = starts & up_to_address;
            let start = area.address_of(index, starts.checked_ilog2()?);
            Some(self.block(first + starts.count_ones() - 1, start))
        });
        let block = nearby.or_else(|| {
            let start = self.large_around(address)?.start;
            Some(self.block(self.starting_at(start)?, start))
        })?;
        (address - block.start < block.size).then_some(block)
    }

    fn large_around(&self, address: u64) -> Option<&Range<u64>> {
        self.large.get(self.large.partition_point(|large| large.end <= address)).filter(|large| large.start <= address)
    }

    /// The block with this id, given that it starts at `start`. Quicker than [`Self::get`].
    #[inline]
    pub(crate) fn block(&self, id: BlockId, start: u64) -> Block {
        let size = match self.sizes[id as usize] {
            0 => self.large_around(start).map_or(0, |large| large.end - start),
            units => u64::from(units) * SIZE_UNIT,
        };
        Block { id, start, size }
    }

    /// Says that a block's size is about to be read.
    #[inline]
    pub(crate) fn prefetch(&self, id: BlockId) {
        arch::prefetch(self.sizes.as_ptr().wrapping_add(id as usize));
    }

    /// # Panics
    /// If there is no such block.
    pub(crate) fn get(&self, id: BlockId) -> Block {
        let index = self.cells.partition_point(|cell| cell.first <= id) - 1;
        let area = &self.areas[self.areas.partition_point(|area| area.cells.end <= index)];
        let Cell { starts, first } = self.cells[index];
        let from_this_one = (first..id).fold(starts, |starts, _| starts & (starts - 1));
        self.block(id, area.address_of(index, from_this_one.trailing_zeros()))
    }

    /// All blocks, in address order.
    pub(crate) fn iter(&self) -> impl Iterator<Item = Block> + '_ {
        let cells = self.areas.iter().flat_map(|area| area.cells.clone().map(move |index| (area, index)));
        cells.flat_map(move |(area, index)| {
            let Cell { mut starts, first } = self.cells[index];
            (first..first + starts.count_ones()).map(move |id| {
                let bit = starts.trailing_zeros();
                starts &= starts - 1;
                self.block(id, area.address_of(index, bit))
            })
        })
    }

    /// The usable bytes of the live block that starts at `start`.
    #[inline]
    pub(crate) fn usable_size(&self, start: u64) -> Option<u64> {
        Some(self.block(self.starting_at(start)?, start).size)
    }

    /// Whether a request, or a resize to it, could have left a block with this many usable bytes.
    #[inline]
    pub(crate) fn fits(&self, usable: u64, requested: u64, align: u64) -> bool {
        self.allocator.fits(usable, requested, align)
    }

    /// Whether `address` is known to be either live or free. That is not so where the heap could not be read, nor for
    /// memory that has gone back to the system.
    #[inline]
    pub(crate) fn manages(&self, address: u64) -> bool {
        self.area(address).is_some()
    }

    /// The usable bytes of all live blocks.
    pub(crate) fn live_bytes(&self) -> u64 {
        self.live_bytes
    }

    /// The bytes that the allocator holds for later requests, resident or not.
    pub(crate) fn free_bytes(&self) -> u64 {
        self.free_bytes
    }

    /// The allocator's memory that has been touched, live or free.
    pub(crate) fn resident_bytes(&self) -> u64 {
        self.resident_bytes
    }

    /// Memory outside the executable through which the C runtime holds blocks. Unless it is scanned as untyped roots,
    /// they look leaked.
    pub(crate) fn runtime_roots(&self) -> &[Range<u64>] {
        &self.survey.runtime_roots
    }

    /// The blocks that the C runtime and std use for themselves, each with the name of its type.
    pub(crate) fn runtime_blocks(&self) -> impl Iterator<Item = (BlockId, &'static str)> {
        self.survey.runtime_blocks.iter().filter_map(|&(start, name)| Some((self.starting_at(start)?, name)))
    }

    /// The allocator's own state, which is part of a static executable's data. No scan should follow its pointers: they
    /// lead to free chunks, whose headers overlap the last word of the block before.
    pub(crate) fn bookkeeping(&self) -> Range<u64> {
        self.survey.bookkeeping.clone()
    }

    /// What could not be read.
    pub(crate) fn gaps(&self) -> &[Gap] {
        &self.survey.gaps
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Runs that touch or lie apart, with blocks of all sizes and holes between them.
    fn random_heap(random: &mut fastrand::Rng) -> (Blocks, Vec<Block>) {
        let (mut survey, mut expected, mut address) = (Survey::default(), Vec::new(), 0x10_0000);
        for _ in 0..8 {
            address += [0, 0, 16, 4096][random.usize(..4)];
            let mut run = Run::new(address);
            for _ in 0..random.usize(..20) {
                let span = 16 * (2 + [random.u64(..4), random.u64(120..135), random.u64(..4000)][random.usize(..3)]);
                if random.u8(..4) != 0 {
                    expected.push(Block { id: expected.len() as BlockId, start: address, size: span - 8 });
                    run.push(address, span - 8);
                }
                address += span;
            }
            run.range.end = address;
            survey.runs.push(run);
        }
        random.shuffle(&mut survey.runs);
        (Blocks::new(super::super::ALLOCATORS[0], survey, &Memory::from_pieces([])).unwrap(), expected)
    }

    #[test]
    fn every_lookup_agrees_with_a_plain_list() {
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..50 {
            let (blocks, expected) = random_heap(&mut random);
            assert_eq!(blocks.iter().collect::<Vec<_>>(), expected);
            for block in &expected {
                assert_eq!(blocks.get(block.id), *block);
                let end = block.start + block.size;
                for address in
                    [block.start - 1, block.start, block.start + 16, random.u64(block.start..end), end - 1, end + 8]
                {
                    let around =
                        expected.iter().find(|block| (block.start..block.start + block.size).contains(&address));
                    assert_eq!(blocks.containing(address).as_ref(), around);
                    assert_eq!(
                        blocks.starting_at(address),
                        around.filter(|block| block.start == address).map(|block| block.id)
                    );
                }
            }
        }
    }
}
