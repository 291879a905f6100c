//! Whether a caller had to expect a panic, so that a call without a landing pad means that it owns nothing.

use super::Holdings;
use super::landing_pads::LandingPads;
use crate::debuginfo::Program;
use crate::roots::unwind::Activation;
use crate::target::Memory;

pub(super) fn may_unwind(program: &Program, memory: &Memory, callee: &Activation) -> bool {
    let function = program.calls_at(callee.instruction).pop().filter(|call| call.has_mangled_name());
    let Some(path) = function.filter(|_| program.unwinds()).map(|call| call.function()) else { return false };
    match path.split("::").next() {
        // Their checks and allocator calls are declared never to unwind.
        Some("core" | "alloc") => ["::call", "::call_mut", "::call_once"].iter().any(|name| path.ends_with(name)),
        Some("std") => true,
        Some("__rustc") => false,
        _ => !may_stop_panics(program, memory, callee),
    }
}

/// The landing pads of an `extern "C"` function abort.
fn may_stop_panics(program: &Program, memory: &Memory, frame: &Activation) -> bool {
    let lands = |pads: LandingPads| {
        if frame.is_interrupted { pads.has_any() } else { pads.of_call(frame.instruction).is_some() }
    };
    LandingPads::of(program, memory, frame.instruction).is_none_or(lands)
        && Holdings::of(program, memory, frame, None).is_none()
}
