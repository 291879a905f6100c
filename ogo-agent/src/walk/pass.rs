//! One pass over the heap: the order of its phases, from the surest evidence to the weakest.

use ogo_query::NodeId;

use super::builder::{Builder, Classes};
use super::inference::{self, Candidates, Clues, Inferred};
use super::known::Known;
use super::owners::{Found, Routines, Tracer};
use super::references::References;
use super::starts;
use super::variables::Context;
use crate::graph::{Edges, Flags};
use crate::trace::timed;

/// The pass has made as many nodes as it may.
struct OverBudget;

pub(super) struct Pass<'a> {
    context: Context<'a>,
    tracer: Tracer<'a>,
    state: Traced<'a>,
}

/// What a pass has made of the heap.
pub(super) struct Traced<'a> {
    pub graph: Builder<'a>,
    pub found: Found,
    pub references: References,
    pub inferred: Inferred,
    /// The node of each of the plan's values, if it has one.
    pub values: Vec<Option<NodeId>>,
    /// Roots reach the nodes before this one by typed pointers that keep them alive. Until that is known, they reach all.
    pub first_unrooted: NodeId,
}

impl<'a> Pass<'a> {
    pub fn new(
        context: Context<'a>,
        tables @ (classes, _): (&'a Classes, &'a Routines),
        max_nodes: u32,
        progress: &'a (dyn Fn(u32) + Sync),
    ) -> Self {
        let mut graph = Builder::new(context.heap, classes);
        // About every other node has a block of its own.
        graph.expect_nodes(context.heap.blocks.map_or(0, |blocks| 2 * blocks.len()).min(max_nodes as usize));
        let (found, references, inferred, values) = Default::default();
        let state = Traced { graph, found, references, inferred, values, first_unrooted: Edges::NOWHERE };
        Self { context, tracer: Tracer::new(context, tables, max_nodes, progress), state }
    }

    /// Ends early if the nodes exceed their budget.
    pub fn run(mut self, candidates: &mut Candidates) -> Traced<'a> {
        let _: Result<(), OverBudget> = self.run_phases(candidates);
        self.state
    }

    fn run_phases(&mut self, candidates: &mut Candidates) -> Result<(), OverBudget> {
        let (Context { heap, plan, .. }, state) = (self.context, &mut self.state);
        starts::add_variables(plan, &mut state.graph);
        state.values = starts::add_values(heap, plan, &mut state.graph, &mut state.found.variables);
        timed("owners", || self.follow_owners())?;
        timed("references", || self.follow_references())?;
        self.state.first_unrooted = NodeId(self.state.graph.nodes.len());
        timed("weak pointers", || self.follow_weak_pointers())?;
        timed("inference", || self.infer_types(candidates))?;
        let Traced { graph, found, references, first_unrooted, .. } = &mut self.state;
        let known = Known { heap, plan, graph, variables: &found.variables, first_unrooted: *first_unrooted };
        for retried in references.retry_raw_pointers(known) {
            references.record_retried(retried, graph);
        }
        Ok(())
    }

    /// Reads the nodes that have not been read, and all that they own.
    fn follow_owners(&mut self) -> Result<(), OverBudget> {
        let Traced { graph, found, references, .. } = &mut self.state;
        self.tracer.trace(graph, found);
        references.add(std::mem::take(&mut found.references).into_iter());
        if found.is_over_budget { Err(OverBudget) } else { Ok(()) }
    }

    /// Follows each reference, and all that its target owns before the next one.
    fn follow_references(&mut self) -> Result<(), OverBudget> {
        let Context { heap, plan, .. } = self.context;
        while !self.state.references.is_empty() {
            let Traced { graph, found, references, first_unrooted, .. } = &mut self.state;
            graph.owners.index_assumed();
            let known = Known { heap, plan, graph, variables: &found.variables, first_unrooted: *first_unrooted };
            if let Some(followed) = references.follow_next(known) {
                references.record(followed, graph);
            }
            self.follow_owners()?;
        }
        Ok(())
    }

    fn follow_weak_pointers(&mut self) -> Result<(), OverBudget> {
        while let Some(weak) = self.state.found.weak.pop() {
            weak.connect(&mut self.state.graph);
            self.follow_owners()?;
            self.follow_references()?;
        }
        Ok(())
    }

    fn infer_types(&mut self, candidates: &mut Candidates) -> Result<(), OverBudget> {
        let first = self.state.graph.nodes.len();
        for mut round in inference::rounds(candidates) {
            for block in self.state.clues(self.context).map(|clues| round.blocks(clues)).unwrap_or_default() {
                let Some(proposal) = self.state.clues(self.context).and_then(|it| round.propose(it, block)) else {
                    continue;
                };
                self.state.inferred.accept(block, proposal, &mut self.state.graph);
                self.follow_owners()?;
                self.follow_references()?;
                self.follow_weak_pointers()?;
            }
        }
        let nodes = &mut self.state.graph.nodes;
        (first..nodes.len()).for_each(|node| nodes.set(NodeId(node), Flags::INFERRED, true));
        Ok(())
    }
}

impl Traced<'_> {
    /// Absent without an allocator, since then no block is known that no pointer leads to.
    pub fn clues<'c>(&'c self, Context { heap, plan, .. }: Context<'c>) -> Option<Clues<'c>> {
        let Self { graph, found, references, first_unrooted, .. } = self;
        let known = Known { heap, plan, graph, variables: &found.variables, first_unrooted: *first_unrooted };
        Some(Clues { known, blocks: heap.blocks?, borrowed: &references.borrowed })
    }
}
