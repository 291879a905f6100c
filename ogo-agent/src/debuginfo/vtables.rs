//! From a vtable to the concrete type behind a `dyn` pointer.

use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::binary::Binary;
use super::catalog::Types;
use super::entry::Entry;
use super::functions::Functions;
use super::info::DebugInfo;
use super::names::{self, DROP_GLUE};
use super::scan::Scan;
use super::types::TypeId;
use super::units::EntryId;

const WORD: u64 = 8;
/// A vtable starts with the drop function, the size and the alignment. The methods follow.
const HEADER: u64 = 3 * WORD;
/// How many slots to try for a method that names its type.
const METHODS_TRIED: u64 = 4;

#[derive(Default)]
struct Table {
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

/// A vtable, as one `dyn` pointer has it.
pub(crate) struct VtableUse<'a> {
    pub address: u64,
    /// The name of the type that the pointer is declared to point at.
    pub target: &'a str,
    /// Whether the pointer may have been made during compilation. The vtables of constants are not described.
    pub may_be_constant: bool,
}

pub(super) struct Vtables {
    info: Arc<DebugInfo>,
    types: Arc<Types>,
    functions: Arc<Functions>,
    /// The entries that describe them.
    variables: Vec<EntryId>,
    table: OnceLock<Table>,
}

impl Vtables {
    pub fn new(scans: &[Scan], types: Arc<Types>, functions: Arc<Functions>) -> Self {
        let variables = scans.iter().flat_map(|scan| &scan.vtables).copied().collect();
        Self { info: functions.info.clone(), types, functions, variables, table: OnceLock::new() }
    }

    /// Whether [`vtable`](Self::vtable) gives one type, and no undescribed vtable of another can have been merged in.
    ///
    /// Equal vtables are merged. Those of two types are equal if they hold no function, or if the optimiser has merged
    /// their functions.
    pub fn vtable_is_unshared(&self, used: &VtableUse<'_>) -> bool {
        let (Some(binary), &[concrete]) = (self.info.binary_at(used.address), &self.vtable(used.address)[..]) else {
            return false;
        };
        let vtables = self.table();
        let Some(placed) = vtables.placed.get(&used.address) else {
            return self.function_names(binary, used, concrete);
        };
        let has_functions = placed.iter().any(|vtable| !holds_no_function(binary, used.address, vtable.bytes));
        let is_optimized = placed.iter().any(|vtable| self.info.is_optimized[vtable.unit as usize]);
        // Each coercion at run time describes its vtable, but not those of the supertraits that this points at.
        let holds_it = |(&start, others): (&u64, &SmallVec<[Vtable; 1]>)| {
            let is_slot = |offset| function_in(binary, start, offset / WORD) == Some(used.address);
            others.iter().any(|it| it.concrete != concrete && (HEADER..it.bytes).step_by(WORD as usize).any(is_slot))
        };
        match (has_functions, is_optimized) {
            (true, false) => true,
            (false, true) => false,
            _ => !used.may_be_constant && !vtables.placed.iter().any(holds_it),
        }
    }

    /// Whether an undescribed vtable holds a function that can belong to no other type than `concrete`.
    fn function_names(&self, binary: &Binary, used: &VtableUse<'_>, concrete: TypeId) -> bool {
        let is_unmerged = |&function: &u64| {
            let is_as_written = |entry: Entry| !self.info.is_optimized[entry.id.unit as usize];
            binary.has_one_function_at(function) && self.functions.function_entry(function).is_some_and(is_as_written)
        };
        let function = |index| function_in(binary, used.address, index);
        // The slots after the last method belong to something else, so a method must be of this very trait.
        let is_of_trait = |&method: &u64| {
            let name = binary.mangled_at(method).map(names::demangle).unwrap_or_default();
            let implemented = implementation_in(&name).and_then(|(_, implemented)| implemented);
            implemented.is_some_and(|name| used.target.contains(&format!("dyn {}", names::without_generics(name))))
        };
        let mut methods = (HEADER / WORD..HEADER / WORD + METHODS_TRIED).map_while(function).filter(is_of_trait);
        function(0).filter(is_unmerged).is_some_and(|drop| self.dropped_by(drop) == [concrete])
            || methods.any(|method| is_unmerged(&method) && self.owners_of(binary, method).contains(&concrete))
    }

    /// Every concrete type that the vtable at `address` may stand for.
    pub fn vtable(&self, address: u64) -> Vec<TypeId> {
        let Some(binary) = self.info.binary_at(address) else { return Vec::new() };
        let vtables = self.table();
        let Some(placed) = vtables.placed.get(&address) else {
            return self.guess_from_functions(binary, address).into_iter().collect();
        };
        let mut types: Vec<_> = placed.iter().map(|vtable| vtable.concrete).collect();
        for vtable in placed.iter().filter(|vtable| holds_no_function(binary, address, vtable.bytes)) {
            let layout = |vtable: &Vtable| {
                (vtable.bytes, self.types.ty(vtable.concrete).size, self.types.ty(vtable.concrete).align)
            };
            let unplaced = vtables.unplaced.get(&vtable.unit).into_iter().flatten();
            types.extend(unplaced.filter(|other| layout(other) == layout(vtable)).map(|other| other.concrete));
        }
        types.sort_unstable();
        types.dedup();
        types
    }

