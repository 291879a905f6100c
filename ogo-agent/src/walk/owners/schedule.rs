//! Shares the reading out. While one batch of findings is recorded, the other threads read the next.

use std::collections::BTreeMap;
use std::ops::Range;

use ogo_query::NodeId;
use rayon::prelude::*;

use super::elements::{Places, Wide};
use super::findings::{Findings, Link};
use super::read::{Reader, Work};
use super::record::{Found, Recorder, Row};
use super::routine::Routines;
use crate::graph::{Edges, Nodes};
use crate::target::return_freed_memory;
use crate::walk::builder::{Builder, Classes, NullParts};
use crate::walk::variables::Context;

// None of these depends on the number of cores, so neither does the graph.

/// Fewer unread nodes than this are read sooner than another thread wakes.
const WORTH_THREADS: u32 = 4096;
/// Enough for 64 cores.
const CHUNKS_IN_A_BATCH: u32 = 64;
/// With this many findings in a chunk, two batches fit in the cache that the cores share.
const FINDINGS_IN_A_CHUNK: usize = 1024;
const CHUNK_LENGTHS: Range<u32> = 8..4096;
const FIRST_CHUNK_LENGTH: u32 = 64;
/// How many nodes are read between two reports of progress.
const PROGRESS_STEP: u32 = 1 << 16;
/// The list of a collection of this many elements is large enough to give back to the system.
const WORTH_RETURNING: u64 = 1 << 18;

/// What every thread reads by.
#[derive(Clone, Copy)]
struct Shared<'a> {
    context: Context<'a>,
    classes: &'a Classes,
    routines: &'a Routines,
    max_nodes: u32,
    progress: &'a (dyn Fn(u32) + Sync),
}

pub(in crate::walk) struct Tracer<'a> {
    shared: Shared<'a>,
    /// For what is not worth threads.
    reader: Reader<'a>,
}

/// Work that stays as it is while the graph grows.
enum Batch<'w> {
    Nodes { nodes: Box<Nodes>, first: u32, in_variables: BTreeMap<NodeId, NullParts> },
    Elements(&'w Wide),
}

/// A reader, with the part of its share that it has left unread.
type Chunk<'a> = (Reader<'a>, Range<u32>);

impl<'a> Tracer<'a> {
    pub fn new(
        context: Context<'a>,
        (classes, routines): (&'a Classes, &'a Routines),
        max_nodes: u32,
        progress: &'a (dyn Fn(u32) + Sync),
    ) -> Self {
        let shared = Shared { context, classes, routines, max_nodes, progress };
        Self { shared, reader: shared.reader() }
    }

    /// Reads every node that has not been read, and so all that those own. What it leaves to others is added to `found`.
    pub fn trace(&mut self, graph: &mut Builder<'a>, found: &mut Found) {
        let Self { shared, reader } = self;
        let mut recorder = Recorder { heap: shared.context.heap, graph, found, max_nodes: shared.max_nodes };
        while recorder.has_room_for(0) {
            let Builder { nodes, edges, in_variables, .. } = &*recorder.graph;
            let unread = edges.row_count()..nodes.len();
            if unread.is_empty() {
                break;
            } else if shared.is_worth_threads(&unread) {
                shared.in_batches(&mut recorder, unread.start, Row::Append, Batch::of_unread_nodes);
            } else {
                reader.read(Work::Nodes { nodes, first: 0, in_variables }, unread);
                shared.record(&mut recorder, reader.found(), Row::Append);
            }
        }
    }
}

