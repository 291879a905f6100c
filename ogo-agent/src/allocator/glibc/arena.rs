//! Finds malloc's arenas and their memory by their structure, since libc rarely has symbols for them.

use std::ops::Range;

use rustc_hash::FxHashSet;

use super::chunk::{self, Header};
use super::version::Version;
use crate::arch::ADDRESS_LIMIT;
use crate::target::Memory;

/// Offsets in `malloc_state`, from its start.
const FLAGS: usize = 4;
const FAST_BINS: u64 = 16;
/// And from its field `top`. No size belongs to the last bin, and an empty bin points at itself as if it were a chunk.
const UNUSED_BIN: u64 = 2032;
const NEXT: u64 = 2064;
const SYSTEM_MEMORY: u64 = 2088;
const END: u64 = 2104;

const NOT_CONTIGUOUS: u8 = 2;
/// A thread arena's heaps lie at multiples of their largest size: 64 MiB, or four huge pages.
const HEAP_ALIGNMENTS: [u64; 3] = [64 << 20, 8 << 20, 4 << 30];

/// A `malloc_state`.
#[derive(Debug, Clone, Copy)]
pub(super) struct Arena {
    pub(super) address: u64,
    pub(super) version: Version,
    /// The free chunk at the end of the newest memory, from which new chunks are cut.
    pub(super) top: u64,
    /// The bytes that it has from the system.
    pub(super) system_memory: u64,
    pub(super) locked: bool,
    /// For the main arena: whether all its memory came from `brk`.
    pub(super) contiguous: bool,
}

impl Arena {
    fn read(memory: &Memory, address: u64, version: Version) -> Option<Self> {
        let state = memory.bytes(address, version.top_offset() + END)?;
        let fields = address + version.top_offset();
        let word = |offset| memory.word(fields + offset);
        let empty = Some(fields + UNUSED_BIN - chunk::HEADER);
        let (top, system_memory) = (word(0)?, word(SYSTEM_MEMORY)?.min(ADDRESS_LIMIT));
        (word(UNUSED_BIN) == empty && word(UNUSED_BIN + 8) == empty && top < ADDRESS_LIMIT).then(|| Self {
            address,
            version,
            top,
            system_memory,
            locked: state[0] != 0,
            contiguous: state[FLAGS] & NOT_CONTIGUOUS == 0,
        })
    }

    /// Looks for the main arena among the statics of a module.
    pub(super) fn find_main(memory: &Memory, statics: Range<u64>, version: Version) -> Option<Self> {
        let mut empty_bins =
            memory.words(statics).filter(|&(address, word)| word.wrapping_add(chunk::HEADER) == address);
        // Any empty bin looks like the last, so the link to the next arena must make sense as well.
        empty_bins.find_map(|(bin, _)| {
            let arena = Self::read(memory, bin.checked_sub(version.top_offset() + UNUSED_BIN)?, version)?;
            let next = arena.next(memory)?;
            let in_ring = next.address == arena.address || next.heap_alignment(memory).is_some();
            (in_ring && arena.system_memory > 0).then_some(arena)
        })
    }

    fn next(&self, memory: &Memory) -> Option<Self> {
        Self::read(memory, memory.word(self.address + self.version.top_offset() + NEXT)?, self.version)
    }

    /// The arenas after this one in their ring, and whether the ring is whole.
    pub(super) fn others(&self, memory: &Memory) -> (Vec<Self>, bool) {
        let (mut arenas, mut seen) = (Vec::<Self>::new(), FxHashSet::default());
        while let Some(arena) = arenas.last().unwrap_or(self).next(memory) {
            if arena.address == self.address || !seen.insert(arena.address) {
                return (arenas, arena.address == self.address);
            }
            arenas.push(arena);
        }
        (arenas, false)
    }

    pub(super) fn range(&self) -> Range<u64> {
        self.address..self.address + self.version.top_offset() + END
    }

    /// The first chunk of each fast bin, or 0.
    pub(super) fn fast_bins(&self, memory: &Memory) -> impl Iterator<Item = u64> {
        (0..self.version.fast_bins()).map(|bin| memory.word(self.address + FAST_BINS + 8 * bin).unwrap_or(0))
    }

    /// The end of the top chunk.
    pub(super) fn end(&self, memory: &Memory) -> Option<u64> {
        let size = Header::read(memory, self.top)?.size();
        (size <= self.system_memory).then(|| self.top + size)
    }

