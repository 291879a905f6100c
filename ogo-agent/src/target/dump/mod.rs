//! A core dump. It is mapped, never read, so it may be larger than memory.

mod compressed;
mod elf;
mod modules;

use std::fs::File;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use goblin::elf::ProgramHeader;
use goblin::elf::program_header::PT_LOAD;
use memmap2::{Mmap, MmapOptions};
use nix::libc;
use nix::unistd::{Whence, lseek};

use self::compressed::Compression;
use self::elf::{CoreFile, Refusal};
use self::modules::{Finder, Loaded};
use super::arch::{self, ADDRESS_LIMIT, PAGE};
use super::capture::{Capture, Gap};
use super::memory::{Memory, Parts, Region, RegionKind, Span};
use super::module::{Module, open_regular};
use super::ranges::Ranges;
use crate::error::{Error, Result};

pub(super) struct Dump {
    core: CoreFile,
    bytes: Arc<Mmap>,
    /// The offsets in the file that are not holes.
    data: Ranges,
    loaded: Arc<Vec<Loaded>>,
    gaps: Vec<Gap>,
}

impl Dump {
    pub(super) fn open(path: &Path, executable: Option<&Path>) -> Result<Self> {
        let (file, bytes, damage) = map_core(path)?;
        let core = CoreFile::parse(&bytes).map_err(|refusal| refusal.error(path, &bytes, damage.is_some()))?;
        let (len, place) = (bytes.len() as u64, path.display().to_string());
        let mut gaps = Vec::new();
        if len < core.full_len {
            gaps.push(Gap::partial(format!("the core is truncated: it has {len} of {} bytes", core.full_len), place));
        } else if let Some(damage) = damage {
            gaps.push(Gap::partial(format!("the compressed core is damaged or truncated: {damage}"), place));
        }
        let data = data_offsets(&file, len);
        let mut dump = Self { core, bytes: Arc::new(bytes), data, loaded: Arc::default(), gaps: Vec::new() };
        dump.loaded =
            Arc::new(Finder { path, core: &dump.core, dumped: &dump.memory() }.modules(executable, &mut gaps)?);
        Ok(Self { gaps, ..dump })
    }

