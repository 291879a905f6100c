//! What no root reaches, grouped by type and shape.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::Arc;

use ogo_query::NodeId;
use rustc_hash::FxHashMap;
use serde::Serialize;

use super::{Tally, Types, sort_tallies};
use crate::analysis::rust_path::{Step, type_label};
use crate::analysis::{Analysis, WHOLE_HEAP};
use crate::blind::site_name;
use crate::error::{Error, Result};
use crate::graph::{EdgeId, Flags, HeapGraph, display_name};
use crate::shape::ShapeId;

/// The most fields of a cycle that are listed.
const MOST_FIELDS: usize = 12;

/// The most bytes of an untyped block that are shown.
const PREVIEW_BYTES: u64 = 48;

/// Leaks that are alike: each starts at a value of one type, and the same fields close its cycles.
#[derive(Debug, Default, Serialize)]
pub struct Leak {
    /// The full name of that type.
    #[serde(rename = "type")]
    pub name: Arc<str>,
    /// How many there are.
    pub count: u64,
    /// The sum of `ogo.size` over all that they hold.
    pub bytes: u64,
    /// The fields without which there would be no cycle: `Member.room`.
    pub closed_by: Vec<String>,
    /// The fields along one cycle, starting and ending at the same value.
    pub cycle: Vec<String>,
    /// All that they hold, themselves included. The largest first.
    pub contents: Vec<Tally>,
    /// The address of the largest.
    pub address: Option<String>,
    /// How the largest begins, if it is an untyped block that holds text.
    pub text: Option<String>,
    /// The types that fit the largest equally well, if it is an untyped block.
    pub candidates: BTreeSet<String>,
    /// Whether that type is an inference from their bytes.
    pub inferred: bool,
    /// What may hold them by a pointer that ogo cannot read, if they are not proved to be leaks.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub possible_holder: Option<String>,
}

/// A field, by the type that has a block of its own and the steps from there.
type FieldName = (u32, Vec<Step>);

/// One value that nothing else holds, or one cycle, with all that it holds.
#[derive(Default)]
struct Single {
    bytes: u64,
    /// By type, the count and the bytes.
    contents: FxHashMap<u32, (u64, u64)>,
    /// With a node of the holder's type.
    closing: FxHashMap<FieldName, NodeId>,
    first_cycle: Vec<(NodeId, EdgeId)>,
}

struct Visit {
    node: NodeId,
    /// The relationship being followed is the one before these.
    rest: Range<EdgeId>,
    /// The depth from which the path has only owning relationships.
    owned_from: u32,
}

/// A depth-first search, in which a relationship back to a node on the path closes a cycle.
struct Search<'a> {
    analysis: &'a Analysis,
    types: Types,
    /// 0 before a node is visited, then its depth, and last `DONE`.
    depths: Vec<u32>,
    path: Vec<Visit>,
}

const DONE: u32 = u32::MAX;

impl Analysis {
    /// The largest first.
    pub fn leaks(&self) -> Result<Vec<Leak>> {
        Ok(self.unreachable()?.into_iter().filter(|leak| leak.possible_holder.is_none()).collect())
    }

    /// The largest first.
    pub fn unproved_leaks(&self) -> Result<Vec<Leak>> {
        if self.possible_holders().is_empty() {
            return Ok(Vec::new());
        }
        Ok(self.unreachable()?.into_iter().filter(|leak| leak.possible_holder.is_some()).collect())
    }

    /// What may hold the blocks that are not proved to be leaks.
    pub fn possible_holders(&self) -> BTreeSet<String> {
        let sites: BTreeSet<_> = self.blind_spots().unproved_leaks.iter().map(|&(_, site)| site).collect();
        let has_leaks = self.graph.facts.coverage.is_some_and(|coverage| coverage.unreachable_bytes > 0);
        let unsurveyed = self.unsurveyed_gap().filter(|_| has_leaks).map(|gap| format!("`{}`", gap.place));
        sites.into_iter().map(|site| site_name(&self.graph, site, "")).chain(unsurveyed).collect()
    }

