//! The registers, as DWARF, the kernel and debuggers have them.

use crate::arch::registers::{RegisterRoles, Registers};

const PROGRAM_COUNTER: u16 = 16;
/// `fs_base`.
const THREAD_POINTER: u16 = 58;

pub(super) static ROLES: RegisterRoles = RegisterRoles {
    general: 17,
    vectors: 17..33,
    stack_pointer: 7,
    frame_pointer: 6,
    program_counter: PROGRAM_COUNTER,
    thread_pointer: THREAD_POINTER,
    return_value: 0,
    return_address: PROGRAM_COUNTER,
    // rbx, rbp and r12 to r15.
    callee_saved: &[3, 6, 12, 13, 14, 15],
    red_zone: 128,
    signal_context: 968,
};

/// The kernel's `user_regs_struct`, as ptrace and cores give it: the DWARF number of each word.
const KERNEL_ORDER: [Option<u16>; 22] = {
    const fn r(number: u16) -> Option<u16> {
        Some(number)
    }
    #[rustfmt::skip]
    let order = [
        r(15), r(14), r(13), r(12), r(6), r(3), r(11), r(10), r(9), r(8), r(0), r(2), r(1), r(4), r(5),
        None, r(PROGRAM_COUNTER), None, None, r(7), None, r(THREAD_POINTER),
    ];
    order
};
/// Of `xmm_space` in its `user_fpregs_struct`.
const FIRST_VECTOR_OFFSET: usize = 160;

pub(super) fn from_kernel(general: &[u8], floating: &[u8]) -> Registers {
    let mut registers = Registers::new(&ROLES);
    for (number, word) in KERNEL_ORDER.into_iter().zip(general.as_chunks().0) {
        if let Some(number) = number {
            registers.set(number, u64::from_le_bytes(*word).into());
        }
    }
    let vectors = floating.get(FIRST_VECTOR_OFFSET..).unwrap_or_default().as_chunks().0;
    for (number, vector) in ROLES.vectors.clone().zip(vectors) {
        registers.set(number, u128::from_le_bytes(*vector));
    }
    registers
}

pub(super) fn named(name: &str) -> Option<u16> {
    match name {
        "rip" => Some(PROGRAM_COUNTER),
        "fs_base" => Some(THREAD_POINTER),
        _ => gimli::X86_64::name_to_register(name).map(|register| register.0),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_kernels_sets_give_what_they_are_long_enough_for() {
        let general: Vec<u8> = (100..127_u64).flat_map(u64::to_le_bytes).collect();
        let registers = from_kernel(&general, &[[0; FIRST_VECTOR_OFFSET].as_slice(), &[0xff; 20]].concat());
        let roles = [registers.frame_pointer(), registers.program_counter(), registers.stack_pointer()];
        assert_eq!((roles, registers.thread_pointer()), ([104, 116, 119].map(Some), Some(121)));
        assert_eq!(["xmm0", "xmm1"].map(|name| registers.wide(named(name).unwrap())), [Some(u128::MAX), None]);
        assert_eq!(registers.words().count(), 16 + 2);
    }
}
