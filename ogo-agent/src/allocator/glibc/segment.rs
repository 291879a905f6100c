//! Walks a stretch of chunks that lie end to end.

use std::ops::Range;

use rayon::prelude::*;

use super::chunk::{self, Header};
use crate::allocator::run::{Granule, Run};
use crate::target::Memory;
use crate::target::ranges::cut;

/// The cores share a segment out in pieces of this size.
const PIECE: u64 = 4 << 20;
/// How far into a piece to look for its first chunk.
const GUESSING_DISTANCE: u64 = 32 << 10;
/// This many sound headers in a row are taken for chunks.
const CONVINCING: usize = 12;
/// Memory is read this far ahead of the walk, since each step waits for the one before.
const LOOK_AHEAD: u64 = 2048;

/// What comes after a segment's last chunk.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Ending {
    /// The arena's top chunk, which ends at this address.
    Top(u64),
    /// Headers with no block, which keep chunks from merging with foreign memory.
    Fence,
}

/// The chunks of a segment up to its last header, and what that header is.
pub(super) type Bounds = (Range<u64>, Ending);

pub(super) fn end_of((chunks, ending): &Bounds) -> u64 {
    match *ending {
        Ending::Top(end) => end,
        Ending::Fence => chunks.end + chunk::HEADER,
    }
}

pub(super) struct Segment<'a> {
    memory: &'a Memory,
    start: u64,
    /// The address of the last header: the top chunk's, or one of the fence.
    limit: u64,
    ending: Ending,
    /// Up to the first page that cannot be read.
    bytes: &'a [u8],
    /// The low bits that no size in this segment has.
    forbidden: u64,
    /// In address order: the chunks that are free, though they look used.
    cached: &'a [u64],
}

/// Why a walk stopped.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Stop {
    Arrived,
    Fence,
    Broken,
    Missing,
}

/// A walk from one chunk to another.
struct Leg {
    chunks: Range<u64>,
    run: Run,
    stop: Stop,
    unsettled: Option<u64>,
}

/// All that a walk of a segment found.
#[derive(Default)]
pub(super) struct Walked {
    pub(super) runs: Vec<Run>,
    /// Stretches without sound headers.
    pub(super) damaged: Vec<Range<u64>>,
    /// Stretches whose headers cannot be read.
    pub(super) missing: Vec<Range<u64>>,
    /// A chunk whose two ends disagree, as they do while it is being split or freed.
    pub(super) unsettled: Option<u64>,
}

impl<'a> Segment<'a> {
    /// The chunks from `chunks.start` up to the header at `chunks.end`.
    pub(super) fn new(memory: &'a Memory, chunks: Range<u64>, ending: Ending, main: bool, cached: &'a [u64]) -> Self {
        let allowed = chunk::PREVIOUS_IN_USE | if main { 0 } else { chunk::IN_THREAD_ARENA };
        let bytes = memory.prefix(chunks.start..chunks.end + chunk::HEADER);
        let forbidden = (chunk::ALIGN - 1) & !allowed;
        Self { memory, start: chunks.start, limit: chunks.end, ending, bytes, forbidden, cached }
    }

    #[inline(always)]
    fn header(&self, chunk: u64) -> Option<Header> {
        let nearby = self.bytes.get((chunk - self.start) as usize..).and_then(Header::parse);
        nearby.or_else(|| Header::read(self.memory, chunk).filter(|_| chunk <= self.limit))
    }

    /// The chunk after this one, if its header is sound.
    #[inline(always)]
    fn after(&self, chunk: u64, header: Header) -> Option<u64> {
        let sound = header.flags() & self.forbidden == 0 && header.size() >= chunk::SMALLEST;
        (sound && header.size() <= self.limit - chunk).then(|| chunk + header.size())
    }

    /// The end of the fence that starts at `chunk`, if one does.
    fn fence_end(&self, chunk: u64) -> Option<u64> {
        let is_post = |&post: &u64| self.header(post).is_some_and(|header| header.size() == chunk::HEADER);
        let posts = (chunk..).step_by(chunk::HEADER as usize).take(3).take_while(is_post).count() as u64;
        let end = chunk + posts * chunk::HEADER;
        (posts >= 2 || (posts == 1 && end == self.limit && self.ending == Ending::Fence)).then_some(end)
    }

    /// Follows sound headers from `chunk`, for at most `steps`. Gives where they lead, and whether the segment ends there.
    fn skim(&self, mut chunk: u64, steps: usize) -> Option<(u64, bool)> {
        for _ in 0..steps {
            let header = self.header(chunk)?;
            let Some(next) = self.after(chunk, header) else { return Some((self.fence_end(chunk)?, true)) };
            let follower = self.header(next)?;
            if follower.flags() & chunk::PREVIOUS_IN_USE == 0 && follower.previous_size != header.size() {
                return None;
            }
            if next == self.limit {
                return Some((next, true));
            }
            chunk = next;
        }
        Some((chunk, false))
    }

