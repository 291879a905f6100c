//! Decides which claims on a block stand, when there are more of them than the block has owners.

use std::cell::OnceCell;
use std::cmp::Reverse;
use std::ops::Range;

use ogo_query::NodeId;
use rustc_hash::FxHashSet;

use super::pass::Pass;
use super::suspects::{SuspectId, SuspectKey};
use crate::allocator::BlockId;
use crate::graph::Holding;
use crate::shape::{Buffer, Layout, Place, ShapeId};

/// A pointer or a collection in a suspect, and the live block that it leads to.
pub(super) struct Claim {
    pub suspect: SuspectId,
    /// The pointer or collection itself.
    pub holder: ShapeId,
    pub slot: Place,
    pub block: BlockId,
    pub request: Buffer,
    pub share: Share,
    /// How many holders of this kind the block says that it has.
    pub room: u64,
    /// What it takes the block for.
    pub content: ShapeId,
    pub depth: Depth,
    pub tier: Tier,
    /// Its frame would not drop it. The value may have moved to where no variable is, so the claim can still win.
    pub is_disowned: bool,
}

impl Claim {
    fn may_be_owner(&self) -> bool {
        !self.is_disowned && self.tier != Tier::RunningClosure
    }
}

/// How many values of the suspect lie around a claim.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Depth {
    all: u32,
    /// A value is put into a struct that exists already. It is taken out of a variant, a tuple or a closure as often.
    structs: u32,
}

impl Depth {
    pub fn inside(self, is_struct: bool) -> Self {
        Self { all: self.all + 1, structs: self.structs + u32::from(is_struct) }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Share {
    Sole,
    Strong,
    Weak,
}

/// Where a claim comes from, the least credible first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Tier {
    /// The environment of a closure whose frame has taken its captures.
    RunningClosure,
    Local,
    /// What an `async` block captured. It uses that in place, so the local that it came from is the older copy.
    Argument,
    /// A variable of a suspended future.
    Saved,
}

#[derive(Default)]
pub(super) struct Verdicts {
    /// By suspect and the address of the claim.
    lost: FxHashSet<(SuspectKey, u64)>,
    /// The suspects that won or lost against an equal.
    pub unsure: FxHashSet<SuspectKey>,
    /// The variables all of whose values were moved away, and that only stand in for holders that are not known.
    pub stand_ins: Vec<NodeId>,
}

impl Verdicts {
    pub fn is_lost(&self, suspect: SuspectKey, slot: u64) -> bool {
        self.lost.contains(&(suspect, slot))
    }
}

struct Court<'p, 'a> {
    pass: &'p Pass<'a>,
    verdicts: Verdicts,
    /// For each suspect, whether a part of it is certainly gone, which makes the rest less credible.
    is_tainted: Vec<bool>,
    held_untyped: OnceCell<FxHashSet<u64>>,
}

impl Pass<'_> {
    pub(super) fn settle(&self) -> Verdicts {
        let is_tainted = self.suspects.all.iter().map(|suspect| suspect.has_dead_claim).collect();
        let mut court = Court { pass: self, verdicts: Verdicts::default(), is_tainted, held_untyped: OnceCell::new() };
        let mut open: Vec<_> = self.suspects.claims.iter().filter(|claim| court.admits(claim)).collect();
        // Sole claims go first: a struct that loses its `String` was moved, which explains its `Rc` too.
        open.sort_by_key(|claim| (claim.share, claim.block));
        let mut taken_whole = FxHashSet::default();
        for rivals in open.chunk_by(|a, b| (a.share, a.block) == (b.share, b.block)) {
            if rivals[0].share == Share::Sole {
                taken_whole.insert(rivals[0].block);
            }
            court.decide(rivals);
        }
        court.decide_between_kinds(&taken_whole);
        court.find_stand_ins();
        court.verdicts
    }

    /// The claimed addresses that some word of untyped memory holds, other than in the block there.
    fn claims_held_untyped(&self) -> FxHashSet<u64> {
        let claimed: FxHashSet<_> = self.suspects.claims.iter().map(|claim| claim.request.address).collect();
        let blocks = self.ledger.unclaimed().into_iter().map(|block| block.start..block.start + block.size);
        let held = |range: Range<u64>| {
            let start = range.start;
            self.memory.words(range).map(|(_, word)| word).filter(move |&word| word != start)
        };
        self.plan.untyped_ranges().chain(blocks).flat_map(held).filter(|word| claimed.contains(word)).collect()
    }

