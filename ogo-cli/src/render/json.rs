//! `--format json` and `--format jsonl`. Scripts depend on these shapes: docs/cli.md lists them.

use std::io::{self, Write};
use std::sync::Arc;
use std::time::Duration;

use ogo_query::internal::Preview;
use ogo_query::{NodeId, RelationshipId, Value};
use serde::ser::{Serialize, SerializeMap, Serializer};
use serde_json::json;

use super::View;
use crate::error::Error;
use crate::session::Session;
use crate::session::runner::Answer;
use crate::terminal::{self, is_hazard};

/// Writes any value as one line of JSON that is also safe on a terminal.
pub(crate) fn line(out: &mut impl Write, value: &impl Serialize) -> io::Result<()> {
    value.serialize(&mut serde_json::Serializer::with_formatter(&mut *out, Escaping))?;
    writeln!(out)
}

/// Prints an error's line on the standard output.
pub(crate) fn print_error(error: &Error) -> io::Result<()> {
    let out = &mut terminal::stdout();
    line(out, &error.to_json())?;
    out.flush()
}

/// A statement's line.
pub(crate) fn answer<'a>(session: &'a Session, answer: &'a Answer) -> impl Serialize + 'a {
    #[derive(serde::Serialize)]
    struct Line<'a, R> {
        columns: &'a [String],
        rows: R,
        warnings: Vec<&'a str>,
        stats: serde_json::Value,
        #[serde(skip_serializing_if = "Option::is_none")]
        profile: Option<&'a str>,
    }
    let view = View::of(session, &answer.output);
    let own_warnings = answer.warnings.iter().map(|warning| &warning.message);
    let warnings = session.warnings().iter().chain(own_warnings).map(String::as_str).collect();
    let (pause, walk) = session.capture_times();
    let stats = json!({
        "nodes": view.graph.node_count(),
        "relationships": view.graph.relationship_count(),
        "pause_ms": milliseconds(pause),
        "walk_ms": milliseconds(walk),
        "query_ms": milliseconds(answer.time),
    });
    let profile = view.output.profile.as_deref();
    Line { columns: &view.output.columns, rows: rows(view, &view.output.rows), warnings, stats, profile }
}

/// An object for each row.
pub(super) fn objects(out: &mut impl Write, view: View<'_>) -> io::Result<()> {
    view.output.rows.iter().try_for_each(|row| {
        line(out, &Object(view.output.columns.iter().zip(row.iter().map(|item| value(view, item)))))
    })
}

/// Rows, as a list of lists.
fn rows<'a>(view: View<'a>, rows: &'a [Vec<Value>]) -> impl Serialize + 'a {
    List(rows.iter().map(move |row| List(row.iter().map(move |item| value(view, item)))))
}

/// A Cypher value, with its nodes and relationships in full.
pub(super) fn value<'a>(view: View<'a>, value: &'a Value) -> impl Serialize + 'a {
    Json { view, value, inside_node: false }
}

fn milliseconds(time: Duration) -> f64 {
    time.as_micros() as f64 / 1000.0
}

#[derive(Clone, Copy)]
struct Json<'a> {
    view: View<'a>,
    value: &'a Value,
    /// A node inside a node is shown without properties, which could lead back to the first.
    inside_node: bool,
}

