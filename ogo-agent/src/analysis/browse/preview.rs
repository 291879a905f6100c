//! The start of what `Debug` would print for a value. It reads no more than it shows.

use std::fmt::{self, Write};

use ogo_query::{NodeId, Value};

use super::rows::elements;
use crate::graph::{Flags, HeapGraph, Part, RootRecord, State};
use crate::shape::{Fault, Inner, Layout, MAX_LAYERS, Name, Place, Read, Scalar, ShapeId, Text, bare_name};

/// The most characters in a line.
pub(super) const WIDTH: usize = 120;
/// How many levels of a value are spelled out. Below those, a struct has only its name and a collection its length.
const DEPTH: usize = 2;
const MOST_ELEMENTS: usize = 5;

pub(super) fn of_node(graph: &HeapGraph, node: NodeId) -> String {
    Line::finish(graph, |line| line.node(node, DEPTH))
}

pub(super) fn of_part(graph: &HeapGraph, part: Part) -> String {
    Line::finish(graph, |line| line.part(part, DEPTH))
}

/// Writing fails when the line is full, which ends the reading too.
struct Line<'a> {
    graph: &'a HeapGraph,
    text: String,
    room: usize,
}

impl Write for Line<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        text.chars().try_for_each(|c| {
            self.room = self.room.checked_sub(1).ok_or(fmt::Error)?;
            self.text.write_char(c)
        })
    }
}

impl<'a> Line<'a> {
    fn finish(graph: &'a HeapGraph, write: impl FnOnce(&mut Self) -> fmt::Result) -> String {
        let mut line = Self { graph, text: String::new(), room: WIDTH };
        if write(&mut line).is_err() {
            line.text.push('…');
        }
        line.text
    }

    fn node(&mut self, node: NodeId, depth: usize) -> fmt::Result {
        let graph = self.graph;
        // A chain of pointers writes nothing, and may be a ring.
        let pointee = |&node: &NodeId| {
            matches!(graph.shape(node).layout, Layout::Pointer(_)).then(|| graph.field_target(node, Name::VALUE))?
        };
        let node = std::iter::successors(Some(node), pointee).take(MAX_LAYERS).last().unwrap_or(node);
        let shape = graph.shape(node);
        match &shape.layout {
            Layout::Builtin => self.builtin(node, depth),
            _ if graph.nodes.has(node, Flags::BLANK) => write!(self, "{} <cannot be read>", bare_name(&shape.name)),
            Layout::Record(_) => self.record(node, depth),
            Layout::Collection(_) => self.collection(node, depth),
            Layout::Opaque(_) => write!(self, "{} <cannot be read>", bare_name(&shape.name)),
            _ => self.in_memory(graph.shape_id(node), graph.place(node)),
        }
    }

    fn builtin(&mut self, node: NodeId, depth: usize) -> fmt::Result {
        match self.graph.root_record(node) {
            Some(RootRecord::Variable(variable)) => {
                write!(self, "{}", variable.path)?;
                match self.graph.named_part(node, Name::VALUE) {
                    Some(value) if depth > 0 => self.write_str(" = ").and_then(|()| self.part(value, depth - 1)),
                    _ if variable.state == State::Live => Ok(()),
                    _ => write!(self, " <{}>", variable.state.as_str()),
                }
            }
            Some(RootRecord::Thread { id, name, signal, .. }) => {
                write!(self, "thread {id}")?;
                name.iter().try_for_each(|name| write!(self, " {name:?}"))?;
                signal.iter().try_for_each(|&signal| write!(self, ", {}", crate::target::signal_name(signal)))?;
                innermost_function(self.graph, node).iter().try_for_each(|function| write!(self, " in {function}"))
            }
            Some(RootRecord::Frame { function, .. }) => self.write_str(function),
            None => write!(self, "<{} bytes of unknown type>", self.graph.place(node).len),
        }
    }

    fn record(&mut self, node: NodeId, depth: usize) -> fmt::Result {
        let (graph, shape) = (self.graph, self.graph.shape(node));
        match shape.record().filter(|record| record.is_future()) {
            Some(future) => {
                let function = future.function.as_deref().unwrap_or(&shape.name);
                write!(self, "async {}", function.split("::{").next().unwrap_or(function))?;
            }
            None if shape.name.starts_with('(') => {}
            None if shape.is_task() => self.write_str("Task")?,
            None => {
                self.write_str(bare_name(&shape.name))?;
                graph.variant(node).iter().try_for_each(|&name| write!(self, "::{}", graph.shapes.text(name)))?;
            }
        }
        let names: Vec<_> = shape.fields().iter().map(|field| graph.shapes.text(field.name)).collect();
        let is_tuple = names.first().is_some_and(|name| &***name == "0");
        let [open, close] = if is_tuple { ["(", ")"] } else { [" { ", " }"] };
        // A newtype is as short as its content.
        let Some(depth) = depth.checked_sub(usize::from(!shape.traits.plain)) else {
            return if names.is_empty() { Ok(()) } else { write!(self, "{open}…{close}") };
        };
        for (number, name) in names.iter().enumerate() {
            self.write_str(if number == 0 { open } else { ", " })?;
            if !is_tuple {
                write!(self, "{name}: ")?;
            }
            graph.field(node, number).into_iter().try_for_each(|field| self.part(field, depth))?;
        }
        if names.is_empty() { Ok(()) } else { self.write_str(close) }
    }

