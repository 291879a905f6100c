//! Turns the edits to existing objects into steps, or finds what is wrong with them.

use std::collections::BTreeMap;
use std::ops::Range;

use ogo_query::graph::Entity;
use ogo_query::{Graph, NodeId, Value};
use rustc_hash::FxHashSet;

use super::editor::{Editor, Wish};
use super::encode::{Refusal, as_vec, is_option, name_of};
use super::link::Linker;
use super::script::{Script, Spot, Step};
use crate::embed::nature::Sort;
use crate::embed::proof::{Access, Layer, Proofs, Regime};
use crate::error::{Error, Result};
use crate::graph::{EdgeId, EdgeKind, HeapGraph};
use crate::shape::{Buffer, Layout, MAX_LAYERS, Metadata, Name, Place, RecordKind, ShapeId};
use crate::target::Memory;

/// The values that have been overwritten, by their starts, each with its end and its shape.
#[derive(Clone, Default)]
pub(super) struct Replaced(BTreeMap<u64, (u64, ShapeId)>);

impl Replaced {
    fn around(&self, address: u64) -> Option<(Range<u64>, ShapeId)> {
        let (&start, &(end, shape)) = self.0.range(..=address).next_back()?;
        (address < end).then_some((start..end, shape))
    }

    fn add(&mut self, start: u64, size: u64, shape: ShapeId) {
        while let Some((&inside, _)) = self.0.range(start..start + size).next() {
            self.0.remove(&inside);
        }
        self.0.insert(start, (start + size, shape));
    }
}

pub(super) struct Planner<'a> {
    editor: &'a Editor,
    graph: &'a HeapGraph,
    proofs: &'a Proofs,
    pub linker: Linker<'a>,
    /// The nodes that some new relationship ends at.
    linked: FxHashSet<NodeId>,
    replaced: Replaced,
}

impl<'a> Planner<'a> {
    pub fn new(editor: &'a Editor, proofs: &'a Proofs, replaced: Replaced) -> Self {
        let linked = editor.edits.wishes.values().flat_map(|wish| editor.ends(wish)).collect();
        Self { editor, graph: editor.graph(), proofs, linker: Linker::new(editor, proofs), linked, replaced }
    }

    pub fn finish(mut self) -> Result<(Script, Replaced)> {
        // What lies inside an object comes after it, and must be changed before the object is replaced or moved.
        for (&(holder, field), wish) in
            self.editor.edits.wishes.iter().rev().filter(|((holder, _), _)| !self.editor.is_new(*holder))
        {
            self.edit(holder, field, wish).map_err(|why| self.linker.failure(holder, field, &why))?;
            self.linker.drain()?;
        }
        self.check_deleted()?;
        self.linker.check_owners()?;
        Ok((self.linker.encoder.script, self.replaced))
    }

    fn is_moved(&self, edge: EdgeId) -> bool {
        self.graph.edges.kind(edge) == EdgeKind::Box && self.linked.contains(&self.graph.edges.target(edge))
    }

    fn edit(&mut self, holder: NodeId, field: Name, wish: &Wish) -> Result<(), Refusal> {
        let (ends, is_moved) = (self.editor.ends(wish), wish.cut.iter().any(|&edge| self.is_moved(edge)));
        let is_dropped = !self.editor.can_read(Entity::Node(holder));
        if is_dropped && !is_moved || wish.value.is_none() && wish.cut.is_empty() && ends.is_empty() {
            return Ok(());
        } else if field == Name::ITEM && self.graph.shape(holder).record().is_none() {
            return self.rearrange(holder, &wish.cut, ends);
        }
        let value = wish.value.as_ref().unwrap_or(&Value::Null);
        if !ends.is_empty() && wish.cut.is_empty() && self.graph.field_target(holder, field).is_some() {
            return Err("it holds a value already; DELETE that relationship first".into());
        }
        let start = self.field(holder, field)?;
        let slot = self.slot(start, ends.is_empty().then_some(value), wish.cut.is_empty())?;
        self.vacate(slot, !is_moved)?;
        let spot = Spot::at(slot.place.address);
        if ends.is_empty() {
            self.linker.encoder.data(slot.shape, spot, value)
        } else {
            self.linker.place(slot.shape, spot, &ends, Some(holder))
        }
    }

