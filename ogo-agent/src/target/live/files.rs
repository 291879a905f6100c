//! The files that a process has mapped. Finding one takes many calls to the system, which need not lengthen the pause.

use std::fs::File;
use std::path::PathBuf;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::target::module::open_regular;
use crate::target::procfs::{Mapping, Task};

/// A process may have mapped more files than we can hold open.
const MOST_KEPT: usize = 128;

#[derive(Default)]
pub(super) struct Files(FxHashMap<(u64, PathBuf), Rc<File>>);

impl Files {
    pub(super) fn open(&mut self, task: Task, mapping: &Mapping) -> Option<Rc<File>> {
        let key = (mapping.inode, mapping.path.clone());
        if let Some(known) = self.0.get(&key) {
            return Some(known.clone());
        }
        let file = Rc::new(open_regular(&task.file_of(mapping)?).ok()?);
        if self.0.len() < MOST_KEPT {
            self.0.insert(key, file.clone());
        }
        Some(file)
    }
}
