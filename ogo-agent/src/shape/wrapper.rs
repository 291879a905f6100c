//! Types that the graph looks through.

use std::ops::Range;

use super::lock::Lock;
use super::probe::Probe;
use super::{Fault, Layout, MAX_LAYERS, Place, Read, Scalar, Shape, ShapeId, Shapes, Slot, Switch};
use crate::debuginfo::Kind;
use crate::target::Memory;

#[derive(Clone, Debug)]
pub(crate) struct Wrapper {
    pub inner: Slot,
    pub lock: Option<Lock>,
    /// Offsets of the wrapper's own state that may hold pointers.
    pub untyped: Vec<Range<u64>>,
}

/// What is left when every wrapper is off and every enum has its variant.
#[derive(Clone, Copy)]
pub(crate) struct Inner<'a> {
    pub id: ShapeId,
    /// A [`Layout::Choice`] only when it holds nothing.
    pub shape: &'a Shape,
    pub place: Place,
}

impl Inner<'_> {
    pub fn is_absent(&self) -> bool {
        matches!(self.shape.layout, Layout::Choice(_))
    }
}

impl Shapes {
    #[inline]
    pub fn look_through(&self, memory: &Memory, id: ShapeId, place: Place) -> Read<Inner<'_>> {
        self.look_through_each(memory, id, place, |_, _| {})
    }

    /// Also shows each wrapper with its address, from the outside in.
    #[inline(always)]
    pub fn look_through_each<'a>(
        &'a self,
        memory: &Memory,
        mut id: ShapeId,
        mut place: Place,
        mut each: impl FnMut(&'a Wrapper, u64),
    ) -> Read<Inner<'a>> {
        for _ in 0..MAX_LAYERS {
            let shape = &self[id];
            let slot = match &shape.layout {
                Layout::Wrapper(wrapper) => {
                    each(wrapper, place.address);
                    Some(wrapper.inner)
                }
                Layout::Choice(arms) => *arms.select(memory, place.address)?,
                Layout::Enum(variants) => Some(Slot { offset: 0, shape: *variants.select(memory, place.address)? }),
                _ => None,
            };
            match slot {
                Some(slot) => (id, place) = (slot.shape, place.offset(slot.offset)),
                None => {
                    return Ok(Inner {
                        id,
                        shape,
                        place: Place { len: shape.tail_stride.map_or(0, |_| place.len), ..place },
                    });
                }
            }
        }
        Err(Fault::BadValue)
    }
}

pub(super) fn around(inner: Probe<'_>, lock: Option<Lock>) -> Layout {
    Layout::Wrapper(Wrapper { inner: inner.slot(), lock, untyped: Vec::new() })
}

/// A struct that is nothing but its content.
pub(super) fn transparent(ty: Probe<'_>) -> Option<Layout> {
    Some(around(ty.only_member().or_else(|| ty.last_member())?, None))
}

/// An enum each of whose variants holds one value or none, such as `Option` and `Cow`.
pub(super) fn choice(ty: Probe<'_>) -> Option<Layout> {
    Switch::over_variants(ty, |_, variant| variant.members.first().map(|member| ty.enter(member).slot()))
        .map(Layout::Choice)
}

pub(super) fn non_zero(ty: Probe<'_>) -> Option<Layout> {
    Some(around(ty.unwrap_to(|probe| matches!(probe.ty.kind, Kind::Base(_)).then_some(probe))?, None))
}

/// The atomics store a stand-in with the right alignment, so the content's type comes from their own.
pub(super) fn atomic(ty: Probe<'_>) -> Option<Layout> {
    match ty.bare_name() {
        "AtomicBool" => Some(Layout::Scalar(Scalar::Bool)),
        "Atomic" => Some(around(ty.parameter("T")?, None)),
        _ => transparent(ty),
    }
}

/// The `T` inside the `UnsafeCell`, `MaybeUninit` and `ManuallyDrop` around it, all of which add no bytes.
pub(super) fn stored<'a>(ty: Probe<'a>, member: &[&str]) -> Option<Probe<'a>> {
    Some(ty.parameter("T")?.at(ty.any_member(member)?.offset))
}

/// `content` once the `Once` has completed, and `before` until then.
pub(super) fn after_once(once: Probe<'_>, content: Slot, before: Option<Slot>) -> Option<Layout> {
    let state = once.integer()?;
    // The states were renumbered without a change of layout. One of std's own statics shows how a new `Once` starts.
    let starts_at_zero = once.program().starts_as_zero("std::rt::cleanup::CLEANUP").unwrap_or(false);
    let has_queued_bit = once.unwrap_to(|probe| probe.member("state_and_queued")).is_some();
    let (fresh, complete) = match (starts_at_zero, has_queued_bit) {
        (false, true) => (3, 0),
        (true, true) => (0, 3),
        (_, false) => (0, 4),
    };
    Some(Layout::Choice(Switch::new(state, vec![(complete, Some(content)), (fresh, before)], Some(None))))
}

pub(super) fn once_lock(ty: Probe<'_>) -> Option<Layout> {
    after_once(ty.member("once")?, stored(ty, &["value"])?.slot(), None)
}

pub(super) fn lazy_lock(ty: Probe<'_>) -> Option<Layout> {
    let content = stored(ty, &["data"])?;
    after_once(ty.member("once")?, content.slot(), pending_closure(ty).map(|closure| closure.at(content.offset).slot()))
}

/// A lazy value that has not been forced is its closure, if that has captured something, and else nothing.
pub(super) fn pending_closure(lazy: Probe<'_>) -> Option<Probe<'_>> {
    lazy.parameter("F").filter(|closure| closure.members().next().is_some())
}

pub(super) fn lazy_cell(ty: Probe<'_>) -> Option<Layout> {
    let state = ty.member("state")?.unwrap_to(|probe| probe.payload("Init").and(Some(probe)))?;
    only_in(state, |name| name == "Init" || name == "Uninit" && pending_closure(ty).is_some(), None)
}

/// `content`, or else the variant's own field, when `state` is a variant that `is_filled` accepts.
pub(super) fn only_in(state: Probe<'_>, is_filled: impl Fn(&str) -> bool, content: Option<Slot>) -> Option<Layout> {
    Some(Layout::Choice(match &state.ty.kind {
        Kind::Enumeration { values, .. } => {
            let cases = values.iter().map(|(name, value)| (*value, content.filter(|_| is_filled(name))));
            Switch::new(state.integer()?, cases.collect(), None)
        }
        _ => Switch::over_variants(state, |_, variant| {
            let own = || variant.members.first().map(|member| state.enter(member).slot());
            is_filled(&variant.name).then(|| content.or_else(own)).flatten()
        })?,
    }))
}

/// What `thread_local!` keeps a value in. A `const` one holds its value from the start.
pub(super) fn thread_local_storage(ty: Probe<'_>) -> Option<Layout> {
    if let Some(key) = ty.member("inner") {
        return choice(key.unwrap_to(|probe| probe.payload("Some").and(Some(probe)))?);
    }
    let is_enum = |probe: Probe<'_>| matches!(probe.ty.kind, Kind::Enumeration { .. } | Kind::Variants { .. });
    let state = ty.member("state")?.unwrap_to(|probe| is_enum(probe).then_some(probe))?;
    let is_eager = ty.ty.name.contains("::eager::Storage");
    let content = stored(ty, &["value", "val"]).map(Probe::slot);
    only_in(state, |name| if is_eager { name != "Destroyed" } else { name == "Alive" }, content)
}
