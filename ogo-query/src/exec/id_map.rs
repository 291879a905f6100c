//! A number for each of some ids.

use rustc_hash::FxHashMap;

/// A hash table while it holds few of the ids, so that a small search in a huge graph stays cheap; then an array.
#[derive(Default)]
pub(super) struct IdMap {
    sparse: FxHashMap<u32, u32>,
    /// Each number plus one, so that untouched memory means absent.
    dense: Vec<u32>,
    highest: u32,
}

impl IdMap {
    #[inline]
    pub fn get(&self, id: u32) -> Option<u32> {
        match self.dense.get(id as usize) {
            Some(stored) => stored.checked_sub(1),
            None => self.sparse.get(&id).copied(),
        }
    }

    #[inline]
    pub fn contains(&self, id: u32) -> bool {
        self.get(id).is_some()
    }

    #[inline]
    pub fn insert(&mut self, id: u32, number: u32) {
        if let Some(stored) = self.dense.get_mut(id as usize) {
            *stored = number + 1;
            return;
        }
        self.sparse.insert(id, number);
        self.highest = self.highest.max(id);
        if self.sparse.len() > 64 + self.highest as usize / 64 {
            self.spread();
        }
    }

    #[inline]
    pub fn get_or_insert(&mut self, id: u32, number: usize) -> usize {
        if let Some(known) = self.get(id) {
            return known as usize;
        }
        self.insert(id, number as u32);
        number
    }

    #[inline]
    pub fn remove(&mut self, id: u32) {
        match self.dense.get_mut(id as usize) {
            Some(stored) => *stored = 0,
            None => drop(self.sparse.remove(&id)),
        }
    }

    /// Moves everything into an array, with room for higher ids.
    #[cold]
    fn spread(&mut self) {
        let mut dense = vec![0; self.highest as usize / 2 * 3 + 2];
        dense[..self.dense.len()].copy_from_slice(&self.dense);
        self.sparse.drain().for_each(|(id, number)| dense[id as usize] = number + 1);
        self.dense = dense;
    }
}
