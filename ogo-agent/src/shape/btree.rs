//! `BTreeMap` and `BTreeSet`.

use serde::{Deserialize, Serialize};

use super::probe::Probe;
use super::scalar::Int;
use super::storage::{Count, Store};
use super::{Buffer, Collection, Entry, Fault, Layout, Place, Read, Storage, word};
use crate::debuginfo::Kind;
use crate::target::Memory;

/// With at least six children to a node, no address space holds a taller tree.
const MAX_HEIGHT: u64 = 24;

/// An inner node is a leaf followed by the pointers to its children.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct BTree {
    root: u64,
    height: Int,
    len: Int,
    parent: u64,
    position_in_parent: Int,
    node_len: Int,
    node_capacity: u64,
    keys: Column,
    values: Column,
    children: u64,
    leaf_size: u64,
    inner_size: u64,
    align: u64,
    is_set: bool,
}

/// An array inside a node.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Column {
    offset: u64,
    stride: u64,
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

    /// Each child must name its parent and its position there, so a damaged tree cannot repeat a node.
    fn descend(&self, memory: &Memory, node: u64, height: u64, visit: &mut impl FnMut(Step) -> Read<()>) -> Read<()> {
        visit(Step::Node { address: node, is_leaf: height == 0 })?;
        let len = self.node_len.read(memory, node)?;
        if len > self.node_capacity {
            return Err(Fault::BadLength);
        }
        for index in 0..=len {
            if height > 0 {
                let child = word(memory, node, self.children.wrapping_add(8 * index))?;
                if word(memory, child, self.parent)? != node || self.position_in_parent.read(memory, child)? != index {
                    return Err(Fault::Inconsistent);
                }
                self.descend(memory, child, height - 1, visit)?;
            }
            if index < len {
                let key = self.keys.address(node, index);
                visit(Step::Entry(Entry {
                    key,
                    value: if self.is_set { key } else { self.values.address(node, index) },
                }))?;
            }
        }
        Ok(())
    }
}

impl Store for BTree {
    fn count(&self, memory: &Memory, place: Place) -> Read<Count> {
        Ok(Count { len: self.len.read(memory, place.address)?, capacity: None })
    }

    fn buffers(&self, memory: &Memory, place: Place, visit: &mut impl FnMut(Buffer) -> Read<()>) -> Read<()> {
        self.traverse(memory, place, &mut |step| match step {
            Step::Node { address, is_leaf } => visit(Buffer {
                address,
                size: if is_leaf { self.leaf_size } else { self.inner_size },
                align: self.align,
            }),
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

fn tree(map: Probe<'_>, is_set: bool) -> Option<Layout> {
    let root = map.member("root")?.payload("Some")?;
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
    let (element, key) = if is_set { (key.slot(), None) } else { (value.slot(), Some(key.slot())) };
    Some(Collection::layout(Storage::BTree(tree), element, key))
}

pub(super) fn btree_map(ty: Probe<'_>) -> Option<Layout> {
    tree(ty, false)
}

pub(super) fn btree_set(ty: Probe<'_>) -> Option<Layout> {
    tree(ty.member("map")?, true)
}
