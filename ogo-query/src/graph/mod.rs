//! What the engine asks of a graph. Implement [`Graph`] to query data of your own.

pub(crate) mod collections;
mod extensions;
pub(crate) mod schema;
pub(crate) mod view;
pub(crate) mod write;

use std::borrow::Cow;
use std::sync::Arc;

use self::collections::Collections;
pub(crate) use self::extensions::unknown_method;
pub use self::extensions::{Extensions, Signature};
use self::schema::Schema;
use self::view::Preview;
use crate::value::{NodeId, RelationshipId, Value};

/// A graph's number for one spelling of a label.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LabelId(pub u32);

/// A graph's number for a relationship type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TypeId(pub u32);

/// A graph's number for a property key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct KeyId(pub u32);

/// Something that has properties.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Entity {
    /// A node.
    Node(NodeId),
    /// A relationship.
    Relationship(RelationshipId),
}

impl Entity {
    pub(crate) fn of(value: &Value) -> Option<Self> {
        match value {
            Value::Node(node) => Some(Self::Node(*node)),
            Value::Relationship(relationship) => Some(Self::Relationship(*relationship)),
            _ => None,
        }
    }
}

/// Which of a node's relationships to follow.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Direction {
    /// Those that start at the node.
    Outgoing,
    /// Those that end at it.
    Incoming,
}

/// A relationship, and the node at its far end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Hop {
    /// The relationship.
    pub relationship: RelationshipId,
    /// Where it leads.
    pub node: NodeId,
}

/// Keys with their values, none of them `null`.
pub type Properties = Vec<(Arc<str>, Value)>;

/// A property graph that can be read from many threads.
///
/// Names are resolved to ids once for each run, and `None` means that nothing has that name. The engine passes
/// only ids that the graph gave it, and asks nothing of a deleted entity except [`contains`](Self::contains).
///
/// ```
/// use std::borrow::Cow;
/// use std::sync::Arc;
///
/// use ogo_query::graph::{Direction, Entity, Hop, KeyId, LabelId, Properties, TypeId};
/// use ogo_query::{Database, Graph, NodeId, RelationshipId, Value};
///
/// /// Words in a row. Relationship `i` leads from word `i` to the next.
/// struct Words(Vec<&'static str>);
///
/// impl Graph for Words {
///     fn node_bound(&self) -> u32 { self.0.len() as u32 }
///     fn relationship_bound(&self) -> u32 { self.node_bound().saturating_sub(1) }
///
///     fn label_id(&self, name: &str) -> Option<LabelId> { (name == "Word").then_some(LabelId(0)) }
///     fn type_id(&self, name: &str) -> Option<TypeId> { (name == "NEXT").then_some(TypeId(0)) }
///     fn key_id(&self, name: &str) -> Option<KeyId> { (name == "text").then_some(KeyId(0)) }
///
///     fn has_label(&self, _: NodeId, _: LabelId) -> bool { true }
///     fn label_count(&self, _: LabelId) -> usize { self.0.len() }
///     fn nodes_with_label(&self, _: LabelId) -> Cow<'_, [NodeId]> { (0..self.node_bound()).map(NodeId).collect() }
///     fn labels(&self, _: NodeId) -> Vec<Arc<str>> { vec!["Word".into()] }
///
///     fn hops(&self, NodeId(id): NodeId, direction: Direction, _: &[TypeId], out: &mut Vec<Hop>) {
///         let hop = |relationship, node| Hop { relationship: RelationshipId(relationship), node: NodeId(node) };
///         match direction {
///             Direction::Outgoing if id < self.relationship_bound() => out.push(hop(id, id + 1)),
///             Direction::Incoming if id > 0 => out.push(hop(id - 1, id - 1)),
///             _ => {}
///         }
///     }
///     fn ends(&self, RelationshipId(id): RelationshipId) -> (NodeId, NodeId) { (NodeId(id), NodeId(id + 1)) }
///     fn type_name(&self, _: RelationshipId) -> Arc<str> { "NEXT".into() }
///
///     fn property(&self, entity: Entity, _: KeyId) -> Value {
///         self.properties(entity).pop().map(|(_, text)| text).into()
///     }
///     fn properties(&self, entity: Entity) -> Properties {
///         let Entity::Node(NodeId(id)) = entity else { return Vec::new() };
///         vec![("text".into(), self.0[id as usize].into())]
///     }
/// }
///
/// let mut db = Database::over(Arc::new(Words(vec!["to", "be", "or", "not", "to", "go"])));
/// let after = db.query("MATCH (:Word {text: 'to'})-[:NEXT]->(w) RETURN w.text ORDER BY w.text", [])?;
/// assert_eq!(after.all::<String>()?, ["be", "go"]);
/// # Ok::<(), ogo_query::Error>(())
/// ```
pub trait Graph: Sync {
    /// Every node's id is below this. Ids should be dense, since the engine sizes bitmaps by it.
    fn node_bound(&self) -> u32;

