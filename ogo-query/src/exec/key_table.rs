//! A set of rows, for grouping and `DISTINCT`.

use std::hash::Hasher;

use hashbrown::HashTable;
use rustc_hash::FxHasher;

use crate::error::Result;
use crate::limits::{Budget, Reservation};
use crate::value::Value;

/// Distinct keys of one width, numbered in the order that they came.
pub(super) struct KeyTable<'a> {
    numbers: HashTable<usize>,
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
        Self { numbers: HashTable::new(), values: Vec::new(), width, memory: Reservation::new(budget) }
    }

    pub fn len(&self) -> usize {
        self.numbers.len()
    }

    pub fn key(&self, number: usize) -> &[Value] {
        &self.values[number * self.width..][..self.width]
    }

    /// Gives a key's number and whether it is new, and leaves `key` empty.
    #[inline]
    pub fn insert(&mut self, key: &mut Vec<Value>) -> Result<(usize, bool)> {
        let hashed = hash(key);
        let is_same = |number: &usize| self.key(*number).iter().zip(&*key).all(|(a, b)| a.equivalent(b));
        if let Some(number) = self.numbers.find(hashed, is_same) {
            key.clear();
            return Ok((*number, false));
        }
        self.memory.add_row(key)?;
        self.values.append(key);
        let (number, values, width) = (self.len(), &self.values, self.width);
        self.numbers.insert_unique(hashed, number, |number| hash(&values[number * width..][..width]));
        Ok((number, true))
    }
}
