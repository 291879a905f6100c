//! An ELF symbol table, by address.

use std::ops::Range;

use object::read::elf::Sym;
use object::{LittleEndian, elf};

use super::elf::Elf;
use super::storage::Bytes;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum SymbolKind {
    Function,
    Data,
    ThreadLocal,
}

pub(super) struct Symbol {
    /// File addresses, or offsets in the TLS block.
    pub range: Range<u64>,
    name: u32,
}

/// The symbols of one kind, sorted by address.
pub(super) struct Symbols {
    sorted: Vec<Symbol>,
    names: Bytes,
}

impl Symbols {
    /// Reads the fullest table that the files have.
    pub fn read(files: &[&Elf], kind: SymbolKind) -> Self {
        let full = files.iter().map(|elf| (elf, elf.file.elf_symbol_table()));
        let exported = files.iter().map(|elf| (elf, elf.file.elf_dynamic_symbol_table()));
        let Some((elf, table)) = full.chain(exported).find(|(_, table)| table.len() > 1) else {
            return Self { sorted: Vec::new(), names: &[] };
        };
        let mut sorted: Vec<_> = table
            .iter()
            .filter(|symbol| !symbol.is_undefined(LittleEndian) && kind_of(symbol.st_type()) == Some(kind))
            .map(|symbol| {
                let start = symbol.st_value(LittleEndian);
                Symbol {
                    range: start..start.saturating_add(symbol.st_size(LittleEndian)),
                    name: symbol.st_name(LittleEndian),
                }
            })
            .collect();
        sorted.sort_unstable_by_key(|symbol| (symbol.range.start, symbol.range.end, symbol.name));
        Self { sorted, names: elf.section_at(table.string_section()) }
    }

    pub fn iter(&self) -> impl Iterator<Item = &Symbol> {
        self.sorted.iter()
    }

    pub fn name(&self, symbol: &Symbol) -> &str {
        std::str::from_utf8(until_nul(self.names.get(symbol.name as usize..).unwrap_or_default())).unwrap_or_default()
    }

    pub fn containing(&self, address: u64) -> Option<&Symbol> {
        let before = self.sorted.partition_point(|symbol| symbol.range.start <= address);
        self.sorted[..before].last().filter(|symbol| address < symbol.range.end || address == symbol.range.start)
    }

    pub fn overlapping(&self, range: Range<u64>) -> &[Symbol] {
        let before = &self.sorted[..self.sorted.partition_point(|symbol| symbol.range.start < range.end)];
        let first_inside = before.partition_point(|symbol| symbol.range.start < range.start);
        let straddles = before[..first_inside].last().is_some_and(|symbol| symbol.range.end > range.start);
        &before[first_inside - usize::from(straddles)..]
    }

    pub fn named(&self, name: &str) -> Option<&Symbol> {
        self.iter().find(|symbol| self.name(symbol) == name)
    }
}

pub(super) fn until_nul(bytes: &[u8]) -> &[u8] {
    &bytes[..memchr::memchr(0, bytes).unwrap_or(bytes.len())]
}

fn kind_of(symbol_type: u8) -> Option<SymbolKind> {
    match symbol_type {
        elf::STT_FUNC | elf::STT_GNU_IFUNC => Some(SymbolKind::Function),
        elf::STT_OBJECT => Some(SymbolKind::Data),
        elf::STT_TLS => Some(SymbolKind::ThreadLocal),
        _ => None,
    }
}
