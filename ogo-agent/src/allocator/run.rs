//! The live blocks of one stretch of memory, recorded in address order.

use std::ops::Range;

/// A size that is a multiple of this, up to [`LARGEST_SMALL`], is kept in one byte.
pub(super) const SIZE_UNIT: u64 = 8;
pub(super) const LARGEST_SMALL: u64 = SIZE_UNIT * u8::MAX as u64;

/// The power of two at whose multiples blocks start. A bitmap has a bit for each, and a *cell* is one word of it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Granule {
    shift: u32,
}

impl Granule {
    /// The alignment that C asks of `malloc`.
    pub(super) const MALLOC: Self = Self { shift: 4 };

    /// The coarsest granule, up to `self`, that `offset` is a multiple of.
    pub(super) fn dividing(self, offset: u64) -> Self {
        Self { shift: self.shift.min(offset.trailing_zeros()) }
    }

    #[inline(always)]
    pub(super) fn divides(self, address: u64) -> bool {
        address & ((1 << self.shift) - 1) == 0
    }

    #[inline(always)]
    pub(super) fn cell(self, address: u64) -> u64 {
        (address >> self.shift) / u64::from(u32::BITS)
    }

    #[inline(always)]
    pub(super) fn bit(self, address: u64) -> u32 {
        (address >> self.shift) as u32 % u32::BITS
    }

    #[inline(always)]
    pub(super) fn address(self, cell: u64, bit: u32) -> u64 {
        (cell * u64::from(u32::BITS) + u64::from(bit)) << self.shift
    }
}

/// The positions of the ones in `bits`, from the lowest.
pub(super) fn ones(bits: u32) -> impl Iterator<Item = u32> {
    let rest = std::iter::successors(Some(bits), |bits| Some(bits & bits.wrapping_sub(1)));
    rest.take_while(|&bits| bits != 0).map(u32::trailing_zeros)
}

/// Memory that an allocator manages, all of it accounted for as live or free.
pub(super) struct Run {
    pub(super) range: Range<u64>,
    pub(super) granule: Granule,
    /// A bit for each granule at which a block starts, from the cell of `range.start` to that of the last block.
    pub(super) starts: Vec<u32>,
    /// For each block, its size in units, or 0 if it is in `large`.
    pub(super) sizes: Vec<u8>,
    pub(super) large: Vec<Range<u64>>,
    pub(super) live_bytes: u64,
    pub(super) free_bytes: u64,
}

impl Run {
    /// An empty run at `start`.
    pub(super) fn new(start: u64, granule: Granule) -> Self {
        let (starts, sizes, large) = Default::default();
        Self { range: start..start, granule, starts, sizes, large, live_bytes: 0, free_bytes: 0 }
    }

    /// A run with no live block.
    pub(super) fn free(range: Range<u64>) -> Self {
        Self { free_bytes: range.end.saturating_sub(range.start), range, ..Self::new(0, Granule::MALLOC) }
    }

    /// Records a live block, which lies past those before it.
    #[inline]
    pub(super) fn push(&mut self, start: u64, size: u64) {
        let cell = (self.granule.cell(start) - self.granule.cell(self.range.start)) as usize;
        while self.starts.len() <= cell {
            self.starts.push(0);
        }
        self.starts[cell] |= 1 << self.granule.bit(start);
        if size <= LARGEST_SMALL && size.is_multiple_of(SIZE_UNIT) {
            self.sizes.push((size / SIZE_UNIT) as u8);
        } else {
            self.sizes.push(0);
            self.large.push(start..start + size);
        }
        self.live_bytes += size;
    }

    /// The addresses of each block.
    pub(super) fn blocks(&self) -> impl Iterator<Item = Range<u64>> {
        let cells = (self.granule.cell(self.range.start)..).zip(&self.starts);
        let starts = cells.flat_map(move |(cell, &bits)| ones(bits).map(move |bit| self.granule.address(cell, bit)));
        let mut large = self.large.iter();
        starts.zip(&self.sizes).filter_map(move |(start, &units)| match units {
            0 => large.next().cloned(),
            _ => Some(start..start + u64::from(units) * SIZE_UNIT),
        })
    }

    /// The same blocks, recorded with a granule that is no coarser.
    pub(super) fn refined(self, granule: Granule) -> Self {
        if granule == self.granule {
            return self;
        }
        let mut run = Self { range: self.range.clone(), free_bytes: self.free_bytes, ..Self::new(0, granule) };
        self.blocks().for_each(|block| run.push(block.start, block.end - block.start));
        run
    }
}
