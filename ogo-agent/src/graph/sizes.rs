//! The sizes of many nodes at once. What `size` and `fill` find out for each node is worked out once for its class.

use std::ops::Range;

use ogo_query::NodeId;

use super::HeapGraph;
use super::fill::Fill;
use super::nodes::{Class, DecodedNodes, Flags};
use crate::shape::{Place, ShapeId, Storage, Vector};
use crate::target::Window;

/// How many nodes are decoded at a time, and how far ahead of the one being read to ask for memory.
const STRETCH: u32 = 2048;
const LOOKAHEAD: usize = 24;

#[derive(Clone, Copy)]
enum Sizing {
    /// The size of the block that it fills, or 0.
    Fixed(u64),
    /// That, and a buffer.
    Vector(u64, Vector),
    General,
}

/// Shows each node of `range` with its `ogo.size`, and its fill if that is wanted. Roots without a size are left out.
#[inline]
pub(crate) fn each_size(
    graph: &HeapGraph,
    range: Range<u32>,
    wants_fill: bool,
    mut visit: impl FnMut(NodeId, u64, Option<Fill>),
) {
    let (mut sizings, mut decoded) = (vec![None; graph.nodes.classes.len()], DecodedNodes::default());
    let (mut window, weak_blocks) = (Window::new(&graph.memory), &graph.facts.weak_blocks);
    let mut weak_blocks = &weak_blocks[weak_blocks.partition_point(|&(holder, _)| holder < range.start)..];
    for first in range.clone().step_by(STRETCH as usize) {
        graph.nodes.decode(first..range.end.min(first.saturating_add(STRETCH)), &mut decoded);
        for (position, node) in (0..decoded.len()).zip(first..) {
            let (class, flags, place) = decoded.get(position);
            let sizing =
                sizings[class.0 as usize].get_or_insert_with(|| sizing(graph, &graph.nodes.classes[class.0 as usize]));
            let quickly = match sizing {
                _ if weak_blocks.first().is_some_and(|&(holder, _)| holder == node) || flags.has(Flags::BLANK) => None,
                Sizing::Fixed(size) => Some((*size, None)),
                Sizing::Vector(size, vector) => {
                    decoded.address(position + LOOKAHEAD).into_iter().for_each(|ahead| window.prefetch(ahead));
                    vector.read(&mut window, place.address).map(|(span, buffer)| {
                        let room = buffer.map_or(0, |buffer| buffer.size);
                        (*size + room, Some(Fill { len: span.len, spare_bytes: room - span.len * span.stride }))
                    })
                }
                Sizing::General => None,
            };
            let (size, fill) = quickly.unwrap_or_else(|| {
                weak_blocks = &weak_blocks[weak_blocks.partition_point(|&(holder, _)| holder <= node)..];
                (graph.size(NodeId(node)), wants_fill.then(|| graph.fill(NodeId(node))).flatten())
            });
            if quickly.is_some() || size > 0 || graph.shape_id(NodeId(node)) >= ShapeId::BLOCK {
                visit(NodeId(node), size, fill);
            }
        }
    }
}

#[cold]
fn sizing(graph: &HeapGraph, class: &Class) -> Sizing {
    let block = class.block(&graph.shapes, Place::at(0)).map_or(0, |block| block.size);
    match graph.shapes[class.shape].storage() {
        _ if class.shape <= ShapeId::BLOCK || graph.shapes[class.outer].tail_stride.is_some() => Sizing::General,
        None => Sizing::Fixed(block),
        Some(&Storage::Vector(vector)) => Sizing::Vector(block, vector),
        Some(_) => Sizing::General,
    }
}
