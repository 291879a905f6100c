//! Whether a statement's result breaks it as an invariant.

use ogo_query::{Graph, NodeId, Output, Value};

/// How many rows are shown, and how many of their nodes get a path.
const MOST_ROWS: usize = 10;
const MOST_NODES: usize = 20;

/// The rows that break an invariant.
pub struct Violation {
    /// What is wrong, in a few words.
    pub summary: String,
    /// The first of those rows.
    pub first_rows: Vec<Vec<Value>>,
    /// The first nodes in them.
    pub nodes: Vec<NodeId>,
}

impl Violation {
    /// A statement whose only column is `ok` must give rows that are all `true`, and any other must give none.
    pub fn find(graph: &dyn Graph, output: &Output) -> Option<Self> {
        let is_claim = output.columns == ["ok"];
        let offending = output.rows.iter().filter(|row| !is_claim || row[0] != Value::Bool(true));
        let first_rows: Vec<_> = offending.clone().take(MOST_ROWS).cloned().collect();
        let rows = match offending.count() {
            1 => "1 row".to_owned(),
            count => format!("{count} rows"),
        };
        let summary = match &first_rows[..] {
            [] if is_claim && output.rows.is_empty() => "no row, where `ok` must be true at least once".into(),
            [] => return None,
            _ if is_claim => rows + " where `ok` is not true",
            [row] if row == &[Value::Bool(true)] => rows + " (a condition that must hold is named `AS ok`)",
            _ => rows,
        };
        let mut nodes = Vec::new();
        first_rows.iter().flatten().for_each(|value| note_nodes(graph, output, value, &mut nodes));
        Some(Self { summary, first_rows, nodes })
    }
}

fn note_nodes(graph: &dyn Graph, output: &Output, value: &Value, nodes: &mut Vec<NodeId>) {
    if nodes.len() == MOST_NODES {
        return;
    }
    let mut note = |inner: &Value| note_nodes(graph, output, inner, nodes);
    match value {
        Value::List(items) => items.iter().for_each(note),
        Value::Map(map) => map.values().for_each(note),
        Value::Path(path) => path.nodes.iter().for_each(|&node| note(&node.into())),
        Value::Relationship(id) => note(&output.relationship(graph, *id).end.into()),
        Value::Node(node) if !nodes.contains(node) => nodes.push(*node),
        _ => {}
    }
}
