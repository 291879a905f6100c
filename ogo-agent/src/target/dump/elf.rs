//! The structure of a core file: its segments and its notes.

use std::ffi::OsStr;
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use goblin::container::{Container, Ctx, Endian};
use goblin::elf::note::{NT_FILE, NT_PRPSINFO, NT_PRSTATUS};
use goblin::elf::program_header::PT_NOTE;
use goblin::elf::{Elf, ProgramHeader, header};
use nix::libc;

use crate::arch::{self, ADDRESS_LIMIT, Arch};
use crate::target::capture::Thread;
use crate::target::memory::RegionKind;
use crate::target::procfs::{auxiliary, undeleted};

/// Why a file cannot be read as a core.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Refusal {
    NotElf,
    NotCore,
    OtherMachine,
    Truncated,
    NoThreads,
}

/// Part of a file that the process had mapped.
pub(super) struct MappedFile {
    pub(super) addresses: Range<u64>,
    pub(super) offset: u64,
    pub(super) path: PathBuf,
}

pub(super) struct CoreFile {
    pub(super) arch: &'static dyn Arch,
    pub(super) headers: Vec<ProgramHeader>,
    pub(super) pid: u32,
    pub(super) name: Option<String>,
    /// The one that caused the dump comes first.
    pub(super) threads: Vec<Thread>,
    /// In address order.
    pub(super) files: Vec<MappedFile>,
    pub(super) entry: u64,
    /// The length that the file should have.
    pub(super) full_len: u64,
}

/// Offsets in `elf_prstatus` and `elf_prpsinfo`.
const STATUS_SIGNAL: usize = 12;
const STATUS_THREAD: usize = 32;
const STATUS_REGISTERS: usize = 112;
const INFO_PID: usize = 24;
const INFO_NAME: Range<usize> = 40..56;

impl CoreFile {
    pub(super) fn parse(bytes: &[u8]) -> Result<Self, Refusal> {
        let (arch, headers) = program_headers(bytes)?;
        let end = |header: &ProgramHeader| header.p_offset.saturating_add(header.p_filesz);
        let full_len = headers.iter().filter(|header| header.p_filesz > 0).map(end).max().unwrap_or(0);
        let (pid, name, threads, files, entry) = Default::default();
        let mut core = Self { arch, headers: Vec::new(), pid, name, threads, files, entry, full_len };
        for segment in headers.iter().filter(|header| header.p_type == PT_NOTE) {
            let notes = bytes.get(segment.p_offset as usize..end(segment) as usize).ok_or(Refusal::Truncated)?;
            core.read_notes(notes);
        }
        core.files.sort_by_key(|file| file.addresses.start);
        core.files.dedup_by(|next, last| next.addresses.start < last.addresses.end);
        if core.threads.is_empty() { Err(Refusal::NoThreads) } else { Ok(Self { headers, ..core }) }
    }

    fn read_notes(&mut self, mut notes: &[u8]) {
        let mut general: &[u8] = &[];
        while let Some((name, kind, body)) = next_note(&mut notes) {
            match kind {
                _ if name != b"CORE\0" => {}
                NT_PRSTATUS => {
                    general = body.get(STATUS_REGISTERS..).unwrap_or_default();
                    let signal = field(body, STATUS_SIGNAL).map(i16::from_le_bytes).filter(|&signal| signal > 0);
                    self.threads.push(Thread {
                        id: field(body, STATUS_THREAD).map_or(0, u32::from_le_bytes),
                        signal: signal.map(i32::from),
                        registers: self.arch.kernel_registers(general, &[]),
                        ..Thread::default()
                    });
                }
                NT_PRPSINFO => {
                    self.pid = field(body, INFO_PID).map_or(0, u32::from_le_bytes);
                    let name = body.get(INFO_NAME).and_then(|name| name.split(|&byte| byte == 0).next());
                    self.name = name.map(|name| String::from_utf8_lossy(name).into_owned());
                }
                NT_FILE => self.files = mapped_files(body).unwrap_or_default(),
                _ if kind == libc::NT_AUXV as u32 => self.entry = auxiliary(body, libc::AT_ENTRY).unwrap_or(0),
                _ if kind == libc::NT_PRFPREG as u32 => {
                    if let Some(thread) = self.threads.last_mut() {
                        thread.registers = self.arch.kernel_registers(general, body);
                    }
                }
                _ => {}
            }
        }
    }
}

