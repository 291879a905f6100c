//! The registers and operands of decoded instructions.

use yaxpeax_x86::long_mode::{Operand, RegSpec, register_class};

pub(super) const WORD: u64 = 8;
/// The DWARF number of each general register, by its number in instructions.
pub(super) const DWARF_NUMBERS: [u16; 16] = [0, 2, 1, 3, 7, 6, 4, 5, 8, 9, 10, 11, 12, 13, 14, 15];
pub(super) const RAX: usize = 0;
/// rdi, rsi, rdx, rcx, r8 and r9.
pub(super) const ARGUMENTS: [usize; 6] = [7, 6, 2, 1, 8, 9];
/// Those, rax, r10 and r11.
pub(super) const LOST_IN_CALLS: [usize; 9] = [7, 6, 2, 1, 8, 9, 0, 10, 11];
pub(super) const RSP: usize = 4;
pub(super) const LONGEST_INSTRUCTION: u64 = 15;

/// The number of the general register whose low bytes this is. Bytes 4 to 7 are the high bytes of the first four.
pub(super) fn general(register: RegSpec) -> Option<usize> {
    use register_class::{B, D, Q, RB, W};
    let is_low = [Q, D, W, RB].contains(&register.class()) || register.class() == B && register.num() < 4;
    is_low.then_some(register.num().into())
}

pub(super) fn truncated(number: u64, bytes: u64) -> u64 {
    if bytes < 8 { number & ((1 << (8 * bytes)) - 1) } else { number }
}

pub(super) fn immediate(operand: &Operand) -> Option<i64> {
    match *operand {
        Operand::ImmediateI8 { imm } => Some(imm.into()),
        Operand::ImmediateU8 { imm } => Some(imm.into()),
        Operand::ImmediateI32 { imm } => Some(imm.into()),
        Operand::ImmediateU32 { imm } => Some(imm.into()),
        Operand::ImmediateU64 { imm } => Some(imm as i64),
        Operand::ImmediateI64 { imm } => Some(imm),
        _ => None,
    }
}
