//! ELF and DWARF: the types, variables, functions and vtables of a program.
//!
//! Loading makes one parallel pass over the DWARF, which notes where things are and unifies the types. All else is
//! parsed when it is first asked for. Addresses are those of the running program, unless a name says "file".

mod binary;
mod breakpoints;
mod callee;
mod calls;
mod catalog;
mod cfi;
mod coroutines;
mod crates;
mod debug_files;
mod describe;
mod drops;
mod elf;
mod entry;
mod functions;
mod libraries;
mod lines;
mod location;
mod names;
mod namesakes;
mod optimization;
mod outline;
mod scan;
mod statics;
mod storage;
mod symbols;
mod types;
mod unify;
mod units;
mod vtables;
mod x86_64;

use std::collections::HashMap;
use std::sync::atomic::Ordering;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Mutex, OnceLock, PoisonError};

pub(crate) use self::binary::{Binary, TlsAnchor};
pub(crate) use self::breakpoints::{NoEnd, Tests, breakpoints};
pub(crate) use self::callee::Callee;
pub(crate) use self::calls::{Call, Local};
use self::catalog::Catalog;
pub(crate) use self::cfi::FrameRules;
pub(crate) use self::coroutines::{Declared, Home};
pub(crate) use self::crates::CrateUse;
pub(crate) use self::drops::DropCode;
use self::drops::Drops;
use self::functions::Functions;
pub(crate) use self::location::{Expression, FRAME_REGISTERS, Location};
pub(crate) use self::namesakes::Description;
use self::outline::Outline;
pub(crate) use self::statics::Static;
use self::statics::StaticEntry;
pub(crate) use self::types::{Encoding, Kind, Member, Type, TypeId, Variant};
use self::unify::TypeIndex;
use self::units::{EntryId, Units};
pub(crate) use self::vtables::VtableUse;
use self::vtables::Vtables;
use crate::error::{Error, Result};
use crate::target::{CHILDREN_HELP, Gap, Module};

/// After reading this many entries from all over the file, much of it is resident.
const ENTRIES_PER_RELEASE: usize = 250;

/// The debug information of an executable and its shared libraries.
pub(crate) struct Program {
    units: Units,
    /// By unit.
    outlines: Vec<Outline>,
    /// By unit.
    is_optimized: Vec<bool>,
    index: TypeIndex,
    /// By `TypeId`.
    types: Vec<OnceLock<Box<Type>>>,
    /// How many of them have been read.
    described: AtomicUsize,
    keeps_pages: AtomicBool,
    functions: Functions,
    drops: Drops,
    statics: Vec<StaticEntry>,
    polls: Vec<EntryId>,
    vtable_entries: Vec<EntryId>,
    vtables: OnceLock<Vtables>,
    catalog: OnceLock<Catalog>,
    zero_statics: Mutex<HashMap<String, Option<bool>>>,
    gaps: Vec<Gap>,
    /// The executable first. Last, since the fields above borrow from them.
    binaries: Vec<Binary>,
}

impl Program {
    /// Reads the executable, which comes first, and its libraries.
    pub fn load(modules: &[Module]) -> Result<Self> {
        let program = Self::read(modules)?;
        if program.has_types(None) { Ok(program) } else { Err(program.no_types()) }
    }

    fn read(modules: &[Module]) -> Result<Self> {
        let (executable, libraries) =
            modules.split_first().ok_or_else(|| Error::new("the target has no executable"))?;
        let (mut binaries, mut gaps) = (vec![Binary::open(executable)?], Vec::new());
        for library in libraries {
            match Binary::open(library) {
                Ok(binary) => binaries.push(binary),
                Err(_) => gaps.push(Gap::minor("unreadable library", library.path.display().to_string())),
            }
        }
        let mut units = Units::default();
        for (index, binary) in binaries.iter_mut().enumerate() {
            if (index == 0 || binary.elf.has_rust_code() || binary.elf.has_dwarf())
                && let Err(cause) = binary.read_units(index, &mut units)
            {
                units.damage.push((index, cause));
            }
        }
        let mut program = Self::index(units, binaries);
        gaps.extend(program.missing_debug_info());
        program.gaps = gaps;
        program.release_pages();
        Ok(program)
    }

    fn index(mut units: Units, binaries: Vec<Binary>) -> Self {
        let (mut scans, index) = scan::scan_all(&units, || release_pages(&binaries));
        let damage =
            scans.iter().zip(&units.all).filter_map(|(scan, unit)| Some((unit.module, scan.damage?.to_string())));
        units.damage.extend(damage);

        Self {
            types: (0..index.len()).map(|_| OnceLock::new()).collect(),
            functions: Functions::new(&mut scans, &units, &binaries),
            described: AtomicUsize::new(0),
            keeps_pages: AtomicBool::new(false),
            drops: Drops::new(&scans),
            statics: statics::index(&scans, &units, &binaries),
            polls: scans.iter().flat_map(|scan| &scan.polls).copied().collect(),
            vtable_entries: scans.iter().flat_map(|scan| &scan.vtables).copied().collect(),
            is_optimized: optimization::by_unit(&scans, &units),
            outlines: scans.into_iter().map(|scan| scan.outline).collect(),
            vtables: OnceLock::new(),
            catalog: OnceLock::new(),
            zero_statics: Mutex::default(),
            gaps: Vec::new(),
            index,
            units,
            binaries,
        }
    }

