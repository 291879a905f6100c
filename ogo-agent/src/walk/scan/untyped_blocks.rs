//! The blocks that are left when every source of types has had its turn.

use rustc_hash::FxHashMap;

use crate::allocator::Blocks;
use crate::graph::{Class, EdgeKind, Evidence, GapKind, Holding};
use crate::shape::{Header, Name, Place, ShapeId, Shapes};
use crate::walk::builder::{Builder, Site};
use crate::walk::inference::Inferred;
use crate::walk::references::Borrowed;

/// Makes a node of each block that is still unclaimed, and returns the bytes of those that have no type.
pub(in crate::walk) fn add_untyped_blocks(
    (shapes, blocks): (&Shapes, &Blocks),
    (borrowed, inferred): (&Borrowed, &Inferred),
    graph: &mut Builder<'_>,
) -> u64 {
    let of_runtime: FxHashMap<_, _> = blocks.runtime_blocks().collect();
    let mut bytes = 0;
    for block in graph.owners.unclaimed() {
        let shape = of_runtime.get(&block.id).map_or(ShapeId::BLOCK, |name| shapes.of_runtime(name));
        let class = graph.class(Class { holding: Holding::Content(Header::None), ..Class::bare(shape) });
        let node = graph.add_owned(class, Place { address: block.start, len: block.size });
        graph.edges.end_row();
        graph.owners.assign(block.id, node, false);
        graph.notes.leave_block_untyped(node, block.range());
        for &shape in inferred.ties.get(&block.id).into_iter().flatten() {
            graph.notes.gaps.add(GapKind::TiedTypes, Site::Type(shape));
        }
        for &value in borrowed.values.get(&block.id).into_iter().flatten() {
            graph.link_late(value, Name::GUESS, EdgeKind::Guess, node);
        }
        if shape == ShapeId::BLOCK {
            bytes += block.size;
        } else {
            graph.notes.explain(node, Evidence::Runtime);
        }
    }
    bytes
}
