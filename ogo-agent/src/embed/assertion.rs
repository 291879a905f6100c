//! What `assert_heap!` does.

use std::fmt::Write;

use ogo_query::internal::{NodeView, Preview};
use ogo_query::{Graph, NodeId, Value};

use super::object::Object;
use super::query::Query;
use super::rows::Rows;
use super::scene::Scene;
use crate::error::Result;
use crate::heap::Violation;

/// The most characters that a value takes in a message.
const LONGEST_VALUE: usize = 160;

/// `assert_heap!(root, …)`.
#[track_caller]
pub fn assert_bounded<'a, T: ?Sized>(root: &'a T, query: Query<'a>) {
    conclude(&query, query.run_on(Object::new(root)));
}

/// `assert_heap!(unbounded: …)`.
#[track_caller]
pub fn assert_unbounded(query: Query<'_>) {
    conclude(&query, query.run_unbounded());
}

#[track_caller]
#[inline(never)]
fn conclude(query: &Query<'_>, rows: Result<Rows<'_>>) {
    let text = query.statement().map(|statement| format!("\n  {}", statement.text().trim())).unwrap_or_default();
    let rows = match rows {
        Ok(rows) => rows,
        Err(error) => panic!("heap invariant could not be tested:{text}\n{error:#}"),
    };
    if let Some(warning) = rows.output.warnings.iter().find(|warning| warning.never_matches) {
        panic!("heap invariant could not be tested:{text}\n{warning}");
    }
    let rows = rows.announced();
    let (Some(scene), Ok(statement)) = (&rows.scene, query.statement()) else { return };
    if let Some(violation) = Violation::find(&**scene, &rows.output) {
        panic!("heap invariant is violated:{text}\n{}", describe(scene, rows.columns(), &violation));
    }
    let doubts = scene.heap.doubts(&statement.labels().collect::<Vec<_>>());
    if !doubts.is_empty() && !query.allows_gaps {
        let doubts = doubts.join("\n");
        panic!("ogo cannot vouch for this heap invariant:{text}\n{doubts}\n  help: `Query::allow_gaps` accepts this");
    }
}

fn describe(scene: &Scene, columns: &[String], violation: &Violation) -> String {
    let mut text = violation.summary.clone();
    for row in &violation.first_rows {
        let cells: Vec<_> =
            columns.iter().zip(row).map(|(column, value)| format!("{column} = {}", show(scene, value))).collect();
        let _ = write!(text, "\n  {}", cells.join(", "));
    }
    for &node in &violation.nodes {
        let value = show(scene, &node.into()) + if scene.heap.is_inferred(node) { " (inferred)" } else { "" };
        let _ = match scene.heap.path_from_root(node) {
            Some(path) => write!(text, "\n{path} = {value}"),
            None => write!(text, "\nno root reaches {value}"),
        };
    }
    text
}

/// A value as Cypher writes it, with nodes as `Debug` shows structs.
fn show(graph: &dyn Graph, value: &Value) -> String {
    let joined = |parts: &mut dyn Iterator<Item = String>, by| parts.take(LONGEST_VALUE).collect::<Vec<_>>().join(by);
    let text = match value {
        Value::Node(node) => show_node(graph, *node),
        Value::Relationship(relationship) => format!("[:{}]", graph.type_name(*relationship)),
        Value::Path(path) => joined(&mut path.nodes.iter().map(|&node| show_node(graph, node)), " -> "),
        Value::List(items) => format!("[{}]", joined(&mut items.iter().map(|item| show(graph, item)), ", ")),
        Value::Map(map) => {
            format!("{{{}}}", joined(&mut map.iter().map(|(key, item)| format!("{key}: {}", show(graph, item))), ", "))
        }
        other => other.to_string(),
    };
    text.char_indices().nth(LONGEST_VALUE).map_or_else(|| text.clone(), |(end, _)| format!("{}…", &text[..end]))
}

fn show_node(graph: &dyn Graph, node: NodeId) -> String {
    let NodeView { labels, properties, .. } = NodeView::read(graph, node);
    let field = |(key, preview): &(_, Preview)| match preview {
        Preview::Value(value) => format!("{key}: {}", show(graph, value)),
        Preview::Elided(len) => format!("{key}: [{len} items]"),
    };
    let (title, fields) = (labels.last().map_or("", |label| label), properties.iter().map(field).collect::<Vec<_>>());
    if fields.is_empty() { title.into() } else { format!("{title} {{ {} }}", fields.join(", ")) }
}
