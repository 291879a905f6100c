//! Updates laid over a read-only graph, or over nothing.

mod collections;
mod index;
mod names;
mod read;
mod schema;
mod table;
#[cfg(test)]
mod tests;
mod write;

use std::ops::Deref;
use std::sync::RwLock;

use rustc_hash::FxHashMap;

use self::index::{LabelIndex, PropertyIndex};
use self::names::Names;
use self::table::{Node, Relationship, Table};
use self::write::Journal;
use crate::graph::{Graph, KeyId, LabelId};

/// A pointer to the graph under an [`Overlay`]: a reference, a `Box` or an `Arc`.
pub trait Base: Deref<Target: Graph> + Sync {}

impl<B: Deref<Target: Graph> + Sync> Base for B {}

/// A graph that can change: a base graph that never does, and the differences from it.
///
/// Its own nodes and relationships are numbered after the base's.
pub struct Overlay<B> {
    base: Option<B>,
    nodes: Table<Node>,
    relationships: Table<Relationship>,
    labels: Names,
    types: Names,
    keys: Names,
    by_label: FxHashMap<LabelId, LabelIndex>,
    /// Each is built by the first lookup that needs it, and kept up to date from then on.
    by_property: RwLock<FxHashMap<(LabelId, KeyId), PropertyIndex>>,
    journal: Journal,
    /// The number of statements that have changed something.
    revision: u64,
}

impl<B: Base> Overlay<B> {
    /// An overlay with no changes.
    pub fn new(base: Option<B>) -> Self {
        Self {
            nodes: Table::above(base.as_ref().map_or(0, |base| base.node_bound())),
            relationships: Table::above(base.as_ref().map_or(0, |base| base.relationship_bound())),
            labels: Names::new(base.is_some()),
            types: Names::new(base.is_some()),
            keys: Names::new(base.is_some()),
            by_label: FxHashMap::default(),
            by_property: RwLock::default(),
            journal: Journal::default(),
            revision: 0,
            base,
        }
    }

    /// The base graph, if nothing has changed: reading it directly is the same, and faster.
    pub(crate) fn unchanged_base(&self) -> Option<&B::Target> {
        self.base().filter(|_| self.revision == 0 && self.journal.is_empty())
    }

    pub(crate) fn revision(&self) -> u64 {
        self.revision
    }

    fn base(&self) -> Option<&B::Target> {
        self.base.as_deref()
    }
}
