//! One debugging information entry, with its attributes at hand.

use std::ops::Range;

use gimli::{Attribute, AttributeValue, DwAt, DwTag, EntriesRaw, UnitOffset};
use smallvec::SmallVec;

use super::storage::Reader;
use super::units::{EntryId, Unit, Units};

/// An instance refers to its abstract origin, and that to its declaration. A longer chain is damage.
const MAX_ORIGINS: usize = 4;

#[derive(Clone)]
pub(super) struct Entry<'a> {
    units: &'a Units,
    pub id: EntryId,
    pub tag: DwTag,
    attributes: SmallVec<[Attribute<Reader>; 8]>,
    first_child: Option<UnitOffset>,
}

/// Reads a unit's entries in order, parsing only those that are asked for.
pub(super) struct Cursor<'a> {
    units: &'a Units,
    unit: u32,
    raw: EntriesRaw<'a, 'a, Reader>,
}

/// An entry whose attributes come next in its [`Cursor`].
pub(super) struct Head<'a> {
    pub offset: u32,
    pub depth: isize,
    pub abbreviation: &'a gimli::Abbreviation,
}

impl<'a> Cursor<'a> {
    pub fn new(units: &'a Units, unit: u32, start: Option<UnitOffset>) -> gimli::Result<Self> {
        Ok(Self { units, unit, raw: units.get(unit).header.entries_raw(start)? })
    }

    /// The next entry, until the list in which the cursor started ends. It must be given to `read` or `skip`.
    pub fn advance(&mut self) -> gimli::Result<Option<Head<'a>>> {
        while !self.raw.is_empty() && self.raw.next_depth() >= 0 {
            let (offset, depth) = (self.raw.next_offset().0 as u32, self.raw.next_depth());
            if let Some(abbreviation) = self.raw.read_abbreviation()? {
                return Ok(Some(Head { offset, depth, abbreviation }));
            }
        }
        Ok(None)
    }

    pub fn skip(&mut self, head: &Head) -> gimli::Result<()> {
        self.raw.skip_attributes(head.abbreviation.attributes())
    }

    pub fn read(&mut self, head: &Head) -> gimli::Result<Entry<'a>> {
        let mut attributes = SmallVec::new();
        for &specification in head.abbreviation.attributes() {
            attributes.push(self.raw.read_attribute(specification)?);
        }
        Ok(Entry {
            units: self.units,
            id: EntryId { unit: self.unit, offset: head.offset },
            tag: head.abbreviation.tag(),
            attributes,
            first_child: head.abbreviation.has_children().then(|| self.raw.next_offset()),
        })
    }

    /// The entries that `wanted` accepts, up to the end or the first damage.
    pub fn select(mut self, wanted: impl Fn(&Head) -> bool) -> impl Iterator<Item = Entry<'a>> {
        std::iter::from_fn(move || {
            loop {
                let head = self.advance().ok()??;
                if wanted(&head) {
                    return self.read(&head).ok();
                }
                self.skip(&head).ok()?;
            }
        })
    }
}

impl Units {
    pub fn entry(&self, id: EntryId) -> Option<Entry<'_>> {
        Cursor::new(self, id.unit, Some(UnitOffset(id.offset as usize))).ok()?.select(|_| true).next()
    }

    /// Every entry of a unit that has one of the tags.
    pub fn tagged<'a>(&'a self, unit: u32, tags: &'a [DwTag]) -> impl Iterator<Item = Entry<'a>> {
        let cursor = Cursor::new(self, unit, None).into_iter();
        cursor.flat_map(|cursor| cursor.select(|head| tags.contains(&head.abbreviation.tag())))
    }
}

