//! Gives one id to all the descriptions of a type.
//!
//! rustc repeats each type in every unit that uses it, and different types can share a name. Descriptions start out
//! grouped by name and layout. A group then splits for as long as its members mention types of different groups.

use std::ops::Range;

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::types::TypeId;
use super::units::EntryId;

/// Descriptions are numbered across all units. The first stands for every missing one.
type Description = u32;
const MISSING: Description = 0;

type ByName = FxHashMap<u64, SmallVec<[TypeId; 2]>>;

#[derive(Default)]
pub(super) struct UnitTypes {
    /// In the order of their offsets.
    pub entries: Vec<TypeEntry>,
    pub mentions: Vec<Mention>,
}

/// A type that another mentions: as a member, pointee, element or generic argument.
#[derive(Clone, Copy)]
pub(super) enum Mention {
    /// An index among the unit's types.
    Local(u32),
    Foreign(EntryId),
}

impl UnitTypes {
    pub fn mentions_of(&self, entry: &TypeEntry) -> &[Mention] {
        &self.mentions[entry.mentions.start as usize..entry.mentions.end as usize]
    }

    pub fn resolve_local(&mut self, unit: u32) {
        for mention in &mut self.mentions {
            if let Mention::Foreign(id) = *mention
                && id.unit == unit
                && let Ok(index) = self.entries.binary_search_by_key(&id.offset, |entry| entry.offset)
            {
                *mention = Mention::Local(index as u32);
            }
        }
    }
}

pub(super) struct TypeEntry {
    pub offset: u32,
    /// The hash of the full name.
    pub name: u64,
    /// The hash of the name, size and members, but not of the types that it mentions.
    pub layout: u64,
    pub mentions: Range<u32>,
    pub is_declaration: bool,
    /// Whether only the compiler knows it: the struct of a variant, or of a vtable.
    pub is_internal: bool,
}

pub(super) struct TypeIndex {
    /// The descriptions of each unit.
    units: Vec<Range<usize>>,
    /// By description: where it is in its unit, and its group.
    offsets: Vec<u32>,
    ids: Vec<TypeId>,
    /// By `TypeId`.
    groups: Vec<Group>,
    /// The groups of definitions, by the hash of their full name.
    by_name: ByName,
}

#[derive(Clone, Copy)]
struct Group {
    first: Description,
    name: u64,
    is_declaration: bool,
    is_internal: bool,
}

impl TypeIndex {
    pub fn len(&self) -> usize {
        self.groups.len()
    }

    pub fn id(&self, entry: EntryId) -> TypeId {
        self.ids[self.description(entry) as usize]
    }

    fn description(&self, entry: EntryId) -> Description {
        let unit = self.units[entry.unit as usize].clone();
        self.offsets[unit.clone()].binary_search(&entry.offset).map_or(MISSING, |index| (unit.start + index) as u32)
    }

    /// One of a type's descriptions.
    pub fn entry(&self, id: TypeId) -> Option<EntryId> {
        let first = self.group(id).first as usize;
        let unit = self.units.partition_point(|unit| unit.end <= first) as u32;
        (id != TypeId::UNKNOWN).then(|| EntryId { unit, offset: self.offsets[first] })
    }

    fn group(&self, id: TypeId) -> &Group {
        &self.groups[id.0 as usize]
    }

    /// The types whose full name has this hash.
    pub fn named(&self, name: u64) -> &[TypeId] {
        self.by_name.get(&name).map_or(&[], |ids| ids)
    }

    pub fn namesakes(&self, id: TypeId) -> &[TypeId] {
        self.named(self.group(id).name)
    }

    /// One type for each full name that a type of the source has.
    pub fn listed(&self) -> Vec<TypeId> {
        let all = (0..self.len() as u32).map(TypeId);
        all.filter(|id| !self.group(*id).is_internal && self.namesakes(*id).first() == Some(id)).collect()
    }

    pub fn described_in(&self, unit: usize) -> &[TypeId] {
        &self.ids[self.units[unit].clone()]
    }

    pub fn describes_types(&self, unit: usize) -> bool {
        !self.units[unit].is_empty()
    }

    fn add_group(&mut self, group: Group) -> TypeId {
        self.groups.push(group);
        TypeId(self.groups.len() as u32 - 1)
    }

    fn index_names(&mut self) {
        self.by_name.clear();
        for (group, id) in self.groups.iter().zip(0..).filter(|(group, _)| !group.is_declaration) {
            self.by_name.entry(group.name).or_default().push(TypeId(id));
        }
    }
}

/// Takes in the units' types, in the order of the units.
pub(super) struct Unifier {
    index: TypeIndex,
    by_layout: FxHashMap<u64, TypeId>,
    /// What each description mentions lies between its start and the next one's.
    mention_starts: Vec<u32>,
    mentions: Vec<Description>,
    /// The places in `mentions` that refer to other units, which may not have been taken in yet.
    foreign: Vec<(u32, EntryId)>,
    /// Link-time optimisation leaves declarations. Each is here with the group that it has if it finds no definition.
    declarations: Vec<(Description, TypeId)>,
}

impl Unifier {
    pub fn new() -> Self {
        let groups = vec![Group { first: MISSING, name: 0, is_declaration: true, is_internal: true }];
        let index = TypeIndex {
            units: Vec::new(),
            offsets: vec![0],
            ids: vec![TypeId::UNKNOWN],
            groups,
            by_name: ByName::default(),
        };
        let (by_layout, mentions, foreign, declarations) = Default::default();
        Self { index, by_layout, mention_starts: vec![0, 0], mentions, foreign, declarations }
    }

