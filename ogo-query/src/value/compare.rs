//! Cypher's four relations: equality, comparability, orderability and equivalence.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use super::{Path, Value, WideInt};

/// How two values stand for `<`, `<=`, `>` and `>=`.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Comparison {
    Ordered(Ordering),
    /// One is NaN, so each comparison is false.
    Unordered,
    /// Each comparison is `null`.
    Unknown,
}

impl Value {
    /// Cypher's `=`, where `None` is `null`.
    pub(crate) fn equals(&self, other: &Self) -> Option<bool> {
        match (self, other) {
            (Self::Int(a), Self::Int(b)) => Some(a == b),
            (Self::Null, _) | (_, Self::Null) => None,
            (Self::List(a), Self::List(b)) if a.len() == b.len() => all_equal(a.iter().zip(b.iter())),
            (Self::Map(a), Self::Map(b)) if a.keys().eq(b.keys()) => all_equal(a.values().zip(b.values())),
            (Self::List(_) | Self::Map(_), _) => Some(false),
            (Self::Float(_), _) | (_, Self::Float(_)) => {
                Some(self.compare_numbers(other) == Comparison::Ordered(Ordering::Equal))
            }
            _ => Some(self == other),
        }
    }

    /// Cypher's `<` and its kin.
    pub(super) fn compare(&self, other: &Self) -> Comparison {
        match (self, other) {
            (Self::String(a), Self::String(b)) => Comparison::Ordered(a.cmp(b)),
            (Self::Bool(a), Self::Bool(b)) => Comparison::Ordered(a.cmp(b)),
            (Self::Temporal(a), Self::Temporal(b)) => a.compare(b).map_or(Comparison::Unknown, Comparison::Ordered),
            (Self::Node(_), Self::Node(_))
            | (Self::Relationship(_), Self::Relationship(_))
            | (Self::Path(_), Self::Path(_)) => Comparison::Ordered(self.order(other)),
            (Self::List(a), Self::List(b)) => {
                let mut pairs = a.iter().zip(b.iter()).map(|(a, b)| a.compare(b));
                let first_difference = pairs.find(|pair| *pair != Comparison::Ordered(Ordering::Equal));
                first_difference.unwrap_or(Comparison::Ordered(a.len().cmp(&b.len())))
            }
            _ => self.compare_numbers(other),
        }
    }

    fn compare_numbers(&self, other: &Self) -> Comparison {
        let ordering = match (self, other) {
            (Self::Int(a), Self::Int(b)) => Some(a.cmp(b)),
            (Self::Float(a), Self::Float(b)) => a.partial_cmp(b),
            _ => match (self, self.as_wide_int(), other, other.as_wide_int()) {
                (_, Some(a), _, Some(b)) => Some(a.cmp(&b)),
                (_, Some(a), Self::Float(b), _) => a.compare_float(*b),
                (Self::Float(a), _, _, Some(b)) => b.compare_float(*a).map(Ordering::reverse),
                _ => return Comparison::Unknown,
            },
        };
        ordering.map_or(Comparison::Unordered, Comparison::Ordered)
    }

    /// The total order of `ORDER BY`. Values that are equal in it are the same to `DISTINCT`.
    pub(crate) fn order(&self, other: &Self) -> Ordering {
        match (self, other) {
            (Self::Int(a), Self::Int(b)) => a.cmp(b),
            // Many rows may share one huge value, and a sort cannot be stopped between two of them.
            (Self::String(a), Self::String(b)) if Arc::ptr_eq(a, b) => Ordering::Equal,
            (Self::List(a), Self::List(b)) if Arc::ptr_eq(a, b) => Ordering::Equal,
            (Self::Node(a), Self::Node(b)) => a.cmp(b),
            (Self::Relationship(a), Self::Relationship(b)) => a.cmp(b),
            (Self::Temporal(a), Self::Temporal(b)) => a.cmp(b),
            (Self::Path(a), Self::Path(b)) => path_ids(a).cmp(path_ids(b)),
            (Self::List(a), Self::List(b)) => order_items(a.iter(), b.iter()).then(a.len().cmp(&b.len())),
            (Self::Map(a), Self::Map(b)) => {
                let by_keys = a.len().cmp(&b.len()).then_with(|| a.keys().cmp(b.keys()));
                by_keys.then_with(|| order_items(a.values(), b.values()))
            }
            _ => match self.compare(other) {
                Comparison::Ordered(ordering) => ordering,
                _ => self.rank().cmp(&other.rank()),
            },
        }
    }

