//! Reads one node, and makes nodes of what it owns.

use ogo_query::NodeId;

use super::gaps::Site;
use super::pass::{Origin, Pass};
use crate::graph::{EdgeKind, Flags, Holding, Position};
use crate::shape::{Fault, Field, Inner, Layout, Name, Place, Pointer, Read, Scalar, ShapeId};

impl<'a> Pass<'a> {
    #[inline]
    pub(super) fn expand(&mut self, node: NodeId) {
        let (class, place) = (*self.nodes.class(node), self.nodes.place(node));
        let shape = &self.shapes[class.shape];
        let is_loose = self.nodes.has(node, Flags::LOOSE);
        let suspect = if is_loose { self.suspects.holding(node) } else { None };
        let origin = Origin { holder: node, name: Name::VALUE, position: Position::Field(0), suspect, is_loose };
        let read = match &shape.layout {
            // While it is polled, a future's variables are those of its frame, and its own state is out of date.
            Layout::Record(record) if record.is_future() && self.is_running(class.shape, place) => {
                return self.leave_blank(node, place, shape.size);
            }
            Layout::Record(record) if record.is_suspended() => return self.expand_future(origin, class.shape, place),
            Layout::Record(record) => {
                if record.declined {
                    self.gaps.add("layout that the decoder does not know", Site::Type(class.shape));
                }
                return self.follow_fields(origin, &record.fields, place);
            }
            Layout::Text(text) => {
                self.follow_fields(origin, &text.fields, place);
                self.claim_buffers(origin, &text.storage, place).and_then(|()| text.bytes(self.memory, place).map(drop))
            }
            Layout::Collection(collection) => match class.holding {
                Holding::View { mutable } => self.borrow_elements(origin, collection, place, mutable),
                _ => self.expand_collection(origin, collection, place),
            },
            Layout::Builtin => return self.expand_variable(node),
            _ => return self.follow(origin, class.shape, place),
        };
        if let Err(fault) = read {
            self.gaps.add(fault.reason(), Site::Type(class.shape));
            self.leave_blank(node, place, shape.size);
        }
    }

    fn leave_blank(&mut self, node: NodeId, place: Place, size: u64) {
        self.nodes.set(node, Flags::BLANK, true);
        self.leave_untyped(node, Name::GUESS, place.address, size);
    }

    #[inline(always)]
    pub(super) fn follow_fields(&mut self, origin: Origin, fields: &[Field], place: Place) {
        for (number, field) in (0..).zip(fields) {
            if origin.suspect.is_some() || !self.shapes[field.slot.shape].traits.inert {
                let origin = Origin { name: field.name, position: Position::Field(number), ..origin };
                self.follow(origin, field.slot.shape, place.offset(field.slot.offset));
            }
        }
    }

    /// Follows a value that lies inside the holder or its buffer.
    #[inline]
    pub(super) fn follow(&mut self, origin: Origin, outer: ShapeId, place: Place) {
        if origin.suspect.is_some_and(|suspect| self.suspects.is_void(suspect, outer, place.address)) {
            return self.void(origin);
        }
        let inner = match self.look_through(origin.holder, origin.name, outer, place) {
            Ok(inner) => inner,
            Err(fault) => return self.reject(origin, fault, outer, place.address),
        };
        match &inner.shape.layout {
            _ if inner.shape.is_node() => {
                let node = self.node(outer, place.address, inner, Holding::Inside, origin.is_loose);
                if let Some(suspect) = origin.suspect {
                    self.suspects.set_holding(node, suspect);
                }
                self.link(origin, EdgeKind::Inline, node);
            }
            Layout::Pointer(pointer) => {
                if let Err(fault) = self.follow_pointer(origin, pointer, inner.place.address) {
                    self.reject(origin, fault, inner.id, inner.place.address);
                }
            }
            Layout::Opaque(why) if !inner.shape.traits.inert => {
                self.gap(origin, why.reason());
                self.leave_untyped(origin.holder, origin.name, inner.place.address, inner.shape.size);
            }
            Layout::Scalar(Scalar::Function) => self.name_function(inner.place.address),
            _ => {}
        }
    }

    /// Also notes the untyped state of each wrapper, as `holder`'s.
    #[inline(always)]
    pub(super) fn look_through(&mut self, holder: NodeId, name: Name, outer: ShapeId, place: Place) -> Read<Inner<'a>> {
        let (shapes, memory) = (self.shapes, self.memory);
        shapes.look_through_each(memory, outer, place, |wrapper, address| {
            for range in &wrapper.untyped {
                self.leave_untyped(
                    holder,
                    name,
                    address.wrapping_add(range.start),
                    range.end.saturating_sub(range.start),
                );
            }
        })
    }

    fn name_function(&mut self, pointer: u64) {
        if let (Some(code), Some(program)) = (self.memory.word(pointer), self.shapes.program()) {
            self.functions.entry(code).or_insert_with(|| {
                program.function_at(code).map_or_else(|| format!("{code:#x}"), |function| function.path)
            });
        }
    }

    #[inline]
    fn follow_pointer(&mut self, origin: Origin, pointer: &'a Pointer, at: u64) -> Read<()> {
        if !pointer.kind.owns() {
            return self.defer(origin, pointer, at);
        }
        let pointee = pointer.read(self.shapes, self.memory, at)?.ok_or(Fault::Dangling)?;
        let content = self.claim_content(pointer, pointee, origin.suspect.is_none())?;
        self.link(origin, pointer.kind.into(), content);
        Ok(())
    }
}
