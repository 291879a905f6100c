//! The pages of version 2. A segment starts with a header, which ends in a record for each of its slices.

use rustc_hash::FxHashSet;

use super::page::{LIST_FLAGS, Listing, Page, SLICE, field};
use crate::arch::ADDRESS_LIMIT;
use crate::target::{Memory, RegionKind};

/// Segments start at multiples of this. Only one with a huge block is longer.
const SEGMENT: u64 = 32 << 20;
/// Fields come and go at the start of the header, but it is never longer than this before its last five.
const LONGEST_PREAMBLE: u64 = 512;
/// The most slices that the header itself takes.
const MOST_HEADER_SLICES: u64 = 4;

/// Offsets that the record of a slice has in every version.
const CAPACITY: usize = 10;
const RESERVED: usize = 12;
const FLAGS: usize = 14;
const FREE: usize = 16;
const HAS_INNER_STARTS: u8 = 2;

/// The rest of that record. Each pair is an offset and a size.
struct Layout {
    size: u64,
    used: (usize, usize),
    block_size: (usize, usize),
    local_free: usize,
    thread_free: usize,
    heap: usize,
    /// The field with the address of the first block.
    first: Option<usize>,
    /// Where a heap has the blocks that other threads freed in its full pages. The id of its thread follows.
    delayed: u64,
}

/// That of 2.0.9, and that since 2.1.4.
const LAYOUTS: [Layout; 2] = [
    Layout {
        size: 80,
        used: (24, 4),
        block_size: (28, 4),
        local_free: 32,
        thread_free: 40,
        heap: 48,
        first: None,
        delayed: 2840,
    },
    Layout {
        size: 96,
        used: (32, 2),
        block_size: (40, 8),
        local_free: 24,
        thread_free: 56,
        heap: 64,
        first: Some(48),
        delayed: 8,
    },
];
/// In 2.0.9, blocks up to the first size start the second size into their page.
const STAGGERED: (u64, u64) = (1024, 384);
/// There, a block of this size or more fills its page, and its size does not fit in its field.
const HUGE_BLOCK: u64 = 2 << 30;

struct Segment {
    start: u64,
    /// How many slices it has, and how many of those are its header.
    slices: u64,
    header_slices: u64,
    thread: u64,
    records: u64,
    layout: &'static Layout,
}

/// Tries each touched address at which a segment could start.
pub(super) fn list(memory: &Memory) -> Listing {
    let (mut listing, mut heaps, mut next) = (Listing::default(), FxHashSet::default(), 0);
    let anonymous = memory.regions().iter().filter(|region| region.writable && region.kind == RegionKind::Anonymous);
    for part in anonymous.flat_map(|region| memory.populated(region.range())) {
        for start in (part.start.next_multiple_of(SEGMENT)..part.end).step_by(SEGMENT as usize) {
            let Some(segment) = Segment::at(memory, start).filter(|_| start >= next) else { continue };
            let known = listing.pages.len();
            if segment.add_pages(memory, &mut listing, &mut heaps).is_none() {
                listing.damaged.push(start);
            }
            // One that has been freed keeps its header, whose length means nothing any more.
            next = if listing.pages.len() > known { start + segment.slices * SLICE } else { next };
        }
    }
    listing
}

impl Segment {
    fn at(memory: &Memory, start: u64) -> Option<Self> {
        (start..start + LONGEST_PREAMBLE).step_by(8).find_map(|fields| {
            let [slices, header_slices, _kind, entries, thread, first] =
                [0, 1, 2, 3, 4, 5].map(|index| memory.word(fields + 8 * index).unwrap_or(0));
            let is_sound = (1..=MOST_HEADER_SLICES).contains(&header_slices)
                && (header_slices + 1..ADDRESS_LIMIT / SLICE).contains(&slices)
                && entries == slices.min(SEGMENT / SLICE)
                && first == header_slices;
            let records = Some(fields + 40).filter(|_| is_sound)?;
            // The header counts as one block.
            let describes_header = |layout: &&Layout| {
                let (offset, size) = layout.block_size;
                memory.bytes(records, layout.size).is_some_and(|it| field(it, offset, size) == header_slices * SLICE)
            };
            let layout = LAYOUTS.iter().find(describes_header)?;
            Some(Self { start, slices, header_slices, thread, records, layout })
        })
    }

    /// `None` at the first record that makes no sense.
    fn add_pages(&self, memory: &Memory, listing: &mut Listing, heaps: &mut FxHashSet<u64>) -> Option<()> {
        let (layout, mut slice) = (self.layout, self.header_slices);
        while slice < self.slices.min(SEGMENT / SLICE) {
            let record = memory.bytes(self.records + slice * layout.size, layout.size)?;
            let count = Some(field(record, 0, 4)).filter(|&count| count > 0 && slice + count <= self.slices)?;
            let (start, block_size) =
                (self.start + slice * SLICE, field(record, layout.block_size.0, layout.block_size.1));
            slice += count;
            // Free slices have no block size, and a page that is being set up no blocks.
            if block_size == 0 || field(record, RESERVED, 2) == 0 {
                continue;
            }
            listing.pages.push(self.page(record, start, count * SLICE, block_size)?);
            let heap = field(record, layout.heap, 8);
            if heap != 0 && self.thread != 0 && heaps.insert(heap) {
                let list = heap.checked_add(layout.delayed).filter(|&list| list < ADDRESS_LIMIT)?;
                listing.delayed.push(memory.word(list).filter(|_| memory.word(list + 8) == Some(self.thread))?);
            }
        }
        Some(())
    }

    fn page(&self, record: &[u8], start: u64, len: u64, block_size: u64) -> Option<Page> {
        let layout = self.layout;
        let (first, block_size) = match layout.first {
            Some(offset) => (field(record, offset, 8), block_size),
            None if block_size <= STAGGERED.0 => (start + STAGGERED.1, block_size),
            None => (start, if block_size < HUGE_BLOCK { block_size } else { len }),
        };
        let room = (start + len).checked_sub(first)?;
        (room / block_size == field(record, RESERVED, 2)).then(|| Page {
            range: start..start + len,
            first,
            block_size,
            capacity: field(record, CAPACITY, 2),
            used: field(record, layout.used.0, layout.used.1),
            own_lists: [field(record, FREE, 8), field(record, layout.local_free, 8)],
            foreign_list: field(record, layout.thread_free, 8) & !LIST_FLAGS,
            has_inner_starts: record[FLAGS] & HAS_INNER_STARTS != 0,
        })
    }
}
