//! http's `HeaderMap`: a map in which a name may have several values.

use super::build::{holds_variant, read};
use crate::debuginfo::Kind;
use crate::shape::computed::Computed;
use crate::shape::formula::{Formula, Scope};
use crate::shape::probe::Probe;
use crate::shape::scalar::Int;
use crate::shape::storage::{Count, Store};
use crate::shape::vec::vector;
use crate::shape::{Buffer, Collection, Entry, Fault, Layout, Place, Read, Storage, Switch};
use crate::target::Memory;

/// An entry has a name's first value, and leads to a list of its others, which lie in a second vector.
#[derive(Clone, Debug)]
pub(crate) struct Headers {
    /// It owns every buffer of the map.
    pub(in crate::shape) entries: Computed,
    pub(in crate::shape) value_in_entry: u64,
    pub(in crate::shape) value_in_extra: u64,
    pub(in crate::shape) extra_count: Formula,
    /// The address of the extra value after that of an entry, and after another extra one; null at the end.
    pub(in crate::shape) first_extra: Formula,
    pub(in crate::shape) next_extra: Formula,
}

impl Store for Headers {
    fn count(&self, memory: &Memory, place: Place) -> Read<Count> {
        let extras = self.extra_count.evaluate(Scope::new(memory, place.address))?;
        Ok(Count { len: self.entries.count(memory, place)?.len.saturating_add(extras), capacity: None })
    }

    fn buffers(&self, memory: &Memory, place: Place, visit: &mut impl FnMut(Buffer) -> Read<()>) -> Read<()> {
        self.entries.buffers(memory, place, visit)
    }

    fn entries(&self, memory: &Memory, place: Place, visit: &mut impl FnMut(Entry) -> Read<()>) -> Read<()> {
        let from = |link| Scope { link, ..Scope::new(memory, place.address) };
        let mut extras_left = self.extra_count.evaluate(from(0))?.min(MAX_EXTRAS);
        self.entries.entries(memory, place, &mut |Entry { key, .. }| {
            visit(Entry { key, value: key.wrapping_add(self.value_in_entry) })?;
            let mut extra = self.first_extra.evaluate(from(key))?;
            while extra != 0 {
                extras_left = extras_left.checked_sub(1).ok_or(Fault::Inconsistent)?;
                visit(Entry { key, value: extra.wrapping_add(self.value_in_extra) })?;
                extra = self.next_extra.evaluate(from(extra))?;
            }
            Ok(())
        })
    }
}

/// It ends a damaged list that loops.
const MAX_EXTRAS: u64 = 1 << 20;

/// The extra values lie in the map itself, or in a box that it makes when it first needs them.
pub(super) fn header_map(ty: Probe<'_>) -> Option<Layout> {
    let ((indices, index_count, index), (entries, entry)) =
        (ty.member("indices")?.slice()?, vector(ty.member("entries")?)?);
    let mut own = Computed::row(Int::word(entries.pointer), entries.len, entry)
        .owning_array(Int::word(entries.pointer), entries.capacity?, entry)
        .owning_array(indices, index_count, index);
    let (holder, holder_address) = match ty.member("cold") {
        Some(cold) => (cold.thin_pointer()?.1, read(ty, "cold")?),
        None => (ty, Formula::value()),
    };
    if holder.id != ty.id {
        own = own.owning_array(&holder_address, holder_address.select(1, 0), holder);
    }
    let (extras, extra) = vector(holder.member("extra_values")?)?;
    let in_holder = |field| holder_address.select(holder_address.load(field), 0);
    let extra_at =
        |position: Int| Formula::link().load(position) * extra.ty.size + in_holder(Int::word(extras.pointer));
    let (links, next) = (entry.member("links")?, extra.member("next")?);
    let headers = Headers {
        entries: own.owning_array(in_holder(Int::word(extras.pointer)), in_holder(extras.capacity?), extra),
        value_in_entry: entry.member("value")?.offset,
        value_in_extra: extra.member("value")?.offset,
        extra_count: in_holder(extras.len),
        first_extra: holds_variant(links, &Formula::link(), "Some")?
            .select(extra_at(links.payload("Some")?.member("next")?.integer()?), 0),
        next_extra: holds_variant(next, &Formula::link(), "Extra")?
            .select(extra_at(next.payload("Extra")?.integer()?), 0),
    };
    Some(Collection::layout(
        Storage::Headers(Box::new(headers)),
        ty.parameter("T")?.slot(),
        Some(entry.member("key")?.slot()),
    ))
}

/// A standard name is the variant of an enum, and any other is text.
pub(super) fn header_name(ty: Probe<'_>) -> Option<Layout> {
    let repr = ty.member("inner")?;
    let (standard, custom) = (repr.payload("Standard")?, repr.payload("Custom")?.only_member()?);
    let Kind::Enumeration { values, .. } = &standard.ty.kind else { return None };
    let names = values.iter().map(|(variant, value)| (*value, ty.intern(&kebab_case(variant)))).collect();
    let standard = standard.read_as(Layout::Names(Switch::new(standard.at(0).integer()?, names, None)));
    Switch::over_variants(repr, |_, variant| Some(if variant.name == "Standard" { standard } else { custom }.slot()))
        .map(Layout::Choice)
}

fn kebab_case(variant: &str) -> String {
    let mut name = String::new();
    for letter in variant.chars() {
        if letter.is_ascii_uppercase() && !name.is_empty() {
            name.push('-');
        }
        name.push(letter.to_ascii_lowercase());
    }
    name
}
