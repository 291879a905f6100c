//! One reading of a source, with what is worked out about it.

use std::sync::{Arc, OnceLock};

use ogo_agent::Heap;
use ogo_agent::internal::{BrowseIndex, Browser};
use ogo_query::{Database, Graph};

use crate::error::{Error, Result};
use crate::session::Session;
use crate::shell::Vocabulary;

pub(crate) struct Capture {
    /// A few words that name the source.
    pub(super) title: String,
    pub(super) warnings: Vec<String>,
    pub(super) database: Database,
    pub(super) vocabulary: Vocabulary,
    heap: Option<Arc<Heap>>,
    index: OnceLock<BrowseIndex>,
}

impl Capture {
    pub(crate) fn new(session: Session, title: String) -> Self {
        let vocabulary = Vocabulary::of(&session);
        let mut warnings: Vec<_> = session.warnings().iter().cloned().chain(session.failure()).collect();
        let (database, heap) = session.into_parts();
        let is_bounded = heap.as_ref().is_some_and(|heap| heap.is_bounded());
        warnings.extend(is_bounded.then(|| "this is only the part of the heap that was walked".into()));
        Self { title, warnings, database, vocabulary, heap, index: OnceLock::new() }
    }

    pub(super) fn graph(&self) -> &dyn Graph {
        self.database.graph()
    }

    pub(crate) fn heap(&self) -> Result<&Heap> {
        self.heap.as_deref().ok_or_else(|| Error::usage("this is a plain database, and that view needs a heap"))
    }

    /// The first call builds it, which takes about as long as `ogo top`.
    pub(super) fn index(&self) -> Result<&BrowseIndex> {
        self.heap().map(|heap| self.index.get_or_init(|| heap.browse_index()))
    }

    pub(super) fn browser(&self) -> Result<Browser<'_>> {
        Ok(self.heap()?.browser(self.index()?))
    }
}
