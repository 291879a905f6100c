//! Nodes that stand for lists and maps, and data that has a node behind it.

use std::ops::ControlFlow;

use super::{Entity, KeyId};
use crate::error::Result;
use crate::value::{NodeId, Value};

/// The items or the keys of a collection, none of which has been read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sequence {
    /// The collection's node.
    pub collection: NodeId,
    /// Which of its parts these are.
    pub side: Side,
    /// What a query gets that returns it.
    pub form: Form,
}

/// One half of a map. Other collections have only items.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Side {
    /// The elements, or a map's values.
    Items,
    /// A map's keys.
    Keys,
}

/// How a collection reads as a whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// As a list.
    List,
    /// As its node, whose index is a position.
    Node,
    /// As its node, whose index is a key.
    Map,
}

/// What a field or an element holds.
#[derive(Clone, Debug, PartialEq)]
pub enum Held {
    /// A value with nothing more behind it.
    Value(Value),
    /// A node, which may [read](Collections::read) as data.
    Unread(NodeId),
}

/// The answer of an index to `value IN sequence`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Membership {
    /// An item equals the value.
    Present,
    /// None does.
    Absent,
    /// None does, and one is `null`.
    Unknown,
}

/// Lets a query use a graph's collections as lists and maps without copying them. Any node may be asked about.
pub trait Collections: Sync {
    /// The items of a node, if it is a collection.
    fn items(&self, node: NodeId) -> Option<Sequence>;

    /// The collection in a property, if it holds one.
    fn sequence(&self, entity: Entity, key: KeyId) -> Option<Sequence>;

    /// The node behind a property that reads as data, such as an enum that reads as its variant's name.
    fn behind(&self, entity: Entity, key: KeyId) -> Option<NodeId>;

    /// What a field that holds this node reads as.
    fn read(&self, node: NodeId) -> Value;

    /// Whether a node reads as the name of its variant.
    fn is_variant(&self, node: NodeId) -> bool;

    /// The length, unless it cannot be read.
    fn len(&self, sequence: Sequence) -> Option<usize>;

    /// Shows the items from a position on, until `visit` breaks. False if they turn out to be unreadable.
    fn visit(&self, sequence: Sequence, from: usize, visit: &mut dyn FnMut(Held) -> ControlFlow<()>) -> bool;

    /// The item at a position, or `null`.
    fn get(&self, sequence: Sequence, position: usize) -> Held;

    /// Answers `value IN sequence` from an index. With `None` the engine goes through the items.
    fn search(&self, sequence: Sequence, value: &Value) -> Option<Membership>;

    /// The position of a key in a map, and so of its item. Many look-ups in one map take about constant time each.
    fn position_of_key(&self, map: NodeId, key: &Held) -> Result<Option<usize>>;
}
