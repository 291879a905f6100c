//! Labels, as sets of classes.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use ogo_query::NodeId;
use ogo_query::graph::LabelId;
use rustc_hash::FxHashMap;

use super::spelling::is_private_to_std;
use super::{HeapGraph, matches_label};
use crate::shape::{RecordKind, ShapeId, bare_name};

#[derive(Default)]
pub(super) struct Labels {
    ids: Mutex<FxHashMap<Box<str>, LabelId>>,
    sets: boxcar::Vec<LabelSet>,
}

struct LabelSet {
    has_class: Vec<bool>,
    count: usize,
    nodes: OnceLock<Vec<NodeId>>,
}

impl HeapGraph {
    /// Every spelling is a label, though it may have no nodes.
    pub fn label(&self, spelling: &str) -> LabelId {
        let mut ids = self.labels.ids.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(&known) = ids.get(spelling) {
            return known;
        }
        let has_class: Vec<_> =
            self.nodes.classes.iter().map(|class| matches_label(spelling, &self.shapes, class.shape)).collect();
        let counts = self.facts.census.iter().zip(&has_class).filter(|(_, has)| **has);
        let count = counts.map(|(&count, _)| count as usize).sum();
        let id = LabelId(self.labels.sets.push(LabelSet { has_class, count, nodes: OnceLock::new() }) as u32);
        ids.insert(spelling.into(), id);
        id
    }

    #[inline]
    pub fn has_label(&self, node: NodeId, label: LabelId) -> bool {
        self.labels.sets[label.0 as usize].has_class[self.nodes.class_id(node).0 as usize]
    }

    pub fn label_count(&self, label: LabelId) -> usize {
        self.labels.sets[label.0 as usize].count
    }

    pub fn nodes_with_label(&self, label: LabelId) -> &[NodeId] {
        let set = &self.labels.sets[label.0 as usize];
        set.nodes.get_or_init(|| self.nodes.of_classes(&set.has_class, set.count))
    }

    /// What `labels(n)` gives for the nodes of a shape.
    pub fn labels_of(&self, id: ShapeId) -> Vec<Arc<str>> {
        let shape = &self.shapes[id];
        if id <= ShapeId::BLOCK {
            let also_root = (id.is_variable() && id != ShapeId::ROOT).then(|| "ogo::Root".into());
            return std::iter::once(shape.name.as_str().into()).chain(also_root).collect();
        }
        let bare = format!("{}{}", if is_private_to_std(&shape.name) { "std::" } else { "" }, bare_name(&shape.name));
        let second = shape.record().and_then(|record| match (record.kind, record.variant) {
            (RecordKind::Task, _) => Some("ogo::Task".into()),
            (RecordKind::Closure, _) => Some("ogo::Closure".into()),
            (RecordKind::Future { .. }, _) => Some("ogo::Future".into()),
            (_, variant) => Some(format!("{bare}::{}", self.shapes.text(variant?)).into()),
        });
        std::iter::once(bare.into()).chain(second).collect()
    }
}
