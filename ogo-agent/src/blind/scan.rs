//! Follows unread bytes conservatively through the blocks that have no proved owner.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use ogo_query::NodeId;
use rustc_hash::{FxHashMap, FxHashSet};

use super::pointers::{LOWEST_ADDRESS, disguises, untagged};
use super::unowned::{Target, Typing, Unowned, UnownedBlock};
use crate::allocator::BlockId;
use crate::graph::{Flags, HeapGraph, Site, Traces};
use crate::shape::ShapeId;

/// A program has far fewer vtables and functions that one container could point at. More are its string literals.
const MOST_STATICS: usize = 4096;

/// How many bytes are searched for disguised and unaligned pointers, each of which costs ten plain ones.
const DISGUISE_BUDGET: u64 = 64 << 20;

/// Where a scan starts.
pub(super) enum Source {
    Bytes {
        holder: Option<NodeId>,
        range: Range<u64>,
    },
    /// Bytes that the program may no longer use, such as spare capacity. They prove no block alive.
    Doubtful {
        holder: NodeId,
        range: Range<u64>,
    },
    /// A raw pointer, or an integer that may be one.
    Word {
        holder: NodeId,
        at: u64,
        word: u64,
    },
}

/// A word in `holder`'s bytes leads to the block of `target`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Link {
    pub holder: NodeId,
    pub target: NodeId,
    /// It is an address, tagged or not, in bytes that are in use.
    pub is_plain: bool,
    pub site: Site,
}

/// All that some sources lead to.
#[derive(Clone, Default)]
pub(super) struct Region {
    pub traces: Traces,
    pub blocks: u64,
    /// The shapes that its blocks were inferred to have, with the number of blocks.
    pub inferred: BTreeMap<ShapeId, u64>,
    /// The addresses of code and constants in it, among which may be vtables.
    pub statics: BTreeSet<u64>,
}

/// Bytes that are yet to be read.
struct Piece {
    holder: Option<NodeId>,
    range: Range<u64>,
    /// Where the word lies that led here, or its block.
    previous: u64,
    is_in_use: bool,
    /// The walk has made a relationship of each of its pointers that has no tag.
    is_linked: bool,
}

/// Each block is read once. A later region that meets it takes over the traces of the region that did.
pub(super) struct Scanner<'a> {
    graph: &'a HeapGraph,
    unowned: &'a Unowned<'a>,
    regions: Vec<Region>,
    region_of_block: FxHashMap<BlockId, u32>,
    region_of_mapping: FxHashMap<u64, u32>,
    links: Vec<Link>,
    disguise_budget: u64,
}

/// The scan of one region.
struct Search {
    site: Site,
    region: Region,
    pending: Vec<Piece>,
    /// The earlier regions that it has run into.
    met: FxHashSet<u32>,
}

impl<'a> Scanner<'a> {
    pub fn new(graph: &'a HeapGraph, unowned: &'a Unowned<'a>) -> Self {
        let (regions, region_of_block, region_of_mapping, links) = Default::default();
        let disguise_budget = if unowned.has_leaks() { DISGUISE_BUDGET } else { 0 };
        Self { graph, unowned, regions, region_of_block, region_of_mapping, links, disguise_budget }
    }

    pub fn into_links(self) -> Vec<Link> {
        self.links
    }

    /// Reads nothing where the blocks are unknown, since the bytes may then be this very process's.
    pub fn scan(&mut self, site: Site, sources: &[Source]) -> Region {
        let mut search = Search { site, region: Region::default(), pending: Vec::new(), met: FxHashSet::default() };
        for source in sources.iter().filter(|_| self.unowned.blocks.is_some()) {
            let piece = |holder, range: &Range<u64>, is_in_use| Piece {
                holder,
                range: range.clone(),
                previous: 0,
                is_in_use,
                is_linked: false,
            };
            match source {
                Source::Bytes { holder, range } => search.pending.push(piece(*holder, range, true)),
                Source::Doubtful { holder, range } => search.pending.push(piece(Some(*holder), range, false)),
                &Source::Word { holder, at, word } => {
                    let piece = piece(Some(holder), &(at..at), true);
                    match self.unowned.target(word) {
                        Target::Unowned(target) => self.follow(&piece, target, true, &mut search),
                        Target::Mapping(mapping) => self.enter_mapping(holder, mapping, &mut search),
                        _ => self.follow_disguises(&piece, at, word, &mut search),
                    }
                }
            }
            while let Some(piece) = search.pending.pop() {
                self.read(&piece, &mut search);
            }
        }
        for &earlier in &search.met {
            let earlier = &self.regions[earlier as usize];
            search.region.traces.merge(&earlier.traces);
            search.region.statics.extend(&earlier.statics);
            search.region.blocks = search.region.blocks.max(1);
        }
        self.regions.push(search.region.clone());
        search.region
    }

    /// Accounts for the blocks that `sources` lead to, without making a blind spot or a holder of them.
    pub fn set_aside(&mut self, sources: Vec<Source>) {
        let (links, budget) = (self.links.len(), std::mem::take(&mut self.disguise_budget));
        self.scan(Site::Heap, &sources);
        self.links.truncate(links);
        self.disguise_budget = budget;
    }

