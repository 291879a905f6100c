//! Turns a thread's machine frames into the frames of the source, with their variables.

use std::cell::{LazyCell, OnceCell};
use std::ops::Range;
use std::rc::Rc;

use gimli::CfaRule;
use rustc_hash::FxHashMap;

use super::assemble::Pieces;
use super::cleanup::Holdings;
use super::environment::environment;
use super::evaluate::Context;
use super::unwind::{Activation, Unwinder};
use super::{Environment, Frame, Place, Variable, Wanted, ending};
use crate::debuginfo::{Call, Kind, Local, Program, TypeId};
use crate::target::{Gap, Memory};

/// What the debug information says of the instructions met so far. Threads and recursive calls meet the same ones.
pub(super) struct Sites<'p> {
    program: &'p Program,
    wanted: &'p Wanted<'p>,
    by_instruction: FxHashMap<u64, Rc<[Described<'p>]>>,
}

struct Described<'p> {
    call: Call<'p>,
    function: String,
    position: Option<(&'p str, u32)>,
    locals: Vec<Local<'p>>,
    is_as_written: bool,
    lacks_variables: bool,
    unlisted: Vec<TypeId>,
}

impl<'p> Sites<'p> {
    pub fn new(program: &'p Program, wanted: &'p Wanted) -> Self {
        Self { program, wanted, by_instruction: FxHashMap::default() }
    }

    pub fn frames(
        &mut self,
        memory: &mut Memory,
        unwinder: &Unwinder,
        activations: &[Activation],
        gaps: &mut Vec<Gap>,
    ) -> Vec<Frame> {
        let sites: Vec<_> = activations.iter().map(|activation| self.site(activation.instruction, gaps)).collect();
        let machine: Vec<_> = activations
            .iter()
            .zip(&sites)
            .map(|(activation, calls)| Machine::new(memory, unwinder, activation, calls))
            .collect();
        let mut frames = Vec::new();
        for (index, frame) in machine.iter().enumerate() {
            let entry_value = |memory: &Memory, register| frame.entry_value(memory, register, machine.get(index + 1));
            let context = Context { entry_value: Some(&entry_value), ..frame.context() };
            // What follows a call that never returns is unrelated code, and says nothing of this frame's variables.
            let is_called = !frame.activation.is_interrupted;
            let will_return = LazyCell::new(|| is_called && machine[index - 1].can_return(unwinder));
            let holdings = OnceCell::new();
            for described in frame.calls {
                let trusts_copies = || !described.call.is_optimized() || *will_return;
                let mut found = self.frame(memory, &context, described, frame.activation, trusts_copies);
                if frame.activation.is_ending {
                    found.variables.extend(ending::unnamed(self.program, memory, frame.activation, &found.variables));
                }
                if described.is_as_written && !found.variables.is_empty() {
                    let callee = activations[..index].last();
                    let holdings =
                        holdings.get_or_init(|| Holdings::of(self.program, memory, frame.activation, callee));
                    holdings.iter().for_each(|it| self.note_owned(memory, &mut found, it, &frame.activation.extent));
                }
                frames.push(found);
            }
            if frame.calls.is_empty() {
                frames.push(undescribed(unwinder, frame.activation));
            } else if let Some(outermost) = frames.last_mut() {
                outermost.extent = frame.activation.extent.clone();
            }
        }
        frames
    }

    /// A frame owns the state of its future, and the captures of a closure that it consumes.
    fn note_owned(&self, memory: &Memory, frame: &mut Frame, holdings: &Holdings, stack: &Range<u64>) {
        let extent = |address: u64, ty| address..address.saturating_add(self.program.ty(ty).size);
        let owns = |it: &Environment| it.by_value || matches!(self.program.ty(it.ty).kind, Kind::Variants { .. });
        let state = frame.environment.as_ref().and_then(|it| Some((extent(it.address?, it.ty), owns(it))));
        let extent_of = |it: &Variable| if let Place::At(address) = it.place { extent(address, it.ty) } else { 0..0 };
        let extents: Vec<_> = frame.variables.iter().map(extent_of).collect();
        let mut temporaries = holdings.outside(&extents);
        temporaries.retain(|value| stack.contains(&value.start));
        let bytes = |range: &Range<u64>| memory.bytes(range.start, range.end - range.start).unwrap_or_default();
        for (variable, extent) in frame.variables.iter_mut().zip(extents).rev().filter(|(_, it)| !it.is_empty()) {
            let is_own = match &state {
                Some((state, is_owned)) if state.contains(&extent.start) => *is_owned,
                _ => stack.contains(&extent.start) || variable.is_argument && !Memory::is_synthetic(extent.start),
            };
            variable.owned = holdings.within(extent.clone()).filter(|_| is_own);
            // A temporary has no variable, so the latest that it is a copy of stands in for it.
            if variable.owned.as_ref().is_some_and(|owned| owned.parts.is_empty())
                && let Some(copy) = temporaries.iter().position(|temporary| bytes(temporary) == bytes(&extent))
            {
                temporaries.swap_remove(copy);
                variable.owned = None;
            }
        }
    }

