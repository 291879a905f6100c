//! The orders in which blocks are asked about.

use rustc_hash::FxHashSet;

use super::source::Clues;
use crate::allocator::{Block, BlockId};
use crate::shape::Header;
use crate::view::{HeapView, MAX_COUNT};
use crate::walk::variables::Share;

pub(super) fn by_address(clues: Clues<'_>) -> Vec<Block> {
    clues.known.graph.owners.unclaimed()
}

pub(super) fn claimed_by_variables(Clues { known, blocks, .. }: Clues<'_>) -> Vec<Block> {
    let claims =
        known.variables.claims.iter().filter(|it| it.claim.share == Share::Strong && known.is_unclaimed(it.block));
    claims.map(|seen| blocks.block(seen.block, seen.claim.request.address)).collect()
}

/// The unclaimed blocks, each before those that it points at, cycles aside.
pub(super) fn holders_first(clues @ Clues { known, blocks, .. }: Clues<'_>) -> Vec<Block> {
    let (mut order, mut seen) = (Vec::new(), FxHashSet::<BlockId>::default());
    let mut stack: Vec<_> = by_address(clues).into_iter().map(|block| (block, false)).collect();
    while let Some((block, is_finished)) = stack.pop() {
        if is_finished {
            order.push(block);
        } else if seen.insert(block.id) {
            stack.push((block, true));
            let targets = known.heap.words(block.range()).filter_map(|word| blocks.containing(word));
            stack
                .extend(targets.filter(|it| known.is_unclaimed(it.id) && !seen.contains(&it.id)).map(|it| (it, false)));
        }
    }
    order.reverse();
    // A cycle has no first block, but it passes through an `Rc` or `Arc`, from which its other blocks are found.
    order.sort_by_cached_key(|&block| !seems_counted(known.heap, block));
    order
}

pub(super) fn seems_counted(heap: HeapView<'_>, block: Block) -> bool {
    let counts = Header::StrongAndWeak.counts(heap.memory, block.start);
    counts.is_some_and(|(strong, weak)| strong > 0 && strong.max(weak) < MAX_COUNT)
}
