//! A copy of a graph without the program's data: its types, structure, sizes, lengths and variants.
//!
//! The copy's memory starts as zeros, so padding and all that ogo does not understand never reach it. Three passes
//! then write in it:
//!
//! 1. [`structure`] copies the bytes that the decoders read to find a variant, a length or a buffer.
//! 2. [`filler`] overwrites each number and text, since an enum may keep its tag in one.
//! 3. [`structure`] copies the counts of `Rc`s, the states of locks and the bounds of collections, some of which are
//!    also fields.

mod filler;
mod structure;

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use ogo_query::NodeId;

use self::filler::Filler;
use self::structure::Copier;
use super::{HeapGraph, Holding, Part, RootRecord, display_name};
use crate::error::{Error, Result};
use crate::shape::{Name, Place, ShapeId};
use crate::target::Draft;

/// What every answer from a redacted heap comes with.
pub(crate) const REDACTION_WARNING: &str = "this snapshot is redacted: its text, bytes, numbers and keys read as null";

impl HeapGraph {
    pub fn redacted(&self) -> Result<Self> {
        let (nodes, entry_points): (Vec<_>, Vec<_>) = (self.node_ids().collect(), self.entry_points().collect());
        let mut copy = self.subgraph(&nodes, &entry_points, false);
        if self.facts.is_redacted {
            return Ok(copy);
        }
        let mut draft = Draft::like(&self.memory).map_err(|cause| Error::cannot("redact the heap", cause))?;
        let copier = Copier::new(self);
        nodes.iter().for_each(|&node| copier.copy_layout(&mut draft, node));
        nodes.iter().for_each(|&node| Filler { graph: self, draft: &mut draft }.node(node));
        nodes.iter().for_each(|&node| copier.copy_states(&mut draft, node));
        nodes.iter().for_each(|&node| copier.copy_bounds(&mut draft, node));

        copy.memory = Arc::new(draft.finish());
        copy.shapes = Arc::new(self.shapes.redacted().ok_or_else(|| Error::new("the heap's types cannot be saved"))?);
        redact_facts(&mut copy);
        let doubts = altered_types(self, &copy).into_iter();
        let doubts = doubts.map(|name| format!("redaction changed the size, length or variant of some `{name}`"));
        copy.facts.warnings.extend(doubts);
        Ok(copy)
    }
}

fn redact_facts(graph: &mut HeapGraph) {
    let facts = &mut graph.facts;
    facts.is_redacted = true;
    // It comes from registers and stacks.
    facts.locking = Default::default();
    facts.warnings.push(REDACTION_WARNING.into());
    facts.resident.iter_mut().for_each(|process| process.largest_file = None);
    for root in &mut facts.roots {
        if let RootRecord::Thread { name, .. } = root {
            *name = None;
        }
    }
}

/// The types whose structure lies in their data, as that of a container in `ogo.toml` may.
fn altered_types(original: &HeapGraph, copy: &HeapGraph) -> BTreeSet<String> {
    let structure = |graph: &HeapGraph, node| {
        let count = graph.storage(node).and_then(|storage| storage.count(&graph.memory, graph.place(node)).ok());
        (graph.size(node), count.map(|count| (count.len, count.capacity)), graph.variant(node), graph.counts(node))
    };
    let altered = original.node_ids().filter(|&node| structure(original, node) != structure(copy, node));
    let shapes: BTreeSet<_> = altered.map(|node| original.shape_id(node)).collect();
    shapes.into_iter().map(|shape| display_name(&original.shapes[shape].name)).collect()
}

/// A node's value with the wrappers around it. ogo's own nodes have none.
fn wrapped_value(graph: &HeapGraph, node: NodeId) -> Option<(ShapeId, Place)> {
    let (class, place) = (graph.nodes.class(node), graph.place(node));
    let outer = Place { address: place.address.wrapping_sub(class.offset), ..place };
    (class.shape > ShapeId::BLOCK).then_some((class.outer, outer))
}

/// The value of a static or a local.
fn variable_value(graph: &HeapGraph, node: NodeId) -> Option<Part> {
    graph.shape_id(node).is_variable().then(|| graph.named_part(node, Name::VALUE))?
}

/// A borrowed slice may show another value's bytes, its lengths and pointers included, as numbers.
fn is_view(graph: &HeapGraph, node: NodeId) -> bool {
    matches!(graph.nodes.class(node).holding, Holding::View { .. })
}

fn extent(address: u64, len: u64) -> Range<u64> {
    address..address.saturating_add(len)
}
