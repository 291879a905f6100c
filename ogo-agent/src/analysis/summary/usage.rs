//! What uses the memory: by type, and by owner.

use std::sync::Arc;

use ogo_query::NodeId;

use super::outline::{Link, Outline, PatternId};
use super::{Tally, Types, sort_tallies};
use crate::analysis::Analysis;
use crate::analysis::rust_path::Step;
use crate::graph::{EdgeId, Flags, HeapGraph};
use crate::shape::{Layout, Name, ShapeId};

/// An element must retain this part of the heap to stand out from its collection.
const OUTSTANDING: u64 = 20;

const LOOKAHEAD: usize = 16;

const NO_EDGE: EdgeId = EdgeId::MAX;

/// How finely owners are told apart.
#[derive(Clone, Copy, PartialEq)]
pub enum Detail {
    /// The elements of a collection are always one owner, so that two heaps can be compared.
    Patterns,
    /// An element that retains much more than the others is an owner of its own.
    Outliers,
}

/// The bytes that a program requested, accounted for twice.
pub struct Usage {
    /// The largest first.
    pub types: Vec<Tally>,
    /// The dominator tree, with like paths as one. The first is the whole heap, and each comes before its children.
    pub owners: Vec<Owner>,
}

/// The values of one type at the end of like paths.
#[derive(Clone, Debug, Default)]
pub struct Owner {
    /// Its place in [`Usage::owners`].
    pub parent: usize,
    /// Their places, the largest first.
    pub children: Vec<usize>,
    /// What it adds to its parent's path: `main::world`, `.users`, `[*]`, `<shared Team>`.
    pub step: String,
    /// The steps by which such values hold more of their own type, which count here too: `(.left|.right)*`.
    pub loops: String,
    /// The type's full name.
    pub name: Arc<str>,
    /// Whether no root reaches them.
    pub is_leaked: bool,
    /// How many values there are.
    pub count: u64,
    /// The sum of their `ogo.size`.
    pub bytes: u64,
    /// The part of `bytes` that is spare capacity.
    pub unused: u64,
    /// `bytes`, with those of all owners below.
    pub retained: u64,
}

#[derive(Clone, Copy, Default)]
struct Sums {
    count: u64,
    bytes: u64,
    unused: u64,
}

struct Survey<'a> {
    analysis: &'a Analysis,
    types: Types,
    outline: Outline,
    sums: Vec<Sums>,
    /// For each node, the relationship from its dominator; once it is placed, its pattern.
    slots: Vec<u32>,
    least_outlier: u64,
}

impl Analysis {
    pub fn usage(&self, detail: Detail) -> Usage {
        self.usage_by_node(detail).0
    }

    /// Also gives each node's place in [`Usage::owners`]. That of a root without bytes means nothing.
    pub fn usage_by_node(&self, detail: Detail) -> (Usage, Vec<u32>) {
        let (graph, retention) = (&self.graph, self.retention());
        let tops = graph.node_ids().filter(|&node| retention.dominator(node).is_none());
        let total: u64 = tops.map(|node| retention.bytes(node)).sum();
        let least_outlier = if detail == Detail::Outliers { total / OUTSTANDING + 1 } else { u64::MAX };
        let (types, slots) = (Types::new(graph), self.edges_from_dominators());
        let mut survey = Survey { analysis: self, types, outline: Outline::new(), sums: vec![], slots, least_outlier };
        retention.each_from_the_top(|node| survey.place(node));
        let owners = survey.owners();
        (Usage { types: survey.tallies(), owners }, survey.slots)
    }

    fn edges_from_dominators(&self) -> Vec<EdgeId> {
        let (graph, keepers, retention) = (&self.graph, self.keepers(), self.retention());
        let mut edges = vec![NO_EDGE; graph.nodes.len() as usize];
        for node in graph.node_ids() {
            for edge in graph.edges.of(node).rev().filter(|&edge| keepers.keeps(graph, node, edge)) {
                let target = graph.edges.target(edge);
                if retention.dominator(target) == Some(node) {
                    edges[target.0 as usize] = edge;
                }
            }
        }
        edges
    }
}

