//! The chain of futures in a task, from the outermost in.

use ogo_query::NodeId;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::Serialize;

use crate::analysis::futures::{has_begun, plain_path, rests, title, type_path};
use crate::analysis::locks::Frame;
use crate::graph::{EdgeId, EdgeKind, HeapGraph};
use crate::roots::activity::is_program_code;
use crate::shape::{Layout, Name, PointerKind, Shape, ShapeId, bare_name};

/// A recursive `async fn` may await itself without end.
const MOST_DEPTH: u32 = 200;

/// How many values inside a hand-written future are searched for the futures that it polls.
const MOST_SEARCHED: usize = 100_000;

/// Futures that only hold another, and would double the length of a chain.
const SLOTS: [&str; 5] = ["MaybeDone", "TryMaybeDone", "Fuse", "OrderWrapper", "Coop"];

/// One future of a task, or one call of a task that is running.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
pub struct Await {
    /// Its function, or the type of a hand-written one.
    pub future: String,
    /// The `file:line` of the `.await` at which it rests, or of the call that it is making.
    pub location: Option<String>,
    /// How many futures lie around it. Those that one future polls side by side have the same depth.
    pub depth: u32,
}

pub(super) struct Chains<'a> {
    graph: &'a HeapGraph,
    /// The sorted paths of the hand-written futures.
    pollable: &'a [String],
    may_have_future: FxHashMap<ShapeId, bool>,
    /// The futures that some chain has passed on its way in.
    pub shown: FxHashSet<NodeId>,
}

impl<'a> Chains<'a> {
    pub fn new(graph: &'a HeapGraph, pollable: &'a [String]) -> Self {
        Self { graph, pollable, may_have_future: FxHashMap::default(), shown: FxHashSet::default() }
    }

    /// A future, and below it those that it waits on. Of those that wait in the same way, only the first is listed.
    pub fn of(&mut self, future: NodeId, depth: u32) -> Vec<Await> {
        let mut seen = FxHashSet::default();
        let chain = self.chain(future, depth, &mut seen);
        self.shown.extend(seen.into_iter().filter(|&inner| inner != future));
        chain
    }

    fn chain(&mut self, node: NodeId, depth: u32, seen: &mut FxHashSet<NodeId>) -> Vec<Await> {
        let (graph, shape) = (self.graph, self.graph.shape(node));
        if depth >= MOST_DEPTH || !seen.insert(node) {
            return Vec::new();
        } else if let (Layout::Pointer(_), Some(pointee)) = (&shape.layout, graph.field_target(node, Name::VALUE)) {
            return self.chain(pointee, depth, seen);
        }
        let state = shape.record().filter(|record| record.is_future());
        let location = state.filter(|_| rests(graph, node)).and_then(|state| state.location.clone());
        let inner = match state {
            Some(_) => graph.field_target(node, Name::AWAITING).into_iter().collect(),
            None => self.polled_by(node),
        };
        let mut chains = vec![vec![Await { future: title(shape), location, depth }]];
        for future in inner {
            let chain = self.chain(future, depth + 1, seen);
            chains.extend((!chains.contains(&chain)).then_some(chain));
        }
        chains.into_iter().flatten().collect()
    }

    /// The futures that a combinator such as `timeout` or `select!` owns or borrows mutably: the `async` ones that it has
    /// polled, and the hand-written ones.
    fn polled_by(&mut self, combinator: NodeId) -> Vec<NodeId> {
        let (graph, mut found, mut seen) = (self.graph, Vec::new(), FxHashSet::from_iter([combinator]));
        let (mut queue, mut next) = (vec![combinator], 0);
        while let Some(&node) = queue.get(next) {
            next += 1;
            if node != combinator && (has_begun(graph, node) || self.is_hand_written(graph.shape(node))) {
                found.push(node);
            } else if self.may_have_future(graph.shape_id(node)) {
                let unseen = parts(graph, node, true).filter(|&part| seen.insert(part));
                queue.extend(unseen.take(MOST_SEARCHED - queue.len()));
            }
        }
        found
    }

    fn is_hand_written(&self, shape: &Shape) -> bool {
        self.pollable.binary_search_by_key(&type_path(shape), String::as_str).is_ok()
            && !SLOTS.contains(&bare_name(&shape.name))
    }

    /// Spares the search the data that a future also has.
    fn may_have_future(&mut self, start: ShapeId) -> bool {
        if let Some(&known) = self.may_have_future.get(&start) {
            return known;
        }
        let (shapes, mut seen, mut found) = (&self.graph.shapes, FxHashSet::default(), false);
        let mut pending = vec![start];
        while let Some(id) = pending.pop().filter(|_| !found) {
            let shape = &shapes[id];
            match &shape.layout {
                Layout::Pointer(pointer) if !pointer.kind.owns() && pointer.kind != PointerKind::Mut => continue,
                Layout::Pointer(pointer) => found = pointer.metadata.is_dynamic(),
                _ => {
                    found =
                        shape.record().is_some_and(|it| it.is_future()) || id != start && self.is_hand_written(shape)
                }
            }
            pending.extend(shape.parts().into_iter().filter(|&part| seen.insert(part)));
        }
        self.may_have_future.insert(start, found);
        found
    }
}

/// The calls in the program's own code of a future that is being polled, and the function that the last is in.
pub(super) fn of_frames(frames: &[Frame]) -> (Vec<Await>, Option<String>) {
    let own = frames.iter().rev().filter(|frame| is_program_code(frame.function)).take(MOST_DEPTH as usize);
    let calls = own.zip(0..).map(|(frame, depth)| Await {
        future: plain_path(frame.function),
        location: frame.site().location,
        depth,
    });
    let callee = frames.iter().take_while(|frame| !is_program_code(frame.function)).last();
    (calls.collect(), callee.map(|frame| plain_path(frame.function)))
}

/// What a value has to itself. `FuturesUnordered` shares its futures only with their wakers, and whoever has a `Shared`
/// polls the future in it.
pub(super) fn parts(graph: &HeapGraph, node: NodeId, with_borrows: bool) -> impl Iterator<Item = NodeId> {
    let is_part = move |&edge: &EdgeId| match graph.edges.kind(edge) {
        EdgeKind::Inline | EdgeKind::Box => true,
        EdgeKind::Mut => with_borrows,
        EdgeKind::Arc | EdgeKind::Rc => {
            let (target, path) = (graph.edges.target(edge), type_path(graph.shape(node)));
            let is_future = path.starts_with("futures_util::")
                && (path.ends_with("::FuturesUnordered") || path.ends_with("::Shared"));
            !graph.shape(target).is_task() && (is_future || graph.counts(target).is_some_and(|(strong, _)| strong == 1))
        }
        _ => false,
    };
    graph.edges.of(node).filter(is_part).map(|edge| graph.edges.target(edge))
}
