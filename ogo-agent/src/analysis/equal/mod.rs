//! `ogo.equal`: deep equality of contents.
//!
//! A pair of nodes is taken to be equal while its parts are compared, which ends cycles. The elements of unordered
//! collections are paired by their fingerprints, and by trial where several have the same.

mod content;

use std::collections::BTreeMap;

use ogo_query::NodeId;
use rustc_hash::FxHashSet;

use self::content::{Content, Element, Fingerprints, elements, fields, is_unordered};
use crate::graph::HeapGraph;
use crate::shape::{Collection, Datum, Layout, Scalar, Storage};

enum Task<'a> {
    Compare(Content<'a>, Content<'a>),
    /// Pair off these elements, in any order.
    Match(Vec<Element<'a>>, Vec<Element<'a>>),
}

/// An attempt to pair the last of `left` with a candidate in `right`, and the state to go back to if it fails.
struct Trial<'a> {
    left: Vec<Element<'a>>,
    right: Vec<Element<'a>>,
    candidate: usize,
    tasks: usize,
    assumptions: usize,
    was_unsure: bool,
}

struct Comparison<'a> {
    graph: &'a HeapGraph,
    tasks: Vec<Task<'a>>,
    trials: Vec<Trial<'a>>,
    assumed: FxHashSet<(NodeId, NodeId)>,
    assumed_in_order: Vec<(NodeId, NodeId)>,
    fingerprints: Fingerprints,
    is_unsure: bool,
}

/// `None` if all that can be read is equal, but something cannot be read.
pub(super) fn equal(graph: &HeapGraph, a: NodeId, b: NodeId) -> Option<bool> {
    if a == b {
        return Some(true);
    }
    let tasks = vec![Task::Compare(Content::of_node(graph, a), Content::of_node(graph, b))];
    let (trials, assumed, assumed_in_order, fingerprints, is_unsure) = Default::default();
    Comparison { graph, tasks, trials, assumed, assumed_in_order, fingerprints, is_unsure }.run()
}

impl<'a> Comparison<'a> {
    fn run(mut self) -> Option<bool> {
        loop {
            if let Some(mut trial) = self.trials.pop_if(|trial| trial.tasks == self.tasks.len()) {
                trial.left.pop();
                trial.right.swap_remove(trial.candidate);
                self.attempt(trial.left, trial.right, 0);
                continue;
            }
            match self.tasks.pop() {
                None => return (!self.is_unsure).then_some(true),
                Some(Task::Match(left, right)) => self.attempt(left, right, 0),
                Some(Task::Compare(a, b)) => {
                    if !self.may_be_equal(a, b) && !self.backtrack() {
                        return Some(false);
                    }
                }
            }
        }
    }

    fn attempt(&mut self, left: Vec<Element<'a>>, right: Vec<Element<'a>>, candidate: usize) {
        let Some((a, b)) = left.last().cloned().zip(right.get(candidate).cloned()) else { return };
        if left.len() > 1 {
            let (tasks, assumptions, was_unsure) = (self.tasks.len(), self.assumed_in_order.len(), self.is_unsure);
            self.trials.push(Trial { left, right, candidate, tasks, assumptions, was_unsure });
        }
        self.pair(a, b);
    }

    /// Moves on to the next candidate of the innermost trial that has one.
    fn backtrack(&mut self) -> bool {
        while let Some(trial) = self.trials.pop() {
            if trial.candidate + 1 < trial.right.len() {
                self.tasks.truncate(trial.tasks);
                self.assumed_in_order.drain(trial.assumptions..).for_each(|pair| _ = self.assumed.remove(&pair));
                self.is_unsure = trial.was_unsure;
                self.attempt(trial.left, trial.right, trial.candidate + 1);
                return true;
            }
        }
        false
    }

    fn pair(&mut self, (a, a_value): Element<'a>, (b, b_value): Element<'a>) {
        self.tasks.extend(a_value.zip(b_value).map(|(a, b)| Task::Compare(a, b)));
        self.tasks.push(Task::Compare(a, b));
    }

