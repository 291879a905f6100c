//! Storage that a decoder describes by formulas.

use std::ops::Range;

use super::formula::{Formula, Scope};
use super::probe::Probe;
use super::storage::{Count, MAX_EMPTY_SLOTS, Span, Store};
use super::text::TextEncoding;
use super::{Buffer, Collection, Entry, Fault, Field, Layout, Place, Read, Storage, Text, bytes_of};
use crate::target::Memory;

/// A row of up to this many bytes is quick to go through, whether it is there or not.
const SMALL_ROW: u64 = 1 << 12;

/// A row of slots, or a chain of links each of which has one.
#[derive(Clone, Debug, Default)]
pub(crate) struct Computed {
    pub(super) row: Option<Row>,
    /// The first link, and the one after a link. Null ends the chain.
    pub(super) chain: Option<(Formula, Formula)>,
    /// How many slots to visit, and which one at each step. Without it, all in order.
    pub(super) order: Option<(Formula, Formula)>,
    /// Whether a slot holds an element. Without it, each does.
    pub(super) is_filled: Option<Formula>,
    pub(super) allocations: Vec<Allocation>,
    /// The address and size of bytes whose types are not known.
    pub(super) untyped: Option<(Formula, Formula)>,
    pub(super) len: Option<Formula>,
    pub(super) capacity: Option<Formula>,
    /// A user wrote it down, so it may be wrong.
    pub(super) is_described: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Row {
    pub(super) start: Formula,
    pub(super) slots: Formula,
    pub(super) stride: u64,
}

#[derive(Clone, Debug)]
pub(super) struct Allocation {
    pub(super) address: Formula,
    pub(super) size: Formula,
    pub(super) align: u64,
}

impl Computed {
    /// `slots` values of the type `slot`, one after another.
    pub(super) fn row(start: impl Into<Formula>, slots: impl Into<Formula>, slot: Probe<'_>) -> Self {
        Self { row: Some(Row { start: start.into(), slots: slots.into(), stride: slot.ty.size }), ..Self::default() }
    }

    /// Repeats the row and the allocations for each link of a chain.
    pub(super) fn chained(self, first: impl Into<Formula>, next: Formula) -> Self {
        Self { chain: Some((first.into(), next)), ..self }
    }

    pub(super) fn in_order(self, steps: impl Into<Formula>, slot_at_step: Formula) -> Self {
        Self { order: Some((steps.into(), slot_at_step)), ..self }
    }

    pub(super) fn filled_if(self, is_filled: Formula) -> Self {
        Self { is_filled: Some(is_filled), ..self }
    }

    /// An allocation of no bytes is none.
    pub(super) fn owning(mut self, address: impl Into<Formula>, size: impl Into<Formula>, align: u64) -> Self {
        self.allocations.push(Allocation { address: address.into(), size: size.into(), align });
        self
    }

    pub(super) fn owning_array(self, address: impl Into<Formula>, len: impl Into<Formula>, element: Probe<'_>) -> Self {
        self.owning(address, len.into() * element.ty.size, element.align())
    }

    pub(super) fn with_untyped(self, address: Formula, size: Formula) -> Self {
        Self { untyped: Some((address, size)), ..self }
    }

    /// The number of elements that the value says it has. Without it, they are counted.
    pub(super) fn with_len(self, len: impl Into<Formula>) -> Self {
        Self { len: Some(len.into()), ..self }
    }

    pub(super) fn with_capacity(self, capacity: impl Into<Formula>) -> Self {
        Self { capacity: Some(capacity.into()), ..self }
    }

    /// `element` lies at its offset in each slot.
    pub(super) fn into_collection(self, element: Probe<'_>, fields: Vec<Field>) -> Layout {
        Layout::Collection(Collection { storage: self.into(), element: element.slot(), key: None, fields })
    }

    pub(super) fn into_text(self, encoding: TextEncoding, fields: Vec<Field>) -> Layout {
        Layout::Text(Text { storage: self.into(), encoding, fields })
    }

    pub fn has_capacity(&self) -> bool {
        self.capacity.is_some()
    }

    pub fn has_untyped(&self) -> bool {
        self.untyped.is_some()
    }

    pub fn untyped(&self, memory: &Memory, place: Place, mut visit: impl FnMut(Range<u64>)) -> Read<()> {
        let Some((address, size)) = &self.untyped else { return Ok(()) };
        self.links(memory, place, &mut |scope| {
            let (address, size) = (address.evaluate(scope)?, size.evaluate(scope)?);
            memory.bytes(address, size).ok_or(Fault::Unreadable)?;
            visit(address..address.wrapping_add(size));
            Ok(())
        })
    }

