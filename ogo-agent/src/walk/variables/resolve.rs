//! Resolves ownership conflicts: which claims on a block stand, when it has fewer owners than claims.

use std::cmp::Reverse;

use rustc_hash::FxHashSet;

use super::claim::{Nesting, Resolution, Share, Source, VariableKey};
use crate::allocator::BlockId;

/// A claim, with all that the heap says about it.
#[derive(Clone, Debug)]
pub(in crate::walk) struct Assessed<'a> {
    pub variable: VariableKey,
    pub slot: u64,
    /// The later variable has the higher number.
    pub order: u32,
    pub block: BlockId,
    pub share: Share,
    pub source: Source,
    pub nesting: Nesting,
    pub is_disowned: bool,
    pub is_beside_dead_claim: bool,
    /// How many variables can hold the block besides its firm holders.
    pub vacancies: u64,
    /// The block has been put to another use since.
    pub is_reused: bool,
    pub has_valid_bytes: bool,
    /// Its block has pointers in it that check out too.
    pub is_corroborated: bool,
    pub expects_no_pointers: bool,
    pub content: Content<'a>,
}

/// What a claim takes its block for.
#[derive(Clone, Copy, Debug)]
pub(in crate::walk) struct Content<'a> {
    /// The type's name, unless unsizing may have changed it.
    pub name: Option<&'a str>,
    /// The bytes that were asked for, and those that hold elements.
    pub size: u64,
    pub used: u64,
    pub stride: Option<u64>,
}

impl Content<'_> {
    fn is_like(self, other: Self) -> bool {
        self.name.zip(other.name).is_none_or(|(a, b)| a == b)
    }

    /// Whether `to` can be what this became: as it was, grown or shrunk in place, or as another kind of bytes.
    fn may_have_become(self, to: Self) -> bool {
        let is_kept = to.size == self.size || to.size == self.used;
        let is_converted = self.stride.is_some() && (to.stride, to.used) == (self.stride, self.used) && is_kept;
        // A collection that grows at least doubles.
        is_converted || self.is_like(to) && (is_kept || to.size >= 2 * self.size)
    }
}

/// Claims of equal standing are a tie, which the later variable wins.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Standing {
    has_valid_bytes: bool,
    source: Source,
    nesting: u32,
}

/// The greater wins. Earlier fields count first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    has_valid_bytes: bool,
    would_be_dropped: bool,
    source: Source,
    nesting: u32,
    order: u32,
}

impl Rank {
    fn of(claim: &Assessed<'_>, Standing { has_valid_bytes, source, nesting }: Standing) -> Self {
        let would_be_dropped = !claim.is_disowned && claim.source != Source::RunningClosure;
        Self { has_valid_bytes, would_be_dropped, source, nesting, order: claim.order }
    }
}

