//! The values that go by names of their own, wherever their libraries keep them: tasks, spans and metrics.

use ogo_query::{NodeId, Value};
use rustc_hash::FxHashMap;

use super::names::{body_path, is_library, short_function, title};
use super::{Piece, Precision, Role};
use crate::graph::{ClassId, EdgeKind, Flags, HeapGraph};
use crate::shape::{Layout, Name, RecordKind, Shape, ShapeId, bare_name};

const SPAN: &str = "tracing_subscriber::registry::sharded::DataInner";
const METRIC_KEY: &str = "metrics::key::Key";
/// The threads of tokio's own workers are tasks too, which nobody spawned.
const WORKER: &str = "BlockingTask<tokio::runtime::scheduler::multi_thread::worker::";

/// How many values or types inside a task are searched for the program's own future.
const MOST_SEARCHED: usize = 48;
/// The most characters of a span's or a metric's name.
const LONGEST_NAME: usize = 60;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Kind {
    Task,
    Span,
    Metric,
}

/// What tells one title from another, before any text is made.
#[derive(PartialEq, Eq, Hash)]
enum Key {
    /// The future or closure that a task runs, and whether it rests.
    Task(ShapeId, bool),
    Named(Kind, String),
}

/// Landmarks that are called the same.
struct Title {
    kind: Kind,
    name: String,
    /// For a task, the path of the body that it runs.
    body: Option<String>,
    location: Option<String>,
    nodes: Vec<NodeId>,
}

#[derive(Default)]
pub(crate) struct Landmarks {
    has_class: Vec<bool>,
    /// The number of each one's title, and its place among that title's nodes.
    places: FxHashMap<NodeId, (u32, u32)>,
    titles: Vec<Title>,
}

impl Landmarks {
    pub(super) fn new(graph: &HeapGraph) -> Self {
        let classes = graph.nodes.classes.iter().zip(&graph.facts.census);
        let kinds: Vec<_> =
            classes.map(|(class, &count)| kind_of(graph, &graph.shapes[class.shape]).filter(|_| count > 0)).collect();
        let mut landmarks = Self { has_class: vec![false; kinds.len()], ..Self::default() };
        if kinds.iter().all(Option::is_none) {
            return landmarks;
        }
        let mut numbers = FxHashMap::default();
        let runs = graph.nodes.runs(|class, _| kinds[class.0 as usize].is_some());
        let runs = runs.filter_map(|(class, run)| Some((kinds[class.0 as usize]?, run)));
        for (kind, node) in runs.flat_map(|(kind, run)| run.map(move |node| (kind, NodeId(node)))) {
            let mut add = |node: NodeId, key: Option<Key>| {
                let Some(key) = key.filter(|_| !graph.nodes.has(node, Flags::UNREACHABLE)) else { return };
                let number = *numbers.entry(key).or_insert_with_key(|key| {
                    landmarks.titles.push(Title::new(graph, key));
                    landmarks.titles.len() - 1
                });
                let nodes = &mut landmarks.titles[number].nodes;
                landmarks.places.entry(node).or_insert_with(|| {
                    nodes.push(node);
                    (number as u32, nodes.len() as u32 - 1)
                });
                landmarks.has_class[graph.nodes.class_id(node).0 as usize] = true;
            };
            match kind {
                Kind::Task => add(node, task_key(graph, node)),
                Kind::Span => add(node, span_key(graph, node)),
                Kind::Metric => graph.edges.elements(node, Name::ITEM).for_each(|edge| {
                    let key = graph.edges.index(edge).and_then(|index| graph.edges.element(node, Name::KEY, index));
                    add(graph.edges.target(edge), key.and_then(|key| named(Kind::Metric, field(graph, key, "name"))));
                }),
            }
        }
        landmarks
    }

    /// A number that a landmark shares with those that are called the same.
    #[inline]
    pub fn title(&self, graph: &HeapGraph, node: NodeId) -> Option<u32> {
        self.has_class[graph.nodes.class_id(node).0 as usize].then(|| Some(self.places.get(&node)?.0))?
    }

    /// Whether some nodes of a class are landmarks.
    pub fn may_have(&self, class: ClassId) -> bool {
        self.has_class[class.0 as usize]
    }

    pub fn namesakes(&self, title: u32) -> &[NodeId] {
        &self.titles[title as usize].nodes
    }

    /// The first `most` of each title.
    pub(super) fn nodes(&self, most: usize) -> impl Iterator<Item = NodeId> {
        self.titles.iter().flat_map(move |title| title.nodes.iter().copied().take(most))
    }

    pub(super) fn piece(&self, graph: &HeapGraph, node: NodeId, precision: Precision) -> Option<Piece> {
        let &(number, place) = self.places.get(&node)?;
        let Title { kind, name, body, location, nodes } = &self.titles[number as usize];
        let id = || match (kind, field(graph, node, "id")) {
            (Kind::Task, Value::Int(id)) => id as u64,
            _ => u64::from(place) + 1,
        };
        let number = (precision == Precision::Exact && nodes.len() > 1).then(id);
        let (role, word) = match kind {
            Kind::Task => (Role::Task, "task"),
            Kind::Span => (Role::Start, "span"),
            Kind::Metric => (Role::Start, "metric"),
        };
        let identity = body.clone().filter(|_| precision == Precision::Lasting);
        Some(Piece { role, text: title(word, name, number, location.as_deref()), identity })
    }
}

