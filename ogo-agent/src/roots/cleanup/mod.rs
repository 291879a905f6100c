//! What a frame or a suspended future still owns.
//!
//! Debug information does not say which variables were moved from. The code for a panic does: each call has a landing
//! pad that drops just what the function owns there, going by its drop flags. A future's drop code does the same.
//! Unoptimised, that code is plain enough to follow. Where anything in it is not, it tells nothing.

mod callee;
mod landing_pads;

use std::ops::Range;

use rustc_hash::FxHashSet;

use self::callee::may_unwind;
pub(super) use self::landing_pads::LandingPads;
use super::Owned;
use super::unwind::Activation;
use crate::arch::{DropMachine, DropStep};
use crate::debuginfo::{DropCode, Program};
use crate::shape::{ShapeId, Shapes};
use crate::target::Memory;

/// The most instructions to follow, on all paths together.
const MAX_STEPS: usize = 10_000;

/// A value this small may live in registers, and its variable be only a copy. One that is dropped never does.
const LARGEST_IN_REGISTERS: u64 = 16;

/// What is known of the functions that drop code calls.
trait Functions {
    fn drop_code(&self, function: u64) -> Option<DropCode>;

    fn resumes_panic(&self, function: u64) -> bool;
}

impl Functions for Program {
    fn drop_code(&self, function: u64) -> Option<DropCode> {
        Program::drop_code(self, function)
    }

    /// The unwinder lies in a library of its own, and is called through a stub that has no name.
    fn resumes_panic(&self, function: u64) -> bool {
        self.function_at(function).is_none_or(|function| function.path.starts_with("_Unwind_Resume"))
    }
}

/// The values that a frame or a future may still own. It certainly owns no others that need dropping.
#[derive(Default)]
pub(crate) struct Holdings {
    /// Each with its size, where that is known.
    values: Vec<(u64, Option<u64>)>,
    /// The `Box`es that are freed apart from their content, each with the place of that.
    boxes: Vec<(u64, Range<u64>)>,
    /// The address of each value that is dropped, and that of the code which drops it.
    drop_calls: Vec<(u64, u64)>,
    is_in_call: bool,
    /// Whether the drop code is running already, so that the panic, if there is one, cannot be told from other words.
    is_ending: bool,
}

impl Holdings {
    /// Of a frame of unoptimised code. `callee` is the next frame inwards.
    pub(super) fn of(
        program: &Program,
        memory: &Memory,
        frame: &Activation,
        callee: Option<&Activation>,
    ) -> Option<Self> {
        if frame.is_ending {
            let mut holdings = Self { is_in_call: true, is_ending: true, ..Self::default() };
            let machine = program.arch().drop_machine(&frame.registers, frame.registers.program_counter()?);
            return holdings.clean_up(program, memory, machine).map(|()| holdings);
        }
        let callee = callee.filter(|_| !frame.is_interrupted);
        // What is being dropped is in no landing pad, and is still there.
        callee.is_none_or(|callee| program.drop_code(callee.instruction).is_none()).then_some(())?;
        let mut holdings = Self { is_in_call: !frame.is_interrupted, ..Self::default() };
        let pads = LandingPads::of(program, memory, frame.instruction)?;
        let mut machine = program.arch().drop_machine(&frame.registers, frame.instruction);
        if frame.is_interrupted {
            holdings.approach_call(memory, &mut *machine)?;
        }
        let Some(pad) = pads.of_call(machine.position()) else {
            return may_unwind(program, memory, callee?).then_some(holdings);
        };
        machine.land(pad);
        holdings.clean_up(program, memory, machine).map(|()| holdings)
    }

    /// Of the future at `address`, which no thread is polling.
    pub fn of_future(shapes: &Shapes, memory: &Memory, state: ShapeId, address: u64) -> Option<Self> {
        let (program, future) = shapes.program().zip(shapes.type_of(state))?;
        let mut holdings = Self { is_in_call: true, ..Self::default() };
        let machine = program.arch().drop_machine(&program.arch().calling(address), program.glue_of_future(future)?);
        holdings.clean_up(program, memory, machine).map(|()| holdings)
    }

    /// What is owned between calls is either used before the next one or owned during it, whichever way leads there.
    fn approach_call(&mut self, memory: &Memory, machine: &mut dyn DropMachine) -> Option<()> {
        for _ in 0..MAX_STEPS {
            match machine.step(memory)? {
                DropStep::Uses(address) => self.values.push((address?, None)),
                DropStep::Calls { .. } => {
                    self.values.extend(machine.arguments().into_iter().flatten().map(|address| (address, None)));
                    return Some(());
                }
                DropStep::Nothing | DropStep::MayBranch(_) => {}
                DropStep::Leaves => return None,
            }
        }
        None
    }

    /// Follows every way through the drop code that the drop flags allow.
    fn clean_up(&mut self, program: &dyn Functions, memory: &Memory, mut machine: Box<dyn DropMachine>) -> Option<()> {
        let (mut branches, mut seen) = (Vec::new(), FxHashSet::default());
        for _ in 0..MAX_STEPS {
            match machine.step(memory)? {
                DropStep::Calls { function } if self.is_ending && program.resumes_panic(function?) => return Some(()),
                DropStep::Calls { function } => {
                    self.add_dropped(program, memory, function?, machine.arguments()[0]?)?;
                    machine.return_from_call();
                }
                DropStep::MayBranch(branch) => branches.extend(seen.insert(branch.fingerprint()).then_some(branch)),
                DropStep::Leaves => match branches.pop() {
                    Some(branch) => machine = branch,
                    None => return Some(()),
                },
                DropStep::Nothing | DropStep::Uses(_) => {}
            }
        }
        None
    }

