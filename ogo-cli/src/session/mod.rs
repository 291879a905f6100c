//! An open source: the graph that statements see, and the heap under it.

pub(crate) mod arrivals;
pub(crate) mod context;
pub(crate) mod runner;
pub(crate) mod script;
pub(crate) mod settings;
pub(crate) mod source;
mod store;
pub(crate) mod verdict;

use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, Instant};

use ogo_agent::{Heap, Outcome};
use ogo_query::{Changes, Database, Graph, Options, Output, Statement};

use self::source::{SourceArgs, no_heap};
use self::store::Store;
pub(crate) use self::store::open_database;
use crate::debugger::Debugger;
use crate::error::Result;
use crate::terminal::Diagnostic;

pub(crate) struct Session {
    store: Store,
    heap: Option<Arc<Heap>>,
    debugger: Option<Rc<Debugger>>,
    changed_at: Instant,
    /// Whether the graph began empty, since no source was given.
    is_blank: bool,
    is_changed: bool,
}

impl Session {
    /// Opens the source that the flags name, or else what the debugger holds.
    pub(crate) fn open(args: &SourceArgs, debugger: Option<Rc<Debugger>>) -> Result<Self> {
        let named = args.target()?;
        let held = debugger.as_ref().map(|debugger| debugger.source()).transpose()?;
        let is_blank = !args.is_given() && debugger.is_none();
        let (store, heap) = Store::open(args, held.or(named))?;
        Ok(Self { store, heap, debugger, changed_at: Instant::now(), is_changed: false, is_blank })
    }

    /// A session on a heap that has been taken already.
    pub(crate) fn of(heap: Heap) -> Self {
        let (store, heap) = Store::over(heap);
        Self { store, heap, debugger: None, changed_at: Instant::now(), is_changed: false, is_blank: false }
    }

    /// The graph, with the changes that statements have made.
    pub(crate) fn graph(&self) -> &dyn Graph {
        match &self.store {
            Store::View(database) | Store::File(database) => database.graph(),
            Store::Process(process) => process.graph(),
        }
    }

    /// The heap, unless the source is a plain database.
    pub(crate) fn heap(&self) -> Result<&Heap> {
        self.heap.as_deref().ok_or_else(|| no_heap("this command needs a heap"))
    }

    /// The graph and its heap, for other threads to read. Changes last no longer.
    pub(crate) fn into_parts(self) -> (Database, Option<Arc<Heap>>) {
        match self.store {
            Store::View(database) | Store::File(database) => (database, self.heap),
            Store::Process(process) => (Database::over(process.heap().clone()), self.heap),
        }
    }

    /// The heap, for as long as the graph is just that.
    pub(crate) fn unchanged_heap(&self) -> Option<&Heap> {
        self.heap.as_deref().filter(|_| !self.is_changed)
    }

    /// The heap, for what outlives a borrow of the session.
    pub(crate) fn shared_heap(&self) -> Option<Arc<Heap>> {
        self.heap.clone()
    }

    /// The debugger that holds the heap's process or core.
    pub(crate) fn debugger(&self) -> Option<&Debugger> {
        self.debugger.as_deref()
    }

    /// What is amiss with the capture as a whole, and so with every answer.
    pub(crate) fn warnings(&self) -> &[String] {
        self.heap.as_ref().map_or(&[], |heap| heap.warnings())
    }

    /// Prints the [`warnings`](Self::warnings), and how a launched program failed.
    pub(crate) fn warn(&self) {
        self.warnings().iter().for_each(|warning| Diagnostic::new(warning).warn());
        self.failure().iter().for_each(|failure| Diagnostic::new(failure).warn());
    }

    /// How a launched program failed, if it did.
    pub(crate) fn failure(&self) -> Option<String> {
        failure(self.heap.as_ref()?.outcome())
    }

    /// How long the target was paused, and how long the walk took.
    pub(crate) fn capture_times(&self) -> (Duration, Duration) {
        self.heap.as_ref().map(|heap| heap.stats()).map(|stats| (stats.pause, stats.walk)).unwrap_or_default()
    }

    pub(crate) fn run(&mut self, statement: &Statement, options: &Options<'_>) -> ogo_query::Result<Output> {
        let mut output = match &mut self.store {
            Store::View(database) | Store::File(database) => database.run(statement, options)?,
            Store::Process(process) => process.run(statement, options)?,
        };
        if output.changes != Changes::default() {
            (self.changed_at, self.is_changed) = (Instant::now(), true);
        }
        if self.is_blank {
            output.warnings.extend(statement.uncreated_labels(self.graph()));
        }
        Ok(output)
    }

    /// When the graph was opened, or last changed by a statement.
    pub(crate) fn changed_at(&self) -> Instant {
        self.changed_at
    }

    /// Under `--db FILE --write`, makes the changes so far last.
    pub(crate) fn save(&mut self) -> Result<()> {
        if let Store::File(database) = &mut self.store { Ok(database.save()?) } else { Ok(()) }
    }
}

/// How a launched program failed, if it did.
pub(crate) fn failure(outcome: Option<Outcome>) -> Option<String> {
    outcome.filter(|outcome| outcome.failed()).map(|outcome| format!("the program {outcome}"))
}
