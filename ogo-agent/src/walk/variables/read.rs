//! Whether a variable has a value, and which parts of it do.

use std::ops::Range;

use ogo_query::NodeId;

use super::claim::{Source, VariableKey};
use super::drops::{NeedsDrop, needs_drop};
use super::examine::{Context, Examined, Subject, examine};
use super::missing::{is_missing, misses_an_owner};
use crate::graph::{Evidence, State};
use crate::roots::{Holdings, Owned};
use crate::shape::{Field, Place, ShapeId, Standing};
use crate::view::Verifier;
use crate::walk::plan::PlannedVariable;

/// What a local's own bytes and its frame say of it.
pub(in crate::walk) struct Local {
    pub examined: Examined,
    pub extent: Range<u64>,
    pub state: State,
    pub evidence: Option<Evidence>,
    /// Present if it has a value and claims no block, so that the allocator cannot tell of a move.
    pub heapless: Option<Doubt>,
}

pub(in crate::walk) struct Doubt {
    /// Its frame would not drop it, but that may be because it holds only `None`s.
    pub is_given_up: bool,
    /// Its shape, if its bytes are no valid value: it is damaged, or not initialised yet.
    pub invalid: Option<ShapeId>,
}

pub(in crate::walk) fn read_local(
    context: Context<'_>,
    node: NodeId,
    variable: &PlannedVariable,
    extent: Range<u64>,
) -> Local {
    let (heap, shape, place) = (context.heap, variable.shape, Place { address: extent.start, len: variable.len });
    let (missing, owned) = (&variable.missing[..], variable.owned.as_ref());
    let subject = Subject { key: VariableKey::Local(node), source: Source::Local, missing, owned };
    let examined = examine(context, subject, shape, place);
    let is_heapless = examined.is_heapless;
    // Code that will drop a value keeps its pointers, so the scalars that outlast those are of a moved value.
    let is_missing =
        is_missing(heap, missing, shape, place) || is_heapless && misses_an_owner(heap, missing, shape, place);
    let undropped = if is_heapless && owns_nothing(owned) { needs_drop(heap, shape, place) } else { NeedsDrop::No };
    let is_invalid = is_heapless && missing.is_empty() && Verifier::new(heap).weigh(shape, place).is_none();
    let (state, evidence) = match () {
        _ if is_missing => (State::OptimizedOut, Some(Evidence::PartlyOptimizedOut)),
        _ if undropped == NeedsDrop::Yes => (State::Stale, Some(Evidence::WouldNotBeDropped)),
        _ if is_invalid && variable.may_be_unset => (State::Stale, Some(Evidence::InvalidBytes)),
        _ if examined.null_parts.contains(&(shape, place.address)) => {
            (State::Stale, Some(examined.first_loss.unwrap_or(Evidence::OwnedElsewhere)))
        }
        _ if is_invalid => (State::Unknown, Some(Evidence::InvalidBytes)),
        _ if owned.is_some() && !owns_nothing(owned) => (State::Live, Some(Evidence::WouldBeDropped)),
        _ => (State::Live, (!is_heapless).then_some(Evidence::OwnsItsBlocks)),
    };
    let doubt = Doubt { is_given_up: undropped == NeedsDrop::InPrinciple, invalid: is_invalid.then_some(shape) };
    let heapless = (is_heapless && state.has_value()).then_some(doubt);
    Local { examined, extent, state, evidence, heapless }
}

/// The variables of a suspended future, by field. One is absent if nothing could speak against it.
///
/// A future that has been polled is pinned, so it was not moved from. Each of its variables may have been.
pub(in crate::walk) fn read_saved(context: Context<'_>, state: ShapeId, future: Place) -> Vec<Option<Examined>> {
    let heap = context.heap;
    let holdings = Holdings::of_future(heap.shapes, heap.memory, state, future.address);
    let read = |field: &Field| {
        (field.standing != Standing::Firm).then_some(())?;
        let (shape, place) = (field.slot.shape, future.offset(field.slot.offset));
        let extent = place.address..place.address.saturating_add(heap.shapes[shape].size);
        let owned = holdings.as_ref().and_then(|holdings| holdings.within(extent));
        (owned.is_some() || heap.shapes[shape].traits.points).then_some(())?;
        let source = if field.standing == Standing::Argument { Source::Argument } else { Source::Saved };
        let key = VariableKey::Saved(place.address, field.name);
        let mut examined = examine(context, Subject { key, source, missing: &[], owned: owned.as_ref() }, shape, place);
        // A future has a field for each temporary, so nothing has to stand in for one.
        if examined.is_heapless && owns_nothing(owned.as_ref()) && needs_drop(heap, shape, place) == NeedsDrop::Yes {
            examined.null_parts.insert((shape, place.address));
        }
        Some(examined)
    };
    heap.shapes[state].fields().iter().map(read).collect()
}

fn owns_nothing(owned: Option<&Owned>) -> bool {
    owned.is_some_and(|owned| owned.parts.is_empty())
}
