//! The one pass over each unit: where its scopes, types, functions and statics are.

use std::hash::{Hash, Hasher};
use std::ops::Range;

use gimli::{AttributeValue, DwTag};
use rayon::prelude::*;
use rustc_hash::FxHasher;

use super::entry::{Cursor, Entry, Head, constant};
use super::names::{DROP_GLUE, ROOT, hash_path};
use super::optimization::LocationCounts;
use super::outline::Outline;
use super::storage::Reader;
use super::unify::{Mention, TypeEntry, TypeIndex, Unifier, UnitTypes};
use super::units::{EntryId, Unit, Units};

const BATCHES: usize = 16;
const MIN_BATCH_BYTES: usize = 2 << 20;

#[derive(Default)]
pub(super) struct Scan {
    pub outline: Outline,
    pub types: UnitTypes,
    pub functions: Vec<(Range<u64>, EntryId)>,
    /// The bodies of closures and coroutines, by the hash of their environment's path without generics.
    pub bodies: Vec<(u64, EntryId)>,
    pub statics: Vec<EntryId>,
    pub vtables: Vec<EntryId>,
    /// The functions named `drop`, inlined ones too.
    pub destructors: Vec<EntryId>,
    /// The functions named `poll`, inlined ones too.
    pub polls: Vec<EntryId>,
    /// The drop code of futures.
    pub future_glue: Vec<EntryId>,
    pub locations: LocationCounts,
    pub damage: Option<gimli::Error>,
}

/// An entry whose children are being read.
enum Open {
    Namespace,
    Type,
    /// A variant, or the list of them. Its members count as those of the enum.
    PartOfType,
    Other,
}

struct OpenType {
    index: usize,
    layout: FxHasher,
    first_mention: usize,
}

#[derive(Default)]
struct Scanner {
    scan: Scan,
    open: Vec<Open>,
    open_types: Vec<OpenType>,
    /// The mentions of the open types, outermost first.
    mentions: Vec<EntryId>,
}

/// Scans every unit, and unifies their types. `between_batches` is the time to let go of what has been read.
pub(super) fn scan_all(units: &Units, between_batches: impl Fn()) -> (Vec<Scan>, TypeIndex) {
    let (mut scans, mut unifier) = (Vec::with_capacity(units.all.len()), Unifier::new());
    for batch in batches(units) {
        for mut scan in batch.into_par_iter().map(|unit| scan(units, unit)).collect::<Vec<_>>() {
            unifier.add_unit(std::mem::take(&mut scan.types));
            scans.push(scan);
        }
        between_batches();
    }
    (scans, unifier.finish())
}

/// Runs of units that are small beside the whole, yet keep every processor busy.
fn batches(units: &Units) -> Vec<Range<u32>> {
    let size = |unit: &Unit| unit.header.header.unit_length();
    let least = MIN_BATCH_BYTES.max(units.all.iter().map(size).sum::<usize>() / BATCHES);
    let (mut batches, mut start, mut total, mut largest) = (Vec::new(), 0, 0, 0);
    for (unit, end) in units.all.iter().zip(1..) {
        (total, largest) = (total + size(unit), size(unit).max(largest));
        if total >= least.max(2 * largest * rayon::current_num_threads()) || end as usize == units.all.len() {
            batches.push(start..end);
            (start, total, largest) = (end, 0, 0);
        }
    }
    batches
}

fn scan(units: &Units, unit: u32) -> Scan {
    let mut scanner = Scanner::default();
    scanner.scan.damage = scanner.run(units, unit).err();
    scanner.close_to(0, u32::MAX);
    scanner.scan.outline.shrink();
    scanner.scan.types.resolve_local(unit);
    scanner.scan
}

impl Scanner {
    fn run(&mut self, units: &Units, unit: u32) -> gimli::Result<()> {
        let is_rust = units.get(unit).is_rust;
        let mut cursor = Cursor::new(units, unit, None)?;
        while let Some(head) = cursor.advance()? {
            self.close_to(head.depth as usize, head.offset);
            if head.abbreviation.tag() == gimli::DW_TAG_subprogram || head.abbreviation.tag() == gimli::DW_TAG_variable
            {
                self.scan.outline.note_item();
            }
            let opened = if self.wants(&head, is_rust) {
                self.visit(&cursor.read(&head)?)
            } else {
                self.scan.locations.count(head.abbreviation);
                cursor.skip(&head)?;
                Open::Other
            };
            self.open.push(opened);
        }
        Ok(())
    }

    fn wants(&self, head: &Head, is_rust: bool) -> bool {
        match head.abbreviation.tag() {
            gimli::DW_TAG_subprogram => !self.in_type(),
            _ if !is_rust => false,
            gimli::DW_TAG_namespace => true,
            gimli::DW_TAG_variable => matches!(self.open[..], [_] | [.., Open::Namespace]),
            tag => is_type(tag) || self.in_type(),
        }
    }

    fn in_type(&self) -> bool {
        matches!(self.open.last(), Some(Open::Type | Open::PartOfType))
    }

