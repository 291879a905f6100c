//! The pieces that decoders put layouts together from.

use crate::debuginfo::Kind;
use crate::shape::computed::Computed;
use crate::shape::formula::Formula;
use crate::shape::hash::hasher_field;
use crate::shape::probe::Probe;
use crate::shape::record::source_name;
use crate::shape::scalar::Int;
use crate::shape::{
    Collection, Field, Header, Layout, Metadata, Pointer, PointerKind, Record, RecordKind, Storage, Switch,
};

/// A member that is an integer or an address.
pub(super) fn read(ty: Probe<'_>, member: &str) -> Option<Formula> {
    Some(ty.member(member)?.number()?.into())
}

/// The address of a member itself.
pub(super) fn address_of(member: Probe<'_>) -> Formula {
    Formula::value() + member.offset
}

pub(super) fn record(fields: Vec<Field>) -> Layout {
    Layout::Record(Record::new(RecordKind::Struct, fields))
}

/// The members that a decoder has not accounted for, so that what they own is not lost.
pub(super) fn other_fields(ty: Probe<'_>, except: &[&str]) -> Vec<Field> {
    let others = ty.members().filter(|(name, member)| member.ty.size > 0 && !except.contains(name));
    others.map(|(name, member)| Field::new(source_name(name), member)).collect()
}

/// A pointer whose address lies at the start of the value.
pub(super) fn pointer(kind: PointerKind, header: Header, target: Probe<'_>) -> Pointer {
    Pointer { kind, address: 0, metadata: Metadata::None, target: target.shape(), header, is_opaque: false }
}

/// What `Arc::into_raw` gives: the address of the content, past the counts.
pub(super) fn past_counts(kind: PointerKind, content: Probe<'_>) -> Pointer {
    let metadata = Metadata::Bias(Header::StrongAndWeak.content_offset(content.align()));
    Pointer { metadata, ..pointer(kind, Header::StrongAndWeak, content) }
}

/// The pointers of an intrusive list: `head`, and after each the one at the address `next`, up to the first null.
pub(super) fn links(head: Probe<'_>, next: Formula) -> Computed {
    let unless_null = |link: Formula| link.load(Int::word(0)).select(&link, 0);
    Computed::row(Formula::link(), 1, head).chained(unless_null(address_of(head)), unless_null(next))
}

/// The header of a value that counts its own holders.
pub(super) fn counted_by(count: Probe<'_>, shift: u8) -> Option<Header> {
    Some(Header::Inside { offset: count.integer()?.offset.try_into().ok()?, shift })
}

/// The owning pointer in `word`, or nothing when that is null.
pub(super) fn nullable(word: Probe<'_>, pointer: Pointer) -> Layout {
    let present = word.read_as(Layout::Pointer(pointer)).slot();
    Layout::Choice(Switch::new(Int::word(word.offset), vec![(0, None)], Some(Some(present))))
}

/// `content` unless `condition` is 0, and else nothing.
pub(super) fn only_if(condition: Formula, content: Probe<'_>) -> Layout {
    Layout::Choice(Switch::computed(condition, [(0, None)], Some(content.slot())))
}

/// Reads `ty` by `then` unless `condition` is 0.
pub(super) fn either(ty: Probe<'_>, condition: Formula, then: Layout, otherwise: Layout) -> Layout {
    let arm = |layout| Some(ty.read_as(layout).slot());
    Layout::Choice(Switch::computed(condition, [(0, arm(otherwise))], arm(then)))
}

/// Reads each variant of an enum by the layout that `arm` gives for its name.
pub(super) fn by_variant(ty: Probe<'_>, choice: Probe<'_>, arm: impl Fn(&str) -> Option<Layout>) -> Option<Layout> {
    let arms = Switch::over_variants(choice, |_, variant| Some(ty.read_as(arm(&variant.name)?).slot()))?;
    let is_complete = arms.outcomes().all(Option::is_some);
    is_complete.then_some(Layout::Choice(arms))
}

/// A field of one variant of an enum.
pub(super) fn variant_member<'a>(ty: Probe<'a>, variant: &str, member: &str) -> Option<Probe<'a>> {
    let variant = ty.variants().iter().find(|candidate| candidate.name == variant)?;
    Some(ty.enter(variant.members.iter().find(|candidate| candidate.name == member)?))
}

/// Whether the enum at `address` holds a variant.
pub(super) fn holds_variant(ty: Probe<'_>, address: &Formula, wanted: &str) -> Option<Formula> {
    let Kind::Variants { tag: Some(tag), variants } = &ty.ty.kind else { return None };
    let tag = ty.enter(tag);
    let tag = address.load(Int::new(tag.offset, tag.ty.size, false)?);
    // The low half of a wider tag tells the variants apart too.
    let is = |value: u128| tag.equals(value as u64);
    Some(match variants.iter().find(|variant| variant.name == wanted)?.tag {
        Some(value) => is(value),
        None => variants
            .iter()
            .filter_map(|other| other.tag)
            .fold(1.into(), |all: Formula, other| all & is(other).equals(0)),
    })
}

/// The number or the `bool` inside any wrappers.
pub(super) fn primitive(ty: Probe<'_>) -> Option<Probe<'_>> {
    ty.unwrap_to(|probe| matches!(probe.ty.kind, Kind::Base(_)).then_some(probe))
}

/// A sender or a receiver, whose handle on the channel has the same name whichever crate it is from.
pub(super) fn channel_end(ty: Probe<'_>) -> Option<Layout> {
    const HANDLES: [&str; 4] = ["inner", "flavor", "chan", "shared"];
    Some(record([vec![Field::new("channel", ty.any_member(&HANDLES)?)], other_fields(ty, &HANDLES)].concat()))
}

/// A map, or without values a set.
pub(super) fn keyed<'a>(storage: Storage, key: Probe<'a>, value: Option<Probe<'a>>, hasher: Probe<'_>) -> Layout {
    let (element, key) = (value.unwrap_or(key).slot(), value.map(|_| key.slot()));
    Layout::Collection(Collection { storage, element, key, fields: hasher_field(hasher) })
}
