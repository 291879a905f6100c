//! Reads made-up memory as a real program's types, for the seeded tests and the fuzzers.

use std::sync::Arc;

use super::config::Config;
use crate::debuginfo::Program;
use crate::error::Result;
use crate::graph::{HeapGraph, keys_of};
use crate::shape::{Layout, ShapeId, Shapes};
use crate::target::{Memory, Source, Target};
use crate::walk::{self, AddressRoot, Input, Plan, Walked};

const BASE: u64 = 0x10_0000;
const MOST_NODES: u32 = 10_000;

/// The types of a program.
pub struct Trial {
    program: Arc<Program>,
    shapes: Arc<Shapes>,
    /// The shapes that a decoder has a hand in.
    decoded: Vec<ShapeId>,
}

impl Trial {
    /// Compiles every type of a running program.
    pub fn new(pid: u32) -> Result<Self> {
        let target = Target::open(&Source::Process { pid }, |_, _| Ok(Vec::new()))?;
        let program = Arc::new(Program::load(target.modules())?);
        let shapes = Arc::new(Shapes::new(program.clone()));
        shapes.compile_named(None);
        let is_decoded =
            |layout: &Layout| matches!(layout, Layout::Text(_) | Layout::Collection(_) | Layout::Choice(_));
        let decoded = shapes.iter().filter(|(_, shape)| is_decoded(&shape.layout)).map(|(id, _)| id).collect();
        Ok(Self { program, shapes, decoded })
    }

    /// Walks a value whose type and memory `script` picks, reads every property, and gives the number of nodes.
    pub fn read(&self, script: &[u8]) -> u32 {
        let Some((&choice, words)) = script.split_first_chunk() else { return 0 };
        let shape = self.decoded[usize::from(u16::from_le_bytes(choice)) % self.decoded.len()];
        let memory = Memory::from_pieces([(BASE, likely_words(words))]);
        let mut plan = Plan::default();
        plan.add_address(AddressRoot { name: "root".into(), address: BASE, shape, len: 2 });
        let (shapes, progress) = (self.shapes.clone(), &|_| {});
        let input =
            Input { memory: &memory, shapes: &shapes, blocks: None, plan: &plan, max_nodes: MOST_NODES, progress };
        let Ok(Walked { nodes, edges, facts, .. }) = walk::walk(input) else { return 0 };
        let graph = HeapGraph::new(Arc::new(memory), shapes, nodes, edges, facts);
        for node in graph.node_ids() {
            keys_of(graph.shape_id(node), graph.shape(node)).into_iter().for_each(|key| _ = graph.property(node, key));
            let _ = (graph.size(node), graph.lock(node), graph.counts(node));
        }
        graph.nodes.len()
    }

    /// Applies the text of an `ogo.toml` to the types.
    pub fn configure(&self, text: &[u8]) -> Result<()> {
        Config::parse("ogo.toml", text.into())?.apply(&self.program, &Shapes::new(self.program.clone()))
    }
}

/// A word for each two bytes. Uniform ones would fail the first check, so most are small or point at each other.
fn likely_words(script: &[u8]) -> Vec<u8> {
    let pairs = script.as_chunks::<2>().0;
    let word = |&[kind, amount]: &[u8; 2]| match (kind % 8, u64::from(amount)) {
        (0, _) => 0,
        (1 | 2, amount) => amount % 5,
        (3, amount) => amount,
        (4, amount) => BASE + amount * 8,
        (5, amount) => BASE + amount % 32 * 128,
        (6, amount) => 1 << (amount % 64),
        (_, amount) => u64::MAX >> (amount % 64),
    };
    pairs.iter().map(word).flat_map(u64::to_le_bytes).collect()
}