    fn rank(&self) -> u8 {
        match self {
            Self::Map(_) => 0,
            Self::Node(_) => 1,
            Self::Relationship(_) => 2,
            Self::List(_) => 3,
            Self::Path(_) => 4,
            Self::Temporal(_) => 5,
            Self::String(_) => 6,
            Self::Bool(_) => 7,
            Self::Float(value) if value.is_nan() => 9,
            Self::Int(_) | Self::WideInt(_) | Self::Float(_) => 8,
            Self::Null => 10,
        }
    }

    /// Whether `DISTINCT` takes the two as one.
    #[inline]
    pub(crate) fn equivalent(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Int(a), Self::Int(b)) => a == b,
            (Self::String(a), Self::String(b)) => a == b,
            _ => self.order(other).is_eq(),
        }
    }

    /// Hashes so that equivalent values agree.
    pub(crate) fn hash_equivalent(&self, state: &mut impl Hasher) {
        match self {
            Self::Null => state.write_u8(0),
            Self::Bool(value) => value.hash(state),
            Self::Int(value) => value.hash(state),
            Self::WideInt(value) => value.hash(state),
            Self::Float(value) if value.is_nan() => state.write_u8(1),
            Self::Float(value) => match WideInt::truncate(*value).filter(|_| value.fract() == 0.0) {
                Some(whole) => Self::from(whole).hash_equivalent(state),
                None => value.to_bits().hash(state),
            },
            Self::String(value) => value.hash(state),
            Self::List(items) => {
                state.write_usize(items.len());
                items.iter().for_each(|item| item.hash_equivalent(state));
            }
            Self::Map(map) => map.iter().for_each(|(key, value)| {
                key.hash(state);
                value.hash_equivalent(state);
            }),
            Self::Node(node) => node.hash(state),
            Self::Relationship(relationship) => relationship.hash(state),
            Self::Path(path) => path.hash(state),
            Self::Temporal(value) => value.hash(state),
        }
    }
}

fn all_equal<'a>(pairs: impl Iterator<Item = (&'a Value, &'a Value)>) -> Option<bool> {
    let mut result = Some(true);
    for (a, b) in pairs {
        match a.equals(b) {
            Some(true) => {}
            Some(false) => return Some(false),
            None => result = None,
        }
    }
    result
}

fn order_items<'a>(a: impl Iterator<Item = &'a Value>, b: impl Iterator<Item = &'a Value>) -> Ordering {
    a.zip(b).map(|(a, b)| a.order(b)).find(|ordering| ordering.is_ne()).unwrap_or(Ordering::Equal)
}

fn path_ids(path: &Path) -> impl Iterator<Item = (u32, Option<u32>)> {
    path.nodes.iter().enumerate().map(|(index, node)| (node.0, path.relationships.get(index).map(|next| next.0)))
}

/// A value as the key of a hash table. Keys are the same when `DISTINCT` says so: `1` is `1.0`, `null` is `null`.
#[derive(Clone, Debug)]
pub(crate) struct ValueKey(pub Value);

impl PartialEq for ValueKey {
    fn eq(&self, other: &Self) -> bool {
        self.0.equivalent(&other.0)
    }
}

impl Eq for ValueKey {}

impl Hash for ValueKey {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.hash_equivalent(state);
    }
}
