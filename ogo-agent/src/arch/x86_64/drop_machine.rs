//! Follows the few kinds of instruction that unoptimised code passes addresses and tests drop flags with.

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use yaxpeax_x86::long_mode::{ConditionCode, InstDecoder, Instruction, Opcode, Operand, RegSpec, register_class};

use super::operands::{
    ARGUMENTS, DWARF_NUMBERS, LONGEST_INSTRUCTION, LOST_IN_CALLS, RAX, general, immediate, truncated,
};
use crate::arch::emulation::{DropMachine, DropStep};
use crate::arch::memory::{ADDRESS_LIMIT, Bytes};
use crate::arch::registers::Registers;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Value {
    Unknown,
    Number(u64),
    /// The panic, which a landing pad is given and hands back when it is done.
    Exception,
}

impl Value {
    fn number(self) -> Option<u64> {
        if let Self::Number(number) = self { Some(number) } else { None }
    }

    fn truncated(self, bytes: u64) -> Self {
        self.number().map_or(self, |number| Self::Number(truncated(number, bytes)))
    }
}

impl From<Option<u64>> for Value {
    fn from(number: Option<u64>) -> Self {
        number.map_or(Self::Unknown, Self::Number)
    }
}

/// What is known of a thread, were it to run on. The target's memory is not changed.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Machine {
    next: u64,
    registers: [Value; 16],
    /// By address, each with its size.
    stores: BTreeMap<u64, (u64, Value)>,
    /// How the operands of the last comparison relate, without sign. A test compares its result with zero.
    order: Option<Ordering>,
    /// Whether the last step was a call.
    is_calling: bool,
}

impl Machine {
    pub fn new(registers: &Registers, next: u64) -> Self {
        let registers = DWARF_NUMBERS.map(|number| registers.get(number).into());
        Self { next, registers, stores: BTreeMap::new(), order: None, is_calling: false }
    }
}

impl DropMachine for Machine {
    fn position(&self) -> u64 {
        self.next - u64::from(self.is_calling)
    }

    fn arguments(&self) -> Vec<Option<u64>> {
        ARGUMENTS.map(|register| self.registers[register].number()).into()
    }

    fn return_from_call(&mut self) {
        LOST_IN_CALLS.into_iter().for_each(|register| self.registers[register] = Value::Unknown);
        (self.order, self.is_calling) = (None, false);
    }

    fn land(&mut self, pad: u64) {
        self.return_from_call();
        (self.next, self.registers[RAX]) = (pad, Value::Exception);
    }

    fn fingerprint(&self) -> u64 {
        BuildHasherDefault::<DefaultHasher>::new().hash_one(self)
    }

    fn step(&mut self, memory: &dyn Bytes) -> Option<DropStep> {
        let instruction = self.decode(memory)?;
        let (opcode, count) = (instruction.opcode(), instruction.operand_count());
        let operand = |index| if index < count { instruction.operand(index) } else { Operand::Nothing };
        let (first, second) = (operand(0), operand(1));
        let size = instruction.mem_size().and_then(|size| size.bytes_size()).map_or(0, u64::from);
        let used = [&first, &second].into_iter().find(|it| it.is_memory()).map(|it| self.address(it));
        let read = |operand| self.read(memory, operand, size);
        let width = first.width().map_or(size, u64::from);
        let both = || read(&first).number().zip(read(&second).number().map(|number| truncated(number, width)));
        match opcode {
            Opcode::CALL if self.registers[ARGUMENTS[0]] == Value::Exception => return Some(DropStep::Leaves),
            // Only an epilogue pops.
            Opcode::RETURN | Opcode::POP => return Some(DropStep::Leaves),
            Opcode::CALL => {
                let function = self.destination(&first).or(self.read(memory, &first, 8).number());
                self.is_calling = true;
                return Some(DropStep::Calls { function });
            }
            Opcode::JMP => self.next = self.destination(&first).or(self.read(memory, &first, 8).number())?,
            _ if opcode.is_jcc() => return self.branch(opcode, &first),
            Opcode::TEST => self.order = both().map(|(a, b)| (a & b).cmp(&0)),
            Opcode::CMP => self.order = both().map(|(a, b)| a.cmp(&b)),
            Opcode::NOP => return Some(DropStep::Nothing),
            Opcode::MOV | Opcode::MOVZX => self.write(&first, size, read(&second))?,
            Opcode::MOVSXD => self.write(&first, size, read(&second).number().map(|it| it as i32 as u64).into())?,
            Opcode::LEA => self.write(&first, size, used.flatten().into())?,
            Opcode::ADD => self.compute(&first, size, both().map(|(a, b)| a.wrapping_add(b)), None)?,
            Opcode::SUB => {
                self.compute(&first, size, both().map(|(a, b)| a.wrapping_sub(b)), both().map(|(a, b)| a.cmp(&b)))?
            }
            Opcode::AND => self.compute(&first, size, both().map(|(a, b)| a & b), None)?,
            Opcode::XOR if first == second => self.compute(&first, size, Some(0), None)?,
            Opcode::OR | Opcode::XOR => self.compute(&first, size, None, None)?,
            Opcode::MOVAPS | Opcode::MOVUPS | Opcode::MOVSD | Opcode::MOVSS | Opcode::XORPS if count == 2 => {
                self.write(&first, size, Value::Unknown)?
            }
            _ if opcode.is_cmovcc() => {
                let chosen = self.holds(opcode).map(|holds| read(if holds { &second } else { &first }));
                self.write(&first, size, chosen.unwrap_or(Value::Unknown))?
            }
            _ if opcode.is_setcc() => self.write(&first, size, self.holds(opcode).map(u64::from).into())?,
            _ => return None,
        }
        Some(used.map_or(DropStep::Nothing, DropStep::Uses))
    }
}

