//! The quick way to the commonest property: an integer field of a struct.

use std::sync::OnceLock;

use ogo_query::NodeId;

use super::{Flags, HeapGraph};
use crate::shape::{Int, Layout, Name, Scalar};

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
        let fields = self.integer_fields.0.get(self.nodes.class_id(node).0 as usize)?;
        let (_, int) = fields.get_or_init(|| self.find_integer_fields(node)).iter().find(|(name, _)| *name == key)?;
        (!self.nodes.has(node, Flags::LOOSE | Flags::BLANK)).then_some(())?;
        let bits = int.read(&self.memory, self.nodes.address(node)).ok()?;
        let unused = 64 - 8 * u32::from(int.size);
        if int.signed { Some((bits << unused) as i64 >> unused) } else { bits.try_into().ok() }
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
