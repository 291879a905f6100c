//! A set of rows, for grouping and `DISTINCT`.

use std::hash::Hasher;

use hashbrown::HashTable;
use rustc_hash::FxHasher;

use super::id_map::IdMap;
use crate::error::Result;
use crate::limits::{Budget, Reservation};
use crate::value::Value;

const SMALL: i64 = 1 << 20;

/// Distinct keys of one width, numbered in the order that they came.
pub(super) struct KeyTable<'a> {
    numbers: HashTable<usize>,
    /// The numbers of keys that are one node, and one small integer. Arrays are faster than hashing.
    of_nodes: IdMap,
    of_integers: IdMap,
    len: usize,
    values: Vec<Value>,
    width: usize,
    memory: Reservation<'a>,
}

pub(super) fn hash(key: &[Value]) -> u64 {
    let mut hasher = FxHasher::default();
    key.iter().for_each(|value| value.hash_equivalent(&mut hasher));
    hasher.finish()
}

impl<'a> KeyTable<'a> {
    pub fn new(width: usize, budget: &'a Budget<'a>) -> Self {
        Self {
            numbers: HashTable::new(),
            of_nodes: IdMap::default(),
            of_integers: IdMap::default(),
            len: 0,
            values: Vec::new(),
            width,
            memory: Reservation::new(budget),
        }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn key(&self, number: usize) -> &[Value] {
        &self.values[number * self.width..][..self.width]
    }

    /// The number of a key that is one small integer, if it is here.
    #[inline]
    pub fn find_integer(&self, key: i64) -> Option<usize> {
        self.of_integers.get(u32::try_from(key).ok()?).map(|number| number as usize)
    }

    /// Gives a key's number and whether it is new, and leaves `key` empty.
    #[inline]
    pub fn insert(&mut self, key: &mut Vec<Value>) -> Result<(usize, bool)> {
        let number = match key[..] {
            [Value::Node(node)] => self.of_nodes.get_or_insert(node.0, self.len),
            [Value::Int(small @ 0..SMALL)] => self.of_integers.get_or_insert(small as u32, self.len),
            [Value::Float(small)] if (0.0..SMALL as f64).contains(&small) && small.fract() == 0.0 => {
                self.of_integers.get_or_insert(small as u32, self.len)
            }
            _ => self.number_by_hash(key),
        };
        if number < self.len {
            key.clear();
            return Ok((number, false));
        }
        self.memory.add_row(key)?;
        self.values.append(key);
        self.len += 1;
        Ok((number, true))
    }

    #[inline]
    fn number_by_hash(&mut self, key: &[Value]) -> usize {
        let stored = |number: &usize| &self.values[number * self.width..][..self.width];
        let is_same = |number: &usize| stored(number).iter().zip(key).all(|(a, b)| a.equivalent(b));
        *self.numbers.entry(hash(key), is_same, |number| hash(stored(number))).or_insert(self.len).get()
    }
}
