//! Memory that the program holds and has no use for: spare capacity, the rest of a sliced buffer, and copies of a text.

use ogo_query::NodeId;
use rustc_hash::{FxHashMap, FxHashSet};

use super::words::{agreeing, counted, label, percent, values};
use super::{Evidence, Finding, FindingKind};
use crate::shape::{Layout, Shape, bare_name, crate_of};

/// Growing leaves up to half of a collection unused. One that uses less than this part was larger once, or reserved.
const FULLEST_PART: u64 = 4;
/// Slices pin a buffer if together they show less than this part of it.
const PINNING_PART: u64 = 8;
/// Strings are worth sharing if this part of their bytes are repeats.
const REPEATED_PART: u64 = 3;
/// Texts are compared only up to this length, so that a sample of large ones stays cheap.
const LONGEST_TEXT: usize = 4096;

pub(super) fn find(evidence: &Evidence<'_>) -> Vec<Finding> {
    let of_owner =
        |(entry, example)| unused_capacity(evidence, entry).or_else(|| equal_strings(evidence, entry, example));
    evidence.weighty().filter_map(of_owner).chain(pinned_buffers(evidence)).collect()
}

fn unused_capacity(evidence: &Evidence<'_>, entry: usize) -> Option<Finding> {
    let owner = &evidence[entry];
    (owner.unused >= evidence.least && owner.bytes - owner.unused < owner.bytes / FULLEST_PART).then_some(())?;
    let (path, is_text) =
        (evidence.tree.display(entry), matches!(evidence.analysis.graph.shape(owner.example?).layout, Layout::Text(_)));
    let subject = if owner.count == 1 {
        format!("`{path}` has")
    } else {
        format!("{} at `{path}` have", values(evidence, entry))
    };
    let contents =
        if is_text { counted(owner.len, "byte", "bytes") } else { counted(owner.len, "element", "elements") };
    let message = format!(
        "{subject} {contents} and room for far more, since a collection never shrinks by itself. `shrink_to_fit` would \
         free {} of {}.",
        percent(owner.unused, owner.bytes),
        agreeing(owner.count, "it", "them"),
    );
    Some(Finding::new(FindingKind::UnusedCapacity, owner.unused, message, &["watch"]).about(evidence, entry))
}

/// A sample has fewer repeats than the whole, so the figure is a lower bound, but for chance.
fn equal_strings(evidence: &Evidence<'_>, entry: usize, example: NodeId) -> Option<Finding> {
    let (graph, owner) = (&evidence.analysis.graph, &evidence[entry]);
    let Layout::Text(_) = graph.shape(example).layout else { return None };
    (!graph.facts.is_redacted && owner.bytes >= evidence.least).then_some(())?;
    let (mut seen, mut bytes, mut repeated, mut count) = (FxHashSet::default(), 0_u64, 0_u64, 0_u64);
    for node in evidence.sample_of(entry) {
        let Layout::Text(text) = &graph.shape(node).layout else { continue };
        let (text, size) = (text.bytes(&graph.memory, graph.place(node)).ok()?, graph.size(node));
        (bytes, count) = (bytes + size, count + 1);
        repeated += if text.len() <= LONGEST_TEXT && !seen.insert(text) { size } else { 0 };
    }
    let saved = (u128::from(owner.bytes) * u128::from(repeated) / u128::from(bytes.max(1))) as u64;
    (repeated > bytes / REPEATED_PART && saved >= evidence.least).then_some(())?;
    let (path, share) = (evidence.tree.display(entry), percent(repeated, bytes));
    let share = if count == owner.count { share } else { format!("About {share}") };
    let message = format!(
        "{share} of the bytes of {} at `{path}` repeat another's text. They could share it, as `Arc<str>` does.",
        counted(owner.count, "string", "strings"),
    );
    let query = format!(
        "MATCH (s:{}) RETURN s.value AS text, count(*) AS copies ORDER BY copies DESC LIMIT 10",
        label(evidence, entry)
    );
    Some(Finding::new(FindingKind::EqualStrings, saved, message, &["query", &query]).about(evidence, entry))
}

