//! Where DWARF says that a variable is.

use gimli::AttributeValue;

use super::binary::Binary;
use super::describe::describe;
use super::entry::{Entry, constant};
use super::info::DebugInfo;
use super::storage::{Reader, reader};
use super::types::{Encoding, Kind};
use super::units::EntryId;

pub(crate) enum Location<'p> {
    Nowhere,
    /// Its value, least significant byte first.
    Constant(Vec<u8>),
    Expression(Expression<'p>),
}

/// A DWARF expression, with what its operands refer to.
#[derive(Clone, Copy)]
pub(crate) struct Expression<'p> {
    pub bytes: &'p [u8],
    info: &'p DebugInfo,
    unit: u32,
    /// The file address of the instruction at which it holds.
    at: u64,
}

/// The location of a variable while the instruction at the file address `at` runs.
pub(super) fn location<'p>(info: &'p DebugInfo, variable: &Entry, at: u64) -> Location<'p> {
    let Some(value) = variable.raw_value(gimli::DW_AT_const_value) else {
        return expression(info, variable, gimli::DW_AT_location, at).map_or(Location::Nowhere, Location::Expression);
    };
    let ty = variable.origins().find_map(|origin| info.type_of(&origin));
    let signed = ty.is_some_and(|ty| {
        matches!(describe(info, ty).kind, Kind::Base(Encoding::Signed) | Kind::Enumeration { signed: true, .. })
    });
    match value {
        AttributeValue::Block(bytes) => Location::Constant(bytes.to_vec()),
        _ => constant(value, signed).map_or(Location::Nowhere, |bits| Location::Constant(bits.to_le_bytes().into())),
    }
}

/// An attribute's one expression, or the one of its list that holds at the file address `at`.
pub(super) fn expression<'p>(info: &'p DebugInfo, entry: &Entry, name: gimli::DwAt, at: u64) -> Option<Expression<'p>> {
    expression_where(info, entry, name, at, |item| (item.range.begin..item.range.end).contains(&at))
}

/// The slot in which unoptimised code keeps a variable that came in a register. It is written in the prologue and
/// never again, but the list names it only after the first call.
pub(super) fn spill_slot<'p>(info: &'p DebugInfo, variable: &Entry, at: u64) -> Option<Expression<'p>> {
    let roles = info.arch().registers();
    expression_where(info, variable, gimli::DW_AT_location, at, |item| {
        let first = item.data.operations(variable.unit().header.encoding()).next();
        matches!(first, Ok(Some(gimli::Operation::RegisterOffset { register, .. })) if roles.addresses_frame(register.0))
    })
}

/// The location that a variable takes when the call at `at` returns, if it has one until then. The list names the
/// register that the call overwrites for as long as the call lasts, although the value was saved before.
pub(super) fn location_after_call<'p>(info: &'p DebugInfo, variable: &Entry, at: u64) -> Option<Expression<'p>> {
    let ends_with_call = |item: &gimli::LocationListEntry<Reader>| item.range.end == at + 1;
    expression_where(info, variable, gimli::DW_AT_location, at, ends_with_call)?;
    expression_where(info, variable, gimli::DW_AT_location, at, |item| item.range.begin == at + 1)
}

fn expression_where<'p>(
    info: &'p DebugInfo,
    entry: &Entry,
    name: gimli::DwAt,
    at: u64,
    accepts: impl FnMut(&gimli::LocationListEntry<Reader>) -> bool,
) -> Option<Expression<'p>> {
    let (unit, value) = (entry.unit(), entry.value(name)?);
    let expression = value.exprloc_value().or_else(|| {
        let mut list = unit.dwarf.attr_locations(&unit.header, value).ok()??;
        Some(std::iter::from_fn(|| list.next().ok()?).find(accepts)?.data)
    })?;
    Some(Expression { bytes: expression.0.slice(), info, unit: entry.id.unit, at })
}

impl<'p> Expression<'p> {
    /// A part of the expression.
    pub fn with_bytes(self, bytes: &'p [u8]) -> Self {
        Self { bytes, ..self }
    }

    /// Whether it reads an address from a slot of the frame, which holds it throughout the function.
    pub fn is_behind_slot(&self) -> bool {
        let mut operations = gimli::Expression(reader(self.bytes)).operations(self.encoding());
        matches!(operations.next(), Ok(Some(gimli::Operation::FrameOffset { .. })))
            && matches!(operations.next(), Ok(Some(gimli::Operation::Deref { .. })))
    }

    /// Whether it is a number that depends on no register and no memory.
    pub fn is_constant(&self) -> bool {
        use gimli::Operation::{ImplicitValue, SignedConstant, UnsignedConstant};
        let first = gimli::Expression(reader(self.bytes)).operations(self.encoding()).next();
        matches!(first, Ok(Some(SignedConstant { .. } | UnsignedConstant { .. } | ImplicitValue { .. })))
    }

    /// The address that it starts with, unless the linker has left that static out.
    pub(super) fn fixed_address(&self) -> Option<u64> {
        let in_file = match gimli::Expression(reader(self.bytes)).operations(self.encoding()).next().ok()?? {
            gimli::Operation::Address { address } => address,
            gimli::Operation::AddressIndex { index } => self.indexed_address(index)?,
            _ => return None,
        };
        let binary = self.binary();
        (in_file != 0 && binary.elf.loaded().contains(&in_file)).then(|| in_file.wrapping_add(binary.module.bias))
    }

    pub fn encoding(&self) -> gimli::Encoding {
        self.info.units.get(self.unit).header.encoding()
    }

    pub fn binary(&self) -> &'p Binary {
        &self.info.binaries[self.info.units.get(self.unit).module]
    }

    /// An entry of the unit's table of file addresses.
    pub fn indexed_address(&self, index: gimli::DebugAddrIndex) -> Option<u64> {
        self.info.units.get(self.unit).address(AttributeValue::DebugAddrIndex(index))
    }

    /// The type of a typed operation.
    pub fn value_type(&self, offset: gimli::UnitOffset) -> Option<gimli::ValueType> {
        if offset.0 == 0 {
            return Some(gimli::ValueType::Generic);
        }
        let entry = self.info.units.entry(EntryId { unit: self.unit, offset: offset.0.try_into().ok()? })?;
        let AttributeValue::Encoding(encoding) = entry.value(gimli::DW_AT_encoding)? else { return None };
        gimli::ValueType::from_encoding(encoding, entry.number(gimli::DW_AT_byte_size)?)
    }

    /// The location and size of what an implicit pointer points at.
    pub fn pointee(&self, offset: gimli::DebugInfoOffset) -> Option<(Location<'p>, u64)> {
        let (info, reference) = (self.info, AttributeValue::<Reader>::DebugInfoRef(offset));
        let variable = info.units.entry(info.units.referent(self.unit, reference)?)?;
        let ty = variable.origins().find_map(|origin| info.type_of(&origin))?;
        Some((location(info, &variable, self.at), describe(info, ty).size))
    }
}
