//! Reads a stretch of nodes or elements. This looks only at the target, never at the graph.

use std::collections::BTreeMap;
use std::ops::Range;

use ogo_query::NodeId;

use super::elements::Wide;
use super::findings::Findings;
use super::routine::{Routine, Routines};
use super::values::{Scope, ValueReader};
use crate::graph::{Class, ClassId, DecodedNodes, EdgeKind, Flags, Nodes};
use crate::shape::{Place, Shapes};
use crate::walk::builder::{Classes, NullParts};
use crate::walk::variables::Context;

/// A reader stops once it has this many findings, which bounds the memory that they take.
const MOST_FINDINGS: usize = 1 << 14;
/// How many nodes ahead of the one being read to ask for memory.
const LOOKAHEAD: usize = 24;
/// The most nodes that are decoded at a time, so that they stay in the cache.
const MOST_NODES: u32 = 4096;

/// Things to read, which are numbered.
#[derive(Clone, Copy)]
pub(super) enum Work<'w> {
    /// Nodes, by their ids. The first in `nodes` has the id `first`.
    Nodes {
        nodes: &'w Nodes,
        first: u32,
        in_variables: &'w BTreeMap<NodeId, NullParts>,
    },
    Elements(&'w Wide),
}

pub(super) struct Reader<'a> {
    values: ValueReader<'a>,
    shapes: &'a Shapes,
    decoded: DecodedNodes,
    routines: &'a Routines,
    /// By class.
    known_routines: Vec<Option<&'a (Class, Routine)>>,
}

impl<'a> Reader<'a> {
    pub fn new(context: Context<'a>, classes: &'a Classes, routines: &'a Routines, max_nodes: u32) -> Self {
        let (values, (decoded, known_routines)) = (ValueReader::new(context, classes, max_nodes), Default::default());
        Self { values, shapes: context.heap.shapes, decoded, routines, known_routines }
    }

    #[inline]
    pub fn found(&mut self) -> &mut Findings {
        &mut self.values.found
    }

    /// Reads at least one thing from the start of `range`, and returns the number of the first that is left.
    #[inline]
    pub fn read(&mut self, work: Work<'_>, range: Range<u32>) -> u32 {
        let (nodes, first, in_variables) = match work {
            Work::Nodes { nodes, first, in_variables } => (nodes, first, in_variables),
            Work::Elements(wide) => {
                self.values.wide(wide, range.clone());
                return range.end;
            }
        };
        let scope = |id| in_variables.get(&NodeId(id)).map_or(Scope::Loose, Scope::Variable);
        // That is all that a linked list ever has.
        if range.len() == 1 {
            let node = NodeId(range.start - first);
            let (class, flags) = nodes.class_and_flags(node);
            self.run(range.start, (class, flags, nodes.place(node)), scope);
            return range.end;
        }
        let mut decoded = std::mem::take(&mut self.decoded);
        nodes.decode(range.start - first..range.end.min(range.start.saturating_add(MOST_NODES)) - first, &mut decoded);
        let mut next = range.start;
        for position in 0..decoded.len() {
            decoded
                .address(position + LOOKAHEAD)
                .into_iter()
                .for_each(|ahead| self.values.quick.window.prefetch(ahead));
            self.run(next, decoded.get(position), scope);
            next += 1;
            if self.values.found.list.len() >= MOST_FINDINGS {
                break;
            }
        }
        self.decoded = decoded;
        next
    }

    #[inline(always)]
    fn routine(&mut self, class: ClassId) -> &'a (Class, Routine) {
        let index = class.0 as usize;
        self.known_routines.get(index).copied().flatten().unwrap_or_else(|| {
            self.known_routines.resize(self.known_routines.len().max(index + 1), None);
            self.known_routines[index].insert(self.routines.of(class, self.shapes, &mut self.values.classes))
        })
    }

    /// `scope` gives that of a loose node.
    #[inline(always)]
    fn run<'v>(&mut self, id: u32, (class, flags, place): (ClassId, Flags, Place), scope: impl Fn(u32) -> Scope<'v>) {
        let (class, routine) = self.routine(class);
        match routine {
            _ if flags.has(Flags::LOOSE) => self.values.node(NodeId(id), class, place, scope(id)),
            Routine::Fields(fields) => {
                for (link, shortcut) in fields {
                    if let Some(shortcut) = shortcut
                        && self.values.quick.part(shortcut, place.address, *link, &mut self.values.found).is_some()
                    {
                        continue;
                    }
                    let slot = self.shapes[class.shape].fields()[link.number as usize].slot;
                    self.values.value(link.with_kind(EdgeKind::Inline), Scope::Owned, slot, place);
                }
            }
            Routine::Buffer { vector, is_list }
                if self.values.quick.buffer((vector, *is_list), place.address, &mut self.values.found).is_some() => {}
            _ => self.values.node(NodeId(id), class, place, Scope::Owned),
        }
        self.values.found.end_rows(1);
    }
}
