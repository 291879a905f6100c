//! The answers of x86-64 to what [`Arch`] asks.

use std::ops::Range;

use object::elf;

use super::drop_machine::Machine;
use super::{emulator, patterns, registers, system_call};
use crate::arch::emulation::{DropMachine, Processor};
use crate::arch::interface::{Arch, Relocations, ThreadDescriptor};
use crate::arch::memory::Bytes;
use crate::arch::registers::{RegisterRoles, Registers};

/// glibc's descriptor has the thread pointer here too.
const SELF: u64 = 16;
/// The stack of a call that is only imagined. Nothing is mapped there.
const IMAGINED_STACK: u128 = 0xf000;

pub(in crate::arch) struct X86_64;

impl Arch for X86_64 {
    fn name(&self) -> &'static str {
        "x86-64"
    }

    fn elf_machine(&self) -> u16 {
        elf::EM_X86_64
    }

    fn relocations(&self) -> &'static Relocations {
        &Relocations {
            pointers: &[elf::R_X86_64_RELATIVE, elf::R_X86_64_64],
            tls_module: elf::R_X86_64_DTPMOD64,
            tls_offset: elf::R_X86_64_TPOFF64,
        }
    }

    fn registers(&self) -> &'static RegisterRoles {
        &registers::ROLES
    }

    fn register_named(&self, name: &str) -> Option<u16> {
        registers::named(name)
    }

    fn kernel_registers(&self, general: &[u8], floating: &[u8]) -> Registers {
        registers::from_kernel(general, floating)
    }

    fn is_thread_pointer(&self, memory: &dyn Bytes, address: u64) -> bool {
        memory.word(address) == Some(address)
    }

    fn is_thread_descriptor(&self, memory: &dyn Bytes, address: u64) -> bool {
        self.is_thread_pointer(memory, address) && memory.word(address + SELF) == Some(address)
    }

    fn thread_descriptor(&self) -> &'static ThreadDescriptor {
        // It has between 2,304 and 2,368 bytes, by version.
        &ThreadDescriptor { extent: 0..2304, dtv: 8, list: 0x2c0, thread_id: 0x2d0, specific: 0x310..0x610 }
    }

    fn thread_locals(&self, thread_pointer: u64, distances: Range<u64>) -> Range<u64> {
        thread_pointer.saturating_sub(distances.end)..thread_pointer.saturating_sub(distances.start)
    }

    /// They end at the thread pointer, less the padding that keeps the template's alignment.
    fn executable_thread_locals(&self, thread_pointer: u64, template: &Range<u64>, align: u64) -> Option<u64> {
        thread_pointer.checked_sub(template.end.checked_next_multiple_of(align)? - template.start)
    }

    fn caller_at_entry(&self, memory: &dyn Bytes, registers: &Registers) -> Option<(u64, u64)> {
        let top = registers.stack_pointer()?;
        Some((memory.word(top)?, top + 8))
    }

    fn frame_size(&self, code: &[u8]) -> Option<u64> {
        patterns::frame_size(code)
    }

    fn only_clears_bytes(&self, code: &[u8]) -> bool {
        patterns::only_clears_bytes(code)
    }

    fn is_return(&self, code: &[u8]) -> bool {
        patterns::is_return(code)
    }

    fn follows_system_call(&self, memory: &dyn Bytes, program_counter: u64) -> bool {
        patterns::follows_system_call(memory, program_counter)
    }

    fn pending_system_call(&self, memory: &dyn Bytes, registers: &Registers) -> Option<[Option<u64>; 4]> {
        system_call::pending_system_call(memory, registers)
    }

    fn calling(&self, argument: u64) -> Registers {
        let mut registers = Registers::new(self.registers());
        registers.set(gimli::X86_64::RDI.0, argument.into());
        registers.set(registers.roles.stack_pointer, IMAGINED_STACK);
        registers
    }

    fn drop_machine(&self, registers: &Registers, next: u64) -> Box<dyn DropMachine> {
        Box::new(Machine::new(registers, next))
    }

    fn emulator<'m>(
        &self,
        memory: &'m dyn Bytes,
        registers: &Registers,
        thread_pointer: Option<u64>,
        next: u64,
    ) -> Processor<'m> {
        Box::new(emulator::Processor::new(memory, registers, thread_pointer, next))
    }
}