    /// The whole of a field, with the access that its holder gives.
    fn field(&self, holder: NodeId, field: Name) -> Result<Layer, Refusal> {
        let (graph, proof) = (self.graph, self.proofs.of(holder));
        let (shape, class, place) = (graph.shape(holder), graph.nodes.class(holder), graph.place(holder));
        match (&shape.layout, Sort::of(shape)) {
            (Layout::Record(_), Sort::Open) | (Layout::Builtin, _) => {
                let part =
                    graph.named_part(holder, field).filter(|&part| part.target.is_some() || !graph.is_null_part(part));
                part.map(|part| Layer { shape: part.shape, place: part.place, access: proof.access })
                    .ok_or("it has no value just now".into())
            }
            (Layout::Record(_), _) => Err("the fields of this type are its own business".into()),
            _ if field == Name::VALUE || field == Name::ITEMS => {
                let place = Place { address: place.address - class.offset, ..place };
                Ok(Layer { shape: class.outer, place, access: proof.entry })
            }
            _ => Err("only a `Vec` can gain or lose elements".into()),
        }
    }

    /// The part of a field to overwrite. Locks stay, and data goes into what the field points at: that may be shared.
    fn slot(&self, mut layer: Layer, data: Option<&Value>, may_enter_pointers: bool) -> Result<Layer, Refusal> {
        let (regime, is_present) = (self.proofs.regime, data.is_some_and(|value| !value.is_null()));
        for _ in 0..MAX_LAYERS {
            let shape = &self.graph.shapes[layer.shape];
            let enters = match (&shape.layout, Sort::of(shape)) {
                (_, Sort::NonZero) => false,
                (Layout::Wrapper(_), _) => true,
                (Layout::Choice(_), _) => {
                    is_present && is_option(shape) && self.replaced.around(layer.place.address).is_none()
                }
                (Layout::Pointer(pointer), _) => {
                    data.is_some() && may_enter_pointers && pointer.metadata == Metadata::None
                }
                (Layout::Record(record), Sort::Open) if is_present && record.kind == RecordKind::Newtype => {
                    let slot = record.fields[0].slot;
                    layer = Layer { shape: slot.shape, place: layer.place.offset(slot.offset), ..layer };
                    continue;
                }
                _ => false,
            };
            match regime.enter(self.graph, layer).filter(|_| enters) {
                Some(inner) => layer = inner,
                // An `AtomicBool` is a lock and its content in one.
                None if matches!(shape.layout, Layout::Scalar(_)) => {
                    return self.writable(Layer { access: regime.inside(self.graph, layer), ..layer });
                }
                None => break,
            }
        }
        self.writable(layer)
    }

    fn writable(&self, layer: Layer) -> Result<Layer, Refusal> {
        let (address, is_held) = (layer.place.address, self.proofs.regime == Regime::Held);
        Err(match layer.access {
            _ if self.graph.shapes[layer.shape].tail_stride.is_some() => "it has no size of its own; set the field that points at it",
            _ if Memory::is_synthetic(address) => "it lies in registers",
            _ if self.graph.memory.region(address).is_some_and(|region| !region.writable) => "it lies in read-only memory",
            Access::Exclusive => return Ok(layer),
            _ if is_held => "it is part of a key or of one of std's own structs, or its type is only inferred",
            Access::Shared => "it is shared, pinned, borrowed or part of a key, so a `&mut` of the root does not reach it",
            Access::Unproven => "it lies behind a shared lock, a borrowed `RefCell`, a raw or weak pointer, or a type that guards its contents",
        }
        .into())
    }

