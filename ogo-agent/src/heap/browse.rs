//! What the explorer asks of a heap.

use super::Heap;
use crate::analysis::browse::{BrowseIndex, Browser};

#[doc(hidden)]
impl Heap {
    /// Does all the work of browsing that grows with the heap.
    pub fn browse_index(&self) -> BrowseIndex {
        BrowseIndex::new(&self.analysis)
    }

    /// `index` must be this heap's.
    pub fn browser<'a>(&'a self, index: &'a BrowseIndex) -> Browser<'a> {
        Browser::new(&self.analysis, index)
    }
}
