//! A heap one page at a time, for the explorer.
//!
//! [`BrowseIndex`] does all the work that grows with the heap, once. After that, a page costs about as much in a
//! collection of millions as in one of ten.

mod groups;
mod index;
mod preview;
mod rows;

use std::ops::Range;
use std::sync::Arc;

use ogo_query::{NodeId, Path, RelationshipId};
use serde::Serialize;

pub use self::index::{BrowseIndex, TypeTotals};
use super::Analysis;
use super::evidence::evidence;
use super::ownership::path;
use super::rust_path::{exact_step, path_text};
use crate::graph::{EdgeId, Flags, HeapGraph, RootRecord, State};
use crate::shape::ShapeId;

/// A path is followed this far towards its root. In a linked list it may have millions of steps.
const LONGEST_PATH: usize = 10_000;
/// How many holders are listed at each end of a long path.
const PATH_END: usize = 12;

/// A value, in one line.
#[derive(Debug, Default, Serialize)]
pub struct Brief {
    /// Its `id(n)`.
    pub id: u32,
    /// The full name of its type.
    #[serde(rename = "type")]
    pub type_name: Arc<str>,
    /// The start of what `Debug` would print.
    pub summary: String,
    /// The `file:line` of a frame, a future or a closure.
    pub location: Option<String>,
    /// Its `ogo.retained`.
    pub retained: Option<u64>,
    /// Whether no root reaches it.
    pub leaked: bool,
    /// Whether its type is an inference.
    pub inferred: bool,
    /// Whether it has [rows](Browser::rows) that say more than the summary.
    pub unfolds: bool,
}

/// A field, an element or a holder of a value.
#[derive(Debug, Default, Serialize)]
pub struct Row {
    /// The field's name, or the index or key. For a holder, the step by which it holds the value.
    pub name: String,
    /// A map's key, where that is more than plain data.
    pub key: Option<Brief>,
    /// The declared type, with its wrappers.
    #[serde(rename = "type")]
    pub type_name: Option<String>,
    /// The relationship's `kind`.
    pub kind: Option<&'static str>,
    /// The state of a lock around it, or of a variable that is not live.
    pub state: Option<&'static str>,
    /// What it holds, where that is no node.
    pub text: Option<String>,
    /// The node that it leads to.
    pub value: Option<Brief>,
}

/// A part of a list.
#[derive(Debug, Default, Serialize)]
pub struct Page<T> {
    /// The length of the whole list.
    pub total: usize,
    /// The entries that were asked for.
    pub entries: Vec<T>,
}

impl<T> Page<T> {
    /// What `describe` makes of the `wanted` part of `list`.
    pub fn of<I>(list: &[I], wanted: Range<usize>, describe: impl FnMut(&I) -> T) -> Self {
        Self { total: list.len(), entries: list.iter().skip(wanted.start).take(wanted.len()).map(describe).collect() }
    }
}

/// What there is to say of a value besides its rows.
#[derive(Debug, Default, Serialize)]
pub struct Details {
    /// As the `ogo.*` function of the same name gives it.
    pub address: Option<String>,
    /// As above.
    pub region: Option<&'static str>,
    /// As above.
    pub sizeof: Option<u64>,
    /// As above.
    pub size: Option<u64>,
    /// As above.
    pub lock: Option<&'static str>,
    /// `ogo.strong` and `ogo.weak`.
    pub counts: Option<(u64, u64)>,
    /// `ogo.evidence`, where its type or its state is not simply declared.
    pub evidence: Option<String>,
    /// A shortest path to it, as Rust.
    pub path: Option<String>,
    /// The holders on that path, from the root down. `None` stands for those left out of a long one.
    pub chain: Vec<Option<Row>>,
}

/// A heap with its index. Each node that it is given must be one of the heap's.
#[derive(Clone, Copy)]
pub struct Browser<'a> {
    analysis: &'a Analysis,
    index: &'a BrowseIndex,
}

impl<'a> Browser<'a> {
    pub(crate) fn new(analysis: &'a Analysis, index: &'a BrowseIndex) -> Self {
        Self { analysis, index }
    }

