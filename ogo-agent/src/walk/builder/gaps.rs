//! A tally of what the walk did not follow.

use std::collections::BTreeMap;

use ogo_query::NodeId;
use rustc_hash::FxHashMap;

use crate::graph::{Gap, GapKind, display_name};
use crate::shape::{Name, ShapeId, Shapes};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::walk) enum Site {
    Variable(NodeId),
    Field(ShapeId, Name),
    Type(ShapeId),
}

#[derive(Default)]
pub(in crate::walk) struct Gaps {
    counts: FxHashMap<(GapKind, Site), u64>,
}

impl Gaps {
    pub fn add(&mut self, kind: GapKind, site: Site) {
        *self.counts.entry((kind, site)).or_default() += 1;
    }

    /// Sorted by reason and place.
    pub fn describe(&self, shapes: &Shapes, path_of: impl Fn(NodeId) -> String) -> Vec<Gap> {
        let mut merged = BTreeMap::new();
        for (&(kind, site), count) in &self.counts {
            let place = match site {
                Site::Variable(node) => path_of(node),
                Site::Field(shape, field) => format!("{}.{}", display_name(&shapes[shape].name), shapes.text(field)),
                Site::Type(shape) => display_name(&shapes[shape].name),
            };
            merged.entry((kind.reason(), place.clone())).or_insert_with(|| Gap::new(kind, place, 0)).count += count;
        }
        merged.into_values().collect()
    }
}
