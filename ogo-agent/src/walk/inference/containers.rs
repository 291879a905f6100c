//! The blocks that a container points at with a raw pointer, and the elements that it cannot have.
//!
//! Its buffer may fit the `Vec` of an unrelated type of the same size, whose values would then count twice over.

use ogo_query::NodeId;
use rustc_hash::FxHashMap;

use super::source::Clues;
use crate::allocator::BlockId;
use crate::shape::{Reading, ShapeId, Shapes, crate_of};

/// For each such block, the holder's type and the type that its pointer declares.
pub(super) struct Containers(FxHashMap<BlockId, [ShapeId; 2]>);

impl Containers {
    pub fn new(Clues { known, blocks, borrowed }: Clues<'_>) -> Self {
        let (nodes, shapes) = (&known.graph.nodes, known.heap.shapes);
        let opaque = known.graph.notes.untyped().iter().filter(|it| it.range.end - it.range.start == 8);
        let opaque = opaque.filter_map(|it| Some((it.holder, known.heap.memory.word(it.range.start)?, None)));
        let raw = borrowed.unchecked.iter().map(|&(holder, address, target)| (holder, address, Some(target)));
        let container = |(holder, address, target): (NodeId, u64, Option<ShapeId>)| {
            let holder = (holder.0 < nodes.len()).then(|| nodes.class(holder).shape)?;
            // std's raw pointers are those of iterators, which say nothing against a `Vec`.
            (shapes[holder].record().is_some() && !matches!(crate_of(&shapes[holder].name), "" | "std"))
                .then_some(())?;
            Some((blocks.containing(address)?.id, [holder, target.unwrap_or(holder)]))
        };
        Self(opaque.chain(raw).filter_map(container).collect())
    }

    /// Whether a block may be read so: as a buffer, only of what its container names.
    pub fn allow(&self, shapes: &Shapes, block: BlockId, reading: Reading) -> bool {
        let (Reading::Buffer { slice, .. }, Some(types)) = (reading, self.0.get(&block)) else { return true };
        let names = |element: &ShapeId| types.iter().any(|&ty| shapes[ty].name.contains(&shapes[*element].name));
        shapes[slice].parts().iter().all(names)
    }
}
