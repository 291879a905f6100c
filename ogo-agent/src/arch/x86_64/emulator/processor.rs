//! The state of the processor, and what each instruction does to it.

use std::ops::Range;

use yaxpeax_arch::LengthedInstruction;
use yaxpeax_x86::long_mode::{InstDecoder, Instruction, Opcode, Operand, RegSpec};

use super::arithmetic::{Flags, compute, signed};
use super::place::{Bits, Place};
use crate::arch::emulation::{Change, Effect, Emulator, Progress, Stores};
use crate::arch::memory::{ADDRESS_LIMIT, Bytes};
use crate::arch::registers::Registers;
use crate::arch::x86_64::operands::{
    ARGUMENTS, DWARF_NUMBERS, LONGEST_INSTRUCTION, LOST_IN_CALLS, RAX, RSP, WORD, immediate,
};

#[derive(Clone)]
pub(in crate::arch) struct Processor<'m> {
    memory: &'m dyn Bytes,
    progress: Progress,
    registers: [Bits; 16],
    vectors: [Option<u128>; 16],
    flags: Option<Flags>,
    thread_pointer: Option<u64>,
}

impl<'m> Processor<'m> {
    pub fn new(memory: &'m dyn Bytes, registers: &Registers, thread_pointer: Option<u64>, next: u64) -> Self {
        let registers = DWARF_NUMBERS.map(|number| Bits::of(registers.get(number)));
        let progress = Progress { next, stores: Stores::new(), private: None };
        Self { memory, progress, registers, vectors: [None; 16], flags: None, thread_pointer }
    }
}

impl<'m> Emulator<'m> for Processor<'m> {
    fn progress(&self) -> &Progress {
        &self.progress
    }

    fn progress_mut(&mut self) -> &mut Progress {
        &mut self.progress
    }

    fn fork(&self) -> Box<dyn Emulator<'m> + 'm> {
        Box::new(self.clone())
    }

    fn argument(&self, position: usize) -> Option<u64> {
        self.registers[ARGUMENTS[position]].low(WORD)
    }

    fn pass_call(&mut self, result: Option<u64>) {
        LOST_IN_CALLS.into_iter().for_each(|register| self.registers[register] = Bits::default());
        (self.registers[RAX], self.vectors, self.flags) = (Bits::of(result), [None; 16], None);
    }

    fn enter(&mut self, function: u64) {
        self.push(Some(self.progress.next));
        self.progress.next = function;
    }

    fn leave(&mut self, return_address: u64) {
        self.pop();
        self.progress.next = return_address;
    }

    fn forget(&mut self, bytes: Range<u64>) {
        self.progress.stores.extend(bytes.map(|address| (address, None)));
    }

    fn step(&mut self) -> Option<Effect> {
        let instruction =
            InstDecoder::default().decode_slice(self.memory.bytes(self.progress.next, LONGEST_INSTRUCTION)?).ok()?;
        self.progress.next += instruction.len().to_const();
        let (opcode, [first, second]) = (instruction.opcode(), self.operands(&instruction));
        let destination = || match first {
            Place::Constant(distance) => Some(self.progress.next.wrapping_add(distance)),
            _ => self.read(first.sized(WORD)),
        };
        match opcode {
            Opcode::CALL => return Some(Effect::Calls(destination())),
            Opcode::JMP => return destination().map(Effect::Jumps),
            Opcode::RETURN => return Some(Effect::Returns),
            Opcode::UD2 | Opcode::INT | Opcode::HLT => return None,
            _ if opcode.is_jcc() => match self.holds(opcode) {
                Some(true) => return destination().map(Effect::Jumps),
                Some(false) => {}
                None => return destination().map(Effect::MayJump),
            },
            _ if instruction.prefixes.lock() || opcode == Opcode::XCHG => {
                return Some(self.update(opcode, first, second));
            }
            // A string instruction, or one with operands that it does not name.
            _ if instruction.prefixes.rep_any() && opcode != Opcode::NOP => self.pass_call(None),
            Opcode::MUL | Opcode::DIV | Opcode::IDIV | Opcode::SYSCALL | Opcode::CPUID => self.pass_call(None),
            Opcode::IMUL if instruction.operand_count() == 1 => self.pass_call(None),
            Opcode::CBW | Opcode::CWDE | Opcode::CDQE | Opcode::CWD | Opcode::CDQ | Opcode::CQO => self.pass_call(None),
            _ => self.execute(opcode, first, second),
        }
        Some(Effect::Nothing)
    }
}