    pub(super) fn is_confirmed_by(&self, settled: &Verdicts) -> bool {
        self.suspects.claims.iter().all(|claim| self.is_lost(claim, self.verdicts) == self.is_lost(claim, settled))
    }

    pub(super) fn is_lost(&self, claim: &Claim, verdicts: &Verdicts) -> bool {
        verdicts.is_lost(self.suspects.all[claim.suspect as usize].key, claim.slot.address)
    }
}

impl Court<'_, '_> {
    fn key(&self, claim: &Claim) -> SuspectKey {
        self.pass.suspects.all[claim.suspect as usize].key
    }

    fn lose(&mut self, claim: &Claim, is_certain: bool) {
        self.verdicts.lost.insert((self.key(claim), claim.slot.address));
        self.is_tainted[claim.suspect as usize] |= is_certain;
        if !is_certain {
            self.verdicts.unsure.insert(self.key(claim));
        }
    }

    /// How many suspects can hold the block besides its firm holders.
    fn vacancies(&self, claim: &Claim) -> u64 {
        let ledger = &self.pass.ledger;
        let firm = if claim.share == Share::Weak {
            ledger.firm_weak_claims(claim.block)
        } else {
            ledger.firm_claims(claim.block)
        };
        claim.room.saturating_sub(firm)
    }

    /// Dismisses a claim that fails whatever the other suspects do.
    fn admits(&mut self, claim: &Claim) -> bool {
        let pass = self.pass;
        let firm_owner = pass.ledger.owner(claim.block).filter(|_| pass.ledger.has_firm_owner(claim.block));
        let firm_content = pass.ledger.disputed.get(&claim.block).copied().or(firm_owner.map(|owner| {
            let class = pass.nodes.class(owner);
            if matches!(class.holding, Holding::Content(_)) { class.outer } else { class.shape }
        }));
        let is_reused = firm_content.is_some_and(|content| !pass.shapes.are_alike(content, claim.content));
        let is_husk = claim.is_disowned && pass.suspects.husks.contains(&claim.request.address);
        let is_admitted = self.vacancies(claim) > 0 && !is_reused && !is_husk && !self.is_held_untyped(claim);
        if !is_admitted {
            self.lose(claim, true);
        }
        is_admitted
    }

    /// Whether the block was freed and now serves something that has no type, such as the buffer of standard output.
    fn is_held_untyped(&self, claim: &Claim) -> bool {
        let (pass, address) = (self.pass, claim.request.address);
        if claim.share == Share::Sole && pass.plan.std_pointers(pass.memory).contains(&address) {
            return true;
        }
        // Bytes that make no sense are damage to report, unless something else explains them.
        !self.is_plausible(claim)
            && (pass.blocks.is_none()
                || self.held_untyped.get_or_init(|| pass.claims_held_untyped()).contains(&address))
    }

    fn is_plausible(&self, claim: &Claim) -> bool {
        self.pass.is_plausible(claim.holder, claim.slot)
    }

    fn expects_no_pointers(&self, claim: &Claim) -> bool {
        let shapes = self.pass.shapes;
        let inside = match shapes[claim.holder].layout {
            Layout::Pointer(_) => vec![claim.content],
            _ => shapes[claim.holder].parts(),
        };
        claim.share == Share::Sole && inside.iter().all(|&part| !shapes[part].traits.points)
    }

    /// Whether `to` can be what `from` became: as it was, grown or shrunk in place, or as another kind of bytes.
    fn may_have_moved(&self, from: &Claim, to: &Claim) -> bool {
        let (shapes, memory) = (self.pass.shapes, self.pass.memory);
        let used = |claim: &Claim| {
            let span = shapes[claim.holder].storage().and_then(|storage| storage.span(memory, claim.slot).ok()?);
            let stride = span.map(|span| span.stride).or(shapes[claim.content].tail_stride);
            (stride, span.map_or(claim.request.size, |span| span.len.saturating_mul(span.stride)))
        };
        let ((stride, len), (old, new)) = (used(from), (from.request.size, to.request.size));
        let is_converted = stride.is_some() && used(to) == (stride, len) && (new == old || new == len);
        is_converted || shapes.are_alike(from.content, to.content) && (new == old || new >= 2 * old || new == len)
    }

