//! Turns the last pass into the graph.

use std::collections::BTreeSet;

use ogo_query::NodeId;

use super::builder::Builder;
use super::inference::Inferred;
use super::pass::Traced;
use super::plan::Plan;
use super::scan::{Scanned, add_untyped_blocks, mark_unreachable, scan};
use super::variables::{Context, Resolution, VariableKey, Variables, bytewise_copies};
use crate::allocator::Blocks;
use crate::graph::{
    Coverage, EdgeKind, Edges, Evidence, Facts, Flags, Gap, GapKind, Hidden, Nodes, RootRecord, State, VariableRecord,
};
use crate::shape::{Name, ShapeId, crate_of};
use crate::trace::timed;

pub(crate) struct Walked {
    pub nodes: Nodes,
    pub edges: Edges,
    pub facts: Facts,
    /// The path of a local that owns heap, of which only the allocator could tell that it was dropped.
    pub unchecked_owner: Option<String>,
    /// The node of each of the plan's values, if it has one.
    pub values: Vec<Option<NodeId>>,
}

/// `latest` is how the pass's own claims resolve.
pub(super) fn finish(
    context @ Context { heap, plan, .. }: Context<'_>,
    mut traced: Traced<'_>,
    latest: &Resolution,
) -> Walked {
    let clues = (&traced.references.borrowed, &traced.inferred);
    let untyped_bytes = heap.blocks.map_or(0, |it| add_untyped_blocks((heap.shapes, it), clues, &mut traced.graph));
    let scanned =
        timed("conservative scan", || Some(scan(traced.clues(context)?, &traced.inferred, context.resolution)));
    let Traced { mut graph, found, inferred, values, first_unrooted, .. } = traced;
    add_scanned(scanned.unwrap_or_default(), &mut graph);
    timed("late relationships", || graph.finish_edges());
    mark_unreachable(&mut graph.nodes, &graph.edges, first_unrooted);
    let copies = bytewise_copies(heap, plan, &graph, &found.variables, &latest.stand_ins);
    mark_unknown(&copies, latest, &mut graph);

    let path_of = |variable: NodeId| plan.variables[variable.0 as usize].path.clone();
    let with_paths =
        |all: &[(NodeId, ShapeId)]| all.iter().map(|&(variable, shape)| (shape, path_of(variable))).collect();
    let mut gaps = graph.notes.gaps.describe(heap.shapes, path_of);
    if !found.variables.agree_under(context.resolution, latest) {
        gaps.push(Gap::new(GapKind::UnresolvedVariables, "stack".into(), 1));
    }
    let hidden = plan.variables.iter().filter(|variable| variable.hides_something);
    let (untyped_candidates, leaked_candidates) = candidates(&inferred, &graph);
    let facts = Facts {
        entry_points: entry_points(plan, &graph, &values),
        census: graph.nodes.census(),
        coverage: heap.blocks.map(|blocks| coverage(blocks, &graph, first_unrooted, untyped_bytes)),
        bytewise_copies: with_paths(&copies),
        invalid_variables: with_paths(&found.variables.invalid),
        untyped_candidates,
        leaked_candidates,
        hidden: hidden.map(|variable| Hidden { path: variable.path.clone(), shape: variable.shape }).collect(),
        areas: plan.areas.clone(),
        gaps,
        roots: graph.roots,
        ..graph.notes.into_facts()
    };
    let unchecked_owner = unchecked_owner(plan, &found.variables, latest);
    Walked { nodes: graph.nodes, edges: graph.edges, facts, unchecked_owner, values }
}

fn add_scanned(Scanned { pointers, statics }: Scanned, graph: &mut Builder<'_>) {
    pointers.into_iter().for_each(|(start, name, end)| graph.link_late(start, name, EdgeKind::Guess, end));
    for (path, targets) in statics {
        let name = path.rsplit("::").next().unwrap_or(&path).to_owned();
        let record = VariableRecord { name, path, state: State::Live, value: None };
        let node = graph.add_root(ShapeId::STATIC, RootRecord::Variable(record));
        graph.edges.end_row();
        targets.into_iter().for_each(|end| graph.link_late(node, Name::GUESS, EdgeKind::Guess, end));
    }
}

fn mark_unknown(copies: &[(NodeId, ShapeId)], resolution: &Resolution, graph: &mut Builder<'_>) {
    let copies = copies.iter().map(|&(variable, _)| (variable, Evidence::BytewiseCopy));
    let tied = resolution.tied.iter().filter_map(|key| Some((key.local()?, Evidence::Tie)));
    let stand_ins = resolution.stand_ins.iter().map(|&variable| (variable, Evidence::StandIn));
    copies.chain(tied).chain(stand_ins).for_each(|(variable, why)| graph.set_state(variable, State::Unknown, why));
}

fn unchecked_owner(plan: &Plan, variables: &Variables, resolution: &Resolution) -> Option<String> {
    let standing = variables.claims.iter().filter(|claim| !claim.is_lost(resolution)).map(|claim| claim.variable);
    let mut locals = standing.filter_map(VariableKey::local).map(|node| &plan.variables[node.0 as usize]);
    locals.find(|local| local.owned.is_none() && crate_of(&local.path) != "std").map(|local| local.path.clone())
}

/// The types that blocks without one may have, and those of each leaked block, by its address.
fn candidates(inferred: &Inferred, graph: &Builder<'_>) -> (Vec<ShapeId>, Vec<(u64, ShapeId)>) {
    let (mut all, mut leaked) = (BTreeSet::new(), BTreeSet::new());
    for (&block, shapes) in &inferred.ties {
        if let Some(node) = graph.owners.owner(block).filter(|&node| graph.nodes.class(node).shape == ShapeId::BLOCK) {
            all.extend(shapes.iter().copied());
            let shapes = shapes.iter().filter(|_| graph.nodes.has(node, Flags::UNREACHABLE));
            leaked.extend(shapes.map(|&shape| (graph.nodes.address(node), shape)));
        }
    }
    (all.into_iter().collect(), leaked.into_iter().collect())
}

/// Roots are the first nodes, except the statics without a type, which are the last.
fn entry_points(plan: &Plan, Builder { nodes, roots, .. }: &Builder<'_>, values: &[Option<NodeId>]) -> Vec<u32> {
    let planned = (plan.variables.len() + plan.containers.len()) as u32;
    let all = (0..planned).chain(nodes.len() - (roots.len() as u32 - planned)..nodes.len());
    let is_entry =
        |&node: &u32| matches!(nodes.class(NodeId(node)).shape, ShapeId::STATIC | ShapeId::THREAD | ShapeId::ROOT);
    all.filter(is_entry).chain(values.iter().flatten().map(|node| node.0)).collect()
}

fn coverage(blocks: &Blocks, graph: &Builder<'_>, first_unrooted: NodeId, untyped_bytes: u64) -> Coverage {
    let mut coverage = Coverage {
        live_bytes: blocks.live_bytes(),
        typed_bytes: blocks.live_bytes().saturating_sub(untyped_bytes),
        free_bytes: blocks.free_bytes(),
        resident_bytes: blocks.resident_bytes(),
        ..Coverage::default()
    };
    let unrooted = graph.owners.claimed_from(first_unrooted);
    for (block, owner) in unrooted.filter(|&(_, owner)| graph.nodes.has(owner, Flags::UNREACHABLE)) {
        let size = blocks.get(block).size;
        coverage.unreachable_bytes += size;
        if graph.nodes.class(owner).shape != ShapeId::BLOCK {
            coverage.unreachable_typed_bytes += size;
        }
    }
    coverage
}
