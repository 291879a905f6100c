//! Global allocators that put a header before each value, or a canary after it, and pass the request on.
//!
//! The program's pointers then lead into the blocks, always by the same distance. ogo learns that distance from the
//! owning pointers near the roots, and moves the start of each block past its header. The blocks that C code and std
//! take straight from `malloc` have no header, and stay whole.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::blocks::{Blocks, Padding};
use super::index::Block;
use super::owners::{Owners, Request, Scope};
use crate::target::{Memory, Module, RegionKind};

/// Enough values to tell, and few enough to read in a millisecond.
const SAMPLE: usize = 2000;
/// Has room for a header that holds a backtrace.
const LONGEST_HEADER: u64 = 1024;
/// Has room for a canary, and for rounding up to a cache line.
const LONGEST_TRAILER: u64 = 256;
const WORD: u64 = 8;
/// One or two dropped variables may point into reused blocks by the same distance, by chance.
const CONVINCING: usize = 3;

/// The blocks as the program sees them.
pub(super) fn remove(blocks: Blocks, owners: Owners<'_>, memory: &Memory, modules: &[Module]) -> Blocks {
    if learn(&blocks, &owners.requests(memory, &blocks, Scope::First(SAMPLE))).is_none() {
        return if blocks.has_inner_starts() { remove_alignment(blocks, owners, memory) } else { blocks };
    }
    let requests = owners.requests(memory, &blocks, Scope::All);
    let Some(padding) = learn(&blocks, &requests) else { return blocks };
    let mut headers: Vec<Option<u64>> = vec![None; blocks.len()];
    for request in requests.iter().filter(|it| it.has_header(padding.header) || it.is_only_aligned() && it.is_firm) {
        headers[request.block.id as usize] = Some(request.lead());
    }
    blocks.runtime_blocks().for_each(|(block, _)| headers[block as usize] = Some(0));
    let statics = modules.iter().map(|module| module.range.clone()).chain(blocks.runtime_roots().iter().cloned());
    let bare = bare_blocks(&blocks, &headers, padding.header, memory, statics);
    let header = |block: Block| {
        let is_bare = bare.contains(&block.start) || block.size <= padding.header;
        headers[block.id as usize].unwrap_or(if is_bare { 0 } else { padding.header })
    };
    blocks.without_headers(header).padded(padding)
}

/// An allocator may itself take a larger block for a value, and start that at the first aligned address.
fn remove_alignment(blocks: Blocks, owners: Owners<'_>, memory: &Memory) -> Blocks {
    let requests = owners.requests(memory, &blocks, Scope::OverAligned);
    let moved = requests.iter().filter(|request| request.lead() > 0 && request.is_only_aligned());
    let leads: FxHashMap<_, _> = moved.map(|request| (request.block.id, request.lead())).collect();
    if leads.is_empty() { blocks } else { blocks.without_headers(|block| leads.get(&block.id).copied().unwrap_or(0)) }
}

impl Request {
    /// How far into its block the pointer leads.
    fn lead(&self) -> u64 {
        self.buffer.address - self.block.start
    }

    /// Whether the pointer leads to the first address in its block that is aligned for it.
    fn is_only_aligned(&self) -> bool {
        self.lead() < self.buffer.align
    }

    /// A value may also be aligned by hand within a block that is not.
    fn has_header(&self, header: u64) -> bool {
        (header..header + self.buffer.align).contains(&self.lead()) || self.lead() == header.max(self.buffer.align)
    }

    /// The fewest bytes after the value that explain the size of its block.
    fn trailer(&self, blocks: &Blocks) -> Option<u64> {
        let (usable, used) = (self.block.size, self.lead() + self.buffer.size);
        let explains = |trailer: &u64| blocks.fits(usable, usable.min(used + trailer), self.buffer.align);
        (0..=LONGEST_TRAILER).step_by(WORD as usize).find(explains)
    }
}

