//! Finds the guards, the requests for permits and the values with locks in them. Types are examined, and not nodes.

use ogo_query::NodeId;

use crate::analysis::futures::{number, property, type_path};
use crate::graph::{Class, Flags, HeapGraph};
use crate::shape::{Layout, MAX_LAYERS, Shape, ShapeId, Shapes, Slot, Storage, bare_name, crate_of};

pub(super) const ACQUIRE: &str = "tokio::sync::batch_semaphore::Acquire";

/// The fields by which guards point at their locks.
const LOCK_FIELDS: [&str; 8] = ["lock", "inner_lock", "mutex", "rwlock", "remutex", "raw", "s", "sem"];

pub(super) struct Guard {
    pub node: NodeId,
    /// An address among the lock's own bytes.
    pub lock: u64,
    pub has_permits: bool,
}

/// A future in the queue of one of tokio's locks, or one that has reached its end.
pub(super) struct Request {
    pub node: NodeId,
    pub semaphore: u64,
    pub asked: i64,
    pub lacking: i64,
}

impl Request {
    pub fn of(graph: &HeapGraph, node: NodeId) -> Option<Self> {
        (property(graph, node, "queued") == true.into()).then_some(())?;
        let lacking = number(graph, crate::analysis::futures::follow(graph, node, &["node"])?, "state")?;
        Some(Self {
            node,
            semaphore: number(graph, node, "semaphore")? as u64,
            asked: number(graph, node, "num_permits")?,
            lacking,
        })
    }
}

/// Where the nodes of a class have locks.
#[derive(Clone, Default)]
pub(super) struct Places {
    pub is_around: bool,
    /// The numbers of the fields that are locks around no node.
    pub fields: Vec<usize>,
    pub in_elements: bool,
    pub in_variable: bool,
    pub in_shards: bool,
}

#[derive(Clone, Default)]
struct Interest {
    places: Option<Places>,
    /// A guard's pointer to its lock.
    guard: Option<Slot>,
    is_request: bool,
}

pub(super) struct Census {
    pub guards: Vec<Guard>,
    pub requests: Vec<Request>,
    interests: Vec<Interest>,
    /// The nodes that may have locks, as runs of one class.
    runs: Vec<std::ops::Range<u32>>,
}

impl Census {
    pub fn new(graph: &HeapGraph) -> Self {
        let classes = graph.nodes.classes.iter().zip(&graph.facts.census);
        let interest =
            |(class, &count)| if count > 0 { Interest::of(&graph.shapes, class) } else { Interest::default() };
        let mut census = Self {
            guards: Vec::new(),
            requests: Vec::new(),
            interests: classes.map(interest).collect(),
            runs: Vec::new(),
        };
        let is_wanted: Vec<_> =
            census.interests.iter().map(|it| it.places.is_some() || it.guard.is_some() || it.is_request).collect();
        let counts = graph.facts.census.iter().zip(&is_wanted).filter(|(_, is_wanted)| **is_wanted);
        let mut left: usize = counts.map(|(&count, _)| count as usize).sum();
        for (class, run) in graph.nodes.runs(|class, _| is_wanted[class.0 as usize]) {
            let interest = &census.interests[class.0 as usize];
            let nodes = || run.clone().map(NodeId).filter(|&node| !graph.nodes.has(node, Flags::INFERRED));
            if let Some(pointer) = interest.guard {
                census.guards.extend(nodes().filter_map(|node| guard(graph, node, pointer)));
            } else if interest.is_request {
                census.requests.extend(nodes().filter_map(|node| Request::of(graph, node)));
            }
            left = left.saturating_sub(run.len());
            census.runs.extend(interest.places.is_some().then_some(run));
            if left == 0 {
                break;
            }
        }
        census
    }

    /// The nodes that may have locks, each with where.
    pub fn hosts<'a>(&'a self, graph: &'a HeapGraph) -> impl Iterator<Item = (NodeId, &'a Places)> {
        let places = |run: &std::ops::Range<u32>| {
            self.interests[graph.nodes.class_id(NodeId(run.start)).0 as usize].places.as_ref()
        };
        let runs = self.runs.iter().filter_map(move |run| Some((run.clone(), places(run)?)));
        runs.flat_map(|(run, places)| run.map(move |node| (NodeId(node), places)))
    }
}

impl Interest {
    fn of(shapes: &Shapes, class: &Class) -> Self {
        let shape = &shapes[class.shape];
        let hides_lock = |slot: Slot| has_lock(shapes, slot.shape, 0) && !is_always_node(shapes, slot.shape);
        let fields = shape.fields().iter().enumerate().filter(|(_, field)| hides_lock(field.slot));
        let places = Places {
            is_around: has_lock(shapes, class.outer, 0),
            fields: fields.map(|(number, _)| number).collect(),
            in_elements: matches!(&shape.layout, Layout::Collection(collection) if hides_lock(collection.element)),
            in_variable: class.shape.is_variable(),
            in_shards: matches!(shape.storage(), Some(Storage::Sharded(_))),
        };
        let has_places = places.is_around
            || !places.fields.is_empty()
            || places.in_elements
            || places.in_variable
            || places.in_shards;
        Self {
            places: has_places.then_some(places),
            guard: lock_pointer(shapes, shape),
            is_request: type_path(shape) == ACQUIRE,
        }
    }
}

pub(super) fn has_lock(shapes: &Shapes, id: ShapeId, depth: usize) -> bool {
    let inside = |slot: &Slot| depth < MAX_LAYERS && has_lock(shapes, slot.shape, depth + 1);
    match &shapes[id].layout {
        // The queue of a semaphore has a lock of its own, which would hide the semaphore.
        _ if shapes[id].name.ends_with("<tokio::sync::batch_semaphore::Waitlist>") => false,
        Layout::Wrapper(wrapper) => wrapper.lock.is_some_and(|lock| !lock.is_borrow_flag()) || inside(&wrapper.inner),
        // The arms of a choice differ in whether they hold the value, so the first that does stands for all.
        Layout::Choice(arms) => arms.outcomes().flatten().next().is_some_and(inside),
        _ => false,
    }
}

/// Whether there is a node inside the wrappers, which then has their locks around it.
fn is_always_node(shapes: &Shapes, id: ShapeId) -> bool {
    let inner = |shape: &&Shape| match &shape.layout {
        Layout::Wrapper(wrapper) => Some(&shapes[wrapper.inner.shape]),
        _ => None,
    };
    std::iter::successors(Some(&shapes[id]), inner).take(MAX_LAYERS).any(Shape::is_node)
}

fn lock_pointer(shapes: &Shapes, shape: &Shape) -> Option<Slot> {
    let (library, name) = (crate_of(&shape.name), bare_name(&shape.name));
    let is_guard = name.ends_with("Guard") && (name.contains("Mutex") || name.contains("Lock"))
        || name.ends_with("SemaphorePermit");
    (is_guard && matches!(library, "std" | "lock_api" | "tokio")).then_some(())?;
    Some(shape.fields().iter().find(|field| LOCK_FIELDS.contains(&&**shapes.text(field.name)))?.slot)
}

fn guard(graph: &HeapGraph, node: NodeId, pointer: Slot) -> Option<Guard> {
    let field =
        graph.shapes.look_through(&graph.memory, pointer.shape, graph.place(node).offset(pointer.offset)).ok()?;
    let Layout::Pointer(to_lock) = &field.shape.layout else { return None };
    let lock = to_lock.read(&graph.shapes, &graph.memory, field.place.address).ok()??.place.address;
    Some(Guard { node, lock, has_permits: crate_of(&graph.shape(node).name) == "tokio" })
}
