//! A page of equal blocks, as any version describes it.

use std::ops::Range;

use crate::allocator::slab::Slab;
use crate::target::Memory;

/// Pages are made of slices. Up to this size, every version gives a block of a size class.
pub(super) const SLICE: u64 = 64 << 10;
/// The first link of the list that other threads free to has flags in these bits.
pub(super) const LIST_FLAGS: u64 = 3;

/// What one version's metadata lists.
#[derive(Default)]
pub(super) struct Listing {
    pub(super) pages: Vec<Page>,
    /// The first links of further lists of free blocks, which may be of any page.
    pub(super) delayed: Vec<u64>,
    /// The addresses of the records that make no sense.
    pub(super) damaged: Vec<u64>,
}

pub(super) struct Page {
    pub(super) range: Range<u64>,
    pub(super) first: u64,
    pub(super) block_size: u64,
    /// How many blocks have been handed out or put in a list. The rest have never been used.
    pub(super) capacity: u64,
    /// The blocks that are in neither of the owner's lists.
    pub(super) used: u64,
    /// The first links of the lists of the thread that owns it.
    pub(super) own_lists: [u64; 2],
    /// That of the blocks that other threads have freed.
    pub(super) foreign_list: u64,
    /// Whether a value may start inside its block, for the sake of its alignment.
    pub(super) has_inner_starts: bool,
}

impl Page {
    /// Its live blocks, unless a list leaves the page or disagrees with the count.
    pub(super) fn slab(&self, memory: &Memory) -> Option<Slab> {
        let mut slab = Slab::new(memory, self.range.clone(), self.first, self.block_size, self.capacity)?;
        for first in self.own_lists {
            follow(memory, first, &mut slab)?;
        }
        // A thread that was stopped inside mimalloc may have moved blocks between lists, and not yet counted them.
        let is_counted = slab.live_count() <= self.used + 1;
        follow(memory, self.foreign_list, &mut slab)?;
        is_counted.then_some(slab)
    }
}

/// Frees the blocks of a list. It also ends at one that is free already, as it does while two lists are being joined.
fn follow(memory: &Memory, mut link: u64, slab: &mut Slab) -> Option<()> {
    while link != 0 && slab.free(slab.position(link)?) {
        link = memory.word(link)?;
    }
    Some(())
}

/// The little-endian number of `size` bytes at `offset` in a record.
pub(super) fn field(record: &[u8], offset: usize, size: usize) -> u64 {
    record[offset..offset + size].iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Four blocks of one word each, with these links in them.
    fn live_count(links: [u64; 4], own_lists: [u64; 2], foreign_list: u64, used: u64) -> Option<u64> {
        let memory = Memory::from_pieces([(0x1000, links.iter().flat_map(|link| link.to_le_bytes()).collect())]);
        let (range, has_inner_starts) = (0x1000..0x1020, false);
        let page =
            Page { range, first: 0x1000, block_size: 8, capacity: 4, used, own_lists, foreign_list, has_inner_starts };
        Some(page.slab(&memory)?.live_count())
    }

    #[test]
    fn blocks_in_any_list_are_free() {
        assert_eq!(live_count([0x1010, 7, 0, 0], [0x1000, 0], 0x1018, 2), Some(1));
    }

    #[test]
    fn a_link_that_leaves_the_page_or_a_lost_list_is_damage() {
        assert_eq!(live_count([0x7777, 0, 0, 0], [0x1000, 0], 0, 3), None);
        assert_eq!(live_count([0; 4], [0, 0], 0, 1), None);
        assert_eq!(live_count([0x1000, 0, 0, 0], [0x1000, 0], 0, 3), Some(3), "a cycle ends");
    }
}
