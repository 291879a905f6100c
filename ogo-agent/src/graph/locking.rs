//! What only a program's registers and code tell about its locks. It is worked out on first use, and a snapshot keeps it.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};

use crate::roots::activity::Activity;
use crate::shape::Occupancy;
use crate::target::Thread;

#[derive(Clone, Debug, Default)]
pub(crate) struct Locking {
    pub activities: Vec<Activity>,
    /// The sorted addresses of the guards in suspended futures that those would still drop.
    pub live_guards: Vec<u64>,
    /// The shards of `DashMap`s that are held, by the addresses of their locks.
    pub shards: BTreeMap<u64, Occupancy>,
    /// The names of the statics that threads wait on or hold, by address. Those of std have no nodes.
    pub symbols: BTreeMap<u64, String>,
    /// The sorted paths, without generic arguments, of the types in the graph that have a method `poll`.
    pub pollable: Vec<String>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(from = "Option<Locking>", into = "Option<Locking>")]
pub(crate) struct LazyLocking {
    /// Only a capture has them.
    threads: Option<Arc<[Thread]>>,
    found: OnceLock<Locking>,
}

impl LazyLocking {
    pub fn of(threads: &[Thread]) -> Self {
        Self { threads: Some(threads.into()), found: OnceLock::new() }
    }

    /// Whether it is of a snapshot that was saved without it.
    pub fn is_absent(&self) -> bool {
        self.threads.is_none() && self.found.get().is_none()
    }

    pub fn get_or_gather(&self, gather: impl FnOnce(&[Thread]) -> Locking) -> &Locking {
        self.found.get_or_init(|| gather(self.threads.as_deref().unwrap_or_default()))
    }
}

impl From<Option<Locking>> for LazyLocking {
    fn from(found: Option<Locking>) -> Self {
        Self { threads: None, found: found.map_or_else(OnceLock::new, OnceLock::from) }
    }
}

impl From<LazyLocking> for Option<Locking> {
    fn from(lazy: LazyLocking) -> Self {
        lazy.found.into_inner()
    }
}
