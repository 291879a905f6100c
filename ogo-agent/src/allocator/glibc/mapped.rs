//! Memory that malloc has from `mmap` and keeps no list of. It is found by its first header.

use std::ops::Range;

use super::arena::Arena;
use super::chunk::{self, Header};
use super::segment::{Ending, Segment};
use super::version::Version;
use crate::allocator::run::Run;
use crate::target::arch::{ADDRESS_LIMIT, PAGE};
use crate::target::ranges::{Ranges, join};
use crate::target::{Memory, Region, RegionKind};

/// A flag in the first word of a mapped chunk.
const HUGE_PAGES: u64 = 1;

/// Tries the start of each touched anonymous page outside `known`, since the kernel merges adjacent mappings.
/// `recognise` gets the addresses from there to the end of the memory, and gives the end of what it found.
fn search(memory: &Memory, known: &Ranges, mut recognise: impl FnMut(Range<u64>, Header) -> Option<u64>) {
    let anonymous = memory.regions().iter().filter(|region| region.kind != RegionKind::File);
    for room in join(anonymous.map(Region::range), 0).into_iter().flat_map(|range| known.outside(range)) {
        let mut page = room.start;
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

/// The large chunks that have a mapping each, as one run each that spans the mapping.
pub(super) fn chunks(memory: &Memory, version: Version, known: &Ranges) -> Vec<Run> {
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
        let (chunk, size, end) = aligned.or(Some(plain)).filter(|&(.., end)| end <= room.end)?;
        let mut run = Run::new(room.start);
        run.push(chunk + chunk::HEADER, size - version.mapped_overhead());
        run.range.end = end;
        runs.push(run);
        Some(end)
    });
    runs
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