    /// Where the chunks from the segment's start end, if they are sound all the way to a fence or the limit.
    pub(super) fn extent(&self) -> Option<u64> {
        self.skim(self.start, usize::MAX).map(|(end, _)| end)
    }

    /// The first address in `range` from which sound chunks follow.
    fn find_chunk(&self, range: Range<u64>) -> Option<u64> {
        let aligned =
            |part: Range<u64>| (part.start.next_multiple_of(chunk::ALIGN)..part.end).step_by(chunk::ALIGN as usize);
        self.memory.readable(range).flat_map(aligned).find(|&chunk| self.skim(chunk, CONVINCING).is_some())
    }

    /// Walks from `start` to the first chunk at or past `until`.
    fn leg(&self, start: u64, until: u64) -> Leg {
        let (mut chunk, mut run, mut unsettled) = (start, Run::new(start + chunk::HEADER, Granule::MALLOC), None);
        let mut cached = &self.cached[self.cached.partition_point(|&cached| cached < start)..];
        let stop = loop {
            if chunk >= until {
                break Stop::Arrived;
            }
            let Some(header) = self.header(chunk) else { break Stop::Missing };
            let Some(next) = self.after(chunk, header) else {
                break if self.fence_end(chunk).is_some() { Stop::Fence } else { Stop::Broken };
            };
            crate::arch::prefetch(self.bytes.as_ptr().wrapping_add((next - self.start + LOOK_AHEAD) as usize));
            let Some(follower) = self.header(next) else { break Stop::Missing };
            // Where an old heap had too little left for a chunk, the rest is part of the fence.
            if next == self.limit && self.ending == Ending::Fence {
                break Stop::Fence;
            }
            while cached.first().is_some_and(|&cached| cached < chunk) {
                cached = &cached[1..];
            }
            // The top chunk never follows a free one, and its header may be half written.
            let in_bin = follower.flags() & chunk::PREVIOUS_IN_USE == 0 && next != self.limit;
            if in_bin && follower.previous_size != header.size() {
                unsettled = Some(chunk);
            }
            if in_bin || cached.first() == Some(&chunk) {
                run.free_bytes += header.size();
            } else {
                run.push(chunk + chunk::HEADER, header.size() - chunk::OVERHEAD);
            }
            chunk = next;
        };
        run.range.end = chunk + chunk::HEADER;
        Leg { chunks: start..chunk, run, stop, unsettled }
    }

    /// Walks each piece from a guess at its first chunk, in parallel. A leg counts only if the walk from the segment's
    /// start arrives at that very chunk.
    fn guessed_legs(&self) -> Vec<Leg> {
        let pieces: Vec<_> = self.memory.readable(self.start..self.limit).flat_map(|part| cut(part, PIECE)).collect();
        let guess = |piece: Range<u64>| {
            let first = self.find_chunk(piece.start..piece.end.min(piece.start + GUESSING_DISTANCE))?;
            Some(self.leg(first, piece.end))
        };
        pieces.into_par_iter().filter_map(guess).collect()
    }

    pub(super) fn walk(&self) -> Walked {
        let (mut walked, mut chunk) = (Walked::default(), self.start);
        let mut guessed = self.guessed_legs().into_iter().peekable();
        while chunk < self.limit {
            while guessed.next_if(|leg| leg.chunks.start < chunk).is_some() {}
            let until = (chunk + 1).next_multiple_of(PIECE).min(self.limit);
            let leg = guessed.next_if(|leg| leg.chunks.start == chunk).unwrap_or_else(|| self.leg(chunk, until));
            walked.unsettled = walked.unsettled.or(leg.unsettled);
            walked.runs.push(leg.run);
            chunk = self.resume(leg.chunks.end, leg.stop, &mut walked);
        }
        if let Ending::Top(end) = self.ending {
            walked.runs.push(Run::free(self.limit + chunk::HEADER..end));
        }
        walked
    }

    /// Where to go on after a leg that stopped at `chunk`.
    fn resume(&self, chunk: u64, stop: Stop, walked: &mut Walked) -> u64 {
        let next_from = |start| self.find_chunk(start..self.limit).unwrap_or(self.limit);
        match stop {
            Stop::Arrived => chunk,
            Stop::Fence if self.ending == Ending::Fence => self.limit,
            // Something else moved the program break, and the arena goes on past its memory.
            Stop::Fence => next_from(self.fence_end(chunk).unwrap_or(self.limit)),
            Stop::Missing => {
                let next = next_from(chunk + chunk::ALIGN);
                walked.missing.push(chunk..next);
                next
            }
            // While a chunk is being cut from the top, it still has the top's size, which ends on a page.
            Stop::Broken if self.is_old_top(chunk) => {
                walked.unsettled = Some(chunk);
                self.limit
            }
            Stop::Broken => {
                let next = next_from(chunk + chunk::ALIGN);
                walked.damaged.push(chunk..next);
                next
            }
        }
    }

    fn is_old_top(&self, chunk: u64) -> bool {
        self.header(chunk).and_then(|header| chunk.checked_add(header.size())).map(Ending::Top) == Some(self.ending)
    }
}
