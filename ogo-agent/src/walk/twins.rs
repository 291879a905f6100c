//! A struct that owns no heap leaves no trace of a move, except a twin where it was moved to.

use std::hash::Hasher;

use ogo_query::NodeId;
use rustc_hash::{FxHashMap, FxHasher};

use super::drops::NeedsDrop;
use super::pass::Pass;
use super::plan::PlannedVariable;
use crate::graph::{EdgeKind, Flags};
use crate::shape::{Layout, Place, RecordKind, ShapeId};

impl Pass<'_> {
    /// The locals that are the same, byte for byte, as a value on the heap, or that their frames seem to have given
    /// up, each with its shape.
    pub(super) fn find_twins(&self, stand_ins: &[NodeId]) -> Vec<(NodeId, ShapeId)> {
        let mut by_contents = FxHashMap::<(ShapeId, u64), Vec<NodeId>>::default();
        let mut twins = Vec::new();
        for (variable, is_given_up) in
            self.suspects.heapless.iter().copied().chain(stand_ins.iter().map(|&it| (it, true)))
        {
            let inline = self.edges.of(variable).find(|&edge| self.edges.kind(edge) == EdgeKind::Inline);
            let Some(value) = inline.map(|edge| self.edges.target(edge)) else { continue };
            let shape = self.nodes.class(value).shape;
            if is_given_up {
                twins.push((variable, shape));
            } else if self.shapes[shape]
                .record()
                .is_some_and(|record| !record.is_suspended() && record.kind != RecordKind::Closure)
            {
                by_contents.entry((shape, self.digest(shape, self.nodes.place(value)))).or_default().push(variable);
            }
        }
        twins.extend(by_contents.iter().flat_map(|(&(shape, _), equals)| self.unchecked_equals(shape, equals)));
        let is_wanted: Vec<_> =
            self.nodes.classes.iter().map(|class| by_contents.keys().any(|(shape, _)| *shape == class.shape)).collect();
        for (class, node) in self.nodes.class_ids().zip((0..).map(NodeId)) {
            if is_wanted[class.0 as usize] && self.is_on_heap(node) {
                let shape = self.nodes.class(node).shape;
                let variables = by_contents.remove(&(shape, self.digest(shape, self.nodes.place(node))));
                twins.extend(variables.into_iter().flatten().map(|variable| (variable, shape)));
            }
        }
        twins.sort_unstable();
        twins.dedup();
        twins
    }

    /// Equal values that need dropping cannot be copies, so unless their frames tell, one may be the other's leftover.
    fn unchecked_equals(&self, shape: ShapeId, equals: &[NodeId]) -> Vec<(NodeId, ShapeId)> {
        let variable = |node: &NodeId| &self.plan.variables[node.0 as usize];
        let needs_drop = |it: &PlannedVariable| {
            it.address.is_some_and(|at| self.needs_drop(it.shape, Place::at(at)) == NeedsDrop::Yes)
        };
        let is_shared = equals.iter().any(|other| variable(other).address != variable(&equals[0]).address);
        let unchecked =
            equals.iter().filter(|node| is_shared && variable(node).owned.is_none() && needs_drop(variable(node)));
        unchecked.map(|&node| (node, shape)).collect()
    }

    fn is_on_heap(&self, node: NodeId) -> bool {
        let in_block = || self.blocks.is_some_and(|blocks| blocks.containing(self.nodes.address(node)).is_some());
        !self.nodes.has(node, Flags::LOOSE)
            || !self.extents.live_variables.contains(self.nodes.address(node)) && in_block()
    }

    fn digest(&self, shape: ShapeId, place: Place) -> u64 {
        let mut hasher = FxHasher::default();
        self.hash_bytes(shape, place, &mut hasher);
        hasher.finish()
    }

    /// Leaves out padding, which a move need not copy.
    fn hash_bytes(&self, shape: ShapeId, place: Place, hasher: &mut FxHasher) {
        let Ok(inner) = self.shapes.look_through(self.memory, shape, place) else { return };
        hasher.write_u32(inner.id.0);
        match &inner.shape.layout {
            Layout::Record(record) => {
                record
                    .fields
                    .iter()
                    .for_each(|field| self.hash_bytes(field.slot.shape, inner.place.offset(field.slot.offset), hasher));
            }
            Layout::Choice(_) => {}
            _ => hasher.write(self.memory.bytes(inner.place.address, inner.shape.size).unwrap_or_default()),
        }
    }
}
