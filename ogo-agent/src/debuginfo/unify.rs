//! Gives one id to all the descriptions of a type.
//!
//! rustc repeats each type in every unit that uses it, and different types can share a name. Descriptions start out
//! grouped by name and layout. A group then splits for as long as its members mention types of different groups.

use std::ops::Range;

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::scan::{Scan, TypeEntry};
use super::types::TypeId;
use super::units::EntryId;

/// The type of whatever refers to a missing description.
pub(super) const UNKNOWN: TypeId = TypeId(0);

/// Descriptions are numbered across all units. The first stands for every missing one.
type Description = u32;

pub(super) struct TypeIndex {
    numbering: Numbering,
    ids: Vec<TypeId>,
    /// By `TypeId`.
    pub distinct: Vec<Distinct>,
    /// The defined types, by the hash of their full name.
    by_name: FxHashMap<u64, SmallVec<[TypeId; 2]>>,
}

pub(super) struct Distinct {
    /// One of its descriptions, unless it is [`UNKNOWN`].
    pub entry: Option<EntryId>,
    /// Whether it is a type of the source that is the first with its name.
    pub is_listed: bool,
    pub name: u64,
}

struct Numbering {
    units: Vec<Range<usize>>,
    offsets: Vec<u32>,
}

impl TypeIndex {
    /// Takes the types out of the scans.
    pub fn build(scans: &mut [Scan]) -> Self {
        let numbering = Numbering::new(scans);
        let mut groups = Groups::new(scans, &numbering);
        groups.settle();
        let by_name = groups.by_name();
        let distinct = groups.first.iter().enumerate().map(|(id, &first)| {
            let description = &groups.descriptions[first as usize];
            let is_first = by_name.get(&description.name).is_some_and(|ids| ids[0].0 as usize == id);
            Distinct {
                entry: numbering.entry(first),
                is_listed: is_first && !description.is_internal,
                name: description.name,
            }
        });
        Self { distinct: distinct.collect(), numbering, ids: groups.ids, by_name }
    }

    pub fn id(&self, entry: EntryId) -> TypeId {
        self.ids[self.numbering.description(entry) as usize]
    }

    pub fn named(&self, name: u64) -> &[TypeId] {
        self.by_name.get(&name).map_or(&[], |ids| ids)
    }

    pub fn describes_types(&self, unit: usize) -> bool {
        !self.numbering.units[unit].is_empty()
    }
}

impl Numbering {
    fn new(scans: &[Scan]) -> Self {
        let mut offsets = vec![0];
        let units = scans.iter().map(|scan| {
            let start = offsets.len();
            offsets.extend(scan.types.iter().map(|entry| entry.offset));
            start..offsets.len()
        });
        Self { units: units.collect(), offsets }
    }

    fn description(&self, entry: EntryId) -> Description {
        let unit = self.units[entry.unit as usize].clone();
        self.offsets[unit.clone()].binary_search(&entry.offset).map_or(0, |index| (unit.start + index) as u32)
    }

    fn entry(&self, description: Description) -> Option<EntryId> {
        let unit = self.units.partition_point(|unit| unit.end <= description as usize) as u32;
        (description > 0).then(|| EntryId { unit, offset: self.offsets[description as usize] })
    }
}

struct Groups {
    descriptions: Vec<TypeEntry>,
    mentions: Vec<Description>,
    /// The group of each description.
    ids: Vec<TypeId>,
    /// The first description of each group.
    first: Vec<Description>,
    /// Link-time optimisation leaves declarations. Each follows a definition of its name into that one's group.
    declarations: Vec<(Description, Description)>,
}