    /// Claims with equal standing are a tie, which the later suspect wins.
    fn standing(&self, claim: &Claim) -> (bool, Tier, u32) {
        let is_tainted = self.is_tainted[claim.suspect as usize];
        let tier = if is_tainted && claim.share != Share::Sole { Tier::RunningClosure } else { claim.tier };
        (self.is_plausible(claim), tier, if is_tainted { 0 } else { claim.depth.structs })
    }

    fn decide(&mut self, rivals: &[&Claim]) {
        if rivals.len() == 1 {
            return;
        }
        // Any bytes pass for numbers, and a few for text, so those give way to a rival that finds its pointers there.
        let has_pointers = rivals.iter().any(|claim| self.pass.is_corroborated(claim.holder, claim.slot));
        // A container wins because the value was moved into it. Where that cannot be, the block was used again.
        let latest = rivals.iter().max_by_key(|claim| claim.suspect);
        let standing = |claim| {
            let (is_plausible, tier, depth) = self.standing(claim);
            let depth = if latest.is_some_and(|latest| self.may_have_moved(latest, claim)) { depth } else { 0 };
            (is_plausible && !(has_pointers && self.expects_no_pointers(claim)), tier, depth)
        };
        let mut ranked: Vec<_> = rivals.iter().map(|&claim| (standing(claim), claim)).collect();
        ranked.sort_by_key(|&((is_plausible, tier, depth), claim)| {
            // Of leftovers, the latest is nearest to the truth.
            let depth = if claim.is_disowned { 0 } else { depth };
            Reverse((is_plausible, claim.may_be_owner(), tier, depth, claim.suspect))
        });
        let best = ranked[0].1;
        let (mut winners, mut losers) = (Vec::new(), Vec::new());
        for (standing, claim) in ranked {
            let fits = (winners.len() as u64) < self.vacancies(best)
                && self.pass.shapes.are_alike(best.content, claim.content);
            if fits { &mut winners } else { &mut losers }.push((standing, claim));
        }
        let mut has_tie = false;
        let Some(&(least, weakest)) = winners.last() else { return };
        for (standing, claim) in losers {
            let is_tie =
                standing == least && !self.is_tainted[claim.suspect as usize] && weakest.depth.all <= claim.depth.all;
            self.lose(claim, !is_tie);
            has_tie |= is_tie;
        }
        for (_, claim) in winners.into_iter().filter(|(standing, _)| has_tie && *standing == least) {
            self.verdicts.unsure.insert(self.key(claim));
        }
    }

    fn find_stand_ins(&mut self) {
        let pass = self.pass;
        for claims in pass.suspects.claims.chunk_by(|a, b| a.suspect == b.suspect) {
            let standing: Vec<_> = claims.iter().filter(|claim| !pass.is_lost(claim, &self.verdicts)).collect();
            if let Some(SuspectKey::Local(variable)) = standing.first().map(|claim| self.key(claim))
                && standing.iter().all(|claim| claim.is_disowned)
            {
                self.verdicts.stand_ins.push(variable);
            }
        }
    }

    /// A block that one suspect takes for a `Box` and others for an `Rc` was reused; the better claim says by which.
    fn decide_between_kinds(&mut self, taken_whole: &FxHashSet<BlockId>) {
        let pass = self.pass;
        let stands = |claim: &&Claim| taken_whole.contains(&claim.block) && !pass.is_lost(claim, &self.verdicts);
        let mut standing: Vec<_> = pass.suspects.claims.iter().filter(stands).collect();
        standing.sort_by_key(|claim| claim.block);
        for rivals in standing.chunk_by(|a, b| a.block == b.block).filter(|rivals| rivals.len() > 1) {
            let Some(&best) = rivals.iter().max_by_key(|claim| {
                (self.standing(claim).0, claim.may_be_owner(), self.standing(claim), claim.suspect)
            }) else {
                continue;
            };
            for claim in rivals.iter().filter(|claim| (claim.share == Share::Sole) != (best.share == Share::Sole)) {
                let is_tie = self.standing(claim) == self.standing(best);
                self.lose(claim, !is_tie);
                if is_tie {
                    self.verdicts.unsure.insert(self.key(best));
                }
            }
        }
    }
}