/// The padding that explains the requests, unless they make sense without any.
fn learn(blocks: &Blocks, requests: &[Request]) -> Option<Padding> {
    let (plain, odd): (Vec<_>, Vec<_>) = (requests.iter())
        .filter(|request| !blocks.has_inner_starts() || request.lead() == 0 || !request.is_only_aligned())
        .filter_map(|request| Some((request, request.trailer(blocks)?)))
        .partition(|&(request, trailer)| request.lead() == 0 && trailer == 0);
    let explained = |header: u64| {
        odd.iter()
            .filter(move |(request, _)| if header == 0 { request.lead() == 0 } else { request.has_header(header) })
    };
    let leads: FxHashSet<_> = odd.iter().map(|(it, _)| it.lead()).filter(|&lead| lead <= LONGEST_HEADER).collect();
    let (count, header) = leads.into_iter().map(|header| (explained(header).count(), header)).max()?;
    let is_certain = count >= CONVINCING || explained(header).any(|(request, _)| request.is_firm && header > 0);
    // std takes a block for each thread's handle straight from `malloc`, and another through the global allocator.
    let is_usual = 2 * count > plain.len();
    // Rounding by the allocator may have hidden a word of the trailer in every request that was seen.
    let most_trailer = explained(header).map(|&(_, trailer)| trailer).max()? + WORD;
    let room = |(it, _): &(&Request, _)| it.block.size - it.lead() - it.buffer.size;
    let least_trailer = explained(header).map(room).min()?.min(most_trailer - WORD);
    (is_certain && is_usual).then_some(Padding { header, least_trailer, most_trailer })
}

/// Of the blocks that no owner explains, the starts of those that have no header: some word points at their very start.
/// Stacks keep such words from the global allocator's own calls, so those count only where none points past the header.
fn bare_blocks(
    blocks: &Blocks,
    headers: &[Option<u64>],
    header: u64,
    memory: &Memory,
    statics: impl Iterator<Item = Range<u64>>,
) -> FxHashSet<u64> {
    let is_undecided = |start: u64| blocks.starting_at(start).is_some_and(|id| headers[id as usize].is_none());
    let past_header = |it: Block| it.start + headers[it.id as usize].unwrap_or(header)..it.start + it.size;
    let is_writable = |address| memory.region(address).is_some_and(|region| region.writable);
    let (mut pending, mut with_header, mut on_stacks) = (Vec::new(), FxHashSet::default(), Vec::new());
    let mut scan = |range: Range<u64>, starts: &mut Vec<u64>| {
        for (address, word) in memory.words(range) {
            starts.extend(Some(word).filter(|&start| is_undecided(start) && is_writable(address)));
            with_header.extend(Some(word.wrapping_sub(header)).filter(|&start| is_undecided(start)));
        }
    };
    statics.chain(blocks.iter().map(past_header)).for_each(|range| scan(range, &mut pending));
    let stacks = memory.regions().iter().filter(|region| region.kind == RegionKind::Stack);
    stacks.for_each(|stack| scan(stack.range(), &mut on_stacks));
    pending.extend(on_stacks.into_iter().filter(|start| !with_header.contains(start)));

    let mut bare = FxHashSet::default();
    while let Some(start) = pending.pop() {
        if bare.insert(start) {
            pending.extend(memory.words(start..start + header).map(|(_, word)| word).filter(|&it| is_undecided(it)));
        }
    }
    bare
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::allocator::survey::{Allocator, Survey};
    use crate::shape::Buffer;

    /// Rounds each request up to 16 bytes.
    struct Rounding;

    impl Allocator for Rounding {
        fn fits(&self, usable: u64, requested: u64, _: u64) -> bool {
            usable - requested < 16
        }
    }

    /// Takes the lead, size and alignment of each value, and the size of its block.
    fn learnt(requests: &[[u64; 4]], is_firm: bool) -> Option<Padding> {
        let blocks = Blocks::new(vec![Box::new(Rounding)], Survey::default(), &Memory::from_pieces([])).unwrap();
        let request = |&[lead, size, align, usable]: &[u64; 4]| Request {
            buffer: Buffer { address: 0x1000 + lead, size, align },
            block: Block { id: 0, start: 0x1000, size: usable },
            is_firm,
        };
        learn(&blocks, &requests.iter().map(request).collect::<Vec<_>>())
    }

    #[test]
    fn a_header_is_the_lead_of_the_least_aligned_values() {
        let padding = learnt(&[[8, 24, 8, 32], [16, 32, 16, 48], [64, 64, 64, 128], [0, 48, 8, 48]], true);
        assert_eq!(padding, Some(Padding { header: 8, least_trailer: 0, most_trailer: WORD }));
    }

    #[test]
    fn a_canary_is_learnt_without_a_header() {
        assert_eq!(
            learnt(&[[0, 32, 8, 96]; 3], true),
            Some(Padding { header: 0, least_trailer: 56, most_trailer: 56 + WORD })
        );
    }

    #[test]
    fn stale_pointers_into_reused_blocks_teach_nothing() {
        assert_eq!(learnt(&[[32, 16, 8, 48]], false), None);
        assert_eq!(learnt(&[[32, 16, 8, 48], [0, 16, 8, 16], [0, 32, 8, 32]], true), None);
        assert_eq!(learnt(&[[32, 16, 8, 4096]; 5], true), None);
    }
}