    /// The number of nodes: [`node_bound`](Self::node_bound), less the deleted ones.
    fn node_count(&self) -> usize {
        self.node_bound() as usize
    }

    /// Every relationship's id is below this.
    fn relationship_bound(&self) -> u32;

    /// The number of relationships.
    fn relationship_count(&self) -> usize {
        self.relationship_bound() as usize
    }

    /// Whether an entity exists. Any id may be asked about.
    fn contains(&self, entity: Entity) -> bool {
        match entity {
            Entity::Node(node) => node.0 < self.node_bound(),
            Entity::Relationship(relationship) => relationship.0 < self.relationship_bound(),
        }
    }

    /// Whether a parameter may hold an entity. One that the graph does not contain can be read, but matches no pattern.
    #[doc(hidden)]
    fn can_read(&self, entity: Entity) -> bool {
        self.contains(entity)
    }

    /// Resolves a label as the query spells it, without backticks: `Node`, `tree::Node`, `Vec<Node>`.
    fn label_id(&self, spelling: &str) -> Option<LabelId>;

    /// Resolves a relationship type.
    fn type_id(&self, name: &str) -> Option<TypeId>;

    /// Resolves a property key, of nodes or of relationships.
    fn key_id(&self, name: &str) -> Option<KeyId>;

    /// Whether a node has a label.
    fn has_label(&self, node: NodeId, label: LabelId) -> bool;

    /// The number of nodes with a label. It is exact, and should need no scan.
    fn label_count(&self, label: LabelId) -> usize;

    /// The nodes with a label, in ascending order.
    fn nodes_with_label(&self, label: LabelId) -> Cow<'_, [NodeId]>;

    /// What `labels(n)` gives.
    fn labels(&self, node: NodeId) -> Vec<Arc<str>>;

    /// Appends a node's relationships of the given distinct types, or of all types if `types` is empty.
    /// A loop is both outgoing and incoming.
    fn hops(&self, node: NodeId, direction: Direction, types: &[TypeId], out: &mut Vec<Hop>);

    /// Whether incoming [`hops`](Self::hops) are ready. While they are not, plans prefer to go forwards.
    #[doc(hidden)]
    fn has_incoming_index(&self) -> bool {
        true
    }

    /// Where a relationship starts and ends.
    fn ends(&self, relationship: RelationshipId) -> (NodeId, NodeId);

    /// What `type(r)` gives.
    fn type_name(&self, relationship: RelationshipId) -> Arc<str>;

    /// One property, or `null`. It may be a node, so that `a.b.c` works.
    fn property(&self, entity: Entity, key: KeyId) -> Value;

    /// Whether some property may be a list of over a million items. The engine then asks
    /// [`list_len`](Self::list_len) before it reads one, to keep within its memory limit.
    #[doc(hidden)]
    fn has_long_lists(&self) -> bool {
        false
    }

    /// The length of a property that is a list, if that is known without reading it.
    #[doc(hidden)]
    fn list_len(&self, _entity: Entity, _key: KeyId) -> Option<usize> {
        None
    }

    /// A property of many nodes, if the graph has a quick way to it and each has an integer there.
    #[doc(hidden)]
    fn integers(&self, _nodes: &[NodeId], _key: KeyId) -> Option<Vec<i64>> {
        None
    }

    /// What `properties(n)` gives, in the order to print them. It may leave out properties that are nodes.
    fn properties(&self, entity: Entity) -> Properties;

    /// What `keys(n)` gives.
    fn keys(&self, entity: Entity) -> Vec<Arc<str>> {
        self.properties(entity).into_iter().map(|(key, _)| key).collect()
    }

    /// The properties to print inside a node or relationship. A graph may elide very long lists.
    #[doc(hidden)]
    fn preview(&self, entity: Entity) -> Vec<(Arc<str>, Preview)> {
        self.properties(entity).into_iter().map(|(key, value)| (key, Preview::Value(value))).collect()
    }

    /// From an index that the graph keeps itself: exactly the nodes with a label whose property is equivalent
    /// to `value`, as `DISTINCT` judges. With `None` the engine scans, or builds its own index.
    #[doc(hidden)]
    fn find_nodes(&self, _label: LabelId, _key: KeyId, _value: &Value) -> Option<Vec<NodeId>> {
        None
    }

    /// Whether `(node:@1)` matches when `$1` is `example`.
    #[doc(hidden)]
    fn same_type(&self, node: NodeId, example: NodeId) -> bool {
        self.labels(node) == self.labels(example)
    }

    /// The graph's own functions and procedures.
    fn extensions(&self) -> Option<&dyn Extensions> {
        None
    }

    /// The graph's collections, if some of its nodes stand for lists or maps.
    #[doc(hidden)]
    fn collections(&self) -> Option<&dyn Collections> {
        None
    }

    /// What the graph could ever hold, if it knows.
    #[doc(hidden)]
    fn schema(&self) -> Option<&dyn Schema> {
        None
    }
}
