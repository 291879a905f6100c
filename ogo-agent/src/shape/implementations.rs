//! Which types the program puts behind the `dyn` of which traits.

use std::sync::{Arc, OnceLock, PoisonError, RwLock};

use rustc_hash::{FxHashMap, FxHashSet};

use super::name::principal_trait;
use super::{Shape, ShapeId, Shapes};

/// One vtable, by full names.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Implementation {
    pub of_trait: String,
    pub for_type: String,
}

/// The traits that one label names, and the types behind them.
#[derive(Default)]
pub(crate) struct Implementors {
    pub traits: FxHashSet<String>,
    pub types: FxHashSet<String>,
}

#[derive(Default)]
pub(super) struct TraitTable {
    implementations: OnceLock<Vec<Implementation>>,
    by_label: RwLock<FxHashMap<Box<str>, Arc<Implementors>>>,
}

impl TraitTable {
    pub fn of(implementations: Vec<Implementation>) -> Self {
        Self { implementations: implementations.into(), ..Self::default() }
    }
}

impl Implementation {
    /// For a snapshot that lists none: those of the vtables that its walk met, which are all that it has values behind.
    pub(super) fn of_vtables(shapes: &[Shape], vtables: &[((ShapeId, u64), ShapeId)]) -> Vec<Self> {
        let of_vtable = |&((open, _), concrete): &((ShapeId, u64), ShapeId)| {
            let (mut open, mut concrete) = (shapes.get(open.index())?, shapes.get(concrete.index())?);
            // Behind a `Mutex<dyn Job>`, the trait and its type are the last parts of the two.
            for _ in 0..super::MAX_LAYERS {
                if let Some(name) = principal_trait(&open.name) {
                    return Some(Self { of_trait: name.into(), for_type: concrete.name.clone() });
                }
                let last = |shape: &Shape| shapes.get(shape.parts().pop()?.index());
                (open, concrete) = (last(open)?, last(concrete)?);
            }
            None
        };
        vtables.iter().filter_map(of_vtable).collect()
    }
}

impl Shapes {
    pub fn implementations(&self) -> &[Implementation] {
        self.traits.implementations.get_or_init(|| {
            let named = self.program().into_iter().flat_map(|program| program.implementations());
            let distinct: FxHashSet<_> = named.collect();
            let owned = |(for_type, of_trait): (&str, &str)| Implementation {
                of_trait: of_trait.into(),
                for_type: for_type.into(),
            };
            let mut all: Vec<_> = distinct.into_iter().map(owned).collect();
            all.sort_unstable();
            all
        })
    }

    /// What a label stands for as a trait. `find` works it out the first time.
    pub fn implementors(&self, label: &str, find: impl FnOnce() -> Implementors) -> Arc<Implementors> {
        let by_label = &self.traits.by_label;
        let known = by_label.read().unwrap_or_else(PoisonError::into_inner).get(label).cloned();
        known.unwrap_or_else(|| {
            let found = Arc::new(find());
            by_label.write().unwrap_or_else(PoisonError::into_inner).insert(label.into(), found.clone());
            found
        })
    }
}
