//! Shapes as a snapshot holds them.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Implementation, Layout, MAX_ALIGN, MAX_SIZE, Name, RecordKind, Shape, ShapeId};

/// Its names are those in the file. Released snapshots must go on opening, so a new field needs `#[serde(default)]`.
#[derive(Serialize, Deserialize)]
pub(crate) struct StoredShapes {
    pub(super) shapes: Vec<Shape>,
    pub(super) names: Vec<Arc<str>>,
    pub(super) vtables: Vec<((ShapeId, u64), ShapeId)>,
    pub(super) behind_dyn: Vec<ShapeId>,
    #[serde(default)]
    pub(super) implementations: Vec<Implementation>,
}

impl StoredShapes {
    /// Whether they keep the rules that compiled shapes do, on which every reader relies.
    pub(super) fn are_sound(&self) -> bool {
        let mut concrete = self.vtables.iter().map(|(_, shape)| shape).chain(&self.behind_dyn);
        self.names.iter().map(|name| &**name).take(Name::MODEL.len()).eq(Name::MODEL.iter().copied())
            && self.shapes.len() > ShapeId::BLOCK.index()
            && concrete.all(|shape| shape.index() < self.shapes.len())
            && (0..).map(ShapeId).zip(&self.shapes).all(|(id, shape)| self.is_sound(id, shape))
    }

    fn is_sound(&self, id: ShapeId, shape: &Shape) -> bool {
        let parts = shape.parts().into_iter().map(|part| self.shapes.get(part.index()));
        let Some(parts) = parts.collect::<Option<Vec<_>>>() else { return false };
        // Plain data leads to no list, so reading it cannot fan out.
        let may_be_plain = match &shape.layout {
            Layout::Collection(_) => false,
            Layout::Text(_) => true,
            _ => parts.iter().all(|part| part.traits.plain),
        };
        shape.size <= MAX_SIZE
            && shape.align.is_power_of_two()
            && shape.align <= MAX_ALIGN
            && (id <= ShapeId::BLOCK) == matches!(shape.layout, Layout::Builtin)
            && (may_be_plain || !shape.traits.plain)
            && shape.record().is_none_or(|record| record.kind != RecordKind::Newtype || record.fields.len() == 1)
            && names_in(shape).all(|name| (name.0 as usize) < self.names.len())
    }
}

fn names_in(shape: &Shape) -> impl Iterator<Item = Name> {
    let variants = match &shape.layout {
        Layout::Names(names) => Some(names.outcomes().copied()),
        _ => None,
    };
    let own = shape.record().and_then(|record| record.variant);
    shape.fields().iter().map(|field| field.name).chain(own).chain(variants.into_iter().flatten())
}
