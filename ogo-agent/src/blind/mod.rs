//! What the walk could not read: which types may lie there, and which blocks may be held from there.
//!
//! A survey runs on the finished graph. It looks only at the classes whose shapes have a union, a raw pointer or a
//! `Drop` of their own, and at the blocks that have no proved owner, so an ordinary heap costs next to nothing.
//!
//! 1. `unread` and `integers` find the bytes and the pointers that the types do not explain, site by site.
//! 2. `scan` follows those conservatively, and notes the traces that values would have left.
//! 3. `contents` works out which types each site could hold, and `frames` does so for stacks.
//! 4. `leaks` takes back the leaks that such a site holds, and marks those that it may hold.
//!
//! `doubts` then answers for one label at a time, from the stored survey alone.

mod contents;
mod damage;
mod doubts;
mod frames;
mod integers;
mod leaks;
mod needs;
mod owners;
mod pointers;
mod raw;
mod reach;
mod scan;
mod strays;
mod unowned;
mod unread;
mod wording;

use std::collections::BTreeMap;

pub(crate) use self::doubts::doubts;
pub(crate) use self::wording::site_name;

use self::contents::Contents;
use self::leaks::Corrections;
use self::scan::{Scanner, Source};
use self::unowned::Unowned;
use self::unread::Sites;
use crate::allocator::Blocks;
use crate::graph::{BlindSpot, BlindSpots, Cause, HeapGraph, Site, Undeclared};
use crate::roots::Roots;
use crate::shape::ShapeId;

/// What a walk over a whole process had besides its memory.
#[derive(Clone, Copy)]
pub(crate) struct Process<'a> {
    pub roots: &'a Roots,
    /// Absent when the allocator is not understood.
    pub blocks: Option<&'a Blocks>,
}

/// Records the blind spots in the graph's facts, and corrects its leaks. `process` is absent for a bounded walk.
pub(crate) fn add_survey(graph: &mut HeapGraph, process: Option<Process<'_>>) {
    let (spots, corrections) = survey(graph, process);
    if let Some(blocks) = process.and_then(|process| process.blocks) {
        corrections.apply(graph, blocks);
    }
    graph.facts.blind_spots = Some(spots);
}

/// The blind spots of a graph that was walked from a few values, with no allocator to ask.
pub(crate) fn survey_bounded(graph: &HeapGraph) -> BlindSpots {
    survey(graph, None).0
}

fn survey(graph: &HeapGraph, process: Option<Process<'_>>) -> (BlindSpots, Corrections) {
    let blocks = process.and_then(|process| process.blocks);
    let unowned = Unowned::new(graph, blocks);
    let mut sites = Sites::default();
    unread::find(graph, &unowned, &mut sites);
    integers::find(graph, &unowned, &mut sites);

    let (mut scanner, mut contents) = (Scanner::new(graph, &unowned), Contents::new(graph));
    let mut spots = Vec::new();
    for (&(site, cause), unread) in &sites.by_site {
        let region = scanner.scan(site, &unread.sources);
        spots.extend(contents.spots(site, cause, unread, &region));
    }
    spots.extend(damage::spots(graph, &unowned));

    let mut held_by_frames = None;
    if let Some(process) = process {
        spots.extend(frames::spots(graph, process.roots));
        if let Some(blocks) = process.blocks {
            scanner.set_aside(sites.of_runtime.into_iter().chain(runtime_data(process.roots, blocks)).collect());
            let strays = strays::find(graph, &unowned, &mut scanner);
            spots.extend(strays.spots);
            held_by_frames = Some(strays.held_by_frames);
        } else {
            let spot = BlindSpot::new(Site::Heap, Cause::UnknownAllocator, 1, contents.forgotten());
            spots.push(BlindSpot { undeclared: Undeclared::InCycles, ..spot });
        }
    }

    let hidden = graph.facts.hidden.iter().map(|variable| variable.shape);
    let declared: Vec<ShapeId> = spots.iter().flat_map(|spot| &spot.declared).copied().chain(hidden).collect();
    let stand_ins: BTreeMap<_, _> = contents.stand_ins_within(declared);
    let (corrections, unproved_leaks) = leaks::review(graph, &unowned, scanner.into_links(), &spots, &stand_ins);
    (BlindSpots { spots, stand_ins, held_by_frames, unproved_leaks }, corrections)
}

/// The statics and thread-locals of std and of C libraries. What only they lead to is no value of the program's.
fn runtime_data(roots: &Roots, blocks: &Blocks) -> Vec<Source> {
    let statics = roots.untyped.iter().map(|data| &data.range).chain(blocks.runtime_roots());
    let of_threads = roots.threads.iter().flat_map(|thread| &thread.untyped_tls);
    statics.chain(of_threads).map(|range| Source::Bytes { holder: None, range: range.clone() }).collect()
}