impl Serialize for Json<'_> {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        let inner = |value| Json { value, ..*self };
        match self.value {
            Value::Null => to.serialize_none(),
            Value::Bool(value) => to.serialize_bool(*value),
            Value::Int(value) => to.serialize_i64(*value),
            Value::WideInt(value) => match value.to_u128() {
                Some(value) => to.serialize_u128(value),
                None => value.to_i128().serialize(to),
            },
            Value::Float(value) if value.is_finite() => to.serialize_f64(*value),
            Value::Float(_) => json!({"$type": "float", "value": self.value.to_string()}).serialize(to),
            Value::String(text) => to.serialize_str(text),
            Value::List(items) => to.collect_seq(items.iter().map(inner)),
            Value::Map(map) => to.collect_map(map.iter().map(|(key, value)| (key, inner(value)))),
            Value::Node(node) => self.node(*node, to),
            Value::Relationship(relationship) => self.relationship(*relationship, to),
            Value::Path(path) => {
                let nodes: Vec<Value> = path.nodes.iter().map(|&node| node.into()).collect();
                let relationships: Vec<Value> = path.relationships.iter().map(|&hop| hop.into()).collect();
                let mut map = tagged(to, "path")?;
                map.serialize_entry("nodes", &Json { value: &nodes.into(), ..*self })?;
                map.serialize_entry("relationships", &Json { value: &relationships.into(), ..*self })?;
                map.end()
            }
            other => to.collect_str(other),
        }
    }
}

impl Json<'_> {
    fn node<S: Serializer>(&self, id: NodeId, to: S) -> Result<S::Ok, S::Error> {
        let node = self.view.node(id);
        let properties = if self.inside_node { &[] } else { &node.properties[..] };
        let mut map = tagged(to, "node")?;
        map.serialize_entry("id", &id.0)?;
        map.serialize_entry("labels", &node.labels)?;
        map.serialize_entry("properties", &Properties { view: self.view, properties, inside_node: true })?;
        map.end()
    }

    fn relationship<S: Serializer>(&self, id: RelationshipId, to: S) -> Result<S::Ok, S::Error> {
        let relationship = self.view.relationship(id);
        let properties = &relationship.properties;
        let mut map = tagged(to, "relationship")?;
        map.serialize_entry("id", &id.0)?;
        map.serialize_entry("type", &relationship.type_name)?;
        map.serialize_entry("start", &relationship.start.0)?;
        map.serialize_entry("end", &relationship.end.0)?;
        map.serialize_entry("properties", &Properties { view: self.view, properties, inside_node: self.inside_node })?;
        map.end()
    }
}

fn tagged<S: Serializer>(to: S, tag: &str) -> Result<S::SerializeMap, S::Error> {
    let mut map = to.serialize_map(None)?;
    map.serialize_entry("$type", tag)?;
    Ok(map)
}

struct Properties<'a> {
    view: View<'a>,
    properties: &'a [(Arc<str>, Preview)],
    inside_node: bool,
}

impl Serialize for Properties<'_> {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        let Self { view, properties, inside_node } = *self;
        let mut map = to.serialize_map(None)?;
        for (key, preview) in properties {
            match preview {
                Preview::Value(value) => map.serialize_entry(key, &Json { view, value, inside_node })?,
                Preview::Elided(len) => map.serialize_entry(key, &json!({"$type": "elided", "len": len}))?,
            }
        }
        map.end()
    }
}

/// The items of an iterator, written without being collected.
struct List<I>(I);

impl<I: Iterator<Item: Serialize> + Clone> Serialize for List<I> {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        to.collect_seq(self.0.clone())
    }
}

/// The pairs of an iterator, written without being collected.
struct Object<I>(I);

impl<K: Serialize, V: Serialize, I: Iterator<Item = (K, V)> + Clone> Serialize for Object<I> {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        to.collect_map(self.0.clone())
    }
}

/// Also escapes the characters that JSON allows and terminals obey.
struct Escaping;

impl serde_json::ser::Formatter for Escaping {
    fn write_string_fragment<W: ?Sized + Write>(&mut self, out: &mut W, fragment: &str) -> io::Result<()> {
        let mut rest = fragment;
        while let Some((at, hazard)) = rest.char_indices().find(|&(_, c)| is_hazard(c)) {
            write!(out, "{}\\u{:04x}", &rest[..at], u32::from(hazard))?;
            rest = &rest[at + hazard.len_utf8()..];
        }
        out.write_all(rest.as_bytes())
    }
}