/// The claims of one variable must lie together.
pub(in crate::walk) fn resolve(claims: &[Assessed<'_>]) -> Resolution {
    let partly_gone = claims.iter().filter(|claim| claim.is_beside_dead_claim).map(|claim| claim.order).collect();
    let mut resolver = Resolver { resolution: Resolution::default(), partly_gone };
    let (mut open, hopeless): (Vec<_>, Vec<_>) = claims.iter().partition(|it| it.vacancies > 0 && !it.is_reused);
    hopeless.into_iter().for_each(|claim| resolver.lose(claim, Loss::Certain));
    // Sole claims go first: a struct that loses its `String` was moved, which explains its `Rc` too.
    open.sort_by_key(|claim| (claim.share, claim.block));
    for rivals in open.chunk_by(|a, b| (a.share, a.block) == (b.share, b.block)).filter(|rivals| rivals.len() > 1) {
        resolver.fill_vacancies(rivals);
    }
    let taken_whole: FxHashSet<_> = open.iter().filter(|it| it.share == Share::Sole).map(|it| it.block).collect();
    let mut mixed: Vec<_> = claims.iter().filter(|it| taken_whole.contains(&it.block) && resolver.stands(it)).collect();
    mixed.sort_by_key(|claim| claim.block);
    for rivals in mixed.chunk_by(|a, b| a.block == b.block).filter(|rivals| rivals.len() > 1) {
        resolver.choose_between_kinds(rivals);
    }
    for of_variable in claims.chunk_by(|a, b| a.order == b.order) {
        let mut standing = of_variable.iter().filter(|claim| resolver.stands(claim)).peekable();
        if let Some(VariableKey::Local(variable)) = standing.peek().map(|claim| claim.variable)
            && standing.all(|claim| claim.is_disowned)
        {
            resolver.resolution.stand_ins.push(variable);
        }
    }
    resolver.resolution
}

#[derive(Clone, Copy, PartialEq)]
enum Loss {
    Certain,
    Tie,
}

struct Resolver {
    resolution: Resolution,
    /// The variables of which a part is certainly gone, which makes the rest less credible.
    partly_gone: FxHashSet<u32>,
}

impl Resolver {
    fn stands(&self, claim: &Assessed<'_>) -> bool {
        !self.resolution.is_lost(claim.variable, claim.slot)
    }

    fn lose(&mut self, claim: &Assessed<'_>, loss: Loss) {
        self.resolution.lost.insert((claim.variable, claim.slot));
        match loss {
            Loss::Certain => self.partly_gone.insert(claim.order),
            Loss::Tie => self.resolution.tied.insert(claim.variable),
        };
    }

    fn standing(&self, claim: &Assessed<'_>) -> Standing {
        let is_partly_gone = self.partly_gone.contains(&claim.order);
        Standing {
            has_valid_bytes: claim.has_valid_bytes,
            source: if is_partly_gone && claim.share != Share::Sole { Source::RunningClosure } else { claim.source },
            nesting: if is_partly_gone { 0 } else { claim.nesting.structs },
        }
    }

    fn fill_vacancies(&mut self, rivals: &[&Assessed<'_>]) {
        // Any bytes pass for numbers, and a few for text, so those give way to a rival that finds its pointers there.
        let has_pointers = rivals.iter().any(|claim| claim.is_corroborated);
        // A container wins because the value was moved into it. Where that cannot be, the block was used again.
        let Some(latest) = rivals.iter().max_by_key(|claim| claim.order) else { return };
        let standing = |claim: &Assessed<'_>| {
            let Standing { has_valid_bytes, source, nesting } = self.standing(claim);
            let has_valid_bytes = has_valid_bytes && !(has_pointers && claim.expects_no_pointers);
            let nesting = if latest.content.may_have_become(claim.content) { nesting } else { 0 };
            Standing { has_valid_bytes, source, nesting }
        };
        let mut ranked: Vec<_> = rivals.iter().map(|&claim| (standing(claim), claim)).collect();
        ranked.sort_by_key(|&(standing, claim)| {
            // Of several stale copies, prefer the newest: it was the last to own the block.
            let nesting = if claim.is_disowned { 0 } else { standing.nesting };
            Reverse(Rank::of(claim, Standing { nesting, ..standing }))
        });
        let best = ranked[0].1;
        let (mut winners, mut losers) = (Vec::new(), Vec::new());
        for (standing, claim) in ranked {
            let fits = (winners.len() as u64) < best.vacancies && best.content.is_like(claim.content);
            if fits { &mut winners } else { &mut losers }.push((standing, claim));
        }
        let Some(&(least, weakest)) = winners.last() else { return };
        let mut has_tie = false;
        for (standing, claim) in losers {
            let is_equal = standing == least && weakest.nesting.all <= claim.nesting.all;
            let is_tie = is_equal && !self.partly_gone.contains(&claim.order);
            self.lose(claim, if is_tie { Loss::Tie } else { Loss::Certain });
            has_tie |= is_tie;
        }
        let tied = winners.into_iter().filter(|(standing, _)| has_tie && *standing == least);
        self.resolution.tied.extend(tied.map(|(_, claim)| claim.variable));
    }

    /// A block that one variable takes for a `Box` and others for an `Rc` was reused. The better claim says by which.
    fn choose_between_kinds(&mut self, rivals: &[&Assessed<'_>]) {
        let Some(&best) = rivals.iter().max_by_key(|claim| Rank::of(claim, self.standing(claim))) else { return };
        for claim in rivals.iter().filter(|claim| (claim.share == Share::Sole) != (best.share == Share::Sole)) {
            let is_tie = self.standing(claim) == self.standing(best);
            self.lose(claim, if is_tie { Loss::Tie } else { Loss::Certain });
            self.resolution.tied.extend(is_tie.then_some(best.variable));
        }
    }
}

#[cfg(test)]
mod tests {
    use ogo_query::NodeId;

    use super::*;

    /// A bare local's claim on a `Box`.
    fn claim(order: u32) -> Assessed<'static> {
        Assessed {
            variable: VariableKey::Local(NodeId(order)),
            slot: 0,
            order,
            block: 0,
            share: Share::Sole,
            source: Source::Local,
            nesting: Nesting::default(),
            is_disowned: false,
            is_beside_dead_claim: false,
            vacancies: 1,
            is_reused: false,
            has_valid_bytes: true,
            is_corroborated: false,
            expects_no_pointers: false,
            content: Content { name: Some("A"), size: 8, used: 8, stride: None },
        }
    }

    /// The numbers of the claims that stand, and how many variables are tied.
    fn outcome(claims: &[Assessed<'_>]) -> (Vec<usize>, usize) {
        let resolution = resolve(claims);
        let stands = |&number: &usize| !resolution.is_lost(claims[number].variable, claims[number].slot);
        ((0..claims.len()).filter(stands).collect(), resolution.tied.len())
    }

    const IN_A_STRUCT: Nesting = Nesting { all: 1, structs: 1 };

    #[test]
    fn the_later_of_two_equals_wins_and_both_are_tied() {
        assert_eq!(outcome(&[claim(0), claim(1)]), (vec![1], 2));
    }

    #[test]
    fn each_part_of_the_rank_beats_those_after_it() {
        let in_a_struct = Assessed { nesting: IN_A_STRUCT, ..claim(0) };
        assert_eq!(outcome(&[in_a_struct, claim(1)]), (vec![0], 0));
        let saved = Assessed { source: Source::Saved, ..claim(0) };
        assert_eq!(outcome(&[saved, Assessed { nesting: IN_A_STRUCT, ..claim(1) }]), (vec![0], 0));
        let disowned = Assessed { is_disowned: true, source: Source::Saved, ..claim(1) };
        assert_eq!(outcome(&[claim(0), disowned]), (vec![0], 0));
        let invalid = Assessed { has_valid_bytes: false, ..claim(1) };
        assert_eq!(outcome(&[Assessed { is_disowned: true, ..claim(0) }, invalid]), (vec![0], 0));
    }

    #[test]
    fn a_firm_holder_or_a_new_use_beats_every_variable() {
        let claims = [Assessed { vacancies: 0, ..claim(0) }, Assessed { block: 1, is_reused: true, ..claim(1) }];
        assert_eq!(outcome(&claims), (vec![], 0));
    }

    #[test]
    fn an_rc_has_no_more_holders_than_its_count() {
        let claims: Vec<_> = (0..3).map(|n| Assessed { share: Share::Strong, vacancies: 2, ..claim(n) }).collect();
        assert_eq!(outcome(&claims).0, [1, 2]);
    }

    #[test]
    fn a_struct_that_lost_its_box_loses_its_rc_too() {
        let handle = |order| Assessed { share: Share::Strong, block: 1, slot: 8, ..claim(order) };
        assert_eq!(outcome(&[handle(0), Assessed { vacancies: 0, ..claim(1) }, handle(1)]), (vec![0], 0));
    }

    #[test]
    fn a_moved_variable_stands_in_when_no_other_holder_is_known() {
        assert_eq!(resolve(&[Assessed { is_disowned: true, ..claim(4) }]).stand_ins, [NodeId(4)]);
    }
}
