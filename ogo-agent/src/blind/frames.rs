//! The frames that do not tell what they hold.

use std::collections::BTreeSet;

use ogo_query::NodeId;
use rustc_hash::FxHashMap;

use super::owners::is_toolchain;
use crate::graph::{BlindSpot, Cause, HeapGraph, RootRecord, Site, Undeclared};
use crate::roots::{Frame, Roots};
use crate::shape::{ShapeId, crate_of};

pub(super) fn spots(graph: &HeapGraph, roots: &Roots) -> Vec<BlindSpot> {
    let is_own = |frame: &&Frame| !is_toolchain(crate_of(&frame.function));
    let frames = roots.threads.iter().flat_map(|thread| &thread.frames).filter(is_own);
    let mut unlisted = FxHashMap::<&str, BTreeSet<_>>::default();
    frames.clone().for_each(|frame| unlisted.entry(&frame.function).or_default().extend(&frame.unlisted));
    let by_function: FxHashMap<&str, &Frame> = frames.map(|frame| (frame.function.as_str(), frame)).collect();
    // No library can name the types of the crate that has `main`.
    let main = roots.threads.iter().find_map(|thread| {
        let start = thread.frames.iter().rposition(|frame| frame.function.contains("::lang_start"))?;
        thread.frames[..start].iter().rfind(is_own)
    });
    let undeclared = match main.filter(|main| !main.lacks_variables) {
        Some(main) => Undeclared::OutsideCrate(crate_of(&main.function).into()),
        None => Undeclared::All,
    };
    let unwinds = graph.shapes.program().is_none_or(|program| program.unwinds());

    let (mut spots, mut seen) = (Vec::new(), BTreeSet::new());
    let site = |node: NodeId| Site::Root(graph.nodes.address(node) as u32);
    for node in graph.node_ids().take_while(|&node| graph.shape_id(node) < ShapeId::BLOCK) {
        let Some(RootRecord::Frame { function, .. }) = graph.root_record(node) else { continue };
        let Some(frame) = by_function.get(function.as_str()) else { continue };
        if frame.lacks_variables {
            // One frame of each crate says enough.
            if seen.insert((crate_of(function), ShapeId::FRAME)) {
                let spot = BlindSpot::new(site(node), Cause::UndescribedFrame, 1, []);
                spots.push(BlindSpot { undeclared: undeclared.clone(), ..spot });
            }
        } else if frame.is_optimized || !unwinds {
            let unlisted = unlisted.remove(function.as_str()).filter(|types| !types.is_empty());
            let shapes = unlisted.map(|types| types.into_iter().map(|ty| graph.shapes.of(ty)));
            spots.extend(shapes.map(|shapes| BlindSpot::new(site(node), Cause::UnlistedVariable, 1, shapes)));
            for local in graph.edges.of(node).map(|edge| graph.edges.target(edge)) {
                if let Some(RootRecord::Variable(variable)) = graph.root_record(local)
                    && let Some((shape, _)) = variable.value.filter(|&(shape, _)| seen.insert((&variable.path, shape)))
                {
                    spots.push(BlindSpot::new(site(local), Cause::UncheckedVariable, 1, [shape]));
                }
            }
        }
    }
    spots
}
