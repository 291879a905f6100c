//! What ogo must know of a processor to read its programs.

use std::ops::Range;

use super::emulation::{DropMachine, Processor};
use super::memory::Bytes;
use super::registers::{RegisterRoles, Registers};

pub(crate) trait Arch: Sync {
    fn name(&self) -> &'static str;

    /// Its `e_machine`.
    fn elf_machine(&self) -> u16;

    fn relocations(&self) -> &'static Relocations;

    fn registers(&self) -> &'static RegisterRoles;

    /// The number of a register, by the name that debuggers give it.
    fn register_named(&self, name: &str) -> Option<u16>;

    /// Decodes the kernel's general and floating-point register sets. What they are too short for stays unknown.
    fn kernel_registers(&self, general: &[u8], floating: &[u8]) -> Registers;

    /// Whether `address` can be a thread pointer under any C library.
    fn is_thread_pointer(&self, memory: &dyn Bytes, address: u64) -> bool;

    /// Whether it is one of glibc's, with the fields of [`thread_descriptor`](Self::thread_descriptor).
    fn is_thread_descriptor(&self, memory: &dyn Bytes, address: u64) -> bool;

    fn thread_descriptor(&self) -> &'static ThreadDescriptor;

    /// The addresses of the thread-locals that lie at these distances from the thread pointer. The executable's are the
    /// nearest, and those of its libraries follow.
    fn thread_locals(&self, thread_pointer: u64, distances: Range<u64>) -> Range<u64>;

    /// The start of the executable's thread-locals, given the addresses of their template and its alignment.
    fn executable_thread_locals(&self, thread_pointer: u64, template: &Range<u64>, align: u64) -> Option<u64>;

    /// The program counter and the stack pointer of the caller of a function that has not yet run an instruction.
    fn caller_at_entry(&self, memory: &dyn Bytes, registers: &Registers) -> Option<(u64, u64)>;

    /// How far below its frame pointer a function's prologue puts the stack pointer, if that is a fixed amount.
    fn frame_size(&self, code: &[u8]) -> Option<u64>;

    /// Whether the code does nothing but store zero bytes, as the initialisation of drop flags does.
    fn only_clears_bytes(&self, code: &[u8]) -> bool;

    /// Whether the code starts with a return.
    fn is_return(&self, code: &[u8]) -> bool;

    /// Whether a thread at `program_counter` is in a system call, or just back from one.
    fn follows_system_call(&self, memory: &dyn Bytes, program_counter: u64) -> bool;

    /// The first four arguments of the system call in which a thread was stopped, unless that call had ended.
    fn pending_system_call(&self, memory: &dyn Bytes, registers: &Registers) -> Option<[Option<u64>; 4]>;

    /// The registers of an imagined call with one argument, on a stack where nothing is mapped.
    fn calling(&self, argument: u64) -> Registers;

    fn drop_machine(&self, registers: &Registers, next: u64) -> Box<dyn DropMachine>;

    fn emulator<'m>(
        &self,
        memory: &'m dyn Bytes,
        registers: &Registers,
        thread_pointer: Option<u64>,
        next: u64,
    ) -> Processor<'m>;
}

/// The kinds of dynamic relocation that ogo reads.
pub(crate) struct Relocations {
    /// Those that store an address.
    pub(crate) pointers: &'static [u32],
    /// Stores the number of a module's entry in each thread's vector of TLS blocks.
    pub(crate) tls_module: u32,
    /// Stores the distance of a thread-local from the thread pointer.
    pub(crate) tls_offset: u32,
}

/// Each entry of a thread's vector of TLS blocks holds the address of a block, and that of its allocation.
pub(crate) const DTV_ENTRY: u64 = 16;

/// Where glibc's record of a thread has its fields, as distances from the thread pointer.
pub(crate) struct ThreadDescriptor {
    pub(super) extent: Range<i64>,
    pub(super) dtv: i64,
    pub(super) list: i64,
    pub(super) thread_id: i64,
    pub(super) specific: Range<i64>,
}

impl ThreadDescriptor {
    pub(crate) fn extent(&self, pointer: u64) -> Range<u64> {
        pointer.wrapping_add_signed(self.extent.start)..pointer.wrapping_add_signed(self.extent.end)
    }

    /// The word that points at the vector of TLS blocks.
    pub(crate) fn dtv(&self, pointer: u64) -> u64 {
        pointer.wrapping_add_signed(self.dtv)
    }

    /// The word that links the threads that run, or those whose stacks are kept for reuse.
    pub(crate) fn link(&self, pointer: u64) -> u64 {
        pointer.wrapping_add_signed(self.list)
    }

    /// The thread pointer of the thread that such a link points at.
    pub(crate) fn linked(&self, link: u64) -> u64 {
        link.wrapping_add_signed(-self.list)
    }

    pub(crate) fn thread_id(&self, pointer: u64) -> u64 {
        pointer.wrapping_add_signed(self.thread_id)
    }

    /// The values of `pthread_setspecific`.
    pub(crate) fn specific(&self, pointer: u64) -> Range<u64> {
        pointer.wrapping_add_signed(self.specific.start)..pointer.wrapping_add_signed(self.specific.end)
    }
}
