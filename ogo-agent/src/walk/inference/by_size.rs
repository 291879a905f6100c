//! Tries each type that the program puts in blocks of a size against the bytes, and takes only a clear winner.

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::containers::Containers;
use super::fit::{Fit, fit, value_of};
use super::order::seems_counted;
use super::proposal::Proposal;
use super::source::{Clues, TypeSource};
use crate::allocator::{Block, BlockId};
use crate::graph::Evidence;
use crate::shape::{Allocation, Reading};
use crate::view::STRONG_EVIDENCE;

/// Once every type has been tried on this many blocks of a size, the types that fitted any of them are tried first.
const FULL_TRIALS: u32 = 64;

/// How many types one pass tries on blocks, in all. That takes a few seconds.
const EFFORT: u64 = 30_000_000;

/// Trying fewer types than this is quicker than handing them to another thread.
const READINGS_FOR_A_THREAD: usize = 24;

/// The types that blocks of each size could have. They last from one pass to the next.
#[derive(Default)]
pub(in crate::walk) struct Candidates {
    all: Option<Vec<Allocation>>,
    by_block_size: FxHashMap<u64, SizeClass>,
}

#[derive(Default)]
struct SizeClass {
    readings: Vec<Reading>,
    /// Those that have fitted some block.
    shortlist: Vec<Reading>,
    /// On how many blocks they have all been tried.
    trials: u32,
}

impl Candidates {
    #[cfg(test)]
    pub(super) fn of_size(size: u64, readings: Vec<Reading>) -> Self {
        Self {
            all: None,
            by_block_size: [(size, SizeClass { readings, ..SizeClass::default() })].into_iter().collect(),
        }
    }

    fn for_size(&mut self, Clues { known, blocks, .. }: Clues<'_>, usable: u64) -> &mut SizeClass {
        let all = self.all.get_or_insert_with(|| Allocation::all(known.heap.shapes));
        self.by_block_size.entry(usable).or_insert_with(|| {
            let fits = |it: &&Allocation| matches!(it.request(usable), (size @ 1.., align) if blocks.fits(usable, size, align));
            let readings = all.iter().filter(fits).filter_map(|it| it.reading(known.heap.shapes)).collect();
            SizeClass { readings, ..SizeClass::default() }
        })
    }
}

pub(super) struct BySize<'c> {
    candidates: &'c mut Candidates,
    effort: u64,
    /// The blocks whose types are no candidates.
    foreign: Option<FxHashSet<BlockId>>,
    containers: Option<Containers>,
}

impl<'c> BySize<'c> {
    pub fn new(candidates: &'c mut Candidates) -> Self {
        Self { candidates, effort: EFFORT, foreign: None, containers: None }
    }

    /// The readings that hold up, and how many were tried.
    fn fits(&mut self, clues: Clues<'_>, block: Block) -> (Vec<Fit>, usize) {
        let class = self.candidates.for_size(clues, block.size);
        let mut try_all = |readings: &[Reading]| -> Vec<_> {
            self.effort = self.effort.saturating_sub(readings.len() as u64);
            readings.par_iter().with_min_len(READINGS_FOR_A_THREAD).filter_map(|&it| fit(clues, block, it)).collect()
        };
        let mut fits = if class.trials >= FULL_TRIALS { try_all(&class.shortlist) } else { Vec::new() };
        if fits.is_empty() {
            fits = try_all(&class.readings);
            class.trials += 1;
            let new: Vec<_> = fits.iter().map(|fit| fit.reading).filter(|it| !class.shortlist.contains(it)).collect();
            class.shortlist.extend(new);
        }
        (fits, class.readings.len())
    }
}

impl TypeSource for BySize<'_> {
    fn propose(&mut self, clues @ Clues { known, blocks, .. }: Clues<'_>, block: Block) -> Option<Proposal> {
        let is_hopeless = self.effort == 0
            || self.foreign.get_or_insert_with(|| blocks_of_the_runtime(clues)).contains(&block.id)
            || known.variables.emptied_boxes.contains(&block.start)
            || known.heap.words(block.range()).all(|word| blocks.containing(word).is_none());
        let (mut fits, candidates) = (!is_hopeless).then(|| self.fits(clues, block))?;
        let containers = self.containers.get_or_insert_with(|| Containers::new(clues));
        fits.retain(|fit| containers.allow(known.heap.shapes, block.id, fit.reading));
        let best = fits.iter().max_by_key(|fit| (fit.evidence, matches!(fit.reading, Reading::Content(_))))?;
        let name = |fit: &Fit| &known.heap.shapes[fit.first.0].name;
        let is_rival = |fit: &&Fit| fit.first != best.first && fit.evidence + STRONG_EVIDENCE > best.evidence;
        let tied: Vec<_> = fits.iter().filter(is_rival).chain([best]).collect();
        if tied.len() > 1 {
            log::debug!(
                "block {:#x}: a tie of {:?}",
                block.start,
                tied.iter().map(|fit| name(fit)).collect::<Vec<_>>()
            );
            let is_closed = tied.iter().all(|fit| fit.closed_group == best.closed_group);
            let proven_leaks = if is_closed { best.closed_group.clone() } else { Vec::new() };
            return Some(Proposal::Tie { candidates: tied.iter().map(|fit| fit.first.0).collect(), proven_leaks });
        }
        for fit in fits.iter().filter(|fit| fit.first != best.first) {
            log::debug!("block {:#x} is no `{}`: `{}` fits far better", block.start, name(fit), name(best));
        }
        // One pointer that fits says little of a block that has others, which the same reading takes for numbers.
        if best.evidence < 2 * STRONG_EVIDENCE && unclaimed_targets(clues, block) > 1 {
            log::debug!("block {:#x} is no `{}`: that explains too few of its pointers", block.start, name(best));
            return None;
        }
        let (content, explained) = value_of(clues, block, best.reading)?;
        let evidence = Evidence::Bytes { candidates: candidates as u32, pointers: best.evidence / STRONG_EVIDENCE };
        let has_rest = matches!(best.reading, Reading::Buffer { .. });
        Some(Proposal::Value { content, evidence, explained: Some(explained), has_rest })
    }
}

fn unclaimed_targets(Clues { known, blocks, .. }: Clues<'_>, block: Block) -> usize {
    let targets = known.heap.words(block.range()).filter_map(|word| blocks.starting_at(word));
    targets.filter(|&target| target != block.id && known.is_unclaimed(target)).collect::<FxHashSet<_>>().len()
}

/// These include the blocks in which std keeps debug info once it has printed a backtrace. Among so many, some would
/// fit a wrong type.
fn blocks_of_the_runtime(Clues { known, blocks, .. }: Clues<'_>) -> FxHashSet<BlockId> {
    let statics = known.plan.untyped_statics.iter().filter(|(path, _)| path.ends_with("::MAPPINGS_CACHE"));
    let (mut pending, mut found) = (statics.map(|(_, range)| range.clone()).collect::<Vec<_>>(), FxHashSet::default());
    while let Some(range) = pending.pop() {
        let targets = known.heap.words(range).filter_map(|word| blocks.containing(word));
        let new =
            targets.filter(|&it| known.is_unclaimed(it.id) && !seems_counted(known.heap, it) && found.insert(it.id));
        pending.extend(new.map(|block| block.range()));
    }
    found.extend(blocks.runtime_blocks().map(|(block, _)| block));
    found
}
