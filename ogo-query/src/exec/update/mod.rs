//! Running statements that change the graph.
//!
//! An updating operator takes all its rows before it writes, so a clause sees every change of the clauses before
//! it and none of those after.

mod create;
mod delete;
mod set;

use std::sync::atomic::Ordering;

use super::cache::Resources;
use super::pipeline::{Input, Start};
use super::session::Session;
use super::{Frame, Runtime, was_stopped};
use crate::error::Result;
use crate::graph::write::GraphMut;
use crate::limits::Reservation;
use crate::output::Changes;
use crate::plan::ops::{Op, OpKind};
use crate::program::expr::Expr;
use crate::program::{Join, Merge, Update};
use crate::value::{NodeId, Value};

type Row = Vec<Value>;

/// Runs a statement between `begin` and `commit`, and gives its rows.
pub(crate) fn write<'s>(graph: &mut dyn GraphMut, session: &mut Session<'s>) -> Result<(Vec<Row>, Changes)> {
    let (program, plan, budget) = (session.program, session.plan, session.budget);
    let (frame, memory) = (Frame::new(program), Reservation::new(budget));
    let mut writer = Writer { graph, session, frame, changes: Changes::default(), connected: Vec::new(), memory };
    let table = writer.run(&plan.ops, writer.frame.row.clone())?;
    writer.delete_connected()?;
    let rows = table.rows.iter().filter(|_| !program.columns.is_empty()).map(|row| program.result_of(row));
    Ok((rows.collect(), writer.changes))
}

/// Whole rows, between one operator and the next.
struct Table<'a> {
    rows: Vec<Row>,
    memory: Reservation<'a>,
}

impl Table<'_> {
    fn push(&mut self, row: Row) -> Result<()> {
        self.memory.add_row(&row).map(|()| self.rows.push(row))
    }
}

struct Writer<'a, 's> {
    graph: &'a mut dyn GraphMut,
    session: &'a mut Session<'s>,
    frame: Frame,
    changes: Changes,
    /// Deleted nodes whose relationships a later clause may yet delete.
    connected: Vec<NodeId>,
    /// What the graph has grown by, about.
    memory: Reservation<'s>,
}

impl<'s> Writer<'_, 's> {
    fn new_table(&self) -> Table<'s> {
        Table { rows: Vec::new(), memory: Reservation::new(self.session.budget) }
    }

    fn run(&mut self, ops: &[Op], row: Row) -> Result<Table<'s>> {
        // An aggregate of no rows still needs the variables of an enclosing query.
        self.frame.row.clone_from(&row);
        let mut table = Table { rows: vec![row], ..self.new_table() };
        for segment in ops.split_inclusive(Op::updates) {
            let update = segment.last().filter(|last| last.updates());
            let reads = &segment[..segment.len() - usize::from(update.is_some())];
            if !reads.is_empty() {
                table = self.read(reads, &table.rows)?;
            }
            if let Some(op) = update {
                self.session.resources = Resources::default();
                table = self.update(&op.kind, table)?;
                self.session.resources = Resources::new(self.session.program, self.session.plan, None);
                if let Some(rows) = self.session.profile.get(op.id) {
                    rows.fetch_add(table.rows.len() as u64, Ordering::Relaxed);
                }
            }
        }
        Ok(table)
    }

    fn read(&mut self, ops: &[Op], rows: &[Row]) -> Result<Table<'s>> {
        let (mut table, runtime) = (self.new_table(), Runtime { graph: self.graph, session: self.session });
        let input = Input { ops, start: Start::Rows(rows) };
        was_stopped(runtime.produce(input, &mut self.frame, &mut |frame| Ok(table.push(frame.row.clone())?)))?;
        Ok(table)
    }

    fn update(&mut self, kind: &OpKind, mut table: Table<'s>) -> Result<Table<'s>> {
        match kind {
            OpKind::Merge(find, merge) => return self.merge(find, merge, table),
            OpKind::Subquery { branches, join } => return self.subquery(branches, join, table),
            OpKind::Update(update) => match &**update {
                Update::Create(creations) => {
                    self.for_each(&mut table.rows, |writer| writer.create(creations, false))?
                }
                Update::Set(changes) => self.for_each(&mut table.rows, |writer| writer.set(changes))?,
                Update::Delete { detach, targets } => self.delete(targets, *detach, &mut table.rows)?,
            },
            _ => unreachable!("the other operators only read"),
        }
        Ok(table)
    }

    /// Runs `each` with each row in the frame.
    fn for_each(&mut self, rows: &mut [Row], mut each: impl FnMut(&mut Self) -> Result<()>) -> Result<()> {
        for row in rows {
            Runtime { graph: self.graph, session: self.session }.tick(&mut self.frame)?;
            std::mem::swap(row, &mut self.frame.row);
            each(self)?;
            std::mem::swap(row, &mut self.frame.row);
        }
        Ok(())
    }

    /// Each row sees what was created for those before it.
    fn merge(&mut self, find: &[Op], merge: &Merge, input: Table<'s>) -> Result<Table<'s>> {
        let mut output = self.new_table();
        for row in input.rows {
            self.graph.set_merging(true);
            let found = self.read(find, std::slice::from_ref(&row));
            self.graph.set_merging(false);
            let mut found = found?.rows;
            if found.is_empty() {
                found.push(row);
                self.for_each(&mut found, |writer| {
                    writer.create(&merge.creations, true).and_then(|()| writer.set(&merge.on_create))
                })?;
            } else {
                self.for_each(&mut found, |writer| writer.set(&merge.on_match))?;
            }
            found.into_iter().try_for_each(|row| output.push(row))?;
        }
        Ok(output)
    }

    fn subquery(&mut self, branches: &[Vec<Op>], join: &Join, input: Table<'s>) -> Result<Table<'s>> {
        let mut output = self.new_table();
        for mut row in input.rows {
            let before = output.rows.len();
            for branch in branches {
                let rows = self.run(branch, row.clone())?.rows;
                rows.into_iter().filter(|_| *join != Join::Unit).try_for_each(|row| output.push(row))?;
            }
            if join.adds_row(output.rows.len() > before, &mut row) {
                output.push(row)?;
            }
        }
        Ok(output)
    }

    fn eval(&mut self, expr: &Expr) -> Result<Value> {
        Runtime { graph: self.graph, session: self.session }.eval(expr, &mut self.frame)
    }

    fn runtime(&self) -> Runtime<'_> {
        Runtime { graph: self.graph, session: self.session }
    }

    /// Brings what the run knows of the graph up to date after a write.
    fn wrote(&mut self) -> Result<()> {
        const BYTES_FOR_A_WRITE: usize = 128;
        self.session.bindings.resolve_names(self.session.program, self.graph);
        self.frame.forget_graph();
        self.memory.add(BYTES_FOR_A_WRITE)
    }
}
