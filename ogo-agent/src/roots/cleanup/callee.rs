//! What the function that a frame is calling says of that call.

use super::landing_pads::LandingPads;
use super::{DROP_GLUE, Holdings};
use crate::debuginfo::{Call, Program};
use crate::roots::unwind::Activation;
use crate::target::Memory;

pub(super) struct Callee<'a> {
    program: &'a Program,
    frame: &'a Activation,
    function: Option<Call<'a>>,
    path: String,
}

impl<'a> Callee<'a> {
    pub fn new(program: &'a Program, frame: &'a Activation) -> Self {
        let function = program.calls_at(frame.instruction).pop();
        Self { program, frame, path: function.as_ref().map(Call::function).unwrap_or_default(), function }
    }

    pub fn is_drop_code(&self) -> bool {
        DROP_GLUE.contains(&self.path.as_str()) || self.path.ends_with("Box::drop")
    }

    /// Whether its caller had to expect a panic, so that a call without a landing pad means that nothing is owned.
    pub fn may_unwind(&self, memory: &Memory) -> bool {
        let is_rust = self.function.as_ref().is_some_and(Call::has_mangled_name);
        is_rust
            && self.program.unwinds()
            && match self.path.split("::").next() {
                // Their checks and allocator calls are declared never to unwind.
                Some("core" | "alloc") => {
                    ["::call", "::call_mut", "::call_once"].iter().any(|it| self.path.ends_with(it))
                }
                Some("std") => true,
                Some("__rustc") => false,
                _ => !self.may_stop_panics(memory),
            }
    }

    /// The landing pads of an `extern "C"` function abort.
    fn may_stop_panics(&self, memory: &Memory) -> bool {
        let pads = LandingPads::of(self.program, memory, self.frame.instruction);
        let lands = pads.is_none_or(|pads| {
            if self.frame.is_interrupted { pads.has_any() } else { pads.of_call(self.frame.instruction).is_some() }
        });
        lands && Holdings::of(self.program, memory, self.frame, None).is_none()
    }
}
