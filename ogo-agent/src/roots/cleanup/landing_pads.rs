//! A function's exception table, which says where the unwinder would enter it during each call.

use gimli::{DW_EH_PE_omit, DW_EH_PE_uleb128, LittleEndian, Reader as _};

use crate::debuginfo::Program;
use crate::roots::evaluate::Reader;
use crate::target::Memory;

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
        let mut table = Reader::new(memory.prefix(table..table.saturating_add(1 << 20)), LittleEndian);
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
