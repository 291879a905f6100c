//! The rows that break an invariant.

use ogo_query::{NodeId, Output, Value};

use crate::render::table::Table;
use crate::render::{for_each_entity, text};
use crate::session::Session;
use crate::terminal::{Painter, counted, escape};

/// How many rows are shown, and how many of their nodes get a path.
const MOST_ROWS: usize = 10;
const MOST_PATHS: usize = 20;

pub(super) struct Violation {
    /// What is wrong, in a few words.
    pub(super) summary: String,
    first_rows: Option<Table>,
    /// A line for each node of the first rows, with its path from a root.
    paths: Vec<String>,
}

impl Violation {
    /// Judges a statement's result.
    pub(super) fn find(session: &Session, output: &Output) -> Option<Self> {
        let is_claim = output.columns == ["ok"];
        if is_claim && output.rows.is_empty() {
            let summary = "no row, where `ok` must be true at least once".into();
            return Some(Self { summary, first_rows: None, paths: Vec::new() });
        }
        let offending = output.rows.iter().filter(|row| !is_claim || row[0] != Value::Bool(true));
        let first: Vec<Vec<Value>> = offending.clone().take(MOST_ROWS).cloned().collect();
        let mut summary = counted(offending.count(), "row");
        match first.as_slice() {
            [] => return None,
            _ if is_claim => summary += " where `ok` is not true",
            [row] if row == &[Value::Bool(true)] => summary += " (a condition that must hold is named `AS ok`)",
            _ => {}
        }
        Some(Self {
            summary,
            first_rows: Some(Table::of(session.view(output), &first)),
            paths: paths(session, output, &first),
        })
    }

    /// The summary, the first rows and their paths. The table fits in `width`.
    pub(super) fn describe(&self, width: Option<usize>) -> String {
        let mut text = format!("{}\n", self.summary);
        if let Some(table) = &self.first_rows {
            let mut bytes = Vec::new();
            let _ = table.write(&mut bytes, width, Painter::default());
            text += &String::from_utf8_lossy(&bytes);
        }
        self.paths.iter().fold(text, |text, path| text + path + "\n")
    }
}

fn paths(session: &Session, output: &Output, rows: &[Vec<Value>]) -> Vec<String> {
    let Ok(heap) = session.heap() else { return Vec::new() };
    let view = session.view(output);
    let mut nodes: Vec<NodeId> = Vec::new();
    let mut note = |node: &NodeId| {
        // Nodes past the heap's were created by a statement.
        if nodes.len() < MOST_PATHS && !nodes.contains(node) && node.0 < ogo_query::Graph::node_bound(heap) {
            nodes.push(*node);
        }
    };
    for value in rows.iter().flatten() {
        for_each_entity(value, &mut |entity| match entity {
            Value::Node(node) => note(node),
            Value::Path(path) => path.nodes.iter().for_each(&mut note),
            Value::Relationship(id) => note(&output.relationship(view.graph, *id).end),
            _ => {}
        });
    }
    let line = |node: NodeId| {
        let value = text::cell(view, &node.into(), 72);
        match heap.path_from_root(node) {
            Some(path) => format!("{} = {value}", escape(&path)),
            None => format!("no root reaches {value}"),
        }
    };
    nodes.into_iter().map(line).collect()
}
