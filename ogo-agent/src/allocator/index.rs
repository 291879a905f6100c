//! Finds a live block by its address or its id.

use std::ops::Range;

use super::run::{Granule, LARGEST_SMALL, Run, SIZE_UNIT, ones};
use crate::target::ranges::Shortcuts;

/// A run starts an area of its own once a long block before it would need more empty cells than this.
const MOST_EMPTY_CELLS: usize = 64;

/// Blocks are numbered from 0 in address order.
pub(crate) type BlockId = u32;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Block {
    pub(crate) id: BlockId,
    pub(crate) start: u64,
    /// The usable bytes, which may be more than were asked for.
    pub(crate) size: u64,
}

impl Block {
    pub(crate) fn range(self) -> Range<u64> {
        self.start..self.start + self.size
    }
}

/// The blocks that start within 32 granules.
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

pub(crate) struct Index {
    granule: Granule,
    areas: Vec<Area>,
    shortcuts: Shortcuts,
    cells: Vec<Cell>,
    sizes: Vec<u8>,
    large: Vec<Range<u64>>,
}

impl Index {
    /// The runs must be in address order, must not overlap, and must hold fewer blocks than there are ids.
    pub(super) fn new(runs: Vec<Run>) -> Self {
        let mut index = Self {
            granule: runs.iter().map(|run| run.granule).min().unwrap_or(Granule::MALLOC),
            areas: Vec::new(),
            shortcuts: Shortcuts::new(std::iter::empty()),
            cells: Vec::with_capacity(runs.iter().map(|run| run.starts.len() + 1).sum()),
            sizes: Vec::with_capacity(runs.iter().map(|run| run.sizes.len()).sum()),
            large: Vec::new(),
        };
        runs.into_iter().for_each(|run| index.append(run.refined(index.granule)));
        index.shortcuts = Shortcuts::new(index.managed());
        index
    }

    fn append(&mut self, run: Run) {
        let mut first = self.sizes.len() as BlockId;
        let mut starts = run.starts.as_slice();
        let last = self.areas.last().filter(|last| last.range.end == run.range.start);
        let cell = last.map(|last| self.cell_of(last, run.range.start));
        match cell.filter(|&cell| cell <= self.cells.len() + MOST_EMPTY_CELLS) {
            Some(cell) => {
                self.cells.resize(cell + 1, Cell { starts: 0, first });
                if let Some(shared) = starts.split_off_first() {
                    self.cells[cell].starts |= shared;
                    first += shared.count_ones();
                }
            }
            None => self.areas.push(Area { range: run.range.clone(), cells: self.cells.len()..self.cells.len() }),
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
    }

    /// The same memory, with the given number of bytes cut from the front of each block.
    pub(super) fn without_headers(&self, header: impl Fn(Block) -> u64) -> Self {
        let granule = self.iter().fold(self.granule, |granule, block| granule.dividing(header(block)));
        let mut blocks = self.iter().peekable();
        let shortened = |range: Range<u64>| {
            let mut run = Run { range, ..Run::new(0, granule) };
            while let Some(block) = blocks.next_if(|block| block.start < run.range.end) {
                run.push(block.start + header(block), block.size - header(block));
            }
            run
        };
        Self::new(self.managed().map(shortened).collect())
    }

    pub(super) fn len(&self) -> usize {
        self.sizes.len()
    }

    /// The position of the cell of `address`, which may lie past the area's last.
    #[inline(always)]
    fn cell_of(&self, area: &Area, address: u64) -> usize {
        area.cells.start + (self.granule.cell(address) - self.granule.cell(area.range.start)) as usize
    }

    fn address_of(&self, area: &Area, cell: usize, bit: u32) -> u64 {
        self.granule.address(self.granule.cell(area.range.start) + (cell - area.cells.start) as u64, bit)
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
        let index = self.cell_of(area, address);
        let cell = self.cells.get(index).filter(|_| index < area.cells.end && self.granule.divides(address))?;
        let bit = 1 << self.granule.bit(address);
        (cell.starts & bit != 0).then(|| cell.first + (cell.starts & (bit - 1)).count_ones())
    }

    /// The live block that `address` lies in.
    pub(crate) fn containing(&self, address: u64) -> Option<Block> {
        let area = self.area(address)?;
        let own = self.cell_of(area, address);
        let farthest = self.cell_of(area, address.saturating_sub(LARGEST_SMALL).max(area.range.start));
        let nearby = (farthest..area.cells.end.min(own + 1)).rev().find_map(|index| {
            let Cell { starts, first } = self.cells[index];
            let up_to_address = if index == own { u32::MAX >> (31 - self.granule.bit(address)) } else { u32::MAX };
            let starts = starts & up_to_address;
            let start = self.address_of(area, index, starts.checked_ilog2()?);
            Some(self.block(first + starts.count_ones() - 1, start))
        });
        let block = nearby.or_else(|| {
            let start = self.large_around(address)?.start;
            Some(self.block(self.starting_at(start)?, start))
        })?;
        (address - block.start < block.size).then_some(block)
    }

    #[inline(never)]
    fn large_around(&self, address: u64) -> Option<&Range<u64>> {
        self.large.get(self.large.partition_point(|large| large.end <= address)).filter(|large| large.start <= address)
    }

    /// The block with this id, given that it starts at `start`. Quicker than [`Self::get`].
    #[inline(always)]
    pub(crate) fn block(&self, id: BlockId, start: u64) -> Block {
        let size = match self.sizes[id as usize] {
            0 => self.large_around(start).map_or(0, |large| large.end - start),
            units => u64::from(units) * SIZE_UNIT,
        };
        Block { id, start, size }
    }

    /// # Panics
    /// If there is no such block.
    pub(crate) fn get(&self, id: BlockId) -> Block {
        let index = self.cells.partition_point(|cell| cell.first <= id) - 1;
        let area = &self.areas[self.areas.partition_point(|area| area.cells.end <= index)];
        let Cell { starts, first } = self.cells[index];
        let from_this_one = (first..id).fold(starts, |starts, _| starts & (starts - 1));
        self.block(id, self.address_of(area, index, from_this_one.trailing_zeros()))
    }

    /// All blocks, in address order.
    pub(crate) fn iter(&self) -> impl Iterator<Item = Block> + '_ {
        let cells = self.areas.iter().flat_map(|area| area.cells.clone().map(move |index| (area, index)));
        cells.flat_map(move |(area, index)| {
            let Cell { starts, first } = self.cells[index];
            ones(starts).zip(first..).map(move |(bit, id)| self.block(id, self.address_of(area, index, bit)))
        })
    }

