//! A dropped `Rc` whose value lives on still says what type that value has.

use rustc_hash::FxHashMap;

use super::proposal::Proposal;
use super::source::{Clues, TypeSource};
use crate::allocator::{Block, BlockId};
use crate::graph::Evidence;
use crate::shape::{Layout, Place, ShapeId};
use crate::view::Verifier;
use crate::walk::builder::Content;
use crate::walk::known::Protected;
use crate::walk::variables::Share;

#[derive(Default)]
pub(super) struct DroppedHandle {
    /// The `Rc`s and `Arc`s in variables that lead to each block.
    handles: Option<FxHashMap<BlockId, Vec<(ShapeId, Place)>>>,
}

impl TypeSource for DroppedHandle {
    fn propose(&mut self, Clues { known, .. }: Clues<'_>, block: Block) -> Option<Proposal> {
        let handles = self.handles.get_or_insert_with(|| {
            let mut handles = FxHashMap::<_, Vec<_>>::default();
            for seen in known.variables.claims.iter().filter(|seen| seen.claim.share == Share::Strong) {
                handles.entry(seen.block).or_default().push((seen.claim.holder, seen.claim.slot));
            }
            handles
        });
        let heap = known.heap;
        handles.get(&block.id)?.iter().find_map(|&(handle, place)| {
            let Layout::Pointer(pointer) = &heap.shapes[handle].layout else { return None };
            Verifier::new(heap).against(&(known, Protected::FirmOwners)).weigh(handle, place)?;
            let pointee = pointer.read(heap.shapes, heap.memory, place.address).ok()??;
            let content = Content::read(heap, pointer.header, pointee).ok()?;
            Some(Proposal::Value { content, evidence: Evidence::DroppedHandle, explained: None, has_rest: false })
        })
    }
}
