//! Call frame information: how to get from a frame's registers to those of its caller.

use gimli::{BaseAddresses, CfaRule, CieOrFde, LittleEndian, RegisterRule, UnwindSection};

use super::elf::Elf;
use super::storage::{Reader, Storage, reader};

type Description = gimli::FrameDescriptionEntry<Reader>;

/// The rules that hold at one instruction.
pub(crate) struct FrameRules<'a> {
    /// Gives the canonical frame address: the stack pointer before the call.
    pub cfa: CfaRule<usize>,
    pub registers: Vec<(u16, RegisterRule<usize>)>,
    /// Whether this is the kernel's frame for a signal, whose "caller" was interrupted between two instructions.
    pub is_signal: bool,
    /// How far into its function the address lies.
    pub offset: u64,
    /// Where the function says what to do during a panic.
    pub exception_table: Option<u64>,
    pub encoding: gimli::Encoding,
    pub(super) section: &'a [u8],
}

impl<'a> FrameRules<'a> {
    pub fn expression(&self, expression: gimli::UnwindExpression<usize>) -> Option<&'a [u8]> {
        self.section.get(expression.offset..)?.get(..expression.length)
    }
}

pub(super) struct UnwindTables {
    eh_frame: Table<gimli::EhFrame<Reader>>,
    /// What a build without unwind tables has instead.
    debug_frame: Table<gimli::DebugFrame<Reader>>,
}

struct Table<S> {
    section: S,
    bytes: &'static [u8],
    bases: BaseAddresses,
    index: Index,
}

enum Index {
    /// The linker's.
    Header(gimli::ParsedEhFrameHdr<Reader>),
    /// Each description's first address and offset, in order.
    Sorted(Vec<(u64, usize)>),
}

impl UnwindTables {
    /// `debug_file` is `elf` itself, unless that is stripped.
    pub fn read(elf: &Elf, debug_file: &Elf, storage: &Storage) -> Self {
        let section = |name| elf.raw_section(name).unwrap_or_default();
        let ((address, bytes), (header_address, header)) = (section(".eh_frame"), section(".eh_frame_hdr"));
        let bases = BaseAddresses::default().set_eh_frame(address).set_eh_frame_hdr(header_address);
        let header = gimli::EhFrameHdr::new(header, LittleEndian).parse(&bases, 8).ok();
        let eh_frame = Table::new(bytes, bases, header.filter(|header| header.table().is_some()));
        let bytes = debug_file.section(".debug_frame", storage).unwrap_or_default();
        Self { eh_frame, debug_frame: Table::new(bytes, BaseAddresses::default(), None) }
    }

    /// The rules at a file address.
    pub fn rules(&self, address: u64) -> Option<FrameRules<'_>> {
        self.eh_frame.rules(address).or_else(|| self.debug_frame.rules(address))
    }
}

impl<S: UnwindSection<Reader> + From<Reader>> Table<S> {
    fn new(bytes: &'static [u8], bases: BaseAddresses, header: Option<gimli::ParsedEhFrameHdr<Reader>>) -> Self {
        let section = S::from(reader(bytes));
        let index = header.map_or_else(|| Index::Sorted(Self::sort(&section, &bases)), Index::Header);
        Self { section, bytes, bases, index }
    }

    fn sort(section: &S, bases: &BaseAddresses) -> Vec<(u64, usize)> {
        let mut sorted = Vec::new();
        let mut entries = section.entries(bases);
        while let Ok(Some(entry)) = entries.next() {
            if let CieOrFde::Fde(partial) = entry
                && let Ok(description) = partial.parse(S::cie_from_offset)
            {
                sorted.push((description.initial_address(), description.offset()));
            }
        }
        sorted.sort_unstable();
        sorted
    }

    fn description(&self, address: u64) -> Option<Description> {
        let offset = match &self.index {
            Index::Header(header) => {
                let found = header.table()?.lookup(address, &self.bases).ok()?.pointer();
                found.checked_sub(header.eh_frame_ptr().pointer())? as usize
            }
            Index::Sorted(sorted) => sorted[..sorted.partition_point(|entry| entry.0 <= address)].last()?.1,
        };
        self.section.fde_from_offset(&self.bases, offset.into(), S::cie_from_offset).ok()
    }

    fn rules(&self, address: u64) -> Option<FrameRules<'_>> {
        let description = self.description(address).filter(|description| description.contains(address))?;
        let mut context = gimli::UnwindContext::new();
        let row = description.unwind_info_for_address(&self.section, &self.bases, &mut context, address).ok()?;
        Some(FrameRules {
            cfa: row.cfa().clone(),
            registers: row.registers().map(|(register, rule)| (register.0, rule.clone())).collect(),
            is_signal: description.is_signal_trampoline(),
            offset: address - description.initial_address(),
            exception_table: description.lsda().and_then(|table| table.direct().ok()),
            encoding: description.cie().encoding(),
            section: self.bytes,
        })
    }
}