impl Survey<'_> {
    #[inline]
    fn place(&mut self, node: NodeId) {
        let graph = &self.analysis.graph;
        // The edges of a hash table are in no order.
        if let Some(&ahead) = self.slots.get(node.0 as usize + LOOKAHEAD) {
            graph.edges.prefetch_label(ahead);
        }
        let bytes = graph.size(node);
        let (parent, link) = match graph.shape_id(node) < ShapeId::BLOCK {
            // A variable accounts for nothing but the block of a dead `Weak`.
            true if bytes == 0 => return,
            true => (Outline::TOP, self.outline.origin(graph, node)),
            false => self.way_to(node),
        };
        let pattern = self.outline.child(parent, link, self.types.of(graph, node));
        self.slots[node.0 as usize] = pattern;
        self.sums.resize(self.outline.patterns.len(), Sums::default());
        let sums = &mut self.sums[pattern as usize];
        sums.count += 1;
        sums.bytes += bytes;
        sums.unused += unused(graph, node).unwrap_or(0).min(bytes);
    }

    #[inline]
    fn way_to(&mut self, node: NodeId) -> (PatternId, Link) {
        let (graph, edge) = (&self.analysis.graph, self.slots[node.0 as usize]);
        let shape = || self.types.shapes[self.types.of(graph, node) as usize];
        match self.analysis.retention().dominator(node) {
            Some(holder) if graph.shape_id(holder) >= ShapeId::BLOCK => {
                let link = if edge == NO_EDGE { Link::Shared(shape()) } else { self.link(holder, edge, node) };
                (self.slots[holder.0 as usize], link)
            }
            Some(root) if edge != NO_EDGE => (Outline::TOP, self.outline.origin(graph, root)),
            _ if graph.nodes.has(node, Flags::UNREACHABLE) => (Outline::TOP, Link::Leaked(shape())),
            _ => (Outline::TOP, Link::Shared(shape())),
        }
    }

    #[inline]
    fn link(&self, holder: NodeId, edge: EdgeId, node: NodeId) -> Link {
        let (graph, retention) = (&self.analysis.graph, self.analysis.retention());
        let step = Step::of(graph, holder, edge);
        let bytes = retention.bytes(node);
        let is_twice_the_mean = || {
            let count = graph.edges.elements(holder, Name::ITEM).len() as u64;
            count == 1 || bytes.saturating_mul(count) > 2 * retention.bytes(holder)
        };
        let is_outlier = step == Step::Item && bytes >= self.least_outlier && is_twice_the_mean();
        if is_outlier { Link::Element(holder, edge) } else { Link::Step(step) }
    }

    fn owners(&self) -> Vec<Owner> {
        let (graph, outline) = (&self.analysis.graph, &self.outline);
        let owner = |id: PatternId| {
            let Sums { count, bytes, unused } = self.sums.get(id as usize).copied().unwrap_or_default();
            Owner {
                parent: outline[id].parent as usize,
                children: Vec::new(),
                step: outline.step_text(graph, id),
                loops: outline.loops_text(graph, id),
                name: if id == Outline::TOP { "".into() } else { self.types.name(outline[id].ty) },
                is_leaked: outline.lineage(id).any(|id| matches!(outline[id].link, Link::Leaked(_))),
                count,
                bytes,
                unused,
                retained: bytes,
            }
        };
        let mut owners: Vec<_> = (0..outline.patterns.len() as PatternId).map(owner).collect();
        for index in (0..owners.len()).rev() {
            let mut children = std::mem::take(&mut owners[index].children);
            children.sort_by_key(|&child| (std::cmp::Reverse(owners[child].retained), &owners[child].step));
            owners[index].children = children;
            let Owner { parent, retained, .. } = owners[index];
            if index > 0 {
                owners[parent].retained += retained;
                owners[parent].children.push(index);
            }
        }
        owners
    }

    fn tallies(&self) -> Vec<Tally> {
        let mut tallies: Vec<_> =
            self.types.names.iter().map(|name| Tally { name: name.clone(), ..Tally::default() }).collect();
        for (pattern, sums) in self.outline.patterns.iter().zip(&self.sums).filter(|(_, sums)| sums.count > 0) {
            tallies[pattern.ty as usize].count += sums.count;
            tallies[pattern.ty as usize].bytes += sums.bytes;
        }
        tallies.retain(|tally| tally.count > 0);
        sort_tallies(&mut tallies);
        tallies
    }
}

/// The bytes of the elements that a string or a collection has room for and does not have.
#[inline]
fn unused(graph: &HeapGraph, node: NodeId) -> Option<u64> {
    let count = graph.storage(node)?.count(&graph.memory, graph.place(node)).ok()?;
    let stride = match &graph.shape(node).layout {
        Layout::Collection(of) => of.key.iter().chain([&of.element]).map(|slot| graph.shapes[slot.shape].size).sum(),
        _ => 1,
    };
    Some(count.capacity?.saturating_sub(count.len).saturating_mul(stride))
}
