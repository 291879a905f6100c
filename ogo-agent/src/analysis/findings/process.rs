//! Resident memory that is in no value: free blocks, the stacks of threads, and mappings.

use std::collections::BTreeMap;

use ogo_query::{NodeId, Value};
use rustc_hash::FxHashMap;

use super::words::{agreeing, counted, percent};
use super::{Evidence, Finding, FindingKind};
use crate::analysis::readable::Precision;
use crate::graph::Resident;
use crate::shape::{bare_name, crate_of};

/// Every process has some memory of these kinds. It is a finding from this many bytes, and this part of all, on.
const LEAST_BYTES: u64 = 4 << 20;
const LEAST_PART: u64 = 4;
/// More threads than a pool has.
const MANY_THREADS: usize = 64;
/// So many ended threads are more than those that a program is about to join.
const MANY_ENDED: u64 = 8;

pub(super) fn find(evidence: &Evidence<'_>) -> Vec<Finding> {
    let Some(process) = &evidence.analysis.graph.facts.resident else { return Vec::new() };
    let least = LEAST_BYTES.max((process.resident - process.files) / LEAST_PART);
    let large = [fragmentation(evidence, process), threads(evidence, process), file(process), mappings(process)];
    large.into_iter().flatten().filter(|finding| finding.bytes >= least).chain(unjoined(evidence, process)).collect()
}

fn fragmentation(evidence: &Evidence<'_>, process: &Resident) -> Option<Finding> {
    let free = evidence.analysis.graph.facts.coverage?.free_bytes;
    let message = format!(
        "The heap is fragmented: the program has freed {} of it, and the allocator has not given that back to the system. \
         With glibc, `malloc_trim(0)` returns the pages that are wholly free.",
        percent(free.min(process.heap), process.heap),
    );
    Some(Finding::new(FindingKind::Fragmentation, free, message, &["watch"]))
}

fn threads(evidence: &Evidence<'_>, process: &Resident) -> Option<Finding> {
    let (graph, speller) = (&evidence.analysis.graph, evidence.analysis.speller(Precision::Pattern));
    let threads = graph.nodes_with_label(graph.label("ogo::Thread"));
    (threads.len() >= MANY_THREADS).then_some(())?;
    let mut places = BTreeMap::<_, u64>::new();
    threads.iter().filter_map(|&thread| speller.own_place(thread)).for_each(|it| *places.entry(it).or_default() += 1);
    let mut message = format!("{} are running, each with a stack.", counted(threads.len() as u64, "thread", "threads"));
    if let Some((place, count)) = places.into_iter().max_by_key(|&(_, count)| count) {
        message += &format!(" {} in {place}.", counted(count, "is", "are"));
    }
    let ended: u64 = process.ended_stacks.iter().map(|stack| stack.bytes).sum();
    let query = "MATCH (t:ogo::Thread) RETURN t.name AS name, count(*) AS threads ORDER BY threads DESC";
    Some(Finding::new(FindingKind::Threads, process.stacks.saturating_sub(ended), message, &["query", query]))
}

fn file(process: &Resident) -> Option<Finding> {
    let (name, bytes) = process.largest_file.as_ref()?;
    let message = format!("The file `{name}` is mapped into memory. Its pages count as resident, and are in no heap.");
    Some(Finding::new(FindingKind::Mappings, *bytes, message, &["watch"]))
}

fn mappings(process: &Resident) -> Option<Finding> {
    let message = format!(
        "{} of the resident memory is in no heap, stack or file. That leaves statics, and what the program or a library \
         got from `mmap`.",
        percent(process.other, process.resident),
    );
    Some(Finding::new(FindingKind::Mappings, process.other, message, &["watch"]))
}

/// glibc also keeps the stacks of some joined threads, for reuse. Only a handle tells that a thread was not joined.
fn unjoined(evidence: &Evidence<'_>, process: &Resident) -> Option<Finding> {
    let graph = &evidence.analysis.graph;
    let stacks: FxHashMap<_, _> = process.ended_stacks.iter().map(|stack| (stack.thread, stack.bytes)).collect();
    (stacks.values().sum::<u64>() >= evidence.least).then_some(())?;
    let (native, id) = (graph.shapes.find_name("native")?, graph.shapes.find_name("id")?);
    let stack_of = |&handle: &NodeId| match graph.property(graph.field_target(handle, native)?, id) {
        Value::Int(thread) => stacks.get(&(thread as u64)),
        _ => None,
    };
    let held: Vec<_> = graph.nodes_with_label(graph.label("std::JoinInner")).iter().filter_map(stack_of).collect();
    let (count, bytes) = (held.len() as u64, held.into_iter().sum::<u64>());
    (count >= MANY_ENDED && bytes >= evidence.least).then_some(())?;
    let is_handle = |name: &str| crate_of(name) == "std" && bare_name(name).ends_with("JoinHandle");
    let handles = (0..evidence.tree.owners.len()).filter(|&entry| is_handle(&evidence[entry].name));
    let entry = handles.max_by_key(|&entry| evidence[entry].count)?;
    let message = format!(
        "{} ended and {} never joined. Each keeps its stack until its handle, as at `{}`, is joined or dropped.",
        counted(count, "thread has", "threads have"),
        agreeing(count, "was", "were"),
        evidence.tree.display(entry),
    );
    Some(Finding::new(FindingKind::UnjoinedThreads, bytes, message, &["why", "JoinHandle"]).about(evidence, entry))
}
