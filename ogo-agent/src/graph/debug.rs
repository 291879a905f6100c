//! Values as Rust's `Debug` shows them, to a given depth. Pointers, cells and locks are looked through.

use std::cell::{Cell, RefCell};
use std::fmt::{self, Debug, Formatter, Write};
use std::ops::ControlFlow;

use ogo_query::NodeId;

use super::{Flags, HeapGraph, Part};
use crate::shape::{Datum, Layout, MAX_LAYERS, Name, Place, PointerKind, Record, Scalar, ShapeId, bare_name};

/// How much of a value to show.
#[derive(Clone, Copy, Debug)]
pub struct Cutoff {
    /// The levels of structs and collections to open.
    pub depth: usize,
    /// The elements of each collection.
    pub elements: usize,
    /// The characters of each text.
    pub characters: usize,
}

/// What one showing of a value shares.
pub(crate) struct Showing<'a> {
    graph: &'a HeapGraph,
    cutoff: Cutoff,
    /// The nodes that are open, the outermost first.
    open: RefCell<Vec<NodeId>>,
    /// Whether a greater depth would show more.
    pub is_too_shallow: Cell<bool>,
}

impl<'a> Showing<'a> {
    pub fn new(graph: &'a HeapGraph, cutoff: Cutoff) -> Self {
        Self { graph, cutoff, open: RefCell::default(), is_too_shallow: Cell::new(false) }
    }

    pub fn part(&self, part: Part) -> impl Debug {
        from_fn(move |f| match part.target {
            None if self.graph.is_null_part(part) => f.write_str("<no value>"),
            _ => self.layer(f, (part.shape, part.place), part.target, MAX_LAYERS),
        })
    }

    pub fn node(&self, node: NodeId) -> impl Debug {
        let graph = self.graph;
        from_fn(move |f| self.layer(f, (graph.shape_id(node), graph.place(node)), Some(node), MAX_LAYERS))
    }

    /// `target` is the node that the value is or leads to.
    fn layer(
        &self,
        f: &mut Formatter<'_>,
        (id, place): (ShapeId, Place),
        target: Option<NodeId>,
        left: usize,
    ) -> fmt::Result {
        let (graph, memory, Some(left)) = (self.graph, &*self.graph.memory, left.checked_sub(1)) else {
            return f.write_str("..");
        };
        let (shape, name) = (&graph.shapes[id], bare_name(&graph.shapes[id].name));
        let inner = |id, place| from_fn(move |f| self.layer(f, (id, place), target, left));
        let node = target.and_then(|node| graph.last_pointee(node));
        let shown = match &shape.layout {
            Layout::Wrapper(wrapper) => Ok(inner(wrapper.inner.shape, place.offset(wrapper.inner.offset)).fmt(f)),
            Layout::Choice(arms) => arms.select(memory, place.address).map(|arm| match (arm, name == "Option") {
                (Some(slot), true) => {
                    f.debug_tuple("Some").field(&inner(slot.shape, place.offset(slot.offset))).finish()
                }
                (Some(slot), false) => inner(slot.shape, place.offset(slot.offset)).fmt(f),
                (None, is_option) => f.write_str(if is_option { "None" } else { "<uninit>" }),
            }),
            Layout::Enum(variants) => {
                variants.select(memory, place.address).map(|&variant| inner(variant, place).fmt(f))
            }
            Layout::Pointer(pointer) if pointer.kind == PointerKind::Weak => Ok(f.write_str("(Weak)")),
            Layout::Pointer(pointer) if pointer.kind == PointerKind::Raw && target.is_none() => {
                Ok(write!(f, "{:#x}", memory.word(place.address.wrapping_add(pointer.address)).unwrap_or_default()))
            }
            Layout::Pointer(pointer) => match pointer.value(&graph.shapes, memory, place.address) {
                Ok(Some(pointee)) => Ok(inner(pointee.shape, pointee.place).fmt(f)),
                _ => Ok(f.write_str(UNKNOWN)),
            },
            Layout::Names(names) => {
                names.select(memory, place.address).map(|&name| f.write_str(graph.shapes.text(name)))
            }
            Layout::Scalar(scalar) => scalar.read(memory, place.address).map(|datum| self.datum(f, datum, *scalar)),
            Layout::Text(text) => text.bytes(memory, place).map(|bytes| self.text(f, bytes)),
            Layout::Record(record) => Ok(self.record(f, name, record, node)),
            Layout::Collection(_) => Ok(self.collection(f, name, node, shape.is_zero_sized())),
            Layout::Opaque(_) | Layout::Builtin => Ok(f.debug_struct(name).finish_non_exhaustive()),
        };
        shown.unwrap_or_else(|_| f.write_str(UNKNOWN))
    }

    fn datum(&self, f: &mut Formatter<'_>, datum: Datum, scalar: Scalar) -> fmt::Result {
        match datum {
            Datum::Unit => f.write_str("()"),
            Datum::Signed(value) => value.fmt(f),
            Datum::Unsigned(value) => value.fmt(f),
            Datum::Float(value) if matches!(scalar, Scalar::F32) => (value as f32).fmt(f),
            Datum::Float(value) => value.fmt(f),
            Datum::Bool(value) => value.fmt(f),
            Datum::Char(value) => value.fmt(f),
            Datum::Duration(value) => value.fmt(f),
            Datum::Text(text) => f.write_str(&text),
            Datum::Function(code) => match self.graph.facts.functions.get(&code) {
                Some(path) => f.write_str(path),
                None => write!(f, "{code:#x}"),
            },
        }
    }

