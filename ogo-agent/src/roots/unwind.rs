//! Recovers the registers of each frame of a thread.

use std::ops::Range;

use gimli::{CfaRule, RegisterRule};

use super::evaluate::unwind_expression;
use crate::arch::{Arch, PAGE};
use crate::debuginfo::{Binary, FrameRules, Program};
use crate::target::{Memory, Registers};

/// More frames than fit in any usual stack. Damaged frames could otherwise lead round in circles through signals.
const MAX_FRAMES: usize = 1 << 20;
const MAX_SIGNAL_FRAMES: usize = 1 << 10;
const MAX_VDSO_SIZE: u64 = 16 * PAGE;
const MAX_STATIC_TLS: u64 = 16 * PAGE;
const WORD: u64 = 8;

/// One machine frame: a function's activation, with all that is inlined into it.
pub(super) struct Activation {
    /// Those whose values in this frame are certain.
    pub registers: Registers,
    /// An address inside the instruction that is running. For a caller, that is the call.
    pub instruction: u64,
    /// Whether it was stopped between two instructions of its own, rather than in a call.
    pub is_interrupted: bool,
    /// Whether it is about to drop its variables. `instruction` is then one at which they were all in scope.
    pub is_ending: bool,
    pub cfa: Option<u64>,
    pub extent: Range<u64>,
}

enum Step {
    Caller { registers: Box<Registers>, is_interrupted: bool },
    Outermost,
}

pub(super) struct Unwinder<'p> {
    program: &'p Program,
    /// The kernel's own code in the process, if a thread is running it.
    vdso: Option<Binary>,
}

impl<'p> Unwinder<'p> {
    pub fn new(program: &'p Program) -> Self {
        Self { program, vdso: None }
    }

    pub fn binary_at(&self, address: u64) -> Option<&Binary> {
        self.program.binary_at(address).or(self.vdso.as_ref().filter(|vdso| vdso.module.range.contains(&address)))
    }

    /// A thread's frames, innermost first, and whether they reach to its start.
    pub fn unwind(&mut self, memory: &Memory, registers: &Registers) -> (Vec<Activation>, bool) {
        let mut frames: Vec<Activation> = Vec::new();
        let (mut registers, mut is_interrupted, mut signals) = (registers.clone(), true, 0);
        while let Some(mut frame) = Activation::new(registers, is_interrupted) {
            self.find_vdso(memory, frame.instruction);
            let step = self.step(memory, &mut frame);
            frames.push(frame);
            match step {
                Some(Step::Outermost) => return (frames, true),
                Some(Step::Caller { registers: caller, is_interrupted: by_signal }) => {
                    (registers, is_interrupted) = (*caller, by_signal)
                }
                None => break,
            }
            signals += usize::from(is_interrupted);
            if frames.len() == MAX_FRAMES || signals == MAX_SIGNAL_FRAMES {
                break;
            }
        }
        (frames, false)
    }

    fn is_in_c_library(&self, address: u64) -> bool {
        let is_library = |binary: &Binary| binary.name().starts_with("libc.");
        let is_clone = |binary: &Binary| {
            binary.symbol_at(address).is_some_and(|name| name.trim_start_matches('_').starts_with("clone"))
        };
        self.binary_at(address).is_some_and(|binary| is_library(binary) || is_clone(binary))
    }

    fn find_vdso(&mut self, memory: &Memory, address: u64) {
        if self.binary_at(address).is_none()
            && let Some(region) = memory.region(address).filter(|region| region.executable)
            && let Some(bytes) = memory.bytes(region.start, (region.end - region.start).min(MAX_VDSO_SIZE))
        {
            self.vdso = Binary::from_memory(region.start, bytes).or(self.vdso.take());
        }
    }

