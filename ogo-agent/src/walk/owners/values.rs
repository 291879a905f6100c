//! Reads any node by its shape.

use std::ops::Range;

use ogo_query::NodeId;

use super::elements::{Boxes, Elements, Places, Target, Wide};
use super::findings::{Finding, Findings, Link, Other, Targets};
use super::pointers::{Held, read_buffers, read_non_owner, read_owner};
use super::quick::QuickReader;
use super::routine::Shortcut;
use crate::graph::{Class, EdgeKind, GapKind, Holding};
use crate::shape::{Collection, Fault, Field, Layout, Name, Place, Read, Scalar, ShapeId, Slot, Span};
use crate::walk::builder::{ClassCache, Classes, NullParts, class_of};
use crate::walk::variables::{Context, read_local, read_saved};

/// From this many elements on, it pays to work out a shortcut.
const MANY: u64 = 3;
/// A collection of this many elements is read in parts, which threads can share.
const WIDE: u64 = 4096;

/// What holds the value that is being read.
#[derive(Clone, Copy)]
pub(super) enum Scope<'v> {
    /// An owner that is certainly alive.
    Owned,
    /// A static, or a value that only a reference leads to.
    Loose,
    Variable(&'v NullParts),
}

impl Scope<'_> {
    fn is_firm(self) -> bool {
        !matches!(self, Self::Variable(_))
    }
}

pub(super) struct ValueReader<'a> {
    pub found: Findings,
    pub quick: QuickReader<'a>,
    pub classes: ClassCache<'a>,
    context: Context<'a>,
    max_nodes: u32,
}

impl<'a> ValueReader<'a> {
    pub fn new(context: Context<'a>, classes: &'a Classes, max_nodes: u32) -> Self {
        let (found, quick, classes) = (Findings::default(), QuickReader::new(context), ClassCache::new(classes));
        Self { found, quick, classes, context, max_nodes }
    }

    #[inline(never)]
    pub fn node(&mut self, node: NodeId, class: &Class, place: Place, scope: Scope<'_>) {
        let Context { heap, plan, .. } = self.context;
        let read = match &heap.shapes[class.shape].layout {
            // While it is polled, a future's variables are those of its frame, and its own state is out of date.
            Layout::Record(record)
                if record.is_future() && plan.is_being_polled(heap.shapes, class.shape, place.address) =>
            {
                return self.found.add(Other::Blank);
            }
            Layout::Record(record) if record.is_suspended() => return self.future(class.shape, place, scope),
            Layout::Record(record) => {
                if record.declined {
                    self.found.add(Other::Gap(GapKind::DeclinedDecoder, None));
                }
                return self.fields(&record.fields, place, scope);
            }
            Layout::Text(text) => {
                self.fields(&text.fields, place, scope);
                let buffers = read_buffers(self.context, (&text.storage, place), scope.is_firm(), &mut self.found);
                buffers.and_then(|()| text.bytes(heap.memory, place).map(drop))
            }
            Layout::Collection(collection) => match class.holding {
                Holding::View { mutable } => self.borrowed_slice(collection, place, mutable, scope),
                _ => self.collection(collection, place, scope),
            },
            Layout::Builtin => return self.variable(node),
            _ => return self.value(Link::field(Name::VALUE, 0), scope, Slot { offset: 0, shape: class.shape }, place),
        };
        if let Err(fault) = read {
            self.found.add(Other::Gap(fault.into(), None));
            self.found.add(Other::Blank);
        }
    }

