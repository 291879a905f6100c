//! Values that own each other, and others that no root reaches.

use ogo_query::NodeId;
use rustc_hash::FxHashMap;

use super::words::{agreeing, label, values};
use super::{Evidence, Finding, FindingKind};
use crate::analysis::Analysis;
use crate::analysis::readable::{Precision, Trail};
use crate::analysis::rust_path::type_label;
use crate::graph::EdgeId;

/// The search for a way back sees this many nodes, and this many elements of each collection.
const MOST_NODES: usize = 2000;
const MOST_ELEMENTS: usize = 16;
/// This many of an owner's values are tried.
const MOST_TRIED: usize = 8;
/// This many kinds of leaked value are tried, however small they are.
const MOST_LEAKS: usize = 8;
/// The most fields of a cycle that are named.
const MOST_FIELDS: usize = 4;

pub(super) fn find(evidence: &Evidence<'_>) -> Vec<Finding> {
    let leaked = evidence[0].children.iter().copied().filter(|&entry| evidence[entry].is_leaked);
    let mut findings: Vec<_> = leaked.take(MOST_LEAKS).filter_map(|entry| leak(evidence, entry)).collect();
    let mut found = Vec::new();
    for (entry, example) in evidence.weighty().filter(|&(entry, _)| !evidence[entry].is_leaked) {
        if found.iter().all(|&above| !evidence.is_within(entry, above))
            && let Some(fields) = cycle_through(evidence.analysis, example)
        {
            let (path, next) = (evidence.tree.display(entry), ["why", label(evidence, entry)]);
            let subject = agreeing(evidence[entry].count, "", "A value at ");
            let message = format!(
                "{subject}`{path}` is on a cycle of owners, {fields}. Dropping it frees nothing, unless the program \
                 breaks the cycle first or one of those fields is a `Weak`."
            );
            findings.push(
                Finding::new(FindingKind::Cycle, evidence[entry].retained, message, &next).about(evidence, entry),
            );
            found.push(entry);
        }
    }
    findings
}

fn leak(evidence: &Evidence<'_>, entry: usize) -> Option<Finding> {
    let tried = evidence[entry].example.into_iter().chain(evidence.sample_of(entry)).take(MOST_TRIED);
    let cycles: Vec<_> = tried.map(|node| cycle_through(evidence.analysis, node)).collect();
    let (values, retained) = (values(evidence, entry), evidence[entry].retained);
    let (kind, message) = match cycles.iter().flatten().next() {
        Some(fields) => {
            let keeps = match evidence[entry].count {
                1 => "A cycle keeps it",
                _ if cycles.iter().all(Option::is_some) => "Cycles keep them",
                _ => "Cycles keep some of them",
            };
            let advice = "Make one of those fields a `Weak`.";
            (FindingKind::Cycle, format!("No root reaches {values}. {keeps} alive: {fields}. {advice}"))
        }
        None if retained >= evidence.least => {
            (FindingKind::Leak, format!("ogo found no pointer from a root to {values}."))
        }
        None => return None,
    };
    Some(Finding::new(kind, retained, message, &["leaks"]).about(evidence, entry))
}

/// The fields along the shortest cycle of owners through an `Rc`'s content, if a type of the program's own is on it.
fn cycle_through(analysis: &Analysis, start: NodeId) -> Option<String> {
    let (graph, speller) = (&analysis.graph, analysis.speller(Precision::Pattern));
    let hops = graph.counts(start).and_then(|_| way_back(analysis, start))?;
    hops.iter().any(|&(holder, _)| speller.is_own_type(holder)).then_some(())?;
    let field = |hops: &[(NodeId, EdgeId)]| {
        let steps: Trail = hops.iter().flat_map(|&(holder, edge)| speller.step(holder, edge)).collect();
        format!("`{}{}`", type_label(graph, graph.shape_id(hops[0].0)), steps.pattern())
    };
    let mut fields: Vec<_> =
        hops.chunk_by(|_, &(next, _)| !speller.is_own_type(next) || graph.block(next).is_none()).map(field).collect();
    fields.dedup();
    if fields.len() > MOST_FIELDS {
        fields.splice(MOST_FIELDS - 1..fields.len() - 1, ["…".into()]);
    }
    Some(fields.join(" → "))
}

/// A task and its runtime own each other until the task ends, so the search goes through no task.
fn way_back(analysis: &Analysis, start: NodeId) -> Option<Vec<(NodeId, EdgeId)>> {
    let graph = &analysis.graph;
    let (mut came_by, mut queue, mut next) = (FxHashMap::default(), vec![start], 0);
    while let Some(&holder) = queue.get(next).filter(|_| queue.len() < MOST_NODES && !came_by.contains_key(&start)) {
        let most = if graph.storage(holder).is_some() { MOST_ELEMENTS } else { usize::MAX };
        let edges = graph.edges.of(holder).take(if graph.shape(holder).is_task() { 0 } else { most });
        for edge in edges.filter(|&edge| graph.edges.kind(edge).owns()) {
            came_by.entry(graph.edges.target(edge)).or_insert_with_key(|&node| {
                queue.push(node);
                (holder, edge)
            });
        }
        next += 1;
    }
    let before = |&(holder, _): &(NodeId, EdgeId)| (holder != start).then(|| came_by[&holder]);
    let mut hops: Vec<_> = std::iter::successors(Some(*came_by.get(&start)?), before).collect();
    hops.reverse();
    Some(hops)
}
