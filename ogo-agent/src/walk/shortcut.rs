//! The quick way through the commonest values, worked out once for each class.
//!
//! A shortcut knows only the case in which all is well. For any other it changes nothing and declines, and the general
//! rules decide.

use std::num::NonZero;
use std::rc::Rc;

use ogo_query::NodeId;

use super::pass::{Origin, Pass};
use crate::graph::{Class, ClassId, EdgeKind, EdgeLabel, Holding, Position};
use crate::shape::{Buffer, Header, Layout, MAX_LAYERS, Metadata, Place, Pointer, Slot, Span, Storage, Vector};

/// A field or an element that leads to a node of a known class.
#[derive(Clone, Copy)]
pub(super) struct Shortcut {
    /// Where the node, or the address of its block, lies in the holder.
    offset: u64,
    class: ClassId,
    pub kind: EdgeKind,
    /// Absent for an inline value.
    block: Option<Content>,
}

#[derive(Clone, Copy)]
struct Content {
    is_optional: bool,
    header: Header,
    size: u64,
    align: u64,
    /// Where the node lies in the block.
    offset: u64,
}

/// How to read the nodes of a class that lie in no variable.
pub(super) enum Routine {
    /// The fields of a struct that may lead somewhere, by their numbers.
    Fields(Vec<(u32, Option<(Shortcut, EdgeLabel)>)>),
    /// A string, or a vector of scalars, which `is_list` tells.
    Buffer {
        vector: Vector,
        is_list: bool,
    },
    General,
}

impl Routine {
    pub fn has_nothing_to_follow(&self) -> bool {
        matches!(self, Self::Fields(fields) if fields.is_empty())
    }
}

