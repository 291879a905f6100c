//! Finds types and values that are named from outside a query: in flags, or by a debugger.

use ogo_query::{NodeId, Value};

use super::Heap;
use crate::error::{Error, Result};
use crate::graph::{Bounds, RootRecord, display_name, matches_type};
use crate::shape::{Inner, Layout, Place, ShapeId, Shapes, bare_name};

/// Splits `0xADDRESS:Type`. Any other root is a name.
pub(super) fn parse_address(root: &str) -> Result<Option<(u64, &str)>> {
    let Some(rest) = root.strip_prefix("0x").or_else(|| root.strip_prefix("0X")) else { return Ok(None) };
    let parsed = rest.split_once(':').and_then(|(digits, name)| Some((u64::from_str_radix(digits, 16).ok()?, name)));
    match parsed {
        Some((address, name)) if !name.is_empty() && address < 1 << 47 => Ok(Some((address, name))),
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

impl Heap {
    /// What a field of this type at this address would read as.
    #[doc(hidden)]
    pub fn value_at(&self, address: u64, type_name: &str) -> Option<Value> {
        if let Some(node) = self.node_at(address, type_name) {
            return Some(self.graph().reading(node));
        }
        let shape = *shapes_named(&self.graph().shapes, type_name).first()?;
        self.graph().data_at(shape, Place::at(address), 16).ok()
    }

    /// The node that a field of this type at this address would lead to.
    #[doc(hidden)]
    pub fn node_at(&self, address: u64, type_name: &str) -> Option<NodeId> {
        shapes_named(&self.graph().shapes, type_name)
            .into_iter()
            .find_map(|shape| self.node_behind(shape, Place::at(address)))
    }

    pub(crate) fn node_behind(&self, mut shape: ShapeId, mut place: Place) -> Option<NodeId> {
        let graph = self.graph();
        for _ in 0..16 {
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
        let is_void = |node: &NodeId| {
            graph.shape_id(*node) == ShapeId::ROOT && graph.facts.voids.iter().any(|(holder, _)| *holder == node.0)
        };
        match graph.entry_points().find(is_void).and_then(|root| graph.root_record(root)) {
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
