//! glibc's malloc, from version 2.27 to 2.43, read without its debug info.
//!
//! Chunks lie end to end in segments, and each header says whether the chunk before is in use. That is not so of small
//! free chunks in caches, nor of large chunks with mappings of their own, so those are found apart.

mod arena;
mod cached;
mod chunk;
mod mapped;
mod runtime;
mod segment;
mod sizes;
#[cfg(test)]
mod tests;
mod version;

use std::cmp::Ordering;
use std::ops::Range;

use rayon::prelude::*;

use self::arena::{Arena, MappedTotal, Parameters};
use self::cached::Cached;
use self::mapped::Reach;
pub(super) use self::runtime::survey as survey_runtime;
use self::segment::{Bounds, Ending, Segment, Walked, end_of};
use self::sizes::Glibc;
use self::version::Version;
use super::run::Run;
use super::survey::{Survey, thread_locals};
use crate::arch::PAGE;
use crate::target::ranges::Ranges;
use crate::target::{Capture, Gap, Memory, Module};

/// Lists the live blocks, or gives `None` if the target has no heap of glibc's. `taken` is other allocators' memory.
pub(super) fn survey(capture: &Capture, modules: &[Module], taken: Ranges) -> Option<(Glibc, Survey)> {
    let memory = &capture.memory;
    let in_statics = |statics: Range<u64>| {
        let with_version = |version| Arena::find_main(memory, statics.clone(), version);
        Some(([Version::WithFastBins, Version::WithoutFastBins].into_iter().find_map(with_version)?, statics))
    };
    let (main, statics) = runtime::initialised_statics(memory, modules).into_iter().find_map(in_statics)?;
    let parameters = Parameters::find(memory, statics.clone(), &main);
    let survey = Survey { bookkeeping: main.range(), ..runtime::survey(capture, modules, Some(statics)) };
    let mut surveyor = Surveyor { capture, modules, memory, main, parameters, known: taken, survey };
    let cached = surveyor.walk_arenas();
    surveyor.find_mapped_chunks(&cached);
    let sizes = Glibc::new(main.version, memory, surveyor.libc(), parameters.and_then(|it| it.trim_threshold));
    Some((sizes, surveyor.finish()))
}

struct Surveyor<'a> {
    capture: &'a Capture,
    modules: &'a [Module],
    memory: &'a Memory,
    main: Arena,
    parameters: Option<Parameters>,
    /// The memory of the segments found so far, and of other allocators.
    known: Ranges,
    survey: Survey,
}

