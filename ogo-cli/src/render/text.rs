//! Values on one line for people, with nodes as Rust's `Debug` shows structs.

use std::fmt::{self, Write};
use std::sync::Arc;

use ogo_query::internal::Preview;
use ogo_query::{NodeId, Path, RelationshipId, Value};

use super::View;
use super::nested::Room;
use crate::terminal::{counted, is_hazard};

/// A value as it stands alone, in about `limit` characters. Plain text goes without quotes.
pub(crate) fn cell(view: View<'_>, value: &Value, limit: usize) -> String {
    Line::new(view, limit).finish(|line| match value {
        Value::String(text) if !is_ambiguous(text) => line.write_str(text),
        _ => line.value(value),
    })
}

/// A property as it stands inside a node, in about `limit` characters.
pub(super) fn field(view: View<'_>, (key, preview): &(Arc<str>, Preview), limit: usize) -> String {
    Line::new(view, limit).finish(|line| line.field(key, preview))
}

/// What to call a node: its labels, less those that another one implies.
pub(crate) fn title(labels: &[Arc<str>]) -> String {
    let has_variant = |label: &str| labels.iter().any(|other| other.strip_prefix(label).is_some_and(is_path_rest));
    let telling = labels.iter().map(|label| &**label).filter(|&label| label != "ogo::Root" && !has_variant(label));
    telling.collect::<Vec<_>>().join(":")
}

/// Puts its enum's name before the text of a variant, where no field's name tells the type, and marks an inference.
pub(super) fn qualified(view: View<'_>, node: NodeId, text: String) -> String {
    let text = match title(&view.graph.labels(node)).rsplit_once("::") {
        Some((outer, variant)) if text.starts_with(variant) && !outer.ends_with("ogo") => format!("{outer}::{text}"),
        _ => text,
    };
    format!("{}{text}", view.mark(node))
}

fn is_path_rest(text: &str) -> bool {
    text.starts_with("::")
}

/// Whether text without quotes could pass for another value, or hide its ends.
fn is_ambiguous(text: &str) -> bool {
    let is_keyword = matches!(text, "" | "null" | "true" | "false");
    is_keyword || text.trim() != text || text.starts_with('"') || text.parse::<f64>().is_ok()
}

/// A line that escapes what is written to it, and fails when it is full, so that a huge value costs no more than
/// a small one.
struct Line<'a> {
    view: View<'a>,
    text: String,
    room: usize,
}

impl Write for Line<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        for c in text.chars() {
            self.room = self.room.checked_sub(1).ok_or(fmt::Error)?;
            if is_hazard(c) { self.text.extend(c.escape_default()) } else { self.text.push(c) }
        }
        Ok(())
    }
}

impl<'a> Line<'a> {
    fn new(view: View<'a>, limit: usize) -> Self {
        Self { view, text: String::new(), room: limit }
    }

    fn finish(mut self, write: impl FnOnce(&mut Self) -> fmt::Result) -> String {
        if write(&mut self).is_err() {
            self.text.push('…');
        }
        self.text
    }

    fn value(&mut self, value: &Value) -> fmt::Result {
        match value {
            Value::String(text) => write!(self, "{text:?}"),
            Value::List(items) => self.enclose(["[", "]"], items.iter(), Self::value),
            Value::Map(map) => self.enclose(["{", "}"], map.iter(), |line, (key, value)| {
                write!(line, "{key}: ")?;
                line.value(value)
            }),
            Value::Node(node) => self.nested(*node).unwrap_or_else(|| self.node(*node)),
            Value::Relationship(relationship) => self.relationship(*relationship),
            Value::Path(path) => self.path(path),
            other => write!(self, "{other}"),
        }
    }

    fn nested(&mut self, node: NodeId) -> Option<fmt::Result> {
        let (heap, columns) = self.view.nesting.filter(|(heap, _)| heap.has_parts(node))?;
        let text = Room::line(columns.min(self.room)).fit(heap, &node.into()).text;
        Some(self.write_str(&qualified(self.view, node, text)))
    }

    fn node(&mut self, id: NodeId) -> fmt::Result {
        let node = self.view.node(id);
        let (title, fields) = (title(&node.labels), &node.properties);
        self.write_str(self.view.mark(id))?;
        self.write_str(&title)?;
        let is_tuple = fields.iter().enumerate().all(|(index, (key, _))| key.parse() == Ok(index));
        match (fields.is_empty(), title.is_empty()) {
            (true, false) => Ok(()),
            _ if is_tuple => self.enclose(["(", ")"], fields.iter(), |line, (_, preview)| line.preview(preview)),
            (_, true) => self.fields(["({ ", " })"], fields),
            (_, false) => self.fields([" { ", " }"], fields),
        }
    }

    fn relationship(&mut self, id: RelationshipId) -> fmt::Result {
        let relationship = self.view.relationship(id);
        write!(self, "[:{}", relationship.type_name)?;
        if !relationship.properties.is_empty() {
            self.fields([" { ", " }"], &relationship.properties)?;
        }
        self.write_str("]")
    }

    fn path(&mut self, path: &Path) -> fmt::Result {
        for (index, &node) in path.nodes.iter().enumerate() {
            self.node(node)?;
            if let Some(&hop) = path.relationships.get(index) {
                let hop = self.view.relationship(hop);
                let (tail, head) = if hop.start == node { ("-", "->") } else { ("<-", "-") };
                write!(self, " {tail}[:{}]{head} ", hop.type_name)?;
            }
        }
        Ok(())
    }

    fn fields(&mut self, brackets: [&str; 2], fields: &[(Arc<str>, Preview)]) -> fmt::Result {
        self.enclose(brackets, fields.iter(), |line, (key, preview)| line.field(key, preview))
    }

    fn field(&mut self, key: &str, preview: &Preview) -> fmt::Result {
        write!(self, "{key}: ")?;
        self.preview(preview)
    }

    fn preview(&mut self, preview: &Preview) -> fmt::Result {
        match preview {
            Preview::Value(value) => self.value(value),
            Preview::Elided(len) => write!(self, "[… {}]", counted(*len, "element")),
        }
    }

    fn enclose<T>(
        &mut self,
        [open, close]: [&str; 2],
        items: impl Iterator<Item = T>,
        write: impl Fn(&mut Self, T) -> fmt::Result,
    ) -> fmt::Result {
        self.write_str(open)?;
        for (index, item) in items.enumerate() {
            self.write_str(if index == 0 { "" } else { ", " })?;
            write(self, item)?;
        }
        self.write_str(close)
    }
}