    fn variable(&mut self, node: NodeId) {
        let (Context { heap, plan, .. }, link) = (self.context, Link::field(Name::VALUE, 0));
        let Some(variable) = plan.variables.get(node.0 as usize) else { return };
        if variable.hides_something {
            self.found.add(Other::Gap(GapKind::OptimizedOut, Some(Name::VALUE)));
        }
        let Some(address) = variable.address else { return };
        let (shape, place) = (variable.shape, Place { address, len: variable.len });
        let size = heap.shapes[shape].size_with(place.len).ok();
        let Some(size) = size.filter(|&size| heap.memory.bytes(address, size).is_some()) else {
            return self.found.reject(link, Fault::Unreadable, address, 0);
        };
        let (extent, slot) = (address..address.saturating_add(size), Slot { offset: 0, shape });
        if variable.is_alias || variable.kind == ShapeId::ROOT && heap.blocks.is_some() {
            let targets = Targets::One { place, size: heap.shapes[shape].size };
            return self.found.add(Other::References {
                link: link.with_kind(EdgeKind::Ref),
                shape,
                targets,
                is_firm: true,
            });
        } else if variable.kind != ShapeId::LOCAL {
            self.found.add(Other::Static(extent));
            return self.value(link, Scope::Loose, slot, place);
        }
        if !variable.missing.is_empty() {
            self.found.add(Other::Untyped(Name::GUESS, extent.clone()));
        }
        let mut local = read_local(self.context, node, variable, extent);
        let null_parts = local.state.has_value().then(|| std::mem::take(&mut local.examined.null_parts).into());
        self.found.add(Other::Local(local));
        if let Some(null_parts) = &null_parts {
            self.value(link, Scope::Variable(null_parts), slot, place);
        }
    }

    fn future(&mut self, state: ShapeId, place: Place, scope: Scope<'_>) {
        let mut saved = read_saved(self.context, state, place);
        let null_parts = saved.iter_mut().map(|it| Some(std::mem::take(&mut it.as_mut()?.null_parts).into()));
        let null_parts: Vec<Option<NullParts>> = null_parts.collect();
        // The latest variable is the first field, and the later a variable is found the likelier it is.
        saved.into_iter().rev().flatten().for_each(|examined| self.found.add(Other::Saved(examined)));
        let of_future = if scope.is_firm() { scope } else { Scope::Loose };
        for ((number, field), null_parts) in (0..).zip(self.context.heap.shapes[state].fields()).zip(&null_parts) {
            let scope = null_parts.as_ref().map_or(of_future, Scope::Variable);
            self.value(Link::field(field.name, number), scope, field.slot, place);
        }
    }

    fn fields(&mut self, fields: &[Field], holder: Place, scope: Scope<'_>) {
        for (number, field) in (0..).zip(fields) {
            // Even a number can be missing from a variable.
            if !scope.is_firm() || !self.context.heap.shapes[field.slot.shape].traits.inert {
                self.value(Link::field(field.name, number), scope, field.slot, holder);
            }
        }
    }

    /// Reads a value that lies inside the node or its buffer.
    pub fn value(&mut self, link: Link, scope: Scope<'_>, slot: Slot, holder: Place) {
        let (heap, outer, place) = (self.context.heap, slot.shape, holder.offset(slot.offset));
        if matches!(scope, Scope::Variable(null_parts) if null_parts.contains(&(outer, place.address))) {
            return self.found.add(Other::Null(link));
        }
        let inner = heap.shapes.look_through_each(heap.memory, outer, place, |wrapper, address| {
            for range in &wrapper.untyped {
                let range = address.wrapping_add(range.start)..address.wrapping_add(range.end);
                self.found.add(Other::Untyped(link.name(), range));
            }
        });
        let inner = match inner {
            Ok(inner) => inner,
            Err(fault) => return self.found.reject(link, fault, place.address, heap.shapes[outer].size),
        };
        let (address, size) = (inner.place.address, inner.shape.size);
        match &inner.shape.layout {
            _ if inner.shape.is_node() => {
                let (class, place) =
                    (self.classes.id(class_of(outer, place.address, inner, Holding::Inside)), inner.place);
                match scope {
                    Scope::Owned => self.found.push(Finding::Node { link, class, place }),
                    Scope::Loose => self.found.add(Other::Loose { link, class, place, variable: None }),
                    Scope::Variable(it) => {
                        self.found.add(Other::Loose { link, class, place, variable: Some(it.clone()) })
                    }
                }
            }
            Layout::Pointer(pointer) => {
                if let Err(fault) = self.pointer(Held { pointer, link, is_firm: scope.is_firm() }, address) {
                    self.found.reject(link, fault, address, size);
                }
            }
            Layout::Opaque(why) if !inner.shape.traits.inert => self.found.skip(link, (*why).into(), address, size),
            Layout::Scalar(Scalar::Function) => {
                heap.memory.word(address).into_iter().for_each(|code| self.found.add(Other::Function(code)));
            }
            _ => {}
        }
    }