    fn visit(&mut self, entry: &Entry) -> Open {
        match entry.tag {
            gimli::DW_TAG_namespace => {
                self.scan.outline.enter(entry.id.offset, self.path_of(entry));
                return Open::Namespace;
            }
            gimli::DW_TAG_subprogram => self.add_function(entry),
            gimli::DW_TAG_variable if name_of(entry).ends_with(b"{vtable}") => self.scan.vtables.push(entry.id),
            gimli::DW_TAG_variable => self.scan.statics.push(entry.id),
            tag if is_type(tag) => {
                self.open_type(entry);
                return Open::Type;
            }
            _ => {
                self.describe(entry, name_of(entry));
                return Open::PartOfType;
            }
        }
        Open::Other
    }

    fn path_of(&self, entry: &Entry) -> u64 {
        hash_path(self.scan.outline.current_path().unwrap_or(ROOT), name_of(entry))
    }

    fn add_function(&mut self, entry: &Entry) {
        self.scan.functions.extend(entry.ranges().into_iter().map(|range| (range, entry.id)));
        let name = without_generics(name_of(entry));
        self.scan.destructors.extend((name == b"drop").then_some(entry.id));
        self.scan.polls.extend((name == b"poll").then_some(entry.id));
        let is_glue = DROP_GLUE.iter().any(|glue| glue.as_bytes() == name);
        let is_of_future = || {
            without_generics(name_of(entry).get(name.len() + 1..).unwrap_or_default())
                .windows(7)
                .any(|it| it == b"{async_")
        };
        self.scan.future_glue.extend((is_glue && is_of_future()).then_some(entry.id));
        if let Some(environment) = environment_name(name) {
            let scope = self.scan.outline.current_path().unwrap_or(ROOT);
            self.scan.bodies.push((hash_path(scope, &environment), entry.id));
        }
    }

    fn open_type(&mut self, entry: &Entry) {
        let name = self.path_of(entry);
        self.scan.types.entries.push(TypeEntry {
            offset: entry.id.offset,
            name,
            layout: 0,
            mentions: 0..0,
            is_declaration: entry.has(gimli::DW_AT_declaration),
            is_internal: self.in_type() || entry.has(gimli::DW_AT_containing_type),
        });
        let index = self.scan.types.entries.len() - 1;
        self.open_types.push(OpenType { index, layout: FxHasher::default(), first_mention: self.mentions.len() });
        self.describe(entry, &name.to_le_bytes());
        self.scan.outline.enter(entry.id.offset, name);
    }

    /// Adds what an entry says of the layout to the innermost open type.
    fn describe(&mut self, entry: &Entry, name: &[u8]) {
        let Some(open) = self.open_types.last_mut() else { return };
        (entry.tag.0, name).hash(&mut open.layout);
        for (attribute, value) in entry.raw_values() {
            match attribute {
                gimli::DW_AT_type | gimli::DW_AT_containing_type => self.mentions.extend(entry.referent(value)),
                gimli::DW_AT_byte_size
                | gimli::DW_AT_alignment
                | gimli::DW_AT_data_member_location
                | gimli::DW_AT_count
                | gimli::DW_AT_discr_value
                | gimli::DW_AT_const_value => (attribute.0, number(value)).hash(&mut open.layout),
                _ => {}
            }
        }
    }

    /// Closes the entries that end before `offset`.
    fn close_to(&mut self, depth: usize, offset: u32) {
        while self.open.len() > depth {
            match self.open.pop() {
                Some(Open::Namespace) => self.scan.outline.leave(offset),
                Some(Open::Type) => {
                    self.scan.outline.leave(offset);
                    self.close_type();
                }
                _ => {}
            }
        }
    }

    fn close_type(&mut self) {
        let Some(open) = self.open_types.pop() else { return };
        let start = self.scan.types.mentions.len() as u32;
        self.scan.types.mentions.extend(self.mentions.drain(open.first_mention..).map(Mention::Foreign));
        let entry = &mut self.scan.types.entries[open.index];
        entry.layout = open.layout.finish();
        entry.mentions = start..self.scan.types.mentions.len() as u32;
    }
}

fn number(value: AttributeValue<Reader>) -> u128 {
    constant(value, false).unwrap_or_default()
}

fn name_of(entry: &Entry) -> &'static [u8] {
    entry.bytes(gimli::DW_AT_name).unwrap_or_default()
}

pub(super) fn without_generics(name: &[u8]) -> &[u8] {
    &name[..memchr::memchr(b'<', name).unwrap_or(name.len())]
}

/// The name of the type that holds a body's captures: `{closure_env#1}<T>` for `{closure#1}<T>`.
pub(super) fn environment_name(body: &[u8]) -> Option<Vec<u8>> {
    let (kind, number) = body.split_at(memchr::memchr(b'#', body.strip_prefix(b"{")?)? + 1);
    Some([kind, b"_env", number].concat())
}

fn is_type(tag: DwTag) -> bool {
    matches!(
        tag,
        gimli::DW_TAG_structure_type
            | gimli::DW_TAG_pointer_type
            | gimli::DW_TAG_base_type
            | gimli::DW_TAG_union_type
            | gimli::DW_TAG_enumeration_type
            | gimli::DW_TAG_array_type
            | gimli::DW_TAG_subroutine_type
            | gimli::DW_TAG_typedef
            | gimli::DW_TAG_unspecified_type
    )
}
