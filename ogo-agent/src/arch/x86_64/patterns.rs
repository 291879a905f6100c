//! Short sequences of instructions that are known by their bytes.

use crate::arch::memory::Bytes;

pub(super) const SYSCALL: &[u8] = &[0x0f, 0x05];

pub(super) fn frame_size(code: &[u8]) -> Option<u64> {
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

pub(super) fn only_clears_bytes(mut code: &[u8]) -> bool {
    loop {
        // `movb $0, offset(register)`, by the forms of its operand.
        code = match code {
            [] => return true,
            [0xc6, 0x04, 0x24, 0, rest @ ..]
            | [0xc6, 0x44, 0x24, _, 0, rest @ ..]
            | [0xc6, 0x84, 0x24, _, _, _, _, 0, rest @ ..]
            | [0xc6, 0x40..=0x43 | 0x45..=0x47, _, 0, rest @ ..]
            | [0xc6, 0x80..=0x83 | 0x85..=0x87, _, _, _, _, 0, rest @ ..] => rest,
            _ => return false,
        };
    }
}

pub(super) fn is_return(code: &[u8]) -> bool {
    code.first() == Some(&0xc3)
}

pub(super) fn follows_system_call(memory: &dyn Bytes, program_counter: u64) -> bool {
    memory.bytes(program_counter.wrapping_sub(2), 2) == Some(SYSCALL)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_frame_is_what_the_prologue_pushes_and_reserves() {
        // push rbp; mov rbp, rsp; push r15; push rbx; sub rsp, 0x18; nop
        assert_eq!(frame_size(&[0x55, 0x48, 0x89, 0xe5, 0x41, 0x57, 0x53, 0x48, 0x83, 0xec, 0x18, 0x90]), Some(0x28));
        // push rbp; mov rbp, rsp; and rsp, -32
        assert_eq!(frame_size(&[0x55, 0x48, 0x89, 0xe5, 0x48, 0x83, 0xe4, 0xe0]), None);
    }

    #[test]
    fn setting_a_drop_flag_is_not_clearing_one() {
        assert!(only_clears_bytes(&[0xc6, 0x44, 0x24, 0x17, 0, 0xc6, 0x45, 0xf7, 0]));
        assert!(!only_clears_bytes(&[0xc6, 0x44, 0x24, 0x17, 1]));
    }
}
