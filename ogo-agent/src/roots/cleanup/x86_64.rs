//! Follows the few kinds of instruction that unoptimised code passes addresses and tests drop flags with.

use std::collections::BTreeMap;

use yaxpeax_x86::long_mode::{InstDecoder, Instruction, Opcode, Operand, RegSpec, register_class};

use crate::target::{Memory, Registers};

/// The DWARF number of each general register, by its number in instructions.
const DWARF_NUMBERS: [u16; 16] = [0, 2, 1, 3, 7, 6, 4, 5, 8, 9, 10, 11, 12, 13, 14, 15];
const RAX: usize = 0;
/// rdi, rsi, rdx, rcx, r8 and r9.
const ARGUMENTS: [usize; 6] = [7, 6, 2, 1, 8, 9];
/// Those, rax, r10 and r11.
const LOST_IN_CALLS: [usize; 9] = [7, 6, 2, 1, 8, 9, 0, 10, 11];
const LONGEST_INSTRUCTION: u64 = 15;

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
}

impl From<Option<u64>> for Value {
    fn from(number: Option<u64>) -> Self {
        number.map_or(Self::Unknown, Self::Number)
    }
}

pub(super) enum Effect {
    Nothing,
    /// It reads, writes or takes this address.
    Uses(Option<u64>),
    Calls {
        function: Option<u64>,
    },
    /// The machine has gone on, and here is one that has jumped instead.
    MayBranch(Box<Machine>),
    /// It hands the panic back to the unwinder.
    Resumes,
}

/// What is known of a thread, were it to run on. The target's memory is not changed.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Machine {
    next: u64,
    registers: [Value; 16],
    /// By address, each with its size.
    stores: BTreeMap<u64, (u64, Value)>,
    /// Whether the last test gave zero.
    is_zero: Option<bool>,
    /// Whether the last step was a call.
    is_calling: bool,
}

impl Machine {
    pub fn new(registers: &Registers, next: u64) -> Self {
        let registers = DWARF_NUMBERS.map(|number| registers.get(number).into());
        Self { next, registers, stores: BTreeMap::new(), is_zero: None, is_calling: false }
    }

    /// An address inside the call that it is making, or else of its next instruction.
    pub fn position(&self) -> u64 {
        self.next - u64::from(self.is_calling)
    }

    /// What is known of the registers that pass arguments, in order.
    pub fn arguments(&self) -> [Option<u64>; 6] {
        ARGUMENTS.map(|register| self.registers[register].number())
    }

    pub fn return_from_call(&mut self) {
        LOST_IN_CALLS.into_iter().for_each(|register| self.registers[register] = Value::Unknown);
        (self.is_zero, self.is_calling) = (None, false);
    }

    /// The call panics.
    pub fn land(&mut self, pad: u64) {
        self.return_from_call();
        (self.next, self.registers[RAX]) = (pad, Value::Exception);
    }

    /// `None` at an instruction that it cannot follow.
    pub fn step(&mut self, memory: &Memory) -> Option<Effect> {
        let instruction = self.decode(memory)?;
        let (opcode, count) = (instruction.opcode(), instruction.operand_count());
        let operand = |index| if index < count { instruction.operand(index) } else { Operand::Nothing };
        let (first, second) = (operand(0), operand(1));
        let size = instruction.mem_size().and_then(|size| size.bytes_size()).map_or(0, u64::from);
        let used = [&first, &second].into_iter().find(|it| it.is_memory()).map(|it| self.address(it));
        let read = |operand| self.read(memory, operand, size);
        let both = || read(&first).number().zip(read(&second).number());
        match opcode {
            Opcode::CALL if self.registers[ARGUMENTS[0]] == Value::Exception => return Some(Effect::Resumes),
            Opcode::CALL => {
                let function = self.destination(&first).or(self.read(memory, &first, 8).number());
                self.is_calling = true;
                return Some(Effect::Calls { function });
            }
            Opcode::JMP => self.next = self.destination(&first)?,
            _ if opcode.is_jcc() => return self.branch(opcode, &first),
            Opcode::TEST => self.is_zero = both().map(|(a, b)| a & b == 0),
            Opcode::CMP => self.is_zero = None,
            Opcode::NOP => return Some(Effect::Nothing),
            Opcode::MOV => self.write(&first, size, read(&second))?,
            Opcode::LEA => self.write(&first, size, used.flatten().into())?,
            Opcode::ADD => self.compute(&first, size, both().map(|(a, b)| a.wrapping_add(b)))?,
            Opcode::SUB | Opcode::AND | Opcode::OR | Opcode::XOR => self.compute(&first, size, None)?,
            Opcode::MOVZX | Opcode::MOVAPS | Opcode::MOVUPS | Opcode::MOVSD | Opcode::MOVSS | Opcode::XORPS
                if count == 2 =>
            {
                self.write(&first, size, Value::Unknown)?
            }
            _ if opcode.is_cmovcc() || opcode.is_setcc() => self.write(&first, size, Value::Unknown)?,
            _ => return None,
        }
        Some(used.map_or(Effect::Nothing, Effect::Uses))
    }

