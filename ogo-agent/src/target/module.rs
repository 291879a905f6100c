//! The executable and shared libraries that a target has loaded.

use std::fs::File;
use std::ops::Range;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use memmap2::Mmap;
use object::elf::{self, FileHeader64};
use object::read::elf::{FileHeader, ProgramHeader};
use object::{LittleEndian, Object, ObjectSymbol};

use super::arch::{self, PAGE};

/// An ELF file in a target's memory.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Module {
    /// Its path as the target knows it: for messages, and for finding debug files beside it.
    pub(crate) path: PathBuf,
    /// A path that opens this very file, even if it was replaced since or lies in a container.
    pub(crate) file: PathBuf,
    /// What to add to an address in the file to get the address in the target.
    pub(crate) bias: u64,
    /// Its addresses in the target, with `.bss`.
    pub(crate) range: Range<u64>,
    pub(crate) build_id: Option<Vec<u8>>,
    /// The size of its thread-locals, padded to their alignment.
    pub(crate) tls_size: u64,
}

/// What an ELF file's program headers say.
#[derive(Debug)]
pub(super) struct Headers {
    pub(super) entry: u64,
    /// Never empty.
    pub(super) segments: Vec<Segment>,
    pub(super) build_id: Option<Vec<u8>>,
    tls_size: u64,
}

#[derive(Debug, PartialEq, Eq)]
pub(super) struct Segment {
    pub(super) addresses: Range<u64>,
    pub(super) offset: u64,
    pub(super) writable: bool,
    pub(super) executable: bool,
}

impl Headers {
    /// Reads a whole file, or only its first page, which is what a core has of it.
    pub(super) fn parse(bytes: &[u8]) -> Option<Self> {
        // The parser wants aligned data, and a core may hold the page at any offset.
        let start = bytes.get(..1 << 16).unwrap_or(bytes);
        let mut aligned = vec![0_u64; start.len().div_ceil(8)];
        let copy = &mut bytemuck::cast_slice_mut(&mut aligned)[..start.len()];
        copy.copy_from_slice(start);
        Self::parse_aligned(if bytes.as_ptr().cast::<u64>().is_aligned() { bytes } else { copy })
    }

    fn parse_aligned(bytes: &[u8]) -> Option<Self> {
        let endian = LittleEndian;
        let header = FileHeader64::<LittleEndian>::parse(bytes).ok()?;
        let (mut segments, mut build_id, mut tls_size) = (Vec::new(), None, 0);
        for segment in header.program_headers(endian, bytes).ok()? {
            let (start, flags) = (segment.p_vaddr(endian), segment.p_flags(endian));
            if segment.p_type(endian) == elf::PT_LOAD {
                segments.push(Segment {
                    addresses: start..start.checked_add(segment.p_memsz(endian))?,
                    offset: segment.p_offset(endian),
                    writable: flags & elf::PF_W != 0,
                    executable: flags & elf::PF_X != 0,
                });
            }
            if segment.p_type(endian) == elf::PT_TLS {
                tls_size = segment.p_memsz(endian).checked_next_multiple_of(segment.p_align(endian).max(1))?;
            }
            let Ok(Some(mut notes)) = segment.notes(endian, bytes) else { continue };
            while let Ok(Some(note)) = notes.next() {
                if note.name() == elf::ELF_NOTE_GNU && note.n_type(endian) == elf::NT_GNU_BUILD_ID {
                    build_id = Some(note.desc().to_vec());
                }
            }
        }
        let usable = arch::of_elf_machine(header.e_machine(endian)).is_some() && !segments.is_empty();
        usable.then(|| Self { entry: header.e_entry(endian), segments, build_id, tls_size })
    }

    /// Compares build ids, or for want of them the layout, which most changes to a program shift.
    pub(super) fn is_same_build(&self, other: &Self) -> bool {
        match (&self.build_id, &other.build_id) {
            (Some(ours), Some(theirs)) => ours == theirs,
            _ => self.entry == other.entry && self.segments == other.segments,
        }
    }

    /// The bias if the file's first page lies at `start`.
    pub(super) fn bias(&self, start: u64) -> u64 {
        start.wrapping_sub(self.segments[0].addresses.start / PAGE * PAGE)
    }

    /// Whether the file is loaded at `start`, and not just mapped to be read, as for printing a backtrace.
    /// `offset_at` gives the offset in the file that a loaded address shows.
    pub(super) fn is_loaded_at(&self, start: u64, offset_at: impl Fn(u64) -> Option<u64>) -> bool {
        let shown = |segment: &Segment| offset_at(segment.addresses.start.wrapping_add(self.bias(start)));
        // A segment of nothing but `.bss` shows no part of the file.
        self.segments.iter().all(|segment| shown(segment).map_or(segment.writable, |offset| offset == segment.offset))
    }

    pub(super) fn module(&self, start: u64, path: PathBuf, file: PathBuf) -> Module {
        let bias = self.bias(start);
        let end = self.segments.iter().map(|segment| segment.addresses.end.wrapping_add(bias)).max().unwrap_or(start);
        Module { path, file, bias, range: start..end, build_id: self.build_id.clone(), tls_size: self.tls_size }
    }
}

/// Opens a regular file. A path from a target might name a device or a pipe, which opening could disturb or block on.
pub(super) fn open_regular(path: &Path) -> std::io::Result<File> {
    if !path.metadata()?.is_file() {
        return Err(std::io::Error::other("it is not a regular file"));
    }
    File::options().read(true).custom_flags(nix::libc::O_NONBLOCK).open(path)
}

/// Maps a regular file for reading.
pub(crate) fn map_file(path: &Path) -> std::io::Result<Mmap> {
    // SAFETY: the map is only read. As for any debugger, the files under study must not be rewritten in place.
    unsafe { Mmap::map(&open_regular(path)?) }
}

/// An entry of an ELF symbol table.
pub(crate) struct Symbol<'a> {
    pub(crate) name: &'a str,
    /// `None` for a symbol that the file imports.
    pub(crate) address: Option<u64>,
    pub(crate) size: u64,
    /// If so, the address is an offset among the file's thread-locals.
    pub(crate) thread_local: bool,
}

/// Calls `visit` with each static and dynamic symbol of the file, if it can be read.
pub(crate) fn for_each_symbol(path: &Path, mut visit: impl FnMut(Symbol<'_>)) {
    let Ok(bytes) = map_file(path) else { return };
    let Ok(file) = object::read::elf::ElfFile64::<LittleEndian>::parse(&*bytes) else { return };
    for symbol in file.symbols().chain(file.dynamic_symbols()) {
        if let Ok(name) = symbol.name() {
            let address = (!symbol.is_undefined()).then(|| symbol.address());
            visit(Symbol {
                name,
                address,
                size: symbol.size(),
                thread_local: symbol.kind() == object::SymbolKind::Tls,
            });
        }
    }
}
