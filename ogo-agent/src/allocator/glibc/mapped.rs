//! Memory that malloc has from `mmap` and keeps no list of. It is found by its first header.

use std::ops::Range;

use super::arena::Arena;
use super::chunk::{self, Header};
use super::segment::{Ending, Segment};
use crate::allocator::run::Run;
use crate::target::arch::PAGE;
use crate::target::ranges::{Ranges, join};
use crate::target::{Memory, Region, RegionKind};

/// Tries the start of each touched anonymous page outside `known`, since the kernel merges adjacent mappings.
/// `recognise` gets the addresses from there to the end of the memory, and gives the end of what it found.
fn search(memory: &Memory, known: &Ranges, mut recognise: impl FnMut(Range<u64>, Header) -> Option<u64>) {
    let anonymous = memory.regions().iter().filter(|region| region.kind != RegionKind::File);
    for room in join(anonymous.map(Region::range), 0).into_iter().flat_map(|range| known.outside(range)) {
        let mut page = room.start;
        for touched in memory.populated(room.clone()) {
            page = page.max(touched.start).next_multiple_of(PAGE);
            while page < touched.end {
                let first = Header::read(memory, page).filter(|header| header.previous_size == 0);
                page = first
                    .and_then(|header| recognise(page..room.end, header))
                    .unwrap_or(page + 1)
                    .next_multiple_of(PAGE);
            }
        }
    }
}

/// The large chunks that have a mapping each, as one run each.
pub(super) fn chunks(memory: &Memory, known: &Ranges) -> Vec<Run> {
    let mut runs = Vec::new();
    search(memory, known, |room, header| {
        if header.size_and_flags % PAGE != chunk::MAPPED || header.size() == 0 {
            return None;
        }
        let (chunk, size) = aligned_chunk(memory, room.start, header.size()).unwrap_or((room.start, header.size()));
        let end = chunk.checked_add(size).filter(|&end| end <= room.end)?;
        let mut run = Run::new(chunk);
        run.push(chunk + chunk::HEADER, size - chunk::HEADER);
        run.range.end = end;
        runs.push(run);
        Some(end)
    });
    runs
}

/// `memalign` leaves the first header as it is and writes a second, which says how far into the mapping it lies.
fn aligned_chunk(memory: &Memory, mapping: u64, size: u64) -> Option<(u64, u64)> {
    (chunk::SMALLEST.ilog2()..=size.ilog2().min(46)).find_map(|power| {
        let chunk = (mapping + chunk::SMALLEST + chunk::HEADER).next_multiple_of(1 << power) - chunk::HEADER;
        let header = Header::read(memory, chunk)?;
        let ends_on_page = chunk.wrapping_add(header.size()).is_multiple_of(PAGE) && header.size() >= chunk::SMALLEST;
        (header.previous_size == chunk - mapping && header.flags() == chunk::MAPPED && ends_on_page)
            .then(|| (chunk, header.size()))
    })
}

/// The segments of a main arena that `brk` could not grow, other than its first.
pub(super) fn main_segments(memory: &Memory, main: &Arena, known: &Ranges) -> Vec<(Range<u64>, Ending)> {
    let mut segments = Vec::new();
    search(memory, known, |room, header| {
        let segment = (header.flags() == chunk::PREVIOUS_IN_USE).then(|| main_segment(memory, main, room))??;
        segments.push(segment.clone());
        Some(super::end_of(&segment))
    });
    segments
}

/// The main arena's segment that starts where `room` does, if its chunks lead to a fence or the top.
pub(super) fn main_segment(memory: &Memory, main: &Arena, room: Range<u64>) -> Option<(Range<u64>, Ending)> {
    let limit = if room.contains(&main.top) { main.top } else { room.end.checked_sub(chunk::HEADER)?.max(room.start) };
    let segment = Segment::new(memory, room.start..limit, Ending::Top(limit), true, &[]);
    match if room.start == main.top { main.top } else { segment.extent()? } {
        end if end == main.top => Some((room.start..end, Ending::Top(main.end(memory)?.max(end + chunk::HEADER)))),
        end => end.is_multiple_of(PAGE).then_some((room.start..end - chunk::HEADER, Ending::Fence)),
    }
}
