//! What a frame still owns.
//!
//! Debug information does not say which variables were moved from. The code for a panic does: each call has a landing
//! pad that drops just what the function owns there, going by its drop flags. Unoptimised, that code is plain enough to
//! follow. Where anything in it is not, the frame tells nothing.

mod landing_pads;
mod x86_64;

use std::ops::Range;

use rustc_hash::FxHashSet;

use self::landing_pads::LandingPads;
use self::x86_64::{Effect, Machine};
use super::unwind::Activation;
use crate::debuginfo::Program;
use crate::target::Memory;

/// The most instructions to follow, on all paths together.
const MAX_STEPS: usize = 10_000;

/// The names of the compiler's drop code for a type, which is its one type argument.
const DROP_GLUE: [&str; 2] = ["core::ptr::drop_in_place", "core::ptr::drop_glue"];

/// A value this small may live in registers, and its variable be only a copy. One that is dropped never does.
const LARGEST_IN_REGISTERS: u64 = 16;

/// The values that a frame may still own. It certainly owns no others that need dropping.
pub(super) struct Holdings {
    /// Each with its size, where that is known.
    values: Vec<(u64, Option<u64>)>,
    is_in_call: bool,
}

impl Holdings {
    /// Of a frame of unoptimised code.
    pub fn of(program: &Program, memory: &Memory, frame: &Activation) -> Option<Self> {
        let mut holdings = Self { values: Vec::new(), is_in_call: !frame.is_interrupted };
        let pads = LandingPads::of(program, memory, frame.instruction)?;
        let mut machine = Machine::new(&frame.registers, frame.instruction);
        if frame.is_interrupted {
            holdings.approach_call(memory, &mut machine)?;
        }
        machine.land(pads.of_call(machine.position())?);
        holdings.clean_up(program, memory, machine).map(|()| holdings)
    }

    /// What is owned between calls is either used before the next one or owned during it, whichever way leads there.
    fn approach_call(&mut self, memory: &Memory, machine: &mut Machine) -> Option<()> {
        for _ in 0..MAX_STEPS {
            match machine.step(memory)? {
                Effect::Uses(address) => self.values.push((address?, None)),
                Effect::Calls { .. } => {
                    self.values.extend(machine.arguments().into_iter().flatten().map(|address| (address, None)));
                    return Some(());
                }
                Effect::Nothing | Effect::MayBranch(_) => {}
                Effect::Resumes => return None,
            }
        }
        None
    }

    /// Follows every way through the landing pad that the drop flags allow.
    fn clean_up(&mut self, program: &Program, memory: &Memory, mut machine: Machine) -> Option<()> {
        let (mut branches, mut seen) = (Vec::new(), FxHashSet::default());
        for _ in 0..MAX_STEPS {
            match machine.step(memory)? {
                Effect::Calls { function } => {
                    self.values.push((machine.arguments()[0]?, dropped_size(program, function?)?));
                    machine.return_from_call();
                }
                Effect::MayBranch(branch) => branches.extend(seen.insert(branch.clone()).then_some(branch)),
                Effect::Resumes => match branches.pop() {
                    Some(branch) => machine = *branch,
                    None => return Some(()),
                },
                Effect::Nothing | Effect::Uses(_) => {}
            }
        }
        None
    }

    /// The parts of a variable that may be owned, unless the frame cannot tell.
    pub fn within(&self, variable: Range<u64>) -> Option<Vec<Range<u64>>> {
        let is_only_home = self.is_in_call || variable.end - variable.start > LARGEST_IN_REGISTERS;
        let part = |&(start, size): &(u64, Option<u64>)| match size {
            Some(size) => {
                Some(start..start.saturating_add(size)).filter(|it| it.start < variable.end && variable.start < it.end)
            }
            None => variable.contains(&start).then(|| variable.clone()),
        };
        is_only_home.then(|| self.values.iter().filter_map(part).collect())
    }
}

/// The size of what `function` drops, if that is known. `None` if it is no drop code.
fn dropped_size(program: &Program, function: u64) -> Option<Option<u64>> {
    let function = program.function_at(function)?;
    if DROP_GLUE.contains(&function.path.as_str()) {
        Some(function.parameters.first().map(|&(_, ty)| program.ty(ty).size).filter(|&size| size > 0))
    } else {
        // A `Box` whose content was moved out is only freed.
        function.path.ends_with("Box::drop").then_some(None)
    }
}