    /// Compares what it can at once, and leaves the parts for later.
    fn may_be_equal(&mut self, a: Content<'a>, b: Content<'a>) -> bool {
        match (&a, &b) {
            (Content::Node(a), Content::Node(b)) => a == b || !self.assume(*a, *b) || self.compare_nodes(*a, *b),
            (Content::Opaque(a), Content::Opaque(b)) if a == b => true,
            (Content::Opaque(_) | Content::Unreadable, _) | (_, Content::Opaque(_) | Content::Unreadable) => {
                self.is_unsure = true;
                true
            }
            (Content::Scalar(_, Datum::Float(x)), Content::Scalar(_, Datum::Float(y))) if x.is_nan() => y.is_nan(),
            _ => a == b,
        }
    }

    /// Whether the pair is new.
    fn assume(&mut self, a: NodeId, b: NodeId) -> bool {
        let is_new = self.assumed.insert((a, b));
        if is_new && !self.trials.is_empty() {
            self.assumed_in_order.push((a, b));
        }
        is_new
    }

    fn compare_nodes(&mut self, a: NodeId, b: NodeId) -> bool {
        let graph = self.graph;
        let is_same_type = graph.shape(a).name == graph.shape(b).name;
        match (&graph.shape(a).layout, &graph.shape(b).layout) {
            (Layout::Collection(x), Layout::Collection(y)) => {
                let element = |of: &Collection| &graph.shapes[of.element.shape].name;
                let is_sequence = |node, of: &Collection| {
                    of.key.is_none() && !matches!(of.storage, Storage::BTree(_)) && !is_unordered(graph, node)
                };
                (is_same_type || is_sequence(a, x) && is_sequence(b, y) && element(x) == element(y))
                    && self.compare_collections((a, x), (b, y))
            }
            (Layout::Builtin, _) => false,
            // Two versions of a crate share their names.
            _ if !is_same_type || graph.shape(a).fields().len() != graph.shape(b).fields().len() => false,
            _ => {
                self.tasks.extend(fields(graph, a).zip(fields(graph, b)).map(|(a, b)| Task::Compare(a, b)));
                graph.variant(a) == graph.variant(b)
            }
        }
    }

    fn compare_collections(&mut self, (a, x): (NodeId, &Collection), (b, y): (NodeId, &Collection)) -> bool {
        let graph = self.graph;
        let len =
            |node, of: &Collection| of.storage.count(&graph.memory, graph.place(node)).ok().map(|count| count.len);
        if len(a, x) != len(b, y) {
            return false;
        }
        let is_unordered = is_unordered(graph, a);
        if let (Some(left), Some(right), false) = (integers(graph, a, x), integers(graph, b, y), is_unordered) {
            return left == right;
        }
        match elements(graph, a, x).zip(elements(graph, b, y)) {
            Some((left, right)) if is_unordered => return self.match_elements(left, right),
            Some((left, right)) => left.into_iter().zip(right).rev().for_each(|(a, b)| self.pair(a, b)),
            None => self.is_unsure = true,
        }
        true
    }

    fn match_elements(&mut self, left: Vec<Element<'a>>, right: Vec<Element<'a>>) -> bool {
        let mut alike = BTreeMap::<u64, [Vec<_>; 2]>::new();
        for (side, elements) in [left, right].into_iter().enumerate() {
            for element in elements {
                let sides = alike.entry(self.fingerprints.of(self.graph, &element.0)).or_default();
                sides[side].reserve_exact(usize::from(sides[side].is_empty()));
                sides[side].push(element);
            }
        }
        alike.into_values().all(|[left, right]| {
            let is_even = left.len() == right.len();
            self.tasks.push(Task::Match(left, right));
            is_even
        })
    }
}

/// The bytes of a buffer of integers, which are equal just when its elements are.
fn integers<'a>(graph: &'a HeapGraph, node: NodeId, of: &Collection) -> Option<&'a [u8]> {
    let element = &graph.shapes[of.element.shape];
    matches!(element.layout, Layout::Scalar(Scalar::Int(_))).then_some(())?;
    let span = of.storage.span(&graph.memory, graph.place(node)).ok()??;
    (span.stride == element.size).then(|| span.bytes(&graph.memory).ok())?
}
