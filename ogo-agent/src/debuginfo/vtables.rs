//! From a vtable to the concrete type behind a `dyn` pointer.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::binary::Binary;
use super::drops::DROP_GLUE;
use super::entry::Entry;
use super::types::TypeId;
use super::{Program, names};

const WORD: u64 = 8;
/// A vtable starts with the drop function, the size and the alignment. The methods follow.
const HEADER: u64 = 3 * WORD;
/// How many slots to try for a method that names its type.
const METHODS_TRIED: u64 = 4;

#[derive(Default)]
pub(super) struct Vtables {
    /// By runtime address.
    placed: FxHashMap<u64, SmallVec<[Vtable; 1]>>,
    /// Those without an address, by unit. Each was optimised away, or merged into an equal one.
    unplaced: FxHashMap<u32, Vec<Vtable>>,
}

#[derive(Clone, Copy)]
struct Vtable {
    unit: u32,
    concrete: TypeId,
    bytes: u64,
}

impl Program {
    /// Every concrete type that the vtable at `address` may stand for.
    pub fn vtable(&self, address: u64) -> Vec<TypeId> {
        let Some(binary) = self.binary_at(address) else { return Vec::new() };
        let vtables = self.vtables.get_or_init(|| self.read_vtables());
        let Some(placed) = vtables.placed.get(&address) else {
            return self.guess_from_functions(binary, address).into_iter().collect();
        };
        let mut types: Vec<_> = placed.iter().map(|vtable| vtable.concrete).collect();
        for vtable in placed.iter().filter(|vtable| holds_no_function(binary, address, vtable.bytes)) {
            let layout =
                |vtable: &Vtable| (vtable.bytes, self.ty(vtable.concrete).size, self.ty(vtable.concrete).align);
            let unplaced = vtables.unplaced.get(&vtable.unit).into_iter().flatten();
            types.extend(unplaced.filter(|other| layout(other) == layout(vtable)).map(|other| other.concrete));
        }
        types.sort_unstable();
        types.dedup();
        types
    }

    /// The types that some `dyn` pointer may stand for.
    pub fn types_behind_dyn(&self) -> impl Iterator<Item = TypeId> {
        let vtables = self.vtables.get_or_init(|| self.read_vtables());
        vtables.placed.values().flatten().chain(vtables.unplaced.values().flatten()).map(|vtable| vtable.concrete)
    }

    /// The name of each vtable's type, and that of its trait.
    pub fn implementations(&self) -> impl Iterator<Item = (&str, &str)> {
        self.sparingly(&self.vtable_entries).filter_map(|&id| {
            let name = self.units.entry(id)?.name()?;
            name.strip_prefix('<')?.strip_suffix(">::{vtable}")?.rsplit_once(" as ")
        })
    }

    fn read_vtables(&self) -> Vtables {
        let mut vtables = Vtables::default();
        for variable in self.sparingly(&self.vtable_entries).filter_map(|&id| self.units.entry(id)) {
            let Some(vtable) = self.read_vtable(&variable) else { continue };
            match file_address(&variable) {
                None => vtables.unplaced.entry(vtable.unit).or_default().push(vtable),
                Some(address) => {
                    if let Some(address) = self.binary_of(&variable).relocate(address) {
                        vtables.placed.entry(address).or_default().push(vtable);
                    }
                }
            }
        }
        vtables
    }

    fn read_vtable(&self, variable: &Entry) -> Option<Vtable> {
        let layout = self.type_entry(self.type_of(variable)?)?;
        let concrete = self.index.id(layout.reference(gimli::DW_AT_containing_type)?);
        Some(Vtable {
            unit: variable.id.unit,
            concrete,
            bytes: layout.number(gimli::DW_AT_byte_size).unwrap_or(HEADER),
        })
    }

    /// Code without type information, such as the standard library's, makes vtables that DWARF does not describe.
    fn guess_from_functions(&self, binary: &Binary, address: u64) -> Option<TypeId> {
        let slot = |index: u64| binary.elf.word_at(binary.file_address(address).checked_add(index * WORD)?);
        let layout = (slot(1)?, slot(2).filter(|align| align.is_power_of_two())?);
        let function = |index| binary.relocate(slot(index)?);
        let dropped = function(0).map(|function| self.dropped_by(function)).unwrap_or_default();
        // The slots after a trait's last method belong to something else, which the drop function must not contradict.
        let methods =
            (HEADER / WORD..HEADER / WORD + METHODS_TRIED).map_while(function).take_while(|_| slot(0) == Some(0));
        let mut candidates = [dropped].into_iter().chain(methods.map(|method| self.owners_of(binary, method)));
        candidates.find_map(|mut types| {
            types.retain(|&ty| (self.ty(ty).size, self.ty(ty).align) == layout);
            (types.len() == 1).then(|| types[0])
        })
    }

    /// The types that may be the `T` of the `drop_in_place<T>` at `address`.
    fn dropped_by(&self, address: u64) -> Vec<TypeId> {
        let Some(function) = self.function_entry(address) else { return Vec::new() };
        let name = function.origins().find_map(|origin| origin.name()).unwrap_or_default();
        let argument = DROP_GLUE.iter().find_map(|glue| name.strip_prefix(glue)?.strip_prefix('<')?.strip_suffix('>'));
        let Some(argument) = argument else { return Vec::new() };
        match function.origins().find_map(|origin| self.parameters(&origin).pop()) {
            Some((_, ty)) => vec![ty],
            None => self.types_with_name(argument).to_vec(),
        }
    }

    /// The types that the trait method at `address` may be implemented for.
    fn owners_of(&self, binary: &Binary, address: u64) -> Vec<TypeId> {
        let name = binary.mangled_at(address).map(names::demangle).unwrap_or_default();
        let owner =
            names::segments(&name).enumerate().find_map(|(index, segment)| names::implementation(segment, index == 0));
        owner.map(|(owner, _)| self.types_with_name(owner).to_vec()).unwrap_or_default()
    }
}

/// rustc merges equal vtables. Those of different types are equal only if neither has a method or a drop function.
fn holds_no_function(binary: &Binary, address: u64, bytes: u64) -> bool {
    let mut slots = [0].into_iter().chain((HEADER..bytes).step_by(WORD as usize));
    slots.all(|offset| binary.elf.word_at(binary.file_address(address).wrapping_add(offset)) == Some(0))
}

fn file_address(variable: &Entry) -> Option<u64> {
    let unit = variable.unit();
    let mut operations = variable.value(gimli::DW_AT_location)?.exprloc_value()?.operations(unit.header.encoding());
    match operations.next().ok()?? {
        gimli::Operation::Address { address } => Some(address),
        gimli::Operation::AddressIndex { index } => unit.address(gimli::AttributeValue::DebugAddrIndex(index)),
        _ => None,
    }
}