    /// A thread arena lies in its first heap, right after the `heap_info` that points at it.
    fn heap_alignment(&self, memory: &Memory) -> Option<u64> {
        HEAP_ALIGNMENTS.into_iter().find(|align| memory.word(self.address / align * align) == Some(self.address))
    }

    /// The chunks of each heap of a thread arena, the newest first, and whether those are all.
    pub(super) fn heaps(&self, memory: &Memory) -> (Vec<Range<u64>>, bool) {
        let mut heaps: Vec<Range<u64>> = Vec::new();
        let Some(align) = self.heap_alignment(memory) else { return (heaps, false) };
        let (info_size, mut seen) = (self.address % align, FxHashSet::default());
        let mut heap = self.top / align * align;
        while memory.word(heap) == Some(self.address) && seen.insert(heap) {
            let (Some(previous), Some(size)) = (memory.word(heap + 8), memory.word(heap + 16)) else { break };
            let oldest = heap + info_size == self.address;
            let first = if oldest { self.range().end } else { heap + info_size };
            heaps.push(first.next_multiple_of(chunk::ALIGN)..heap + size.min(align));
            if oldest {
                return (heaps, true);
            }
            heap = previous;
        }
        (heaps, false)
    }
}

/// malloc's own account of the chunks that have a mapping each.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum MappedTotal {
    Bytes(u64),
    /// In glibc 2.43 the sum of bytes drifts with each `realloc`. In earlier ones the count has no fixed place.
    Count(u64),
}

/// The fields of `malloc_par` that say where to look.
#[derive(Debug, Clone, Copy)]
pub(super) struct Parameters {
    pub(super) mapped: MappedTotal,
    /// Where the main arena's first memory starts.
    pub(super) base: u64,
    /// Right for glibc 2.35 to 2.42.
    pub(super) trim_threshold: Option<u64>,
}

/// Fields of `malloc_par`, in words from `sbrk_base`.
mod parameter {
    pub(super) const TRIM_THRESHOLD: i64 = -12;
    /// In its high half.
    pub(super) const MAPPED_COUNT: i64 = -5;
    pub(super) const MAPPED_BYTES: i64 = -2;
    pub(super) const MOST_MAPPED_BYTES: i64 = -1;
    pub(super) const CACHE_BINS: i64 = 1;
    pub(super) const CACHE_MAX_BYTES: i64 = 2;
    pub(super) const CACHE_COUNT: i64 = 3;
}

/// The bins of a thread cache, since glibc 2.42.
const MOST_CACHE_BINS: u64 = 76;

impl Parameters {
    /// Fields come and go before these, but `mmapped_mem`, its maximum, `sbrk_base` and the limits of the thread
    /// caches have always been neighbours.
    pub(super) fn find(memory: &Memory, statics: Range<u64>, main: &Arena) -> Option<Self> {
        let candidates = memory.words(statics).filter_map(|(address, base)| {
            memory.region(base).filter(|region| region.writable)?;
            let word = |index: i64| memory.word(address.wrapping_add_signed(8 * index));
            let (mapped_bytes, most_mapped) = (word(parameter::MAPPED_BYTES)?, word(parameter::MOST_MAPPED_BYTES)?);
            let limits = (1..=MOST_CACHE_BINS).contains(&word(parameter::CACHE_BINS)?)
                && u32::try_from(word(parameter::CACHE_MAX_BYTES)?).is_ok()
                && u16::try_from(word(parameter::CACHE_COUNT)?).is_ok();
            let sizes = (mapped_bytes | most_mapped).is_multiple_of(chunk::ALIGN)
                && mapped_bytes.max(most_mapped) < ADDRESS_LIMIT;
            let first = Header::read(memory, base.next_multiple_of(chunk::ALIGN))?;
            let mapped = match main.version {
                Version::WithFastBins => MappedTotal::Bytes(mapped_bytes),
                Version::WithoutFastBins => MappedTotal::Count(word(parameter::MAPPED_COUNT)? >> 32),
            };
            let near_top = !main.contiguous || main.top.checked_sub(base)? <= main.system_memory;
            let found = Self { mapped, base, trim_threshold: word(parameter::TRIM_THRESHOLD) };
            (limits && sizes && near_top && first.flags() == chunk::PREVIOUS_IN_USE).then_some(found)
        });
        let expected = main.end(memory).and_then(|end| end.checked_sub(main.system_memory));
        candidates.min_by_key(|found| Some(found.base) != expected)
    }
}
