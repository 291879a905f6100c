//! Small heaps made by hand, for the tests of each phase.

use std::ops::Range;

use ogo_query::NodeId;

use super::inference::Candidates;
use super::plan::{Container, PlannedVariable};
use super::{Input, Plan, Walked, run_passes};
use crate::allocator::synthetic_blocks;
use crate::graph::{EdgeKind, Evidence, GapKind, Nodes, RootRecord, State};
use crate::shape::{PointerKind, ShapeId, Shapes, SyntheticShapes};
use crate::target::Memory;

const HEAP: u64 = 0x1000_0000;
const STACK: u64 = 0x7000_0000;

#[derive(Default)]
pub(super) struct Sample {
    pub types: SyntheticShapes,
    pub candidates: Candidates,
    plan: Plan,
    heap: Vec<u64>,
    stack: Vec<u64>,
    live: Vec<Range<u64>>,
}

impl Sample {
    /// Where the next block will start.
    pub fn next_block(&self) -> u64 {
        HEAP + 8 * self.heap.len() as u64
    }

    pub fn freed_block(&mut self, words: &[u64]) -> u64 {
        let start = self.next_block();
        self.heap.extend(words);
        self.heap.resize((self.heap.len() + 1).next_multiple_of(2), 0);
        start
    }

    pub fn block(&mut self, words: &[u64]) -> u64 {
        let start = self.freed_block(words);
        self.live.push(start..start + 8 * words.len() as u64);
        start
    }

    fn on_stack(&mut self, words: &[u64]) -> Range<u64> {
        let start = STACK + 8 * self.stack.len() as u64;
        self.stack.extend(words);
        start..start + 8 * words.len() as u64
    }

    /// `kind` is that of a static or of a local.
    pub fn variable(&mut self, kind: ShapeId, shape: ShapeId, words: &[u64]) -> NodeId {
        let (name, address) = (format!("v{}", self.plan.variables.len()), self.on_stack(words).start);
        self.plan.variables.push(PlannedVariable::at(kind, name, shape, address));
        NodeId(self.plan.variables.len() as u32 - 1)
    }

    /// A thread, with these words in its memory that no variable describes.
    pub fn thread(&mut self, words: &[u64]) {
        let record = RootRecord::Thread { id: 1, name: None, current: false, signal: None };
        let untyped = vec![self.on_stack(words)];
        self.plan.containers.push(Container { record, parent: None, untyped, registers: Vec::new() });
    }

    pub fn walk(mut self) -> Outcome {
        let bytes = |words: &[u64]| words.iter().flat_map(|word| word.to_le_bytes()).collect();
        let memory = Memory::from_pieces([(HEAP, bytes(&self.heap)), (STACK, bytes(&self.stack))]);
        let (blocks, shapes) = (synthetic_blocks(HEAP..self.next_block(), &self.live, &memory), self.types.finish());
        let (plan, max_nodes) = (&self.plan, Nodes::LIMIT);
        let input =
            Input { memory: &memory, shapes: &shapes, blocks: Some(&blocks), plan, max_nodes, progress: &|_| {} };
        Outcome { walked: run_passes(input, &mut self.candidates).expect("the heap is small"), shapes }
    }
}

pub(super) struct Outcome {
    pub walked: Walked,
    shapes: Shapes,
}

impl Outcome {
    pub fn nodes_of(&self, shape: ShapeId) -> Vec<NodeId> {
        let nodes = &self.walked.nodes;
        (0..nodes.len()).map(NodeId).filter(|&node| nodes.class(node).shape == shape).collect()
    }

    /// Each with its name and its kind.
    pub fn edges(&self, node: NodeId) -> Vec<(&str, EdgeKind, NodeId)> {
        let edges = &self.walked.edges;
        let name = |edge| &**self.shapes.text(edges.label(edge).name());
        edges.of(node).map(|edge| (name(edge), edges.kind(edge), edges.target(edge))).collect()
    }

    pub fn gaps(&self) -> Vec<GapKind> {
        self.walked.facts.gaps.iter().map(|gap| gap.kind).collect()
    }

    pub fn evidence(&self, node: NodeId) -> Option<Evidence> {
        self.walked.facts.evidence.iter().find(|(it, _)| *it == node.0).map(|&(_, evidence)| evidence)
    }

    pub fn leaked_bytes(&self) -> u64 {
        self.walked.facts.coverage.expect("the blocks are known").unreachable_bytes
    }

    fn state(&self, variable: NodeId) -> (State, Option<Evidence>) {
        let RootRecord::Variable(record) = &self.walked.facts.roots[variable.0 as usize] else { panic!("no variable") };
        (record.state, self.evidence(variable))
    }
}

/// A sample with a struct of one word, and a pointer to that.
pub(super) fn with_item(kind: PointerKind) -> (Sample, ShapeId, ShapeId) {
    let mut sample = Sample::default();
    let word = sample.types.word();
    let item = sample.types.record("Item", &[("id", word)]);
    let pointer = sample.types.pointer(kind, item);
    (sample, item, pointer)
}

#[test]
fn a_local_loses_its_box_to_a_static_and_to_the_allocator() {
    let (mut sample, item, boxed) = with_item(PointerKind::Box);
    let (taken, kept, freed) = (sample.block(&[1]), sample.block(&[2]), sample.freed_block(&[3]));
    let locals = [taken, kept, freed].map(|block| sample.variable(ShapeId::LOCAL, boxed, &[block]));
    sample.variable(ShapeId::STATIC, boxed, &[taken]);
    let outcome = sample.walk();
    let expected = [
        (State::Stale, Some(Evidence::OwnedElsewhere)),
        (State::Live, Some(Evidence::OwnsItsBlocks)),
        (State::Stale, Some(Evidence::DeadPointer)),
    ];
    assert_eq!(locals.map(|local| outcome.state(local)), expected);
    assert_eq!((outcome.nodes_of(item).len(), outcome.gaps()), (2, vec![]));
}

#[test]
fn a_weak_gives_a_type_and_keeps_nothing_alive() {
    let (mut sample, item, weak) = with_item(PointerKind::Weak);
    let (alive, dropped) = (sample.block(&[1, 2, 7]), sample.block(&[0, 1, 8]));
    let holders = [alive, dropped].map(|block| sample.variable(ShapeId::STATIC, weak, &[block]));
    let outcome = sample.walk();
    let [value] = outcome.nodes_of(item)[..] else { panic!("a dropped value is no node") };
    assert_eq!(outcome.edges(holders[0]), [("value", EdgeKind::Weak, value)]);
    assert_eq!((outcome.evidence(value), outcome.leaked_bytes()), (Some(Evidence::WeakPointer), 24));
    assert_eq!(outcome.walked.facts.weak_blocks, [(holders[1].0, 24)]);
}
