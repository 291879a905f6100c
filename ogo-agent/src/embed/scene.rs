//! The graph that one query sees.

use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

use ogo_query::graph::{Direction, Entity, Hop, LabelId, TypeId};
use ogo_query::{Graph, NodeId};

use super::forward::forward;
use super::object::Located;
use super::proof::{Proofs, Regime};
use super::runtime::Runtime;
use crate::error::{Error, Result};
use crate::graph::{Area, GapKind, HeapGraph, Nodes};
use crate::heap::{Heap, Stats};
use crate::shape::{Layout, ShapeId};
use crate::target::ThisProcess;
use crate::walk::{self, Input, Plan, Walked};

/// It may read the objects in place, so whoever holds it keeps them borrowed for as long as it is read.
pub(super) struct Scene {
    pub heap: Arc<Heap>,
    /// The objects that the walk started from, each with its node.
    pub starts: Vec<(Located, Option<NodeId>)>,
    /// How many of them, from the first, are known to have `'static` types.
    pub static_starts: usize,
    shown: Option<Shown>,
    proofs: OnceLock<Proofs>,
}

/// The nodes that patterns can match. The others can only be read.
struct Shown {
    is_shown: Vec<bool>,
    nodes: usize,
    relationships: usize,
}

impl Scene {
    pub fn new(heap: Arc<Heap>, starts: Vec<(Located, Option<NodeId>)>) -> Self {
        Self { heap, starts, static_starts: 0, shown: None, proofs: OnceLock::new() }
    }

    /// All that the objects reach.
    pub fn walk(runtime: &Runtime, objects: Vec<Located>) -> Result<Self> {
        let memory = runtime.memory_for(objects.iter().map(|object| object.nature));
        let statics = runtime.process.modules().iter().map(|module| (module.range.clone(), Area::Static));
        let plan = Plan::of_values(
            objects.iter().map(|object| (object.shape, object.place)).collect(),
            matches!(objects[..], [only] if only.nature.is_tree),
            statics.chain([(ThisProcess::stack(), Area::Stack)]).collect(),
        );
        let (shapes, max_nodes) = (&runtime.shapes, Nodes::LIMIT);
        let walked =
            walk::walk(Input { memory: &memory, shapes, blocks: None, plan: &plan, max_nodes, progress: &|_| {} });
        let Walked { nodes, edges, mut facts, values, .. } =
            walked.map_err(|_| Error::new(format!("the root reaches more than {max_nodes} nodes or relationships")))?;
        facts.is_bounded = true;
        let torn = facts.gaps.iter().filter(|gap| matches!(gap.kind, GapKind::Fault(_)));
        facts.warnings.extend(torn.map(|gap| {
            format!("`{}` could not be read ({}); another thread may have been changing it", gap.place, gap.reason)
        }));
        let heap = Heap::new(HeapGraph::new(memory, shapes.clone(), nodes, edges, facts), Stats::default(), None);
        Ok(Self::new(Arc::new(heap), objects.into_iter().zip(values).collect()))
    }

    /// All that `root` reaches. Arguments that lie elsewhere can be read, but match no pattern.
    pub fn around(runtime: &Runtime, root: Option<Located>, arguments: &[Located]) -> Result<Self> {
        let scene = Self::walk(runtime, root.into_iter().collect())?;
        if scene.has_all(arguments) {
            return Ok(scene);
        }
        let scene = Self::walk(runtime, root.iter().chain(arguments).copied().collect())?;
        let mut is_shown = vec![false; scene.node_bound() as usize];
        scene.mark_reached(root.and_then(|root| scene.node_of(root)), &mut is_shown);
        Ok(scene.showing(is_shown))
    }

    pub fn has_all(&self, objects: &[Located]) -> bool {
        objects.iter().all(|&object| self.node_of(object).is_some())
    }

