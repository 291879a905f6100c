//! Changing another process, as far as that needs no allocation.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use ogo_query::{Graph, Output, Statement};

use super::editor::Editor;
use super::plan::{Planner, Replaced};
use crate::embed::proof::Proofs;
use crate::embed::scene::Scene;
use crate::error::{Error, Result};
use crate::heap::{Heap, Options};
use crate::target::{Source, Target};

/// A process that stands still for as long as this lives, and that each updating statement changes.
pub struct HeldProcess {
    editor: Editor,
}

struct Writer {
    target: Target,
    proofs: OnceLock<Proofs>,
    /// By earlier statements. The heap still shows what was there.
    replaced: Mutex<Replaced>,
}

impl HeldProcess {
    /// Stops the process, and reads its heap.
    pub fn capture(source: &Source, options: &Options) -> Result<Self> {
        let (heap, target) = Heap::capture_held(source, options)?;
        let writer = Writer { target, proofs: OnceLock::new(), replaced: Mutex::default() };
        let mut editor = Editor::new(Arc::new(Scene::new(Arc::new(heap), Vec::new())), Vec::new());
        editor.on_commit = Some(Box::new(move |editor| writer.carry_out(editor)));
        Ok(Self { editor })
    }

    /// The heap as it was before any change.
    pub fn heap(&self) -> &Arc<Heap> {
        &self.editor.scene().heap
    }

    /// The heap with the changes so far.
    pub fn graph(&self) -> &dyn Graph {
        &self.editor
    }

    /// Runs a statement. If it fails it has changed nothing.
    pub fn run(&mut self, statement: &Statement, options: &ogo_query::Options<'_>) -> ogo_query::Result<Output> {
        statement.run_mut(&mut self.editor, options)
    }
}

impl Writer {
    fn carry_out(&self, editor: &Editor) -> Result<()> {
        let proofs = self.proofs.get_or_init(|| Proofs::of_held_process(editor.graph()));
        let mut replaced = self.replaced.lock().unwrap_or_else(PoisonError::into_inner);
        let needs_more = || Error::new("in another process, only scalars can be set and `Option`s emptied");
        if editor.edits.wishes.values().any(|wish| !editor.ends(wish).is_empty()) {
            return Err(needs_more());
        }
        let (script, now_replaced) = Planner::new(editor, proofs, replaced.clone()).finish()?;
        let writes = script.plain_writes().ok_or_else(needs_more)?;
        writes.into_iter().try_for_each(|(address, bytes)| self.target.write(address, bytes))?;
        *replaced = now_replaced;
        Ok(())
    }
}
