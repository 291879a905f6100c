//! Roots, shapes and memory become a graph.
//!
//! Rust keeps no record of which variables were moved from, so a variable is only a *suspect*: it *claims* the blocks
//! that it points at. A pass walks the heap under the current verdicts on those claims, and the evidence that it
//! gathers settles them anew. The first pass that confirms its own verdicts is the graph.

mod borrows;
mod candidates;
mod claim;
mod drops;
mod elements;
mod examine;
mod expand;
mod finish;
mod futures;
mod gaps;
mod guess;
mod infer;
mod ledger;
mod locate;
mod missing;
mod pass;
mod plan;
mod settle;
mod shortcut;
mod suspects;
mod tenants;
mod twins;
mod unboxed;
mod unrooted;
mod values;
mod verify;
mod weak;

pub(crate) use self::futures::place_futures;
use self::pass::{OverBudget, Pass};
pub(crate) use self::plan::{AddressRoot, Plan};
use self::settle::Verdicts;
use crate::allocator::Blocks;
use crate::graph::{Edges, Facts, Nodes};
use crate::shape::Shapes;
use crate::target::Memory;

/// Most disputes lie near the roots. Settling them on this many nodes first spares a large heap a second pass.
const SCOUTING_NODES: u32 = 50_000;

/// Verdicts that feed each other may never come to rest.
const MAX_PASSES: usize = 8;

#[derive(Clone, Copy)]
pub(crate) struct Input<'a> {
    pub memory: &'a Memory,
    pub shapes: &'a Shapes,
    /// Absent when the allocator is not understood or was not read.
    pub blocks: Option<&'a Blocks>,
    pub plan: &'a Plan,
    pub max_nodes: u32,
    /// Is told the number of nodes now and then.
    pub progress: &'a dyn Fn(u32),
}

pub(crate) struct Walked {
    pub nodes: Nodes,
    pub edges: Edges,
    pub facts: Facts,
    /// The path of a local that owns heap, of which only the allocator could tell that it was dropped.
    pub unchecked_owner: Option<String>,
    /// The node of each of the plan's values, if it has one.
    pub values: Vec<Option<ogo_query::NodeId>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Abandoned {
    TooLarge,
    /// The program's pointers do not lead to the starts of the allocator's blocks.
    ForeignAllocator,
}

pub(crate) fn walk(input: Input<'_>) -> Result<Walked, Abandoned> {
    let mut verdicts = Verdicts::default();
    let mut candidates = candidates::Candidates::default();
    let mut node_budget = if input.plan.has_locals() { SCOUTING_NODES.min(input.max_nodes) } else { input.max_nodes };
    for passes_left in (0..MAX_PASSES).rev() {
        let mut pass = Pass::new(input, &verdicts, node_budget);
        let outcome = pass.run(&mut candidates);
        if pass.ledger.seems_foreign() {
            return Err(Abandoned::ForeignAllocator);
        }
        let is_complete = match outcome {
            Ok(()) => true,
            Err(OverBudget) if node_budget < input.max_nodes => false,
            Err(OverBudget) => return Err(Abandoned::TooLarge),
        };
        let settled = pass.settle();
        let is_confirmed = pass.is_confirmed_by(&settled);
        if is_complete && (is_confirmed || passes_left == 0) {
            return Ok(pass.finish(&settled, is_confirmed));
        }
        if !is_complete || passes_left <= 2 {
            node_budget = input.max_nodes;
        }
        drop(pass);
        verdicts = settled;
    }
    unreachable!("the last pass has no budget, and so ends the loop")
}
