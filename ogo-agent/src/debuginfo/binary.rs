//! One module's ELF file, placed in the target's memory.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use super::cfi::{FrameRules, UnwindTables};
use super::debug_files::{DebugFile, DebugFiles};
use super::elf::Elf;
use super::names;
use super::storage::Storage;
use super::symbols::{SymbolKind, Symbols};
use super::units::Units;
use crate::error::{Error, Result};
use crate::target::Module;

pub(crate) struct Binary {
    pub module: Module,
    pub(super) elf: Elf,
    /// The file with its DWARF and symbols, if it is stripped of them.
    pub(super) separate: Option<DebugFile>,
    /// A debug file that was found, but belongs to another build.
    pub(super) mismatched: Option<PathBuf>,
    unwind_tables: OnceLock<UnwindTables>,
    symbols: [OnceLock<Symbols>; 3],
    tls_anchor: OnceLock<Option<TlsAnchor>>,
    /// Last, since the fields above borrow from it.
    pub(super) storage: Storage,
}

/// A word that the loader fills in, from which a library's TLS block can be found.
#[derive(Clone, Copy)]
pub(crate) enum TlsAnchor {
    /// The word at `address` is the distance from the thread pointer to `offset` in the block.
    Distance { address: u64, offset: u64 },
    /// The word at `address` is the block's index in each thread's vector of blocks.
    Index { address: u64 },
}

impl Binary {
    pub(super) fn open(module: &Module) -> Result<Self> {
        let storage = Storage::default();
        let path = module.path.display();
        let bytes = storage.map(&module.file).map_err(|cause| Error::cannot(format_args!("read {path}"), cause))?;
        let elf =
            Elf::parse(bytes).ok_or_else(|| Error::new(format!("{path} is not a 64-bit ELF file, or is cut short")))?;
        Ok(Self::new(module.clone(), elf, storage))
    }

    /// A module that has no file and is mapped whole at `start`, as the vDSO is.
    pub fn from_memory(start: u64, bytes: &[u8]) -> Option<Self> {
        let storage = Storage::default();
        let elf = Elf::parse(storage.keep(Arc::new(bytes.to_vec())))?;
        let range = start..start + bytes.len() as u64;
        let module =
            Module { path: "[vdso]".into(), file: PathBuf::new(), bias: start, range, build_id: None, tls_size: 0 };
        Some(Self::new(module, elf, storage))
    }

    fn new(module: Module, elf: Elf, storage: Storage) -> Self {
        let (separate, mismatched, unwind_tables, symbols, tls_anchor) = Default::default();
        Self { module, elf, separate, mismatched, unwind_tables, symbols, tls_anchor, storage }
    }

    /// Finds the module's DWARF and adds its units, as those of module number `index`.
    pub(super) fn read_units(&mut self, index: usize, units: &mut Units) -> Result<(), String> {
        let files = DebugFiles::new(&self.module.path, &self.module.file, &self.storage);
        if !self.elf.has_dwarf() {
            self.separate = files.separate(&self.elf, &mut self.mismatched);
        }
        match &self.separate {
            Some(file) => units.add(index, &file.elf, &file.path, &files),
            None => units.add(index, &self.elf, &self.module.path, &files),
        }
    }

    pub fn name(&self) -> String {
        self.module.path.file_name().unwrap_or_default().to_string_lossy().into_owned()
    }

    pub(super) fn file_address(&self, address: u64) -> u64 {
        address.wrapping_sub(self.module.bias)
    }

    /// The runtime address of a file address, unless the linker discarded what lay there.
    pub fn relocate(&self, address: u64) -> Option<u64> {
        let loaded = self.elf.loaded();
        // A zero-sized static may lie at the very end.
        (loaded.start..=loaded.end).contains(&address).then(|| address.wrapping_add(self.module.bias))
    }