impl<'a> Entry<'a> {
    pub fn unit(&self) -> &'a Unit {
        self.units.get(self.id.unit)
    }

    fn attribute(&self, name: DwAt) -> Option<&Attribute<Reader>> {
        self.attributes.iter().find(|attribute| attribute.name() == name)
    }

    pub fn has(&self, name: DwAt) -> bool {
        self.attribute(name).is_some()
    }

    pub fn value(&self, name: DwAt) -> Option<AttributeValue<Reader>> {
        self.attribute(name).map(Attribute::value)
    }

    /// The value in the form in which it is stored, which tells its width.
    pub fn raw_value(&self, name: DwAt) -> Option<AttributeValue<Reader>> {
        self.attribute(name).map(Attribute::raw_value)
    }

    pub fn raw_values(&self) -> impl Iterator<Item = (DwAt, AttributeValue<Reader>)> {
        self.attributes.iter().map(|attribute| (attribute.name(), attribute.raw_value()))
    }

    pub fn number(&self, name: DwAt) -> Option<u64> {
        self.attribute(name)?.udata_value()
    }

    pub fn bytes(&self, name: DwAt) -> Option<&'static [u8]> {
        self.unit().string(self.raw_value(name)?)
    }

    pub fn text(&self, name: DwAt) -> Option<&'a str> {
        std::str::from_utf8(self.bytes(name)?).ok()
    }

    pub fn name(&self) -> Option<&'a str> {
        self.text(gimli::DW_AT_name)
    }

    pub fn reference(&self, name: DwAt) -> Option<EntryId> {
        self.referent(self.raw_value(name)?)
    }

    pub fn referent(&self, value: AttributeValue<Reader>) -> Option<EntryId> {
        self.units.referent(self.id.unit, value)
    }

    pub fn follow(&self, name: DwAt) -> Option<Self> {
        self.units.entry(self.reference(name)?)
    }

    /// This entry, then the abstract instance and the declaration from which it inherits attributes.
    pub fn origins(&self) -> impl Iterator<Item = Self> + use<'a> {
        let origin = |entry: &Self| {
            entry.follow(gimli::DW_AT_abstract_origin).or_else(|| entry.follow(gimli::DW_AT_specification))
        };
        std::iter::successors(Some(self.clone()), origin).take(MAX_ORIGINS)
    }

    /// The nearest of the origins that has the attribute.
    pub fn origin_with(&self, name: DwAt) -> Option<Self> {
        self.origins().find(|entry| entry.has(name))
    }

    /// A cursor in which the entry's children have depth 0.
    pub fn descendants(&self) -> Option<Cursor<'a>> {
        Cursor::new(self.units, self.id.unit, Some(self.first_child?)).ok()
    }

    pub fn children(&self) -> impl Iterator<Item = Self> + use<'a> {
        self.descendants().into_iter().flat_map(|cursor| cursor.select(|head| head.depth == 0))
    }

    pub fn children_tagged(&self, tag: DwTag) -> impl Iterator<Item = Self> + use<'a> {
        self.children().filter(move |child| child.tag == tag)
    }

    /// The file addresses of the entry's code.
    pub fn ranges(&self) -> SmallVec<[Range<u64>; 2]> {
        let unit = self.unit();
        if let Some(start) = self.value(gimli::DW_AT_low_pc).and_then(|value| unit.address(value)) {
            let end = self.value(gimli::DW_AT_high_pc).and_then(|value| unit.address(value));
            let end = end.or_else(|| start.checked_add(self.number(gimli::DW_AT_high_pc)?));
            return end.map(|end| start..end).into_iter().collect();
        }
        let mut list =
            self.value(gimli::DW_AT_ranges).and_then(|value| unit.dwarf.attr_ranges(&unit.header, value).ok()?);
        std::iter::from_fn(|| list.as_mut()?.next().ok()?).map(|range| range.begin..range.end).collect()
    }

    /// The source position in a pair of attributes, such as `DW_AT_decl_file` and `DW_AT_decl_line`.
    pub fn position(&self, file: DwAt, line: DwAt) -> Option<(&'a str, u32)> {
        Some((self.unit().file(self.number(file)?)?, self.number(line)?.try_into().ok()?))
    }

    pub fn declared_at(&self) -> Option<String> {
        let (file, line) = self.position(gimli::DW_AT_decl_file, gimli::DW_AT_decl_line)?;
        Some(format!("{file}:{line}"))
    }
}

/// An integer constant, extended to 128 bits. DWARF stores it in the shortest form that holds it.
pub(super) fn constant(value: AttributeValue<Reader>, signed: bool) -> Option<u128> {
    let (bits, width) = match value {
        AttributeValue::Udata(value) => return Some(value.into()),
        AttributeValue::Sdata(value) => return Some(i128::from(value) as u128),
        AttributeValue::Data1(value) => (value.into(), 1),
        AttributeValue::Data2(value) => (value.into(), 2),
        AttributeValue::Data4(value) => (value.into(), 4),
        AttributeValue::Data8(value) => (value.into(), 8),
        AttributeValue::Block(bytes) if (1..=16).contains(&bytes.len()) => {
            (bytes.iter().rev().fold(0u128, |bits, &byte| bits << 8 | u128::from(byte)), bytes.len())
        }
        _ => return None,
    };
    let spare = 128 - 8 * width;
    Some(if signed { ((bits << spare) as i128 >> spare) as u128 } else { bits })
}

/// The mangled name of a function or static.
pub(super) fn symbol_of<'a>(entry: &Entry<'a>) -> Option<&'a str> {
    entry.origins().find_map(|origin| origin.text(gimli::DW_AT_linkage_name))
}