    /// A cycle is explained by its counts, even in a snapshot that has no survey of its blind spots.
    fn possible_holder(&self, head: NodeId, is_cycle: bool) -> Option<String> {
        let site = self.blind_spots().possible_holder(self.graph.nodes.address(head));
        let unsurveyed = || self.unsurveyed_gap().filter(|_| !is_cycle).map(|gap| format!("`{}`", gap.place));
        site.map(|site| site_name(&self.graph, site, "")).or_else(unsurveyed)
    }

    fn unreachable(&self) -> Result<Vec<Leak>> {
        let graph = &self.graph;
        let is_leaked = |node: &NodeId| graph.nodes.has(*node, Flags::UNREACHABLE);
        let has_leaks = graph.node_ids().any(|node| is_leaked(&node));
        let are_left_out = !has_leaks && graph.facts.coverage.is_some_and(|coverage| coverage.unreachable_bytes > 0);
        if graph.facts.is_bounded || are_left_out {
            return Err(Error::new("leaks cannot be found in a part of a heap").with_help(WHOLE_HEAP));
        } else if !has_leaks {
            return Ok(Vec::new());
        }
        let depths = vec![0; graph.nodes.len() as usize];
        let mut search = Search { analysis: self, types: Types::new(graph), depths, path: Vec::new() };
        let mut groups = BTreeMap::<_, Group>::new();
        for head in self.keepers().tops.iter().copied().filter(is_leaked) {
            let single = search.explore(head);
            let closed_by: BTreeSet<_> =
                single.closing.iter().map(|((_, steps), &holder)| field_text(graph, holder, steps)).collect();
            // Nothing but its size tells one untyped block from another.
            let size = (graph.shape_id(head) == ShapeId::BLOCK).then(|| graph.place(head).len);
            let holder = self.possible_holder(head, !closed_by.is_empty());
            groups.entry((search.types.of(graph, head), size, closed_by, holder)).or_default().add(head, single);
        }
        let leak = |((ty, _, closed_by, possible_holder), group): (_, Group)| Leak {
            possible_holder,
            ..group.into_leak(graph, &search.types, ty, closed_by)
        };
        let mut leaks: Vec<_> = groups.into_iter().map(leak).collect();
        leaks.sort_by(|a, b| (b.bytes, &a.name).cmp(&(a.bytes, &b.name)));
        Ok(leaks)
    }
}

impl Search<'_> {
    fn explore(&mut self, head: NodeId) -> Single {
        let (graph, keepers) = (&self.analysis.graph, self.analysis.keepers());
        let mut single = Single::default();
        self.enter(head, 1, &mut single);
        while let Some(Visit { node, rest, owned_from }) = self.path.last_mut() {
            let (node, owned_from) = (*node, *owned_from);
            let is_leaked = |edge| graph.nodes.has(graph.edges.target(edge), Flags::UNREACHABLE);
            let Some(edge) = rest.find(|&edge| is_leaked(edge) && keepers.keeps(graph, node, edge)) else {
                self.depths[node.0 as usize] = DONE;
                self.path.pop();
                continue;
            };
            let (target, owns) = (graph.edges.target(edge), graph.edges.kind(edge).owns());
            match self.depths[target.0 as usize] {
                0 => self.enter(target, if owns { owned_from } else { self.path.len() as u32 + 1 }, &mut single),
                depth if depth != DONE && owns && depth >= owned_from => self.close(depth, &mut single),
                _ => {}
            }
        }
        single
    }

    fn enter(&mut self, node: NodeId, owned_from: u32, single: &mut Single) {
        let graph = &self.analysis.graph;
        self.path.push(Visit { node, rest: graph.edges.of(node), owned_from });
        self.depths[node.0 as usize] = self.path.len() as u32;
        let (size, (count, bytes)) = (graph.size(node), single.contents.entry(self.types.of(graph, node)).or_default());
        (*count, *bytes, single.bytes) = (*count + 1, *bytes + size, single.bytes + size);
    }

    /// Notes the cycle from the node at `depth` to the end of the path.
    fn close(&self, depth: u32, single: &mut Single) {
        let graph = &self.analysis.graph;
        let cycle = &self.path[depth as usize - 1..];
        let hop = |visit: &Visit| (visit.node, visit.rest.start - 1);
        let field = &cycle[cycle.iter().rposition(|visit| graph.block(visit.node).is_some()).unwrap_or(0)..];
        let steps = field.iter().map(hop).map(|(node, edge)| Step::of(graph, node, edge)).collect();
        single.closing.entry((self.types.of(graph, field[0].node), steps)).or_insert(field[0].node);
        if single.first_cycle.is_empty() {
            single.first_cycle = cycle.iter().map(hop).collect();
        }
    }
}

