//! Whose a value is: the thread or the task that alone can drop it.

use ogo_query::NodeId;

use super::parties::{Actor, Parties, Thread};
use crate::analysis::futures::{TaskState, has_begun, title, type_path};
use crate::graph::{EdgeId, EdgeKind, HeapGraph, RootRecord};
use crate::roots::activity::{Site, is_program_code};
use crate::shape::{Name, Storage};

/// A longer chain of owners is a list or a cycle.
const MOST_OWNERS: usize = 4096;

/// The most `Arc`s that are looked past for one party that has every handle.
const MOST_SHARED: usize = 3;
const MOST_HANDLES: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Owner {
    Actor(Actor),
    /// It lies in the content of an `Rc` or `Arc` that has several handles.
    Shared(NodeId),
    /// A static, a finished task or nothing has it.
    Other,
}

pub(super) struct Ownership {
    pub owner: Owner,
    /// The innermost future or frame of the program's own that has it.
    pub site: Option<Site>,
    pub variable: Option<String>,
    /// The futures in whose own bytes it lies, innermost first, and then their task.
    pub futures: Vec<NodeId>,
    /// The variable of a frame in whose own bytes it lies.
    pub local: Option<NodeId>,
    /// Whether there is an `Rc` or `Arc` between it and the first future or frame.
    pub is_counted: bool,
}

/// The thread that has a value in its frames.
pub(in crate::analysis) fn owning_thread<'p, 'a>(
    graph: &HeapGraph,
    parties: &'p Parties<'a>,
    node: NodeId,
) -> Option<&'p Thread<'a>> {
    let Owner::Actor(actor) = Ownership::of(graph, parties, node).owner else { return None };
    parties.thread_of(actor).map(|thread| &parties.threads[thread])
}

impl Ownership {
    pub fn of(graph: &HeapGraph, parties: &Parties, start: NodeId) -> Self {
        let mut found = Self {
            owner: Owner::Other,
            site: None,
            variable: None,
            futures: Vec::new(),
            local: None,
            is_counted: false,
        };
        let (mut node, mut is_inline, mut is_in_future, mut came_by) = (start, true, false, None);
        for _ in 0..MOST_OWNERS {
            let shape = graph.shape(node);
            if let Some((actor, frame)) = parties.of_root(node) {
                found.site = found.site.or(frame.map(|frame| frame.site()));
                found.owner = Owner::Actor(actor);
                break;
            } else if shape.is_task() {
                found.futures.extend((is_inline && is_in_future).then_some(node));
                if TaskState::of(graph, node) != Some(TaskState::Finished) {
                    found.owner = Owner::Actor(Actor::Task(node));
                }
                break;
            } else if let Some(RootRecord::Variable(variable)) = graph.root_record(node) {
                found.local = (is_inline && !is_in_future).then_some(node);
                if found.site.is_none() && is_program_code(&variable.path) {
                    found.variable = Some(variable.name.clone());
                }
            } else if has_begun(graph, node) {
                is_in_future = true;
                found.futures.extend(is_inline.then_some(node));
                found.note_future(graph, node, came_by);
            }
            if let Some(counts) = graph.counts(node).filter(|_| !is_unordered(graph, node, came_by)) {
                found.is_counted |= !is_in_future;
                if counts != (1, 0) {
                    found.owner = Owner::Shared(node);
                    break;
                }
            }
            let Some((edge, parent)) = parent(graph, node) else { break };
            let has_buffer = graph.shape(parent).storage().is_some_and(|it| !matches!(it, Storage::Inline(_)));
            is_inline &=
                graph.edges.kind(edge) == EdgeKind::Inline && !(has_buffer && graph.edges.label(edge).is_element());
            (node, came_by) = (parent, Some(graph.edges.label(edge).name()));
        }
        found
    }

    fn note_future(&mut self, graph: &HeapGraph, future: NodeId, came_by: Option<Name>) {
        let shape = graph.shape(future);
        if self.site.is_none() && is_program_code(&shape.name) {
            self.site =
                Some(Site { function: title(shape), location: shape.record().and_then(|it| it.location.clone()) });
            // `pin!` keeps a future in a variable of its own, and gives the program a borrow.
            let value = came_by.and_then(|name| graph.field_target(future, name));
            let pins = |&edge: &EdgeId| {
                graph.edges.kind(edge) == EdgeKind::Mut
                    && Some(graph.edges.target(edge)) == value
                    && graph.edges.label(edge).name() != Name::AWAITING
            };
            let pin = graph.edges.of(future).find(pins).map(|edge| graph.edges.label(edge).name());
            let name = pin.or(came_by).filter(|&name| name != Name::AWAITING).map(|name| graph.shapes.text(name));
            // The compiler numbers its temporaries.
            self.variable =
                name.filter(|name| !name.starts_with(|c: char| c.is_ascii_digit())).map(|name| name.to_string());
        }
    }

    /// Also looks past an `Arc` whose every handle one party has, as a `DashMap`'s iterator and its items do.
    pub fn past_sharing(graph: &HeapGraph, parties: &Parties, start: NodeId, depth: usize) -> Self {
        let found = Self::of(graph, parties, start);
        let (Owner::Shared(shared), ..MOST_SHARED) = (found.owner, depth) else { return found };
        let Some(holders) = handles(graph, shared).filter(|all| all.len() <= MOST_HANDLES) else { return found };
        let mut owners = holders.into_iter().map(|holder| Self::past_sharing(graph, parties, holder, depth + 1));
        match owners.next() {
            Some(first) if owners.all(|other| other.owner == first.owner) => {
                Self { futures: found.futures, local: None, ..first }
            }
            _ => found,
        }
    }
}

/// `FuturesUnordered` shares the block of a future only with that future's wakers.
fn is_unordered(graph: &HeapGraph, node: NodeId, came_by: Option<Name>) -> bool {
    type_path(graph.shape(node)).ends_with("::futures_unordered::task::Task")
        && came_by.is_some_and(|name| **graph.shapes.text(name) == *"future")
}

/// What owns a node. A future that is pinned in an optimised frame has only a borrow.
pub(super) fn parent(graph: &HeapGraph, node: NodeId) -> Option<(EdgeId, NodeId)> {
    let incoming = || graph.incoming().of(node).iter().copied();
    let is_pin = |&(edge, start): &(EdgeId, NodeId)| {
        graph.edges.kind(edge) == EdgeKind::Mut && graph.root_record(start).is_some()
    };
    incoming()
        .find(|&(edge, _)| graph.edges.kind(edge).owns())
        .or_else(|| incoming().find(is_pin).filter(|_| has_begun(graph, node)))
}

/// The values that have a handle to the content of an `Rc` or `Arc`, weak ones too, unless its counts tell of more.
pub(super) fn handles(graph: &HeapGraph, shared: NodeId) -> Option<Vec<NodeId>> {
    let (strong, weak) = graph.counts(shared)?;
    let is_handle = |kind: EdgeKind| kind.owns() || kind == EdgeKind::Weak;
    let incoming = graph.incoming().of(shared).iter().filter(|(edge, _)| is_handle(graph.edges.kind(*edge)));
    let holders: Vec<_> = incoming.map(|&(_, holder)| holder).collect();
    (strong.checked_add(weak) == Some(holders.len() as u64)).then_some(holders)
}
