//! The live blocks of one stretch of memory, recorded in address order.

use std::ops::Range;

/// Blocks start at multiples of this.
pub(super) const GRANULE: u64 = 16;
/// The addresses that one word of a bitmap stands for.
pub(super) const CELL: u64 = GRANULE * u32::BITS as u64;
/// A size that is a multiple of this, up to [`LARGEST_SMALL`], is kept in one byte.
pub(super) const SIZE_UNIT: u64 = 8;
pub(super) const LARGEST_SMALL: u64 = SIZE_UNIT * u8::MAX as u64;

/// Memory that an allocator manages, all of it accounted for as live or free.
pub(super) struct Run {
    pub(super) range: Range<u64>,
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
    pub(super) fn new(start: u64) -> Self {
        Self {
            range: start..start,
            starts: Vec::new(),
            sizes: Vec::new(),
            large: Vec::new(),
            live_bytes: 0,
            free_bytes: 0,
        }
    }

    /// A run with no live block.
    pub(super) fn free(range: Range<u64>) -> Self {
        Self { free_bytes: range.end.saturating_sub(range.start), range, ..Self::new(0) }
    }

    /// Records a live block, which lies past those before it.
    #[inline]
    pub(super) fn push(&mut self, start: u64, size: u64) {
        let cell = (start / CELL - self.range.start / CELL) as usize;
        while self.starts.len() <= cell {
            self.starts.push(0);
        }
        self.starts[cell] |= 1 << (start % CELL / GRANULE);
        if size <= LARGEST_SMALL && size.is_multiple_of(SIZE_UNIT) {
            self.sizes.push((size / SIZE_UNIT) as u8);
        } else {
            self.sizes.push(0);
            self.large.push(start..start + size);
        }
        self.live_bytes += size;
    }
}