impl Surveyor<'_> {
    /// Also gives the cached chunks, in address order.
    fn walk_arenas(&mut self) -> Vec<u64> {
        let (others, whole) = self.main.others(self.memory);
        if !whole {
            self.lose("malloc's list of arenas is damaged or missing", self.main.address);
        }
        let mut segments = Vec::new();
        for arena in &others {
            segments.extend(self.thread_segments(arena).into_iter().map(|bounds| (*arena, bounds)));
        }
        segments.extend(self.main_segments().into_iter().map(|bounds| (self.main, bounds)));
        let cached = self.cached_chunks(&others);
        let (memory, main) = (self.memory, self.main.address);
        let walk = |(arena, (chunks, ending)): (Arena, Bounds)| {
            (arena, Segment::new(memory, chunks, ending, arena.address == main, &cached).walk())
        };
        for (arena, walked) in segments.into_par_iter().map(walk).collect::<Vec<_>>() {
            self.record(&arena, walked);
        }
        cached
    }

    fn thread_segments(&mut self, arena: &Arena) -> Vec<Bounds> {
        let (heaps, whole) = arena.heaps(self.memory);
        if !whole {
            self.lose("an arena's list of heaps is damaged or missing", arena.address);
        }
        let bounds = |heap: Range<u64>| match heap.contains(&arena.top) {
            true => (heap.start..arena.top, Ending::Top(heap.end)),
            false => (heap.start..heap.end - chunk::HEADER, Ending::Fence),
        };
        self.claim(heaps.into_iter().map(bounds))
    }

    fn main_segments(&mut self) -> Vec<Bounds> {
        let (memory, main) = (self.memory, self.main);
        let computed = || main.end(memory)?.checked_sub(main.system_memory).filter(|_| main.contiguous);
        let Some(base) = self.parameters.map(|parameters| parameters.base).or_else(computed) else {
            self.lose("the main heap is damaged or missing", main.address);
            return Vec::new();
        };
        let first = base.next_multiple_of(chunk::ALIGN);
        if main.contiguous {
            return self.claim([(first..main.top, Ending::Top(base + main.system_memory))]);
        }
        let room = first..memory.region(first).map_or(first, |region| region.end);
        let mut segments = self.claim(mapped::main_segment(memory, &main, room));
        segments.extend(self.claim(mapped::main_segments(memory, &main, &self.known)));
        let found: u64 = segments.iter().map(|bounds| end_of(bounds) - bounds.0.start).sum();
        if found + PAGE < main.system_memory {
            self.lose(&format!("{} bytes of the main heap were not found", main.system_memory - found), main.address);
        }
        segments
    }

    /// Keeps the segments that make sense, and notes their memory as known.
    fn claim(&mut self, segments: impl IntoIterator<Item = Bounds>) -> Vec<Bounds> {
        let mut claimed = Vec::new();
        for bounds in segments {
            let (chunks, range) = (&bounds.0, bounds.0.start..end_of(&bounds));
            let ordered =
                chunks.start <= chunks.end && chunks.end < range.end && chunks.end.is_multiple_of(chunk::ALIGN);
            if ordered && self.known.within(range.clone()).next().is_none() {
                self.known.insert(range);
                claimed.push(bounds);
            } else {
                self.lose("the bounds of a heap are damaged", range.start);
            }
        }
        claimed
    }

    /// In address order, the chunks in fast bins and thread caches.
    fn cached_chunks(&mut self, others: &[Arena]) -> Vec<u64> {
        let mut cached = Cached::default();
        for arena in others.iter().chain([&self.main]) {
            cached.add_fast_bins(self.memory, arena);
        }
        for thread in &self.capture.threads {
            let Some(thread_locals) = thread_locals(self.capture, thread, self.modules) else {
                self.survey.lose_cache_of(thread);
                continue;
            };
            let holders = cached.add_thread_cache(self.memory, thread_locals);
            let caches = holders.iter().filter_map(|&holder| self.memory.word(holder));
            self.survey.runtime_blocks.extend(caches.map(|cache| (cache, "glibc::tcache_perthread_struct")));
            self.survey.runtime_roots.extend(holders.into_iter().map(|holder| holder..holder + 8));
        }
        self.survey.gaps.append(&mut cached.gaps);
        cached.chunks.par_sort_unstable();
        cached.chunks
    }

    fn record(&mut self, arena: &Arena, mut walked: Walked) {
        self.survey.runs.append(&mut walked.runs);
        if let Some(first) = walked.damaged.first() {
            let bytes: u64 = walked.damaged.iter().map(|range| range.end - range.start).sum();
            self.lose(&format!("the heap is corrupt, and the blocks in {bytes} bytes of it are unknown"), first.start);
        }
        if let Some(first) = walked.missing.first() {
            let bytes: u64 = walked.missing.iter().map(|range| range.end - range.start).sum();
            self.lose(&format!("{bytes} bytes of the heap are missing"), first.start);
        }
        match walked.unsettled {
            Some(chunk) if arena.locked || self.is_inside_libc() => {
                self.survey
                    .gaps
                    .push(Gap::minor("a thread was in the middle of malloc or free", format!("{chunk:#x}")));
            }
            Some(chunk) => self.lose("the heap is corrupt: the two ends of a block disagree", chunk),
            None => {}
        }
    }

    /// The module that holds malloc, which may be the executable.
    fn libc(&self) -> Option<&Module> {
        self.modules.iter().find(|module| module.range.contains(&self.main.address))
    }

    /// Whether the only thread was stopped in libc. It takes no locks then.
    fn is_inside_libc(&self) -> bool {
        let [thread] = self.capture.threads.as_slice() else { return false };
        let counter = thread
            .registers
            .program_counter()
            .filter(|&counter| !self.capture.arch.follows_system_call(self.memory, counter));
        self.libc().zip(counter).is_some_and(|(libc, counter)| libc.range.contains(&counter))
    }

    fn find_mapped_chunks(&mut self, cached: &[u64]) {
        let stated = self.parameters.map(|parameters| parameters.mapped);
        if let Some(MappedTotal::Bytes(0) | MappedTotal::Count(0)) = stated {
            return;
        }
        let find = |reach| mapped::chunks(self.memory, self.main.version, &self.known, cached, reach);
        let compare = |runs: &[Run]| {
            stated.map(|stated| match stated {
                MappedTotal::Bytes(bytes) => {
                    runs.iter().map(|it| it.range.end - it.range.start).sum::<u64>().cmp(&bytes)
                }
                MappedTotal::Count(count) => (runs.len() as u64).cmp(&count),
            })
        };
        let mut runs = find(Reach::Readable);
        if compare(&runs) == Some(Ordering::Less) {
            runs = find(Reach::AcrossHoles);
        }
        match compare(&runs) {
            Some(Ordering::Less) => self.lose("some large blocks were not found", self.main.address),
            Some(Ordering::Greater) => {
                let reason = "some memory looks like a large block, but is not in malloc's total";
                self.survey.gaps.push(Gap::minor(reason, format!("{:#x}", self.main.address)));
            }
            _ => {}
        }
        self.survey.runs.append(&mut runs);
    }

    fn lose(&mut self, reason: &str, address: u64) {
        self.survey.gaps.push(Gap::partial(reason, format!("{address:#x}")));
    }

    fn finish(self) -> Survey {
        let arena = Ranges::from_iter([self.main.range()]);
        let roots: Ranges = self.survey.runtime_roots.iter().cloned().collect();
        Survey { runtime_roots: roots.iter().flat_map(|range| arena.outside(range)).collect(), ..self.survey }
    }
}