    /// As [`vtable`](Self::vtable), where the compiler may have made the pointer while it evaluated a constant. It
    /// describes no vtable then, so one that equal vtables were merged into says nothing of the type.
    pub fn vtable_of_constant(&self, address: u64) -> Vec<TypeId> {
        let placed = self.table().placed.get(&address).and_then(|all| all.first());
        let may_be_merged = placed
            .zip(self.info.binary_at(address))
            .is_some_and(|(vtable, binary)| holds_no_function(binary, address, vtable.bytes));
        if may_be_merged { Vec::new() } else { self.vtable(address) }
    }

    /// The types that some `dyn` pointer may stand for.
    pub fn types_behind_dyn(&self) -> impl Iterator<Item = TypeId> {
        let vtables = self.table();
        vtables.placed.values().flatten().chain(vtables.unplaced.values().flatten()).map(|vtable| vtable.concrete)
    }

    /// The name of each vtable's type, and that of its trait.
    pub fn implementations(&self) -> impl Iterator<Item = (&str, &str)> {
        self.info.sparingly(&self.variables).filter_map(|&id| {
            let name = self.info.units.entry(id)?.name()?;
            name.strip_prefix('<')?.strip_suffix(">::{vtable}")?.rsplit_once(" as ")
        })
    }

    fn table(&self) -> &Table {
        self.table.get_or_init(|| self.read_table())
    }

    fn read_table(&self) -> Table {
        let mut vtables = Table::default();
        for variable in self.info.sparingly(&self.variables).filter_map(|&id| self.info.units.entry(id)) {
            let Some(vtable) = self.read_vtable(&variable) else { continue };
            match file_address(&variable) {
                None => vtables.unplaced.entry(vtable.unit).or_default().push(vtable),
                Some(address) => {
                    if let Some(address) = self.info.binary_of(&variable).relocate(address) {
                        vtables.placed.entry(address).or_default().push(vtable);
                    }
                }
            }
        }
        vtables
    }

    fn read_vtable(&self, variable: &Entry) -> Option<Vtable> {
        let layout = self.info.type_entry(self.info.type_of(variable)?)?;
        let concrete = self.info.index.id(layout.reference(gimli::DW_AT_containing_type)?);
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
        let function = |index| function_in(binary, address, index);
        let dropped = function(0).map(|function| self.dropped_by(function)).unwrap_or_default();
        // The slots after a trait's last method belong to something else, which the drop function must not contradict.
        let methods =
            (HEADER / WORD..HEADER / WORD + METHODS_TRIED).map_while(function).take_while(|_| slot(0) == Some(0));
        let mut candidates = [dropped].into_iter().chain(methods.map(|method| self.owners_of(binary, method)));
        candidates.find_map(|mut types| {
            types.retain(|&ty| (self.types.ty(ty).size, self.types.ty(ty).align) == layout);
            (types.len() == 1).then(|| types[0])
        })
    }

    /// The types that may be the `T` of the `drop_in_place<T>` at `address`.
    fn dropped_by(&self, address: u64) -> Vec<TypeId> {
        let Some(function) = self.functions.function_entry(address) else { return Vec::new() };
        let name = function.origins().find_map(|origin| origin.name()).unwrap_or_default();
        let argument = DROP_GLUE.iter().find_map(|glue| name.strip_prefix(glue)?.strip_prefix('<')?.strip_suffix('>'));
        let Some(argument) = argument else { return Vec::new() };
        match function.origins().find_map(|origin| self.info.parameters(&origin).pop()) {
            Some((_, ty)) => vec![ty],
            None => self.info.types_with_name(argument).to_vec(),
        }
    }

    /// The types that the trait method at `address` may be implemented for.
    fn owners_of(&self, binary: &Binary, address: u64) -> Vec<TypeId> {
        let name = binary.mangled_at(address).map(names::demangle).unwrap_or_default();
        implementation_in(&name).map(|(owner, _)| self.info.types_with_name(owner).to_vec()).unwrap_or_default()
    }
}

/// The type and the trait of the `impl` block in a method's path.
fn implementation_in(path: &str) -> Option<(&str, Option<&str>)> {
    names::segments(path).enumerate().find_map(|(index, segment)| names::implementation(segment, index == 0))
}

/// The runtime address in a slot of the vtable at `address`.
fn function_in(binary: &Binary, address: u64, slot: u64) -> Option<u64> {
    binary.relocate(binary.elf.word_at(binary.file_address(address).checked_add(slot * WORD)?)?)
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