    /// The index that it was made with.
    pub fn index(self) -> &'a BrowseIndex {
        self.index
    }

    fn graph(self) -> &'a HeapGraph {
        &self.analysis.graph
    }

    /// A value in one line.
    pub fn brief(self, node: NodeId) -> Brief {
        let graph = self.graph();
        let location = match graph.root_record(node) {
            Some(RootRecord::Frame { file: Some(file), line, .. }) => {
                Some(line.map_or_else(|| file.clone(), |line| format!("{file}:{line}")))
            }
            _ => graph.shape(node).record().and_then(|record| record.location.clone()),
        };
        Brief {
            id: node.0,
            type_name: self.index.type_of(graph, node).name.clone(),
            summary: preview::of_node(graph, node),
            location,
            retained: Some(self.analysis.retention().bytes(node)),
            leaked: graph.nodes.has(node, Flags::UNREACHABLE),
            inferred: graph.nodes.has(node, Flags::INFERRED),
            unfolds: rows::has_any(graph, node),
        }
    }

    /// Its fields, then its elements, then its other relationships.
    pub fn rows(self, node: NodeId, wanted: Range<usize>) -> Page<Row> {
        rows::page(self, node, wanted)
    }

    /// Each relationship that ends at a value.
    pub fn holders(self, node: NodeId, wanted: Range<usize>) -> Page<Row> {
        Page::of(self.graph().incoming().of(node), wanted, |&(edge, holder)| self.holder(holder, edge))
    }

    /// The first `most` relationships from a value and the first `most` to it, and how many it has in all.
    pub fn relationships(self, node: NodeId, most: usize) -> Page<RelationshipId> {
        let (outgoing, incoming) = (self.graph().edges.of(node), self.graph().incoming().of(node));
        let total = outgoing.len() + incoming.len();
        let first = outgoing.take(most).chain(incoming.iter().take(most).map(|&(edge, _)| edge));
        Page { total, entries: first.map(RelationshipId).collect() }
    }

    /// A shortest path to a value from a variable, a task or the head of its leak, or the near end of a very long one.
    pub fn path(self, node: NodeId) -> Path {
        let holds: Vec<_> = self.analysis.holders_upwards(node).take(LONGEST_PATH).collect();
        let start = holds.last().map_or(node, |&(holder, _)| holder);
        path(self.graph(), start, holds.iter().rev().map(|&(_, edge)| edge))
    }

    /// Where a value lies, and what keeps it alive.
    pub fn details(self, node: NodeId) -> Details {
        let graph = self.graph();
        let path = self.path(node);
        let is_whole = path.relationships.len() < LONGEST_PATH;
        let holds: Vec<_> =
            path.nodes.iter().zip(&path.relationships).map(|(&holder, edge)| (holder, edge.0)).collect();

        let row = |&(holder, edge): &(NodeId, EdgeId)| Some(self.holder(holder, edge));
        let chain = match holds.len().checked_sub(PATH_END).filter(|&near| near > PATH_END) {
            Some(near) => {
                let far = holds[..if is_whole { PATH_END } else { 0 }].iter().map(row);
                far.chain([None]).chain(holds[near..].iter().map(row)).collect()
            }
            None => holds.iter().map(row).collect(),
        };
        let is_doubtful = matches!(graph.root_record(node), Some(RootRecord::Variable(it)) if it.state != State::Live);
        let needs_evidence =
            is_doubtful || graph.nodes.has(node, Flags::INFERRED) || graph.shape_id(node) == ShapeId::BLOCK;
        Details {
            address: graph.address(node).map(|address| format!("{address:#x}")),
            region: graph.area(node).map(|area| area.as_str()),
            sizeof: graph.size_of(node),
            size: Some(graph.size(node)),
            lock: graph.lock(node).map(|state| state.as_str()),
            counts: graph.counts(node),
            evidence: needs_evidence.then(|| evidence(graph, node)),
            path: Some(if is_whole {
                self.analysis.readable_path(node)
            } else {
                format!("… {}", path_text(graph, &path))
            }),
            chain,
        }
    }

    fn holder(self, holder: NodeId, edge: EdgeId) -> Row {
        let graph = self.graph();
        let (name, kind) = (exact_step(graph, holder, edge), Some(graph.edges.kind(edge).as_str()));
        Row { name, kind, value: Some(self.brief(holder)), ..Row::default() }
    }
}
