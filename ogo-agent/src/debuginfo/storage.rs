//! Owns the bytes that every parsed structure of a program borrows.

use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use memmap2::{Mmap, UncheckedAdvice};

use crate::target::map_file;

/// Bytes that live as long as their [`Storage`], whatever the lifetime says. Outside this folder they are only
/// ever lent for the life of a reference to its holder.
pub(super) type Bytes = &'static [u8];

pub(super) type Reader = gimli::EndianSlice<'static, gimli::LittleEndian>;

type Owner = Arc<dyn AsRef<[u8]> + Send + Sync>;

#[derive(Default)]
pub(super) struct Storage {
    owners: Mutex<Vec<Owner>>,
    maps: Mutex<Vec<Arc<Mmap>>>,
}

impl Storage {
    pub fn keep(&self, owner: Owner) -> Bytes {
        let bytes: *const [u8] = (*owner).as_ref();
        self.owners.lock().unwrap_or_else(PoisonError::into_inner).push(owner);
        // SAFETY: the owner is never changed, moved or dropped before the storage, which its holders drop last.
        unsafe { &*bytes }
    }

    pub fn map(&self, path: &Path) -> std::io::Result<Bytes> {
        let map = Arc::new(map_file(path)?);
        self.maps.lock().unwrap_or_else(PoisonError::into_inner).push(map.clone());
        Ok(self.keep(map))
    }

    /// Takes the mapped files' pages out of our resident memory. They come back when they are read again.
    pub fn release_pages(&self) {
        for map in self.maps.lock().unwrap_or_else(PoisonError::into_inner).iter() {
            // SAFETY: the mapping is of a file and never written, so its bytes stay the same. Failure costs only memory.
            let _ = unsafe { map.unchecked_advise(UncheckedAdvice::DontNeed) };
        }
    }
}

pub(super) fn reader(bytes: &[u8]) -> gimli::EndianSlice<'_, gimli::LittleEndian> {
    gimli::EndianSlice::new(bytes, gimli::LittleEndian)
}
