//! Full paths, written as Rust: `main::server.clients["ann"].state.0`. The form for people is in `readable`.

use ogo_query::{NodeId, Path, Value};

use crate::graph::{EdgeId, EdgeKind, Flags, HeapGraph, RootRecord};
use crate::shape::{Layout, Name, ShapeId, bare_name};

/// A path of more parts than this loses its middle.
const MOST_PARTS: usize = 40;
/// From this many on, equal steps are counted instead of repeated.
pub(super) const LONG_RUN: usize = 4;
/// The most characters of a key.
const LONGEST_KEY: usize = 40;

/// What a relationship adds to a path, whichever element it leads to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Step {
    Field(Name),
    Item,
    Key,
    /// To the value of a variable or a pointer, which Rust does not spell.
    Value,
    Guess,
}

impl Step {
    #[inline]
    pub fn of(graph: &HeapGraph, start: NodeId, edge: EdgeId) -> Self {
        let label = graph.edges.label(edge);
        match label.name() {
            Name::KEY if label.is_element() => Self::Key,
            _ if label.is_element() => Self::Item,
            Name::GUESS if label.kind() == EdgeKind::Guess => Self::Guess,
            Name::VALUE if !matches!(graph.shape(start).layout, Layout::Record(_)) => Self::Value,
            name => Self::Field(name),
        }
    }

    pub fn text(self, graph: &HeapGraph) -> String {
        match self {
            Self::Field(name) => format!(".{}", graph.shapes.text(name)),
            Self::Item => "[*]".into(),
            Self::Key => ".keys()[*]".into(),
            Self::Value => String::new(),
            Self::Guess => ".<guess>".into(),
        }
    }
}

/// The step of one relationship, with its index or key.
pub(super) fn exact_step(graph: &HeapGraph, start: NodeId, edge: EdgeId) -> String {
    let index = graph.edges.index(edge).unwrap_or_default();
    match Step::of(graph, start, edge) {
        Step::Item => match graph.key_of(edge).map(|key| (key.target, graph.read(key))) {
            None => format!("[{index}]"),
            Some((node, key)) => {
                let is_variant = node.is_some_and(|node| graph.variant(node).is_some());
                key_text(&key).filter(|_| !is_variant).map_or(format!(".values()[{index}]"), |key| format!("[{key}]"))
            }
        },
        Step::Key => format!(".keys()[{index}]"),
        step => step.text(graph),
    }
}

fn key_text(key: &Value) -> Option<String> {
    match key {
        Value::String(text) => Some(match text.char_indices().nth(LONGEST_KEY) {
            Some((end, _)) => format!("{:?}…", &text[..end]),
            None => format!("{text:?}"),
        }),
        Value::Null | Value::Node(_) | Value::List(_) => None,
        data => Some(data.to_string()),
    }
}

/// How a path that starts at this node begins.
pub(super) fn origin(graph: &HeapGraph, node: NodeId) -> String {
    match graph.root_record(node) {
        Some(RootRecord::Variable(variable)) => match variable.path.split_once("::") {
            Some((_, rest)) if graph.shape_id(node) == ShapeId::LOCAL && rest.starts_with("main::") => rest.into(),
            _ => variable.path.clone(),
        },
        Some(RootRecord::Frame { function, .. }) => format!("<frame of {function}>"),
        Some(RootRecord::Thread { name, .. }) => {
            name.as_ref().map_or("<thread>".into(), |name| format!("<thread {name}>"))
        }
        None if graph.nodes.has(node, Flags::UNREACHABLE) => {
            format!("<leaked {}>", type_label(graph, graph.shape_id(node)))
        }
        None => format!("<{}>", type_label(graph, graph.shape_id(node))),
    }
}

/// A type's name, without its path and arguments.
pub(super) fn type_label(graph: &HeapGraph, shape: ShapeId) -> &str {
    let name = &graph.shapes[shape].name;
    if shape <= ShapeId::BLOCK { name } else { bare_name(name) }
}

/// A path with every step that the graph has.
pub(super) fn path_text(graph: &HeapGraph, path: &Path) -> String {
    let steps = path.nodes.iter().zip(&path.relationships).map(|(&start, edge)| exact_step(graph, start, edge.0));
    let steps: Vec<_> = steps.filter(|step| !step.is_empty()).collect();
    let runs = steps.chunk_by(|a, b| a == b).map(|run| (repeated(&run[0], run.len()), run.len()));
    origin(graph, path.nodes[0]) + &without_middle(runs.collect())
}

/// So many equal steps.
pub(super) fn repeated(step: &str, count: usize) -> String {
    if count < LONG_RUN { step.repeat(count) } else { format!("({step} × {count})") }
}

/// Joins the parts of a path, each of which stands for some number of steps.
pub(super) fn without_middle(mut parts: Vec<(String, usize)>) -> String {
    if parts.len() > MOST_PARTS {
        let middle = MOST_PARTS / 2..parts.len() - MOST_PARTS / 2;
        let left_out: usize = parts[middle.clone()].iter().map(|(_, count)| count).sum();
        parts.splice(middle, [(format!("(… {left_out} steps …)"), left_out)]);
    }
    parts.into_iter().map(|(text, _)| text).collect()
}
