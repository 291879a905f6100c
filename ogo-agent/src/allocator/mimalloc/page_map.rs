//! The pages of version 3, which a table of two levels has for each slice of the address space.

use std::ops::Range;

use super::page::{LIST_FLAGS, Listing, Page, SLICE, field};
use crate::arch::{ADDRESS_LIMIT, PAGE};
use crate::target::Memory;

/// The slices of one table of the second level.
const SLICES_PER_TABLE: u64 = 1 << 13;
/// The top table of the widest address space.
const LARGEST_TOP: u64 = 8 << 20;

/// The fields of `mi_page_t` that are read.
const RECORD_SIZE: u64 = 56;
/// A flag beside the id of the page's thread.
const HAS_INNER_STARTS: u64 = 2;

/// `None` unless one of `statics` points at the top table. Its first entry is a table that lies just past it.
pub(super) fn list(memory: &Memory, statics: impl Iterator<Item = Range<u64>>) -> Option<Listing> {
    let as_top = |(_, start): (u64, u64)| {
        let end = memory.word(start).filter(|_| start.is_multiple_of(PAGE))?;
        end.checked_sub(start).filter(|size| size.is_power_of_two() && (PAGE..=LARGEST_TOP).contains(size))?;
        Some(read(memory, start..end)).filter(|listing| !listing.pages.is_empty())
    };
    statics.flat_map(|range| memory.words(range)).find_map(as_top)
}

fn read(memory: &Memory, top: Range<u64>) -> Listing {
    let (mut listing, mut last) = (Listing::default(), 0);
    for (entry, table) in memory.words(top.clone()).filter(|&(_, table)| (1..ADDRESS_LIMIT).contains(&table)) {
        for (slot, record) in memory.words(table..table + 8 * SLICES_PER_TABLE).filter(|&(_, record)| record != 0) {
            let slice = ((entry - top.start) / 8 * SLICES_PER_TABLE + (slot - table) / 8) * SLICE;
            if std::mem::replace(&mut last, record) == record {
                continue;
            }
            // The first entry of a page is for the slice of its first block.
            match page(memory, record).filter(|page| slice > 0 && page.first / SLICE * SLICE == slice) {
                Some(page) => listing.pages.push(page),
                None => listing.damaged.push(record),
            }
        }
    }
    listing
}

fn page(memory: &Memory, address: u64) -> Option<Page> {
    let record = memory.bytes(address, RECORD_SIZE)?;
    let [thread, free, _, local_free, thread_free, block_size, first] =
        std::array::from_fn(|at| field(record, 8 * at, 8));
    let [used, capacity, reserved] = [16, 18, 20].map(|offset| field(record, offset, 2));
    Some(Page {
        range: first..first.checked_add(block_size.checked_mul(reserved)?).filter(|&end| end <= ADDRESS_LIMIT)?,
        first,
        block_size,
        capacity,
        used,
        own_lists: [free, local_free],
        foreign_list: thread_free & !LIST_FLAGS,
        has_inner_starts: thread & HAS_INNER_STARTS != 0,
    })
}
