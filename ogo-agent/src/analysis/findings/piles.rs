//! Where reachable memory piles up: the first place on the way down at which one value becomes many.

use super::words::{agreeing, counted, label, percent, values};
use super::{Evidence, Finding, FindingKind};
use crate::analysis::readable::Precision;
use crate::shape::{Layout, Storage};

/// A pile holds at least this part of the heap.
const LEAST_PART: u64 = 5;
/// Fewer values are the program's structure, and not something that it has gathered.
const MANY: u64 = 16;

pub(super) fn find(evidence: &Evidence<'_>) -> Vec<Finding> {
    let least = evidence.least.max(evidence[0].retained / LEAST_PART);
    let large_children = |entry: usize| {
        let children = evidence[entry].children.iter().copied();
        children.filter(|&child| evidence[child].retained >= least && !evidence[child].is_leaked)
    };
    let (mut findings, mut pending) = (Vec::new(), Vec::from_iter(large_children(0)));
    while let Some(entry) = pending.pop() {
        let is_last = large_children(entry).next().is_none();
        if is_collection(evidence, entry) && (is_last || has_many_elements(evidence, entry)) {
            findings.push(collection(evidence, entry));
        } else if evidence[entry].count >= MANY && (is_last || !is_plumbing(evidence, entry)) {
            findings.push(like_values(evidence, entry));
        } else {
            pending.extend(large_children(entry));
        }
    }
    findings
}

fn is_collection(evidence: &Evidence<'_>, entry: usize) -> bool {
    let has_storage = evidence[entry].example.is_some_and(|node| evidence.analysis.graph.storage(node).is_some());
    has_storage && evidence[entry].count < MANY
}

/// Not if one element has most of its bytes, nor for the arrays of slots inside a library.
fn has_many_elements(evidence: &Evidence<'_>, entry: usize) -> bool {
    let owner = &evidence[entry];
    let storage = owner.example.and_then(|node| evidence.analysis.graph.storage(node));
    let is_slots = matches!(storage, Some(Storage::Inline(_))) && owner.pieces.iter().all(|it| it.is_incidental());
    let has_outlier = main_part(evidence, entry).is_some_and(|part| evidence[part].count < MANY);
    owner.len >= MANY * owner.count && !has_outlier && !is_slots
}

/// Whether the values are parts of a library's container, such as its shards, on the way to what the program put there.
fn is_plumbing(evidence: &Evidence<'_>, entry: usize) -> bool {
    let (speller, owner) = (evidence.analysis.speller(Precision::Pattern), &evidence[entry]);
    let is_own_type = owner.example.is_some_and(|node| speller.is_own_type(node));
    !is_own_type && owner.pieces.iter().all(|piece| piece.is_incidental())
}

/// The child that has most of an owner's bytes.
fn main_part(evidence: &Evidence<'_>, entry: usize) -> Option<usize> {
    evidence[entry].children.first().copied().filter(|&child| evidence[child].retained > evidence[entry].retained / 2)
}

fn collection(evidence: &Evidence<'_>, entry: usize) -> Finding {
    let (graph, owner, path) = (&evidence.analysis.graph, &evidence[entry], evidence.tree.display(entry));
    let contents = match owner.example.map(|node| &graph.shape(node).layout) {
        Some(Layout::Collection(map)) if map.key.is_some() => counted(owner.len, "entry", "entries"),
        Some(Layout::Collection(_)) => counted(owner.len, "element", "elements"),
        _ => counted(owner.len, "byte of text", "bytes of text"),
    };
    let subject =
        if owner.count == 1 { format!("`{path}`") } else { format!("{} at `{path}`", values(evidence, entry)) };
    let [has, holds] = [("has", "have"), ("holds", "hold")].map(|(one, several)| agreeing(owner.count, one, several));
    pile(evidence, entry, format!("{subject} {has} {contents}, and {holds}"))
}

fn like_values(evidence: &Evidence<'_>, entry: usize) -> Finding {
    pile(evidence, entry, format!("{} at `{}` hold", values(evidence, entry), evidence.tree.display(entry)))
}

fn pile(evidence: &Evidence<'_>, entry: usize, subject: String) -> Finding {
    let (graph, retained) = (&evidence.analysis.graph, evidence[entry].retained);
    let whole = if graph.facts.coverage.is_some() && !graph.facts.is_bounded { "the heap" } else { "what ogo walked" };
    let mut message = format!("{subject} {} of {whole}.", percent(retained, evidence[0].retained));
    let parts = std::iter::successors(Some(entry), |&entry| main_part(evidence, entry));
    let parts: Vec<_> = parts.take_while(|&part| evidence[part].retained > retained / 2).collect();
    let path = evidence.tree.display(entry);
    let deepest = parts.last().map(|&part| evidence.tree.display(part)).filter(|deepest| *deepest != path);
    if let Some(deepest) = deepest.filter(|deepest| deepest.strip_prefix(&path) != Some("[*]")) {
        message += &format!(" Most of that is in `{}`.", deepest.strip_prefix(&path).unwrap_or(&deepest));
    }
    let speller = evidence.analysis.speller(Precision::Pattern);
    let own = parts.iter().find(|&&part| evidence[part].example.is_some_and(|node| speller.is_own_type(node)));
    let next = match evidence[entry].example {
        Some(node) if graph.shape(node).is_task() => vec!["tasks"],
        _ => own.map_or(vec!["watch"], |&part| vec!["why", label(evidence, part)]),
    };
    Finding::new(FindingKind::Collection, retained, message, &next).about(evidence, entry)
}