    fn pointer(&mut self, held: Held<'_>, at: u64) -> Read<()> {
        let heap = self.context.heap;
        if !held.pointer.kind.owns() {
            return read_non_owner(heap, held, at, &mut self.found);
        }
        let pointee = held.pointer.read(heap.shapes, heap.memory, at)?.ok_or(Fault::Dangling)?;
        read_owner(self.context, held, pointee, &mut self.classes, &mut self.found)
    }

    fn borrowed_slice(&mut self, slice: &Collection, place: Place, mutable: bool, scope: Scope<'_>) -> Read<()> {
        let (heap, shape) = (self.context.heap, slice.element.shape);
        let span = slice.storage.span(heap.memory, place)?.ok_or(Fault::Inconsistent)?;
        span.bytes(heap.memory)?;
        self.found.saw_list(span.len);
        if !heap.shapes[shape].traits.inert && !matches!(heap.shapes[shape].layout, Layout::Opaque(_)) {
            let link = Link::element(Name::ITEM, 0).with_kind(if mutable { EdgeKind::Mut } else { EdgeKind::Ref });
            self.found.add(Other::References {
                link,
                shape,
                targets: Targets::Elements(span),
                is_firm: scope.is_firm(),
            });
        }
        Ok(())
    }

    fn collection(&mut self, collection: &Collection, place: Place, scope: Scope<'_>) -> Read<()> {
        let (heap, storage) = (self.context.heap, &collection.storage);
        read_buffers(self.context, (storage, place), scope.is_firm(), &mut self.found)?;
        let inside = if storage.first_buffer(heap.memory, place)?.is_some() { Scope::Owned } else { scope };
        let mut read = |name, slot| self.elements(Elements { storage, place, slot, name }, collection, inside);
        let items = read(Name::ITEM, collection.element);
        let keys = collection.key.filter(|key| !heap.shapes[key.shape].traits.inert).map(|key| read(Name::KEY, key));
        self.fields(&collection.fields, place, scope);
        storage.untyped(heap.memory, place, |range| {
            self.found.add(Other::Gap(GapKind::Arena, None));
            self.found.add(Other::Untyped(Name::GUESS, range));
        })?;
        match items.and(keys.unwrap_or(Ok(()))) {
            // A program that is stopped in the middle of an insert has a `len` that is off by one. The elements stand.
            Err(fault @ Fault::Inconsistent) => self.found.add(Other::Gap(fault.into(), None)),
            other => other?,
        }
        Ok(())
    }

