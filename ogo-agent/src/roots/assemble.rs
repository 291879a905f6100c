//! Puts a value together from wherever its pieces are.

use std::ops::Range;

use gimli::{LittleEndian, Value};

use super::Place;
use super::evaluate::{Context, Outcome, Reader};
use crate::debuginfo::{Expression, Location};
use crate::target::Memory;
use crate::target::ranges::Ranges;

/// The optimiser splits only small values into pieces, and a damaged size must not size an allocation.
const MAX_ASSEMBLED_SIZE: u64 = 1 << 20;
/// Implicit pointers can point at each other.
const MAX_POINTER_DEPTH: usize = 8;

/// The pieces of a value that could be found.
pub(super) struct Pieces {
    size: u64,
    /// Each with the bytes of the value that it gives.
    found: Vec<(Range<u64>, Source)>,
}

enum Source {
    Memory(u64),
    Bytes(Vec<u8>),
}

impl Pieces {
    pub fn find(context: &Context, memory: &mut Memory, location: &Location, size: u64) -> Self {
        Self::find_nested(context, memory, location, size, 0)
    }

    fn find_nested(context: &Context, memory: &mut Memory, location: &Location, size: u64, depth: usize) -> Self {
        let found = match location {
            Location::Nowhere => Vec::new(),
            Location::Constant(bytes) => vec![(0..size, Source::Bytes(bytes.clone()))],
            // Each piece is run alone, so that a lost register takes no other piece with it.
            Location::Expression(whole) => split(*whole, size)
                .into_iter()
                .filter_map(|(bytes, piece)| Some((bytes, source(context, memory, piece, depth)?)))
                .collect(),
        };
        Self { size, found }
    }

    /// Takes the pieces that are still missing from a copy. A constant there would be the variable's next value.
    pub fn fill_from(&mut self, context: &Context, memory: &mut Memory, copy: Expression) {
        let known: Ranges = self.found.iter().map(|(bytes, _)| bytes.clone()).collect();
        for (bytes, piece) in split(copy, self.size) {
            if known.within(bytes.clone()).next().is_none() && !piece.is_constant() {
                self.found.extend(source(context, memory, piece, 0).map(|source| (bytes, source)));
            }
        }
        self.found.sort_by_key(|(bytes, _)| bytes.start);
    }

    pub fn is_empty(&self) -> bool {
        self.found.is_empty()
    }

    /// The target's memory that holds them.
    pub fn in_memory(&self) -> impl Iterator<Item = Range<u64>> {
        self.found.iter().filter_map(|(bytes, source)| match source {
            Source::Memory(address) => Some(*address..address.saturating_add(bytes.end - bytes.start)),
            Source::Bytes(_) => None,
        })
    }

    /// The value's address, if all of it lies in order in memory.
    pub fn address(&self) -> Option<u64> {
        let Some(&(_, Source::Memory(start))) = self.found.first() else { return None };
        let end = self.found.iter().try_fold(0, |next, (bytes, source)| {
            let is_in_place = matches!(source, Source::Memory(address) if Some(*address) == start.checked_add(next));
            (bytes.start == next && is_in_place).then_some(bytes.end)
        });
        (end == Some(self.size)).then_some(start)
    }

    pub fn place(&self, memory: &mut Memory) -> Place {
        if let Some(address) = self.address() {
            return Place::At(address);
        }
        if self.size > MAX_ASSEMBLED_SIZE {
            return Place::OptimizedOut;
        }
        let (mut value, mut known) = (vec![0; self.size as usize], Ranges::default());
        for (bytes, source) in &self.found {
            let wanted = bytes.end - bytes.start;
            let data = match source {
                Source::Memory(address) => memory.bytes(*address, wanted).unwrap_or_default(),
                Source::Bytes(data) => &data[..data.len().min(wanted as usize)],
            };
            value[bytes.start as usize..][..data.len()].copy_from_slice(data);
            known.insert(bytes.start..bytes.start + data.len() as u64);
        }
        let missing: Vec<_> = known.outside(0..self.size).collect();
        match missing.first() {
            None => Place::At(memory.add_synthetic(&value)),
            Some(first) if *first == (0..self.size) => Place::OptimizedOut,
            Some(_) => Place::Partial { address: memory.add_synthetic(&value), missing },
        }
    }
}

