//! Gives types to live blocks that no typed pointer reaches. A wrong type is worse than none.

use rustc_hash::{FxHashMap, FxHashSet};

use super::candidates::{Candidates, Reading, SizeClass, thin_owner};
use super::pass::{OverBudget, Pass};
use super::settle::Share;
use super::verify::{MAX_COUNT, Rigour, STRONG_EVIDENCE, Verifier};
use crate::allocator::{Block, BlockId, Blocks};
use crate::graph::{Flags, Holding};
use crate::shape::{Header, Layout, Name, Place, Pointee, Pointer, PointerKind, ShapeId};

/// Once every type has been tried on this many blocks of a size, the types that fitted any of them are tried first.
const FULL_TRIALS: u32 = 64;

/// How many types one pass tries on blocks, in all.
const EFFORT: u64 = 30_000_000;

/// How much of a buffer decides between types of element.
const SAMPLE_BYTES: u64 = 512;

/// What is known of the blocks that several types fit equally well.
#[derive(Default)]
pub(super) struct Ties {
    pub candidates: FxHashMap<BlockId, Vec<ShapeId>>,
    pub proven_leaks: FxHashSet<BlockId>,
}

/// A reading that holds up.
struct Fit {
    reading: Reading,
    evidence: u32,
    /// The first node that it would give. Readings that agree on this are not rivals.
    first: (ShapeId, u64),
    /// The blocks of the cycle that it finds, if nothing else holds that.
    closed_group: Vec<BlockId>,
}

