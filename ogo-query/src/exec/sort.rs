//! `ORDER BY`, which under a `LIMIT` keeps only the best rows so far.

use std::cmp::Ordering;

use super::pipeline::Input;
use super::{Consumer, Flow, Frame, Runtime};
use crate::error::Result;
use crate::limits::{Budget, Reservation};
use crate::program::Sort;
use crate::value::Value;

impl Runtime<'_> {
    pub(super) fn sort(&self, sort: &Sort, input: Input<'_>, frame: &mut Frame, consume: Consumer<'_>) -> Flow {
        let ((skip, wanted), budget) = (self.bounds(&sort.slice, frame)?, self.session.budget);
        if skip == wanted {
            return Ok(());
        }
        let new =
            || Sorter { sort, wanted, budget, values: Vec::new(), is_full: false, memory: Reservation::new(budget) };
        let mut parts = self.gather(input, frame, new, |sorter, frame| sorter.add(self, frame))?;
        let mut sorter = parts.remove(0);
        parts.iter_mut().for_each(|later| sorter.values.append(&mut later.values));
        let width = sorter.width();
        sorter.best()?.into_iter().skip(skip).try_for_each(|row| {
            self.tick(frame)?;
            let carried = &mut sorter.values[row * width + sort.keys.len()..];
            sort.carried.iter().zip(carried).for_each(|(slot, value)| frame.row[*slot] = std::mem::take(value));
            consume(frame)
        })
    }
}

struct Sorter<'a> {
    sort: &'a Sort,
    wanted: usize,
    budget: &'a Budget<'a>,
    /// For each row, its keys and then what it carries.
    values: Vec<Value>,
    /// Whether the first `wanted` rows are in order, so that a new row must beat the last of them.
    is_full: bool,
    memory: Reservation<'a>,
}

impl Sorter<'_> {
    fn width(&self) -> usize {
        self.sort.keys.len() + self.sort.carried.len()
    }

    fn add(&mut self, runtime: &Runtime<'_>, frame: &mut Frame) -> Result<()> {
        let (start, width) = (self.values.len(), self.width());
        if self.is_full
            && let (key, descends) = &self.sort.keys[0]
            && let (Some(value), Value::Int(last)) =
                (runtime.integer(key, frame), &self.values[(self.wanted - 1) * width])
            && if *descends { value < *last } else { value > *last }
        {
            return Ok(());
        }
        let mut standing = if self.is_full { Ordering::Equal } else { Ordering::Less };
        for (index, (key, descends)) in self.sort.keys.iter().enumerate() {
            let value = runtime.eval(key, frame)?;
            standing =
                standing.then_with(|| compare(&value, &self.values[(self.wanted - 1) * width + index], *descends));
            if standing.is_gt() {
                break;
            }
            self.values.push(value);
        }
        if standing.is_ge() {
            self.values.truncate(start);
            return Ok(());
        }
        self.values.extend(self.sort.carried.iter().map(|slot| frame.row[*slot].clone()));
        self.memory.add_row(&self.values[start..])?;
        if self.values.len() / width >= self.wanted.saturating_mul(2).max(64) { self.prune() } else { Ok(()) }
    }

    fn prune(&mut self) -> Result<()> {
        let width = self.width();
        let positions = self.best()?.into_iter().flat_map(|row| row * width..(row + 1) * width);
        self.values = positions.map(|position| std::mem::take(&mut self.values[position])).collect();
        self.is_full = true;
        self.memory.release();
        self.memory.add_row(&self.values)
    }

    /// The numbers of the wanted rows, in order. Ties stay in the order that they came.
    fn best(&self) -> Result<Vec<usize>> {
        let width = self.width();
        let order = |a: &usize, b: &usize| {
            let pairs = self.values[a * width..].iter().zip(&self.values[b * width..]);
            let mut orders = self.sort.keys.iter().zip(pairs).map(|((_, descends), (a, b))| compare(a, b, *descends));
            orders.find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
        };
        let mut rows: Vec<_> = (0..self.values.len() / width).collect();
        // Sorting longer and longer runs leaves moments to see the time, and merging sorted runs is cheap.
        let mut run = 1 << 11;
        loop {
            run *= 8;
            for rows in rows.chunks_mut(run) {
                self.budget.check_time()?;
                rows.sort_by(order);
            }
            if run >= rows.len() {
                rows.truncate(self.wanted);
                return Ok(rows);
            }
        }
    }
}

#[inline]
fn compare(a: &Value, b: &Value, descends: bool) -> Ordering {
    if descends { b.order(a) } else { a.order(b) }
}
