//! The classes of nodes, which readers on any thread may add to.

use std::sync::{Mutex, PoisonError};

use rustc_hash::FxHashMap;

use crate::graph::{Class, ClassId, Holding};
use crate::shape::{Inner, ShapeId};

#[derive(Default)]
pub(in crate::walk) struct Classes {
    all: boxcar::Vec<Class>,
    ids: Mutex<FxHashMap<Class, ClassId>>,
}

impl Classes {
    pub fn id(&self, class: Class) -> ClassId {
        let mut ids = self.ids.lock().unwrap_or_else(PoisonError::into_inner);
        *ids.entry(class).or_insert_with(|| ClassId(self.all.push(class) as u32))
    }

    pub fn get(&self, id: ClassId) -> Class {
        self.all[id.0 as usize]
    }

    /// Adds to `copy` the classes that it lacks.
    #[inline]
    pub fn update(&self, copy: &mut Vec<Class>) {
        while copy.len() < self.all.count()
            && let Some(&class) = self.all.get(copy.len())
        {
            copy.push(class);
        }
    }
}

/// Spares one thread the lock.
pub(in crate::walk) struct ClassCache<'a> {
    pub shared: &'a Classes,
    ids: FxHashMap<Class, ClassId>,
}

impl<'a> ClassCache<'a> {
    pub fn new(shared: &'a Classes) -> Self {
        Self { shared, ids: FxHashMap::default() }
    }

    #[inline]
    pub fn id(&mut self, class: Class) -> ClassId {
        *self.ids.entry(class).or_insert_with(|| self.shared.id(class))
    }
}

/// The class of `inner`, which is what is inside the wrappers of the value of shape `outer` at `address`.
#[inline]
pub(in crate::walk) fn class_of(outer: ShapeId, address: u64, inner: Inner<'_>, holding: Holding) -> Class {
    Class { shape: inner.id, outer, offset: inner.place.address.wrapping_sub(address), holding }
}