impl Groups {
    fn new(scans: &mut [Scan], numbering: &Numbering) -> Self {
        let resolve =
            |scan: &mut Scan| std::mem::take(&mut scan.mentions).iter().map(|&id| numbering.description(id)).collect();
        let resolved: Vec<Vec<Description>> = scans.par_iter_mut().map(resolve).collect();
        let mut descriptions = Vec::with_capacity(numbering.offsets.len());
        descriptions.push(TypeEntry {
            offset: 0,
            name: 0,
            layout: 0,
            mentions: 0..0,
            is_declaration: true,
            is_internal: true,
        });
        let mut mentions = Vec::with_capacity(resolved.iter().map(Vec::len).sum());
        for (scan, resolved) in scans.iter_mut().zip(resolved) {
            let base = mentions.len() as u32;
            let rebase = |entry: TypeEntry| TypeEntry {
                mentions: entry.mentions.start + base..entry.mentions.end + base,
                ..entry
            };
            descriptions.extend(std::mem::take(&mut scan.types).into_iter().map(rebase));
            mentions.extend(resolved);
        }
        let mut groups = Self { descriptions, mentions, ids: Vec::new(), first: Vec::new(), declarations: Vec::new() };
        groups.group_by_layout();
        groups
    }

    fn group_by_layout(&mut self) {
        let mut by_layout = FxHashMap::default();
        for (index, description) in self.descriptions.iter().enumerate() {
            self.ids
                .push(*by_layout.entry(description.layout).or_insert_with(|| new_group(&mut self.first, index as u32)));
        }
    }

    fn settle(&mut self) {
        let own_groups = self.ids_of_declarations();
        let by_name = self.by_name();
        let definition = |declaration: Description| {
            let id = by_name.get(&self.descriptions[declaration as usize].name)?[0];
            Some((declaration, self.first[id.0 as usize]))
        };
        self.declarations = own_groups.keys().copied().filter_map(definition).collect();
        loop {
            while self.split() {}
            // A declaration whose name turns out to have several meanings stands for none of them.
            let by_name = self.by_name();
            let is_ambiguous =
                |pair: &mut (Description, Description)| by_name[&self.descriptions[pair.0 as usize].name].len() > 1;
            let ambiguous: Vec<_> = self.declarations.extract_if(.., is_ambiguous).collect();
            if ambiguous.is_empty() {
                return;
            }
            for (declaration, _) in ambiguous {
                self.ids[declaration as usize] = own_groups[&declaration];
            }
        }
    }

    fn ids_of_declarations(&self) -> FxHashMap<Description, TypeId> {
        let all = self.descriptions.iter().zip(0..).zip(&self.ids);
        all.filter(|((description, _), _)| description.is_declaration).map(|((_, index), &id)| (index, id)).collect()
    }

    /// Moves each description that disagrees with the first of its group to a new group. Tells whether any did.
    fn split(&mut self) -> bool {
        for &(declaration, definition) in &self.declarations {
            self.ids[declaration as usize] = self.ids[definition as usize];
        }
        let dissenters: Vec<_> = (0..self.descriptions.len() as u32)
            .into_par_iter()
            .filter(|&index| {
                let first = self.first[self.ids[index as usize].0 as usize];
                !self.descriptions[index as usize].is_declaration && !self.mentioned(index).eq(self.mentioned(first))
            })
            .map(|index| (index, self.mentioned(index).collect::<SmallVec<[TypeId; 4]>>()))
            .collect();
        let mut groups = FxHashMap::default();
        for (index, mentioned) in dissenters {
            let id = &mut self.ids[index as usize];
            *id = *groups.entry((*id, mentioned)).or_insert_with(|| new_group(&mut self.first, index));
        }
        !groups.is_empty()
    }

    fn mentioned(&self, description: Description) -> impl Iterator<Item = TypeId> {
        let range = &self.descriptions[description as usize].mentions;
        self.mentions[range.start as usize..range.end as usize].iter().map(|&mention| self.ids[mention as usize])
    }

    fn by_name(&self) -> FxHashMap<u64, SmallVec<[TypeId; 2]>> {
        let mut by_name = FxHashMap::<_, SmallVec<_>>::default();
        for (&first, id) in self.first.iter().zip(0..) {
            let description = &self.descriptions[first as usize];
            if !description.is_declaration {
                by_name.entry(description.name).or_default().push(TypeId(id));
            }
        }
        by_name
    }
}

fn new_group(first: &mut Vec<Description>, description: Description) -> TypeId {
    first.push(description);
    TypeId(first.len() as u32 - 1)
}
