//! x86-64, under the System V ABI.

mod drop_machine;
mod emulator;
#[cfg(target_arch = "x86_64")]
pub(crate) mod host;
mod operands;
mod patterns;
mod processor;
mod registers;
mod system_call;

pub(super) use self::processor::X86_64;