impl Processor<'_> {
    fn execute(&mut self, opcode: Opcode, first: Place, second: Place) {
        match opcode {
            Opcode::NOP | Opcode::MFENCE | Opcode::ENDBR64 => {}
            Opcode::PUSH => self.push(self.read(first.sized(WORD))),
            Opcode::POP => {
                let value = self.pop();
                self.write(first.sized(WORD), value);
            }
            Opcode::MOV | Opcode::MOVZX => self.write(first, self.read(second)),
            Opcode::MOVSX | Opcode::MOVSXD => {
                self.write(first, self.read(second).map(|it| signed(it, second.size()) as u64))
            }
            Opcode::LEA => self.write(first, second.address()),
            Opcode::MOVAPS | Opcode::MOVUPS | Opcode::MOVDQA | Opcode::MOVDQU => {
                self.write_wide(first, self.read_wide(second))
            }
            Opcode::XORPS | Opcode::PXOR if first == second => self.write_wide(first, Some(0)),
            Opcode::XOR if first == second => self.assign(first, compute(opcode, 0, 0, first.size())),
            Opcode::CMP | Opcode::TEST | Opcode::BT => {
                self.flags = self.combine(opcode, first, second).map(|(_, flags)| flags)
            }
            Opcode::NOT => self.write(first, self.read(first).map(|value| !value)),
            Opcode::ADC | Opcode::SBB => {
                let operands = if first == second { Some((0, 0)) } else { self.read(first).zip(self.read(second)) };
                let plain = if opcode == Opcode::ADC { Opcode::ADD } else { Opcode::SUB };
                let carried = |((a, b), flags): ((u64, u64), Flags)| {
                    compute(plain, a, b.wrapping_add(flags.carry.into()), first.size())
                };
                self.assign(first, operands.zip(self.flags).and_then(carried));
            }
            Opcode::COMISS | Opcode::COMISD | Opcode::UCOMISS | Opcode::UCOMISD | Opcode::PTEST => self.flags = None,
            // The other vector instructions leave the flags alone.
            _ if matches!((first, second), (Place::Vector(_), _) | (_, Place::Vector(_))) => self.write(first, None),
            _ if opcode.is_setcc() => self.write(first, self.holds(opcode).map(u64::from)),
            _ if opcode.is_cmovcc() => {
                self.write(first, self.holds(opcode).and_then(|holds| self.read(if holds { second } else { first })));
            }
            _ => self.assign(first, self.combine(opcode, first, second)),
        }
    }

    fn combine(&self, opcode: Opcode, first: Place, second: Place) -> Option<(u64, Flags)> {
        compute(opcode, self.read(first)?, self.read(second)?, first.size())
    }

    fn assign(&mut self, place: Place, outcome: Option<(u64, Flags)>) {
        let (value, flags) = outcome.unzip();
        self.write(place, value);
        self.flags = flags;
    }

    fn update(&mut self, opcode: Opcode, first: Place, second: Place) -> Effect {
        let (size, old, given) = (first.size(), self.read(first), self.read(second));
        let accumulator = Place::Register(RAX, size);

        let change = match opcode {
            Opcode::XCHG => {
                self.write(first, given);
                self.write(second, old);
                Some(if given == Some(0) { Change::Lower } else { Change::Replace })
            }
            Opcode::CMPXCHG => {
                let expected = self.read(accumulator);
                self.flags = self.combine(Opcode::CMP, accumulator, first).map(|(_, flags)| flags);
                self.write(first, self.flags.and_then(|flags| if flags.zero { given } else { old }));
                self.write(accumulator, old);
                Some(if given.zip(expected).is_some_and(|(new, old)| new < old) {
                    Change::Lower
                } else {
                    Change::Raise
                })
            }
            _ => {
                let operation = if opcode == Opcode::XADD { Opcode::ADD } else { opcode };
                self.assign(first, self.combine(operation, first, second));
                if opcode == Opcode::XADD {
                    self.write(second, old);
                }
                let is_negative = given.map(|given| signed(given, size) < 0);
                let lowers = match operation {
                    Opcode::ADD => is_negative,
                    Opcode::SUB | Opcode::DEC => is_negative.map(|is_negative| !is_negative),
                    _ => Some(operation == Opcode::AND),
                };
                lowers.map(|lowers| if lowers { Change::Lower } else { Change::Raise })
            }
        };
        first.address().zip(change).map_or(Effect::Nothing, |(address, change)| Effect::Updates { address, change })
    }

    /// Whether the condition of a jump, a move or a `set` is met.
    fn holds(&self, opcode: Opcode) -> Option<bool> {
        self.flags?.meet(opcode.condition()?)
    }

    fn push(&mut self, value: Option<u64>) {
        let top = self.registers[RSP].low(WORD).map(|top| top.wrapping_sub(WORD));
        self.registers[RSP] = Bits::of(top);
        self.write(Place::Memory(top, WORD), value);
    }

    fn pop(&mut self) -> Option<u64> {
        let top = self.registers[RSP].low(WORD);
        self.registers[RSP] = Bits::of(top.map(|top| top.wrapping_add(WORD)));
        self.read(Place::Memory(top, WORD))
    }

    /// An instruction that names one operand, such as `dec`, has 1 for its second.
    fn operands(&self, instruction: &Instruction) -> [Place; 2] {
        let size = instruction.mem_size().and_then(|size| size.bytes_size()).map_or(0, u64::from);
        let segment = if instruction.prefixes.fs() { self.thread_pointer } else { Some(0) };
        [0, 1].map(|index| match (index < instruction.operand_count()).then(|| instruction.operand(index)) {
            None => Place::Constant(1),
            Some(Operand::Register { reg }) => Place::of(reg),
            Some(operand) if operand.is_memory() => {
                Place::Memory(self.address(&operand).zip(segment).map(|(offset, base)| base.wrapping_add(offset)), size)
            }
            Some(operand) => immediate(&operand).map_or(Place::Other, |number| Place::Constant(number as u64)),
        })
    }

    fn address(&self, operand: &Operand) -> Option<u64> {
        let (base, index, scale, offset) = match *operand {
            Operand::AbsoluteU32 { addr } => (None, None, 0, addr as i32),
            Operand::MemDeref { base } => (Some(base), None, 0, 0),
            Operand::Disp { base, disp } => (Some(base), None, 0, disp),
            Operand::MemIndexScale { index, scale } => (None, Some(index), scale, 0),
            Operand::MemIndexScaleDisp { index, scale, disp } => (None, Some(index), scale, disp),
            Operand::MemBaseIndexScale { base, index, scale } => (Some(base), Some(index), scale, 0),
            Operand::MemBaseIndexScaleDisp { base, index, scale, disp } => (Some(base), Some(index), scale, disp),
            _ => return None,
        };
        let value = |register: Option<RegSpec>| match register {
            None => Some(0),
            Some(register) if register == RegSpec::rip() => Some(self.progress.next),
            Some(register) => self.read(Place::of(register)),
        };
        Some(value(base)?.wrapping_add(value(index)?.wrapping_mul(scale.into())).wrapping_add_signed(offset.into()))
    }

    fn read(&self, place: Place) -> Option<u64> {
        match place {
            Place::Constant(number) => Some(number),
            Place::Register(number, size) => self.registers[number].low(size),
            Place::Memory(Some(address), size @ 1..=WORD) => {
                let is_steady = |&value: &u64| !self.is_shared(address) || size == WORD && self.memory.is_mapped(value);
                self.load(address, size).map(|bits| bits as u64).filter(is_steady)
            }
            _ => None,
        }
    }

    fn is_shared(&self, address: u64) -> bool {
        self.progress.private.as_ref().is_some_and(|stack| !stack.contains(&address))
            && self.memory.is_writable(address)
    }

    fn read_wide(&self, place: Place) -> Option<u128> {
        match place {
            Place::Vector(number) => self.vectors[number],
            _ => self.load(place.address()?, 16),
        }
    }

    fn load(&self, address: u64, size: u64) -> Option<u128> {
        let original = self.memory.bytes(address, size).filter(|_| address < ADDRESS_LIMIT);
        (0..size.min(16)).rev().try_fold(0, |bits, offset| {
            let stored = self.progress.stores.get(&address.wrapping_add(offset)).copied();
            Some(bits << 8 | u128::from(stored.unwrap_or_else(|| Some(original?[offset as usize]))?))
        })
    }

    fn write(&mut self, place: Place, value: Option<u64>) {
        match place {
            Place::Register(number, size) => self.registers[number].set_low(size, value),
            Place::HighByte(number) => self.registers[number].forget_above_low_byte(),
            _ => self.write_wide(place, value.filter(|_| place.size() <= WORD).map(u128::from)),
        }
    }

    /// A store to an unknown address is taken not to touch what is read later.
    fn write_wide(&mut self, place: Place, value: Option<u128>) {
        match place {
            Place::Vector(number) => self.vectors[number] = value,
            Place::Memory(Some(address), size) => {
                let byte = |offset: u64| value?.to_le_bytes().get(offset as usize).copied();
                self.progress.stores.extend((0..size).map(|offset| (address.wrapping_add(offset), byte(offset))));
            }
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::arch::interface::Arch;
    use crate::arch::x86_64::X86_64;
    use crate::target::Memory;

    const CODE: u64 = 0x10_0000;
    const LOCK: u64 = 0x20_0000;

    /// The updates that `code` makes when its argument is the address of `word`.
    fn updates(code: &[u8], word: u64) -> Vec<Change> {
        let memory = Memory::from_pieces([(CODE, [code, &[0xc3; 16]].concat()), (LOCK, word.to_le_bytes().into())]);
        let (mut processor, mut changes) = (Processor::new(&memory, &X86_64.calling(LOCK), None, CODE), Vec::new());
        loop {
            match processor.step() {
                Some(Effect::Updates { address: LOCK, change }) => changes.push(change),
                Some(Effect::Jumps(destination)) => processor.progress.next = destination,
                Some(Effect::Nothing) => {}
                Some(Effect::Returns) => return changes,
                _ => panic!("lost at {:#x}", processor.progress.next),
            }
        }
    }

    #[test]
    fn an_exchange_that_fails_still_shows_what_it_meant() {
        // mov cl, NEW; mov al, EXPECTED; lock cmpxchg [rdi], cl
        let exchange = |expected, new| [0xb1, new, 0xb0, expected, 0xf0, 0x0f, 0xb0, 0x0f];
        assert_eq!(updates(&exchange(0, 1), 3), [Change::Raise]);
        assert_eq!(updates(&exchange(1, 0), 3), [Change::Lower]);
    }

    #[test]
    fn adding_a_negative_number_lowers_a_word() {
        // mov esi, -1; lock xadd [rdi], esi
        assert_eq!(updates(&[0xbe, 0xff, 0xff, 0xff, 0xff, 0xf0, 0x0f, 0xc1, 0x37], 0x8000_0001), [Change::Lower]);
    }

    #[test]
    fn the_last_of_two_decrements_takes_its_branch() {
        // lock dec qword [rdi]; jne +2; xchg [rdi], eax
        let decrement = [0xf0, 0x48, 0xff, 0x0f, 0x75, 0x02, 0x87, 0x07];
        assert_eq!(updates(&decrement.repeat(2), 2), [Change::Lower, Change::Lower, Change::Replace]);
    }
}
