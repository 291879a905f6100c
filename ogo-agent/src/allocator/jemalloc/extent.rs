//! The records of extents, and the radix tree that leads to them.

use std::ops::Range;

use rayon::prelude::*;

use crate::allocator::slab::{Slab, size_class};
use crate::arch::{ADDRESS_LIMIT, PAGE};
use crate::target::{Memory, RegionKind};

/// A leaf of the tree has a word for each page of one gibibyte.
const LEAF_PAGES: u64 = 1 << 18;
/// That word holds the size class above the address of the record, and flags in the low bits of that address.
const CLASS_SHIFT: u32 = 48;
const RECORD_ALIGN: u64 = 64;
const IS_SLAB: u64 = 1;
/// The number of size classes, which also stands for none.
const CLASSES: u64 = 232;

/// Offsets in a record, which starts with a word of bit fields.
const ADDRESS: u64 = 8;
/// Its low bits hold a serial number.
const SIZE: u64 = 16;
const FREE_BITMAP: u64 = 64;

/// The widths of the bit fields that follow the state.
const CLASS_BITS: u32 = 8;
const FREE_COUNT_BITS: u32 = 10;
/// Enough slabs to tell the versions apart.
const SAMPLE: usize = 200;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Version {
    V5_2,
    V5_3,
}

impl Version {
    /// The one in which most slabs state the class that the tree gives them, and as many free blocks as their bitmap has.
    pub(super) fn of(memory: &Memory, extents: &[Extent]) -> Option<Self> {
        let slabs = |version| extents.iter().filter(move |it| it.is_slab && it.is_in_use(version)).take(SAMPLE);
        let agrees = |version: Self, extent: &Extent| {
            let fields = extent.fields >> version.state_bits().end;
            let free = extent.capacity()? - extent.slab(memory)?.live_count();
            Some(fields % (1 << (CLASS_BITS + FREE_COUNT_BITS)) == free << CLASS_BITS | extent.class)
        };
        let votes = |version| slabs(version).filter(|extent| agrees(version, extent) == Some(true)).count();
        [Self::V5_3, Self::V5_2].into_iter().find(|&version| 2 * votes(version) > slabs(version).count())
    }

    /// Where the state lies among a record's bit fields. It is 0 for an extent that is in use.
    fn state_bits(self) -> Range<u32> {
        match self {
            Self::V5_2 => 16..18,
            Self::V5_3 => 17..20,
        }
    }
}

pub(super) struct Extent {
    pub(super) range: Range<u64>,
    record: u64,
    fields: u64,
    /// A large block starts at a random cache line of its first page.
    first: u64,
    class: u64,
    is_slab: bool,
}

impl Extent {
    /// The extent that a word of a leaf names, if the page at that position in the leaf lies in it.
    fn read(memory: &Memory, position: u64, word: u64) -> Option<Self> {
        let record = word % (1 << CLASS_SHIFT) / RECORD_ALIGN * RECORD_ALIGN;
        let (first, size) = (memory.word(record + ADDRESS)?, memory.word(record + SIZE)? / PAGE * PAGE);
        let start = first / PAGE * PAGE;
        let end = start.checked_add(size).filter(|&end| end <= ADDRESS_LIMIT)?;
        let class = Some(word >> CLASS_SHIFT).filter(|&class| class <= CLASSES)?;
        let is_inside = position.wrapping_sub(start / PAGE) % LEAF_PAGES < size / PAGE;
        let fields = memory.word(record)?;
        is_inside.then_some(Self { range: start..end, record, fields, first, class, is_slab: word & IS_SLAB != 0 })
    }

    pub(super) fn is_in_use(&self, version: Version) -> bool {
        let state = version.state_bits();
        self.class < CLASSES && (self.fields % (1 << state.end)) >> state.start == 0
    }

    fn block_size(&self) -> Option<u64> {
        (0..self.class).try_fold(size_class(1), |size, _| (size < ADDRESS_LIMIT).then(|| size_class(size + 1)))
    }

    fn capacity(&self) -> Option<u64> {
        Some(if self.is_slab { (self.range.end - self.range.start) / self.block_size()? } else { 1 })
    }

    pub(super) fn slab(&self, memory: &Memory) -> Option<Slab> {
        let (count, class_size) = (self.capacity()?, self.block_size()?);
        // Since 5.3.1, a large block may be smaller than its class. Its extent has a page more, for the random start.
        let fills_class = self.is_slab || self.first + class_size <= self.range.end;
        let size = if fills_class { class_size } else { self.range.end - self.range.start - PAGE };
        let mut slab = Slab::new(memory, self.range.clone(), self.first, size, count)?;
        if self.is_slab {
            let bitmap = memory.bytes(self.record + FREE_BITMAP, count.div_ceil(8))?;
            for position in (0..count as usize).filter(|position| bitmap[position / 8] >> (position % 8) & 1 == 1) {
                slab.free(position);
            }
        }
        Some(slab)
    }
}

/// Every extent, in address order. The root of the tree is among `statics`, and its leaves are known by their words.
pub(super) fn all(memory: &Memory, statics: impl Iterator<Item = Range<u64>>) -> Vec<Extent> {
    let entries = |leaf: u64| {
        let words = memory.words(leaf..leaf + 8 * LEAF_PAGES).filter(|&(_, word)| word % (1 << CLASS_SHIFT) != 0);
        words.map(move |(address, word)| ((address - leaf) / 8, word))
    };
    let is_leaf = |&leaf: &u64| {
        leaf.is_multiple_of(RECORD_ALIGN)
            && memory.region(leaf).is_some_and(|region| region.kind != RegionKind::File)
            && entries(leaf).next().is_some_and(|(position, word)| Extent::read(memory, position, word).is_some())
    };
    let mut leaves: Vec<_> =
        statics.flat_map(|range| memory.words(range)).map(|(_, word)| word).filter(is_leaf).collect();
    leaves.sort_unstable();
    leaves.dedup();
    let starting_here = |(position, word)| {
        Extent::read(memory, position, word).filter(|extent| extent.range.start / PAGE % LEAF_PAGES == position)
    };
    let mut extents: Vec<_> =
        leaves.into_par_iter().flat_map_iter(|leaf| entries(leaf).filter_map(starting_here)).collect();
    extents.sort_unstable_by_key(|extent| extent.range.start);
    extents
}
