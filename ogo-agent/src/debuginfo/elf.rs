//! The parts of an ELF file that are not DWARF: sections, segments and relocations.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use object::read::elf::{ElfFile64, ProgramHeader, SectionHeader};
use object::{LittleEndian, Object, ObjectSection, elf};
use rustc_hash::FxHashMap;

use super::storage::{Bytes, Storage};
use crate::arch::{self, Arch};

const ENDIAN: LittleEndian = LittleEndian;

/// No compressor in use shrinks real debug information this much, so a larger claim is damage.
const MAX_COMPRESSION_RATIO: u64 = 2000;

pub(super) struct Elf {
    pub file: ElfFile64<'static, LittleEndian>,
    pub arch: &'static dyn Arch,
    /// The values of the words that the loader sets to an address in this file.
    pointers: OnceLock<FxHashMap<u64, u64>>,
}

/// A dynamic relocation. Its addresses are those of the file.
pub(super) struct Relocation {
    pub place: u64,
    pub kind: u32,
    /// The addend, plus the value of the symbol if there is one.
    pub value: u64,
}

impl Elf {
    pub fn parse(bytes: Bytes) -> Option<Self> {
        let file = ElfFile64::<LittleEndian>::parse(bytes).ok()?;
        Some(Self {
            arch: arch::of_elf_machine(file.elf_header().e_machine.get(ENDIAN))?,
            file,
            pointers: OnceLock::new(),
        })
    }

    /// A section's address and bytes, as they lie in the file.
    pub fn raw_section(&self, name: &str) -> Option<(u64, Bytes)> {
        let section = self.file.section_by_name(name)?;
        Some((section.address(), section.data().ok().filter(|data| !data.is_empty())?))
    }

    pub fn section_at(&self, index: object::SectionIndex) -> Bytes {
        self.file.section_by_index(index).and_then(|section| section.data()).unwrap_or_default()
    }

    /// A section's bytes after decompression: none if it is absent, and an error if it is damaged.
    pub fn section(&self, name: &str, storage: &Storage) -> Result<Bytes, String> {
        let Some(section) = self.file.section_by_name(name) else { return Ok(&[]) };
        let damaged = |cause: &dyn std::fmt::Display| format!("{name}: {cause}");
        let data = section.compressed_data().map_err(|cause| damaged(&cause))?;
        if data.uncompressed_size / MAX_COMPRESSION_RATIO > data.data.len() as u64 {
            return Err(damaged(&"impossible size"));
        }
        Ok(match data.decompress().map_err(|cause| damaged(&cause))? {
            Cow::Borrowed(bytes) => bytes,
            Cow::Owned(bytes) => storage.keep(Arc::new(bytes)),
        })
    }

    pub fn has_dwarf(&self) -> bool {
        self.raw_section(".debug_info").or_else(|| self.raw_section(".zdebug_info")).is_some()
    }

    pub fn has_rust_code(&self) -> bool {
        let by_rustc = |(_, comment)| memchr::memmem::find(comment, b"rustc").is_some();
        self.raw_section(".comment").is_some_and(by_rustc)
            || [".rustc", ".debug_gdb_scripts"].iter().any(|name| self.file.section_by_name(name).is_some())
    }

    /// Also where all but the text of its panics is stripped. Slow.
    pub fn may_be_rust(&self) -> bool {
        let names_sources = |(_, text)| memchr::memmem::find(text, b".rs").is_some();
        self.has_rust_code() || self.raw_section(".rodata").is_none_or(names_sources)
    }

    pub fn build_id(&self) -> Option<Bytes> {
        self.file.build_id().ok().flatten()
    }

    fn segments(&self, kind: u32) -> impl Iterator<Item = &'static elf::ProgramHeader64<LittleEndian>> {
        self.file.elf_program_headers().iter().filter(move |segment| segment.p_type(ENDIAN) == kind)
    }

    /// The addresses at which something is loaded. The linker points discarded items elsewhere.
    pub fn loaded(&self) -> Range<u64> {
        let start = self.segments(elf::PT_LOAD).map(|segment| extent(segment).start).min().unwrap_or(0);
        let end = self.segments(elf::PT_LOAD).map(|segment| extent(segment).end).max().unwrap_or(0);
        // The ELF header comes first, and address 0 is the commonest mark of a discarded item.
        start.saturating_add(size_of::<elf::FileHeader64<LittleEndian>>() as u64)..end
    }

    /// The data that the program can change: writable segments, less what the loader protects after relocation.
    pub fn writable(&self) -> Vec<Range<u64>> {
        let protected = self.segments(elf::PT_GNU_RELRO).map(extent).next().unwrap_or(0..0);
        self.segments(elf::PT_LOAD)
            .filter(|segment| segment.p_flags(ENDIAN) & elf::PF_W != 0)
            .map(extent)
            .map(|range| if protected.contains(&range.start) { protected.end..range.end } else { range })
            .filter(|range| !range.is_empty())
            .collect()
    }

    /// The extent and alignment of the template for each thread's thread-locals.
    pub fn tls_template(&self) -> Option<(Range<u64>, u64)> {
        self.segments(elf::PT_TLS).next().map(|segment| (extent(segment), segment.p_align(ENDIAN).max(1)))
    }

    /// The file's bytes from `address` to the end of their segment.
    pub fn bytes_at(&self, address: u64) -> Option<Bytes> {
        let segment = self.segments(elf::PT_LOAD).find(|segment| extent(segment).contains(&address))?;
        segment.data(ENDIAN, self.file.data()).ok()?.get((address - segment.p_vaddr(ENDIAN)) as usize..)
    }

    /// A constant word as it would read if the file were loaded without bias.
    pub fn word_at(&self, address: u64) -> Option<u64> {
        let pointers = self.pointers.get_or_init(|| {
            let pointers =
                self.relocations().filter(|relocation| self.arch.relocations().pointers.contains(&relocation.kind));
            pointers.map(|relocation| (relocation.place, relocation.value)).collect()
        });
        pointers.get(&address).copied().or_else(|| Some(u64::from_le_bytes(*self.bytes_at(address)?.first_chunk()?)))
    }

    /// The dynamic relocations that refer to this file itself.
    pub fn relocations(&self) -> impl Iterator<Item = Relocation> {
        let tables =
            self.file.elf_section_table().iter().filter_map(|section| section.rela(ENDIAN, self.file.data()).ok()?);
        tables.flat_map(|(table, _)| table).filter_map(|entry| {
            let base = match entry.r_sym(ENDIAN, false) as usize {
                0 => 0,
                index => {
                    let symbol = self.file.elf_dynamic_symbol_table().symbols().get(index)?;
                    (symbol.st_shndx.get(ENDIAN) != elf::SHN_UNDEF).then(|| symbol.st_value.get(ENDIAN))?
                }
            };
            Some(Relocation {
                place: entry.r_offset.get(ENDIAN),
                kind: entry.r_type(ENDIAN, false),
                value: base.wrapping_add_signed(entry.r_addend.get(ENDIAN)),
            })
        })
    }
}

fn extent(segment: &elf::ProgramHeader64<LittleEndian>) -> Range<u64> {
    let start = segment.p_vaddr(ENDIAN);
    start..start.saturating_add(segment.p_memsz(ENDIAN))
}
