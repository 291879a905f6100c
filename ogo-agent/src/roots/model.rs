//! What the roots of a program are made of.

use std::ops::Range;

use crate::allocator::RootValue;
use crate::debuginfo::{Program, TypeId};
use crate::target::Gap;

#[derive(Debug, Default)]
pub(crate) struct Roots {
    pub statics: Vec<Variable>,
    pub threads: Vec<ThreadRoots>,
    /// All the writable data of every module that no variable describes.
    pub untyped: Vec<UntypedStatic>,
    pub gaps: Vec<Gap>,
}

impl Roots {
    /// Each variable that has a place. Those that are known to hold their values come first.
    pub fn values(&self, program: &Program) -> Vec<RootValue> {
        let thread_locals = self.threads.iter().flat_map(|thread| &thread.thread_locals);
        let locals = self.threads.iter().flat_map(|thread| &thread.frames).flat_map(|frame| &frame.variables);
        let value = |variable: &Variable, is_static: bool| {
            let Place::At(address) = variable.place else { return None };
            let extent = address..address.saturating_add(program.ty(variable.ty).size);
            let is_firm = is_static || variable.owned.as_ref().is_some_and(|owned| owned.covers(&extent));
            Some(RootValue { ty: variable.ty, address, is_firm })
        };
        let statics = self.statics.iter().chain(thread_locals).filter_map(|variable| value(variable, true));
        let mut values: Vec<_> = statics.chain(locals.filter_map(|variable| value(variable, false))).collect();
        values.sort_by_key(|value| !value.is_firm);
        values
    }
}

#[derive(Debug)]
pub(crate) struct UntypedStatic {
    /// The symbol, or else the module and section.
    pub path: String,
    pub range: Range<u64>,
}

#[derive(Debug)]
pub(crate) struct ThreadRoots {
    pub id: u32,
    pub name: Option<String>,
    pub current: bool,
    pub signal: Option<i32>,
    pub selected_frame: Option<usize>,
    pub thread_locals: Vec<Variable>,
    /// The rest of the thread's TLS blocks, and the C library's record of the thread.
    pub untyped_tls: Vec<Range<u64>>,
    /// The words in the general and vector registers.
    pub registers: Vec<u64>,
    /// The live part of the stack, with the red zone.
    pub stack: Range<u64>,
    /// Innermost first. Inlined calls are frames.
    pub frames: Vec<Frame>,
}

#[derive(Debug)]
pub(crate) struct Frame {
    /// The path, without hash or generic arguments.
    pub function: String,
    pub file: Option<String>,
    pub line: Option<u32>,
    /// The frame's bytes of stack. Those of an inlined call belong to its caller.
    pub extent: Range<u64>,
    /// Those in scope, shadowed ones too: the arguments, then the rest in order of declaration.
    pub variables: Vec<Variable>,
    /// In code that is not optimised, a variable has no place only once its value has been moved away or is no
    /// longer used, so it hides nothing.
    pub is_optimized: bool,
    /// It is Rust code that was compiled without debug information for its variables.
    pub lacks_variables: bool,
    /// The types of the variables that may be in scope, though optimisation has left no record of them.
    pub unlisted: Vec<TypeId>,
    pub environment: Option<Environment>,
}

/// The captures of the closure, or the state of the coroutine, that a frame is running.
#[derive(Debug)]
pub(crate) struct Environment {
    pub ty: TypeId,
    pub address: Option<u64>,
    /// Whether the call consumes it, as that of an `FnOnce` does.
    pub by_value: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Variable {
    pub name: String,
    /// The full path of a static or thread-local; empty for a local.
    pub path: String,
    pub ty: TypeId,
    pub is_argument: bool,
    pub place: Place,
    /// Absent unless its frame tells.
    pub owned: Option<Owned>,
}

/// What a frame may still own of a variable. It certainly owns nothing else in it that needs dropping.
#[derive(Clone, Debug, Default)]
pub(crate) struct Owned {
    pub parts: Vec<Range<u64>>,
    /// The addresses of the `Box`es that it would free without dropping anything in them.
    pub emptied: Vec<u64>,
}

impl Owned {
    /// Whether a value may be dropped as a whole.
    pub fn covers(&self, value: &Range<u64>) -> bool {
        let is_around = |part: &Range<u64>| part.start <= value.start && value.end <= part.end;
        self.parts.iter().any(is_around) && !self.emptied.iter().any(|boxed| value.contains(boxed))
    }
}

/// Where a variable's bytes are. A value that is not in memory as a whole is assembled in synthetic memory.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Place {
    At(u64),
    /// The bytes at the offsets in `missing` were optimised out.
    Partial {
        address: u64,
        missing: Vec<Range<u64>>,
    },
    OptimizedOut,
}
