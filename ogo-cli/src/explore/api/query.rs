//! The query box: running a statement, paging its result, and completion.

use std::sync::Arc;
use std::time::Instant;

use ogo_agent::internal::Page;
use ogo_query::{Options, Output, Span, Statement, Value};
use serde_json::{Value as Json, json};

use super::catalog::Catalog;
use super::{Question, Stage, drawing};
use crate::error::Result;
use crate::render::{View, text};

/// The most characters of a value that is no node, and the most items of a list or a path, in one cell.
const LONGEST_TEXT: usize = 2000;
const MOST_ITEMS: usize = 20;
/// Lists inside lists are plain text from this depth on.
const MOST_NESTING: usize = 2;

const MOST_COMPLETIONS: usize = 50;

pub(super) fn run(stage: &Stage, question: &Question, options: &Options<'_>) -> Json {
    let note = |message: &str, span: Option<Span>| json!({"message": message, "span": span.map(|it| [it.start, it.end].map(|at| utf16_offset(&question.text, at)))});
    let mut options = *options;
    options.cancel = Some(&question.cancel);
    let start = Instant::now();
    let output = match Statement::parse(&question.text) {
        Ok(statement) if statement.is_updating() => {
            return json!({"error": note("the explorer only reads; `ogo shell` can change its own view of a heap", None)});
        }
        statement => statement.and_then(|statement| stage.capture.database.read(&statement, &options)),
    };
    let output = match output {
        Ok(output) => Arc::new(output),
        Err(error) => return json!({"error": note(error.message(), error.span())}),
    };
    let (nodes, relationships, is_cut) = drawing::entities(&output);
    json!({
        "milliseconds": start.elapsed().as_secs_f64() * 1000.0,
        "columns": output.columns,
        "page": page(stage, &output, question),
        "warnings": output.warnings.iter().map(|it| note(&it.message, it.span.clone())).collect::<Vec<_>>(),
        "profile": output.profile,
        "drawable": {"nodes": nodes, "relationships": relationships, "is_cut": is_cut},
        "id": stage.keep_result(output.clone()),
    })
}

/// A later page of a result.
pub(super) fn results(stage: &Stage, question: &Question) -> Result<Json> {
    Ok(page(stage, &*stage.result(question.id)?, question))
}

pub(super) fn complete(stage: &Stage, question: &Question) -> Result<Json> {
    let text = &question.text;
    let (start, mut names) = stage.capture.vocabulary.complete(text, byte_offset(text, question.cursor));
    names.truncate(MOST_COMPLETIONS);
    Ok(json!({"start": utf16_offset(text, start), "names": names}))
}

fn page(stage: &Stage, output: &Output, question: &Question) -> Json {
    let (catalog, view) = (stage.catalog(), View::over(stage.capture.graph(), output));
    let cell = |value: &Value| {
        let mut cell = Cell { catalog: &*catalog, view, graph: stage.capture.graph(), pieces: Vec::new() };
        cell.value(value, 0);
        json!({"pieces": cell.pieces, "is_number": matches!(value, Value::Int(_) | Value::WideInt(_) | Value::Float(_))})
    };
    json!(Page::of(&output.rows, question.page(), |row| row.iter().map(cell).collect::<Vec<_>>()))
}

/// A value as pieces of text, and links to its nodes. Numbers are text too, since JavaScript would round them.
struct Cell<'a> {
    catalog: &'a dyn Catalog,
    graph: &'a dyn ogo_query::Graph,
    view: View<'a>,
    pieces: Vec<Json>,
}

impl Cell<'_> {
    fn value(&mut self, value: &Value, depth: usize) {
        match value {
            Value::Node(node) => self.pieces.push(json!(self.catalog.brief(*node))),
            Value::Path(path) => {
                for (index, &node) in path.nodes.iter().enumerate().take(MOST_ITEMS) {
                    self.value(&node.into(), depth);
                    if let Some(&hop) = path.relationships.get(index) {
                        let (tail, head) = if self.graph.ends(hop).0 == node { ("-", "->") } else { ("<-", "-") };
                        self.text(format!(" {tail}[:{}]{head} ", self.graph.type_name(hop)));
                    }
                }
                self.rest(path.nodes.len());
            }
            Value::List(items) if depth < MOST_NESTING => {
                self.items(["[", "]"], items.iter().map(|item| (String::new(), item)), items.len(), depth);
            }
            Value::Map(map) if depth < MOST_NESTING => {
                self.items(["{", "}"], map.iter().map(|(key, item)| (format!("{key}: "), item)), map.len(), depth);
            }
            Value::String(text) if depth > 0 => {
                let start: String = text.chars().take(LONGEST_TEXT).collect();
                self.text(format!("{start:?}{}", if start.len() < text.len() { "…" } else { "" }));
            }
            other => self.text(text::cell(self.view, other, LONGEST_TEXT)),
        }
    }

    fn items<'v>(
        &mut self,
        ends: [&str; 2],
        items: impl Iterator<Item = (String, &'v Value)>,
        len: usize,
        depth: usize,
    ) {
        self.text(ends[0].into());
        for (index, (key, item)) in items.take(MOST_ITEMS).enumerate() {
            self.text(format!("{}{key}", if index == 0 { "" } else { ", " }));
            self.value(item, depth + 1);
        }
        self.rest(len);
        self.text(ends[1].into());
    }

    fn rest(&mut self, len: usize) {
        if len > MOST_ITEMS {
            self.text(format!(" … {} more", len - MOST_ITEMS));
        }
    }

    fn text(&mut self, text: String) {
        self.pieces.push(text.into());
    }
}

fn utf16_offset(text: &str, bytes: usize) -> usize {
    text.char_indices().take_while(|&(at, _)| at < bytes).map(|(_, c)| c.len_utf16()).sum()
}

fn byte_offset(text: &str, units: usize) -> usize {
    let mut passed = 0;
    let is_there = |(_, c): &(usize, char)| {
        passed += c.len_utf16();
        passed - c.len_utf16() >= units
    };
    text.char_indices().find(is_there).map_or(text.len(), |(at, _)| at)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn places_are_counted_as_a_browser_counts_them() {
        let text = "é🦀x";
        assert_eq!([0, 2, 6, 99].map(|bytes| utf16_offset(text, bytes)), [0, 1, 3, 4]);
        assert_eq!([0, 1, 2, 3, 99].map(|units| byte_offset(text, units)), [0, 2, 6, 6, 7]);
    }
}