    /// Whether a panic unwinds, as far as the linked parts of std show.
    pub fn unwinds(&self) -> bool {
        let is_runtime = |name: &[u8]| memchr::memmem::find(name, b"/panic_unwind/").is_some();
        let mut of_std = self.units.all.iter().filter(|unit| unit.is_std);
        of_std.any(|unit| unit.header.name.is_some_and(|name| is_runtime(name.slice())))
    }

    /// Whether the program's own code describes types, in one module or in any.
    fn has_types(&self, module: Option<usize>) -> bool {
        let mut units = self.units.all.iter().enumerate();
        units.any(|(index, unit)| {
            !unit.is_std && module.is_none_or(|module| unit.module == module) && self.index.describes_types(index)
        })
    }

    fn no_types(&self) -> Error {
        let executable = &self.binaries[0];
        let error =
            |cause: &str| Error::new(format!("{} has no type information{cause}", executable.module.path.display()));
        if executable.name() == "cargo" || !executable.elf.may_be_rust() {
            let what = if executable.name() == "cargo" { "it is Cargo itself" } else { "it is no Rust program" };
            error(&format!(": {what}")).with_help(CHILDREN_HELP)
        } else if let Some((_, cause)) = self.units.damage.iter().find(|(module, _)| *module == 0) {
            error(&format!(": its debug information cannot be read ({cause})"))
                .with_help("restore the files of that build, or build it again")
        } else if let Some(file) = self.units.all.iter().find_map(|unit| unit.missing_split.as_ref()) {
            error(&format!(": {} is missing, or from another build", file.display()))
                .with_help("put its .dwp or .dwo files beside it, or set `split-debuginfo = \"off\"` in Cargo.toml")
        } else if let Some(file) = &executable.mismatched {
            error(&format!(": {} is from another build", file.display())).with_help(
                "put the debug file of this build there, or build with `debug = true` and no `strip` in Cargo.toml",
            )
        } else {
            error("").with_help("build with `debug = true`, and without `strip`, under [profile.release] in Cargo.toml")
        }
    }

    fn missing_debug_info(&self) -> Vec<Gap> {
        let name = |module: usize| self.binaries[module].name();
        let damaged = self
            .units
            .damage
            .iter()
            .map(|(module, cause)| ("damaged debug information", format!("{}: {cause}", name(*module))));
        let split = self.units.all.iter().filter_map(|unit| unit.missing_split.as_ref());
        let split = split.map(|file| ("missing debug information", file.display().to_string()));
        let is_std = |module: &usize| name(*module).starts_with("libstd-");
        let untyped = (0..self.binaries.len())
            .filter(|module| {
                self.binaries[*module].elf.has_rust_code() && !is_std(module) && !self.has_types(Some(*module))
            })
            .map(|module| ("missing debug information", name(module)));
        let mut gaps: Vec<_> =
            damaged.chain(split).chain(untyped).map(|(reason, place)| Gap::partial(reason, place)).collect();
        gaps.dedup();
        gaps
    }

    /// The debug information that is missing or damaged.
    pub fn gaps(&self) -> &[Gap] {
        &self.gaps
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
    fn sparingly<'a>(&'a self, ids: &'a [EntryId]) -> impl Iterator<Item = &'a EntryId> {
        let parts = ids.chunks((ids.len() / 4).max(ENTRIES_PER_RELEASE)).chain([&[][..]]);
        parts.inspect(|_| self.release_pages()).flatten()
    }

    pub fn ty(&self, id: TypeId) -> &Type {
        self.types[id.0 as usize].get_or_init(|| {
            if self.described.fetch_add(1, Ordering::Relaxed) % ENTRIES_PER_RELEASE == ENTRIES_PER_RELEASE - 1 {
                self.release_pages();
            }
            Box::new(self.describe(id, 0))
        })
    }

    /// The executable, then its libraries.
    pub fn binaries(&self) -> &[Binary] {
        &self.binaries
    }

    pub fn binary_at(&self, address: u64) -> Option<&Binary> {
        self.binaries.iter().find(|binary| binary.module.range.contains(&address))
    }

    /// Whether the static with this path is all zeros when the program starts.
    pub fn starts_as_zero(&self, path: &str) -> Option<bool> {
        let mut known = self.zero_statics.lock().unwrap_or_else(PoisonError::into_inner);
        let mut rust =
            self.binaries.iter().enumerate().filter(|(index, binary)| *index == 0 || binary.elf.has_rust_code());
        *known.entry(path.into()).or_insert_with(|| rust.find_map(|(_, binary)| binary.starts_as_zero(path)))
    }

    fn binary_of(&self, entry: &entry::Entry) -> &Binary {
        &self.binaries[entry.unit().module]
    }
}

fn release_pages(binaries: &[Binary]) {
    binaries.iter().for_each(|binary| binary.storage.release_pages());
}
