//! What uses the memory: by type, and by owner.

use std::hash::BuildHasher;
use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering};

use ogo_query::NodeId;
use rustc_hash::FxBuildHasher;

use super::outline::{Hop, Link, Mark, Outline, PatternId, TOP};
use super::{Owner, Tally, Types, Usage, sort_tallies};
use crate::analysis::Analysis;
use crate::analysis::parallel::{parts, share};
use crate::analysis::readable::{Piece, Precision, Role, Speller};
use crate::analysis::rust_path::Step;
use crate::graph::{ClassId, EdgeId, EdgeLabel, Flags, each_size, large_vec};
use crate::shape::{Name, ShapeId};
use crate::trace::timed;

/// An element must retain this part of the heap to stand out from its collection.
const OUTSTANDING: u64 = 20;

/// A shared value must retain this part of the heap to be worth the search for a holder's name.
const WORTH_NAMING: u64 = 200;

/// About how many values the sample has.
const SAMPLE: u64 = 1 << 15;

/// How many ways are remembered. Nodes that lie close together have few.
const RECENT_WAYS: usize = 1 << 10;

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

impl Sums {
    #[inline]
    fn add(&mut self, other: Self) {
        self.count += other.count;
        self.len = self.len.saturating_add(other.len);
        self.bytes += other.bytes;
        self.unused += other.unused;
    }
}

/// All that decides the pattern of a value that does not stand out.
#[derive(Clone, Copy, PartialEq, Hash)]
struct Way {
    parent: PatternId,
    holder: ClassId,
    label: EdgeLabel,
    class: ClassId,
}

impl Way {
    #[inline]
    fn slot(self) -> usize {
        FxBuildHasher.hash_one(self) as usize % RECENT_WAYS
    }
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
    recent: Vec<Option<(Way, PatternId)>>,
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
            recent: vec![None; RECENT_WAYS],
        };
        timed("paths of owners", || retention.each_from_the_top(|node| survey.place(node)));
        timed("sums of owners", || survey.measure());
        let mut owners = survey.owners();
        survey.name_shared(&mut owners, precision);
        (Usage { types: survey.tallies(), owners, sample: survey.sample, is_by_holder: false }, survey.slots)
    }

    /// The first, where there are several.
    fn edges_from_dominators(&self) -> Vec<EdgeId> {
        let (graph, keepers, retention) = (&self.graph, self.keepers(), self.retention());
        let edges = large_vec(graph.nodes.len() as usize, || AtomicU32::new(NO_EDGE));
        let find = |_: &mut (), part: Range<EdgeId>| {
            // Only these two rows can have edges in another thread's part.
            let split = [part.start, part.end - 1].map(|edge| graph.edges.start(edge));
            graph.edges.each(part, |start, edge, label, end| {
                if retention.dominator(end) == Some(start) && keepers.keeps_by(graph, start, label.kind(), end) {
                    let first = &edges[end.0 as usize];
                    if split.contains(&start) {
                        first.fetch_min(edge, Ordering::Relaxed);
                    } else {
                        first.store(edge.min(first.load(Ordering::Relaxed)), Ordering::Relaxed);
                    }
                }
            });
        };
        share(parts(graph.edges.len()), || (), find);
        edges.into_iter().map(AtomicU32::into_inner).collect()
    }
}

impl Survey<'_> {
    #[inline]
    fn place(&mut self, node: NodeId) {
        let (graph, retention, edge) = (&self.analysis.graph, self.analysis.retention(), self.slots[node.0 as usize]);
        let holder =
            retention.dominator(node).filter(|_| edge != NO_EDGE && retention.bytes(node) < self.least_outlier);
        let way = holder.map(|holder| Way {
            parent: self.slots[holder.0 as usize],
            holder: graph.nodes.class_id(holder),
            label: graph.edges.label(edge),
            class: graph.nodes.class_id(node),
        });
        match way.and_then(|way| self.recent[way.slot()].filter(|(known, _)| *known == way)) {
            Some((_, pattern)) => self.slots[node.0 as usize] = pattern,
            None => self.place_anew(node, way),
        }
    }

    #[inline(never)]
    fn place_anew(&mut self, node: NodeId, way: Option<Way>) {
        let graph = &self.analysis.graph;
        let (parent, hop) = match graph.shape_id(node) < ShapeId::BLOCK {
            // A variable accounts for nothing but the block of a dead `Weak`.
            true if graph.size(node) == 0 => return,
            true => (TOP, Hop { link: self.outline.origin(node), mark: Mark::None, edge: None, node }),
            false => self.way_to(node),
        };
        let pattern = self.outline.child(parent, hop, self.types.of(graph, node));
        self.slots[node.0 as usize] = pattern;
        if let Some(way) = way.filter(|way| hop.edge.is_some() && !self.speller.landmarks.may_have(way.class)) {
            self.recent[way.slot()] = Some((way, pattern));
        }
    }

    /// Adds up the nodes of each pattern, and takes the sample.
    fn measure(&mut self) {
        let (graph, slots, patterns) = (&self.analysis.graph, &self.slots, self.outline.patterns.len());
        let sampled_hashes = (u64::MAX / u64::from(graph.nodes.len()).max(1)).saturating_mul(SAMPLE);
        let measure = |(all, sample): &mut (Vec<Sums>, Vec<_>), nodes: Range<u32>| {
            each_size(graph, nodes, true, |node, bytes, fill| {
                let pattern = slots[node.0 as usize] as usize;
                let (len, unused) = fill.map_or((0, 0), |fill| (fill.len, fill.spare_bytes.min(bytes)));
                all[pattern].add(Sums { count: 1, len, bytes, unused });
                if scattered(node) <= sampled_hashes {
                    sample.push((pattern, node));
                }
            });
        };
        self.sums = vec![Sums::default(); patterns];
        for (all, sample) in share(parts(graph.nodes.len()), || (vec![Sums::default(); patterns], Vec::new()), measure)
        {
            self.sums.iter_mut().zip(all).for_each(|(total, part)| total.add(part));
            self.sample.extend(sample);
        }
        self.sample.sort_unstable_by_key(|&(_, node)| node);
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
        let (graph, outline) = (&self.analysis.graph, &self.outline);
        let owner = |id: PatternId| {
            let Sums { count, len, bytes, unused } = self.sums.get(id as usize).copied().unwrap_or_default();
            let example = outline[id].hop.node;
            Owner {
                parent: outline[id].parent as usize,
                step: outline.step_text(id),
                loops: outline.loops_text(id),
                pieces: outline.pieces(id),
                name: self.types.name(outline[id].ty),
                is_leaked: outline.lineage(id).any(|id| matches!(outline[id].hop.link, Link::Leaked(_))),
                example: Some(example),
                shared_address: graph.counts(example).filter(|_| count == 1).and(graph.address(example)),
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
        let outline = &self.outline;
        let mut is_runtime = vec![false; owners.len()];
        for task in (1..owners.len()).filter(|&entry| owners[entry].pieces.iter().any(|it| it.role == Role::Task)) {
            for above in outline.lineage(outline[task as PatternId].parent) {
                is_runtime[above as usize] = !self.speller.is_own_type(outline[above].hop.node);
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
        let (graph, nodes) = (&self.analysis.graph, &self.analysis.graph.nodes);
        for (_, run) in nodes.runs(|_, flags| flags.has(Flags::INFERRED)) {
            tallies[self.types.of(graph, NodeId(run.start)) as usize].inferred += run.len() as u64;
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
