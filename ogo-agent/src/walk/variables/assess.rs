//! Gathers what the heap says about each claim, so that resolving them needs to read nothing.

use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::claim::{Claim, Share};
use super::resolve::{Assessed, Content};
use super::seen::{SeenClaim, Variables};
use crate::graph::Holding;
use crate::shape::Layout;
use crate::view::{HeapView, STRONG_EVIDENCE, Verifier};
use crate::walk::builder::Builder;
use crate::walk::plan::Plan;

/// Checking fewer claims than this is quicker than sharing them out.
const CLAIMS_FOR_A_THREAD: usize = 1024;

/// The claim's own block is one pointer's worth of evidence. This much means that a pointer in that block checks out.
const CORROBORATED: u32 = 2 * STRONG_EVIDENCE;

/// In the order of `variables.claims`.
pub(in crate::walk) fn assess<'a>(
    heap: HeapView<'a>,
    plan: &Plan,
    graph: &Builder<'_>,
    variables: &Variables,
) -> Vec<Assessed<'a>> {
    let of_std: FxHashSet<_> = plan.std_streams().flat_map(|range| heap.words(range)).collect();
    let assess = |seen: &SeenClaim| {
        let SeenClaim { claim, block, variable, order, is_beside_dead_claim } = *seen;
        let Claim { share, nesting, source, is_disowned, request, .. } = claim;
        let evidence = Verifier::new(heap).weigh(claim.holder, claim.slot);
        let firm =
            if share == Share::Weak { graph.owners.firm_weak_claims(block) } else { graph.owners.firm_claims(block) };
        let is_emptied = is_disowned && variables.emptied_boxes.contains(&request.address);
        // The block was freed, and now serves something that has no type, such as the buffer of standard output.
        let is_of_std = share == Share::Sole && of_std.contains(&request.address);
        Assessed {
            variable,
            slot: claim.slot.address,
            order,
            block,
            share,
            source,
            nesting,
            is_disowned,
            is_beside_dead_claim,
            vacancies: claim.room.saturating_sub(firm),
            is_reused: is_emptied || is_of_std || has_other_content(heap, graph, seen),
            has_valid_bytes: evidence.is_some(),
            is_corroborated: evidence.is_some_and(|evidence| evidence >= CORROBORATED),
            expects_no_pointers: expects_no_pointers(heap, &claim),
            content: content(heap, &claim),
        }
    };
    let mut assessed: Vec<_> = match &variables.claims[..] {
        few if few.len() < 2 * CLAIMS_FOR_A_THREAD || plan.is_in_place() => few.iter().map(assess).collect(),
        many => many.par_iter().with_min_len(CLAIMS_FOR_A_THREAD).map(assess).collect(),
    };
    explain_invalid_bytes(heap, plan, graph, variables, &mut assessed);
    assessed
}

/// Whether something that is certainly alive takes the block for another type.
fn has_other_content(heap: HeapView<'_>, graph: &Builder<'_>, seen: &SeenClaim) -> bool {
    let firm_owner = graph.owners.owner(seen.block).filter(|_| graph.owners.has_firm_owner(seen.block));
    let content = graph.owners.disputed(seen.block).or(firm_owner.map(|owner| {
        let class = graph.nodes.class(owner);
        if matches!(class.holding, Holding::Content(_)) { class.outer } else { class.shape }
    }));
    content.is_some_and(|content| !heap.shapes.are_alike(content, seen.claim.content))
}

/// Bytes that make no sense are damage to report, unless untyped memory holds their block and so explains them.
fn explain_invalid_bytes(
    heap: HeapView<'_>,
    plan: &Plan,
    graph: &Builder<'_>,
    variables: &Variables,
    assessed: &mut [Assessed<'_>],
) {
    let all = assessed.iter_mut().zip(&variables.claims);
    let invalid = all.filter(|(it, _)| !it.has_valid_bytes && !it.is_reused && it.vacancies > 0);
    let invalid: Vec<_> = invalid.map(|(it, seen)| (it, seen.claim.request.address)).collect();
    if invalid.is_empty() {
        return;
    }
    let claimed: FxHashSet<_> = invalid.iter().map(|&(_, address)| address).collect();
    let unclaimed = graph.owners.unclaimed().into_iter().map(|block| block.start..block.start + block.size);
    let words = plan.untyped_ranges().chain(unclaimed).flat_map(|range| {
        let start = range.start;
        heap.words(range).filter(move |&word| word != start)
    });
    let held: FxHashSet<_> = words.filter(|word| claimed.contains(word)).collect();
    for (claim, address) in invalid {
        claim.is_reused = heap.blocks.is_none() || held.contains(&address);
    }
}

fn expects_no_pointers(heap: HeapView<'_>, claim: &Claim) -> bool {
    let has_no_pointers = |part| !heap.shapes[part].traits.points;
    claim.share == Share::Sole
        && match heap.shapes[claim.holder].layout {
            Layout::Pointer(_) => has_no_pointers(claim.content),
            _ => heap.shapes[claim.holder].parts().into_iter().all(has_no_pointers),
        }
}

fn content<'a>(heap: HeapView<'a>, claim: &Claim) -> Content<'a> {
    let shape = &heap.shapes[claim.content];
    let span = heap.shapes[claim.holder].storage().and_then(|storage| storage.span(heap.memory, claim.slot).ok()?);
    Content {
        name: (!shape.is_erased()).then_some(&shape.name),
        size: claim.request.size,
        used: span.map_or(claim.request.size, |span| span.len.saturating_mul(span.stride)),
        stride: span.map(|span| span.stride).or(shape.tail_stride),
    }
}