    fn text(&self, f: &mut Formatter<'_>, bytes: &[u8]) -> fmt::Result {
        const MOST_BYTES_OF_A_CHARACTER: usize = 4;
        let enough = self.cutoff.characters.saturating_add(1).saturating_mul(MOST_BYTES_OF_A_CHARACTER);
        let text = String::from_utf8_lossy(&bytes[..bytes.len().min(enough)]);
        match text.char_indices().nth(self.cutoff.characters) {
            Some((end, _)) => text[..end].fmt(f).and_then(|()| f.write_char('…')),
            None => text.fmt(f),
        }
    }

    /// Shows the parts of a node, unless it is too deep, unreadable, or open already, as in a cycle.
    fn inside(&self, node: Option<NodeId>, show: impl FnOnce(NodeId) -> fmt::Result) -> Option<fmt::Result> {
        let node =
            node.filter(|node| !self.graph.nodes.has(*node, Flags::BLANK) && !self.open.borrow().contains(node))?;
        // A newtype around plain data reads as that data, and so is no level of its own.
        let is_small = self.graph.shape(node).traits.plain;
        if self.open.borrow().len() >= self.cutoff.depth && !is_small {
            self.is_too_shallow.set(true);
            return None;
        }
        self.open.borrow_mut().push(node);
        let shown = show(node);
        self.open.borrow_mut().pop();
        Some(shown)
    }

    fn record(&self, f: &mut Formatter<'_>, name: &str, record: &Record, node: Option<NodeId>) -> fmt::Result {
        let graph = self.graph;
        let name = match record.variant.filter(|_| !record.is_future()) {
            Some(variant) => &**graph.shapes.text(variant),
            None if name == "tuple" => "",
            None => name,
        };
        if record.fields.is_empty() {
            return f.write_str(if name.is_empty() { "()" } else { name });
        }
        let is_positional = graph.is_positional(record);
        let shown = self.inside(node, |node| {
            let parts = (0..record.fields.len()).filter_map(|number| Some((number, graph.field(node, number)?)));
            if is_positional {
                let mut tuple = f.debug_tuple(name);
                parts.for_each(|(_, part)| _ = tuple.field(&self.part(part)));
                return tuple.finish();
            }
            let mut fields = f.debug_struct(name);
            // A future lists the variables that it no longer has.
            for (number, part) in parts.filter(|&(_, part)| !(record.is_future() && graph.is_null_part(part))) {
                fields.field(graph.shapes.text(record.fields[number].name), &self.part(part));
            }
            fields.finish()
        });
        shown.unwrap_or_else(|| write!(f, "{name}{}", if is_positional { "(..)" } else { " { .. }" }))
    }

    fn collection(&self, f: &mut Formatter<'_>, name: &str, node: Option<NodeId>, is_zero_sized: bool) -> fmt::Result {
        let graph = self.graph;
        let is_map = node.and_then(|node| graph.collection(node)).is_some_and(|it| it.key.is_some());
        let is_braced = is_map || name.ends_with("Set");
        let len =
            if is_zero_sized && node.is_none() { Some(0) } else { node.and_then(|node| graph.element_count(node)) };
        let (open, close) = if is_braced { ('{', '}') } else { ('[', ']') };
        if len == Some(0) {
            return write!(f, "{open}{close}");
        }
        let is_data = node.and_then(|node| graph.collection(node)).is_some_and(|it| graph.reads_as_list(it));
        let is_opened = len.is_some_and(|len| len <= MOST_DATA_IN_A_LINE || !is_data || f.alternate());
        let left_out = len.unwrap_or(0).saturating_sub(self.cutoff.elements as u64);
        let shown = self.inside(node.filter(|_| is_opened), |node| {
            let (keys, items) = (self.first(node, Name::KEY), self.first(node, Name::ITEM));
            let entry = |(number, &item): (usize, &Part)| {
                let key = keys.get(number).copied();
                from_fn(move |f| {
                    key.map_or(Ok(()), |key| self.part(key).fmt(f).and_then(|()| f.write_str(": ")))?;
                    self.part(item).fmt(f)
                })
            };
            let entries = items.iter().enumerate().map(entry);
            let rest = (left_out > 0).then(|| from_fn(move |f| write!(f, "… {} more", grouped(left_out))));
            match is_braced {
                true => f.debug_set().entries(entries).entries(rest).finish(),
                false => f.debug_list().entries(entries).entries(rest).finish(),
            }
        });
        shown.unwrap_or_else(|| match len {
            Some(len) => write!(f, "{open}… {} element{}{close}", grouped(len), if len == 1 { "" } else { "s" }),
            None => write!(f, "{open}..{close}"),
        })
    }

    fn first(&self, collection: NodeId, side: Name) -> Vec<Part> {
        let mut parts = Vec::new();
        self.graph.elements_from(collection, side, 0, |part| {
            parts.push(part);
            if parts.len() < self.cutoff.elements { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        parts
    }
}

/// For bytes that are missing, redacted, or no value of their type.
const UNKNOWN: &str = "<unknown>";

/// The first few numbers of a longer list tell less than its length does.
const MOST_DATA_IN_A_LINE: u64 = 1000;

/// `1,001`.
fn grouped(number: u64) -> String {
    if number < 1000 { number.to_string() } else { format!("{},{:03}", grouped(number / 1000), number % 1000) }
}

fn from_fn(show: impl Fn(&mut Formatter<'_>) -> fmt::Result) -> impl Debug {
    struct FromFn<F>(F);
    impl<F: Fn(&mut Formatter<'_>) -> fmt::Result> Debug for FromFn<F> {
        fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
            self.0(f)
        }
    }
    FromFn(show)
}