    /// Completes `frame`, and finds its caller.
    fn step(&self, memory: &Memory, frame: &mut Activation) -> Option<Step> {
        let rules = self.binary_at(frame.instruction).and_then(|binary| binary.frame_rules(frame.instruction));
        let (arch, roles) = (self.program.arch(), frame.registers.roles);
        let is_signal = rules.as_ref().is_some_and(|rules| rules.is_signal);
        if let Some(rules) = &rules {
            frame.recover_frame_pointer(arch, memory, rules);
        }
        let caller = match &rules {
            Some(rules) => follow_rules(memory, &frame.registers, rules)?,
            None if self.is_in_c_library(frame.instruction) && is_newborn(frame) => return Some(Step::Outermost),
            None => guess_caller(arch, memory, frame)?,
        };
        let (here, above) = (frame.registers.stack_pointer()?, caller.stack_pointer()?);
        let same_stack = above >= here && memory.region(here).is_none_or(|region| above <= region.end);
        if is_signal {
            // The interrupted function's red zone is its own, and it may have been running on another stack.
            frame.extent.end = if same_stack {
                above.saturating_sub(roles.red_zone).max(here)
            } else {
                here.saturating_add(roles.signal_context)
            };
        } else if same_stack {
            (frame.cfa, frame.extent.end) = (Some(above), above);
        }
        let is_undefined =
            |rules: &FrameRules| rules.registers.iter().all(|(number, _)| *number != roles.return_address);
        match caller.program_counter() {
            None if rules.as_ref().is_some_and(is_undefined) => Some(Step::Outermost),
            Some(0) if !is_signal => Some(Step::Outermost),
            Some(_) if is_signal || above > here => {
                Some(Step::Caller { registers: Box::new(caller), is_interrupted: is_signal })
            }
            _ => None,
        }
    }
}

impl Activation {
    /// Of a thread that another tracer holds, only the stack pointer is known. The function's prologue tells the rest.
    fn recover_frame_pointer(&mut self, arch: &dyn Arch, memory: &Memory, rules: &FrameRules) {
        let frame_pointer = self.registers.roles.frame_pointer;
        let is_needed = matches!(rules.cfa, CfaRule::RegisterAndOffset { register, .. } if register.0 == frame_pointer);
        if is_needed
            && self.registers.frame_pointer().is_none()
            && let Some(code) = memory.bytes(self.instruction.wrapping_sub(rules.offset), rules.offset)
            && let Some((size, top)) = arch.frame_size(code).zip(self.registers.stack_pointer())
            && let Some(return_address) = memory.word(top.wrapping_add(size + WORD))
            && memory.region(return_address).is_some_and(|region| region.executable)
        {
            self.registers.set(frame_pointer, top.wrapping_add(size).into());
        }
    }

    fn new(registers: Registers, is_interrupted: bool) -> Option<Self> {
        let (next, top) = (registers.program_counter()?, registers.stack_pointer()?);
        let (instruction, bottom) = if is_interrupted {
            (next, top.saturating_sub(registers.roles.red_zone))
        } else {
            (next.checked_sub(1)?, top)
        };
        Some(Self { registers, instruction, is_interrupted, is_ending: false, cfa: None, extent: bottom..top })
    }
}

fn follow_rules(memory: &Memory, registers: &Registers, rules: &FrameRules) -> Option<Registers> {
    let evaluate =
        |expression, cfa| unwind_expression(rules.expression(expression)?, rules.encoding, memory, registers, cfa);
    let cfa = match rules.cfa {
        CfaRule::RegisterAndOffset { register, offset } => registers.get(register.0)?.checked_add_signed(offset)?,
        CfaRule::Expression(expression) => evaluate(expression, None)?,
    };
    let restore = |number: u16, rule: &RegisterRule<usize>| match *rule {
        RegisterRule::SameValue => registers.get(number),
        RegisterRule::Offset(offset) => memory.word(cfa.checked_add_signed(offset)?),
        RegisterRule::ValOffset(offset) => cfa.checked_add_signed(offset),
        RegisterRule::Register(other) => registers.get(other.0),
        RegisterRule::Expression(expression) => memory.word(evaluate(expression, Some(cfa))?),
        RegisterRule::ValExpression(expression) => evaluate(expression, Some(cfa)),
        _ => None,
    };
    // A register without a rule is unchanged if the callee has to preserve it, and lost otherwise.
    let has_rule = |number: &u16| rules.registers.iter().any(|(other, _)| other == number);
    let unchanged = preserved(registers).filter(|(number, _)| !has_rule(number));
    let restored = rules.registers.iter().map(|(number, rule)| (*number, restore(*number, rule)));
    let mut caller =
        known(registers, [(registers.roles.stack_pointer, Some(cfa))].into_iter().chain(unchanged).chain(restored));
    if let Some(address) = caller.get(caller.roles.return_address) {
        caller.set(caller.roles.program_counter, address.into());
    }
    Some(caller)
}

