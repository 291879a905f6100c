//! Scans what has no type for pointers into live blocks.

use std::ops::Range;

use ogo_query::NodeId;
use rustc_hash::{FxHashMap, FxHashSet};

use super::gaps::Site;
use super::pass::{Pass, Untyped};
use super::settle::Share;
use crate::allocator::{BlockId, Blocks};
use crate::graph::{Class, EdgeKind, Flags, Holding, RootRecord, State, VariableRecord};
use crate::shape::{Header, Name, Place, ShapeId};

/// What the counts say about who may be holding blocks unseen.
struct Holdings {
    /// For each `Rc` or `Arc` block, how many variables hold it.
    variables: FxHashMap<BlockId, u64>,
    /// For each node from the first unrooted one, whether all its owners are known and are as unrooted as it is.
    is_proven_leak: Vec<bool>,
}

impl Pass<'_> {
    /// Makes a node of each block that is still unclaimed, and returns the bytes of those that have no type.
    pub(super) fn add_untyped_blocks(&mut self) -> u64 {
        let of_runtime: FxHashMap<_, _> = self.blocks.into_iter().flat_map(Blocks::runtime_blocks).collect();
        let mut bytes = 0;
        for block in self.ledger.unclaimed() {
            let shape = of_runtime.get(&block.id).map_or(ShapeId::BLOCK, |name| self.shapes.of_runtime(name));
            let class = self.class(Class { holding: Holding::Content(Header::None), ..Class::bare(shape) });
            let node = self.nodes.push(class, Place { address: block.start, len: block.size }, Flags::NONE);
            self.edges.end_row();
            self.ledger.assign(block.id, node, false);
            let range = block.start..block.start + block.size;
            self.untyped.push(Untyped { holder: node, name: Name::GUESS, range });
            for &shape in self.ties.candidates.get(&block.id).into_iter().flatten() {
                self.gaps.add("block that fits this type and another equally well", Site::Type(shape));
                self.untyped_candidates.insert(shape);
            }
            for tenant in self.deferred.tenants.get(&block.id).cloned().unwrap_or_default() {
                self.link_late(tenant, Name::GUESS, EdgeKind::Guess, node);
            }
            bytes += if shape == ShapeId::BLOCK { block.size } else { 0 };
        }
        bytes
    }

    pub(super) fn add_guesses(&mut self, blocks: &Blocks) {
        let (holdings, memory, plan) = (self.holdings(), self.memory, self.plan);
        let words = |range: &Range<u64>| memory.words(range.clone());
        for Untyped { holder, name, range } in std::mem::take(&mut self.untyped) {
            // std's frames keep a thread's closure in unions long after it has moved on.
            let is_in_std =
                plan.variables.get(holder.0 as usize).is_some_and(|variable| variable.path.starts_with("std::"));
            let targets = self.targets(blocks, &holdings, words(&range).map(|(_, word)| word), is_in_std);
            self.link_guesses(holder, name, targets);
        }
        for (block, origin) in std::mem::take(&mut self.deferred.borrowed_blocks) {
            if !self.deferred.tenants.contains_key(&block) {
                let targets = self.targets(blocks, &holdings, [blocks.get(block).start].into_iter(), true);
                self.link_guesses(origin.holder, Name::GUESS, targets);
            }
        }
        // Should an inference be wrong, what its block really holds must still not look leaked.
        for (holder, range) in std::mem::take(&mut self.inferred) {
            let mut targets = self.targets(blocks, &holdings, words(&range).map(|(_, word)| word), true);
            targets.retain(|&target| target >= self.first_unrooted && self.is_unowned(target, blocks));
            self.link_guesses(holder, Name::GUESS, targets);
        }
        for (origin, address) in std::mem::take(&mut self.stray_pointers) {
            let targets = self.targets(blocks, &holdings, [address].into_iter(), false);
            self.link_guesses(origin.holder, origin.name, targets);
        }
        for (node, container) in (plan.variables.len() as u32..).zip(&plan.containers) {
            let undescribed = container
                .untyped
                .iter()
                .flat_map(words)
                .filter(|&(address, _)| !self.extents.live_variables.contains(address));
            let found = undescribed.map(|(_, word)| word).chain(container.registers.iter().copied());
            let targets = self.targets(blocks, &holdings, found, true);
            self.link_guesses(NodeId(node), Name::GUESS, targets);
        }
        for parts in plan.untyped_statics.chunk_by(|a, b| a.0 == b.0) {
            let found = parts
                .iter()
                .flat_map(|(_, range)| words(range))
                .filter(|(address, _)| !blocks.bookkeeping().contains(address));
            let targets = self.targets(blocks, &holdings, found.map(|(_, word)| word), true);
            if !targets.is_empty() {
                let path = parts[0].0.clone();
                let name = path.rsplit("::").next().unwrap_or(&path).to_owned();
                let record = VariableRecord { name, path, state: State::Live, value: None };
                let node = self.add_root(ShapeId::STATIC, RootRecord::Variable(record));
                self.edges.end_row();
                self.link_guesses(node, Name::GUESS, targets);
            }
        }
    }

    /// Whether a node fills a block that no owning pointer was seen to lead to.
    fn is_unowned(&self, node: NodeId, blocks: &Blocks) -> bool {
        let block =
            blocks.containing(self.nodes.address(node)).filter(|block| self.ledger.owner(block.id) == Some(node));
        block.is_some_and(|block| self.ledger.firm_claims(block.id) == 0)
    }

    fn link_guesses(&mut self, holder: NodeId, name: Name, targets: Vec<NodeId>) {
        for target in targets {
            if target != holder && (!self.is_untyped_leak(target) || self.is_untyped_leak(holder)) {
                self.link_late(holder, name, EdgeKind::Guess, target);
            }
        }
    }

    fn is_untyped_leak(&self, node: NodeId) -> bool {
        let block = || self.blocks?.starting_at(self.nodes.address(node));
        self.nodes.class(node).shape == ShapeId::BLOCK
            && block().is_some_and(|block| self.ties.proven_leaks.contains(&block))
    }

    /// The nodes that account for the blocks which `words` point into. Stacks are full of old pointers, so `is_root`
    /// leaves out the values whose holders are all known.
    fn targets(
        &self,
        blocks: &Blocks,
        holdings: &Holdings,
        words: impl Iterator<Item = u64>,
        is_root: bool,
    ) -> Vec<NodeId> {
        let target = |word: u64| {
            let block = blocks.containing(word)?;
            let owner = self.ledger.owner(block.id)?;
            (!blocks.is_allocator_link(block, word) || word == self.nodes.address(owner)).then_some(())?;
            let is_wanted = match owner.0.checked_sub(self.first_unrooted.0) {
                Some(unrooted) => !holdings.is_proven_leak.get(unrooted as usize)?,
                None => !is_root || self.has_unseen_holders(block.id, owner, &holdings.variables),
            };
            is_wanted.then_some(owner)
        };
        let mut seen = FxHashSet::default();
        words.filter_map(target).filter(|&owner| seen.insert(owner)).collect()
    }

    fn has_unseen_holders(&self, block: BlockId, owner: NodeId, variables: &FxHashMap<BlockId, u64>) -> bool {
        let (Holding::Content(header), Some(blocks)) = (self.nodes.class(owner).holding, self.blocks) else {
            return false;
        };
        let block = blocks.get(block);
        let is_content = self.nodes.address(owner).wrapping_sub(block.start) <= block.size;
        let holders = header.counts(self.memory, block.start).map_or(1, |(strong, _)| strong);
        is_content && holders > self.ledger.firm_claims(block.id) + variables.get(&block.id).copied().unwrap_or(0)
    }

    /// A group whose counts are all explained from inside is leaked, whatever stray words point at it.
    fn holdings(&self) -> Holdings {
        let mut variables = FxHashMap::default();
        for claim in self
            .suspects
            .claims
            .iter()
            .filter(|claim| claim.share != Share::Weak && !self.is_lost(claim, self.verdicts))
        {
            *variables.entry(claim.block).or_default() += 1;
        }
        let unrooted = self.first_unrooted.0..self.nodes.len();
        let anchors = self
            .ledger
            .claimed_from(self.first_unrooted)
            .filter(|&(block, owner)| self.has_unseen_holders(block, owner, &variables));
        let borrowed = unrooted
            .clone()
            .map(NodeId)
            .filter(|&node| self.nodes.has(node, Flags::LOOSE) && self.suspects.holding(node).is_none());
        let may_be_held =
            self.reach_unrooted(anchors.map(|(_, owner)| owner).chain(borrowed).collect(), EdgeKind::owns);
        Holdings { variables, is_proven_leak: may_be_held.into_iter().map(|is_held| !is_held).collect() }
    }
}