impl<'a> Shared<'a> {
    fn reader(&self) -> Reader<'a> {
        Reader::new(self.context, self.classes, self.routines, self.max_nodes)
    }

    fn is_worth_threads(&self, range: &Range<u32>) -> bool {
        range.end - range.start >= WORTH_THREADS && !self.context.plan.is_in_place()
    }

    #[inline(always)]
    fn record(&self, recorder: &mut Recorder<'_, 'a>, findings: &mut Findings, row: Row) {
        let (rows_before, graph) = (recorder.graph.edges.row_count(), &mut *recorder.graph);
        graph.update_classes();
        graph.notes.longest_list = graph.notes.longest_list.max(findings.longest_list);
        recorder.found.lookups.add(std::mem::take(&mut findings.lookups));
        let mut rest = &findings.list[..];
        while let Some(wide) = recorder.record(&mut rest, &mut findings.others, row) {
            self.trace_elements(recorder, wide);
        }
        findings.list.clear();
        if rows_before / PROGRESS_STEP < recorder.graph.edges.row_count() / PROGRESS_STEP {
            (self.progress)(recorder.graph.edges.row_count());
        }
    }

    #[inline(never)]
    fn trace_elements(&self, recorder: &mut Recorder<'_, 'a>, wide: Wide) {
        if !recorder.has_room_for(wide.len()) {
            return;
        }
        let (all, mut row) = (0..wide.len() as u32, Row::Append);
        recorder.graph.expect_nodes(all.len());
        if let Places::ByTarget(pointer, _) = &wide.places {
            let label = Link::element(wide.name, 0).with_kind(pointer.kind.into()).label;
            row = Row::Reserved(recorder.graph.edges.len());
            recorder.graph.edges.push_elements(label, std::iter::repeat_n(Edges::NOWHERE.0, all.len()));
        }
        if self.is_worth_threads(&all) {
            let rest = |_: &Builder<'_>, wanted: Range<u32>| {
                (wanted.start < all.end).then(|| (Batch::Elements(&wide), wanted.start..wanted.end.min(all.end)))
            };
            self.in_batches(recorder, 0, row, rest);
        } else {
            self.finish_chunk(recorder, Work::Elements(&wide), &mut (self.reader(), all), row);
        }
        if wide.len() >= WORTH_RETURNING && !self.context.plan.is_in_place() {
            drop(wide);
            return_freed_memory();
        }
    }

    /// Records what a reader has found, and then reads and records what it has left.
    fn finish_chunk(&self, recorder: &mut Recorder<'_, 'a>, work: Work<'_>, (reader, left): &mut Chunk<'a>, row: Row) {
        self.record(recorder, reader.found(), row);
        while left.start < left.end && recorder.has_room_for(0) {
            let end = left.end.min(left.start.saturating_add(CHUNK_LENGTHS.end));
            left.start = reader.read(work, left.start..end);
            self.record(recorder, reader.found(), row);
        }
    }

    /// `take` gives as much of the range that it is asked for as is worth a batch.
    fn in_batches<'w>(
        &self,
        recorder: &mut Recorder<'_, 'a>,
        mut next: u32,
        row: Row,
        take: impl Fn(&Builder<'_>, Range<u32>) -> Option<(Batch<'w>, Range<u32>)>,
    ) {
        let (mut ready, mut spare) = (Vec::new(), Vec::new());
        let (mut previous, mut chunk_len) = (None::<Batch<'_>>, FIRST_CHUNK_LENGTH);
        while recorder.has_room_for(0) {
            let batch = take(recorder.graph, next..next.saturating_add(chunk_len * CHUNKS_IN_A_BATCH));
            if batch.is_none() && previous.is_none() {
                break;
            }
            let record = || {
                let Some(work) = previous.as_ref().map(Batch::work) else { return };
                for chunk in &mut ready {
                    if recorder.has_room_for(0) {
                        self.finish_chunk(recorder, work, chunk, row);
                    }
                }
            };
            let read = || batch.as_ref().map(|(batch, range)| self.read(batch.work(), range.clone(), &mut spare));
            chunk_len = rayon::join(record, read).1.unwrap_or(chunk_len);
            std::mem::swap(&mut ready, &mut spare);
            next = batch.as_ref().map_or(next, |(_, range)| range.end);
            previous = batch.map(|(batch, _)| batch);
        }
    }

    /// Returns the length that suits the chunks of such work.
    fn read(&self, work: Work<'_>, range: Range<u32>, chunks: &mut Vec<Chunk<'a>>) -> u32 {
        chunks.resize_with(CHUNKS_IN_A_BATCH as usize, || (self.reader(), 0..0));
        let len = range.len().div_ceil(chunks.len());
        chunks.par_iter_mut().enumerate().with_max_len(1).for_each(|(number, (reader, left))| {
            let [start, end] = [number, number + 1].map(|it| range.start + (it * len).min(range.len()) as u32);
            *left = reader.read(work, start..end)..end;
        });
        let findings: usize = chunks.iter_mut().map(|(reader, _)| reader.found().list.len()).sum();
        let read = range.len() - chunks.iter().map(|(_, left)| left.len()).sum::<usize>();
        (read * FINDINGS_IN_A_CHUNK / findings.max(1)).clamp(CHUNK_LENGTHS.start as usize, CHUNK_LENGTHS.end as usize)
            as u32
    }
}

impl Batch<'_> {
    fn of_unread_nodes(graph: &Builder<'_>, wanted: Range<u32>) -> Option<(Self, Range<u32>)> {
        (graph.nodes.len() - wanted.start >= WORTH_THREADS).then_some(())?;
        let range = wanted.start..wanted.end.min(graph.nodes.len());
        let (first, nodes) = graph.nodes.excerpt(range.clone());
        let in_variables = graph.in_variables.range(NodeId(range.start)..NodeId(range.end));
        let in_variables = in_variables.map(|(&node, null_parts)| (node, null_parts.clone())).collect();
        Some((Self::Nodes { nodes: nodes.into(), first, in_variables }, range))
    }

    fn work(&self) -> Work<'_> {
        match self {
            Self::Nodes { nodes, first, in_variables } => Work::Nodes { nodes, first: *first, in_variables },
            Self::Elements(wide) => Work::Elements(wide),
        }
    }
}