/// Also gives the processor.
fn program_headers(bytes: &[u8]) -> Result<(&'static dyn Arch, Vec<ProgramHeader>), Refusal> {
    /// Says that the count is too large for its field, and is in the first section header.
    const PN_XNUM: u16 = 0xffff;
    const SECTION_INFO: usize = 44;
    if !bytes.starts_with(header::ELFMAG) {
        return Err(Refusal::NotElf);
    }
    let header = Elf::parse_header(bytes).map_err(|_| Refusal::Truncated)?;
    if header.e_type != header::ET_CORE {
        return Err(Refusal::NotCore);
    }
    let is_64_bit = header.e_ident[header::EI_CLASS] == header::ELFCLASS64;
    let arch = arch::of_elf_machine(header.e_machine).filter(|_| is_64_bit).ok_or(Refusal::OtherMachine)?;
    let (context, offset) = (Ctx::new(Container::Big, Endian::Little), header.e_phoff as usize);
    let count = match header.e_phnum {
        PN_XNUM => field(bytes, (header.e_shoff as usize).saturating_add(SECTION_INFO))
            .map(|count| u32::from_le_bytes(count) as usize)
            .or_else(|| count_before_notes(bytes, offset, context))
            .ok_or(Refusal::Truncated)?,
        count => count.into(),
    };
    Ok((arch, ProgramHeader::parse(bytes, offset, count, context).map_err(|_| Refusal::Truncated)?))
}

/// The kernel puts the section header last, where a cut loses it, but the notes right after the program headers.
fn count_before_notes(bytes: &[u8], offset: usize, context: Ctx) -> Option<usize> {
    let first = ProgramHeader::parse(bytes, offset, 1, context).ok()?.pop()?;
    Some((first.p_offset as usize).checked_sub(offset)? / ProgramHeader::size(context))
}

fn field<const N: usize>(bytes: &[u8], offset: usize) -> Option<[u8; N]> {
    bytes.get(offset..)?.first_chunk().copied()
}

/// The name, type and body of the first of `notes`.
fn next_note<'a>(notes: &mut &'a [u8]) -> Option<(&'a [u8], u32, &'a [u8])> {
    let number = |index: usize| field(notes, 4 * index).map(u32::from_le_bytes);
    let (name_len, body_len, kind) = (number(0)? as usize, number(1)? as usize, number(2)?);
    let body_start = 12 + name_len.next_multiple_of(4);
    let note = (notes.get(12..12 + name_len)?, kind, notes.get(body_start..body_start + body_len)?);
    *notes = notes.get(body_start + body_len.next_multiple_of(4)..).unwrap_or_default();
    Some(note)
}

/// `NT_FILE`: a count, the unit of the offsets, a start, end and offset for each mapping, and then their paths.
fn mapped_files(body: &[u8]) -> Option<Vec<MappedFile>> {
    let word = |bytes, index: usize| field(bytes, 8 * index).map(u64::from_le_bytes);
    let (count, unit) = (word(body, 0)? as usize, word(body, 1)?);
    let (entries, paths) = body.get(16..)?.split_at_checked(count.checked_mul(24)?)?;
    let file = |(entry, path)| {
        let (addresses, offset) = (word(entry, 0)?..word(entry, 1)?, word(entry, 2)?.checked_mul(unit)?);
        let sound = !addresses.is_empty() && addresses.end <= ADDRESS_LIMIT && offset < 1 << 62;
        (sound && RegionKind::named(path) == RegionKind::File).then(|| MappedFile {
            addresses,
            offset,
            path: undeleted(OsStr::from_bytes(path).as_ref()),
        })
    };
    Some(entries.chunks_exact(24).zip(paths.split(|&byte| byte == 0)).filter_map(file).collect())
}
