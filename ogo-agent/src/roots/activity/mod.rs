//! What each thread waits for, and which locks it holds. Both are read from its registers and its code.

mod code;
mod explore;
mod format;
mod holds;
mod wait;

use std::ops::Range;
use std::rc::Rc;

use self::code::{Calls, Code};
pub(crate) use self::code::{is_program_code, runs_task};
use self::explore::Explorer;
use self::holds::Search;
use self::wait::{Blocked, Futex, is_condvar_wait};
use super::unwind::{Activation, Unwinder};
use crate::debuginfo::{Kind, Program, TypeId};
use crate::shape::RawState;
use crate::target::{Memory, Thread};

#[derive(Clone, Debug)]
pub(crate) struct Activity {
    pub thread: u32,
    pub status: Status,
    /// Absent if it is not blocked on anything that is known.
    pub wait: Option<Wait>,
    pub holds: Vec<Hold>,
    /// Its innermost place in the program's own code.
    pub site: Option<Site>,
    /// Whether any of the program's own frames is optimised.
    pub is_optimized: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Status {
    Running,
    /// In a system call.
    Blocked,
    /// Its registers are missing.
    Unknown,
}

#[derive(Clone, Debug)]
pub(crate) struct Site {
    pub function: String,
    /// `file:line`.
    pub location: Option<String>,
}

#[derive(Clone, Debug)]
pub(crate) struct Wait {
    pub awaited: Awaited,
    pub is_timed: bool,
}

#[derive(Clone, Debug)]
pub(crate) enum Awaited {
    Lock {
        address: u64,
        access: Access,
        state: RawState,
    },
    Condvar(u64),
    /// The end of all these threads.
    Join(Vec<u32>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Access {
    Read,
    Write,
    UpgradableRead,
    /// From an upgradable read, which the waiter keeps meanwhile.
    Upgrade,
}

/// A word that a frame is bound to release. It may be no lock, but the count of an `Arc`.
#[derive(Clone, Debug)]
pub(crate) struct Hold {
    pub address: u64,
    /// The address is that of one of tokio's semaphores.
    pub returns_permits: bool,
    /// Where the code that releases it shows that it is a lock.
    pub raw: Option<RawState>,
    pub site: Option<Site>,
    /// The address of the value that has the guard, in unoptimised code.
    pub value: Option<u64>,
    pub is_in_task: bool,
}

/// A thread's machine frames, innermost first.
struct Stack {
    id: u32,
    thread_pointer: Option<u64>,
    frames: Vec<(Activation, Rc<Calls>)>,
}

impl Stack {
    fn extent(&self) -> Range<u64> {
        let ends = self.frames.first().zip(self.frames.last());
        ends.map_or(0..0, |((inner, _), (outer, _))| inner.extent.start..outer.extent.end)
    }

    fn first_in_program(&self) -> usize {
        self.frames.iter().position(|(_, calls)| calls.in_program().is_some()).unwrap_or(self.frames.len())
    }

    /// The functions that are inside the innermost of the program's own.
    fn waiting_functions(&self) -> impl Iterator<Item = &str> {
        self.frames.iter().flat_map(|(_, calls)| calls.functions()).take_while(|function| !is_program_code(function))
    }

    /// The frame of a `Condvar::wait` that is under way.
    fn condvar_frame(&self) -> Option<usize> {
        self.waiting_functions().any(is_condvar_wait).then_some(())?;
        self.frames.iter().position(|(_, calls)| calls.functions().any(is_condvar_wait))
    }

    /// The words in a frame and in its registers.
    fn words<'a>(&'a self, memory: &'a Memory, frame: usize) -> impl Iterator<Item = u64> {
        let activation = &self.frames[frame].0;
        memory.words(activation.extent.clone()).map(|(_, word)| word).chain(activation.registers.words())
    }
}

/// Reads code as it would run on this memory.
pub(crate) struct Inspector<'a> {
    code: Code<'a>,
    memory: &'a Memory,
}

impl<'a> Inspector<'a> {
    pub fn new(program: &'a Program, memory: &'a Memory) -> Self {
        Self { code: Code::new(program), memory }
    }

