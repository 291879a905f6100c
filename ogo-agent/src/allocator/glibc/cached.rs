//! Free chunks that still look used: those in the fast bins, and in each thread's cache.

use std::ops::Range;

use super::arena::Arena;
use super::chunk::{self, Header};
use crate::target::{Gap, Memory};

/// The bins of a thread cache that hold one size each. Any further ones hold ranges of larger sizes.
const EXACT_BINS: u64 = 64;

/// glibc's `PROTECT_PTR` shifts by this much, whatever the size of a page.
const LINK_MASK_SHIFT: u32 = 12;

/// A version of `tcache_perthread_struct`: an array of counts, and then an array of lists.
struct CacheLayout {
    bins: u64,
    count_size: u64,
    /// Whether a count is of the chunks in the bin, and not of the room that is left.
    counts_chunks: bool,
}

/// Up to glibc 2.29, up to 2.41, and since.
const CACHE_LAYOUTS: [CacheLayout; 3] = [
    CacheLayout { bins: 64, count_size: 1, counts_chunks: true },
    CacheLayout { bins: 64, count_size: 2, counts_chunks: true },
    CacheLayout { bins: 76, count_size: 2, counts_chunks: false },
];

#[derive(Default)]
pub(super) struct Cached {
    pub(super) chunks: Vec<u64>,
    pub(super) gaps: Vec<Gap>,
}

impl Cached {
    pub(super) fn add_fast_bins(&mut self, memory: &Memory, arena: &Arena) {
        for (bin, first) in (0..).zip(arena.fast_bins(memory)).filter(|&(_, first)| first != 0) {
            if !(List { memory, bin, link_offset: 0 }).follow(first, &mut self.chunks) {
                self.damaged(arena.address);
            }
        }
    }

    /// Looks among thread-locals for the pointer to a thread's cache, and gives its possible addresses. An empty cache
    /// cannot be told from any other block of zeros, but neither has anything to add.
    pub(super) fn add_thread_cache(&mut self, memory: &Memory, thread_locals: Range<u64>) -> Vec<u64> {
        let found = memory.words(thread_locals).filter(|&(_, block)| self.add_if_cache(memory, block).is_some());
        found.map(|(address, _)| address).collect()
    }

    fn add_if_cache(&mut self, memory: &Memory, block: u64) -> Option<()> {
        let size = size_of_chunk(memory, block.checked_sub(chunk::HEADER)?)?;
        let layout = CACHE_LAYOUTS.iter().find(|layout| {
            size.checked_sub(chunk::size_for(layout.bins * (layout.count_size + 8)))
                .is_some_and(|spare| spare <= chunk::SMALLEST)
        })?;
        let (mut chunks, mut sound, mut odd, mut broken) = (Vec::new(), 0, 0, false);
        for bin in 0..layout.bins {
            let count = memory.bytes(block + bin * layout.count_size, layout.count_size)?;
            let first = memory.word(block + layout.bins * layout.count_size + bin * 8)?;
            let counted = count.iter().any(|&byte| byte != 0);
            let whole = first == 0 || List { memory, bin, link_offset: chunk::HEADER }.follow(first, &mut chunks);
            // A thread that was stopped inside malloc may leave one count out of step with its list.
            let in_step = !layout.counts_chunks || counted == (first != 0);
            sound += usize::from(first != 0 && in_step && !chunks.is_empty());
            odd += usize::from(!whole || !in_step);
            broken |= !whole;
        }
        (odd <= sound).then(|| {
            self.chunks.append(&mut chunks);
            if broken {
                self.damaged(block);
            }
        })
    }

    fn damaged(&mut self, address: u64) {
        let reason = "a list of free blocks is damaged, so some of them may count as live";
        self.gaps.push(Gap::partial(reason, format!("{address:#x}")));
    }
}

fn size_of_chunk(memory: &Memory, chunk: u64) -> Option<u64> {
    let header = Header::read(memory, chunk).filter(|_| chunk.is_multiple_of(chunk::ALIGN))?;
    // Since glibc 2.43, a chunk with a mapping of its own can be cached too.
    let in_arena = header.flags() & !(chunk::PREVIOUS_IN_USE | chunk::IN_THREAD_ARENA) == 0;
    (in_arena || header.flags() == chunk::MAPPED).then(|| header.size())
}

/// A singly linked list of the free chunks of one bin.
struct List<'a> {
    memory: &'a Memory,
    bin: u64,
    /// How far into a chunk a link points.
    link_offset: u64,
}

impl List<'_> {
    /// The chunk that a link points at, if it belongs in this bin.
    fn member(&self, link: u64) -> Option<u64> {
        let chunk = link.checked_sub(self.link_offset)?;
        let (size, least) =
            (size_of_chunk(self.memory, chunk)?, chunk::SMALLEST + self.bin.min(EXACT_BINS) * chunk::ALIGN);
        (size == least || (self.bin >= EXACT_BINS && size > least)).then_some(chunk)
    }

    /// Adds the list's chunks, and says whether it ends as it should.
    fn follow(&self, first: u64, chunks: &mut Vec<u64>) -> bool {
        let (mut next, mut landmark, mut steps) = (self.member(first), None, 0_u64);
        // A double free makes a cycle, which must come back to one of ever more distant landmarks.
        while let Some(chunk) = next.filter(|_| next != landmark) {
            chunks.push(chunk);
            steps += 1;
            if steps.is_power_of_two() {
                landmark = next;
            }
            let place = chunk + chunk::HEADER;
            let Some(link) = self.memory.word(place) else { break };
            // Since glibc 2.32, a link is masked with its own address.
            let unmasked = link ^ (place >> LINK_MASK_SHIFT);
            if link == 0 || unmasked == 0 {
                return true;
            }
            next = self.member(unmasked).or_else(|| self.member(link));
        }
        false
    }
}
