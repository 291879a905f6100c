//! The compact graph: flat arrays over an image of the target's memory. Properties are decoded when asked for.

mod areas;
mod blind_spots;
mod bound;
mod collections;
mod column;
mod debug;
mod edge_label;
mod edges;
mod elements;
mod evidence;
mod facts;
mod fill;
mod gap;
mod incoming;
mod integers;
mod key;
mod labels;
mod locking;
mod measure;
mod nodes;
mod packed;
mod properties;
mod read;
mod readable;
mod redact;
mod resident;
mod search;
mod sizes;
mod snapshot;
mod spelling;
mod trait_labels;

use std::sync::{Arc, OnceLock};

use ogo_query::NodeId;

pub(crate) use blind_spots::{BlindSpot, BlindSpots, Cause, Site, Traces, Undeclared};
pub(crate) use bound::Bounds;
pub(crate) use column::large_vec;
pub use debug::Cutoff;
pub(crate) use debug::Showing;
pub(crate) use edge_label::{EdgeKind, EdgeLabel};
pub(crate) use edges::{EdgeId, Edges, LateEdge};
pub(crate) use evidence::Evidence;
pub(crate) use facts::{Area, Coverage, Facts, Hidden, RootRecord, State, VariableRecord};
pub(crate) use gap::{Gap, GapKind};
pub(crate) use locking::{LazyLocking, Locking};
pub(crate) use nodes::{Class, ClassId, DecodedNodes, Flags, Holding, Nodes};
pub(crate) use properties::keys_of;
pub(crate) use read::{Part, Position};
pub(crate) use redact::REDACTION_WARNING;
pub(crate) use resident::EndedStack;
pub use resident::Resident;
pub(crate) use sizes::each_size;
pub(crate) use spelling::{display_name, matches_label, matches_type, names_variable};

use self::incoming::Incoming;
use crate::shape::{Name, Place, Shape, ShapeId, Shapes};
use crate::target::Memory;

pub(crate) struct HeapGraph {
    pub memory: Arc<Memory>,
    pub shapes: Arc<Shapes>,
    pub nodes: Nodes,
    pub edges: Edges,
    pub facts: Facts,
    incoming: OnceLock<Incoming>,
    areas: OnceLock<areas::AreaIndex>,
    labels: labels::Labels,
    integer_fields: integers::IntegerFields,
    lookups: elements::Lookups,
}

impl HeapGraph {
    pub fn new(memory: Arc<Memory>, shapes: Arc<Shapes>, nodes: Nodes, edges: Edges, facts: Facts) -> Self {
        let (incoming, areas, labels, lookups) = Default::default();
        let integer_fields = integers::IntegerFields::new(nodes.classes.len());
        Self { memory, shapes, nodes, edges, facts, incoming, areas, labels, integer_fields, lookups }
    }

    /// For reading [data](Self::data) straight from memory.
    pub fn without_nodes(memory: Arc<Memory>, shapes: Arc<Shapes>) -> Self {
        Self::new(memory, shapes, Nodes::default(), Edges::default(), Facts::default())
    }

    pub fn node_ids(&self) -> impl DoubleEndedIterator<Item = NodeId> + use<> {
        (0..self.nodes.len()).map(NodeId)
    }

    /// For each node, whether it is one of these.
    pub fn marks(&self, nodes: impl IntoIterator<Item = NodeId>) -> Vec<bool> {
        let mut is_marked = vec![false; self.nodes.len() as usize];
        nodes.into_iter().for_each(|node| is_marked[node.0 as usize] = true);
        is_marked
    }

    #[inline]
    pub fn shape_id(&self, node: NodeId) -> ShapeId {
        self.nodes.class(node).shape
    }

    #[inline]
    pub fn shape(&self, node: NodeId) -> &Shape {
        &self.shapes[self.shape_id(node)]
    }

    #[inline]
    pub fn place(&self, node: NodeId) -> Place {
        self.nodes.place(node)
    }

    /// The static, thread, frame or variable that a node stands for.
    pub fn root_record(&self, node: NodeId) -> Option<&RootRecord> {
        (self.shape_id(node) < ShapeId::BLOCK).then(|| self.facts.roots.get(self.place(node).address as usize))?
    }

    /// The nodes that nothing needs to keep alive: statics and threads, or the roots of a bounded graph.
    pub fn entry_points(&self) -> impl Iterator<Item = NodeId> {
        self.facts.entry_points.iter().copied().map(NodeId)
    }

    /// The reverse relationships, built on first use.
    pub fn incoming(&self) -> &Incoming {
        self.incoming.get_or_init(|| Incoming::new(&self.edges))
    }

    pub fn has_incoming(&self) -> bool {
        self.incoming.get().is_some()
    }

    /// Where the relationship of a field leads.
    #[inline]
    pub fn field_target(&self, node: NodeId, field: Name) -> Option<NodeId> {
        let mut edges = self.edges.of(node);
        // A collection's own fields come after its elements, of which there may be millions.
        let is_own = |&edge: &EdgeId| !self.edges.label(edge).is_element();
        let is_field = |&edge: &EdgeId| self.edges.label(edge).is_field(field);
        let found = if edges.len() > 64 {
            edges.rev().take_while(is_own).filter(is_field).last()
        } else {
            edges.find(is_field)
        };
        found.map(|edge| self.edges.target(edge))
    }
}
