//! What the commands that need no Cypher ask of a heap.

use std::collections::{BTreeMap, BTreeSet};

use ogo_query::NodeId;
use rustc_hash::FxHashSet;

use super::Heap;
use crate::analysis::summary::{Cycles, Detail, Holders, Leak, TaskGroup, Usage};
use crate::analysis::{Finding, Spelling};
use crate::error::Result;
use crate::graph::{Coverage, Flags, Gap, Resident, keys_of};
use crate::shape::ShapeId;

#[doc(hidden)]
impl Heap {
    /// The path by which a person would name a node: `<task serve, main.rs:6>.session`, `<leaked Room>.members[0]`.
    pub fn readable_path(&self, node: NodeId) -> String {
        self.analysis.readable_path(node)
    }

    /// The shortest path from a root that keeps a node alive, with every step. A leak has none.
    pub fn full_path(&self, node: NodeId) -> Option<String> {
        self.analysis.full_path(node)
    }

    /// The [readable path](Self::readable_path) of a node that some root reaches.
    pub fn path_from_root(&self, node: NodeId) -> Option<String> {
        (!self.graph().nodes.has(node, Flags::UNREACHABLE)).then(|| self.readable_path(node))
    }

    /// The nodes at which readable paths begin, each with the text that they begin with.
    pub fn path_starts(&self) -> Vec<(String, NodeId)> {
        self.analysis.path_starts()
    }

    /// What uses the memory.
    pub fn usage(&self, detail: Detail) -> Usage {
        self.analysis.usage(detail)
    }

    /// What deserves a look first, given the heap's [usage](Self::usage). A deadlock comes first, and then the largest.
    pub fn findings(&self, usage: &Usage) -> Vec<Finding> {
        self.analysis.findings(usage)
    }

    /// The resident memory of the whole process, if all of it was read.
    pub fn resident(&self) -> Option<&Resident> {
        self.graph().facts.resident.as_ref()
    }

    /// What keeps these nodes alive.
    pub fn holders(&self, nodes: &[NodeId]) -> Holders {
        self.analysis.holders(nodes, Spelling::Readable)
    }

    /// As [`holders`](Self::holders), but with each way to a holder, and not just the shortest.
    pub fn all_ways_to(&self, nodes: &[NodeId]) -> Holders {
        self.analysis.holders(nodes, Spelling::Full)
    }

    /// What each async task waits on.
    pub fn tasks(&self) -> Vec<TaskGroup> {
        self.analysis.tasks()
    }

    /// Why some tasks that can never wake may not be flagged.
    pub fn task_doubt(&self) -> Option<String> {
        self.analysis.task_doubt()
    }

    /// Who holds and who wants each lock. It is an error if the graph is not the whole heap, or is an old snapshot.
    pub fn locks(&self) -> Result<crate::analysis::locks::Locks> {
        self.analysis.locks()
    }

    /// What no root reaches. It is an error if the graph is not the whole heap.
    pub fn leaks(&self) -> Result<Vec<Leak>> {
        self.analysis.leaks()
    }

    /// Whether the walk was bounded, so that some holders of the nodes are left out.
    pub fn is_bounded(&self) -> bool {
        self.graph().facts.is_bounded
    }

    /// The cycles of owners, with like ones as one.
    pub fn cycles(&self) -> Vec<Cycles> {
        self.analysis.cycle_groups()
    }

    /// The labels that have nodes, each with its fields.
    pub fn vocabulary(&self) -> Vec<(String, Vec<String>)> {
        let graph = self.graph();
        let present = graph.nodes.classes.iter().zip(&graph.facts.census).filter(|(_, count)| **count > 0);
        let shapes: FxHashSet<ShapeId> = present.map(|(class, _)| class.shape).collect();
        let mut fields = BTreeMap::<String, BTreeSet<String>>::new();
        for id in shapes {
            let keys = keys_of(id, &graph.shapes[id]);
            for label in graph.labels_of(id) {
                fields
                    .entry(label.to_string())
                    .or_default()
                    .extend(keys.iter().map(|&key| graph.shapes.text(key).to_string()));
            }
        }
        fields.into_iter().map(|(label, fields)| (label, fields.into_iter().collect())).collect()
    }

    /// How much of the live heap has a type, if the allocator is understood.
    pub fn coverage(&self) -> Option<Coverage> {
        self.graph().facts.coverage
    }

    /// All that was not followed.
    pub fn gaps(&self) -> &[Gap] {
        &self.graph().facts.gaps
    }
}