    pub(super) fn arch(&self) -> &'static dyn arch::Arch {
        self.core.arch
    }

    pub(super) fn pid(&self) -> u32 {
        self.core.pid
    }

    pub(super) fn modules(&self) -> Vec<Module> {
        self.loaded.iter().map(|loaded| loaded.module.clone()).collect()
    }

    pub(super) fn writable_bytes(&self) -> u64 {
        let writable = self.segments().filter(|segment| segment.is_write());
        writable.flat_map(|segment| self.data.within(self.offsets(segment))).map(|part| part.end - part.start).sum()
    }

    pub(super) fn capture(&self) -> Capture {
        let mut capture = Capture::new(self.memory(), self.core.threads.clone());
        for (index, thread) in capture.threads.iter_mut().enumerate() {
            // The kernel records the fatal signal for every thread, and gcore records the stop that it caused itself.
            thread.signal = thread.signal.filter(|&signal| index == 0 && signal != libc::SIGSTOP);
            thread.current = thread.signal.is_some();
            thread.name = self.core.name.clone().filter(|_| thread.id == self.core.pid);
        }
        capture.arch = self.arch();
        capture.gaps.clone_from(&self.gaps);
        let memory = &capture.memory;
        let mut stacks = capture.threads.iter().filter_map(|thread| thread.registers.stack_pointer());
        if self.bytes.len() as u64 >= self.core.full_len
            && let Some(stack) =
                stacks.find(|&stack| memory.region(stack).is_some() && memory.bytes(stack, 1).is_none())
        {
            let reason = "the core leaves out private memory; see coredump_filter in core(5)";
            capture.gaps.push(Gap::partial(reason, format!("{stack:#x}")));
        }
        capture
    }

    fn segments(&self) -> impl Iterator<Item = &ProgramHeader> {
        let in_range =
            |header: &ProgramHeader| header.p_vaddr.checked_add(header.p_memsz).is_some_and(|end| end <= ADDRESS_LIMIT);
        self.core.headers.iter().filter(move |header| header.p_type == PT_LOAD && header.is_read() && in_range(header))
    }

    /// The part of the file that holds what it has of a segment.
    fn offsets(&self, segment: &ProgramHeader) -> Range<u64> {
        let len = self.bytes.len() as u64;
        segment.p_offset.min(len)..segment.p_offset.saturating_add(segment.p_filesz.min(segment.p_memsz)).min(len)
    }

    /// The kernel leaves out a mapping that was never written. Where that is the end of a module's `.bss`, it is zeros.
    fn untouched_statics(&self) -> Vec<(u64, Mmap)> {
        let of_module = |Loaded { module, .. }: &Loaded| {
            let last = self
                .segments()
                .find(|segment| segment.vm_range().contains(&(module.range.end.wrapping_sub(1) as usize)))?;
            let start = last.p_vaddr;
            let follows_data = self
                .segments()
                .any(|data| data.is_write() && data.p_filesz > 0 && data.p_vaddr + data.p_memsz == start);
            let is_file = self.core.files.iter().any(|file| file.addresses.contains(&start));
            (last.p_filesz == 0 && last.is_write() && follows_data && !is_file).then_some(())?;
            let zeros = MmapOptions::new().len((module.range.end - start) as usize).no_reserve_swap().map_anon();
            Some((start, zeros.ok()?.make_read_only().ok()?))
        };
        self.loaded.iter().filter_map(of_module).collect()
    }

    fn memory(&self) -> Memory {
        let (mut parts, zeros) = (Parts::default(), self.untouched_statics());
        parts.spans.extend(zeros.iter().map(|(start, zeros)| Span::of(*start, zeros)));
        parts.owner = Some(Arc::new((self.bytes.clone(), self.loaded.clone(), zeros)));
        let mut layout = Layout::default();
        let files: Ranges = self.core.files.iter().map(|file| file.addresses.clone()).collect();
        let mut dumped = Ranges::default();
        for segment in self.segments() {
            let (start, offsets) = (segment.p_vaddr, self.offsets(segment));
            let kind = if files.covers(&(start..start + 1)) { RegionKind::File } else { RegionKind::Anonymous };
            layout.add(start..start + segment.p_memsz, segment.is_write(), segment.is_executable(), kind);
            parts.spans.push(Span::of(start, &self.bytes[offsets.start as usize..offsets.end as usize]));
            let address = |offset| start + (offset - offsets.start);
            parts
                .populated
                .extend(self.data.within(offsets.clone()).map(|part| address(part.start)..address(part.end)));
            dumped.insert(start..start + (offsets.end - offsets.start));
        }
        for (addresses, bytes, executable) in self.loaded.iter().flat_map(constant_pages) {
            layout.add(addresses.clone(), false, executable, RegionKind::File);
            for part in dumped.outside(addresses.clone()) {
                let offsets = (part.start - addresses.start) as usize..(part.end - addresses.start) as usize;
                parts.spans.push(Span::of(part.start, &bytes[offsets]));
                parts.populated.insert(part);
            }
        }
        // SAFETY: the spans point into the core, the modules' files and the zeros, which the owner keeps mapped.
        unsafe { Memory::new(layout.regions, parts) }
    }
}

/// Regions that do not overlap: the first to claim an address keeps it.
#[derive(Default)]
struct Layout {
    regions: Vec<Region>,
    claimed: Ranges,
}

impl Layout {
    fn add(&mut self, range: Range<u64>, writable: bool, executable: bool, kind: RegionKind) {
        let region = |Range { start, end }| Region { start, end, writable, executable, kind };
        self.regions.extend(self.claimed.outside(range.clone()).map(region));
        self.claimed.insert(range);
    }
}

