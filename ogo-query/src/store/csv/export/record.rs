//! One node's or relationship's properties, in the forms that the format has.

use std::sync::Arc;

use crate::graph::{Entity, Graph};
use crate::store::csv::types::ColumnType;
use crate::store::csv::{EXACT_COLUMN, LIST_SEPARATOR};
use crate::value::{Map, Value};

#[derive(Default)]
pub(super) struct Record {
    pub(super) cells: Vec<(Arc<str>, ColumnType, Value)>,
    /// The properties that `cells` has only as text, or not at all.
    pub(super) exact: Map,
    /// All of a node's labels, if reading their column would split or trim one.
    pub(super) exact_labels: Option<Value>,
}

impl Record {
    pub(super) fn read(graph: &dyn Graph, entity: Entity) -> Self {
        let mut record = Self::default();
        // What a property says by holding a node, a relationship says too.
        for (key, value) in graph.properties(entity).into_iter().filter(|(_, value)| !holds_node(value)) {
            match ColumnType::of(&value) {
                Some(of) if is_plain_key(&key) => record.cells.push((key, of, value)),
                _ => {
                    if is_plain_key(&key) && !is_empty_list(&value) {
                        record.cells.push((key.clone(), ColumnType::STRING, value.to_string().into()));
                    }
                    record.exact.insert(key, value);
                }
            }
        }
        if let Entity::Node(node) = entity {
            let labels = graph.labels(node);
            let is_changed = |label: &Arc<str>| label.trim() != &**label || label.contains(LIST_SEPARATOR);
            record.exact_labels = labels.iter().any(is_changed).then(|| labels.into());
        }
        record
    }

    /// How Neo4j's copy of each inexact property will differ.
    pub(super) fn losses(&self) -> impl Iterator<Item = (&'static str, &Arc<str>)> {
        self.exact.iter().map(|(key, value)| match value {
            _ if !is_plain_key(key) => ("Neo4j will skip properties whose names cannot be headings", key),
            _ if is_empty_list(value) => ("Neo4j will read empty lists as null", key),
            Value::WideInt(_) => ("Neo4j will read integers of over 64 bits as text", key),
            _ => ("Neo4j will read as text the lists that its format has no form for", key),
        })
    }
}

fn holds_node(value: &Value) -> bool {
    matches!(value, Value::Node(_)) || value.as_list().is_some_and(|items| items.iter().any(holds_node))
}

fn is_empty_list(value: &Value) -> bool {
    value.as_list().is_some_and(<[_]>::is_empty)
}

/// In a heading, brackets start an id space or options.
fn is_plain_key(key: &str) -> bool {
    let is_special = |c: char| c.is_control() || "(){}`".contains(c);
    !key.is_empty() && key.trim() == key && key != EXACT_COLUMN && !key.contains(is_special)
}
