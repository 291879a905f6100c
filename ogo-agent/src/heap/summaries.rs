//! What the commands that need no Cypher ask of a heap.

use std::cmp::Reverse;

use ogo_query::NodeId;
use smallvec::SmallVec;

use super::Heap;
use super::lookup::parse_address;
use crate::analysis::path_text;
use crate::analysis::summary::{Cycles, Detail, Holders, Leak, TaskGroup, Usage};
use crate::error::{Error, Result};
use crate::graph::{Gap, Holding};

impl Heap {
    /// The shortest path that keeps a node alive, as Rust: `main::server.clients["ann"].state`.
    #[doc(hidden)]
    pub fn path_from_root(&self, node: NodeId) -> Option<String> {
        self.analysis.why(node, 1).first().map(|path| path_text(self.graph(), path))
    }

    /// What uses the memory.
    #[doc(hidden)]
    pub fn usage(&self, detail: Detail) -> Usage {
        self.analysis.usage(detail)
    }

    /// What keeps these nodes alive.
    #[doc(hidden)]
    pub fn holders(&self, nodes: &[NodeId]) -> Holders {
        self.analysis.holders(nodes)
    }

    /// What each async task waits on.
    #[doc(hidden)]
    pub fn tasks(&self) -> Vec<TaskGroup> {
        self.analysis.tasks()
    }

    /// What no root reaches. It is an error if the graph is not the whole heap.
    #[doc(hidden)]
    pub fn leaks(&self) -> Result<Vec<Leak>> {
        self.analysis.leaks()
    }

    /// Why there may be leaks that [`leaks`](Self::leaks) does not find.
    #[doc(hidden)]
    pub fn leak_doubts(&self) -> Vec<String> {
        let facts = &self.graph().facts;
        let unknown = facts.coverage.is_none().then(|| {
            let gap = facts.gaps.iter().find(|gap| gap.reason.starts_with("allocator"));
            gap.map_or("the live blocks are unknown".into(), |gap| gap.reason.clone())
        });
        facts.missing.iter().cloned().chain(unknown).collect()
    }

    /// Whether memory or roots are missing, so that what looks leaked may have a holder.
    #[doc(hidden)]
    pub fn is_partial(&self) -> bool {
        !self.graph().facts.missing.is_empty()
    }

    /// Whether the walk was bounded, so that some holders of the nodes are left out.
    #[doc(hidden)]
    pub fn is_bounded(&self) -> bool {
        self.graph().facts.is_bounded
    }

    /// The cycles of owners, with like ones as one.
    #[doc(hidden)]
    pub fn cycles(&self) -> Vec<Cycles> {
        self.analysis.cycle_groups()
    }

    /// All that was not followed.
    #[doc(hidden)]
    pub fn gaps(&self) -> &[Gap] {
        &self.graph().facts.gaps
    }

    /// The nodes that a label, `0xADDRESS` or `0xADDRESS:Type` stands for.
    #[doc(hidden)]
    pub fn nodes_named(&self, text: &str) -> Result<Vec<NodeId>> {
        let digits = text.strip_prefix("0x").or_else(|| text.strip_prefix("0X"));
        if let Some(address) = digits.and_then(|digits| u64::from_str_radix(digits, 16).ok()) {
            return self.node_around(address).map(|node| vec![node]).ok_or_else(|| {
                Error::new(format!("there is no live value at {address:#x}"))
                    .with_help("the address is freed or unmapped, or lies outside the walk")
            });
        } else if let Some((address, type_name)) = parse_address(text)? {
            return Ok(vec![self.root_at(address, type_name)?]);
        }
        match self.graph().nodes_with_label(self.graph().label(text)) {
            [] => self.analysis.label_fault(text).map_or(Ok(Vec::new()), |fault| Err(Error::new(fault))),
            nodes => Ok(nodes.to_vec()),
        }
    }

    /// The largest value that starts at an address, or else the smallest whose bytes or blocks hold it.
    fn node_around(&self, address: u64) -> Option<NodeId> {
        let graph = self.graph();
        let values =
            || graph.node_ids().filter(|&node| !matches!(graph.nodes.class(node).holding, Holding::View { .. }));
        let starting = values().filter(|&node| graph.nodes.address(node) == address && graph.address(node).is_some());
        let extent = |node| {
            let mut spans = SmallVec::<[_; 4]>::from_iter(graph.address(node).zip(graph.size_of(node)));
            graph.each_allocation(node, |buffer| spans.push((buffer.address, buffer.size)));
            let holding = spans.into_iter().filter(|&(start, size)| address.wrapping_sub(start) < size);
            holding.map(|(_, size)| (size, node)).min()
        };
        let outermost = starting.min_by_key(|&node| Reverse(graph.size_of(node)));
        outermost.or_else(|| values().filter_map(extent).min().map(|(_, node)| node))
    }
}