/// The addresses and bytes of a module's pages that can only be as its file has them, and whether they are code.
/// A core leaves them out. Relocated constants are in writable segments, so they are never taken from the file.
fn constant_pages(loaded: &Loaded) -> impl Iterator<Item = (Range<u64>, &[u8], bool)> {
    loaded.headers.segments.iter().filter(|segment| !segment.writable).filter_map(|segment| {
        let lead = segment.addresses.start % PAGE;
        let start = (segment.addresses.start - lead).wrapping_add(loaded.module.bias);
        let len = segment.addresses.end.checked_next_multiple_of(PAGE)? - (segment.addresses.start - lead);
        let bytes = loaded.bytes.get(segment.offset.checked_sub(lead)? as usize..)?;
        let bytes = bytes.get(..len as usize).unwrap_or(bytes);
        let end = start.checked_add(bytes.len() as u64).filter(|&end| end <= ADDRESS_LIMIT)?;
        Some((start..end, bytes, segment.executable))
    })
}

/// Maps the core, unpacked if need be, and says why the unpacking ended early if it did.
fn map_core(path: &Path) -> Result<(File, Mmap, Option<std::io::Error>)> {
    // SAFETY: the map is only read, and a core is not written to once it is complete.
    let map = |file: File| unsafe { Mmap::map(&file) }.map(|bytes| (file, bytes));
    let (file, bytes) = open_regular(path)
        .and_then(map)
        .map_err(|cause| Error::cannot(format_args!("open {}", path.display()), cause))?;
    let Some(compression) = Compression::of(&bytes) else { return Ok((file, bytes, None)) };
    let unpacked = compression.unpack(&bytes).and_then(|(file, damage)| Ok((map(file)?, damage)));
    let ((file, bytes), damage) = unpacked.map_err(|cause| {
        Error::cannot(format_args!("unpack {}", path.display()), cause)
            .with_help("set TMPDIR to a folder with room for it")
    })?;
    Ok((file, bytes, damage))
}

/// The kernel leaves holes for pages that were never touched.
fn data_offsets(file: &File, len: u64) -> Ranges {
    let (mut data, mut offset) = (Ranges::default(), 0);
    loop {
        match lseek(file, offset, Whence::SeekData).and_then(|start| Ok((start, lseek(file, start, Whence::SeekHole)?)))
        {
            Ok((start, end)) if end > offset => {
                data.insert(start as u64..end as u64);
                offset = end;
            }
            Err(nix::Error::ENXIO) => return data,
            _ => return Ranges::from_iter([0..len; 1]),
        }
    }
}

impl Refusal {
    fn error(&self, path: &Path, bytes: &[u8], cut_while_unpacking: bool) -> Error {
        let about = |what: &str| Error::new(format!("{} {what}", path.display()));
        let truncated = || {
            about("is truncated or damaged, and its list of threads and mappings is lost")
                .with_help("check `ulimit -c` and the free disk space, and dump again")
        };
        match self {
            Self::Truncated => truncated(),
            Self::NotElf if cut_while_unpacking && bytes.is_empty() => truncated(),
            Self::NotElf if bytes.is_empty() => about("is empty, and not a core dump").with_help("check `ulimit -c`"),
            Self::NotElf if bytes.starts_with(b"OGO") => about("is not a core dump").with_help("open it with --db"),
            Self::NotElf => about("is not a core dump").with_help("`gcore PID` writes one of a running process"),
            Self::NotCore => about("is a program or library, not a core dump")
                .with_help("--core takes the dump and --exe the program; `-- PROGRAM` runs a program"),
            Self::OtherMachine => {
                about(&format!("is not a core of an {} program, which is all that ogo reads", arch::known_names()))
            }
            Self::NoThreads => about("is damaged: it lists no threads"),
        }
    }
}