/// The caller of code that has no unwind table.
fn guess_caller(arch: &dyn Arch, memory: &Memory, frame: &Activation) -> Option<Registers> {
    let (registers, roles, top) = (&frame.registers, frame.registers.roles, frame.registers.stack_pointer()?);
    let stack = top..memory.region(top)?.end;
    let returning = |(address, stack_pointer): (u64, u64)| {
        memory.region(address).filter(|region| region.executable)?;
        Some([(roles.program_counter, Some(address)), (roles.stack_pointer, Some(stack_pointer))])
    };
    // After a call through a bad pointer, and in glibc's `clone`, the function has no frame yet.
    if let Some(caller) = arch.caller_at_entry(memory, registers).and_then(returning).filter(|_| frame.is_interrupted) {
        return Some(known(registers, preserved(registers).chain(caller)));
    }
    // A frame record holds the caller's frame pointer, and then the return address.
    let record = registers.frame_pointer()?;
    let slot = record.checked_add(WORD).filter(|slot| stack.contains(slot))?;
    let caller = returning((memory.word(slot)?, slot + WORD))?;
    Some(known(registers, caller.into_iter().chain([(roles.frame_pointer, memory.word(record))])))
}

/// Whether a thread has only just come out of `clone`, with nothing on its stack. Its descriptor lies close above.
fn is_newborn(frame: &Activation) -> bool {
    let height = || frame.registers.thread_pointer()?.checked_sub(frame.registers.stack_pointer()?);
    frame.registers.get(frame.registers.roles.return_value) == Some(0)
        && height().is_some_and(|height| height < MAX_STATIC_TLS)
}

/// The registers that a call preserves, with their values.
fn preserved(registers: &Registers) -> impl Iterator<Item = (u16, Option<u64>)> {
    registers.roles.callee_saved.iter().map(|&number| (number, registers.get(number)))
}

/// Registers of the same processor as `like`, with only these values.
fn known(like: &Registers, values: impl Iterator<Item = (u16, Option<u64>)>) -> Registers {
    let mut registers = Registers::new(like.roles);
    for (number, value) in values {
        if let Some(value) = value {
            registers.set(number, value.into());
        }
    }
    registers
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::arch;
    use crate::target::{RegionKind, Synthetic};

    const CODE: u64 = 0x1000;
    const STACK: u64 = 0x8000;

    /// The program counter, stack pointer and frame pointer of the caller of x86-64 code without tables.
    fn caller(stack: &[u64], frame_pointer: u64, is_interrupted: bool) -> Option<[u64; 3]> {
        let memory =
            Synthetic::default().code(CODE, &[0x90; 8]).map(STACK, 64, RegionKind::Stack).words(STACK, stack).build();
        let arch = arch::of_elf_machine(object::elf::EM_X86_64).unwrap();
        let roles = arch.registers();
        let values =
            [(roles.program_counter, 0x7777), (roles.stack_pointer, STACK), (roles.frame_pointer, frame_pointer)];
        let registers = known(&Registers::new(roles), values.into_iter().map(|(number, it)| (number, Some(it))));
        let caller = guess_caller(arch, &memory, &Activation::new(registers, is_interrupted)?)?;
        Some([caller.program_counter()?, caller.stack_pointer()?, caller.frame_pointer()?])
    }

    #[test]
    fn a_function_without_a_frame_returns_to_the_top_of_the_stack() {
        assert_eq!(caller(&[CODE + 2], 5, true), Some([CODE + 2, STACK + 8, 5]));
        assert_eq!(caller(&[CODE + 2], 5, false), None, "one that is making a call has a frame");
    }

    #[test]
    fn a_frame_record_counts_only_on_the_stack_and_with_a_return_into_code() {
        assert_eq!(caller(&[0, 0, 9, CODE + 4], STACK + 16, false), Some([CODE + 4, STACK + 32, 9]));
        assert_eq!(caller(&[0, 0, 9, STACK], STACK + 16, false), None);
        assert_eq!(caller(&[0], u64::MAX, false), None);
    }
}