    /// Makes way for a new value.
    fn vacate(&mut self, Layer { shape: id, place, .. }: Layer, drops: bool) -> Result<(), Refusal> {
        let (shape, earlier) = (&self.graph.shapes[id], self.replaced.around(place.address));
        // A number at the start of an `Option` can be as large as that, and still lies inside it.
        let is_outer = |(range, other): &(Range<u64>, ShapeId)| {
            let is_same = (range.start, *other) == (place.address, id);
            !is_same
                && range.end >= place.address + shape.size
                && (is_option(&self.graph.shapes[*other]) || !self.graph.shapes[*other].traits.plain)
        };
        if earlier.as_ref().is_some_and(is_outer) {
            return Err("what it lies in has been replaced".into());
        }
        let is_empty = is_option(shape)
            && earlier.is_none()
            && self.graph.shapes.look_through(&self.graph.memory, id, place).is_ok_and(|inner| inner.is_absent());
        if drops && !is_empty && shape.size > 0 && !matches!(shape.layout, Layout::Scalar(_)) {
            let value = Buffer { address: place.address, size: shape.size, align: shape.align };
            self.linker.encoder.script.steps.push(Step::Retire { shape: id, value });
        }
        self.replaced.add(place.address, shape.size, id);
        Ok(())
    }

    /// Takes elements out of a `Vec`, and pushes others.
    fn rearrange(&mut self, vec: NodeId, cut: &[EdgeId], ends: Vec<NodeId>) -> Result<(), Refusal> {
        let (graph, place) = (self.graph, self.graph.place(vec));
        let (vector, element) = as_vec(graph.shape(vec)).ok_or("only a `Vec` can gain or lose elements")?;
        self.writable(Layer { shape: graph.shape_id(vec), place, access: self.proofs.of(vec).access })?;
        if self.replaced.around(place.address).is_some() {
            return Err("the statement also replaces it".into());
        }
        let unreadable = || "it cannot be read".to_owned();
        let storage = graph.storage(vec).ok_or_else(unreadable)?;
        let span = storage.span(&graph.memory, place).ok().flatten().ok_or_else(unreadable)?;
        let old = storage.first_buffer(&graph.memory, place).map_err(|_| unreadable())?;

        let mut gone: Vec<_> =
            cut.iter().filter_map(|&edge| Some((u64::from(graph.edges.index(edge)?), edge))).collect();
        gone.sort_unstable();
        let (kept, stride) = (span.len - gone.len() as u64, vector.stride);
        let (len, room) = (kept + ends.len() as u64, old.map_or(0, |old| old.size / stride));
        let buffer = if len <= room {
            self.linker.encoder.integer(Spot::at(place.address), vector.len, len.into());
            Spot::at(span.address)
        } else {
            self.linker.encoder.script.steps.extend(old.map(Step::Free));
            self.linker.encoder.vector(Spot::at(place.address), vector, len, len.max(2 * room))
        };
        let (mut from, align) = (0, graph.shapes[element].align);
        for (holes, (index, edge)) in
            (0..).zip(gone.into_iter().map(|(index, edge)| (index, Some(edge))).chain([(span.len, None)]))
        {
            let (to, address) = (buffer.offset((from - holes) * stride), span.address + index * stride);
            let mut steps = Vec::from_iter((index > from && (holes > 0 || len > room)).then(|| Step::Copy {
                from: span.address + from * stride,
                to,
                len: (index - from) * stride,
            }));
            if edge.is_some_and(|edge| !self.is_moved(edge)) {
                steps.push(Step::Retire { shape: element, value: Buffer { address, size: stride, align } });
            }
            self.linker.encoder.script.steps.extend(steps);
            from = index + 1;
        }
        self.replaced.add(place.address, graph.shape(vec).size, ShapeId::BLOCK);
        self.replaced.add(span.address, span.len * stride, ShapeId::BLOCK);
        (kept..)
            .zip(ends)
            .try_for_each(|(index, end)| self.linker.place(element, buffer.offset(index * stride), &[end], Some(vec)))
    }

    /// A root has no field that could let go of it.
    fn check_deleted(&self) -> Result<()> {
        let is_root = |node: NodeId| {
            self.graph.incoming().of(node).is_empty()
                || self.editor.scene().starts.iter().any(|start| start.1 == Some(node))
        };
        match self.editor.edits.deleted.iter().find(|&&node| is_root(node)) {
            Some(&node) => {
                Err(Error::new(format!("cannot delete this {}: it is a root", name_of(self.graph.shape(node)))))
            }
            None => Ok(()),
        }
    }
}
