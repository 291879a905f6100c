//! Hash joins. A stage runs plainly until rows with the same inputs have cost more than a table of its rows would.

mod table;

use std::cell::Cell;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use self::table::Table;
use super::inputs::Inputs;
use super::pipeline::Input;
use super::{Consumer, Flow, Frame, Runtime};
use crate::plan::joins::{HashJoin, Stage};

/// A run of less work than this is about as quick as a look-up.
const SMALL_RUN: usize = 16;
/// Building a table costs a few plain runs.
const RUNS_BEFORE_A_TABLE: usize = 3;

/// What one thread knows of the stages of a plan's joins, until the graph changes.
#[derive(Default)]
pub(super) struct Joins {
    /// For each stage.
    histories: Vec<FxHashMap<Inputs, History>>,
    /// The work of all plain runs.
    spent: usize,
    /// What its tables take, about.
    bytes: usize,
}

enum History {
    /// The plain runs so far, their work, and the work at which to try for a table.
    Plain {
        runs: usize,
        spent: usize,
        due: usize,
    },
    Built(Rc<Table>),
    /// Some row has an error, or a key that cannot be hashed.
    Unbuildable,
}

impl Runtime<'_> {
    pub(super) fn hash_join(
        &self,
        join: &HashJoin,
        input: Input<'_>,
        frame: &mut Frame,
        consume: Consumer<'_>,
    ) -> Flow {
        frame.joins.histories.resize_with(self.session.plan.counts.join_stages, FxHashMap::default);
        let downstream = Cell::new(0);
        self.produce(input, frame, &mut |frame| {
            Joiner { runtime: self, join, downstream: &downstream }.run(0, frame, consume)
        })
    }
}

struct Joiner<'a> {
    runtime: &'a Runtime<'a>,
    join: &'a HashJoin,
    /// The work of the operators after the join, which no table would save.
    downstream: &'a Cell<u32>,
}

impl Joiner<'_> {
    /// Gives at least the matching rows of the stages from this one on.
    fn run(&self, number: usize, frame: &mut Frame, consume: Consumer<'_>) -> Flow {
        let Some(stage) = self.join.stages.get(number) else { return self.give(frame, consume) };
        if let Some(table) = self.table(stage, frame)
            && let Some(rows) = table.matches(self.runtime, &self.join.keys, frame)
        {
            return rows.into_iter().try_for_each(|row| {
                self.runtime.tick(frame)?;
                table.restore(row, stage, frame);
                self.give(frame, consume)
            });
        }
        // Stopping at each stage costs a little for every row, so the later ones wait until the join is slow.
        let is_slow = frame.joins.spent >= self.runtime.session.plan.statistics.cost_of_a_pass();
        let (end, next) =
            if is_slow { (stage.ops.end, number + 1) } else { (self.join.ops.len(), self.join.stages.len()) };
        let (before, input) = (self.own_work(frame), Input::of(&self.join.ops[stage.ops.start..end]));
        let flow = self.runtime.produce(input, frame, &mut |frame| self.run(next, frame, consume));
        let work = self.own_work(frame).wrapping_sub(before) as usize;
        frame.joins.spent += work;
        self.record(stage, work, frame);
        flow
    }

    fn give(&self, frame: &mut Frame, consume: Consumer<'_>) -> Flow {
        let before = frame.work();
        let flow = consume(frame);
        self.downstream.set(self.downstream.get().wrapping_add(frame.work().wrapping_sub(before)));
        flow
    }

    fn own_work(&self, frame: &Frame) -> u32 {
        frame.work().wrapping_sub(self.downstream.get())
    }

    fn is_eager(&self) -> bool {
        self.runtime.session.plan.statistics.tuning.eager
    }

    fn record(&self, stage: &Stage, work: usize, frame: &mut Frame) {
        if work < SMALL_RUN && !self.is_eager() {
            return;
        }
        let Some(inputs) = Inputs::of(self.runtime, &stage.inputs, frame) else { return };
        let history =
            frame.joins.histories[stage.site].entry(inputs).or_insert(History::Plain { runs: 0, spent: 0, due: 0 });
        if let History::Plain { runs, spent, .. } = history {
            (*runs, *spent) = (*runs + 1, *spent + work);
        }
    }

    /// The table for this row's inputs, which is built now if it is due.
    fn table(&self, stage: &Stage, frame: &mut Frame) -> Option<Rc<Table>> {
        if frame.joins.histories[stage.site].is_empty() {
            return None;
        }
        let inputs = Inputs::of(self.runtime, &stage.inputs, frame)?;
        let (runs, spent) = match *frame.joins.histories[stage.site].get(&inputs)? {
            History::Built(ref table) => return Some(table.clone()),
            History::Plain { runs, spent, due } if spent >= due && runs >= RUNS_BEFORE_A_TABLE || self.is_eager() => {
                (runs, spent)
            }
            _ => return None,
        };
        self.make_room(frame);
        // Runs that stopped at their first match say little of the whole, so a table may cost only so much more.
        let allowance = if self.is_eager() { usize::MAX } else { 2 * spent };
        let (table, history) = match Table::build(self.runtime, self.join, stage, allowance, frame) {
            Ok(table) => {
                frame.joins.bytes += table.bytes();
                let table = Rc::new(table);
                (Some(table.clone()), History::Built(table))
            }
            Err(table::Abandoned::TooCostly) => (None, History::Plain { runs, spent, due: 2 * spent }),
            Err(table::Abandoned::Impossible) => (None, History::Unbuildable),
        };
        frame.joins.histories[stage.site].insert(inputs, history);
        table
    }

    /// Drops all tables once they take a fair part of the memory that is left, which other threads need too.
    fn make_room(&self, frame: &mut Frame) {
        const SHARE: usize = 4;
        if self.runtime.session.budget.check_room(SHARE * frame.joins.bytes).is_err() {
            frame.joins.histories.iter_mut().for_each(FxHashMap::clear);
            frame.joins.bytes = 0;
        }
    }
}
