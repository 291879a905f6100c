//! Finds types and values that are named from outside a query: in flags, or by a debugger.

use std::cmp::Reverse;

use ogo_query::{NodeId, Value};
use smallvec::SmallVec;

use super::Heap;
use crate::arch::ADDRESS_LIMIT;
use crate::error::{Error, Result};
use crate::graph::{Bounds, Holding, RootRecord, display_name, matches_type};
use crate::shape::{Inner, Layout, MAX_LAYERS, Place, ShapeId, Shapes, bare_name};

/// Splits `0xADDRESS:Type`. Any other root is a name.
pub(super) fn parse_address(root: &str) -> Result<Option<(u64, &str)>> {
    let Some(rest) = root.strip_prefix("0x").or_else(|| root.strip_prefix("0X")) else { return Ok(None) };
    let parsed = rest.split_once(':').and_then(|(digits, name)| Some((u64::from_str_radix(digits, 16).ok()?, name)));
    match parsed {
        Some((address, name)) if !name.is_empty() && address < ADDRESS_LIMIT => Ok(Some((address, name))),
        _ => Err(Error::new(format!("`{root}` is no address with a type"))
            .with_help("write it like `0x55d0c0ffee00:app::Client`")),
    }
}

/// The program's types that are spelled so. An enum counts once.
fn shapes_named(shapes: &Shapes, spelling: &str) -> Vec<ShapeId> {
    match shapes.program().map(|program| program.types_with_name(spelling)) {
        Some(exact) if !exact.is_empty() => return exact.iter().map(|&ty| shapes.of(ty)).collect(),
        _ => shapes.compile_named(Some(bare_name(spelling))),
    }
    let is_type = |(id, shape): &(ShapeId, &crate::shape::Shape)| {
        *id > ShapeId::BLOCK
            && shape.tail_stride.is_none()
            && shape.record().is_none_or(|record| record.variant.is_none())
    };
    shapes.iter().filter(is_type).filter(|(_, shape)| matches_type(spelling, &shape.name)).map(|(id, _)| id).collect()
}

pub(super) fn shape_named(shapes: &Shapes, spelling: &str) -> Result<ShapeId> {
    match &shapes_named(shapes, spelling)[..] {
        [only] => Ok(*only),
        [] => Err(Error::new(format!("the program has no type `{spelling}`"))
            .with_help("list its types with: CALL ogo.types()")),
        several => {
            let names: Vec<_> =
                several.iter().take(5).map(|&id| format!("`{}`", display_name(&shapes[id].name))).collect();
            Err(Error::new(format!("`{spelling}` could be {} types", several.len()))
                .with_help(format!("write one in full: {}", names.join(", "))))
        }
    }
}

fn nothing_at(root: &str) -> Error {
    Error::new(format!("there is no live value at `{root}`"))
        .with_help("the address is freed or unmapped, or holds another type")
}

#[doc(hidden)]
impl Heap {
    /// What a field of this type at this address would read as.
    pub fn value_at(&self, address: u64, type_name: &str) -> Option<Value> {
        if let Some(node) = self.node_at(address, type_name) {
            return Some(self.graph().reading(node));
        }
        let shape = *shapes_named(&self.graph().shapes, type_name).first()?;
        self.graph().data(shape, Place::at(address)).ok()
    }

    /// The node that a field of this type at this address would lead to.
    pub fn node_at(&self, address: u64, type_name: &str) -> Option<NodeId> {
        shapes_named(&self.graph().shapes, type_name)
            .into_iter()
            .find_map(|shape| self.node_behind(shape, Place::at(address)))
    }

    /// The nodes that a label, `0xADDRESS` or `0xADDRESS:Type` stands for.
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

    pub(crate) fn node_behind(&self, mut shape: ShapeId, mut place: Place) -> Option<NodeId> {
        let graph = self.graph();
        for _ in 0..MAX_LAYERS {
            let inner = graph.shapes.look_through(&graph.memory, shape, place).ok()?;
            if let Some(node) = self.node_that_is(inner) {
                return Some(node);
            }
            let Layout::Pointer(pointer) = &inner.shape.layout else { return None };
            let pointee = pointer.read(&graph.shapes, &graph.memory, inner.place.address).ok()??;
            (shape, place) = (pointee.shape, pointee.place);
        }
        None
    }

    fn node_that_is(&self, value: Inner<'_>) -> Option<NodeId> {
        let graph = self.graph();
        graph.node_ids().find(|&node| graph.place(node) == value.place && graph.shape(node).name == value.shape.name)
    }

    pub(super) fn root_at(&self, address: u64, type_name: &str) -> Result<NodeId> {
        self.node_at(address, type_name).ok_or_else(|| nothing_at(&format!("{address:#x}:{type_name}")))
    }

    pub(super) fn check_address_roots(&self) -> Result<()> {
        let graph = self.graph();
        let is_null_part = |node: &NodeId| {
            graph.shape_id(*node) == ShapeId::ROOT && graph.facts.null_parts.iter().any(|(holder, _)| *holder == node.0)
        };
        match graph.entry_points().find(is_null_part).and_then(|root| graph.root_record(root)) {
            Some(RootRecord::Variable(root)) => Err(nothing_at(&root.name)),
            _ => Ok(()),
        }
    }

    /// A misspelt `--root-type` would give an empty graph, and a misspelt `--skip-type` would do nothing.
    pub(super) fn check_labels(&self, bounds: &Bounds) -> Result<()> {
        let mut labels = bounds.root_types.iter().chain(&bounds.skip_types);
        labels.find_map(|label| self.analysis.label_fault(label)).map_or(Ok(()), |fault| Err(Error::new(fault)))
    }
}
