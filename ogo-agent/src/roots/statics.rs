//! Statics, and the writable data that no static describes.

use rustc_hash::FxHashSet;

use super::assemble::Pieces;
use super::evaluate::Context;
use super::{UntypedStatic, Variable, last_segment};
use crate::debuginfo::{Program, Static};
use crate::target::Memory;
use crate::target::ranges::Ranges;

/// The statics that are in use, and the memory that they take.
pub(super) fn locate(program: &Program, memory: &mut Memory, statics: Vec<Static>) -> (Vec<Variable>, Ranges) {
    let mut found = Found::default();
    for item in &statics {
        found.add(program, memory, &Context::default(), item);
    }
    (found.variables, found.described)
}

#[derive(Default)]
pub(super) struct Found<'a> {
    pub variables: Vec<Variable>,
    pub described: Ranges,
    /// Several units may describe one static.
    seen: FxHashSet<(&'a str, Option<u64>)>,
}

impl<'a> Found<'a> {
    pub fn add(&mut self, program: &Program, memory: &mut Memory, context: &Context, item: &'a Static) {
        let pieces = Pieces::find(context, memory, &item.location, program.ty(item.ty).size);
        if pieces.is_empty() || !self.seen.insert((&item.path, pieces.in_memory().next().map(|range| range.start))) {
            return;
        }
        self.described.extend(pieces.in_memory());
        let (name, path) = (last_segment(&item.path).into(), item.path.clone());
        self.variables.push(Variable {
            name,
            path,
            ty: item.ty,
            is_argument: false,
            place: pieces.place(memory),
            owned: None,
        });
    }
}

/// The writable data of every module that is not `described`, under its symbol where it has one.
pub(super) fn untyped(program: &Program, described: &Ranges) -> Vec<UntypedStatic> {
    // Anything smaller cannot hold a pointer.
    const WORD: u64 = 8;
    let mut untyped = Vec::new();
    for binary in program.binaries() {
        for free in binary.writable().into_iter().flat_map(|range| described.outside(range)) {
            let mut next = free.start;
            for (symbol, path) in binary.data_symbols(&free) {
                let range = symbol.start.clamp(next, free.end)..symbol.end.clamp(next, free.end);
                untyped.push(UntypedStatic { path: binary.name(), range: next..range.start });
                next = range.end;
                untyped.push(UntypedStatic { path, range });
            }
            untyped.push(UntypedStatic { path: binary.name(), range: next..free.end });
        }
    }
    untyped.retain(|data| data.range.end.saturating_sub(data.range.start) >= WORD);
    untyped
}