    pub fn add_unit(&mut self, types: UnitTypes) {
        let base = self.index.offsets.len();
        self.index.units.push(base..base + types.entries.len());
        for (entry, first) in types.entries.iter().zip(base as u32..) {
            let group =
                Group { first, name: entry.name, is_declaration: entry.is_declaration, is_internal: entry.is_internal };
            let id = *self.by_layout.entry(entry.layout).or_insert_with(|| self.index.add_group(group));
            self.index.offsets.push(entry.offset);
            self.index.ids.push(id);
            self.declarations.extend(entry.is_declaration.then_some((first, id)));
            for mention in types.mentions_of(entry) {
                if let Mention::Foreign(entry) = *mention {
                    self.foreign.push((self.mentions.len() as u32, entry));
                }
                self.mentions.push(if let Mention::Local(index) = mention { base as u32 + index } else { MISSING });
            }
            self.mention_starts.push(self.mentions.len() as u32);
        }
    }

    pub fn finish(mut self) -> TypeIndex {
        for &(place, entry) in &self.foreign {
            self.mentions[place as usize] = self.index.description(entry);
        }
        self.index.index_names();
        // A declaration follows the definition of its name, unless the name turns out to have several meanings.
        loop {
            let mut unresolved = false;
            for &(declaration, own) in &self.declarations {
                let id = if let [only] = self.index.namesakes(own) { *only } else { own };
                unresolved |= std::mem::replace(&mut self.index.ids[declaration as usize], id) != id;
            }
            if !self.split() && !unresolved {
                return self.index;
            }
        }
    }

    /// Moves each description that disagrees with the first of its group to a new group. Tells whether any did.
    fn split(&mut self) -> bool {
        let disagrees = |&description: &Description| {
            let first = self.index.group(self.index.ids[description as usize]).first;
            !self.mentioned(description).eq(self.mentioned(first)) && !self.is_declaration(description)
        };
        let dissenters: Vec<_> = (0..self.index.ids.len() as u32)
            .into_par_iter()
            .filter(disagrees)
            .map(|description| (description, self.mentioned(description).collect::<SmallVec<[TypeId; 4]>>()))
            .collect();
        let (index, mut moves) = (&mut self.index, FxHashMap::default());
        for (first, mentioned) in dissenters {
            let old = index.ids[first as usize];
            index.ids[first as usize] = *moves.entry((old, mentioned)).or_insert_with(|| {
                let group = Group { first, ..*index.group(old) };
                let id = index.add_group(group);
                index.by_name.entry(group.name).or_default().push(id);
                id
            });
        }
        !moves.is_empty()
    }

    fn is_declaration(&self, description: Description) -> bool {
        self.declarations.binary_search_by_key(&description, |&(declaration, _)| declaration).is_ok()
    }

    fn mentioned(&self, description: Description) -> impl Iterator<Item = TypeId> {
        let [start, end] = [description, description + 1].map(|index| self.mention_starts[index as usize] as usize);
        self.mentions[start..end].iter().map(|&mention| self.index.ids[mention as usize])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A unit of types given as name, layout (0 for a declaration), and the indices of those that they mention.
    fn unit(types: &[(u64, u64, &[u32])]) -> UnitTypes {
        let mut unit = UnitTypes::default();
        for (&(name, layout, mentions), offset) in types.iter().zip(0..) {
            let start = unit.mentions.len() as u32;
            unit.mentions.extend(mentions.iter().map(|&index| Mention::Local(index)));
            let (mentions, is_declaration) = (start..unit.mentions.len() as u32, layout == 0);
            unit.entries.push(TypeEntry {
                offset,
                name,
                layout: name * 100 + layout,
                mentions,
                is_declaration,
                is_internal: false,
            });
        }
        unit
    }

    /// The id of each unit's first type.
    fn first_ids<const N: usize>(units: [UnitTypes; N]) -> [TypeId; N] {
        let mut unifier = Unifier::new();
        units.into_iter().for_each(|types| unifier.add_unit(types));
        let index = unifier.finish();
        std::array::from_fn(|unit| index.id(EntryId { unit: unit as u32, offset: 0 }))
    }

    #[test]
    fn cyclic_types_differ_only_if_something_that_they_reach_does() {
        let list = |leaf| unit(&[(1, 1, &[1]), (2, 1, &[0, 2]), (3, leaf, &[])]);
        let unrolled = unit(&[(1, 1, &[1]), (2, 1, &[2, 4]), (1, 1, &[3]), (2, 1, &[2, 4]), (3, 1, &[])]);
        let [first, other, same] = first_ids([list(1), list(2), unrolled]);
        assert!(first == same && first != other);
    }

    #[test]
    fn a_declaration_stands_for_the_only_definition_of_its_name() {
        let pointer = |leaf| unit(&[(1, 1, &[1]), (2, 1, &[2]), (3, leaf, &[])]);
        let declared = || unit(&[(1, 1, &[1]), (2, 0, &[])]);
        let [to_declaration, to_definition] = first_ids([declared(), pointer(1)]);
        assert_eq!(to_declaration, to_definition);
        let [to_declaration, one, other] = first_ids([declared(), pointer(1), pointer(2)]);
        assert!(to_declaration != one && to_declaration != other);
    }
}
