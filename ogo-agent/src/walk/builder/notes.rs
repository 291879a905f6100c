//! What the walk notes about nodes, besides their relationships.

use std::collections::BTreeMap;
use std::ops::Range;

use ogo_query::NodeId;

use super::gaps::Gaps;
use crate::graph::{Evidence, Facts, Position};
use crate::shape::Name;
use crate::target::ranges::Ranges;

/// A field, an element or a key of a node.
#[derive(Clone, Copy, Debug)]
pub(in crate::walk) struct Origin {
    pub holder: NodeId,
    pub name: Name,
    pub position: Position,
}

/// Bytes of a node that may hold pointers.
pub(in crate::walk) struct Untyped {
    pub holder: NodeId,
    pub name: Name,
    pub range: Range<u64>,
}

#[derive(Default)]
pub(in crate::walk) struct Notes {
    pub gaps: Gaps,
    /// The parts that read as `null`, by node and position.
    pub nulls: Vec<(u32, u64)>,
    /// The sizes of the blocks that only a dead `Weak` holds, by its holder.
    pub weak_blocks: Vec<(u32, u64)>,
    /// The names of the functions that fields point at.
    pub functions: BTreeMap<u64, String>,
    /// Of two for one node, the later counts.
    pub evidence: Vec<(u32, Evidence)>,
    /// Pointers that lead to no value, with the address that each holds.
    pub stray_pointers: Vec<(Origin, u64)>,
    pub longest_list: u64,
    untyped: Vec<Untyped>,
    untyped_addresses: Ranges,
}

impl Notes {
    pub fn make_null(&mut self, origin: Origin) {
        self.nulls.push((origin.holder.0, origin.position.code()));
    }

    pub fn explain(&mut self, node: NodeId, evidence: Evidence) {
        self.evidence.push((node.0, evidence));
    }

    /// Has some bytes scanned, so that what they point at does not look leaked.
    pub fn leave_untyped(&mut self, holder: NodeId, name: Name, range: Range<u64>) {
        if range.end.saturating_sub(range.start) >= size_of::<u64>() as u64 {
            self.untyped_addresses.insert(range.clone());
            self.untyped.push(Untyped { holder, name, range });
        }
    }

    /// The same for a whole block, when no reference is left to follow.
    pub fn leave_block_untyped(&mut self, holder: NodeId, range: Range<u64>) {
        self.untyped.push(Untyped { holder, name: Name::GUESS, range });
    }

    pub fn untyped(&self) -> &[Untyped] {
        &self.untyped
    }

    pub fn is_untyped(&self, address: u64) -> bool {
        self.untyped_addresses.contains(address)
    }

    /// What the finished graph keeps of them, but for the gaps.
    pub fn into_facts(self) -> Facts {
        let Self { mut nulls, mut weak_blocks, mut evidence, functions, longest_list, .. } = self;
        nulls.sort_unstable();
        weak_blocks.sort_unstable();
        evidence.reverse();
        evidence.sort_by_key(|&(node, _)| node);
        evidence.dedup_by_key(|&mut (node, _)| node);
        Facts { null_parts: nulls, weak_blocks, evidence, functions, longest_list, ..Facts::default() }
    }
}