/// The buffer that `Bytes` and `BytesMut` share.
fn is_shared_buffer(name: &str) -> bool {
    crate_of(name) == "bytes" && bare_name(name) == "Shared"
}

fn pinned_buffers(evidence: &Evidence<'_>) -> Option<Finding> {
    let graph = &evidence.analysis.graph;
    let buffers = evidence.tree.types.iter().filter(|tally| is_shared_buffer(&tally.name));
    (buffers.map(|tally| tally.bytes).sum::<u64>() >= evidence.least).then_some(())?;
    let shown = slices_by_buffer(evidence);
    let size = |&(buffer, _): &(&NodeId, &Slices)| graph.size(*buffer);
    let pinned: Vec<_> = shown.iter().filter(|it| it.1.bytes < size(it) / PINNING_PART).collect();
    let (bytes, in_use) = (pinned.iter().map(size).sum::<u64>(), pinned.iter().map(|it| it.1.bytes).sum::<u64>());
    (bytes - in_use >= evidence.least).then_some(())?;
    let example = pinned.iter().max_by_key(|it| (size(it), it.0))?.1.example;
    let slices: u64 = pinned.iter().map(|it| it.1.count).sum();
    let path = evidence.analysis.readable_pattern(example);
    let message = format!(
        "{} with {} in all, as at `{path}`, {} {} alive. `Bytes::copy_from_slice` would let {} go.",
        counted(slices, "slice", "slices"),
        counted(in_use, "byte", "bytes"),
        agreeing(slices, "keeps", "keep"),
        counted(pinned.len() as u64, "much larger buffer", "much larger buffers"),
        agreeing(pinned.len() as u64, "it", "them"),
    );
    let owners = evidence.weighty().filter(|&(entry, _)| is_shared_buffer(&evidence[entry].name));
    let owner = owners.map(|(entry, _)| entry).max_by_key(|&entry| evidence[entry].bytes);
    let finding =
        Finding::new(FindingKind::PinnedBuffer, bytes - in_use, message, &["why", &graph.shape(*pinned[0].0).name]);
    Some(Finding { path: Some(path), owner, example: Some(example), ..finding })
}

/// The slices of one buffer.
struct Slices {
    count: u64,
    /// What they show, or as a `BytesMut` may yet write.
    bytes: u64,
    example: NodeId,
}

fn slices_by_buffer(evidence: &Evidence<'_>) -> FxHashMap<NodeId, Slices> {
    let (graph, mut buffers) = (&evidence.analysis.graph, FxHashMap::default());
    let Some(shared) = graph.shapes.find_name("shared") else { return buffers };
    let is_slice = |shape: &Shape| shape.storage().is_some() && shape.fields().iter().any(|it| it.name == shared);
    let classes: Vec<_> = graph.nodes.classes.iter().map(|class| is_slice(&graph.shapes[class.shape])).collect();
    let runs = graph.nodes.runs(|class, _| classes[class.0 as usize]);
    for slice in runs.flat_map(|(_, run)| run.map(NodeId)) {
        let buffer = graph.field_target(slice, shared).filter(|&buffer| graph.storage(buffer).is_some());
        let count = graph.storage(slice).and_then(|storage| storage.count(&graph.memory, graph.place(slice)).ok());
        if let Some((buffer, count)) = buffer.zip(count) {
            let slices = buffers.entry(buffer).or_insert(Slices { count: 0, bytes: 0, example: slice });
            slices.count += 1;
            slices.bytes = slices.bytes.saturating_add(count.capacity.unwrap_or(count.len));
        }
    }
    buffers.retain(|&buffer, _| is_shared_buffer(&graph.shape(buffer).name));
    buffers
}