    /// Brent's method finds a chain that loops.
    fn links(&self, memory: &Memory, place: Place, visit: &mut dyn FnMut(Scope<'_>) -> Read<()>) -> Read<()> {
        let mut scope = Scope::new(memory, place.address);
        let Some((first, next)) = &self.chain else { return visit(scope) };
        let (mut landmark, mut steps) = (0, 0_u64);
        scope.link = first.evaluate(scope)?;
        while scope.link != 0 {
            if scope.link == landmark {
                return Err(Fault::Inconsistent);
            }
            steps += 1;
            if steps.is_power_of_two() {
                landmark = scope.link;
            }
            visit(scope)?;
            scope.link = next.evaluate(scope)?;
        }
        Ok(())
    }

    fn filled_slots(&self, memory: &Memory, place: Place, visit: &mut dyn FnMut(Entry) -> Read<()>) -> Read<u64> {
        let Some(row) = &self.row else { return Ok(0) };
        let mut found = 0;
        self.links(memory, place, &mut |scope| {
            let span = row.span(scope)?;
            let steps = self.order.as_ref().map_or(Ok(span.len), |(steps, _)| steps.evaluate(scope))?;
            if steps > span.len || !span.bounds_a_loop(memory) {
                return Err(Fault::BadLength);
            }
            for step in 0..steps {
                if let Some(index) = self.filled_slot(Scope { index: step, ..scope }, span.len)? {
                    found += 1;
                    visit(Entry::at(span.address.wrapping_add(index * span.stride)))?;
                }
            }
            Ok(())
        })?;
        Ok(found)
    }

    fn filled_slot(&self, mut scope: Scope<'_>, slots: u64) -> Read<Option<u64>> {
        if let Some((_, slot_at_step)) = &self.order {
            scope.index = Some(slot_at_step.evaluate(scope)?).filter(|&index| index < slots).ok_or(Fault::BadLength)?;
        }
        let is_filled = self.is_filled.as_ref().map_or(Ok(1), |is_filled| is_filled.evaluate(scope))?;
        Ok((is_filled != 0).then_some(scope.index))
    }
}

impl Row {
    fn span(&self, scope: Scope<'_>) -> Read<Span> {
        Ok(Span { address: self.start.evaluate(scope)?, len: self.slots.evaluate(scope)?, stride: self.stride })
    }
}

impl Span {
    /// Whether there is memory for so many slots. It is not read, so that a snapshot leaves the empty slots out.
    fn bounds_a_loop(self, memory: &Memory) -> bool {
        let last = |size: u64| self.address.wrapping_add(size - 1);
        match bytes_of(self.len, self.stride) {
            Ok(0) => self.len <= MAX_EMPTY_SLOTS,
            Ok(size) if size <= SMALL_ROW => true,
            Ok(size) => {
                memory.region(self.address).is_some_and(|region| region.range().contains(&last(size)))
                    || self.bytes(memory).is_ok()
            }
            Err(_) => false,
        }
    }
}

impl Store for Computed {
    fn count(&self, memory: &Memory, place: Place) -> Read<Count> {
        let scope = Scope::new(memory, place.address);
        let len = match (&self.len, self.span(memory, place)?) {
            (Some(len), _) => len.evaluate(scope)?,
            (None, Some(span)) => span.len,
            (None, None) => self.filled_slots(memory, place, &mut |_| Ok(()))?,
        };
        let capacity = self.capacity.as_ref().map(|capacity| capacity.evaluate(scope)).transpose()?;
        if capacity.is_some_and(|capacity| len > capacity) {
            Err(Fault::BadLength)
        } else {
            Ok(Count { len, capacity })
        }
    }

    fn buffers(&self, memory: &Memory, place: Place, visit: &mut impl FnMut(Buffer) -> Read<()>) -> Read<()> {
        if self.allocations.is_empty() {
            return Ok(());
        }
        self.links(memory, place, &mut |scope| {
            self.allocations.iter().try_for_each(|Allocation { address, size, align }| {
                match bytes_of(size.evaluate(scope)?, 1)? {
                    0 => Ok(()),
                    size => visit(Buffer { address: address.evaluate(scope)?, size, align: *align }),
                }
            })
        })
    }

    fn span(&self, memory: &Memory, place: Place) -> Read<Option<Span>> {
        let is_contiguous = self.chain.is_none() && self.order.is_none() && self.is_filled.is_none();
        self.row.as_ref().filter(|_| is_contiguous).map(|row| row.span(Scope::new(memory, place.address))).transpose()
    }

    fn entries(&self, memory: &Memory, place: Place, visit: &mut impl FnMut(Entry) -> Read<()>) -> Read<()> {
        if let Some(span) = self.span(memory, place)? {
            return span.entries(memory, visit);
        }
        let found = self.filled_slots(memory, place, visit)?;
        let len = self.len.as_ref().map_or(Ok(found), |len| len.evaluate(Scope::new(memory, place.address)))?;
        if found == len { Ok(()) } else { Err(Fault::Inconsistent) }
    }
}

impl From<Computed> for Storage {
    fn from(computed: Computed) -> Self {
        Self::Computed(Box::new(computed))
    }
}