    pub fn activities(&mut self, threads: &[Thread]) -> Vec<Activity> {
        let (mut unwinder, unwinds) = (Unwinder::new(self.code.program), self.code.program.unwinds());
        let stack = |thread: &Thread| {
            let activations = unwinder.unwind(self.memory, &thread.registers).0.into_iter();
            let frames = activations.map(|frame| (self.code.calls_at(frame.instruction), frame));
            let frames = frames.map(|(calls, frame)| (frame, calls)).collect();
            Stack { id: thread.id, thread_pointer: thread.registers.thread_pointer(), frames }
        };
        let stacks: Vec<_> = threads.iter().map(stack).collect();
        stacks.iter().map(|stack| self.activity(stack, &stacks, unwinds)).collect()
    }

    fn activity(&mut self, stack: &Stack, all: &[Stack], unwinds: bool) -> Activity {
        let (program, memory) = (self.code.program, self.memory);
        let call = stack.frames.first().map(|(top, _)| program.arch().pending_system_call(memory, &top.registers));
        let futex = call.flatten().and_then(|arguments| Futex::of(memory, arguments));
        let status = match call {
            None | Some(Some([None, ..])) => Status::Unknown,
            Some(Some(_)) if futex.is_none_or(|futex| !futex.has_changed) => Status::Blocked,
            Some(_) => Status::Running,
        };
        let wait = futex.and_then(|futex| Blocked { program, memory, stack, all, futex }.wait());
        let awaited = match wait.as_ref().map(|wait| &wait.awaited) {
            Some(&Awaited::Lock { address, .. }) => Some(address),
            _ => None,
        };
        let holds = Search { code: &mut self.code, memory, stack, unwinds, awaited }.holds();
        let mut in_program = stack.frames.iter().filter(|(_, calls)| calls.in_program().is_some());
        Activity {
            thread: stack.id,
            status,
            wait,
            holds,
            site: stack.frames.iter().find_map(|(_, calls)| calls.in_program()).cloned(),
            is_optimized: in_program.any(|(_, calls)| calls.is_optimized),
        }
    }

    /// The addresses that a suspended future would release if it were dropped. None if its drop code is inlined.
    pub fn released_by_future(&mut self, future: TypeId, address: u64) -> Vec<u64> {
        self.code.program.any_glue_of_future(future).map_or_else(Vec::new, |glue| self.released_by(glue, address))
    }

    /// The same for one of tokio's tasks, whose vtable has a function that frees it.
    pub fn released_by_task(&mut self, address: u64) -> Vec<u64> {
        let program = self.code.program;
        let follow = |address: u64, ty: &str, name: &str| {
            let Kind::Struct(members) = &program.ty(*program.types_with_name(ty).first()?).kind else { return None };
            self.memory.word(address.checked_add(members.iter().find(|member| member.name == name)?.offset)?)
        };
        let vtable = follow(address, "tokio::runtime::task::core::Header", "vtable");
        let free = vtable.and_then(|vtable| follow(vtable, "tokio::runtime::task::raw::Vtable", "dealloc"));
        free.map_or_else(Vec::new, |free| self.released_by(free, address))
    }

    fn released_by(&mut self, function: u64, argument: u64) -> Vec<u64> {
        let Some(code) = self.code.function_at(function).code.clone() else { return Vec::new() };
        let arch = self.code.program.arch();
        let mut explorer = Explorer { code: &mut self.code, drops_futures: true, is_dropping: true };
        let processor = arch.emulator(self.memory, &arch.calling(argument), None, function);
        let explored = explorer.explore(processor, code, Vec::new());
        explored.always_released().into_iter().map(|release| release.address).collect()
    }
}
