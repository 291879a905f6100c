//! Which of a thread's futures lie inside one another, and which variables lie in them.

use crate::debuginfo::{Declared, Kind, Program, TypeId};
use crate::roots::model::{Frame, Place};
use crate::shape::{is_coroutine, saved_variables};
use crate::target::Memory;

/// How deep in a variable to look for a future.
const MAX_DEPTH: usize = 32;

/// Futures each of which lies inside the one before, so that one address places them all.
#[derive(Default)]
pub(super) struct Nest<'p> {
    pub futures: Vec<Future>,
    /// In order of declaration.
    pub parts: Vec<Part<'p>>,
    /// The frame of the `block_on` that has the outermost.
    pub executor: Option<usize>,
}

pub(super) struct Future {
    /// The frame that is polling it.
    pub frame: Option<usize>,
    pub ty: TypeId,
    pub offset: u64,
}

/// A variable of a frame, at an offset from the outermost future.
pub(super) struct Part<'p> {
    pub frame: usize,
    pub name: String,
    pub ty: TypeId,
    pub offset: u64,
    /// How many variables with its name and type the frame lists before it.
    pub earlier_namesakes: usize,
    /// The variables that are declared after it.
    pub later: Vec<(&'p str, TypeId)>,
}

impl Nest<'_> {
    /// The address of the outermost future, if a frame knows that of any.
    pub fn address(&self, frames: &[Frame]) -> Option<u64> {
        let known = |future: &Future| frames[future.frame?].environment.as_ref()?.address?.checked_sub(future.offset);
        self.futures.iter().find_map(known).filter(|&address| !Memory::is_synthetic(address))
    }

    /// Where the innermost future has a value of this type, if in just one place.
    fn offset_of(&self, program: &Program, wanted: TypeId) -> Option<u64> {
        let (caller, mut offsets) = (self.futures.last()?.frame?, Vec::new());
        for part in self.parts.iter().filter(|part| part.frame == caller) {
            offsets_of(program, wanted, part.ty, part.offset, 0, &mut offsets);
        }
        offsets.first().copied().filter(|first| offsets.iter().all(|offset| offset == first))
    }
}

/// The futures that optimised frames are polling, and those that rest in a `block_on`.
pub(super) fn nests<'p>(program: &'p Program, frames: &[Frame]) -> Vec<Nest<'p>> {
    let mut nests: Vec<Nest> = Vec::new();
    let outermost_first = frames.iter().enumerate().rev().filter(|(_, frame)| frame.is_optimized);
    for (index, frame) in outermost_first {
        let polled = frame.environment.as_ref().map(|environment| environment.ty);
        if let Some(ty) = polled.filter(|&ty| is_coroutine(program.ty(ty))) {
            let inside = nests.last().and_then(|nest| nest.offset_of(program, ty));
            let (mut nest, offset) = (nests.pop_if(|_| inside.is_some()).unwrap_or_default(), inside.unwrap_or(0));
            nest.futures.push(Future { frame: Some(index), ty, offset });
            nest.parts.extend(parts(program, ty, (index, frame), offset));
            nests.push(nest);
        }
    }
    add_executors(program, frames, &mut nests);
    nests
}

/// Several layers of `block_on` hand a future on, and the innermost pins it in a variable of the same name.
fn add_executors(program: &Program, frames: &[Frame], nests: &mut Vec<Nest<'_>>) {
    let executors = frames.iter().enumerate().filter(|(_, frame)| frame.function.ends_with("::block_on"));
    for (index, frame) in executors.filter(|(_, frame)| frame.is_optimized) {
        let Some(last) = frame.variables.iter().rfind(|variable| is_coroutine(program.ty(variable.ty))) else {
            continue;
        };
        if let Some(nest) = nests.iter_mut().find(|nest| nest.futures[0].ty == last.ty) {
            nest.executor.get_or_insert(index);
            continue;
        }
        let (name, ty) = (last.name.clone(), last.ty);
        let namesakes = frame.variables.iter().filter(|other| (&other.name, other.ty) == (&name, ty)).count();
        // One that has a location may be the copy that was passed in.
        let earlier_namesakes = namesakes - usize::from(last.place == Place::OptimizedOut);
        let whole = Part { frame: index, name, ty, offset: 0, earlier_namesakes, later: Vec::new() };
        let futures = vec![Future { frame: None, ty, offset: 0 }];
        nests.push(Nest { futures, parts: vec![whole], executor: Some(index) });
    }
}

/// The variables that a coroutine at `start` saves, of those that are declared before the line at which its frame is.
fn parts<'p>(program: &'p Program, coroutine: TypeId, (index, frame): (usize, &Frame), start: u64) -> Vec<Part<'p>> {
    let (variables, here) = (saved_variables(program, coroutine), frame.file.as_deref().zip(frame.line));
    let keys: Vec<_> = variables.iter().map(|(variable, _)| (variable.name, variable.ty)).collect();
    let part = |(position, (variable, offset)): (usize, &(Declared<'p>, Option<u64>))| {
        let is_to_come = variable.position.zip(here).is_some_and(|(there, here)| there.0 == here.0 && there.1 > here.1);
        Some(Part {
            frame: index,
            name: variable.name.into(),
            ty: variable.ty,
            offset: start.checked_add(offset.filter(|_| !is_to_come)?)?,
            earlier_namesakes: keys[..position].iter().filter(|&&key| key == keys[position]).count(),
            later: keys[position + 1..].to_vec(),
        })
    };
    variables.iter().enumerate().filter_map(part).collect()
}

/// Looks into structs and enums, but not into other futures, whose own frames would come between.
fn offsets_of(program: &Program, wanted: TypeId, id: TypeId, offset: u64, depth: usize, found: &mut Vec<u64>) {
    let ty = program.ty(id);
    let members: Vec<_> = match &ty.kind {
        _ if id == wanted => return found.push(offset),
        _ if depth > MAX_DEPTH || ty.size < program.ty(wanted).size || is_coroutine(ty) => return,
        Kind::Struct(members) => members.iter().collect(),
        Kind::Variants { variants, .. } => variants.iter().flat_map(|variant| &variant.members).collect(),
        _ => return,
    };
    for member in members {
        offsets_of(program, wanted, member.ty, offset.wrapping_add(member.offset), depth + 1, found);
    }
}
