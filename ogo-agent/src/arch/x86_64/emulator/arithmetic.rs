//! The results and the flags of the instructions that addresses and conditions are made of.

use yaxpeax_x86::long_mode::{ConditionCode, Opcode};

use crate::arch::x86_64::operands::{WORD, truncated};

#[derive(Clone, Copy)]
pub(super) struct Flags {
    pub zero: bool,
    sign: bool,
    pub carry: bool,
    overflow: bool,
}

impl Flags {
    pub(super) fn meet(self, condition: ConditionCode) -> Option<bool> {
        use ConditionCode::{A, AE, B, BE, G, GE, L, LE, NO, NP, NS, NZ, O, P, S, Z};
        let Self { zero, sign, carry, overflow } = self;
        let is_met = match condition {
            O | NO => overflow,
            B | AE => carry,
            Z | NZ => zero,
            BE | A => carry || zero,
            S | NS => sign,
            L | GE => sign != overflow,
            LE | G => zero || sign != overflow,
            P | NP => return None,
        };
        Some(is_met != matches!(condition, NO | AE | NZ | A | NS | GE | G))
    }
}

pub(super) fn signed(number: u64, size: u64) -> i64 {
    let unused = 64 - 8 * size.clamp(1, WORD);
    ((number << unused) as i64) >> unused
}

pub(super) fn compute(opcode: Opcode, a: u64, b: u64, size: u64) -> Option<(u64, Flags)> {
    let (a, b) = if opcode == Opcode::NEG { (0, a) } else { (a, truncated(b, size)) };
    let (wide_a, wide_b) = (i128::from(signed(a, size)), i128::from(signed(b, size)));
    let shift = b as u32 & if size == WORD { 63 } else { 31 };
    let (result, carry, exact) = match opcode {
        Opcode::ADD | Opcode::INC => (a.wrapping_add(b), truncated(a.wrapping_add(b), size) < a, Some(wide_a + wide_b)),
        Opcode::SUB | Opcode::CMP | Opcode::DEC | Opcode::NEG => (a.wrapping_sub(b), a < b, Some(wide_a - wide_b)),
        Opcode::AND | Opcode::TEST => (a & b, false, None),
        Opcode::OR => (a | b, false, None),
        Opcode::XOR => (a ^ b, false, None),

        Opcode::SHL | Opcode::SAL => (a << shift, false, None),
        Opcode::SHR => (a >> shift, false, None),
        Opcode::SAR => ((signed(a, size) >> shift) as u64, false, None),
        Opcode::BT => (a, a >> shift & 1 == 1, None),
        Opcode::BTC => (a ^ (1 << shift), a >> shift & 1 == 1, None),
        _ => return None,
    };
    let (result, as_signed) = (truncated(result, size), signed(result, size));
    let overflow = exact.is_some_and(|exact| exact != as_signed.into());
    Some((result, Flags { zero: result == 0, sign: as_signed < 0, carry, overflow }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn negating_the_least_number_overflows() {
        let overflows = |number| compute(Opcode::NEG, number, 1, WORD).is_some_and(|(_, flags)| flags.overflow);
        assert!(overflows(1 << 63) && !overflows(7));
    }
}
