//! What uses the memory: by type, and by owner.

use ogo_query::NodeId;

use super::outline::{Hop, Link, Mark, Outline, PatternId, TOP};
use super::{Owner, Tally, Types, Usage, sort_tallies};
use crate::analysis::Analysis;
use crate::analysis::readable::{Piece, Precision, Role, Speller};
use crate::analysis::rust_path::Step;
use crate::graph::{EdgeId, Flags};
use crate::shape::{Name, ShapeId};

/// An element must retain this part of the heap to stand out from its collection.
const OUTSTANDING: u64 = 20;

/// A shared value must retain this part of the heap to be worth the search for a holder's name.
const WORTH_NAMING: u64 = 200;

/// About how many values the sample has.
const SAMPLE: u64 = 1 << 15;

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

#[derive(Clone, Copy, Default)]
struct Sums {
    count: u64,
    len: u64,
    bytes: u64,
    unused: u64,
}

struct Survey<'a> {
    analysis: &'a Analysis,
    types: Types,
    speller: Speller<'a>,
    outline: Outline<'a>,
    sums: Vec<Sums>,
    /// For each node, the relationship from its dominator; once it is placed, its pattern.
    slots: Vec<u32>,
    least_outlier: u64,
    sample: Vec<(usize, NodeId)>,
    /// A node is in the sample if its hash is at most this.
    sampled_hashes: u64,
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
        let precision = if detail == Detail::Outliers { Precision::Pattern } else { Precision::Lasting };
        let mut survey = Survey {
            analysis: self,
            types: Types::new(graph),
            speller: self.speller(precision),
            outline: Outline::new(self.speller(precision)),
            sums: Vec::new(),
            slots: self.edges_from_dominators(),
            least_outlier,
            sample: Vec::new(),
            sampled_hashes: (u64::MAX / u64::from(graph.nodes.len()).max(1)).saturating_mul(SAMPLE),
        };
        retention.each_from_the_top(|node| survey.place(node));
        let mut owners = survey.owners();
        survey.name_shared(&mut owners, precision);
        (Usage { types: survey.tallies(), owners, sample: survey.sample }, survey.slots)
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
        let (parent, hop) = match graph.shape_id(node) < ShapeId::BLOCK {
            // A variable accounts for nothing but the block of a dead `Weak`.
            true if bytes == 0 => return,
            true => (TOP, Hop { link: self.outline.origin(node), mark: Mark::None, edge: None, node }),
            false => self.way_to(node),
        };
        let pattern = self.outline.child(parent, hop, self.types.of(graph, node));
        self.slots[node.0 as usize] = pattern;
        self.sums.resize(self.outline.patterns.len(), Sums::default());
        let sums = &mut self.sums[pattern as usize];
        sums.count += 1;
        sums.bytes += bytes;
        if let Some(fill) = graph.fill(node) {
            sums.len = sums.len.saturating_add(fill.len);
            sums.unused += fill.spare_bytes.min(bytes);
        }
        if scattered(node) <= self.sampled_hashes {
            self.sample.push((pattern as usize, node));
        }
    }

    #[inline]
    fn way_to(&mut self, node: NodeId) -> (PatternId, Hop) {
        let (graph, edge) = (&self.analysis.graph, self.slots[node.0 as usize]);
        let shape = self.types.shapes[self.types.of(graph, node) as usize];
        let (parent, link, holder) = match self.analysis.retention().dominator(node) {
            Some(holder) if graph.shape_id(holder) >= ShapeId::BLOCK => match (self.slots[holder.0 as usize], edge) {
                (parent, NO_EDGE) => (parent, Link::Shared(shape), None),
                (parent, edge) => (parent, self.link(holder, edge, node), Some(holder)),
            },
            Some(root) if edge != NO_EDGE => (TOP, self.outline.origin(root), None),
            _ if graph.nodes.has(node, Flags::UNREACHABLE) => (TOP, Link::Leaked(shape), None),
            _ => (TOP, Link::Shared(shape), None),
        };
        let mut mark = Mark::of(self.speller, holder, node);
        if self.analysis.retention().bytes(node) >= self.least_outlier && self.stands_alone(node, link, mark) {
            mark = Mark::Only(node);
        }
        (parent, Hop { link, mark, edge: holder.map(|holder| (holder, edge)), node })
    }

    /// Whether a large value is an owner of its own: a landmark that is much larger than its namesakes, or a shared
    /// collection, whose type would not tell which it is.
    #[cold]
    fn stands_alone(&self, node: NodeId, link: Link, mark: Mark) -> bool {
        let retention = self.analysis.retention();
        match (mark, link) {
            (Mark::Title(title), _) => {
                let namesakes = self.speller.landmarks.namesakes(title);
                let total: u64 = namesakes.iter().map(|&other| retention.bytes(other)).sum();
                retention.bytes(node).saturating_mul(namesakes.len() as u64) > total.saturating_mul(2)
            }
            (_, Link::Shared(_)) => self.analysis.graph.storage(node).is_some(),
            _ => false,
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
        let outline = &self.outline;
        let owner = |id: PatternId| {
            let Sums { count, len, bytes, unused } = self.sums.get(id as usize).copied().unwrap_or_default();
            Owner {
                parent: outline[id].parent as usize,
                step: outline.step_text(id),
                loops: outline.loops_text(id),
                pieces: outline.pieces(id),
                name: self.types.name(outline[id].ty),
                is_leaked: outline.lineage(id).any(|id| matches!(outline[id].hop.link, Link::Leaked(_))),
                example: Some(outline[id].hop.node),
                count,
                len,
                bytes,
                unused,
                ..Owner::default()
            }
        };
        let below = (1..outline.patterns.len() as PatternId).map(owner);
        Usage::linked(std::iter::once(Owner::default()).chain(below).collect())
    }

    /// What tasks share is dominated by their runtime, which nobody thinks of as its owner, so its path starts anew.
    /// A single shared value goes by the path from one of its holders.
    fn name_shared(&self, owners: &mut [Owner], precision: Precision) {
        let (graph, outline) = (&self.analysis.graph, &self.outline);
        let mut is_runtime = vec![false; owners.len()];
        for task in (1..owners.len()).filter(|&entry| owners[entry].pieces.iter().any(|it| it.role == Role::Task)) {
            for above in outline.lineage(outline[task as PatternId].parent) {
                is_runtime[above as usize] = self.speller.is_library(graph.shape_id(outline[above].hop.node));
            }
        }
        let (least, mut singles) = (owners[0].retained / WORTH_NAMING, Vec::new());
        for (entry, owner) in owners.iter_mut().enumerate().skip(1) {
            let hop = outline[entry as PatternId].hop;
            let Link::Shared(shape) = hop.link else { continue };
            if is_runtime[owner.parent] {
                owner.pieces[0] = self.speller.shared(shape);
            }
            if (is_runtime[owner.parent] || owner.parent == 0) && owner.count == 1 && owner.retained > least {
                singles.push((entry, hop.node));
            }
        }
        let (entries, nodes): (Vec<_>, Vec<_>) = singles.into_iter().unzip();
        for (entry, path) in entries.into_iter().zip(self.analysis.nearby_paths(&nodes, precision)) {
            let (Some(text), owner) = (path, &mut owners[entry]) else { continue };
            let identity = (precision == Precision::Lasting).then(|| owner.pieces[0].text.clone());
            (owner.pieces[0], owner.is_shared) = (Piece { role: Role::Start, text, identity }, true);
        }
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

/// A hash that has no period, since the ids of nodes do: those of one field of many like values are evenly spaced.
#[inline]
fn scattered(node: NodeId) -> u64 {
    const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;
    let mixed = u64::from(node.0).wrapping_mul(GOLDEN_RATIO);
    (mixed ^ mixed >> 32).wrapping_mul(GOLDEN_RATIO)
}