    /// `None` if `function` is no drop code.
    fn add_dropped(&mut self, program: &dyn Functions, memory: &Memory, function: u64, address: u64) -> Option<()> {
        match program.drop_code(function)? {
            DropCode::Drops(size) => {
                self.values.push((address, size));
                self.drop_calls.push((address, function));
            }
            DropCode::Frees(size) => {
                let content = memory.word(address)?;
                self.boxes.push((address, content..content.saturating_add(size.unwrap_or(u64::MAX))));
            }
        }
        Some(())
    }

    /// What may be owned of a variable, unless the frame cannot tell.
    pub fn within(&self, variable: Range<u64>) -> Option<Owned> {
        (self.is_in_call || variable.end - variable.start > LARGEST_IN_REGISTERS).then_some(())?;
        let part = |&(start, size): &(u64, Option<u64>)| match size {
            Some(size) => Some(start..start.saturating_add(size)).filter(|part| overlap(part, &variable)),
            None => variable.contains(&start).then(|| variable.clone()),
        };
        let mut owned = Owned { parts: self.values.iter().filter_map(part).collect(), ..Owned::default() };
        let is_whole = owned.covers(&variable);
        for (address, content) in self.boxes.iter().filter(|(address, _)| variable.contains(address)) {
            let is_emptied = !is_whole && !self.values.iter().any(|(value, _)| content.contains(value));
            owned.emptied.extend(is_emptied.then_some(address));
            owned.parts.push(*address..address.saturating_add(8));
        }
        Some(owned)
    }

    pub(super) fn drop_calls(&self) -> &[(u64, u64)] {
        &self.drop_calls
    }

    /// The values that lie in none of the variables.
    pub fn outside(&self, variables: &[Range<u64>]) -> Vec<Range<u64>> {
        let values = self.values.iter().filter_map(|&(start, size)| Some(start..start.saturating_add(size?)));
        values.filter(|value| !variables.iter().any(|variable| overlap(value, variable))).collect()
    }
}

fn overlap(a: &Range<u64>, b: &Range<u64>) -> bool {
    a.start < b.end && b.start < a.end
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::arch::{self, Registers};
    use crate::target::{RegionKind, Synthetic};

    const PAD: u64 = 0x1000;
    const DROP: u64 = 0x1100;
    const STACK: u64 = 0x8000;

    /// Drops the 24 bytes at the top of the stack if the flag after them is set, and hands the panic back.
    #[rustfmt::skip]
    const X86_64_PAD: [u8; 26] = [
        0x48, 0x89, 0xc3,             // mov rbx, rax
        0xf6, 0x44, 0x24, 0x18, 0x01, // test byte [rsp + 24], 1
        0x74, 0x08,                   // je +8
        0x48, 0x89, 0xe7,             // mov rdi, rsp
        0xe8, 0xee, 0, 0, 0,          // call DROP
        0x48, 0x89, 0xdf,             // mov rdi, rbx
        0xe8, 0, 0, 0, 0,             // call _Unwind_Resume
    ];

    /// What the function at `DROP` is.
    impl Functions for Option<DropCode> {
        fn drop_code(&self, function: u64) -> Option<DropCode> {
            self.filter(|_| function == DROP)
        }

        fn resumes_panic(&self, _: u64) -> bool {
            false
        }
    }

    /// What that pad drops of the variable, given the flag if it is known, and what the called function does.
    fn dropped(flag: Option<u64>, code: Option<DropCode>) -> Option<Vec<(u64, u64)>> {
        let mut memory = Synthetic::default();
        memory.code(PAD, &X86_64_PAD).map(STACK, if flag.is_some() { 32 } else { 24 }, RegionKind::Stack);
        flag.into_iter().for_each(|flag| _ = memory.words(STACK + 24, &[flag]));
        let arch = arch::of_elf_machine(object::elf::EM_X86_64).unwrap();
        let mut registers = Registers::new(arch.registers());
        registers.set(registers.roles.stack_pointer, STACK.into());
        let mut machine = arch.drop_machine(&registers, 0);
        machine.land(PAD);
        let mut holdings = Holdings { is_in_call: true, ..Holdings::default() };
        holdings.clean_up(&code, &memory.build(), machine)?;
        Some(holdings.within(STACK..STACK + 24)?.parts.into_iter().map(|part| (part.start, part.end)).collect())
    }

    #[test]
    fn a_pad_drops_a_variable_only_if_its_flag_may_be_set() {
        let code = Some(DropCode::Drops(Some(24)));
        assert_eq!(dropped(Some(1), code), Some(vec![(STACK, STACK + 24)]));
        assert_eq!(dropped(Some(0), code), Some(Vec::new()));
        assert_eq!(dropped(None, code), Some(vec![(STACK, STACK + 24)]));
    }

    #[test]
    fn a_pad_that_calls_other_code_tells_nothing() {
        assert_eq!(dropped(Some(1), None), None);
    }

    #[test]
    fn a_box_that_is_freed_without_its_content_was_moved_out_of() {
        let holdings =
            |values| Holdings { values, boxes: vec![(STACK, 0x5000..0x5010)], is_in_call: true, ..Holdings::default() };
        assert_eq!(holdings(Vec::new()).within(STACK..STACK + 8).unwrap().emptied, [STACK]);
        assert!(holdings(vec![(0x5008, Some(8))]).within(STACK..STACK + 8).unwrap().covers(&(STACK..STACK + 8)));
    }

    #[test]
    fn between_calls_a_small_value_may_be_in_registers() {
        let holdings = Holdings::default();
        assert!(holdings.within(STACK..STACK + 16).is_none() && holdings.within(STACK..STACK + 24).is_some());
    }
}