    fn decode(&mut self, memory: &Memory) -> Option<Instruction> {
        use yaxpeax_arch::LengthedInstruction;
        let code = memory.bytes(self.next, LONGEST_INSTRUCTION)?;
        let instruction = InstDecoder::default().decode_slice(code).ok()?;
        self.next += instruction.len().to_const();
        (!instruction.prefixes.fs() && !instruction.prefixes.gs()).then_some(instruction)
    }

    fn branch(&mut self, condition: Opcode, operand: &Operand) -> Option<Effect> {
        let destination = self.destination(operand)?;
        let Some(is_zero) = self.is_zero.filter(|_| matches!(condition, Opcode::JZ | Opcode::JNZ)) else {
            return Some(Effect::MayBranch(Box::new(Self { next: destination, ..self.clone() })));
        };
        if is_zero == (condition == Opcode::JZ) {
            self.next = destination;
        }
        Some(Effect::Nothing)
    }

    /// Of a direct jump or call.
    fn destination(&self, operand: &Operand) -> Option<u64> {
        self.next.checked_add_signed(immediate(operand)?)
    }

    fn address(&self, operand: &Operand) -> Option<u64> {
        let (base, offset) = match *operand {
            Operand::MemDeref { base } => (base, 0),
            Operand::Disp { base, disp } => (base, disp),
            _ => return None,
        };
        let base = if base == RegSpec::rip() { self.next } else { self.register(base).number()? };
        base.checked_add_signed(offset.into())
    }

    /// Only whole general registers are followed.
    fn register(&self, register: RegSpec) -> Value {
        if register.class() == register_class::Q { self.registers[usize::from(register.num())] } else { Value::Unknown }
    }

    fn read(&self, memory: &Memory, operand: &Operand, size: u64) -> Value {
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

    fn compute(&mut self, operand: &Operand, size: u64, result: Option<u64>) -> Option<()> {
        self.is_zero = None;
        self.write(operand, size, result.into())
    }

    fn write(&mut self, operand: &Operand, size: u64, value: Value) -> Option<()> {
        let Operand::Register { reg } = operand else {
            let address = self.address(operand).filter(|&address| !Memory::is_synthetic(address))?;
            for (start, (len, _)) in self.overlapping(address, size).collect::<Vec<_>>() {
                self.stores.insert(start, (len, Value::Unknown));
            }
            let longer = self.stores.get(&address).map(|&(len, _)| len).filter(|&len| len > size);
            self.stores.insert(address, longer.map_or((size, value), |len| (len, Value::Unknown)));
            return Some(());
        };
        let number = usize::from(reg.num());
        match reg.class() {
            register_class::Q => self.registers[number] = value,
            register_class::X => {}
            // Bytes 4 to 7 are the high bytes of the first four.
            register_class::B => self.registers[number % 4] = Value::Unknown,
            _ => *self.registers.get_mut(number)? = Value::Unknown,
        }
        Some(())
    }
}

fn immediate(operand: &Operand) -> Option<i64> {
    match *operand {
        Operand::ImmediateI8 { imm } => Some(imm.into()),
        Operand::ImmediateI32 { imm } => Some(imm.into()),
        Operand::ImmediateI64 { imm } => Some(imm),
        _ => None,
    }
}

fn little_endian(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}
