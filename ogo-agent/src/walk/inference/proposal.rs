//! What a source takes a block for, and how that enters the graph.

use std::ops::Range;

use ogo_query::NodeId;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::allocator::{Block, BlockId};
use crate::graph::{Class, Evidence, Holding};
use crate::shape::{Header, Name, ShapeId};
use crate::walk::builder::{Builder, Content, Hold};

pub(in crate::walk) enum Proposal {
    /// A value that has no node yet.
    Value {
        content: Content,
        evidence: Evidence,
        /// How many bytes from the block's start it explains. Absent when the type is certain.
        explained: Option<u64>,
        /// Whether the rest of the block may hold more, as a buffer's spare capacity does.
        has_rest: bool,
    },
    /// A node that a reference has made fills the block.
    Node(NodeId, Header),
    /// Several types fit equally well.
    Tie {
        candidates: Vec<ShapeId>,
        /// The blocks that the counts prove leaked, whichever of those types it has.
        proven_leaks: Vec<BlockId>,
    },
}

/// What inference leaves to the conservative scan.
#[derive(Default)]
pub(in crate::walk) struct Inferred {
    /// The nodes whose types were chosen among candidates, each with its bytes.
    pub chosen: Vec<(NodeId, Range<u64>)>,
    /// The blocks that several types fit equally well.
    pub ties: FxHashMap<BlockId, Vec<ShapeId>>,
    pub proven_leaks: FxHashSet<BlockId>,
}

impl Inferred {
    pub fn accept(&mut self, block: Block, proposal: Proposal, graph: &mut Builder<'_>) {
        match proposal {
            Proposal::Value { content, evidence, explained, has_rest } => {
                let Ok(node) = graph.claim_softly(content, Some(block.id), Hold::Box) else { return };
                graph.notes.explain(node, evidence);
                let Some(end) = explained.map(|bytes| block.start + bytes) else { return };
                self.chosen.push((node, block.start..end));
                if has_rest {
                    graph.notes.leave_untyped(node, Name::GUESS, end..block.start + block.size);
                }
            }
            Proposal::Node(node, header) => {
                let class = graph.class(Class { holding: Holding::Content(header), ..*graph.nodes.class(node) });
                graph.nodes.set_class(node, class);
                graph.owners.assign(block.id, node, false);
            }
            Proposal::Tie { candidates, proven_leaks } => {
                self.ties.insert(block.id, candidates);
                self.proven_leaks.extend(proven_leaks);
            }
        }
    }
}
