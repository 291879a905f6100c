//! What reading a binary needs to know of the processor.

use object::elf;

/// Relocations that store an address.
pub(super) const POINTER_RELOCATIONS: [u32; 2] = [elf::R_X86_64_RELATIVE, elf::R_X86_64_64];
/// Stores the number of a module's entry in each thread's vector of TLS blocks.
pub(super) const TLS_MODULE_RELOCATION: u32 = elf::R_X86_64_DTPMOD64;
/// Stores the distance of a thread-local from the thread pointer.
pub(super) const TLS_OFFSET_RELOCATION: u32 = elf::R_X86_64_TPOFF64;

/// Whether the code does nothing but store zero bytes, as the initialisation of drop flags does.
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

/// Whether the code starts with a return.
pub(super) fn is_return(code: &[u8]) -> bool {
    code.first() == Some(&0xc3)
}
