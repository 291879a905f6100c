//! Finds the captures of a running closure, or the state of a running coroutine.

use super::{Environment, Place, Variable};
use crate::debuginfo::{Kind, Local, Location, Program, TypeId};
use crate::target::Memory;

/// `candidates` are the types that have the environment's name. `variables` are the `locals`, located.
pub(super) fn environment(
    program: &Program,
    memory: &Memory,
    candidates: &[TypeId],
    locals: &[Local],
    variables: &[Variable],
) -> Option<Environment> {
    let passed = variables.first().and_then(|first| from_argument(program, memory, candidates, first));
    let mut captured = candidates.iter().filter_map(|&ty| from_captures(program, ty, locals, variables));
    match passed {
        Some(passed) => Some(Environment { address: passed.address.or_else(|| captured.next()?.address), ..passed }),
        None => captured.next().or_else(|| {
            let &ty = candidates.first()?;
            Some(Environment { ty, address: None, by_value: is_closure(program, ty) })
        }),
    }
}

/// A coroutine, or a closure without captures, has its environment as an unnamed first argument.
fn from_argument(program: &Program, memory: &Memory, candidates: &[TypeId], first: &Variable) -> Option<Environment> {
    if !first.is_argument || !first.name.is_empty() {
        return None;
    }
    if candidates.contains(&first.ty) {
        return Some(Environment { ty: first.ty, address: address_of(first), by_value: true });
    }
    let ty = pointee(program, first.ty).filter(|ty| candidates.contains(ty))?;
    Some(Environment { ty, address: address_of(first).and_then(|address| memory.word(address)), by_value: false })
}

/// Each capture is also a variable of the body, which lies inside the environment.
fn from_captures(program: &Program, ty: TypeId, locals: &[Local], variables: &[Variable]) -> Option<Environment> {
    let captures = match &program.ty(ty).kind {
        Kind::Struct(members) => members,
        Kind::Variants { variants, .. } => &variants.first()?.members,
        _ => return None,
    };
    captures.iter().filter(|capture| program.ty(capture.ty).size > 0).find_map(|capture| {
        let index = variables.iter().position(|variable| variable.name == capture.name && variable.ty == capture.ty)?;
        let address = address_of(&variables[index]).filter(|&address| !Memory::is_synthetic(address))?;
        // DWARF does not say how a closure is called, but unoptimised code gives a `&self` a slot of its own.
        let is_borrowed = matches!(locals[index].location, Location::Expression(place) if place.is_behind_slot());
        Some(Environment {
            ty,
            address: address.checked_sub(capture.offset),
            by_value: is_closure(program, ty) && !is_borrowed,
        })
    })
}

fn is_closure(program: &Program, ty: TypeId) -> bool {
    matches!(program.ty(ty).kind, Kind::Struct(_))
}

fn address_of(variable: &Variable) -> Option<u64> {
    match variable.place {
        Place::At(address) => Some(address),
        _ => None,
    }
}

/// The `T` of `&T`, `&mut T` or `Pin<&mut T>`.
fn pointee(program: &Program, ty: TypeId) -> Option<TypeId> {
    let pointer = match &program.ty(ty).kind {
        Kind::Struct(members) if members.len() == 1 => members[0].ty,
        _ => ty,
    };
    match program.ty(pointer).kind {
        Kind::Pointer(pointee) => pointee,
        _ => None,
    }
}
