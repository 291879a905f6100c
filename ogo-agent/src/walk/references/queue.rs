//! The references that wait to be followed, and what following them has shown.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;

use ogo_query::NodeId;
use rustc_hash::FxHashMap;

use super::locate::{Area, Locator, area_of};
use super::resolve::{End, Resolved, resolve};
use crate::allocator::BlockId;
use crate::graph::{EdgeKind, Evidence, GapKind, State};
use crate::shape::{Fault, ShapeId};
use crate::walk::builder::Builder;
use crate::walk::known::Known;
use crate::walk::owners::Reference;

/// What references say about the blocks that had no owner when they were followed.
#[derive(Default)]
pub(in crate::walk) struct Borrowed {
    /// The values in each that only references lead to.
    pub values: FxHashMap<BlockId, Vec<NodeId>>,
    /// The holder of the first reference into each.
    pub borrowers: FxHashMap<BlockId, NodeId>,
    /// The raw pointers that did not check out: the holder, the address and the declared type of each.
    pub unchecked: Vec<(NodeId, u64, ShapeId)>,
}

#[derive(Default)]
pub(in crate::walk) struct References {
    pub borrowed: Borrowed,
    waiting: BinaryHeap<Waiting>,
    /// The raw pointers that did not check out. They may point into values that are found later.
    unchecked: Vec<Reference>,
    locator: Locator,
}

/// A reference with its end, which is yet to be put in the graph.
pub(in crate::walk) struct Followed(Reference, Resolved);

struct Waiting(Reference);

impl Waiting {
    /// The largest target goes first, so that a value is a node before a reference to one of its fields is followed.
    fn priority(&self) -> impl Ord {
        (self.0.kind != EdgeKind::Raw, self.0.size, Reverse(self.0.edge))
    }
}

impl Ord for Waiting {
    fn cmp(&self, other: &Self) -> Ordering {
        self.priority().cmp(&other.priority())
    }
}

impl PartialOrd for Waiting {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Waiting {
    fn eq(&self, other: &Self) -> bool {
        self.0.edge == other.0.edge
    }
}

impl Eq for Waiting {}

impl References {
    pub fn add(&mut self, references: impl Iterator<Item = Reference>) {
        self.waiting.extend(references.map(Waiting));
    }

    pub fn is_empty(&self) -> bool {
        self.waiting.is_empty()
    }

    pub fn follow_next(&mut self, known: Known<'_>) -> Option<Followed> {
        let Waiting(reference) = self.waiting.pop()?;
        Some(Followed(reference, resolve(known, &mut self.locator, &reference)))
    }

    pub fn record(&mut self, Followed(reference, resolved): Followed, graph: &mut Builder<'_>) {
        let holder = reference.origin.holder;
        for block in resolved.borrowed_blocks {
            self.borrowed.borrowers.entry(block).or_insert(holder);
        }
        match resolved.end {
            Ok(None) => {}
            Ok(Some((kind, End::Node(node)))) => graph.edges.redirect(reference.edge, kind, node),
            Ok(Some((kind, End::Value { class, place, block, may_have_owner }))) => {
                let class = graph.class(class);
                let node = graph.add_loose(class, place);
                graph
                    .notes
                    .explain(node, if kind == EdgeKind::Raw { Evidence::RawPointer } else { Evidence::Reference });
                graph.edges.redirect(reference.edge, kind, node);
                block.into_iter().for_each(|block| self.borrowed.values.entry(block).or_default().push(node));
                if may_have_owner {
                    graph.expect_owner_of_loose();
                }
            }
            Err(_) if reference.kind == EdgeKind::Raw => {
                self.borrowed.unchecked.push((holder, reference.place.address, reference.shape));
                self.unchecked.push(reference);
            }
            // A reference in a variable may outlast what it pointed at. Anywhere else that is worth a report.
            Err(Fault::Dangling) if graph.nodes.class(holder).shape == ShapeId::LOCAL => {
                graph.notes.make_null(reference.origin);
                graph.set_state(holder, State::Stale, Evidence::DeadReference);
            }
            Err(Fault::Dangling) if !reference.is_firm => graph.notes.make_null(reference.origin),
            Err(fault) => graph.reject(reference.origin, fault.into()),
        }
    }

    /// Follows the raw pointers that did not check out once more. Each comes with its gap if it leads to no node now.
    pub fn retry_raw_pointers(&mut self, known: Known<'_>) -> Vec<Retried> {
        let retry = |reference: Reference| {
            let resolved = resolve(known, &mut self.locator, &reference);
            match resolved.end {
                Ok(None | Some((_, End::Node(_)))) => Retried::Followed(Followed(reference, resolved)),
                _ if area_of(known, reference.place.address) == Area::Dead => {
                    Retried::Stray(reference, Fault::Dangling.into())
                }
                _ => Retried::Stray(reference, GapKind::UncheckedRawPointer),
            }
        };
        std::mem::take(&mut self.unchecked).into_iter().map(retry).collect()
    }

    pub fn record_retried(&mut self, retried: Retried, graph: &mut Builder<'_>) {
        match retried {
            Retried::Followed(followed) => self.record(followed, graph),
            Retried::Stray(reference, gap) => {
                graph.reject(reference.origin, gap);
                graph.notes.stray_pointers.push((reference.origin, reference.place.address));
            }
        }
    }
}

pub(in crate::walk) enum Retried {
    Followed(Followed),
    Stray(Reference, GapKind),
}
