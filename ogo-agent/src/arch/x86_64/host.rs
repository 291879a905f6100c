//! What ogo can do only on the processor that it runs on.

use nix::libc;

use super::processor::X86_64;
use crate::arch::interface::Arch;
use crate::arch::registers::Registers;

pub(crate) const ARCH: &dyn Arch = &X86_64;

/// `int3`. The trap leaves the program counter just past it.
pub(crate) const BREAKPOINT: [u8; 1] = [0xcc];

/// Offsets in `user_regs_struct`, which is also the start of the area that `PTRACE_PEEKUSER` reads.
pub(crate) const USER_SYSCALL: usize = std::mem::offset_of!(libc::user_regs_struct, orig_rax);
pub(crate) const USER_PROGRAM_COUNTER: usize = std::mem::offset_of!(libc::user_regs_struct, rip);

/// Decodes a context of the calling thread.
///
/// # Safety
/// The kernel or `getcontext` must have filled it in, where it lies.
pub(crate) unsafe fn registers_of_this_thread(context: &libc::ucontext_t) -> Registers {
    use libc::{REG_R8, REG_RAX, REG_RBP, REG_RBX, REG_RCX, REG_RDI, REG_RDX, REG_RIP, REG_RSI, REG_RSP};
    let named = [REG_RAX, REG_RDX, REG_RCX, REG_RBX, REG_RSI, REG_RDI, REG_RBP, REG_RSP];
    let (mut registers, machine) = (Registers::new(ARCH.registers()), &context.uc_mcontext);
    for (number, index) in (0..).zip(named.into_iter().chain(REG_R8..REG_R8 + 8).chain([REG_RIP])) {
        registers.set(number, (machine.gregs[index as usize] as u64).into());
    }
    // SAFETY: a context that was filled in points at its floating-point state, or at nothing.
    let floats = unsafe { machine.fpregs.as_ref() };
    for (number, vector) in registers.roles.vectors.clone().zip(floats.iter().flat_map(|it| it._xmm)) {
        registers.set(number, bytemuck::cast(vector.element));
    }
    // SAFETY: this only reads the thread pointer.
    registers.set(registers.roles.thread_pointer, unsafe { libc::pthread_self() }.into());
    registers
}

/// Starts loading the cache line at `pointer`, which need not be valid.
#[inline(always)]
pub(crate) fn prefetch<T>(pointer: *const T) {
    use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
    // SAFETY: a prefetch never faults, and every x86-64 processor has SSE.
    unsafe { _mm_prefetch::<_MM_HINT_T0>(pointer.cast()) }
}
