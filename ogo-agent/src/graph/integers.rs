//! The quick way to the commonest property: an integer field of a struct.

use std::sync::OnceLock;

use ogo_query::NodeId;

use super::{Flags, HeapGraph};
use crate::shape::{Int, Layout, Name, Scalar};
use crate::target::Window;

/// Integer fields, at their offsets in the value.
type Integers = Box<[(Name, Int)]>;

/// Those of each class, once it is asked about.
pub(super) struct IntegerFields(Vec<OnceLock<Integers>>);

impl IntegerFields {
    pub fn new(classes: usize) -> Self {
        Self(vec![OnceLock::new(); classes])
    }
}

impl HeapGraph {
    /// `None` leaves the property to the general rules.
    #[inline(always)]
    pub(super) fn integer_field(&self, node: NodeId, key: Name) -> Option<i64> {
        let int = self.locate_integer(node, key)?;
        decode(int, self.memory.bytes(self.nodes.address(node).wrapping_add(int.offset), int.size.into())?)
    }

    /// The same for many nodes, unless one of them is left to the general rules.
    pub fn integer_fields(&self, nodes: &[NodeId], key: Name) -> Option<Vec<i64>> {
        let (mut values, mut window) = (vec![0; nodes.len()], Window::new(&self.memory));
        let (mut model, mut int) = (*nodes.first()?, self.locate_integer(nodes[0], key)?);
        for (&node, value) in nodes.iter().zip(&mut values) {
            if !self.nodes.are_alike(model, node) {
                (model, int) = (node, self.locate_integer(node, key)?);
            }
            *value = decode(int, window.bytes(self.nodes.address(node).wrapping_add(int.offset), int.size.into())?)?;
        }
        Some(values)
    }

    #[inline(always)]
    fn locate_integer(&self, node: NodeId, key: Name) -> Option<Int> {
        let fields = self.integer_fields.0.get(self.nodes.class_id(node).0 as usize)?;
        let (_, int) = fields.get_or_init(|| self.find_integer_fields(node)).iter().find(|(name, _)| *name == key)?;
        (!self.nodes.has(node, Flags::LOOSE | Flags::BLANK)).then_some(*int)
    }

    #[cold]
    fn find_integer_fields(&self, node: NodeId) -> Integers {
        // A future may have several fields of one name.
        let fields =
            self.shape(node).record().filter(|record| !record.is_future()).map_or(&[][..], |record| &record.fields);
        let integers = fields.iter().filter_map(|field| match self.shapes[field.slot.shape].layout {
            Layout::Scalar(Scalar::Int(int @ Int { size: 1..=8, .. })) => {
                Some((field.name, Int { offset: field.slot.offset.wrapping_add(int.offset), ..int }))
            }
            _ => None,
        });
        integers.collect()
    }
}

/// `None` if it is too large for an `i64`.
#[inline(always)]
fn decode(int: Int, bytes: &[u8]) -> Option<i64> {
    let bits = match *bytes {
        [a, b, c, d, e, f, g, h] => u64::from_le_bytes([a, b, c, d, e, f, g, h]),
        [a, b, c, d] => u32::from_le_bytes([a, b, c, d]).into(),
        _ => bytes.iter().rev().fold(0, |bits, &byte| bits << 8 | u64::from(byte)),
    };
    let unused = 64 - 8 * u32::from(int.size);
    if int.signed { Some((bits << unused) as i64 >> unused) } else { bits.try_into().ok() }
}
