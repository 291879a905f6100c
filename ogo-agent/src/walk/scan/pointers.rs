//! Finds the words of untyped memory that point into live blocks.

use std::ops::Range;

use ogo_query::NodeId;
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::counts::Counts;
use crate::allocator::Blocks;
use crate::shape::{Name, ShapeId};
use crate::walk::builder::Untyped;
use crate::walk::inference::{Clues, Inferred};
use crate::walk::known::Known;
use crate::walk::variables::Resolution;

/// Scanning fewer stretches than this is quicker than handing them to another thread.
const STRETCHES_FOR_A_THREAD: usize = 256;

/// The conservative pointers, whose relationships have the kind `guess`.
#[derive(Default)]
pub(in crate::walk) struct Scanned {
    /// Each with its start, its name and its end.
    pub pointers: Vec<(NodeId, Name, NodeId)>,
    /// The statics without a type that point anywhere, by their paths.
    pub statics: Vec<(String, Vec<NodeId>)>,
}

/// Which values a word may be taken to point at.
#[derive(Clone, Copy, PartialEq)]
enum Trust {
    AnyValue,
    /// Stacks are full of old pointers, so these lead to no value whose holders are all known.
    UnexplainedValues,
}

struct Scanner<'a> {
    known: Known<'a>,
    blocks: &'a Blocks,
    inferred: &'a Inferred,
    counts: Counts<'a>,
}

/// Every live block must have a node.
pub(in crate::walk) fn scan(clues: Clues<'_>, inferred: &Inferred, resolution: &Resolution) -> Scanned {
    let (Clues { known, blocks, borrowed }, Known { heap, plan, graph, variables, .. }) = (clues, clues.known);
    let scanner = Scanner { known, blocks, inferred, counts: Counts::new(known, blocks, resolution) };
    let in_values = graph.notes.untyped().par_iter().with_min_len(STRETCHES_FOR_A_THREAD);
    let in_values = in_values.flat_map_iter(|Untyped { holder, name, range }| {
        // std's frames keep a thread's closure in unions long after it has moved on.
        let is_in_std = plan.variables.get(holder.0 as usize).is_some_and(|it| it.path.starts_with("std::"));
        let trust = if is_in_std { Trust::UnexplainedValues } else { Trust::AnyValue };
        scanner.pointers(*holder, *name, scanner.targets(heap.words(range.clone()), trust))
    });
    let mut pointers: Vec<_> = in_values.collect();
    for (&block, &holder) in borrowed.borrowers.iter().filter(|(block, _)| !borrowed.values.contains_key(block)) {
        let targets = scanner.targets([blocks.get(block).start], Trust::UnexplainedValues);
        pointers.extend(scanner.pointers(holder, Name::GUESS, targets));
    }
    // Should an inference be wrong, what its block really holds must still not look leaked.
    for (holder, range) in &inferred.chosen {
        let mut targets = scanner.targets(heap.words(range.clone()), Trust::UnexplainedValues);
        targets.retain(|&target| scanner.has_no_owner(target));
        pointers.extend(scanner.pointers(*holder, Name::GUESS, targets));
    }
    for &(origin, address) in &graph.notes.stray_pointers {
        pointers.extend(scanner.pointers(origin.holder, origin.name, scanner.targets([address], Trust::AnyValue)));
    }
    let words = |range: &Range<u64>| heap.memory.words(range.clone());
    let in_frames = plan.containers.par_iter().enumerate().with_min_len(STRETCHES_FOR_A_THREAD);
    pointers.par_extend(in_frames.flat_map_iter(|(index, container)| {
        let undescribed = container.untyped.iter().flat_map(words).filter(|&(at, _)| !variables.live.contains(at));
        let found = undescribed.map(|(_, word)| word).chain(container.registers.iter().copied());
        scanner.pointers(plan.container_node(index), Name::GUESS, scanner.targets(found, Trust::UnexplainedValues))
    }));
    let statics = plan.untyped_statics.chunk_by(|a, b| a.0 == b.0).filter_map(|parts| {
        let found =
            parts.iter().flat_map(|(_, range)| words(range)).filter(|(at, _)| !blocks.bookkeeping().contains(at));
        let mut targets = scanner.targets(found.map(|(_, word)| word), Trust::UnexplainedValues);
        targets.retain(|&target| !scanner.is_untyped_leak(target));
        (!targets.is_empty()).then(|| (parts[0].0.clone(), targets))
    });
    Scanned { pointers, statics: statics.collect() }
}

impl Scanner<'_> {
    /// The nodes that account for the blocks which `words` point into, each once.
    fn targets(&self, words: impl IntoIterator<Item = u64>, trust: Trust) -> Vec<NodeId> {
        let Known { graph, first_unrooted, .. } = self.known;
        let target = |word: u64| {
            let block = self.blocks.containing(word)?;
            let owner = graph.owners.owner(block.id)?;
            (!self.blocks.is_allocator_link(block, word) || word == graph.nodes.address(owner)).then_some(())?;
            let is_wanted = match owner >= first_unrooted {
                true => !self.counts.is_proven_leak(owner),
                false => trust == Trust::AnyValue || self.counts.has_unseen_holders(block, owner),
            };
            is_wanted.then_some(owner)
        };
        let mut seen = FxHashSet::default();
        words.into_iter().filter_map(target).filter(|&owner| seen.insert(owner)).collect()
    }

    fn pointers(&self, holder: NodeId, name: Name, ends: Vec<NodeId>) -> impl Iterator<Item = (NodeId, Name, NodeId)> {
        let counts = move |&end: &NodeId| end != holder && (!self.is_untyped_leak(end) || self.is_untyped_leak(holder));
        ends.into_iter().filter(counts).map(move |end| (holder, name, end))
    }

    /// Whether a node is unrooted, and fills a block that no owning pointer was seen to lead to.
    fn has_no_owner(&self, node: NodeId) -> bool {
        let Known { graph, first_unrooted, .. } = self.known;
        let block = self.blocks.containing(graph.nodes.address(node));
        let is_unowned = |block| graph.owners.owner(block) == Some(node) && graph.owners.firm_claims(block) == 0;
        node >= first_unrooted && block.is_some_and(|block| is_unowned(block.id))
    }

    fn is_untyped_leak(&self, node: NodeId) -> bool {
        let nodes = &self.known.graph.nodes;
        let block = || self.blocks.starting_at(nodes.address(node));
        nodes.class(node).shape == ShapeId::BLOCK && block().is_some_and(|it| self.inferred.proven_leaks.contains(&it))
    }
}