    fn read(&mut self, piece: &Piece, search: &mut Search) {
        let (memory, size) = (&self.graph.memory, piece.range.end.saturating_sub(piece.range.start));
        search.region.traces.room = search.region.traces.room.max(size);
        for (at, word) in memory.words(piece.range.clone()).filter(|&(_, word)| word != 0) {
            let neighbours = || {
                let around = [at.wrapping_sub(8), at + 8, at + 16].into_iter().filter(|at| piece.range.contains(at));
                around.filter_map(|at| memory.word(at))
            };
            let traces = &mut search.region.traces;
            // An empty vector points at its alignment, which in a packed struct lies at any byte of a word.
            traces.has_buffer = traces.has_buffer || word.is_power_of_two() && neighbours().any(|length| length == 0);
            if word < LOWEST_ADDRESS {
                self.follow_near_link(piece, word, search);
                continue;
            }
            match self.unowned.target(word) {
                Target::Nothing => self.follow_disguises(piece, at, word, search),
                Target::Unowned(target) => {
                    traces.has_address = true;
                    traces.largest_unowned = traces.largest_unowned.max(target.block.size);
                    let is_length = |length| (1..=target.block.size).contains(&length);
                    traces.has_buffer = traces.has_buffer || neighbours().any(is_length);
                    self.follow(piece, target, !piece.is_linked || word != untagged(word), search);
                }
                Target::Static if search.region.statics.len() < MOST_STATICS => {
                    traces.has_address = true;
                    search.region.statics.insert(word);
                }
                _ => traces.has_address = true,
            }
        }
        if self.disguise_budget >= size {
            self.disguise_budget -= size;
            self.read_unaligned(piece, search);
        }
    }

    /// The fields of a packed struct lie at any address.
    fn read_unaligned(&mut self, piece: &Piece, search: &mut Search) {
        let bytes = self.graph.memory.prefix(piece.range.clone());
        for (_, word) in (piece.range.start..).zip(bytes.windows(8)).filter(|(at, _)| !at.is_multiple_of(8)) {
            let word = word.first_chunk().map_or(0, |word| u64::from_le_bytes(*word));
            if let Some(target) = self.unowned.leaked_at(word) {
                let any = Traces { room: 0, largest_unowned: target.block.size, has_buffer: true, has_address: true };
                search.region.traces.merge(&any);
                self.follow(piece, target, true, search);
            }
        }
    }

    fn follow_disguises(&mut self, piece: &Piece, at: u64, word: u64, search: &mut Search) {
        if self.disguise_budget == 0 {
            return;
        }
        let unowned = self.unowned;
        for target in disguises(word, at, piece.previous).filter_map(|address| unowned.leaked_at(address)) {
            self.follow(&Piece { is_in_use: false, range: piece.range.clone(), ..*piece }, target, true, search);
        }
    }

    /// The link between two near nodes of an XOR list is a small number, so it must lead to a block of the same size.
    fn follow_near_link(&mut self, piece: &Piece, word: u64, search: &mut Search) {
        let target = self.unowned.has_leaks().then(|| self.unowned.leaked_at(word ^ piece.previous)).flatten();
        if let Some(target) = target.filter(|it| it.block.size == piece.range.end - piece.range.start) {
            self.follow(&Piece { is_in_use: false, range: piece.range.clone(), ..*piece }, target, true, search);
        }
    }

    fn follow(&mut self, piece: &Piece, target: UnownedBlock, needs_link: bool, search: &mut Search) {
        let UnownedBlock { block, node, typing } = target;
        let is_leaked = self.graph.nodes.has(node, Flags::UNREACHABLE);
        if let Some(holder) = piece.holder.filter(|&holder| holder != node)
            && (is_leaked || needs_link && typing != Typing::Pointee)
        {
            self.links.push(Link { holder, target: node, is_plain: piece.is_in_use, site: search.site });
        }
        if typing == Typing::Pointee {
            return;
        }
        let own = self.regions.len() as u32;
        match self.region_of_block.get(&block.id) {
            Some(&region) if region == own => {}
            Some(&earlier) => _ = search.met.insert(earlier),
            None => {
                self.region_of_block.insert(block.id, own);
                search.region.blocks += 1;
                if typing == Typing::Inferred {
                    *search.region.inferred.entry(self.graph.shape_id(node)).or_default() += 1;
                }
                let previous = self.unowned.behind(piece.range.start).map_or(0, |from| from.block.start);
                let range = block.start..block.start + block.size;
                search.pending.push(Piece { holder: Some(node), range, previous, is_in_use: true, is_linked: true });
            }
        }
    }

    fn enter_mapping(&mut self, holder: NodeId, mapping: Range<u64>, search: &mut Search) {
        let own = self.regions.len() as u32;
        match self.region_of_mapping.insert(mapping.start, own) {
            Some(region) if region == own => {}
            Some(earlier) => _ = search.met.insert(earlier),
            None => {
                search.region.blocks += 1;
                let piece =
                    |range| Piece { holder: Some(holder), range, previous: 0, is_in_use: true, is_linked: false };
                search.pending.extend(self.unowned.own_parts(mapping).map(piece));
            }
        }
    }

    pub fn has_met(&self, block: BlockId) -> bool {
        self.region_of_block.contains_key(&block)
    }

    /// Of one block alone. The links of an untyped one count, since its pointers may have tags.
    pub fn traces_of(&mut self, site: Site, stray: UnownedBlock) -> Traces {
        let mut search = Search { site, region: Region::default(), pending: Vec::new(), met: FxHashSet::default() };
        let range = stray.block.start..stray.block.start + stray.block.size;
        let holder = (stray.typing == Typing::Untyped).then_some(stray.node);
        self.read(&Piece { holder, range, previous: 0, is_in_use: true, is_linked: true }, &mut search);
        search.region.traces
    }
}
