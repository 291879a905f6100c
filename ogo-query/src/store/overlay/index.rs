//! Finding nodes by label, and by the value of a property.

use std::collections::BTreeSet;
use std::collections::hash_map::Entry;
use std::sync::OnceLock;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::value::{NodeId, Value, ValueKey};

/// How the nodes with one label differ from those of the base graph.
#[derive(Default)]
pub(super) struct LabelIndex {
    added: BTreeSet<NodeId>,
    /// `added` as a slice, kept until it changes.
    listed: OnceLock<Vec<NodeId>>,
    pub(super) removed: FxHashSet<NodeId>,
}

impl LabelIndex {
    pub(super) fn set_added(&mut self, node: NodeId, added: bool) {
        self.listed.take();
        if added {
            self.added.insert(node)
        } else {
            self.added.remove(&node)
        };
    }

    pub(super) fn added_count(&self) -> usize {
        self.added.len()
    }

    pub(super) fn added(&self) -> &[NodeId] {
        self.listed.get_or_init(|| self.added.iter().copied().collect())
    }
}

/// The nodes with one label, by their value for one key.
#[derive(Default)]
pub(super) struct PropertyIndex(FxHashMap<ValueKey, Bucket>);

/// Most values belong to one node, which then needs no allocation.
enum Bucket {
    One(NodeId),
    Many(BTreeSet<NodeId>),
}

impl PropertyIndex {
    pub(super) fn with_capacity(capacity: usize) -> Self {
        Self(FxHashMap::with_capacity_and_hasher(capacity, Default::default()))
    }

    pub(super) fn get(&self, value: &Value) -> Vec<NodeId> {
        match self.0.get(&ValueKey(value.clone())) {
            None => Vec::new(),
            Some(Bucket::One(node)) => vec![*node],
            Some(Bucket::Many(nodes)) => nodes.iter().copied().collect(),
        }
    }

    pub(super) fn insert(&mut self, value: Value, node: NodeId) {
        let add = |bucket: &mut Bucket| match bucket {
            Bucket::One(first) => *bucket = Bucket::Many([*first, node].into()),
            Bucket::Many(nodes) => _ = nodes.insert(node),
        };
        if !value.is_null() {
            self.0.entry(ValueKey(value)).and_modify(add).or_insert(Bucket::One(node));
        }
    }

    pub(super) fn remove(&mut self, value: Value, node: NodeId) {
        if let Entry::Occupied(mut entry) = self.0.entry(ValueKey(value)) {
            match entry.get_mut() {
                Bucket::Many(nodes) if nodes.len() > 1 => _ = nodes.remove(&node),
                _ => _ = entry.remove(),
            }
        }
    }
}