#[derive(Default)]
struct Group {
    count: u64,
    contents: FxHashMap<u32, (u64, u64)>,
    largest: Option<(NodeId, Single)>,
}

impl Group {
    fn add(&mut self, head: NodeId, single: Single) {
        self.count += 1;
        for (&ty, &(count, bytes)) in &single.contents {
            let total = self.contents.entry(ty).or_default();
            *total = (total.0 + count, total.1 + bytes);
        }
        if self.largest.as_ref().is_none_or(|(_, largest)| largest.bytes < single.bytes) {
            self.largest = Some((head, single));
        }
    }

    fn into_leak(self, graph: &HeapGraph, types: &Types, ty: u32, closed_by: BTreeSet<String>) -> Leak {
        let tally = |(ty, (count, bytes))| Tally { name: types.name(ty), count, bytes, ..Tally::default() };
        let mut contents: Vec<_> = self.contents.into_iter().map(tally).collect();
        sort_tallies(&mut contents);
        let Some((head, largest)) = self.largest else { return Leak::default() };
        Leak {
            name: types.name(ty),
            count: self.count,
            bytes: contents.iter().map(|tally| tally.bytes).sum(),
            closed_by: closed_by.into_iter().collect(),
            cycle: cycle_text(graph, &largest.first_cycle),
            contents,
            address: graph.address(head).map(|address| format!("{address:#x}")),
            text: text_in(graph, head),
            candidates: candidates_for(graph, head),
            inferred: graph.nodes.has(head, Flags::INFERRED),
            possible_holder: None,
        }
    }
}

fn field_text(graph: &HeapGraph, holder: NodeId, steps: &[Step]) -> String {
    steps.iter().fold(type_label(graph, graph.shape_id(holder)).into(), |text: String, step| text + &step.text(graph))
}

/// A field for each block on the way. One that repeats is counted: `Link.next × 1000`.
fn cycle_text(graph: &HeapGraph, hops: &[(NodeId, EdgeId)]) -> Vec<String> {
    let field = |hops: &[(NodeId, EdgeId)]| {
        let steps: Vec<_> = hops.iter().map(|&(node, edge)| Step::of(graph, node, edge)).collect();
        field_text(graph, hops[0].0, &steps)
    };
    let fields: Vec<_> = hops.chunk_by(|_, &(next, _)| graph.block(next).is_none()).map(field).collect();
    let run = |run: &[String]| if run.len() == 1 { run[0].clone() } else { format!("{} × {}", run[0], run.len()) };
    let mut runs: Vec<_> = fields.chunk_by(|a, b| a == b).take(MOST_FIELDS + 1).map(run).collect();
    runs.iter_mut().skip(MOST_FIELDS).for_each(|last| *last = "…".into());
    runs
}

fn text_in(graph: &HeapGraph, block: NodeId) -> Option<String> {
    let place = (graph.shape_id(block) == ShapeId::BLOCK).then(|| graph.place(block))?;
    let bytes = graph.memory.bytes(place.address, place.len.min(PREVIEW_BYTES))?;
    let text: String = bytes.utf8_chunks().next()?.valid().chars().take_while(|c| !c.is_control()).collect();
    // Six bytes of a pointer may happen to be text.
    (text.len() > 6).then_some(text)
}

fn candidates_for(graph: &HeapGraph, block: NodeId) -> BTreeSet<String> {
    let (all, address) = (&graph.facts.leaked_candidates, graph.place(block).address);
    let own = all[all.partition_point(|&(other, _)| other < address)..].iter().take_while(|it| it.0 == address);
    own.map(|&(_, shape)| display_name(&graph.shapes[shape].name)).collect()
}
