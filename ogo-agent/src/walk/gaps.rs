//! A tally of what the walk did not follow.

use std::collections::BTreeMap;

use ogo_query::NodeId;
use rustc_hash::FxHashMap;

use crate::graph::{Gap, display_name};
use crate::shape::{Name, ShapeId, Shapes};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Site {
    Variable(NodeId),
    Field(ShapeId, Name),
    Type(ShapeId),
}

#[derive(Default)]
pub(super) struct Gaps {
    counts: FxHashMap<(&'static str, Site), u64>,
}

impl Gaps {
    pub fn add(&mut self, reason: &'static str, site: Site) {
        *self.counts.entry((reason, site)).or_default() += 1;
    }

    /// Sorted by reason and place.
    pub fn describe(&self, shapes: &Shapes, path_of: impl Fn(NodeId) -> String) -> Vec<Gap> {
        let mut merged = BTreeMap::<_, u64>::new();
        for (&(reason, site), count) in &self.counts {
            let place = match site {
                Site::Variable(node) => path_of(node),
                Site::Field(shape, field) => format!("{}.{}", display_name(&shapes[shape].name), shapes.text(field)),
                Site::Type(shape) => display_name(&shapes[shape].name),
            };
            *merged.entry((reason, place)).or_default() += count;
        }
        merged.into_iter().map(|((reason, place), count)| Gap { reason: reason.into(), place, count }).collect()
    }
}
