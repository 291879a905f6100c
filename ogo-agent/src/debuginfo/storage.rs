//! Owns the bytes that every parsed structure of a program borrows.

use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use crate::target::map_file;

/// Bytes that live as long as their [`Storage`], whatever the lifetime says. Outside this folder they are only
/// ever lent for the life of a reference to its holder.
pub(super) type Bytes = &'static [u8];

type Owner = Arc<dyn AsRef<[u8]> + Send + Sync>;

#[derive(Default)]
pub(super) struct Storage {
    owners: Mutex<Vec<Owner>>,
}

impl Storage {
    pub fn keep(&self, owner: Owner) -> Bytes {
        let bytes: *const [u8] = (*owner).as_ref();
        self.owners.lock().unwrap_or_else(PoisonError::into_inner).push(owner);
        // SAFETY: the owner is never changed, moved or dropped before the storage, which its holders drop last.
        unsafe { &*bytes }
    }

    pub fn map(&self, path: &Path) -> std::io::Result<Bytes> {
        Ok(self.keep(Arc::new(map_file(path)?)))
    }
}