impl Pass<'_> {
    #[inline]
    pub(super) fn routine(&mut self, class: ClassId) -> Rc<Routine> {
        match self.routines.get(class.0 as usize) {
            Some(Some(known)) => known.clone(),
            _ => self.add_routine(class),
        }
    }

    #[cold]
    fn add_routine(&mut self, class: ClassId) -> Rc<Routine> {
        let shapes = self.shapes;
        let shape = &shapes[self.nodes.classes[class.0 as usize].shape];
        let is_inert = |slot: Slot| shapes[slot.shape].traits.inert;
        let routine = match (&shape.layout, shape.storage().filter(|_| shape.fields().is_empty())) {
            (Layout::Record(record), _) if !record.declined && !record.is_future() => {
                let fields = (0..).zip(&record.fields).filter(|(_, field)| !is_inert(field.slot));
                let labelled = |name, shortcut: Shortcut| (shortcut, EdgeLabel::new(name, shortcut.kind, false));
                let steps = fields
                    .map(|(number, field)| (number, self.shortcut(field.slot).map(|it| labelled(field.name, it))));
                Routine::Fields(steps.collect())
            }
            (Layout::Text(_), Some(&Storage::Vector(vector))) => Routine::Buffer { vector, is_list: false },
            (Layout::Collection(list), Some(&Storage::Vector(vector))) if is_inert(list.element) => {
                Routine::Buffer { vector, is_list: true }
            }
            _ => Routine::General,
        };
        self.routines.resize(self.nodes.classes.len(), None);
        self.routines[class.0 as usize].insert(Rc::new(routine)).clone()
    }

    pub(super) fn shortcut(&mut self, slot: Slot) -> Option<Shortcut> {
        let (shapes, inner) = (self.shapes, self.unwrapped(slot)?);
        let shape = &shapes[inner.shape];
        if shape.is_node() {
            let offset = inner.offset.wrapping_sub(slot.offset);
            let class = self.class(Class { shape: inner.shape, outer: slot.shape, offset, holding: Holding::Inside });
            return Some(Shortcut { offset: inner.offset, class, kind: EdgeKind::Inline, block: None });
        }
        match &shape.layout {
            Layout::Pointer(pointer) => self.owning_shortcut(pointer, inner.offset, false),
            // An `Option` whose `None` is a null pointer.
            Layout::Choice(arms) if arms.formula.is_none() && arms.tag.size == 8 && arms.cases == [(0, None)] => {
                let some = self.unwrapped(arms.otherwise??)?;
                let Layout::Pointer(pointer) = &shapes[some.shape].layout else { return None };
                (some.offset.wrapping_add(pointer.address) == arms.tag.offset).then_some(())?;
                self.owning_shortcut(pointer, inner.offset.wrapping_add(some.offset), true)
            }
            _ => None,
        }
    }

    fn owning_shortcut(&mut self, pointer: &Pointer, at: u64, is_optional: bool) -> Option<Shortcut> {
        let (header, outer) = (pointer.header, &self.shapes[pointer.target]);
        let inner = self.unwrapped(Slot { offset: 0, shape: pointer.target })?;
        let is_known = !matches!(self.shapes[inner.shape].layout, Layout::Choice(_) | Layout::Enum(_));
        (pointer.kind.owns() && pointer.metadata == Metadata::None && is_known && outer.size > 0).then_some(())?;
        let (size, align) = header.block_layout(outer.size, outer.align);
        let (shape, offset, holding) = (inner.shape, inner.offset, Holding::Content(header));
        let class = self.class(Class { shape, outer: pointer.target, offset, holding });
        let offset = header.content_offset(outer.align).wrapping_add(offset);
        let block = Some(Content { is_optional, header, size, align, offset });
        Some(Shortcut { offset: at.wrapping_add(pointer.address), class, kind: pointer.kind.into(), block })
    }

    /// What lies inside the wrappers of a sized value, unless they have untyped state.
    fn unwrapped(&self, mut slot: Slot) -> Option<Slot> {
        for _ in 0..MAX_LAYERS {
            let shape = Some(&self.shapes[slot.shape]).filter(|shape| shape.tail_stride.is_none())?;
            let Layout::Wrapper(wrapper) = &shape.layout else { return Some(slot) };
            wrapper.untyped.is_empty().then_some(())?;
            slot = Slot { offset: slot.offset.wrapping_add(wrapper.inner.offset), ..wrapper.inner };
        }
        None
    }

    /// Reads a node that lies in no variable.
    #[inline(always)]
    pub(super) fn expand_by(&mut self, routine: &Routine, node: NodeId) {
        let address = self.nodes.address(node);
        match *routine {
            Routine::Fields(ref fields) => {
                for &(number, quick) in fields {
                    if !quick.is_some_and(|(shortcut, label)| self.take(shortcut, address, label, 0)) {
                        self.follow_field(node, number);
                    }
                }
            }
            Routine::Buffer { vector, is_list } if self.claim_vector(node, &vector, address, is_list).is_some() => {}
            _ => self.expand(node),
        }
    }

    fn follow_field(&mut self, holder: NodeId, number: u32) {
        let field = &self.shapes[self.nodes.class(holder).shape].fields()[number as usize];
        let position = Position::Field(number);
        let origin = Origin { holder, name: field.name, position, suspect: None, is_loose: false };
        self.follow(origin, field.slot.shape, self.nodes.place(holder).offset(field.slot.offset));
    }

    #[inline(always)]
    fn claim_vector(&mut self, node: NodeId, vector: &Vector, address: u64, is_list: bool) -> Option<()> {
        let (span, buffer) = vector.read(self.memory, address).ok()?;
        span.bytes(self.memory).ok()?;
        if let Some(buffer) = buffer.filter(|_| !self.plan.is_tree) {
            let block = self.ledger.try_find(buffer).filter(|&block| self.ledger.owner(block).is_none())?;
            self.ledger.assign(block, node, true);
        }
        self.longest_list = self.longest_list.max(if is_list { span.len } else { 0 });
        Some(())
    }

    /// Follows the field or element of the value at `holder`, and says whether it could.
    #[inline(always)]
    pub(super) fn take(&mut self, shortcut: Shortcut, holder: u64, label: EdgeLabel, index: u32) -> bool {
        let at = holder.wrapping_add(shortcut.offset);
        let target = match shortcut.block {
            None => self.add_new(shortcut.class, at),
            Some(content) => match self.memory.word(at) {
                Some(0) => return content.is_optional,
                start => start.and_then(|start| self.claim_quickly(shortcut, start)),
            },
        };
        target.map(|target| self.edges.push(label, index, target)).is_some()
    }

    /// Follows all the elements of a buffer at once, if they need no claim: they lie in it, or in the boxes of a tree.
    pub(super) fn take_all(&mut self, shortcut: Shortcut, span: Span, label: EdgeLabel) -> Option<()> {
        let (bytes, first) = (span.bytes(self.memory).ok().filter(|_| !self.is_adopting)?, self.nodes.len());
        let elements = bytes.chunks_exact(NonZero::new(span.stride as usize)?.get());
        if let Some(content) = shortcut.block {
            let start = |element: &[u8]| {
                let word = element.get(shortcut.offset as usize..).and_then(<[u8]>::first_chunk);
                word.map_or(0, |word| u64::from_le_bytes(*word))
            };
            (self.plan.is_tree && elements.clone().all(|element| start(element) != 0)).then_some(())?;
            self.nodes.extend(shortcut.class, elements.map(|it| start(it).wrapping_add(content.offset)), self.flags);
        } else {
            let start = span.address.wrapping_add(shortcut.offset);
            self.nodes.extend(
                shortcut.class,
                (0..span.len).map(|index| start.wrapping_add(index * span.stride)),
                self.flags,
            );
        }
        self.edges.push_elements(label, first..self.nodes.len());
        Some(())
    }

    /// The node for the block at `start`, which a firm holder points at.
    #[inline(always)]
    pub(super) fn claim_quickly(&mut self, shortcut: Shortcut, start: u64) -> Option<NodeId> {
        let Content { header, size, align, offset, .. } = shortcut.block?;
        let address = start.wrapping_add(offset);
        if self.plan.is_tree {
            return self.add_new(shortcut.class, address);
        }
        let request = Some(Buffer { address: start, size, align }).filter(|_| start & (align - 1) == 0)?;
        let block = self.ledger.try_find(request)?;
        if let Some(owner) = self.ledger.owner(block) {
            (shortcut.kind != EdgeKind::Box && self.nodes.class_id(owner) == shortcut.class).then_some(())?;
            self.ledger.add_firm_claim(block);
            return Some(owner);
        }
        self.memory.bytes(start, size).filter(|_| !header.is_dropped(self.memory, start))?;
        let node = self.add_new(shortcut.class, address)?;
        self.ledger.assign(block, node, true);
        Some(node)
    }

    /// Declines for a value of which a borrow has made a node already.
    #[inline(always)]
    fn add_new(&mut self, class: ClassId, address: u64) -> Option<NodeId> {
        let place = Place::at(address);
        let is_known =
            self.is_adopting && self.loose.contains_key(&(place, self.nodes.classes[class.0 as usize].shape));
        (!is_known).then(|| self.nodes.push(class, place, self.flags))
    }

    /// Starts loading what the claim of the pointer in `holder` will read. Several of these wait for memory at once.
    #[inline]
    pub(super) fn prefetch_claim(&self, shortcut: Shortcut, holder: u64) {
        let start = self.memory.word(holder.wrapping_add(shortcut.offset));
        if let Some(owner) = start.and_then(|start| self.ledger.prefetch(start)) {
            self.nodes.prefetch(owner);
        }
    }
}
