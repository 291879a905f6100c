//! Places the variables of `async` code that the optimiser has left without a location.
//!
//! A variable that lives across an `.await` lies in its future, at an offset that the future's type gives. The future
//! that `block_on` pins, such as that of `#[tokio::main]`, has no location either, and is searched for on the stack.

mod nest;

use self::nest::{Nest, Part, nests};
use super::model::{self as roots, Frame, Roots, ThreadRoots, Variable};
use crate::debuginfo::Program;
use crate::shape::{Layout, Name, Place, ShapeId};
use crate::view::{HeapView, STRONG_EVIDENCE, Verifier};

/// How much of the stack, from the frame of `block_on` outwards, is searched.
const SEARCHED_BYTES: u64 = 256 << 10;

/// How deep in a value to look for evidence.
const MAX_DEPTH: usize = 32;

pub(crate) fn place_futures(roots: &mut Roots, heap: HeapView<'_>) {
    let Some(program) = heap.shapes.program() else { return };
    let search = Search { program, heap };
    for thread in &mut roots.threads {
        for nest in nests(program, &thread.frames) {
            if let Some(address) = nest.address(&thread.frames).or_else(|| search.find(&nest, thread)) {
                search.fill_in(&nest, address, &mut thread.frames);
            }
        }
    }
}

struct Search<'a> {
    program: &'a Program,
    heap: HeapView<'a>,
}

impl Search<'_> {
    /// The address on the stack at which the future of a `block_on` fits far better than at any other.
    fn find(&self, nest: &Nest, thread: &ThreadRoots) -> Option<u64> {
        let (start, outermost) = (thread.frames[nest.executor?].extent.start, self.program.ty(nest.futures[0].ty));
        let (end, step) = (thread.stack.end.min(start.saturating_add(SEARCHED_BYTES)), outermost.align.max(8));
        let addresses = start.checked_next_multiple_of(step)?..=end.checked_sub(outermost.size)?;
        let fit = |address| Some((self.evidence_for(nest, address, &thread.frames)?, address));
        let mut fits: Vec<_> = addresses.step_by(step as usize).filter_map(fit).collect();
        fits.sort_unstable();
        let (best, address) = fits.pop()?;
        fits.last().is_none_or(|&(second, _)| second + STRONG_EVIDENCE <= best - best / 4).then_some(address)
    }

    fn evidence_for(&self, nest: &Nest, address: u64, frames: &[Frame]) -> Option<u32> {
        let (shapes, memory) = (self.heap.shapes, self.heap.memory);
        for future in &nest.futures {
            let place = Place::at(address).offset(future.offset);
            let state = shapes.look_through(memory, shapes.of(future.ty), place).ok()?.shape.record()?;
            let is_first_poll = future.frame.is_some() && **shapes.text(state.variant?) == *"Unresumed";
            (state.is_suspended() || is_first_poll).then_some(())?;
        }
        let is_another = |part: &Part| {
            let place = roots::Place::At(address.wrapping_add(part.offset));
            let mut variables = frames.iter().flat_map(|frame| &frame.variables);
            variables.any(|other| other.place == place && other.ty == part.ty && other.name != part.name)
        };
        let weigh =
            |part| self.evidence_for_part(part, address).filter(|&weight| is_strong(weight) && !is_another(part));
        Some(nest.parts.iter().filter_map(weigh).sum()).filter(|&total| total >= 2 * STRONG_EVIDENCE)
    }

    /// Optimised code may keep a number in a register for long, but only what points can be checked anyway.
    fn evidence_for_part(&self, part: &Part, address: u64) -> Option<u32> {
        let shape = self.heap.shapes.of(part.ty);
        self.heap.shapes[shape]
            .traits
            .points
            .then(|| self.evidence(shape, Place::at(address).offset(part.offset), 0))?
    }

    /// As the verifier weighs a value, but with the variables of the futures in it, any of which may have been moved from.
    fn evidence(&self, shape: ShapeId, place: Place, depth: usize) -> Option<u32> {
        let inner = self.heap.shapes.look_through(self.heap.memory, shape, place).ok()?;
        let (Layout::Record(record), 0..MAX_DEPTH) = (&inner.shape.layout, depth) else {
            return Verifier::new(self.heap).weigh(shape, place);
        };
        let weights = record.fields.iter().map(|field| {
            let weight = self.evidence(field.slot.shape, inner.place.offset(field.slot.offset), depth + 1);
            weight.or((record.is_future() && field.name != Name::AWAITING).then_some(0))
        });
        weights.sum()
    }

    fn fill_in(&self, nest: &Nest, address: u64, frames: &mut [Frame]) {
        for future in &nest.futures {
            if let Some(environment) = future.frame.and_then(|frame| frames[frame].environment.as_mut()) {
                environment.address.get_or_insert(address.wrapping_add(future.offset));
            }
        }
        // Variables whose scopes do not meet may share their bytes, which are then those of the later one.
        let mut placed: Vec<&Part> = Vec::new();
        for part in nest.parts.iter().rev() {
            let is_taken = placed.iter().any(|later| later.frame == part.frame && self.overlap(later, part));
            if let Some(weight) = self.evidence_for_part(part, address).filter(|_| !is_taken)
                && place(part, address, weight, &mut frames[part.frame].variables)
            {
                placed.push(part);
            }
        }
    }

    fn overlap(&self, a: &Part, b: &Part) -> bool {
        let end = |part: &Part| part.offset.saturating_add(self.program.ty(part.ty).size);
        a.offset < end(b) && b.offset < end(a)
    }
}

fn is_strong(weight: u32) -> bool {
    weight >= STRONG_EVIDENCE
}

/// Says whether the variable is in scope. The frame of an inlined call lacks the scopes in which nothing has a location,
/// so a variable that it does not list is added if it owns something.
fn place(part: &Part, base: u64, weight: u32, variables: &mut Vec<Variable>) -> bool {
    let place = roots::Place::At(base.wrapping_add(part.offset));
    let is_it = |variable: &&mut Variable| (&*variable.name, variable.ty) == (&*part.name, part.ty);
    let is_listed = variables.iter().any(|variable| variable.place == place && variable.ty == part.ty);
    match variables.iter_mut().filter(is_it).nth(part.earlier_namesakes) {
        _ if is_listed => {}
        Some(variable) if variable.place == roots::Place::OptimizedOut => variable.place = place,
        Some(_) => {}
        None if is_strong(weight) => {
            let is_later = |variable: &Variable| part.later.contains(&(&*variable.name, variable.ty));
            let position = variables.iter().position(is_later).unwrap_or(variables.len());
            let (name, path) = (part.name.clone(), String::new());
            variables.insert(position, Variable { owned: None, name, path, ty: part.ty, is_argument: false, place });
        }
        None => return false,
    }
    true
}
