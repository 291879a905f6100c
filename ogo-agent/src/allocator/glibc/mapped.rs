//! Memory that malloc has from `mmap` and keeps no list of. It is found by its first header.

use std::ops::Range;

use super::arena::Arena;
use super::chunk::{self, Header};
use super::segment::{Bounds, Ending, Segment, end_of};
use super::version::Version;
use crate::allocator::run::{Granule, Run};
use crate::arch::{ADDRESS_LIMIT, PAGE};
use crate::target::ranges::{Ranges, join};
use crate::target::{Memory, Region, RegionKind};

/// A flag in the first word of a mapped chunk.
const HUGE_PAGES: u64 = 1;

/// Tries the start of each touched anonymous page outside `known`, since the kernel merges adjacent mappings.
/// `recognise` gets the addresses from there to the end of the memory, and gives the end of what it found.
fn search(memory: &Memory, known: &Ranges, mut recognise: impl FnMut(Range<u64>, Header) -> Option<u64>) {
    let anonymous = memory.regions().iter().filter(|region| region.kind != RegionKind::File);
    let mut page = 0;
    for room in join(anonymous.map(Region::range), 0).into_iter().flat_map(|range| known.outside(range)) {
        for touched in memory.populated(room.clone()) {
            page = page.max(touched.start).next_multiple_of(PAGE);
            while page < touched.end {
                let first = Header::read(memory, page).filter(|header| header.previous_size & !HUGE_PAGES == 0);
                page = first
                    .and_then(|header| recognise(page..room.end, header))
                    .unwrap_or(page + 1)
                    .next_multiple_of(PAGE);
            }
        }
    }
}

/// How far a mapped chunk may go.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Reach {
    Readable,
    /// Also over pages that the program has protected, or kept out of its core. More data then passes for a chunk.
    AcrossHoles,
}

/// The large chunks that have a mapping each, as one run each that spans the mapping. `cached` are free.
pub(super) fn chunks(memory: &Memory, version: Version, known: &Ranges, cached: &[u64], reach: Reach) -> Vec<Run> {
    let files = memory.regions().iter().filter(|region| region.kind == RegionKind::File).map(Region::range);
    let taken: Ranges = files.chain(known.iter()).collect();
    let is_free = |range: Range<u64>| range.end <= ADDRESS_LIMIT && taken.within(range).next().is_none();
    let mut runs = Vec::new();
    search(memory, known, |room, first| {
        // The end of the mapping, if this is the header of a chunk in it.
        let end_by = |chunk: u64, header: Header| {
            let end = chunk.checked_add(header.size())?.checked_add(version.mapped_tail())?;
            let lead = header.previous_size & !HUGE_PAGES;
            let sound =
                header.flags() == chunk::MAPPED && lead == chunk - room.start && header.size() >= chunk::SMALLEST;
            (sound && end.is_multiple_of(PAGE)).then_some((chunk, header.size(), end))
        };
        let plain = end_by(room.start, first)?;
        // `memalign` leaves the first header as it is, and writes a second that says how far into the mapping it lies.
        let aligned = (chunk::SMALLEST.ilog2()..=first.size().ilog2().min(ADDRESS_LIMIT.ilog2())).find_map(|power| {
            let chunk = (room.start + chunk::HEADER).next_multiple_of(1 << power) - chunk::HEADER;
            end_by(chunk, Header::read(memory, chunk)?)
        });
        let (chunk, size, end) = aligned.unwrap_or(plain);
        (end <= room.end || reach == Reach::AcrossHoles && is_free(room.end..end)).then_some(())?;
        let mut run = Run { range: room.start..end, ..Run::new(0, Granule::MALLOC) };
        match cached.binary_search(&chunk) {
            Ok(_) => run.free_bytes = size,
            Err(_) => run.push(chunk + chunk::HEADER, size - version.mapped_overhead()),
        }
        runs.push(run);
        Some(end)
    });
    runs
}

/// The segments of a main arena that `brk` could not grow, other than its first.
pub(super) fn main_segments(memory: &Memory, main: &Arena, known: &Ranges) -> Vec<Bounds> {
    let mut segments = Vec::new();
    search(memory, known, |room, header| {
        let segment = (header.flags() == chunk::PREVIOUS_IN_USE).then(|| main_segment(memory, main, room))??;
        segments.push(segment.clone());
        Some(end_of(&segment))
    });
    segments
}

/// The main arena's segment that starts where `room` does, if its chunks lead to a fence or the top.
pub(super) fn main_segment(memory: &Memory, main: &Arena, room: Range<u64>) -> Option<Bounds> {
    let limit = if room.contains(&main.top) { main.top } else { room.end.checked_sub(chunk::HEADER)?.max(room.start) };
    let segment = Segment::new(memory, room.start..limit, Ending::Top(limit), true, &[]);
    match if room.start == main.top { main.top } else { segment.extent()? } {
        end if end == main.top => Some((room.start..end, Ending::Top(main.end(memory)?.max(end + chunk::HEADER)))),
        end => end.is_multiple_of(PAGE).then_some((room.start..end - chunk::HEADER, Ending::Fence)),
    }
}
