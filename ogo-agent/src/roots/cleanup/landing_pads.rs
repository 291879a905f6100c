//! A function's exception table, which says where the unwinder would enter it during each call.

use gimli::{DW_EH_PE_omit, DW_EH_PE_uleb128, LittleEndian, Reader as _};

use crate::debuginfo::Program;
use crate::roots::evaluate::Reader;
use crate::target::Memory;

/// A table does not state its length until it is read. This has room for 100,000 calls.
const LARGEST_TABLE: u64 = 1 << 20;

pub(in crate::roots) struct LandingPads<'m> {
    function: u64,
    call_sites: Reader<'m>,
}

impl<'m> LandingPads<'m> {
    /// Of the function at `address`, unless its table is not in the form that LLVM writes.
    pub fn of(program: &Program, memory: &'m Memory, address: u64) -> Option<Self> {
        let rules = program.binary_at(address)?.frame_rules(address)?;
        let function = address - rules.offset;
        let Some(table) = rules.exception_table else {
            return Some(Self { function, call_sites: Reader::new(&[], LittleEndian) });
        };
        Self::parse(function, memory.prefix(table..table.saturating_add(LARGEST_TABLE)))
    }

    fn parse(function: u64, table: &'m [u8]) -> Option<Self> {
        let mut table = Reader::new(table, LittleEndian);
        let (pad_base, types) = (table.read_u8().ok()?, table.read_u8().ok()?);
        if types != DW_EH_PE_omit.0 {
            table.skip_leb128().ok()?;
        }
        (pad_base == DW_EH_PE_omit.0 && table.read_u8().ok()? == DW_EH_PE_uleb128.0).then_some(())?;
        let len = table.read_uleb128().ok()?;
        Some(Self { function, call_sites: table.split(len as usize).ok()? })
    }

    pub fn has_any(&self) -> bool {
        !self.call_sites.is_empty()
    }

    /// `address` lies inside the call. One without a pad may own nothing, or may just be unable to unwind.
    pub fn of_call(&self, address: u64) -> Option<u64> {
        let (mut sites, offset) = (self.call_sites, address.checked_sub(self.function)?);
        loop {
            let mut number = || sites.read_uleb128().ok();
            let (start, len, pad, _action) = (number()?, number()?, number()?, number()?);
            if offset.wrapping_sub(start) < len {
                return self.function.checked_add(pad).filter(|_| pad != 0);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The calls at 0x10 to 0x15 land at 0x200, and those at 0x20 to 0x28 nowhere.
    const SITES: [u8; 9] = [0x10, 5, 0x80, 0x04, 0, 0x20, 8, 0, 0];

    #[test]
    fn a_call_lands_where_its_site_says() {
        for header in [&[0xff, 0xff, 1, 9][..], &[0xff, 0x9b, 0x85, 1, 1, 9]] {
            let table = [header, &SITES].concat();
            let pads = LandingPads::parse(0x1000, &table).unwrap();
            let landings = [0xfff, 0x100f, 0x1010, 0x1014, 0x1015, 0x1020].map(|call| pads.of_call(call));
            assert_eq!(landings, [None, None, Some(0x1200), Some(0x1200), None, None]);
        }
    }

    #[test]
    fn a_table_that_is_cut_short_or_of_another_form_tells_nothing() {
        assert!(LandingPads::parse(0, &[0xff, 0xff, 1, 9, 0x10]).is_none());
        assert!(LandingPads::parse(0, &[0xff, 0xff, 3, 0]).is_none());
        assert!(!LandingPads::parse(0, &[0xff, 0xff, 1, 0]).unwrap().has_any());
    }
}
