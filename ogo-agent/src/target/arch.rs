//! All that depends on the processor: x86-64.

use nix::libc;

pub(crate) const PAGE: u64 = 4096;
pub(crate) const HUGE_PAGE: u64 = 2 << 20;
/// The first address past those that a process can have.
pub(crate) const ADDRESS_LIMIT: u64 = 1 << 47;

pub(super) const NAME: &str = "x86-64";
pub(super) const ELF_MACHINE: u16 = object::elf::EM_X86_64;
/// `int3`. The trap leaves the program counter just past it.
pub(super) const BREAKPOINT: [u8; 1] = [0xcc];

/// DWARF's numbers for the registers.
pub(crate) const RETURN_VALUE: u16 = 0;
pub(crate) const FRAME_POINTER: u16 = 6;
pub(crate) const STACK_POINTER: u16 = 7;
/// Also the column of the return address in unwind tables.
pub(crate) const PROGRAM_COUNTER: u16 = 16;
pub(crate) const THREAD_POINTER: u16 = 58;
const FIRST_VECTOR: u16 = 17;
const VECTORS: u16 = 16;
/// The registers that a call preserves: rbx, rbp and r12 to r15.
pub(crate) const CALLEE_SAVED: [u16; 6] = [3, 6, 12, 13, 14, 15];
/// The bytes below the stack pointer in which a leaf function may keep values.
pub(crate) const RED_ZONE: u64 = 128;

/// Where glibc's thread descriptor, which lies at the thread pointer, keeps its fields.
pub(crate) mod descriptor {
    pub(crate) const DTV: u64 = 8;
    /// Each entry of that vector holds the address of a block of thread-locals, and that of its allocation.
    pub(crate) const DTV_ENTRY: u64 = 16;
    pub(crate) const SELF: u64 = 16;
    /// Links the threads that run, or those whose stacks are kept for reuse.
    pub(crate) const LIST: u64 = 0x2c0;
    pub(crate) const THREAD_ID: u64 = 0x2d0;
    /// The values of `pthread_setspecific`.
    pub(crate) const SPECIFIC: std::ops::Range<u64> = 0x310..0x610;
    /// It has between 2,304 and 2,368 bytes, by version.
    pub(crate) const SIZE: u64 = 2304;
}

/// The kernel's `user_regs_struct`, as ptrace and cores give it: the DWARF number of each word.
const KERNEL_ORDER: [Option<u16>; 22] = {
    const fn r(number: u16) -> Option<u16> {
        Some(number)
    }
    #[rustfmt::skip]
    let order = [
        r(15), r(14), r(13), r(12), r(6), r(3), r(11), r(10), r(9), r(8), r(0), r(2), r(1), r(4), r(5),
        None, r(PROGRAM_COUNTER), None, None, r(STACK_POINTER), None, r(THREAD_POINTER),
    ];
    order
};
/// Offsets in `user_regs_struct`, which is also the start of the area that `PTRACE_PEEKUSER` reads.
pub(super) const USER_SYSCALL: usize = std::mem::offset_of!(libc::user_regs_struct, orig_rax);
pub(super) const USER_PROGRAM_COUNTER: usize = std::mem::offset_of!(libc::user_regs_struct, rip);
const FIRST_VECTOR_OFFSET: usize = std::mem::offset_of!(libc::user_fpregs_struct, xmm_space);

const SLOTS: usize = (FIRST_VECTOR + VECTORS) as usize + 1;

/// A thread's registers by DWARF number, any of which may be unknown.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Registers {
    values: [u128; SLOTS],
    known: u64,
}

impl Default for Registers {
    fn default() -> Self {
        Self { values: [0; SLOTS], known: 0 }
    }
}

impl Registers {
    /// Decodes the kernel's general and floating-point register sets. What they are too short for stays unknown.
    pub(super) fn from_kernel(general: &[u8], floating: &[u8]) -> Self {
        let mut registers = Self::default();
        for (number, word) in KERNEL_ORDER.into_iter().zip(general.as_chunks().0) {
            if let Some(number) = number {
                registers.set(number, u64::from_le_bytes(*word).into());
            }
        }
        let vectors = floating.get(FIRST_VECTOR_OFFSET..).unwrap_or_default().as_chunks().0;
        for (number, vector) in (FIRST_VECTOR..FIRST_VECTOR + VECTORS).zip(vectors) {
            registers.set(number, u128::from_le_bytes(*vector));
        }
        registers
    }