    fn site(&mut self, instruction: u64, gaps: &mut Vec<Gap>) -> Rc<[Described<'p>]> {
        let describe = |call: Call<'p>| {
            let (function, mut locals) = (call.function(), call.locals());
            let lacks_variables = call.lacks_variables();
            if lacks_variables {
                gaps.push(Gap::minor("function compiled without `debug = true`", &function));
            }
            // Line tables are slow to read, and the process may be waiting.
            let is_wanted = |local: &Local| local.name.is_some_and(|name| self.wanted.accepts(name.as_bytes()));
            if self.wanted.is_everything() || locals.iter().any(is_wanted) {
                let position = call.position();
                let line = position.filter(|_| call.is_optimized()).map(|(_, line)| line);
                return Described {
                    unlisted: line.map(|line| call.unlisted_types(line)).unwrap_or_default(),
                    position,
                    is_as_written: call.is_as_written(),
                    lacks_variables,
                    function,
                    locals,
                    call,
                };
            }
            locals.clear();
            Described {
                position: None,
                is_as_written: false,
                unlisted: Vec::new(),
                lacks_variables,
                function,
                locals,
                call,
            }
        };
        let calls = self.by_instruction.entry(instruction);
        calls.or_insert_with(|| self.program.calls_at(instruction).into_iter().map(describe).collect()).clone()
    }

    fn frame(
        &self,
        memory: &mut Memory,
        context: &Context,
        described: &Described,
        activation: &Activation,
        trusts_copies: impl Fn() -> bool,
    ) -> Frame {
        let locate = |local: &Local| {
            let mut pieces = Pieces::find(context, memory, &local.location, self.program.ty(local.ty).size);
            if let Some(copy) = local.saved.filter(|_| pieces.address().is_none() && trusts_copies()) {
                pieces.fill_from(context, memory, copy);
            }
            let place = pieces.place(memory);
            let name = local.name.unwrap_or_default().into();
            Variable { name, path: String::new(), ty: local.ty, is_argument: local.is_argument, place, owned: None }
        };
        let mut variables: Vec<_> = described.locals.iter().map(locate).collect();
        let environment =
            environment(self.program, memory, described.call.environments(), &described.locals, &variables);
        variables.retain(|variable| !variable.name.is_empty());
        Frame {
            function: described.function.clone(),
            file: described.position.map(|(file, _)| file.into()),
            line: described.position.map(|(_, line)| line),
            extent: activation.extent.start..activation.extent.start,
            variables,
            is_optimized: described.call.is_optimized(),
            lacks_variables: described.lacks_variables,
            unlisted: described.unlisted.clone(),
            environment,
        }
    }
}

/// A frame of code that has no DWARF.
fn undescribed(unwinder: &Unwinder, activation: &Activation) -> Frame {
    let address = activation.instruction;
    let function = match unwinder.binary_at(address) {
        Some(binary) => binary
            .symbol_at(address)
            .unwrap_or_else(|| format!("{}+{:#x}", binary.name(), address.wrapping_sub(binary.module.bias))),
        None => format!("{address:#x}"),
    };
    Frame {
        function,
        file: None,
        line: None,
        extent: activation.extent.clone(),
        variables: Vec::new(),
        is_optimized: true,
        unlisted: Vec::new(),
        lacks_variables: unwinder.binary_at(address).is_some_and(|binary| binary.is_rust_at(address)),
        environment: None,
    }
}

/// An activation with the calls in it, innermost first.
struct Machine<'a, 'p> {
    activation: &'a Activation,
    calls: &'a [Described<'p>],
    frame_base: Option<u64>,
    lacks_frame: bool,
}

impl<'a, 'p> Machine<'a, 'p> {
    fn new(memory: &Memory, unwinder: &Unwinder, activation: &'a Activation, calls: &'a [Described<'p>]) -> Self {
        let mut machine = Self { activation, calls, frame_base: None, lacks_frame: false };
        let has_locals = calls.iter().any(|call| !call.locals.is_empty());
        machine.lacks_frame = activation.is_interrupted && has_locals && machine.is_set_up(unwinder) == Some(false);
        if !machine.lacks_frame {
            machine.frame_base =
                machine.function().and_then(|function| machine.context().number(memory, function.frame_base()?));
        }
        machine
    }

    fn function(&self) -> Option<&'a Call<'p>> {
        self.calls.last().map(|described| &described.call)
    }

    fn context(&self) -> Context<'a> {
        Context {
            registers: Some(&self.activation.registers),
            frame_base: self.frame_base,
            cfa: self.activation.cfa,
            lacks_frame: self.lacks_frame,
            ..Context::default()
        }
    }

    /// Whether the function is past its prologue and before its epilogue. Elsewhere its frame base is wrong.
    fn is_set_up(&self, unwinder: &Unwinder) -> Option<bool> {
        let (here, body) = (self.activation.instruction, self.function()?.prologue_end()?);
        let cfa = |address| match unwinder.binary_at(here)?.frame_rules(address)?.cfa {
            CfaRule::RegisterAndOffset { register, offset } => Some((register.0, offset)),
            CfaRule::Expression(_) => None,
        };
        let is_being_taken_down = || {
            let ((register, offset), (usual_register, usual_offset)) = (cfa(here)?, cfa(body)?);
            Some(
                register == self.activation.registers.roles.stack_pointer
                    && (register != usual_register || offset < usual_offset),
            )
        };
        Some(here >= body && !is_being_taken_down()?)
    }

    fn can_return(&self, unwinder: &Unwinder) -> bool {
        const ENDINGS: [&str; 5] = ["abort", "exit", "fail", "panic", "Unwind"];
        let address = self.activation.instruction;
        let symbol = || unwinder.binary_at(address)?.symbol_at(address);
        match self.function() {
            Some(function) => function.has_epilogue(),
            None => symbol().is_some_and(|name| !ENDINGS.iter().any(|ending| name.contains(ending))),
        }
    }

    fn entry_value(&self, memory: &Memory, register: u16, caller: Option<&Self>) -> Option<u64> {
        let function = self.function()?;
        if function.entry_point() == Some(self.activation.instruction) {
            return self.activation.registers.get(register);
        }
        let caller = caller.filter(|caller| !caller.activation.is_interrupted)?;
        let passed = caller.calls.iter().find_map(|described| described.call.argument(register, function))?;
        caller.context().number(memory, passed)
    }
}
