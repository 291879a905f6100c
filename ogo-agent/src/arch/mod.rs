//! All that depends on the processor.
//!
//! A target's processor is an [`Arch`], picked at run time from its ELF header, so that a core can come from another
//! kind of machine. What only the processor that ogo runs on can do, such as setting a breakpoint, is in [`host`].
//!
//! To add a processor:
//!
//! 1. Give it a folder like `x86_64`, implement `Arch` there, and list it in [`KNOWN`]. Its cores then open anywhere.
//! 2. Give that folder a `host.rs`, select it below, and admit the processor in `build.rs`. ogo then runs on it.
//! 3. Check the three constants in `memory.rs`, which must hold for every processor.

mod emulation;
mod interface;
mod memory;
mod registers;
mod x86_64;

pub(crate) use self::emulation::{Change, DropMachine, DropStep, Effect, Processor, Stores};
pub(crate) use self::interface::{Arch, DTV_ENTRY};
pub(crate) use self::memory::{ADDRESS_LIMIT, Bytes, HUGE_PAGE, PAGE};
pub(crate) use self::registers::Registers;
#[cfg(target_arch = "x86_64")]
pub(crate) use self::x86_64::host::{self, prefetch};

const KNOWN: [&dyn Arch; 1] = [&x86_64::X86_64];

/// The processor of an ELF file with this `e_machine`.
pub(crate) fn of_elf_machine(machine: u16) -> Option<&'static dyn Arch> {
    KNOWN.into_iter().find(|arch| arch.elf_machine() == machine)
}

/// For messages: the processors whose programs can be read.
pub(crate) fn known_names() -> String {
    KNOWN.map(|arch| arch.name()).join(" or ")
}

impl Default for Registers {
    /// Those of this machine, none of them known.
    fn default() -> Self {
        Self::new(host::ARCH.registers())
    }
}