impl Machine {
    fn decode(&mut self, memory: &dyn Bytes) -> Option<Instruction> {
        use yaxpeax_arch::LengthedInstruction;
        let code = memory.bytes(self.next, LONGEST_INSTRUCTION)?;
        let instruction = InstDecoder::default().decode_slice(code).ok()?;
        self.next += instruction.len().to_const();
        (!instruction.prefixes.fs() && !instruction.prefixes.gs()).then_some(instruction)
    }

    fn branch(&mut self, condition: Opcode, operand: &Operand) -> Option<DropStep> {
        let destination = self.destination(operand)?;
        match self.holds(condition) {
            Some(true) => self.next = destination,
            Some(false) => {}
            None => return Some(DropStep::MayBranch(Box::new(Self { next: destination, ..self.clone() }))),
        }
        Some(DropStep::Nothing)
    }

    /// Whether the condition of a jump, a move or a `set` is met.
    fn holds(&self, opcode: Opcode) -> Option<bool> {
        let order = self.order?;
        match opcode.condition()? {
            ConditionCode::Z => Some(order.is_eq()),
            ConditionCode::NZ => Some(order.is_ne()),
            ConditionCode::A => Some(order.is_gt()),
            ConditionCode::AE => Some(order.is_ge()),
            ConditionCode::B => Some(order.is_lt()),
            ConditionCode::BE => Some(order.is_le()),
            _ => None,
        }
    }

    /// Of a direct jump or call.
    fn destination(&self, operand: &Operand) -> Option<u64> {
        self.next.checked_add_signed(immediate(operand)?)
    }

    fn address(&self, operand: &Operand) -> Option<u64> {
        let (base, offset) = match *operand {
            Operand::MemDeref { base } => (base, 0),
            Operand::Disp { base, disp } => (base, disp),
            // A table of jumps.
            Operand::MemBaseIndexScale { base, index, scale } => {
                (base, i32::try_from(self.register(index).number()?.checked_mul(scale.into())?).ok()?)
            }
            _ => return None,
        };
        let base = if base == RegSpec::rip() { self.next } else { self.register(base).number()? };
        base.checked_add_signed(offset.into())
    }

    fn register(&self, register: RegSpec) -> Value {
        match general(register).map(|number| self.registers[number]) {
            Some(Value::Number(number)) => Value::Number(truncated(number, register.width().into())),
            Some(Value::Exception) if register.class() == register_class::Q => Value::Exception,
            _ => Value::Unknown,
        }
    }

    fn read(&self, memory: &dyn Bytes, operand: &Operand, size: u64) -> Value {
        match (operand, self.address(operand)) {
            (Operand::Register { reg }, _) => self.register(*reg),
            (_, Some(address)) => match self.overlapping(address, size).next_back() {
                Some((start, (len, value))) if (start, len) == (address, size) => value,
                None if size <= 8 => memory.bytes(address, size).map(little_endian).into(),
                _ => Value::Unknown,
            },
            _ => immediate(operand).map(|number| number as u64).into(),
        }
    }

    fn overlapping(&self, address: u64, size: u64) -> impl DoubleEndedIterator<Item = (u64, (u64, Value))> {
        let before_end = self.stores.range(address.saturating_sub(16)..address.saturating_add(size));
        before_end.map(|(&start, &store)| (start, store)).filter(move |(start, (len, _))| start + len > address)
    }

    fn compute(&mut self, operand: &Operand, size: u64, result: Option<u64>, order: Option<Ordering>) -> Option<()> {
        self.order = order;
        self.write(operand, size, result.into())
    }

    fn write(&mut self, operand: &Operand, size: u64, value: Value) -> Option<()> {
        let Operand::Register { reg } = operand else {
            let value = value.truncated(size);
            let address = self.address(operand).filter(|&address| address < ADDRESS_LIMIT)?;
            for (start, (len, _)) in self.overlapping(address, size).collect::<Vec<_>>() {
                self.stores.insert(start, (len, Value::Unknown));
            }
            let longer = self.stores.get(&address).map(|&(len, _)| len).filter(|&len| len > size);
            self.stores.insert(address, longer.map_or((size, value), |len| (len, Value::Unknown)));
            return Some(());
        };
        match (general(*reg), reg.class()) {
            // Unoptimised code does not read the rest of a register after it has written a byte of it.
            (Some(number), _) => self.registers[number] = value.truncated(reg.width().into()),
            (None, register_class::B) => self.registers[usize::from(reg.num() % 4)] = Value::Unknown,
            (None, class) => (class == register_class::X).then_some(())?,
        }
        Some(())
    }
}

fn little_endian(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}
