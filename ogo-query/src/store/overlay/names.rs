//! The labels, relationship types or property keys that updates have written.

use std::sync::Arc;

use rustc_hash::FxHashMap;

/// Ids from here up are for names that the base graph lacks.
const FIRST_OWN_ID: u32 = 1 << 31;

pub(super) fn is_base_name(id: u32) -> bool {
    id < FIRST_OWN_ID
}

#[derive(Default)]
pub(super) struct Names {
    first_own_id: u32,
    in_order: Vec<Arc<str>>,
    ids: FxHashMap<Arc<str>, u32>,
    texts: FxHashMap<u32, Arc<str>>,
}

impl Names {
    /// With no base the ids start from 0, so that this graph can be the base of another.
    pub(super) fn new(has_base: bool) -> Self {
        Self { first_own_id: if has_base { FIRST_OWN_ID } else { 0 }, ..Self::default() }
    }

    pub(super) fn id(&self, text: &str) -> Option<u32> {
        self.ids.get(text).copied()
    }

    pub(super) fn text(&self, id: u32) -> Arc<str> {
        self.texts[&id].clone()
    }

    /// A name that the base graph knows keeps the base's id.
    pub(super) fn intern(&mut self, text: &str, base_id: impl FnOnce() -> Option<u32>) -> u32 {
        self.id(text).unwrap_or_else(|| {
            let id = base_id().unwrap_or(self.first_own_id + self.len() as u32);
            let text = Arc::<str>::from(text);
            self.ids.insert(text.clone(), id);
            self.texts.entry(id).or_insert_with(|| text.clone());
            self.in_order.push(text);
            id
        })
    }

    pub(super) fn len(&self) -> usize {
        self.in_order.len()
    }

    /// Forgets all but the first `len` names.
    pub(super) fn truncate(&mut self, len: usize) {
        for text in self.in_order.drain(len..) {
            if let Some(id) = self.ids.remove(&text)
                && self.texts.get(&id) == Some(&text)
            {
                self.texts.remove(&id);
            }
        }
    }
}