    /// The usable bytes of the live block that starts at `start`.
    #[inline]
    pub(crate) fn usable_size(&self, start: u64) -> Option<u64> {
        Some(self.block(self.starting_at(start)?, start).size)
    }

    /// Whether `address` is known to be either live or free. That is not so where the heap could not be read, nor for
    /// memory that has gone back to the system.
    #[inline]
    pub(crate) fn manages(&self, address: u64) -> bool {
        self.area(address).is_some()
    }

    /// All such addresses.
    pub(crate) fn managed(&self) -> impl Iterator<Item = Range<u64>> {
        self.areas.iter().map(|area| area.range.clone())
    }

    /// The addresses of each block that is not small.
    pub(crate) fn large(&self) -> impl Iterator<Item = Range<u64>> {
        self.large.iter().cloned()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Runs of either granule that touch or lie apart, with blocks of all sizes and holes between them.
    fn random_heap(random: &mut fastrand::Rng) -> (Index, Vec<Block>) {
        let (mut runs, mut expected, mut address) = (Vec::new(), Vec::new(), 0x10_0000_u64);
        let units = [16, [16, 8][random.usize(..2)]];
        for _ in 0..8 {
            let unit = units[random.usize(..2)];
            address = address.next_multiple_of(unit) + [0, 0, 16, 4096][random.usize(..4)];
            let mut run = Run::new(address, Granule::MALLOC.dividing(unit));
            for _ in 0..random.usize(1..20) {
                let span = unit * (3 + [random.u64(..4), random.u64(120..135), random.u64(..4000)][random.usize(..3)]);
                if random.u8(..4) != 0 {
                    expected.push(Block { id: expected.len() as BlockId, start: address, size: span - 8 });
                    run.push(address, span - 8);
                }
                address += span;
            }
            run.range.end = address;
            runs.push(run);
        }
        (Index::new(runs), expected)
    }

    fn assert_holds(index: &Index, expected: &[Block], random: &mut fastrand::Rng) {
        assert_eq!(index.iter().collect::<Vec<_>>(), expected);
        for block in expected {
            assert_eq!(index.get(block.id), *block);
            let end = block.start + block.size;
            for address in
                [block.start - 1, block.start, block.start + 16, random.u64(block.start..end), end - 1, end + 8]
            {
                let around = expected.iter().find(|block| (block.start..block.start + block.size).contains(&address));
                assert_eq!(index.containing(address).as_ref(), around);
                assert_eq!(index.starting_at(address), around.filter(|it| it.start == address).map(|it| it.id));
            }
        }
    }

    #[test]
    fn every_lookup_agrees_with_a_plain_list() {
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..40 {
            let (index, expected) = random_heap(&mut random);
            assert_holds(&index, &expected, &mut random);
            let header = |block: Block| [0, 8, 4, 15][block.id as usize % 4];
            let cut = |&it: &Block| Block { start: it.start + header(it), size: it.size - header(it), ..it };
            assert_holds(&index.without_headers(header), &expected.iter().map(cut).collect::<Vec<_>>(), &mut random);
        }
    }
}
