//! The entries of every module, with what the scan noted of them. All other readers of DWARF start from here.

use std::sync::atomic::{AtomicBool, Ordering};

use super::binary::Binary;
use super::entry::{Entry, symbol_of};
use super::lines::Lines;
use super::names::{self, ROOT};
use super::optimization;
use super::outline::Outline;
use super::scan::{self, Scan};
use super::types::TypeId;
use super::unify::TypeIndex;
use super::units::{EntryId, Unit, Units};
use crate::arch::Arch;

/// After reading this many entries from all over the file, much of it is resident.
pub(super) const ENTRIES_PER_RELEASE: usize = 250;

pub(super) struct DebugInfo {
    pub units: Units,
    /// By unit.
    pub outlines: Vec<Outline>,
    /// By unit.
    pub is_optimized: Vec<bool>,
    pub index: TypeIndex,
    keeps_pages: AtomicBool,
    /// The executable first. Last, since the fields above borrow from them.
    pub binaries: Vec<Binary>,
}

impl DebugInfo {
    /// Also gives the rest of what the scan of each unit found.
    pub fn scan(mut units: Units, binaries: Vec<Binary>) -> (Self, Vec<Scan>) {
        let (mut scans, index) = scan::scan_all(&units, || release_pages(&binaries));
        let damage =
            scans.iter().zip(&units.all).filter_map(|(scan, unit)| Some((unit.module, scan.damage?.to_string())));
        units.damage.extend(damage);
        let is_optimized = optimization::by_unit(scans.iter().map(|scan| scan.locations), &units);
        let outlines = scans.iter_mut().map(|scan| std::mem::take(&mut scan.outline)).collect();
        (Self { units, outlines, is_optimized, index, keeps_pages: AtomicBool::new(false), binaries }, scans)
    }

    pub fn arch(&self) -> &'static dyn Arch {
        self.binaries[0].elf.arch
    }

    pub fn binary_at(&self, address: u64) -> Option<&Binary> {
        self.binaries.iter().find(|binary| binary.module.range.contains(&address))
    }

    pub fn binary_of(&self, entry: &Entry) -> &Binary {
        &self.binaries[entry.unit().module]
    }

    /// Takes the files' pages out of our resident memory, after a task that has read many of them.
    pub fn release_pages(&self) {
        if !self.keeps_pages.load(Ordering::Relaxed) {
            release_pages(&self.binaries);
        }
    }

    /// Leaves the pages resident from now on, since many heaps will need the same ones.
    pub fn keep_pages(&self) {
        self.keeps_pages.store(true, Ordering::Relaxed);
    }

    /// Goes through entries that lie all over the file, in its order, and keeps only a part of it resident.
    pub fn sparingly<'a>(&'a self, ids: &'a [EntryId]) -> impl Iterator<Item = &'a EntryId> {
        let parts = ids.chunks((ids.len() / 4).max(ENTRIES_PER_RELEASE)).chain([&[][..]]);
        parts.inspect(|_| self.release_pages()).flatten()
    }

    /// The names of the scopes around an entry, outermost first, and then its own.
    pub fn scopes_of<'a>(&'a self, entry: &Entry<'a>) -> Vec<&'a str> {
        let around = self.outlines[entry.id.unit as usize].around(entry.id.offset);
        let name = |offset| self.units.entry(EntryId { offset, ..entry.id })?.name();
        let mut scopes: Vec<_> =
            entry.name().into_iter().chain(around.filter_map(|scope| name(scope.offset))).collect();
        scopes.reverse();
        scopes
    }

    /// The hash of the path of the scope around an entry.
    pub fn scope_hash(&self, entry: &Entry) -> u64 {
        self.outlines[entry.id.unit as usize].around(entry.id.offset).next().map_or(ROOT, |scope| scope.path)
    }

    /// The types that have this full name, as DWARF spells it.
    pub fn types_with_name(&self, name: &str) -> &[TypeId] {
        let scoped = names::segments(name).fold(ROOT, |path, segment| names::hash_path(path, segment.as_bytes()));
        match self.index.named(scoped) {
            // Pointers lie in no scope, whatever their names hold.
            [] => self.index.named(names::hash_path(ROOT, name.as_bytes())),
            found => found,
        }
    }

    pub fn type_entry(&self, id: TypeId) -> Option<Entry<'_>> {
        self.units.entry(self.index.entry(id)?)
    }

    /// The type that an entry's `DW_AT_type` refers to.
    pub fn type_of(&self, entry: &Entry) -> Option<TypeId> {
        Some(self.index.id(entry.reference(gimli::DW_AT_type)?))
    }

    /// The type of a member or a variable. A function item takes no space and is described as a pointer all the same;
    /// only the alignment of what holds it tells the two apart.
    pub fn type_of_value(&self, entry: &Entry) -> Option<TypeId> {
        let is_pointer = |ty: Entry| {
            ty.tag == gimli::DW_TAG_pointer_type
                && ty.follow(gimli::DW_AT_type).is_some_and(|code| code.tag == gimli::DW_TAG_subroutine_type)
        };
        let is_item =
            entry.number(gimli::DW_AT_alignment) == Some(1) && entry.follow(gimli::DW_AT_type).is_some_and(is_pointer);
        if is_item { Some(TypeId::UNKNOWN) } else { self.type_of(entry) }
    }

    pub fn parameters(&self, entry: &Entry) -> Vec<(String, TypeId)> {
        let parameters = entry.children_tagged(gimli::DW_TAG_template_type_parameter);
        parameters.filter_map(|parameter| Some((parameter.name()?.into(), self.type_of(&parameter)?))).collect()
    }

    /// The path of a function or static, without hash or generics.
    pub fn item_path(&self, entry: &Entry) -> String {
        let Some(named) = entry.origin_with(gimli::DW_AT_name) else { return "?".into() };
        names::item_path(&self.scopes_of(&named), symbol_of(entry))
    }

    /// The types that may hold the captures of a function, if it is the body of a closure or coroutine.
    pub fn environments_of(&self, function: &Entry) -> &[TypeId] {
        let name = function.origin_with(gimli::DW_AT_name).and_then(|named| {
            Some(names::hash_path(self.scope_hash(&named), &scan::environment_name(named.bytes(gimli::DW_AT_name)?)?))
        });
        name.map_or(&[], |name| self.index.named(name))
    }

    pub fn lines<'a>(&self, unit: &'a Unit) -> &'a Lines {
        let read = |program| Lines::read(program, &self.binaries[unit.module].elf.loaded());
        unit.lines.get_or_init(|| unit.line_program().map(read).unwrap_or_default())
    }

    pub fn lines_of<'a>(&self, entry: &Entry<'a>) -> &'a Lines {
        self.lines(entry.unit())
    }
}

fn release_pages(binaries: &[Binary]) {
    binaries.iter().for_each(|binary| binary.storage.release_pages());
}