    /// The rules for unwinding at a runtime address.
    pub fn frame_rules(&self, address: u64) -> Option<FrameRules<'_>> {
        let debug_file = self.separate.as_ref().map_or(&self.elf, |file| &file.elf);
        let tables = self.unwind_tables.get_or_init(|| UnwindTables::read(&self.elf, debug_file, &self.storage));
        let rules = tables.rules(self.file_address(address))?;
        Some(FrameRules { exception_table: rules.exception_table.and_then(|table| self.relocate(table)), ..rules })
    }

    fn relocate_range(&self, range: &Range<u64>) -> Range<u64> {
        range.start.wrapping_add(self.module.bias)..range.end.wrapping_add(self.module.bias)
    }

    pub(super) fn symbols(&self, kind: SymbolKind) -> &Symbols {
        let files = || [&self.elf].into_iter().chain(self.separate.as_ref().map(|file| &file.elf)).collect::<Vec<_>>();
        self.symbols[kind as usize].get_or_init(|| Symbols::read(&files(), kind))
    }

    /// The mangled name of the function or data at a runtime address.
    pub(super) fn mangled_at(&self, address: u64) -> Option<&str> {
        [SymbolKind::Function, SymbolKind::Data].into_iter().find_map(|kind| {
            let symbols = self.symbols(kind);
            Some(symbols.name(symbols.containing(self.file_address(address))?))
        })
    }

    /// Whether one function alone has this runtime address. A linker that merges equal functions keeps all their names.
    pub(super) fn has_one_function_at(&self, address: u64) -> bool {
        let (symbols, address) = (self.symbols(SymbolKind::Function), self.file_address(address));
        symbols.overlapping(address..address + 1).len() == 1
    }

    /// The path, without hash or generics, of the function or data at a runtime address.
    pub fn symbol_at(&self, address: u64) -> Option<String> {
        self.mangled_at(address).map(names::plain_symbol)
    }

    /// Whether the symbol at a runtime address is Rust's. One of C++ starts alike, but ends in no hash.
    pub fn is_rust_at(&self, address: u64) -> bool {
        let is_rust = |name: &str| name.starts_with("_R") || name.starts_with("_ZN") && name.contains("17h");
        self.mangled_at(address).is_some_and(is_rust)
    }

    /// The runtime addresses of the data that the program can change.
    pub fn writable(&self) -> Vec<Range<u64>> {
        self.elf.writable().iter().map(|range| self.relocate_range(range)).collect()
    }

    /// The data symbols that overlap a range of runtime addresses, with their paths.
    pub fn data_symbols(&self, within: &Range<u64>) -> impl Iterator<Item = (Range<u64>, String)> {
        let symbols = self.symbols(SymbolKind::Data);
        let overlapping = symbols.overlapping(self.file_address(within.start)..self.file_address(within.end));
        overlapping.iter().map(|symbol| (self.relocate_range(&symbol.range), names::plain_symbol(symbols.name(symbol))))
    }

    /// Whether the static with this path is all zeros when the program starts.
    pub(super) fn starts_as_zero(&self, path: &str) -> Option<bool> {
        let (symbols, name) = (self.symbols(SymbolKind::Data), names::segments(path).last()?);
        let has_path = |symbol: &str| symbol.contains(name) && names::plain_symbol(symbol) == path;
        let range = &symbols.iter().find(|symbol| has_path(symbols.name(symbol)))?.range;
        // The file has no bytes for `.bss`.
        let bytes = self.elf.bytes_at(range.start).unwrap_or_default();
        Some(bytes.iter().take((range.end - range.start) as usize).all(|&byte| byte == 0))
    }

    /// The extent in the file, and the alignment, of the template for each thread's TLS block.
    pub fn tls_template(&self) -> Option<(Range<u64>, u64)> {
        self.elf.tls_template()
    }

    pub fn tls_anchor(&self) -> Option<TlsAnchor> {
        *self.tls_anchor.get_or_init(|| {
            let find = |kind| self.elf.relocations().find(|relocation| relocation.kind == kind);
            let distance = find(self.elf.arch.relocations().tls_offset).and_then(|found| {
                Some(TlsAnchor::Distance { address: self.relocate(found.place)?, offset: found.value })
            });
            distance.or_else(|| {
                Some(TlsAnchor::Index { address: self.relocate(find(self.elf.arch.relocations().tls_module)?.place)? })
            })
        })
    }
}
