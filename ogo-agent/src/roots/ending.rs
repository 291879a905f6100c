//! The variables of a function that is about to drop them.

use super::cleanup::Holdings;
use super::unwind::Activation;
use super::{Place, Variable};
use crate::debuginfo::Program;
use crate::target::Memory;

/// What a frame is about to drop besides its `named` variables. Debug information leaves out the variable of a `let`
/// that no code follows, but the function that drops it names its type.
pub(super) fn unnamed(program: &Program, memory: &Memory, frame: &Activation, named: &[Variable]) -> Vec<Variable> {
    let Some(holdings) = Holdings::of(program, memory, frame, None) else { return Vec::new() };
    let is_named = |address: u64| {
        let holds = |start: u64, ty| (start..start.saturating_add(program.ty(ty).size)).contains(&address);
        named.iter().any(|variable| matches!(variable.place, Place::At(start) if holds(start, variable.ty)))
    };
    let variable = |&(address, drop_code): &(u64, u64)| {
        let ty = program.function_at(drop_code)?.parameters.first()?.1;
        let (name, path, place) = ("_".into(), String::new(), Place::At(address));
        (frame.extent.contains(&address) && program.ty(ty).size > 0 && !is_named(address)).then_some(Variable {
            name,
            path,
            ty,
            is_argument: false,
            place,
            owned: None,
        })
    };
    // Variables are dropped in the reverse order of their declaration.
    holdings.drop_calls().iter().rev().filter_map(variable).collect()
}