    /// Marks what `start` reaches without going through a marked node.
    pub fn mark_reached(&self, start: Option<NodeId>, is_marked: &mut [bool]) {
        self.graph().edges.mark_reached(Vec::from_iter(start), is_marked, |_| true);
    }

    pub fn showing(self, is_shown: Vec<bool>) -> Self {
        let (graph, has) = (self.graph(), |node: &NodeId| is_shown[node.0 as usize]);
        let ends =
            graph.node_ids().filter(has).flat_map(|node| graph.edges.of(node)).map(|edge| graph.edges.target(edge));
        let (nodes, relationships) = (graph.node_ids().filter(has).count(), ends.filter(has).count());
        Self { shown: (nodes < is_shown.len()).then_some(Shown { is_shown, nodes, relationships }), ..self }
    }

    pub fn graph(&self) -> &HeapGraph {
        self.heap.graph()
    }

    /// The same graph as `self`, by the shortest way.
    pub fn as_graph(&self) -> &dyn Graph {
        if self.shown.is_some() { self } else { &*self.heap }
    }

    pub fn node_of(&self, object: Located) -> Option<NodeId> {
        match self.starts.iter().find(|(start, _)| *start == object) {
            Some(&(_, node)) => node,
            // A scene may be reading in place, which is sound only for what is frozen.
            None if object.nature.is_frozen || !self.is_frozen() => self.heap.node_behind(object.shape, object.place),
            None => None,
        }
    }

    /// Whether another walk would give the same graph.
    pub fn is_frozen(&self) -> bool {
        self.starts.iter().all(|(start, _)| start.nature.is_frozen)
    }

    fn shows(&self, node: NodeId) -> bool {
        self.shown.as_ref().is_none_or(|shown| shown.is_shown[node.0 as usize])
    }

    /// Whether a node is a value of a sized type.
    pub fn is_a(&self, node: NodeId, wanted: ShapeId) -> bool {
        let graph = self.graph();
        let is_variant = |shape| match &graph.shapes[wanted].layout {
            Layout::Enum(variants) => variants.outcomes().any(|&variant| variant == shape),
            _ => false,
        };
        node.0 < graph.nodes.len() && (graph.shape_id(node) == wanted || is_variant(graph.shape_id(node)))
    }

    /// What the borrows of the starts allow. Those of an unbounded query allow nothing, since its graph is of a copy.
    pub fn proofs(&self) -> &Proofs {
        let borrowed = if self.graph().facts.is_bounded { &self.starts[..] } else { &[] };
        self.proofs.get_or_init(|| Proofs::new(self.graph(), borrowed, 0, Regime::Lending))
    }
}

impl Graph for Scene {
    forward!(heap: unfiltered, extensions);

    fn node_count(&self) -> usize {
        self.shown.as_ref().map_or_else(|| self.heap.node_count(), |shown| shown.nodes)
    }

    fn relationship_count(&self) -> usize {
        self.shown.as_ref().map_or_else(|| self.heap.relationship_count(), |shown| shown.relationships)
    }

    fn contains(&self, entity: Entity) -> bool {
        self.heap.contains(entity)
            && match entity {
                Entity::Node(node) => self.shows(node),
                Entity::Relationship(id) => <[_; 2]>::from(self.ends(id)).into_iter().all(|end| self.shows(end)),
            }
    }

    fn label_count(&self, label: LabelId) -> usize {
        self.nodes_with_label(label).len()
    }

    fn nodes_with_label(&self, label: LabelId) -> Cow<'_, [NodeId]> {
        let mut nodes = self.heap.nodes_with_label(label);
        if self.shown.is_some() {
            nodes.to_mut().retain(|&node| self.shows(node));
        }
        nodes
    }

    fn hops(&self, node: NodeId, direction: Direction, types: &[TypeId], out: &mut Vec<Hop>) {
        let first = out.len();
        self.heap.hops(node, direction, types, out);
        out.extract_if(first.., |hop| !self.shows(node) || !self.shows(hop.node)).for_each(drop);
    }
}
