//! The whole reader, on a made-up process with one thread and a heap of four pages.

use super::*;
use crate::arch::Registers;
use crate::target::{RegionKind, Synthetic, Thread};

const ARENA: u64 = 0x10_0000;
const THREAD: u64 = 0x20_0800;
const HEAP: u64 = 0x30_0000;
const HEAP_SIZE: u64 = 4 * PAGE;
const MAPPING: u64 = 0x40_0000;
/// A thread cache of glibc 2.30 to 2.41, and the offset of its lists.
const CACHE_CHUNK: u64 = 0x290;
const CACHE_LISTS: u64 = 128;

struct Process {
    memory: Synthetic,
    version: Version,
    top: u64,
    mapped_bytes: u64,
}

impl Process {
    fn new(version: Version) -> Self {
        let mut memory = Synthetic::default();
        memory.map(ARENA, PAGE, RegionKind::File).map(HEAP, HEAP_SIZE, RegionKind::Heap);
        memory.map(THREAD / PAGE * PAGE, PAGE, RegionKind::Anonymous).words(THREAD, &[THREAD, 0, THREAD]);
        Self { memory, version, top: HEAP, mapped_bytes: 0 }
    }

    /// Cuts a chunk from the top, and gives its block.
    fn allocate(&mut self, size: u64) -> u64 {
        self.memory.words(self.top + 8, &[size | chunk::PREVIOUS_IN_USE]);
        self.top += size;
        self.top - size + chunk::HEADER
    }

    /// Makes the thread's cache, with these blocks in one of its bins.
    fn cache(&mut self, bin: u64, blocks: &[u64]) -> u64 {
        let cache = self.allocate(CACHE_CHUNK);
        self.memory.words(THREAD - 8, &[cache]).words(cache + bin / 4 * 8, &[(blocks.len() as u64) << (bin % 4 * 16)]);
        self.memory.words(cache + CACHE_LISTS + 8 * bin, &blocks[..1]);
        for (position, &block) in blocks.iter().enumerate() {
            self.memory.words(block, &[blocks.get(position + 1).unwrap_or(&0) ^ (block >> 12)]);
        }
        cache
    }

    /// The start and size of each live block, and the reasons of the gaps.
    fn survey(mut self) -> (Vec<(u64, u64)>, Vec<String>) {
        let fields = ARENA + self.version.top_offset();
        self.memory.words(self.top + 8, &[(HEAP + HEAP_SIZE - self.top) | chunk::PREVIOUS_IN_USE]);
        // `top`; the bin that no size has, which points at itself; `next`; `system_mem`.
        self.memory.words(fields, &[self.top]).words(fields + 2032, &[fields + 2016; 2]);
        self.memory.words(fields + 2064, &[ARENA]).words(fields + 2088, &[HEAP_SIZE]);
        // `malloc_par`, from the count of mapped chunks to the limits of the thread caches.
        let (count, bytes) = (self.mapped_bytes.min(1) << 32, self.mapped_bytes);
        self.memory.words(ARENA + 3000, &[count, 0, 0, bytes, bytes, HEAP, 64, 1032, 7]);
        let mut registers = Registers::default();
        registers.set(registers.roles.thread_pointer, THREAD.into());
        let capture = Capture::new(self.memory.build(), vec![Thread { registers, ..Thread::default() }]);
        let (_, survey) = survey(&capture, &[], Ranges::default()).expect("the arena is found");
        let blocks = survey.runs.iter().flat_map(Run::blocks).map(|block| (block.start, block.end - block.start));
        (blocks.collect(), survey.gaps.into_iter().map(|gap| gap.reason).collect())
    }
}

#[test]
fn a_chunk_is_live_unless_the_next_header_says_otherwise() {
    for version in [Version::WithFastBins, Version::WithoutFastBins] {
        let mut process = Process::new(version);
        let [first, _, third] = [32, 160, 48].map(|size| process.allocate(size));
        process.memory.words(third - chunk::HEADER, &[160, 48]);
        assert_eq!(process.survey(), (vec![(first, 24), (third, 40)], Vec::new()));
    }
}

#[test]
fn chunks_in_the_cache_and_the_fast_bins_are_free() {
    let mut process = Process::new(Version::WithFastBins);
    let [cached, live, also_cached, fast] = [48, 48, 48, 32].map(|size| process.allocate(size));
    let cache = process.cache(1, &[cached, also_cached]);
    process.memory.words(ARENA + 16, &[fast - chunk::HEADER]);
    assert_eq!(process.survey(), (vec![(live, 40), (cache, CACHE_CHUNK - 8)], Vec::new()));
}

#[test]
fn a_double_free_is_a_gap_and_no_endless_list() {
    let mut process = Process::new(Version::WithFastBins);
    let block = process.allocate(32);
    process.memory.words(ARENA + 16, &[block - chunk::HEADER]).words(block, &[block - chunk::HEADER]);
    let (blocks, gaps) = process.survey();
    assert!(blocks.is_empty() && gaps[0].contains("list of free blocks is damaged"), "{blocks:?} {gaps:?}");
}

#[test]
fn the_walk_goes_on_past_a_damaged_header() {
    let mut process = Process::new(Version::WithFastBins);
    let [before, damaged, after] = [32, 64, 32].map(|size| process.allocate(size));
    process.memory.words(damaged - 8, &[0x4141_4141_4141_4141]);
    let (blocks, gaps) = process.survey();
    assert_eq!(blocks, [(before, 24), (after, 24)]);
    assert_eq!(gaps, ["the heap is corrupt, and the blocks in 64 bytes of it are unknown"]);
}

#[test]
fn an_unreadable_page_in_a_block_loses_no_other() {
    let mut process = Process::new(Version::WithFastBins);
    let [guarded, after] = [2 * PAGE + 32, 32].map(|size| process.allocate(size));
    process.memory.protect(HEAP + PAGE, PAGE);
    assert_eq!(process.survey(), (vec![(guarded, 2 * PAGE + 24), (after, 24)], Vec::new()));
}

#[test]
fn a_mapped_chunk_is_found_by_its_header_and_checked_against_the_total() {
    let with_mapping = |version: Version, is_there: bool| {
        let mut process = Process { mapped_bytes: 3 * PAGE, ..Process::new(version) };
        process.allocate(32);
        let size = if is_there { 3 * PAGE - version.mapped_tail() } else { 0 };
        process.memory.map(MAPPING, 3 * PAGE, RegionKind::Anonymous).words(MAPPING, &[0, size | chunk::MAPPED]);
        process.memory.protect(MAPPING + PAGE, PAGE);
        process.survey()
    };
    assert_eq!(with_mapping(Version::WithFastBins, true).0[1], (MAPPING + 16, 3 * PAGE - 16));
    assert_eq!(with_mapping(Version::WithoutFastBins, true).0[1], (MAPPING + 16, 3 * PAGE - 24));
    assert_eq!(with_mapping(Version::WithFastBins, false).1, ["some large blocks were not found"]);
}
