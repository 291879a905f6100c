//! Grouping and aggregation.

use super::key_table::KeyTable;
use super::pipeline::Input;
use super::{Consumer, Flow, Frame, Runtime};
use crate::error::Result;
use crate::functions::aggregate::Accumulator;
use crate::limits::{Budget, Reservation};
use crate::program::{Aggregate, Aggregation};
use crate::value::{NodeId, Value};

impl Runtime<'_> {
    pub(super) fn aggregate(
        &self,
        aggregation: &Aggregation,
        input: Input<'_>,
        frame: &mut Frame,
        consume: Consumer<'_>,
    ) -> Flow {
        let budget = self.session.budget;
        let mut parts =
            self.gather(input, frame, || Groups::new(aggregation, budget), |groups, frame| groups.add(self, frame))?;
        let mut groups = parts.remove(0);
        parts.into_iter().try_for_each(|later| groups.merge(later, budget))?;
        groups.close(budget)?;
        let mut accumulators = std::mem::take(&mut groups.accumulators).into_iter();
        for group in 0..groups.keys.len() {
            self.tick(frame)?;
            for ((slot, _), key) in aggregation.keys.iter().zip(groups.keys.key(group)) {
                frame.row[*slot] = key.clone();
            }
            for (aggregate, accumulator) in aggregation.aggregates.iter().zip(&mut accumulators) {
                frame.row[aggregate.slot] =
                    aggregate.aggregator.finish(accumulator, budget).map_err(|error| error.at(&aggregate.span))?;
            }
            consume(frame)?;
        }
        Ok(())
    }
}

struct Groups<'a> {
    aggregation: &'a Aggregation,
    keys: KeyTable<'a>,
    /// For each group, one for each aggregate.
    accumulators: Vec<Accumulator>,
    /// For each aggregate with `DISTINCT`, its values, each with its group if there are keys. They are added up at the end.
    distinct: Vec<KeyTable<'a>>,
    key: Vec<Value>,
    /// The node whose property was the latest key, and its group. Rows from one node tend to come together.
    latest: Option<(NodeId, usize)>,
    memory: Reservation<'a>,
}

impl<'a> Groups<'a> {
    fn new(aggregation: &'a Aggregation, budget: &'a Budget<'a>) -> Self {
        Self {
            aggregation,
            keys: KeyTable::new(aggregation.keys.len(), budget),
            accumulators: Vec::new(),
            distinct: aggregation
                .aggregates
                .iter()
                .map(|_| KeyTable::new(1 + aggregation.keys.len().min(1), budget))
                .collect(),
            key: Vec::new(),
            latest: None,
            memory: Reservation::new(budget),
        }
    }

    /// Where the accumulators start for the group of `self.key`.
    #[inline]
    fn group(&mut self) -> Result<usize> {
        let width = self.aggregation.aggregates.len();
        if self.key.is_empty() && !self.accumulators.is_empty() {
            return Ok(0);
        }
        let (group, is_new) = self.keys.insert(&mut self.key)?;
        if is_new {
            self.memory.add(width * size_of::<Accumulator>())?;
            self.accumulators.resize_with((group + 1) * width, Accumulator::default);
        }
        Ok(group * width)
    }

    #[inline]
    fn group_of_row(&mut self, runtime: &Runtime<'_>, frame: &mut Frame) -> Result<usize> {
        let mut owner = None;
        if let [(_, key)] = &self.aggregation.keys[..] {
            if let Some(group) = runtime.integer(key, frame).and_then(|key| self.keys.find_integer(key)) {
                return Ok(group * self.aggregation.aggregates.len());
            }
            owner = key.as_property().and_then(|(slot, _)| frame.row[slot].as_node());
            if let Some((_, first)) = self.latest.filter(|(node, _)| owner == Some(*node)) {
                return Ok(first);
            }
        }
        for (_, key) in &self.aggregation.keys {
            self.key.push(runtime.eval(key, frame)?);
        }
        let first = self.group()?;
        self.latest = owner.map(|node| (node, first));
        Ok(first)
    }

