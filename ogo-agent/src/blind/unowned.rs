//! The blocks that no chain of owners from a root accounts for, and what else an address may lead to.

use std::ops::Range;

use ogo_query::NodeId;
use rustc_hash::FxHashMap;

use super::pointers::{LOWEST_ADDRESS, untagged};
use crate::allocator::{Block, BlockId, Blocks};
use crate::graph::{Area, Class, Flags, HeapGraph, Holding};
use crate::shape::{Layout, ShapeId};
use crate::target::RegionKind;
use crate::target::ranges::Ranges;

/// How a block came by its node.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Typing {
    Untyped,
    Inferred,
    /// A pointer that does not own it gave its type: a borrow, a raw pointer or a `Weak`.
    Pointee,
}

#[derive(Clone, Copy)]
pub(super) struct UnownedBlock {
    pub block: Block,
    pub node: NodeId,
    pub typing: Typing,
}

/// What a word points at.
pub(super) enum Target {
    Unowned(UnownedBlock),
    /// A block that has an owner.
    Owned,
    /// Memory that the program has mapped for itself. Where the blocks are unknown, the heap is such memory.
    Mapping(Range<u64>),
    Static,
    /// A stack, a file, or freed memory.
    Elsewhere,
    /// No mapped memory.
    Nothing,
}

pub(super) struct Unowned<'a> {
    graph: &'a HeapGraph,
    pub blocks: Option<&'a Blocks>,
    /// In the order of their nodes.
    pub all: Vec<UnownedBlock>,
    positions: FxHashMap<BlockId, u32>,
    statics: Ranges,
    stacks: Ranges,
    pub unreachable: Vec<NodeId>,
    /// The nodes whose contents could not be read.
    pub blank: Vec<NodeId>,
}

impl<'a> Unowned<'a> {
    pub fn new(graph: &'a HeapGraph, blocks: Option<&'a Blocks>) -> Self {
        let (all, positions, mut statics, mut stacks) = Default::default();
        for (range, area) in &graph.facts.areas {
            Ranges::insert(if *area == Area::Stack { &mut stacks } else { &mut statics }, range.clone());
        }
        let (unreachable, blank) = Default::default();
        let mut unowned = Self { graph, blocks, all, positions, statics, stacks, unreachable, blank };
        let is_untyped: Vec<_> = graph.nodes.classes.iter().map(|class| class.shape == ShapeId::BLOCK).collect();
        let runs = graph.nodes.runs(|class, flags| flags != Flags::NONE || is_untyped[class.0 as usize]);
        runs.flat_map(|(_, run)| run.map(NodeId)).for_each(|node| unowned.add(node));
        unowned
    }

    fn add(&mut self, node: NodeId) {
        let (graph, nodes) = (self.graph, &self.graph.nodes);
        self.unreachable.extend(nodes.has(node, Flags::UNREACHABLE).then_some(node));
        self.blank.extend(nodes.has(node, Flags::BLANK).then_some(node));
        let Some(blocks) = self.blocks.filter(|_| !is_of_runtime(graph, nodes.class(node))) else { return };
        let mut add = |address, typing| {
            let Some(block) = blocks.containing(address) else { return };
            self.positions.insert(block.id, self.all.len() as u32);
            self.all.push(UnownedBlock { block, node, typing });
        };
        if graph.shape_id(node) == ShapeId::BLOCK {
            add(nodes.address(node), Typing::Untyped);
        } else if nodes.has(node, Flags::INFERRED) {
            graph.each_allocation(node, |buffer| add(buffer.address, Typing::Inferred));
        } else if nodes.has(node, Flags::UNREACHABLE) {
            graph.each_allocation(node, |buffer| add(buffer.address, Typing::Pointee));
        } else if let Some(block) = graph.block(node).filter(|_| nodes.has(node, Flags::LOOSE)) {
            add(block.address, Typing::Pointee);
        }
    }

    pub fn has_leaks(&self) -> bool {
        !self.unreachable.is_empty()
    }

    /// The block that a word points into, with or without a tag.
    #[inline]
    pub fn behind(&self, word: u64) -> Option<UnownedBlock> {
        let address = Some(untagged(word)).filter(|&address| address >= LOWEST_ADDRESS)?;
        self.get(self.blocks?.containing(address)?.id)
    }

    /// The unreachable block that starts at `address`.
    #[inline]
    pub fn leaked_at(&self, address: u64) -> Option<UnownedBlock> {
        let found = self.get(self.blocks?.starting_at(address)?)?;
        self.graph.nodes.has(found.node, Flags::UNREACHABLE).then_some(found)
    }

    fn get(&self, block: BlockId) -> Option<UnownedBlock> {
        self.positions.get(&block).map(|&position| self.all[position as usize])
    }

    pub fn target(&self, word: u64) -> Target {
        let address = untagged(word);
        if let Some(block) = self.blocks.and_then(|blocks| blocks.containing(address)) {
            return self.get(block.id).map_or(Target::Owned, Target::Unowned);
        }
        let Some(region) = self.graph.memory.region(address) else { return Target::Nothing };
        let is_freed = self.blocks.is_some_and(|blocks| blocks.manages(address));
        match region.kind {
            _ if self.statics.contains(address) => Target::Static,
            _ if is_freed || !region.writable || self.has_stack(&region.range(), address) => Target::Elsewhere,
            RegionKind::Anonymous | RegionKind::Heap => Target::Mapping(region.range()),
            RegionKind::File | RegionKind::Stack => Target::Elsewhere,
        }
    }

    /// Whether `address` lies in a stack, or in the unused part below one.
    fn has_stack(&self, mapping: &Range<u64>, address: u64) -> bool {
        self.stacks.within(address..mapping.end).next().is_some()
    }

    /// The parts of a mapping that are neither statics nor stacks. The kernel joins mappings that touch.
    pub fn own_parts(&self, mapping: Range<u64>) -> impl Iterator<Item = Range<u64>> {
        self.statics.outside(mapping).flat_map(|part| self.stacks.outside(part))
    }
}

/// Whether its blocks are those that glibc and std use for themselves.
pub(super) fn is_of_runtime(graph: &HeapGraph, class: &Class) -> bool {
    let shape = &graph.shapes[class.shape];
    matches!((&shape.layout, class.holding), (Layout::Opaque(_), Holding::Content(_))) && shape.tail_stride.is_some()
}