impl Title {
    fn new(graph: &HeapGraph, key: &Key) -> Self {
        let (shape, rests) = match key {
            Key::Task(shape, rests) => (&graph.shapes[*shape], *rests),
            Key::Named(kind, name) => {
                return Self { kind: *kind, name: name.clone(), body: None, location: None, nodes: Vec::new() };
            }
        };
        let body = body_of(shape);
        let name = if is_code(shape) { short_function(&body) } else { bare_name(&shape.name).to_owned() };
        let location = shape.record().and_then(|record| record.location.clone()).filter(|_| rests);
        Self { kind: Kind::Task, name, body: Some(body), location, nodes: Vec::new() }
    }
}

/// For a metric, the kind goes to the map that has it.
fn kind_of(graph: &HeapGraph, shape: &Shape) -> Option<Kind> {
    match &shape.layout {
        Layout::Collection(map) => (graph.shapes[map.key?.shape].name == METRIC_KEY).then_some(Kind::Metric),
        _ if shape.is_task() => (!shape.name.contains(WORKER)).then_some(Kind::Task),
        _ => (shape.name == SPAN).then_some(Kind::Span),
    }
}

fn field(graph: &HeapGraph, node: NodeId, name: &str) -> Value {
    let value = graph.shapes.find_name(name).map_or(Value::Null, |name| graph.property(node, name));
    // A metric's name is a newtype.
    match value {
        Value::Node(inner) if graph.shape(inner).record().is_some_and(|it| it.kind == RecordKind::Newtype) => {
            graph.field(inner, 0).map_or(Value::Null, |part| graph.read(part))
        }
        value => value,
    }
}

fn named(kind: Kind, name: Value) -> Option<Key> {
    let name = name.as_str()?;
    Some(Key::Named(
        kind,
        match name.char_indices().nth(LONGEST_NAME) {
            Some((end, _)) => format!("{:?}…", &name[..end]),
            None => format!("{name:?}"),
        },
    ))
}

/// The slot of a span that has closed keeps its name until it is used again.
fn span_key(graph: &HeapGraph, span: NodeId) -> Option<Key> {
    (field(graph, span, "ref_count") != Value::Int(0)).then_some(())?;
    named(Kind::Span, field(graph, field(graph, span, "metadata").as_node()?, "name"))
}

/// A finished task is no landmark: what matters of it is who holds its handle.
fn task_key(graph: &HeapGraph, task: NodeId) -> Option<Key> {
    (field(graph, task, "state").as_str() != Some("finished")).then_some(())?;
    let name = graph.shapes.find_name("future")?;
    let parts = |&node: &NodeId| {
        let edges = graph.edges.of(node).take(MOST_SEARCHED);
        let own = edges.filter(|&edge| matches!(graph.edges.kind(edge), EdgeKind::Inline | EdgeKind::Box));
        own.map(|edge| graph.edges.target(edge)).collect()
    };
    let future = graph.field_target(task, name).filter(|_| !graph.nodes.has(task, Flags::BLANK));
    if let Some(code) = future.and_then(|future| best_code(graph, future, parts, |&node| graph.shape(node))) {
        return Some(Key::Task(graph.shape_id(code), !graph.nodes.has(code, Flags::BLANK)));
    }
    // A task that runs may have given its future to the thread's frames, and only its type tells.
    let declared = graph.shape(task).fields().iter().find(|field| field.name == name)?.slot.shape;
    let code = best_code(graph, declared, |&shape| graph.shapes[shape].parts(), |&shape| &graph.shapes[shape]);
    let unknown = || future.map_or(graph.shape_id(task), |future| graph.shape_id(future));
    Some(Key::Task(code.unwrap_or_else(unknown), false))
}

/// The nearest future or closure of the program's own, or else the nearest of a library.
fn best_code<'g, T: Copy>(
    graph: &HeapGraph,
    start: T,
    parts: impl Fn(&T) -> Vec<T>,
    shape: impl Fn(&T) -> &'g Shape,
) -> Option<T> {
    let (mut queue, mut next) = (vec![start], 0);
    while let Some(&item) = queue.get(next) {
        if is_code(shape(&item)) && !is_library(graph, &shape(&item).name) {
            return Some(item);
        }
        next += 1;
        let room = MOST_SEARCHED - queue.len();
        queue.extend(parts(&item).into_iter().take(room));
    }
    queue.into_iter().find(|item| shape(item).record().is_some_and(|record| record.is_future()))
}

fn is_code(shape: &Shape) -> bool {
    shape.record().is_some_and(|record| record.is_future() || record.kind == RecordKind::Closure)
}

/// The path of the body that a future or a closure runs.
pub(super) fn body_of(shape: &Shape) -> String {
    body_path(shape.record().and_then(|record| record.function.as_deref()).unwrap_or(&shape.name))
}