    fn add(&mut self, runtime: &Runtime<'_>, frame: &mut Frame) -> Result<()> {
        let first = self.group_of_row(runtime, frame)?;
        for (index, aggregate) in self.aggregation.aggregates.iter().enumerate() {
            let accumulator = &mut self.accumulators[first + index];
            let Some((argument, percentile)) = aggregate.arguments.split_first() else {
                accumulator.count += frame.weight;
                continue;
            };
            let is_added = |value| match aggregate.distinct {
                true => self.distinct[index].find_integer(value).is_some(),
                false => aggregate.aggregator.add_integer(accumulator, value),
            };
            if percentile.is_empty() && runtime.integer(argument, frame).is_some_and(is_added) {
                continue;
            }
            if let [percentile] = percentile {
                let value = runtime.eval(percentile, frame)?;
                aggregate.aggregator.set_percentile(accumulator, &value).map_err(|error| error.at(&percentile.span))?;
            }
            match runtime.eval(argument, frame)? {
                Value::Null => {}
                value if aggregate.distinct => self.note_distinct(index, first, value)?,
                value => self.accumulate(aggregate, first + index, value)?,
            }
        }
        Ok(())
    }

    fn note_distinct(&mut self, aggregate: usize, group: usize, value: Value) -> Result<()> {
        self.key.push(value);
        if !self.aggregation.keys.is_empty() {
            self.key.push(Value::Int(group as i64));
        }
        self.distinct[aggregate].insert(&mut self.key).map(drop)
    }

    #[inline]
    fn accumulate(&mut self, aggregate: &Aggregate, accumulator: usize, value: Value) -> Result<()> {
        if aggregate.aggregator.keeps_values() {
            self.memory.add_row(std::slice::from_ref(&value))?;
        }
        aggregate.aggregator.add(&mut self.accumulators[accumulator], value).map_err(|error| error.at(&aggregate.span))
    }

    /// Takes in the groups that another thread made of later rows.
    fn merge(&mut self, mut later: Self, budget: &Budget<'_>) -> Result<()> {
        let aggregates = &self.aggregation.aggregates;
        let mut places = Vec::with_capacity(later.accumulators.len());
        for group in 0..later.keys.len() {
            check_now_and_then(group, budget)?;
            self.key.extend_from_slice(later.keys.key(group));
            let first = self.group()?;
            places.extend(first..first + aggregates.len());
        }
        for ((accumulator, place), aggregate) in
            later.accumulators.drain(..).zip(&places).zip(aggregates.iter().cycle())
        {
            aggregate
                .aggregator
                .merge(&mut self.accumulators[*place], accumulator)
                .map_err(|error| error.at(&aggregate.span))?;
        }
        for (aggregate, table) in later.distinct.iter().enumerate() {
            each_pair(table, budget, |group, value| self.note_distinct(aggregate, places[group], value))?;
        }
        self.memory.absorb(&mut later.memory);
        Ok(())
    }

    fn close(&mut self, budget: &Budget<'_>) -> Result<()> {
        // Without keys there is one group even of no rows.
        if self.aggregation.keys.is_empty() {
            self.group()?;
        }
        for (index, table) in std::mem::take(&mut self.distinct).into_iter().enumerate() {
            let aggregate = &self.aggregation.aggregates[index];
            each_pair(&table, budget, |group, value| self.accumulate(aggregate, group + index, value))?;
        }
        Ok(())
    }
}

fn each_pair(
    table: &KeyTable<'_>,
    budget: &Budget<'_>,
    mut visit: impl FnMut(usize, Value) -> Result<()>,
) -> Result<()> {
    (0..table.len()).try_for_each(|number| {
        check_now_and_then(number, budget)?;
        let pair = table.key(number);
        visit(pair.get(1).and_then(Value::as_int).unwrap_or_default() as usize, pair[0].clone())
    })
}

fn check_now_and_then(count: usize, budget: &Budget<'_>) -> Result<()> {
    if count % 4096 == 4095 { budget.check_time() } else { Ok(()) }
}
