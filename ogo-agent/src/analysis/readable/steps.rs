//! What a start and a relationship add to a readable path.

use ogo_query::NodeId;
use smallvec::{SmallVec, smallvec};

use super::landmarks::body_of;
use super::names::{as_written, is_library, short_function};
use super::variables::{Variables, described};
use super::{Landmarks, Piece, Role};
use crate::analysis::rust_path::{Step, exact_step, origin, type_label};
use crate::graph::{EdgeId, Flags, HeapGraph};
use crate::shape::{Layout, Name, RecordKind, ShapeId, bare_name, crate_of};

pub(crate) type Pieces = SmallVec<[Piece; 2]>;

/// How many values a path stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Precision {
    /// One: it has keys, indexes and numbers.
    Exact,
    /// Like values.
    Pattern,
    /// Like values, in several heaps of a program. A task is the same at whichever line it rests.
    Lasting,
}

#[derive(Clone, Copy)]
pub(crate) struct Speller<'a> {
    pub graph: &'a HeapGraph,
    pub landmarks: &'a Landmarks,
    pub(super) variables: &'a Variables,
    pub(super) precision: Precision,
}

impl Speller<'_> {
    pub fn exact(self) -> Self {
        Self { precision: Precision::Exact, ..self }
    }

    pub fn is_library(self, shape: ShapeId) -> bool {
        is_library(self.graph, &self.graph.shapes[shape].name)
    }

    /// Whether the program's author declared a node's type, or wrote its future or closure.
    pub fn is_own_type(self, node: NodeId) -> bool {
        let (id, name) = (self.graph.shape_id(node), &self.graph.shape(node).name);
        id > ShapeId::BLOCK && !crate_of(name).is_empty() && !self.is_library(id)
    }

    /// The innermost function of the program's own that a thread is in, with its file and line.
    pub fn own_place(self, thread: NodeId) -> Option<String> {
        let frames =
            self.graph.edges.of(thread).filter_map(|edge| described(self.graph, self.graph.edges.target(edge)));
        let mut own = frames.filter(|(function, _)| !is_library(self.graph, function) && function.contains("::"));
        own.find_map(|(function, location)| {
            Some(format!("`{}`, at {}", short_function(function), location?.rsplit('/').next()?))
        })
    }

    /// How a path that starts at this node begins.
    pub fn start(self, node: NodeId) -> Pieces {
        let graph = self.graph;
        if graph.root_record(node).is_some() {
            return self.variables.pieces(graph, node, self.precision).into();
        }
        let is_named = graph.nodes.has(node, Flags::UNREACHABLE) || !self.is_library(graph.shape_id(node));
        let other = || Piece::new(if is_named { Role::Start } else { Role::LibraryStart }, origin(graph, node));
        smallvec![self.landmarks.piece(graph, node, self.precision).unwrap_or_else(other)]
    }

    /// How a path begins at values of this type that several roots share: `<shared Team>`, `<shared tokio::Handle>`.
    pub fn shared(self, shape: ShapeId) -> Piece {
        let (label, home) = (type_label(self.graph, shape), crate_of(&self.graph.shapes[shape].name));
        match self.is_library(shape) {
            false => Piece::new(Role::Start, format!("<shared {label}>")),
            true if home == "std" => Piece::new(Role::LibraryStart, format!("<shared {label}>")),
            true => Piece::new(Role::LibraryStart, format!("<shared {home}::{label}>")),
        }
    }

    /// What a node adds to a path by being what it is.
    pub fn arrival(self, node: NodeId) -> Option<Piece> {
        let shape = self.graph.shape(node);
        if shape.record().is_some_and(|record| record.is_future()) && !is_library(self.graph, &shape.name) {
            return Some(Piece::new(Role::Function, as_written(&body_of(shape))));
        }
        self.landmarks.piece(self.graph, node, self.precision)
    }

    /// What a relationship adds, without the [arrival](Self::arrival) at its end.
    pub fn step(self, holder: NodeId, edge: EdgeId) -> Pieces {
        let (graph, step) = (self.graph, Step::of(self.graph, holder, edge));
        let text = if self.precision == Precision::Exact { exact_step(graph, holder, edge) } else { step.text(graph) };
        let has_key = || matches!(&graph.shape(holder).layout, Layout::Collection(map) if map.key.is_some());
        match step {
            Step::Value => Pieces::new(),
            Step::Field(name) => self.field(holder, name, text),
            Step::Item if text.starts_with('[') && text != "[*]" && has_key() => smallvec![Piece::new(Role::Own, text)],
            Step::Item | Step::Key => smallvec![Piece::new(Role::Index, text)],
            Step::Guess => smallvec![Piece::new(Role::Own, text)],
        }
    }

    fn field(self, holder: NodeId, name: Name, text: String) -> Pieces {
        let (graph, shape) = (self.graph, self.graph.shape(holder));
        let role = match bare_name(&shape.name) {
            "tuple" => Role::Index,
            _ if is_library(graph, &shape.name) => Role::Library,
            _ => Role::Own,
        };
        let Some(record) = shape.record() else { return smallvec![Piece::new(role, text)] };
        let is_alone = record.fields.iter().all(|it| it.name == name || graph.shapes[it.slot.shape].is_zero_sized());
        match (record.kind, record.variant) {
            (RecordKind::Variant, Some(variant)) => {
                let field = if record.fields.len() == 1 && text == ".0" { "" } else { &text };
                smallvec![Piece::new(role, format!(".{}{field}", graph.shapes.text(variant)))]
            }
            (RecordKind::Newtype, _) => Pieces::new(),
            (RecordKind::Future { .. }, _) if name == Name::AWAITING => Pieces::new(),
            (RecordKind::Task, _) if text == ".future" => Pieces::new(),
            (RecordKind::Task, _) if text == ".output" => smallvec![Piece::new(Role::Own, text)],
            (RecordKind::Struct, _) if role == Role::Library && is_alone => Pieces::new(),
            _ => smallvec![Piece::new(role, text)],
        }
    }

    /// Whether a relationship leads from a task back to its runtime, through which it would hold all other tasks.
    pub fn leads_to_runtime(self, holder: NodeId, edge: EdgeId) -> bool {
        let graph = self.graph;
        graph.shape(holder).is_task() && **graph.shapes.text(graph.edges.label(edge).name()) == *"scheduler"
    }
}