    fn elements(&mut self, elements: Elements<'_>, collection: &Collection, scope: Scope<'_>) -> Read<()> {
        let (Context { heap, plan, .. }, Elements { storage, place, slot, name }) = (self.context, elements);
        let (element, len) = (&heap.shapes[slot.shape], storage.count(heap.memory, place)?.len);
        self.found.saw_list(len);
        let span = storage.span(heap.memory, place)?;
        if let Some(span) = span {
            let size = span.bytes(heap.memory)?.len() as u64;
            if let (Layout::Opaque(why), false, 1..) = (&element.layout, element.traits.inert, len) {
                self.found.add(Other::Gap((*why).into(), Some(name)));
                self.found.add(Other::Untyped(Name::GUESS, span.address..span.address.saturating_add(size)));
                return Ok(());
            }
        }
        let is_unwanted = !element.traits.points && plan.unwanted_crate.is_some_and(|it| element.name.contains(it));
        if element.is_zero_sized() || is_unwanted || element.traits.inert && span.is_some() {
            return Ok(());
        } else if element.traits.inert {
            // There is nothing to follow, but damage must still be found.
            let check = |_, at: u64| heap.memory.bytes(at.wrapping_add(slot.offset), element.size).map(drop);
            return elements.each(heap.memory, |index, address| check(index, address).ok_or(Fault::Unreadable));
        } else if len > self.max_nodes.into() {
            self.found.add(Other::OverBudget);
            return Ok(());
        }
        let is_owned = matches!(scope, Scope::Owned);
        let shortcut = (len >= MANY && is_owned).then(|| Shortcut::to(slot, heap.shapes, &mut self.classes)).flatten();
        let span = span.filter(|span| collection.key.is_none() && span.stride > 0);
        if let Some(all) = shortcut.zip(span).and_then(|(shortcut, span)| self.without_claims(shortcut, span)) {
            self.found.add(all);
            return Ok(());
        } else if let Some((wide, read)) =
            (len >= WIDE && is_owned).then(|| elements.gather(heap, span, len, !plan.is_in_place())).flatten()
        {
            self.found.add(Other::Wide(wide));
            return read;
        }
        elements.each(heap.memory, |index, address| {
            self.element(shortcut.as_ref(), Link::element(name, index), scope, (slot, address));
            Ok(())
        })
    }

    /// All the elements of a buffer at once, if they lie in it, or in the boxes of a tree.
    fn without_claims(&self, Shortcut { offset, class, kind, block }: Shortcut, span: Span) -> Option<Other> {
        let label = Link::element(Name::ITEM, 0).with_kind(kind).label;
        let Some(block) = block else {
            return Some(Other::Span {
                label,
                class,
                span: Span { address: span.address.wrapping_add(offset), ..span },
            });
        };
        let boxes = self.context.plan.is_tree.then_some(Boxes { span, pointer: offset, content: block.offset })?;
        boxes.starts(self.context.heap.memory).all(|start| start != 0).then_some(Other::Boxes { label, class, boxes })
    }

    #[inline(always)]
    fn element(&mut self, shortcut: Option<&Shortcut>, link: Link, scope: Scope<'_>, (slot, address): (Slot, u64)) {
        match shortcut {
            Some(it) if self.quick.part(it, address, link.with_kind(it.kind), &mut self.found).is_some() => {}
            _ => self.value(link, scope, slot, Place::at(address)),
        }
    }

    /// Reads what a thin owning pointer to `start` leads to.
    fn block(&mut self, held: Held<'_>, start: u64) {
        let pointee = held.pointer.pointee(self.context.heap.shapes, start, held.pointer.target, 0);
        let read = pointee.and_then(|it| read_owner(self.context, held, it, &mut self.classes, &mut self.found));
        read.unwrap_or_else(|fault| self.found.reject(held.link, fault, start, 0));
    }

    pub fn wide(&mut self, &Wide { name, slot, ref places }: &Wide, range: Range<u32>) {
        let shortcut = Shortcut::to(slot, self.context.heap.shapes, &mut self.classes);
        for number in range {
            let link = Link::element(name, number);
            match places {
                Places::Span(span) => {
                    let address = span.address.wrapping_add(u64::from(number) * span.stride);
                    self.element(shortcut.as_ref(), link, Scope::Owned, (slot, address));
                }
                Places::Scattered(all) => {
                    self.element(shortcut.as_ref(), link, Scope::Owned, (slot, all[number as usize]))
                }
                Places::ByTarget(pointer, targets) => {
                    let Target { start, index } = targets[number as usize];
                    let link = Link::element(name, index).with_kind(pointer.kind.into());
                    match &shortcut {
                        Some(it) if self.quick.block(it, start, link, &mut self.found).is_some() => {}
                        _ => self.block(Held { pointer, link, is_firm: true }, start),
                    }
                }
            }
        }
    }
}