impl Pass<'_> {
    pub(super) fn type_unclaimed_blocks(&mut self, candidates: &mut Candidates) -> Result<(), OverBudget> {
        let Some(blocks) = self.blocks else { return Ok(()) };
        self.flags = Flags::INFERRED;
        self.follow_stale_handles()?;
        let mut effort = EFFORT;
        let mut of_runtime = self.backtrace_cache(blocks);
        of_runtime.extend(blocks.runtime_blocks().map(|(block, _)| block));
        for (block, has_pointers) in self.holders_first(blocks) {
            let is_hopeless = !has_pointers
                || effort == 0
                || of_runtime.contains(&block.id)
                || self.suspects.husks.contains(&block.start);
            if self.ledger.owner(block.id).is_some() || self.promote_tenant(block) || is_hopeless {
                continue;
            }
            let class = candidates.for_size(block.size, self.shapes, blocks);
            if let Some(reading) = self.choose(block, class, &mut effort) {
                self.adopt(block, reading);
                self.follow_borrows()?;
                self.follow_weak_pointers()?;
            }
        }
        // What was inferred may have borrowed from a block that came earlier.
        for block in self.ledger.unclaimed() {
            self.promote_tenant(block);
        }
        self.flags = Flags::NONE;
        Ok(())
    }

    /// The blocks in which std keeps debug info once it has printed a backtrace. Their types are no candidates, and
    /// among so many some would fit a wrong one.
    fn backtrace_cache(&self, blocks: &Blocks) -> FxHashSet<BlockId> {
        let statics = self.plan.untyped_statics.iter().filter(|(path, _)| path.ends_with("::MAPPINGS_CACHE"));
        let (mut pending, mut cached) =
            (statics.map(|(_, range)| range.clone()).collect::<Vec<_>>(), FxHashSet::default());
        while let Some(range) = pending.pop() {
            let targets = self.memory.words(range).filter_map(|(_, word)| blocks.containing(word));
            let new = targets.filter(|block| {
                self.ledger.owner(block.id).is_none() && !self.seems_counted(block) && cached.insert(block.id)
            });
            pending.extend(new.map(|block| block.start..block.start + block.size));
        }
        cached
    }

    /// A dropped `Rc` whose value lives on still says what type that value has.
    fn follow_stale_handles(&mut self) -> Result<(), OverBudget> {
        for position in 0..self.suspects.claims.len() {
            let claim = &self.suspects.claims[position];
            let (holder, slot) = (claim.holder, claim.slot);
            if let Layout::Pointer(pointer) = &self.shapes[holder].layout
                && claim.share == Share::Strong
                && self.ledger.owner(claim.block).is_none()
                && Verifier::new(self, Rigour::NoFirmOwner).value(holder, slot).is_ok()
                && let Ok(Some(pointee)) = pointer.read(self.shapes, self.memory, slot.address)
                && self.claim_content(pointer, pointee, false).is_ok()
            {
                self.follow_borrows()?;
                self.follow_weak_pointers()?;
            }
        }
        Ok(())
    }

    /// The unclaimed blocks, each before those that it points at (cycles aside), and whether it has pointers at all.
    fn holders_first(&self, blocks: &Blocks) -> Vec<(Block, bool)> {
        let (mut order, mut seen) = (Vec::new(), FxHashSet::<BlockId>::default());
        let mut stack: Vec<_> = self.ledger.unclaimed().into_iter().map(|block| (block, None)).collect();
        while let Some((block, has_pointers)) = stack.pop() {
            if let Some(has_pointers) = has_pointers {
                order.push((block, has_pointers));
            } else if seen.insert(block.id) {
                let finished = stack.len();
                stack.push((block, Some(false)));
                for target in self
                    .memory
                    .words(block.start..block.start + block.size)
                    .filter_map(|(_, word)| blocks.containing(word))
                {
                    stack[finished].1 = Some(true);
                    if self.ledger.owner(target.id).is_none() && !seen.contains(&target.id) {
                        stack.push((target, None));
                    }
                }
            }
        }
        order.reverse();
        // A cycle has no first block, but it passes through an `Rc` or `Arc`, from which its other blocks are found.
        order.sort_by_cached_key(|(block, _)| !self.seems_counted(block));
        order
    }

    fn seems_counted(&self, block: &Block) -> bool {
        let counts = Header::StrongAndWeak.counts(self.memory, block.start);
        counts.is_some_and(|(strong, weak)| strong > 0 && strong.max(weak) < MAX_COUNT)
    }

    /// The reading that clearly beats all others.
    fn choose(&mut self, block: Block, class: &mut SizeClass, effort: &mut u64) -> Option<Reading> {
        let mut try_all = |readings: &[Reading]| {
            *effort = effort.saturating_sub(readings.len() as u64);
            readings.iter().filter_map(|&reading| self.fit(block, reading)).collect::<Vec<_>>()
        };
        let mut fits = if class.trials >= FULL_TRIALS { try_all(&class.shortlist) } else { Vec::new() };
        if fits.is_empty() {
            fits = try_all(&class.readings);
            class.trials += 1;
            let new: Vec<_> =
                fits.iter().map(|fit| fit.reading).filter(|reading| !class.shortlist.contains(reading)).collect();
            class.shortlist.extend(new);
        }
        let best = fits.iter().max_by_key(|fit| (fit.evidence, matches!(fit.reading, Reading::Content(_))))?;
        let is_rival = |fit: &Fit| fit.first != best.first && fit.evidence + STRONG_EVIDENCE > best.evidence;
        if !fits.iter().any(is_rival) {
            return (best.evidence >= 2 * STRONG_EVIDENCE || self.unclaimed_targets(block) <= 1)
                .then_some(best.reading);
        }
        let tied: Vec<_> = fits.iter().filter(|fit| is_rival(fit)).chain([best]).collect();
        // Whichever of the types it has, the counts may prove it leaked.
        if tied.iter().all(|fit| fit.closed_group == best.closed_group) {
            self.ties.proven_leaks.extend(&best.closed_group);
        }
        self.ties.candidates.insert(block.id, tied.iter().map(|fit| fit.first.0).collect());
        None
    }

    /// One pointer that fits says little of a block that has others, which the same reading takes for numbers.
    fn unclaimed_targets(&self, block: Block) -> usize {
        let starts = self
            .memory
            .words(block.start..block.start + block.size)
            .filter_map(|(_, word)| self.blocks?.starting_at(word));
        starts
            .filter(|&target| target != block.id && self.ledger.owner(target).is_none())
            .collect::<FxHashSet<_>>()
            .len()
    }

    fn content(&self, block: Block, pointer: ShapeId) -> Option<(&Pointer, Pointee)> {
        let pointer = thin_owner(self.shapes, pointer)?;
        Some((pointer, pointer.pointee(self.shapes, block.start, pointer.target, 0).ok()?))
    }

    fn fit(&self, block: Block, reading: Reading) -> Option<Fit> {
        let mut closed_group = Vec::new();
        let (evidence, shape, place) = match reading {
            Reading::Content(pointer) => {
                let (pointer, pointee) = self.content(block, pointer)?;
                // A `Box` may be the husk of a value that a variable has taken. Counts show that an `Rc` is not.
                let rigour = if pointer.kind == PointerKind::Box { Rigour::Unclaimed } else { Rigour::NoFirmOwner };
                let mut verifier = Verifier::inside(self, rigour, block.id);
                (pointer.kind == PointerKind::Box || verifier.counts(pointer, block.start).ok()?).then_some(())?;
                verifier.enter_counted(block.id, pointer, pointee);
                verifier.content(pointee).ok()?;
                if verifier.is_closed_group() {
                    closed_group = verifier.seen.to_vec();
                    closed_group.sort_unstable();
                }
                (verifier.evidence, pointee.shape, pointee.place)
            }
            Reading::Buffer { slice, is_full } => {
                let stride = self.shapes[slice].tail_stride?;
                let sample = Block { size: block.size.min(SAMPLE_BYTES.max(stride)), ..block };
                let (len, evidence) = self.filled_part(sample, slice)?;
                (!is_full || len == sample.size / stride).then_some(())?;
                // Spare capacity has few pointers of its own. A table or a tree's node may just begin like a buffer.
                (len > 0 && self.pointers_after(sample, len * stride) < len).then_some(())?;
                (evidence, self.element_of(slice)?, Place::at(block.start))
            }
        };
        let first = self.shapes.look_through(self.memory, shape, place).ok()?;
        (evidence >= STRONG_EVIDENCE).then_some(Fit {
            reading,
            evidence,
            first: (first.id, first.place.address),
            closed_group,
        })
    }

    fn element_of(&self, slice: ShapeId) -> Option<ShapeId> {
        match &self.shapes[slice].layout {
            Layout::Collection(collection) => Some(collection.element.shape),
            _ => None,
        }
    }

    /// How many elements a buffer has, and the evidence for them: it ends with the last that owns what nothing else does.
    fn filled_part(&self, block: Block, slice: ShapeId) -> Option<(u64, u32)> {
        let (element, stride) = (self.element_of(slice)?, self.shapes[slice].tail_stride?);
        let (mut len, mut evidence) = (0, 0_u32);
        let mut owned = FxHashSet::default();
        for index in 0..block.size.checked_div(stride)? {
            let mut verifier = Verifier::inside(self, Rigour::Unclaimed, block.id);
            let is_valid = verifier.value(element, Place::at(block.start + index * stride)).is_ok();
            // `remove` and `swap_remove` leave a copy of the last element behind it.
            if !is_valid || verifier.first_owned.is_some_and(|first| !owned.insert(first)) {
                break;
            } else if verifier.evidence >= STRONG_EVIDENCE {
                (len, evidence) = (index + 1, evidence.saturating_add(verifier.evidence));
            }
        }
        Some((len, evidence))
    }

    /// How many words after the first `bytes` of a block lead to an unclaimed block that none of those leads to.
    fn pointers_after(&self, block: Block, bytes: u64) -> u64 {
        let words = |range| self.memory.words(range).map(|(_, word)| word);
        let is_unclaimed = |&word: &u64| {
            self.blocks.and_then(|blocks| blocks.starting_at(word)).is_some_and(|id| self.ledger.owner(id).is_none())
        };
        let is_new = |word: &u64| !words(block.start..block.start + bytes).any(|earlier| earlier == *word);
        words(block.start + bytes..block.start + block.size).filter(is_unclaimed).filter(is_new).count() as u64
    }

    fn adopt(&mut self, block: Block, reading: Reading) -> Option<()> {
        match reading {
            Reading::Content(pointer) => {
                let (&pointer, pointee) = self.content(block, pointer)?;
                let node = self.claim_content(&pointer, pointee, false).ok()?;
                self.inferred.push((node, block.start..block.start + pointee.block.size));
            }
            Reading::Buffer { slice, .. } => {
                let place = Place { address: block.start, len: self.filled_part(block, slice)?.0 };
                let inner = self.shapes.look_through(self.memory, slice, place).ok()?;
                let node = self.node(slice, block.start, inner, Holding::Content(Header::None), false);
                self.ledger.assign(block.id, node, false);
                let filled = inner.shape.size_with(place.len).ok()?;
                self.inferred.push((node, block.start..block.start + filled));
                self.leave_untyped(node, Name::GUESS, block.start + filled, block.size.saturating_sub(filled));
            }
        }
        Some(())
    }
}