    fn collection(&mut self, node: NodeId, depth: usize) -> fmt::Result {
        let graph = self.graph;
        let Some(len) = super::rows::len(graph, node) else { return self.write_str("<cannot be read>") };
        let is_map = matches!(&graph.shape(node).layout, Layout::Collection(map) if map.key.is_some());
        let [open, close] = if is_map { ["{", "}"] } else { ["[", "]"] };
        if len > 0 && depth < DEPTH {
            return write!(self, "{open}… {len} {}{close}", if len == 1 { "item" } else { "items" });
        }
        if depth == DEPTH {
            write!(self, "{}({len}) ", bare_name(&graph.shape(node).name))?;
        }
        self.write_str(open)?;
        for (number, (key, item)) in elements(graph, node, 0..MOST_ELEMENTS).into_iter().enumerate() {
            self.write_str(if number == 0 { "" } else { ", " })?;
            key.into_iter().try_for_each(|key| self.part(key, 1).and_then(|()| self.write_str(": ")))?;
            self.part(item, 1)?;
        }
        write!(self, "{}{close}", if len > MOST_ELEMENTS { ", …" } else { "" })
    }

    fn part(&mut self, part: Part, depth: usize) -> fmt::Result {
        match part.target {
            Some(node) => self.node(node, depth),
            None if self.graph.is_null_part(part) => self.write_str("<no readable value>"),
            None => self.in_memory(part.shape, part.place),
        }
    }

    /// Data, and anything else that has no node.
    fn in_memory(&mut self, shape: ShapeId, place: Place) -> fmt::Result {
        let text = self.datum(shape, place).unwrap_or_else(|fault| format!("<{}>", fault.reason()));
        self.write_str(&text)
    }

    fn datum(&self, mut shape: ShapeId, mut place: Place) -> Read<String> {
        let (shapes, memory) = (&*self.graph.shapes, &*self.graph.memory);
        for _ in 0..MAX_LAYERS {
            let Inner { id, shape: inner, place: at } = shapes.look_through(memory, shape, place)?;
            return Ok(match &inner.layout {
                Layout::Scalar(Scalar::Redacted) => "<redacted>".into(),
                Layout::Scalar(Scalar::Unit) => "()".into(),
                Layout::Scalar(Scalar::Char) => {
                    format!("'{}'", self.graph.data(id, at)?.as_str().unwrap_or_default().escape_debug())
                }
                Layout::Scalar(_) | Layout::Names(_) => match self.graph.data(id, at)? {
                    Value::String(name) => name.to_string(),
                    other => other.to_string(),
                },
                Layout::Text(text) => self.quoted(text, at)?,
                Layout::Choice(_) => "None".into(),
                Layout::Opaque(opacity) => format!("<{}>", opacity.reason()),
                Layout::Pointer(pointer) => match pointer.read(shapes, memory, at.address)? {
                    None => "null".into(),
                    Some(pointee) if pointer.is_opaque => format!("{:#x}", pointee.place.address),
                    Some(pointee) if pointer.header.is_dropped(memory, pointee.block.address) => "<dropped>".into(),
                    // Its tags may lie in its data, so they were not kept.
                    Some(pointee) if self.graph.facts.is_redacted && is_wrapped(self.graph, pointee.shape) => {
                        "<redacted>".into()
                    }
                    Some(pointee) => {
                        (shape, place) = (pointee.shape, pointee.place);
                        continue;
                    }
                },
                _ if inner.is_zero_sized() => bare_name(&inner.name).into(),
                _ => format!("{} <not walked>", bare_name(&inner.name)),
            });
        }
        Err(Fault::BadValue)
    }

    fn quoted(&self, text: &Text, place: Place) -> Read<String> {
        if text.is_redacted() {
            return Ok(format!("<{} bytes, redacted>", text.len(&self.graph.memory, place)?));
        }
        let bytes = text.bytes(&self.graph.memory, place)?;
        // Enough to overfill the line, so that a cut shows.
        Ok(format!("{:?}", String::from_utf8_lossy(&bytes[..bytes.len().min(WIDTH * size_of::<char>())])))
    }
}

/// The function that a thread is in, passing over those of std and of C.
fn innermost_function(graph: &HeapGraph, thread: NodeId) -> Option<&str> {
    graph.edges.of(thread).find_map(|edge| match graph.root_record(graph.edges.target(edge))? {
        RootRecord::Frame { function, .. } => {
            let (home, _) = function.trim_start_matches('<').split_once("::")?;
            (!matches!(home, "std" | "core" | "alloc")).then_some(function.as_str())
        }
        _ => None,
    })
}

fn is_wrapped(graph: &HeapGraph, shape: ShapeId) -> bool {
    matches!(graph.shapes[shape].layout, Layout::Wrapper(_) | Layout::Choice(_) | Layout::Enum(_))
}
