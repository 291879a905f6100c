//! The owning iterator of a `BTreeMap` or `BTreeSet`, which frees each node as it leaves it.

use super::build::{holds_variant, read};
use crate::shape::btree::{BTree, MAX_HEIGHT, describe};
use crate::shape::formula::{Formula, Scope};
use crate::shape::probe::Probe;
use crate::shape::storage::{Count, Store};
use crate::shape::{Buffer, Collection, Entry, Fault, Layout, Place, Read, Storage};
use crate::target::Memory;

/// What is left of a tree, from a gap between two entries of one of its nodes on.
#[derive(Clone, Debug)]
pub(crate) struct DyingTree {
    pub(in crate::shape) tree: BTree,
    /// Null once all is freed.
    pub(in crate::shape) node: Formula,
    pub(in crate::shape) height: Formula,
    pub(in crate::shape) gap: Formula,
}

impl DyingTree {
    /// The nodes that are left are those above the front, and those that the way to the back leads down into.
    fn traverse(
        &self,
        memory: &Memory,
        place: Place,
        mut visit_node: impl FnMut(Buffer) -> Read<()>,
        mut visit_entry: impl FnMut(Entry) -> Read<()>,
    ) -> Read<()> {
        let (tree, scope) = (&self.tree, Scope::new(memory, place.address));
        let (mut node, mut left) = (self.node.evaluate(scope)?, tree.count(memory, place)?.len);
        if node == 0 {
            return if left == 0 { Ok(()) } else { Err(Fault::Inconsistent) };
        }
        let (mut height, mut gap) = (self.height.evaluate(scope)?, self.gap.evaluate(scope)?);
        self.ancestors(memory, node, height, &mut visit_node)?;
        loop {
            while height > 0 {
                (node, height, gap) = (tree.child(memory, node, gap.min(u16::MAX.into()))?, height - 1, 0);
                visit_node(tree.block(node, height == 0))?;
            }
            let Some(after) = left.checked_sub(1) else { return Ok(()) };
            while gap >= tree.entries_in(memory, node)? {
                ((node, gap), height) = (tree.parent_of(memory, node)?, height + 1);
                (node != 0 && height <= MAX_HEIGHT).then_some(()).ok_or(Fault::Inconsistent)?;
            }
            visit_entry(tree.entry(node, gap))?;
            (left, gap) = (after, gap + 1);
        }
    }

    fn ancestors(
        &self,
        memory: &Memory,
        mut node: u64,
        height: u64,
        visit: &mut impl FnMut(Buffer) -> Read<()>,
    ) -> Read<()> {
        for level in height..=MAX_HEIGHT {
            visit(self.tree.block(node, level == 0))?;
            match self.tree.parent_of(memory, node)? {
                (0, _) => return Ok(()),
                (parent, position) if self.tree.child(memory, parent, position)? == node => node = parent,
                _ => break,
            }
        }
        Err(Fault::Inconsistent)
    }
}

impl Store for DyingTree {
    fn count(&self, memory: &Memory, place: Place) -> Read<Count> {
        self.tree.count(memory, place)
    }

    fn buffers(&self, memory: &Memory, place: Place, visit: &mut impl FnMut(Buffer) -> Read<()>) -> Read<()> {
        self.traverse(memory, place, visit, |_| Ok(()))
    }

    fn entries(&self, memory: &Memory, place: Place, visit: &mut impl FnMut(Entry) -> Read<()>) -> Read<()> {
        self.traverse(memory, place, |_| Ok(()), visit)
    }
}

pub(super) fn of_map(ty: Probe<'_>) -> Option<Layout> {
    iterator(ty, false)
}

pub(super) fn of_set(ty: Probe<'_>) -> Option<Layout> {
    iterator(ty.member("iter")?, true)
}

/// The front is the root until the first step, and from then on a gap in a leaf.
fn iterator(ty: Probe<'_>, is_set: bool) -> Option<Layout> {
    let optional = ty.member("range")?.member("front")?;
    let front = optional.payload("Some")?;
    let (root, edge) = (front.payload("Root")?, front.payload("Edge")?);
    let has_begun = holds_variant(front, &Formula::value(), "Edge")?;
    let node = has_begun.select(read(edge.member("node")?, "node")?, read(root, "node")?);
    let (tree, element, key) = describe(ty, root, is_set)?;
    let rest = DyingTree {
        tree,
        node: holds_variant(optional, &Formula::value(), "Some")?.select(node, 0),
        height: has_begun.select(0, read(root, "height")?),
        gap: has_begun.select(read(edge, "idx")?, 0),
    };
    Some(Collection::layout(Storage::DyingTree(Box::new(rest)), element, key))
}
