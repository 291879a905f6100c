//! Roots, shapes and memory become a graph.
//!
//! Each module uses only those above it in this list.
//!
//! | | |
//! |---|---|
//! | [`plan`], [`lookups`] | where the walk starts; the block that a pointer leads to |
//! | [`builder`] | the graph so far, and who owns each block |
//! | [`variables`] | which variables were moved from |
//! | [`known`], [`starts`], [`weak`] | a read-only view of the above; the first nodes; `Weak`s |
//! | [`owners`], [`references`], [`inference`], [`scan`] | the phases, from the surest evidence to the weakest |
//! | [`pass`], [`finish`] | their order; the result |

mod builder;
mod finish;
mod inference;
mod known;
mod lookups;
mod owners;
mod pass;
mod plan;
mod references;
mod scan;
mod starts;
#[cfg(test)]
mod tests;
mod variables;
mod weak;

pub(crate) use self::finish::Walked;
use self::finish::finish;
use self::inference::Candidates;
use self::pass::Pass;
pub(crate) use self::plan::{AddressRoot, Plan};
use self::variables::{Context, Resolution, assess, resolve};
use crate::allocator::Blocks;
use crate::shape::Shapes;
use crate::target::Memory;
use crate::trace::timed;
use crate::view::HeapView;

/// Most ownership conflicts lie near the roots. Resolving them on this many nodes first spares a large heap a second
/// pass.
const SCOUTING_NODES: u32 = 50_000;

/// Resolutions that feed each other may never come to rest.
const MAX_PASSES: usize = 8;

/// The last passes read the whole heap, so that one of them can confirm the other.
const WHOLE_PASSES: usize = 2;

#[derive(Clone, Copy)]
pub(crate) struct Input<'a> {
    pub memory: &'a Memory,
    pub shapes: &'a Shapes,
    /// Absent when the allocator is not understood or was not read.
    pub blocks: Option<&'a Blocks>,
    pub plan: &'a Plan,
    pub max_nodes: u32,
    /// Is told the number of nodes now and then.
    pub progress: &'a (dyn Fn(u32) + Sync),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Abandoned {
    TooLarge,
    /// The program's pointers do not lead to the starts of the allocator's blocks.
    ForeignAllocator,
}

pub(crate) fn walk(input: Input<'_>) -> Result<Walked, Abandoned> {
    let run = || run_passes(input, &mut Candidates::default());
    // From inside the pool, sharing work out does not put the caller to sleep each time.
    if input.plan.is_in_place() { run() } else { rayon::scope(|_| run()) }
}

/// The first pass that confirms the resolution under which it ran is the graph.
fn run_passes(input: Input<'_>, candidates: &mut Candidates) -> Result<Walked, Abandoned> {
    let Input { memory, shapes, blocks, plan, max_nodes, progress } = input;
    let (heap, (classes, routines)) = (HeapView { memory, shapes, blocks }, Default::default());
    let mut resolution = Resolution::default();
    let mut budget = if plan.has_locals() { SCOUTING_NODES.min(max_nodes) } else { max_nodes };
    for passes_left in (0..MAX_PASSES).rev() {
        log::debug!("pass {} over at most {budget} nodes", MAX_PASSES - passes_left);
        let context = Context { heap, plan, resolution: &resolution };
        let traced = Pass::new(context, (&classes, &routines), budget, progress).run(candidates);
        let (variables, is_complete) = (&traced.found.variables, !traced.found.is_over_budget);
        if traced.found.lookups.suggest_another_allocator() {
            return Err(Abandoned::ForeignAllocator);
        } else if !is_complete && budget == max_nodes {
            return Err(Abandoned::TooLarge);
        }
        let latest = timed("ownership conflicts", || resolve(&assess(heap, plan, &traced.graph, variables)));
        if is_complete && (variables.agree_under(&resolution, &latest) || passes_left == 0) {
            return Ok(timed("finishing", || finish(context, traced, &latest)));
        } else if !is_complete || passes_left <= WHOLE_PASSES {
            budget = max_nodes;
        }
        drop(traced);
        resolution = latest;
    }
    unreachable!("the last pass has no budget, and so ends the loop")
}