/// The parts of an expression, each with the bytes of the value that it locates. Parts of bytes are left out.
fn split(whole: Expression, size: u64) -> Vec<(Range<u64>, Expression)> {
    let expression = gimli::Expression(Reader::new(whole.bytes, LittleEndian));
    let mut operations = expression.operations(whole.encoding());
    let (mut parts, mut start, mut end, mut bits) = (Vec::new(), 0, 0, 0u64);
    while let Ok(Some(operation)) = operations.next() {
        let next = operations.offset_from(&expression);
        if let gimli::Operation::Piece { size_in_bits, bit_offset } = operation {
            let is_bytes = bits % 8 == 0 && size_in_bits % 8 == 0 && bit_offset.unwrap_or(0) == 0;
            let bytes = bits / 8..(bits.saturating_add(size_in_bits) / 8).min(size);
            if is_bytes && start < end && !bytes.is_empty() {
                parts.push((bytes, whole.with_bytes(&whole.bytes[start..end])));
            }
            (start, bits) = (next, bits.saturating_add(size_in_bits));
        }
        end = next;
    }
    if start == 0 && !whole.bytes.is_empty() { vec![(0..size, whole)] } else { parts }
}

fn source(context: &Context, memory: &mut Memory, piece: Expression, depth: usize) -> Option<Source> {
    Some(Source::Bytes(match context.run(memory, piece)? {
        Outcome::Empty => return None,
        Outcome::Address { address } => return (!Memory::is_synthetic(address)).then_some(Source::Memory(address)),
        Outcome::Register { register } => context.registers?.wide(register.0)?.to_le_bytes().into(),
        Outcome::Value { value: Value::F32(value) } => value.to_le_bytes().into(),
        Outcome::Value { value: Value::F64(value) } => value.to_le_bytes().into(),
        Outcome::Value { value } => value.to_u64(!0).ok()?.to_le_bytes().into(),
        Outcome::Bytes { value } => value.to_vec(),
        Outcome::ImplicitPointer { value, byte_offset } => {
            let (location, size) = piece.pointee(value).filter(|_| depth < MAX_POINTER_DEPTH)?;
            let Place::At(address) = Pieces::find_nested(context, memory, &location, size, depth + 1).place(memory)
            else {
                return None;
            };
            address.checked_add_signed(byte_offset)?.to_le_bytes().into()
        }
    }))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn place(found: Vec<(Range<u64>, Source)>) -> (Place, Memory) {
        let mut memory = Memory::from_pieces([(0x1000, vec![1, 2, 3, 4])]);
        (Pieces { size: 4, found }.place(&mut memory), memory)
    }

    #[test]
    fn pieces_that_lie_in_order_need_no_copy() {
        assert_eq!(place(vec![(0..2, Source::Memory(0x1000)), (2..4, Source::Memory(0x1002))]).0, Place::At(0x1000));
    }

    #[test]
    fn scattered_pieces_are_put_together_and_the_lost_ones_named() {
        let (place, memory) = place(vec![(0..1, Source::Memory(0x1003)), (2..4, Source::Bytes(vec![9]))]);
        let Place::Partial { address, missing } = place else { panic!("{place:?}") };
        assert_eq!((memory.bytes(address, 4), missing), (Some(&[4, 0, 9, 0][..]), vec![1..2, 3..4]));
    }

    #[test]
    fn a_value_with_no_readable_piece_is_optimised_out() {
        assert_eq!(place(vec![(0..2, Source::Memory(0x2000))]).0, Place::OptimizedOut);
    }
}
