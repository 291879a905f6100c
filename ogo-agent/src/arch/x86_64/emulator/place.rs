//! Where an instruction reads and writes.

use yaxpeax_x86::long_mode::{RegSpec, register_class};

use crate::arch::x86_64::operands::{WORD, general, truncated};

/// An operand. A register and memory have their sizes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Place {
    Constant(u64),
    Register(usize, u64),
    HighByte(usize),
    Vector(usize),
    Memory(Option<u64>, u64),
    Other,
}

impl Place {
    pub(super) fn of(register: RegSpec) -> Self {
        let number = usize::from(register.num());
        match (general(register), register.class()) {
            (Some(number), _) => Self::Register(number, register.width().into()),
            (None, register_class::B) => Self::HighByte(number % 4),
            (None, register_class::X | register_class::Y) if number < 16 => Self::Vector(number),
            _ => Self::Other,
        }
    }

    pub(super) fn size(self) -> u64 {
        match self {
            Self::Register(_, size) | Self::Memory(_, size) => size,
            Self::Vector(_) => 16,
            _ => WORD,
        }
    }

    pub(super) fn sized(self, size: u64) -> Self {
        if let Self::Memory(address, _) = self { Self::Memory(address, size) } else { self }
    }

    pub(super) fn address(self) -> Option<u64> {
        if let Self::Memory(address, _) = self { address } else { None }
    }
}

/// A register, of which this many low bytes are known.
#[derive(Clone, Copy, Default)]
pub(super) struct Bits {
    value: u64,
    known: u64,
}

impl Bits {
    pub(super) fn of(value: Option<u64>) -> Self {
        value.map_or_else(Self::default, |value| Self { value, known: WORD })
    }

    pub(super) fn low(self, size: u64) -> Option<u64> {
        (size <= self.known).then(|| truncated(self.value, size))
    }

    /// Writing half of a register clears the rest, and writing less leaves it.
    pub(super) fn set_low(&mut self, size: u64, value: Option<u64>) {
        *self = match value.map(|value| truncated(value, size)) {
            Some(low) if size < 4 => {
                Self { value: self.value - truncated(self.value, size) + low, known: self.known.max(size) }
            }
            whole => Self::of(whole),
        };
    }

    pub(super) fn forget_above_low_byte(&mut self) {
        self.known = self.known.min(1);
    }
}
