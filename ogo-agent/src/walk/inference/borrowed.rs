//! A value that only references lead to, and that fills its block, is what the block holds.

use ogo_query::NodeId;

use super::proposal::Proposal;
use super::source::{Clues, TypeSource};
use crate::allocator::Block;
use crate::shape::Place;
use crate::walk::references::header_filling;

pub(super) struct BorrowedValue;

impl TypeSource for BorrowedValue {
    fn propose(&mut self, Clues { known, borrowed, .. }: Clues<'_>, block: Block) -> Option<Proposal> {
        let filling = |&node: &NodeId| {
            let (class, place) = (known.graph.nodes.class(node), known.graph.nodes.place(node));
            let outer = Place { address: place.address - class.offset, ..place };
            Some(Proposal::Node(node, header_filling(known.heap, block, class.outer, outer)?))
        };
        borrowed.values.get(&block.id)?.iter().find_map(filling)
    }
}