    /// Decodes a context of the calling thread.
    ///
    /// # Safety
    /// The kernel or `getcontext` must have filled it in, where it lies.
    pub(super) unsafe fn of_this_thread(context: &libc::ucontext_t) -> Self {
        use libc::{REG_R8, REG_RAX, REG_RBP, REG_RBX, REG_RCX, REG_RDI, REG_RDX, REG_RIP, REG_RSI, REG_RSP};
        let named = [REG_RAX, REG_RDX, REG_RCX, REG_RBX, REG_RSI, REG_RDI, REG_RBP, REG_RSP];
        let (mut registers, machine) = (Self::default(), &context.uc_mcontext);
        for (number, index) in (0..).zip(named.into_iter().chain(REG_R8..REG_R8 + 8).chain([REG_RIP])) {
            registers.set(number, (machine.gregs[index as usize] as u64).into());
        }
        // SAFETY: a context that was filled in points at its floating-point state, or at nothing.
        for (number, vector) in (FIRST_VECTOR..).zip(unsafe { machine.fpregs.as_ref() }.iter().flat_map(|it| it._xmm)) {
            registers.set(number, bytemuck::cast(vector.element));
        }
        // SAFETY: this only reads the thread pointer.
        registers.set(THREAD_POINTER, unsafe { libc::pthread_self() }.into());
        registers
    }

    fn slot(number: u16) -> Option<usize> {
        match number {
            THREAD_POINTER => Some(SLOTS - 1),
            _ => (number < FIRST_VECTOR + VECTORS).then_some(number.into()),
        }
    }

    /// The register's low 64 bits.
    pub(crate) fn get(&self, number: u16) -> Option<u64> {
        self.wide(number).map(|value| value as u64)
    }

    /// The whole of a register, which for a vector register is 128 bits.
    pub(crate) fn wide(&self, number: u16) -> Option<u128> {
        Self::slot(number).filter(|slot| self.known & (1 << slot) != 0).map(|slot| self.values[slot])
    }

    pub(crate) fn set(&mut self, number: u16, value: u128) {
        if let Some(slot) = Self::slot(number) {
            self.values[slot] = value;
            self.known |= 1 << slot;
        }
    }

    pub(super) fn set_named(&mut self, name: &str, value: u128) {
        let number = match name {
            "rip" => Some(PROGRAM_COUNTER),
            "fs_base" => Some(THREAD_POINTER),
            _ => gimli::X86_64::name_to_register(name).map(|register| register.0),
        };
        if let Some(number) = number {
            self.set(number, value);
        }
    }

    pub(crate) fn program_counter(&self) -> Option<u64> {
        self.get(PROGRAM_COUNTER)
    }

    pub(crate) fn stack_pointer(&self) -> Option<u64> {
        self.get(STACK_POINTER)
    }

    /// `fs_base`: thread-locals lie below it, and the thread's descriptor at it.
    pub(crate) fn thread_pointer(&self) -> Option<u64> {
        self.get(THREAD_POINTER)
    }

    /// Every word that might be a pointer: the general registers, and both halves of the vector registers.
    pub(crate) fn words(&self) -> impl Iterator<Item = u64> + '_ {
        let vectors = (FIRST_VECTOR..FIRST_VECTOR + VECTORS).filter_map(|number| self.wide(number));
        let general = (0..PROGRAM_COUNTER).filter_map(|number| self.get(number));
        general.chain(vectors.flat_map(|vector| [vector as u64, (vector >> 64) as u64]))
    }
}

/// How far below its frame pointer a function's prologue puts the stack pointer, if that is a fixed amount.
pub(crate) fn frame_size(code: &[u8]) -> Option<u64> {
    const END_BRANCH: &[u8] = &[0xf3, 0x0f, 0x1e, 0xfa];
    const SET_FRAME_POINTER: &[u8] = &[0x55, 0x48, 0x89, 0xe5];
    let (mut code, mut size) = (code.strip_prefix(END_BRANCH).unwrap_or(code).strip_prefix(SET_FRAME_POINTER)?, 0);
    loop {
        let (grown, rest) = match code {
            // push
            [0x50..=0x57, rest @ ..] | [0x41, 0x50..=0x57, rest @ ..] => (8, rest),
            // sub rsp, and the probe that follows it for each whole page
            [0x48, 0x83, 0xec, bytes, rest @ ..] => (u64::from(*bytes), rest),
            [0x48, 0x81, 0xec, a, b, c, d, rest @ ..] => (u32::from_le_bytes([*a, *b, *c, *d]).into(), rest),
            [0x48, 0xc7, 0x04, 0x24, 0, 0, 0, 0, rest @ ..] => (0, rest),
            // and rsp, or the start of a loop of probes
            [0x48, 0x81 | 0x83, 0xe4, ..] | [0x49, 0x89, 0xe3, ..] => return None,
            _ => return Some(size),
        };
        (code, size) = (rest, size + grown);
    }
}

/// Whether a thread at `program_counter` is in a system call, or just back from one.
pub(crate) fn follows_system_call(memory: &super::Memory, program_counter: u64) -> bool {
    memory.bytes(program_counter.wrapping_sub(2), 2) == Some(&[0x0f, 0x05])
}

/// Starts loading the cache line at `pointer`, which need not be valid.
#[inline(always)]
pub(crate) fn prefetch<T>(pointer: *const T) {
    use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
    // SAFETY: a prefetch never faults, and every x86-64 processor has SSE.
    unsafe { _mm_prefetch::<_MM_HINT_T0>(pointer.cast()) }
}
