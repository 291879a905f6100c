//! Finding an element or a key of a collection: by going through it at first, and then by an index.

use std::ops::ControlFlow;

use ogo_query::internal::{Held, Membership};
use ogo_query::{NodeId, Value};
use smallvec::SmallVec;

use super::elements::FEW;
use super::key::{Contents, hash_of};
use super::{HeapGraph, Part};
use crate::shape::Name;

/// What an index finds elements by.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Purpose {
    /// What they read as, for `IN`.
    Reading,
    /// Their [`Contents`], for `map[key]`.
    Key,
}

/// Eight bytes for an element, whatever its size.
pub(super) struct Index {
    /// Pairs of a hash and a position, in order.
    entries: Vec<(u32, u32)>,
    has_null: bool,
}

impl Index {
    fn candidates(&self, value: &Value) -> impl Iterator<Item = u64> {
        let hash = hash_of(value);
        let from = &self.entries[self.entries.partition_point(|&(other, _)| other < hash)..];
        from.iter().take_while(move |&&(other, _)| other == hash).map(|&(_, position)| position.into())
    }
}

/// How well a key of a map fits what was asked for, the worst first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Fit {
    /// It reads as the same name of a variant, and has a payload besides.
    Name,
    Contents,
    Identity,
}

/// The positions of the keys that fit best.
pub(crate) type Positions = SmallVec<[u64; 1]>;

impl HeapGraph {
    /// Answers `value IN elements`, once so many searches were made that an index pays.
    pub(super) fn search_index(&self, holder: NodeId, name: Name, value: &Value) -> Option<Membership> {
        // For other values, and among floats, Cypher's `=` is not `==`.
        matches!(value, Value::Int(_) | Value::WideInt(_) | Value::String(_) | Value::Node(_)).then_some(())?;
        self.with_index(holder, name, Purpose::Reading, |index| {
            let is_equal = |position| self.element(holder, name, position).is_some_and(|it| self.read(it) == *value);
            match index.candidates(value).any(is_equal) {
                true => Membership::Present,
                false if index.has_null => Membership::Unknown,
                false => Membership::Absent,
            }
        })
    }

    /// More than one position means that the key does not tell the entries apart.
    pub fn positions_of_key(&self, map: NodeId, key: &Held) -> Positions {
        let wanted = Contents::new(self).of_held(key);
        let own_node = match key {
            Held::Unread(node) | Held::Value(Value::Node(node)) => Some(*node),
            Held::Value(_) => None,
        };
        let (mut best, mut positions) = (Fit::Name, Positions::new());
        let mut try_key = |position, part: Part| {
            let fit = match Contents::new(self).of_part(part) == wanted {
                true if self.shapes[part.shape].traits.plain || part.target == own_node => Fit::Identity,
                true => Fit::Contents,
                false if self.variant_name(part).as_ref() == Some(&wanted) => Fit::Name,
                false => return ControlFlow::Continue(()),
            };
            if fit > best {
                (best, positions) = (fit, Positions::new());
            }
            positions.extend((fit == best).then_some(position));
            if fit == Fit::Identity { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let indexed = self.with_index(map, Name::KEY, Purpose::Key, |index| {
            let mut keys = index.candidates(&wanted).filter_map(|at| Some((at, self.element(map, Name::KEY, at)?)));
            keys.try_for_each(|(position, part)| try_key(position, part))
        });
        if indexed.is_none() {
            let mut position = 0;
            self.elements_from(map, Name::KEY, 0, |part| {
                position += 1;
                try_key(position - 1, part)
            });
        }
        positions.dedup();
        positions
    }

    fn variant_name(&self, part: Part) -> Option<Value> {
        Some(self.shapes.text(self.shape(part.target?).record()?.variant?).clone().into())
    }

    fn with_index<T>(&self, holder: NodeId, name: Name, purpose: Purpose, ask: impl FnOnce(&Index) -> T) -> Option<T> {
        let len = self.element_count(holder).filter(|len| (FEW..u32::MAX.into()).contains(len))?;
        let table = self.lookups.indexes.entry((holder, name, purpose));
        table.when_due(len, || len, || self.build_index(holder, name, purpose))?.as_ref().map(ask)
    }

    fn build_index(&self, holder: NodeId, name: Name, purpose: Purpose) -> Option<Index> {
        let (mut index, mut position, mut has_float) = (Index { entries: Vec::new(), has_null: false }, 0, false);
        let is_readable = self.each_element(holder, name, |part| {
            let (value, alias) = match purpose {
                Purpose::Reading => (self.read(part), None),
                Purpose::Key => (Contents::new(self).of_part(part), self.variant_name(part)),
            };
            index.has_null |= value.is_null();
            has_float |= purpose == Purpose::Reading && matches!(value, Value::Float(_));
            index.entries.extend(std::iter::once(&value).chain(&alias).map(|value| (hash_of(value), position)));
            position += 1;
        });
        index.entries.sort_unstable();
        (is_readable && !has_float).then_some(index)
    }
}
