//! Running plans.
//!
//! Rows are pushed: an operator asks the one before it to [`produce`](Runtime::produce), and is called back for
//! each row, which lives in one [`Frame`]. Updating operators instead take all rows at once.

mod aggregate;
pub(crate) mod bindings;
mod cache;
mod dynamic;
mod eval;
mod expand;
mod id_map;
mod inputs;
mod join;
mod key_table;
mod parallel;
mod paths;
mod pipeline;
mod products;
mod recall;
mod scan;
pub(crate) mod session;
mod sort;
pub(crate) mod update;

use rustc_hash::FxHashMap;

pub(crate) use self::cache::Cache;
use self::dynamic::ResolvedNames;
use self::eval::{Answers, Memo};
use self::expand::Hubs;
use self::join::Joins;
use self::paths::Trail;
use self::recall::Recollections;
use self::session::Session;
use crate::error::{Error, Result};
use crate::functions::Context;
use crate::graph::Graph;
use crate::program::{Program, Slot};
use crate::value::{NodeId, Value};

/// What every thread of a run shares while the graph does not change.
pub(crate) struct Runtime<'a> {
    pub graph: &'a dyn Graph,
    pub session: &'a Session<'a>,
}

/// What one thread has of its own.
struct Frame {
    row: Vec<Value>,
    /// Where each variable-length link has come.
    trails: Vec<Trail>,
    /// How many rows this one stands for.
    weight: u64,
    /// The error that an early filter met on this row.
    doubt: Option<Error>,
    /// The subject of the innermost `CASE`.
    subject: Value,
    ticks: u32,
    /// The nodes and hops that were read in bulk, which take no tick each.
    reads: u32,
    joins: Joins,
    recollections: Recollections,
    is_worker: bool,
    memo: Memo,
    hubs: Hubs,
    names: ResolvedNames,
    /// For each `EXISTS` that can be answered for all nodes at once, how far that has come.
    answers: FxHashMap<usize, Answers>,
}

impl Frame {
    fn new(program: &Program) -> Self {
        Self {
            row: vec![Value::Null; program.slots],
            trails: (0..program.trails).map(|_| Trail::default()).collect(),
            weight: 1,
            doubt: None,
            subject: Value::Null,
            ticks: 0,
            reads: 0,
            joins: Joins::default(),
            recollections: Recollections::default(),
            is_worker: false,
            memo: Memo::default(),
            hubs: Hubs::default(),
            names: ResolvedNames::default(),
            answers: FxHashMap::default(),
        }
    }

    /// Drops what is true only until the graph changes.
    fn forget_graph(&mut self) {
        self.trails.iter_mut().for_each(Trail::forget_graph);
        self.answers.clear();
        self.joins = Joins::default();
        self.recollections = Recollections::default();
        self.names = ResolvedNames::default();
        self.memo.forget_graph();
    }

    /// A measure of all that this thread has done, which wraps around.
    #[inline]
    fn work(&self) -> u32 {
        self.ticks.wrapping_add(self.reads)
    }

    #[inline]
    fn count_reads(&mut self, count: usize) {
        self.reads = self.reads.wrapping_add(count as u32);
    }

    /// The node in a slot that a pattern has bound or required.
    #[inline]
    fn node(&self, slot: Slot) -> NodeId {
        self.row[slot].as_node().expect("a pattern follows links only from nodes")
    }
}

/// Why no more rows are wanted.
enum Stop {
    /// Some later operator has all that it needs.
    Enough,
    Failed(Error),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

type Flow = Result<(), Stop>;

/// What is called for each row.
type Consumer<'a> = &'a mut dyn FnMut(&mut Frame) -> Flow;

/// Whether a run of operators was stopped, as opposed to running out of rows.
fn was_stopped(flow: Flow) -> Result<bool> {
    match flow {
        Ok(()) => Ok(false),
        Err(Stop::Enough) => Ok(true),
        Err(Stop::Failed(error)) => Err(error),
    }
}

impl<'a> Runtime<'a> {
    #[inline]
    fn context(&self) -> Context<'a> {
        Context {
            graph: self.graph,
            deleted: &self.session.deleted,
            budget: self.session.budget,
            has_long_lists: self.session.bindings.has_long_lists,
        }
    }

    /// Every loop calls this, so that no statement outlives its timeout for long.
    #[inline]
    fn tick(&self, frame: &mut Frame) -> Result<()> {
        frame.ticks = frame.ticks.wrapping_add(1);
        if frame.ticks.is_multiple_of(128) { self.session.budget.check_time() } else { self.session.budget.poll() }
    }
}
