//! Functions of many rows.

use std::cmp::Ordering;

use super::math::float;
use super::{out_of_range, wrong_argument};
use crate::error::{Error, Result};
use crate::limits::Budget;
use crate::value::{Arithmetic, Types, Value};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Aggregator {
    Count,
    Sum,
    Average,
    Min,
    Max,
    Collect,
    SampleDeviation,
    PopulationDeviation,
    ContinuousPercentile,
    DiscretePercentile,
}

/// In the order of the variants.
pub(super) const AGGREGATES: &[(&str, Aggregator)] = &[
    ("count", Aggregator::Count),
    ("sum", Aggregator::Sum),
    ("avg", Aggregator::Average),
    ("min", Aggregator::Min),
    ("max", Aggregator::Max),
    ("collect", Aggregator::Collect),
    ("stDev", Aggregator::SampleDeviation),
    ("stDevP", Aggregator::PopulationDeviation),
    ("percentileCont", Aggregator::ContinuousPercentile),
    ("percentileDisc", Aggregator::DiscretePercentile),
];

/// What one aggregate has seen of one group.
#[derive(Default)]
pub(crate) struct Accumulator {
    pub count: u64,
    /// The sum or the extreme so far, or the percentile that is wanted.
    value: Value,
    items: Vec<Value>,
}

impl Aggregator {
    pub fn named(name: &str) -> Option<Self> {
        AGGREGATES.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|(_, aggregator)| *aggregator)
    }

    pub fn name(self) -> &'static str {
        AGGREGATES[self as usize].0
    }

    pub fn parameters(self) -> &'static [Types] {
        match self {
            Self::Count | Self::Min | Self::Max | Self::Collect => &[Types::ANY],
            Self::Sum | Self::Average => const { &[Types::NUMBER.or(Types::TEMPORAL)] },
            Self::SampleDeviation | Self::PopulationDeviation => &[Types::NUMBER],
            Self::ContinuousPercentile | Self::DiscretePercentile => &[Types::NUMBER; 2],
        }
    }

    /// Whether it holds on to every value.
    pub fn keeps_values(self) -> bool {
        !matches!(self, Self::Count | Self::Sum | Self::Average | Self::Min | Self::Max)
    }

    pub fn set_percentile(self, accumulator: &mut Accumulator, percentile: &Value) -> Result<()> {
        if !percentile.as_float().is_some_and(|percentile| (0.0..=1.0).contains(&percentile)) {
            return Err(out_of_range(format!(
                "{}() takes a percentile from 0.0 to 1.0, not {percentile}",
                self.name()
            )));
        }
        accumulator.value = percentile.clone();
        Ok(())
    }

    /// Takes in a value that is not `null`.
    pub fn add(self, accumulator: &mut Accumulator, value: Value) -> Result<()> {
        let is_instant = matches!(&value, Value::Temporal(time) if !time.is_duration());
        if !self.parameters()[0].admits(&value) || is_instant && matches!(self, Self::Sum | Self::Average) {
            return Err(wrong_argument(self.name(), Types::NUMBER, &value));
        }
        accumulator.count += 1;
        if self.keeps_values() {
            accumulator.items.push(value);
            return Ok(());
        }
        self.combine(&mut accumulator.value, value)
    }

    /// Like [`add`](Self::add), where that is quick. It tells whether it was.
    #[inline]
    pub fn add_integer(self, accumulator: &mut Accumulator, value: i64) -> bool {
        let Value::Int(so_far) = &mut accumulator.value else { return false };
        let combined = match self {
            Self::Sum | Self::Average => so_far.checked_add(value),
            Self::Min => Some(value.min(*so_far)),
            Self::Max => Some(value.max(*so_far)),
            _ => None,
        };
        combined.inspect(|combined| (*so_far, accumulator.count) = (*combined, accumulator.count + 1)).is_some()
    }

    /// Takes in what another thread saw, of later rows.
    pub fn merge(self, accumulator: &mut Accumulator, mut later: Accumulator) -> Result<()> {
        accumulator.count += later.count;
        accumulator.items.append(&mut later.items);
        if later.value.is_null() { Ok(()) } else { self.combine(&mut accumulator.value, later.value) }
    }

    fn combine(self, so_far: &mut Value, value: Value) -> Result<()> {
        *so_far = match self {
            Self::Count => return Ok(()),
            _ if so_far.is_null() => value,
            Self::Sum => Arithmetic::Add.apply(so_far, &value)?,
            // A mean is a float, so its sum need not overflow.
            Self::Average => Arithmetic::Add.apply(so_far, &value).or_else(|error: Error| {
                so_far.as_float().zip(value.as_float()).map(|(a, b)| Value::Float(a + b)).ok_or(error)
            })?,
            Self::Min if value.order(so_far) == Ordering::Less => value,
            Self::Max if value.order(so_far) == Ordering::Greater => value,
            _ => return Ok(()),
        };
        Ok(())
    }

    pub fn finish(self, accumulator: Accumulator, budget: &Budget<'_>) -> Result<Value> {
        let Accumulator { count, value, mut items } = accumulator;
        Ok(match self {
            Self::Count => count.into(),
            Self::Sum if count == 0 => 0.into(),
            Self::Sum | Self::Min | Self::Max => value,
            Self::Average => Arithmetic::Divide.apply(&value, &Value::Float(count as f64))?,
            Self::Collect => {
                items.shrink_to_fit();
                budget.admit(Value::List(items.into()))?
            }
            Self::SampleDeviation => deviation(&items, count.saturating_sub(1)).into(),
            Self::PopulationDeviation => deviation(&items, count).into(),
            Self::ContinuousPercentile | Self::DiscretePercentile if count == 0 => Value::Null,
            Self::ContinuousPercentile | Self::DiscretePercentile => {
                items.sort_unstable_by(Value::order);
                self.percentile(&items, float(&value))
            }
        })
    }

    fn percentile(self, sorted: &[Value], percentile: f64) -> Value {
        if self == Self::DiscretePercentile {
            return sorted[((percentile * sorted.len() as f64).ceil() as usize).saturating_sub(1)].clone();
        }
        let position = percentile * (sorted.len() - 1) as f64;
        let (below, above) = (float(&sorted[position as usize]), float(&sorted[position.ceil() as usize]));
        (if below == above { below } else { below + (above - below) * position.fract() }).into()
    }
}

fn deviation(items: &[Value], degrees_of_freedom: u64) -> f64 {
    if degrees_of_freedom == 0 {
        return 0.0;
    }
    let mean = items.iter().map(float).sum::<f64>() / items.len() as f64;
    (items.iter().map(|item| (float(item) - mean).powi(2)).sum::<f64>() / degrees_of_freedom as f64).sqrt()
}
