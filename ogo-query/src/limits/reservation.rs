//! Counting the memory that an operator holds.

use std::sync::atomic::Ordering;

use rustc_hash::FxHashSet;

use super::Budget;
use crate::error::Result;
use crate::value::Value;

/// Memory that counts against a [`Budget`] until this is dropped.
pub(crate) struct Reservation<'a> {
    budget: &'a Budget<'a>,
    held: usize,
    /// Not yet in the budget, which threads share and so hear of in batches.
    pending: usize,
    /// The addresses of the large values counted so far, since many rows may share one.
    counted: FxHashSet<usize>,
}

impl<'a> Reservation<'a> {
    pub fn new(budget: &'a Budget<'a>) -> Self {
        Self { budget, held: 0, pending: 0, counted: FxHashSet::default() }
    }

    #[inline]
    pub fn add(&mut self, bytes: usize) -> Result<()> {
        self.pending += bytes;
        if self.pending < 1 << 14 {
            return Ok(());
        }
        self.budget.check_room(self.pending)?;
        self.budget.used.fetch_add(self.pending, Ordering::Relaxed);
        self.held += std::mem::take(&mut self.pending);
        Ok(())
    }

    /// Counts values that are being kept, with the vector that holds them.
    pub fn add_row(&mut self, row: &[Value]) -> Result<()> {
        self.add(size_of_val(row) + size_of::<Vec<Value>>())?;
        row.iter().try_for_each(|value| self.add_contents(value))
    }

    /// Counts one item of a list that is being built.
    pub fn add_value(&mut self, value: &Value) -> Result<()> {
        self.add(size_of::<Value>())?;
        self.add_contents(value)
    }

    fn add_contents(&mut self, value: &Value) -> Result<()> {
        let bytes = own_bytes(value);
        if bytes == 0 || bytes > 512 && !self.counted.insert(address(value)) {
            return Ok(());
        }
        self.add(bytes)?;
        parts(value).try_for_each(|part| self.add_contents(part))
    }

    /// Takes over what another holds.
    pub fn absorb(&mut self, other: &mut Self) {
        self.held += std::mem::take(&mut other.held);
    }

    /// Gives everything back.
    pub fn release(&mut self) {
        if self.held > 0 {
            self.budget.used.fetch_sub(self.held, Ordering::Relaxed);
        }
        (self.held, self.pending) = (0, 0);
        self.counted.clear();
    }
}

impl Drop for Reservation<'_> {
    fn drop(&mut self) {
        self.release();
    }
}

/// About what a value allocates, without what its parts do.
#[inline]
pub(super) fn own_bytes(value: &Value) -> usize {
    const ALLOCATION: usize = 32;
    const MAP_NODE: usize = 480;
    match value {
        Value::String(text) => ALLOCATION + text.len(),
        Value::List(items) => 2 * ALLOCATION + size_of::<Value>() * items.capacity(),
        Value::Map(map) => ALLOCATION + MAP_NODE * (1 + map.len() / 6),
        Value::Path(path) => 3 * ALLOCATION + 8 * path.nodes.len(),
        Value::WideInt(_) | Value::Temporal(_) => 2 * ALLOCATION,
        _ => 0,
    }
}

pub(super) fn parts(value: &Value) -> impl Iterator<Item = &Value> {
    let entries = if let Value::Map(map) = value { Some(map.values()) } else { None };
    value.as_list().unwrap_or_default().iter().chain(entries.into_iter().flatten())
}

fn address(value: &Value) -> usize {
    match value {
        Value::String(text) => text.as_ptr().addr(),
        Value::List(items) => items.as_ptr().addr(),
        Value::Map(map) => std::sync::Arc::as_ptr(map).addr(),
        Value::Path(path) => path.nodes.as_ptr().addr(),
        _ => 0,
    }
}
