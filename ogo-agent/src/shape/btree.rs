//! `BTreeMap` and `BTreeSet`.

use super::probe::Probe;
use super::scalar::Int;
use super::storage::{Count, Store};
use super::{Buffer, Collection, Entry, Fault, Layout, Place, Read, Slot, Storage, word};
use crate::debuginfo::Kind;
use crate::target::Memory;

/// With at least six children to a node, no address space holds a taller tree.
pub(super) const MAX_HEIGHT: u64 = 24;

/// An inner node is a leaf followed by the pointers to its children.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BTree {
    pub(super) root: u64,
    pub(super) height: Int,
    pub(super) len: Int,
    pub(super) parent: u64,
    pub(super) position_in_parent: Int,
    pub(super) node_len: Int,
    pub(super) node_capacity: u64,
    pub(super) keys: Column,
    pub(super) values: Column,
    pub(super) children: u64,
    pub(super) leaf_size: u64,
    pub(super) inner_size: u64,
    pub(super) align: u64,
    pub(super) is_set: bool,
}

/// An array inside a node.
#[derive(Clone, Copy, Debug)]
pub(super) struct Column {
    pub(super) offset: u64,
    pub(super) stride: u64,
}

impl Column {
    fn address(self, node: u64, index: u64) -> u64 {
        node.wrapping_add(self.offset).wrapping_add(self.stride.wrapping_mul(index))
    }
}

enum Step {
    Node { address: u64, is_leaf: bool },
    Entry(Entry),
}

impl BTree {
    fn traverse(&self, memory: &Memory, place: Place, visit: &mut impl FnMut(Step) -> Read<()>) -> Read<()> {
        match word(memory, place.address, self.root)? {
            0 if self.len.read(memory, place.address)? == 0 => Ok(()),
            0 => Err(Fault::Inconsistent),
            root => match self.height.read(memory, place.address)? {
                height @ 0..=MAX_HEIGHT => self.descend(memory, root, height, visit),
                _ => Err(Fault::BadLength),
            },
        }
    }

    fn descend(&self, memory: &Memory, node: u64, height: u64, visit: &mut impl FnMut(Step) -> Read<()>) -> Read<()> {
        visit(Step::Node { address: node, is_leaf: height == 0 })?;
        let len = self.entries_in(memory, node)?;
        for index in 0..=len {
            if height > 0 {
                self.descend(memory, self.child(memory, node, index)?, height - 1, visit)?;
            }
            if index < len {
                visit(Step::Entry(self.entry(node, index)))?;
            }
        }
        Ok(())
    }

    /// Each child must name its parent and its position there, so a damaged tree cannot repeat a node.
    pub(super) fn child(&self, memory: &Memory, node: u64, index: u64) -> Read<u64> {
        let child = word(memory, node, self.children.wrapping_add(8 * index))?;
        if self.parent_of(memory, child)? == (node, index) { Ok(child) } else { Err(Fault::Inconsistent) }
    }

    /// The parent, which is null for the root, and the node's position in it.
    pub(super) fn parent_of(&self, memory: &Memory, node: u64) -> Read<(u64, u64)> {
        Ok((word(memory, node, self.parent)?, self.position_in_parent.read(memory, node)?))
    }

    pub(super) fn entries_in(&self, memory: &Memory, node: u64) -> Read<u64> {
        Some(self.node_len.read(memory, node)?)
            .filter(|&len| len <= self.node_capacity.min(u16::MAX.into()))
            .ok_or(Fault::BadLength)
    }

    pub(super) fn entry(&self, node: u64, index: u64) -> Entry {
        let key = self.keys.address(node, index);
        Entry { key, value: if self.is_set { key } else { self.values.address(node, index) } }
    }

    pub(super) fn block(&self, address: u64, is_leaf: bool) -> Buffer {
        Buffer { address, size: if is_leaf { self.leaf_size } else { self.inner_size }, align: self.align }
    }
}

impl Store for BTree {
    fn count(&self, memory: &Memory, place: Place) -> Read<Count> {
        Ok(Count { len: self.len.read(memory, place.address)?, capacity: None })
    }

    fn buffers(&self, memory: &Memory, place: Place, visit: &mut impl FnMut(Buffer) -> Read<()>) -> Read<()> {
        self.traverse(memory, place, &mut |step| match step {
            Step::Node { address, is_leaf } => visit(self.block(address, is_leaf)),
            Step::Entry(_) => Ok(()),
        })
    }

    fn entries(&self, memory: &Memory, place: Place, visit: &mut impl FnMut(Entry) -> Read<()>) -> Read<()> {
        let mut found = 0;
        self.traverse(memory, place, &mut |step| match step {
            Step::Node { .. } => Ok(()),
            Step::Entry(entry) => {
                found += 1;
                visit(entry)
            }
        })?;
        if found == self.len.read(memory, place.address)? { Ok(()) } else { Err(Fault::Inconsistent) }
    }
}

/// The tree of a map or an iterator, with its element and its key. `root` is a node with its height.
pub(super) fn describe(map: Probe<'_>, root: Probe<'_>, is_set: bool) -> Option<(BTree, Slot, Option<Slot>)> {
    let (root_offset, leaf) = root.member("node")?.thin_pointer()?;
    let (parent, inner) = leaf.member("parent")?.thin_pointer()?;
    let (key, value) = (map.parameter("K")?, map.parameter("V")?);
    let Kind::Array { len: node_capacity, .. } = leaf.member("keys")?.ty.kind else { return None };
    let tree = BTree {
        root: root_offset,
        height: root.member("height")?.integer()?,
        len: map.member("length")?.integer()?,
        parent,
        position_in_parent: leaf.member("parent_idx")?.integer()?,
        node_len: leaf.member("len")?.integer()?,
        node_capacity,
        keys: Column { offset: leaf.member("keys")?.offset, stride: key.ty.size },
        values: Column { offset: leaf.member("vals")?.offset, stride: value.ty.size },
        children: inner.member("edges")?.offset,
        leaf_size: leaf.ty.size,
        inner_size: inner.ty.size,
        align: inner.align(),
        is_set,
    };
    Some(if is_set { (tree, key.slot(), None) } else { (tree, value.slot(), Some(key.slot())) })
}

fn tree(map: Probe<'_>, is_set: bool) -> Option<Layout> {
    let (tree, element, key) = describe(map, map.member("root")?.payload("Some")?, is_set)?;
    Some(Collection::layout(Storage::BTree(tree), element, key))
}

pub(super) fn btree_map(ty: Probe<'_>) -> Option<Layout> {
    tree(ty, false)
}

pub(super) fn btree_set(ty: Probe<'_>) -> Option<Layout> {
    tree(ty.member("map")?, true)
}
