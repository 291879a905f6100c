//! The rows of a stage of a join, by the hashes of their keys.

use smallvec::SmallVec;

use crate::exec::key_table::hash;
use crate::exec::pipeline::Input;
use crate::exec::{Frame, Runtime, Stop};
use crate::graph::Hop;
use crate::graph::collections::Held;
use crate::limits::Reservation;
use crate::plan::joins::{HashJoin, Keys, Side, Stage};
use crate::value::{NodeId, Value};

#[derive(Default)]
pub(super) struct Table {
    /// Each hash with a row that has it, in order.
    entries: Vec<(u64, usize)>,
    /// For each row, the stage's outputs, and its trails.
    values: Vec<Value>,
    trails: Vec<Vec<Hop>>,
    /// The positions of the values that are names of variants, in order, each with its variant's node.
    variants: Vec<(usize, NodeId)>,
    rows: usize,
    hops: usize,
    contents: Contents,
}

/// What some keys hold that can be equal and yet have different hashes: a collection's node and the list of its items.
#[derive(Clone, Copy, Default)]
struct Contents {
    has_collection: bool,
    has_list_or_map: bool,
}

impl Contents {
    fn add(&mut self, runtime: &Runtime<'_>, key: &Value) {
        match key {
            Value::List(items) => items.iter().for_each(|item| self.add(runtime, item)),
            Value::Map(map) => map.values().for_each(|item| self.add(runtime, item)),
            _ => return self.has_collection |= runtime.is_collection(key),
        }
        self.has_list_or_map = true;
    }

    fn can_hide_a_match(self, other: Self) -> bool {
        self.has_collection && other.has_list_or_map || self.has_list_or_map && other.has_collection
    }
}

/// Why there is no table.
pub(super) enum Abandoned {
    TooCostly,
    Impossible,
}

type Hashes = SmallVec<[u64; 2]>;

impl Table {
    pub fn build(
        runtime: &Runtime<'_>,
        join: &HashJoin,
        stage: &Stage,
        allowance: usize,
        frame: &mut Frame,
    ) -> Result<Self, Abandoned> {
        let (mut table, mut memory) = (Self::default(), Reservation::new(runtime.session.budget));
        let (before, doubt, mut reason) = (frame.work(), frame.doubt.take(), Abandoned::Impossible);
        let flow = runtime.produce(Input::of(&join.ops[stage.ops.start..]), frame, &mut |frame| {
            let hashes = hashes(runtime, &join.keys, Side::Built, usize::MAX, &mut table.contents, frame);
            let (Some(hashes), None) = (hashes, &frame.doubt) else { return Err(Stop::Enough) };
            let bytes = table.bytes();
            table.add(&hashes, stage, frame);
            memory.add(table.bytes() - bytes)?;
            if frame.work().wrapping_sub(before) as usize + (table.entries.len() + table.hops) / 2 > allowance {
                reason = Abandoned::TooCostly;
                return Err(Stop::Enough);
            }
            Ok(())
        });
        frame.doubt = doubt;
        flow.map_err(|_| reason)?;
        table.entries.sort_unstable();
        table.entries.dedup();
        Ok(table)
    }

    fn add(&mut self, hashes: &[u64], stage: &Stage, frame: &Frame) {
        self.entries.extend(hashes.iter().map(|hash| (*hash, self.rows)));
        for value in stage.outputs.iter().map(|slot| &frame.row[*slot]) {
            if let Held::Unread(variant) = frame.memo.recall(value.clone()) {
                self.variants.push((self.values.len(), variant));
            }
            self.values.push(value.clone());
        }
        for hops in stage.trails.iter().map(|trail| frame.trails[*trail].hops()) {
            self.hops += hops.len();
            self.trails.push(hops.to_vec());
        }
        self.rows += 1;
    }

    pub fn bytes(&self) -> usize {
        let own = size_of_val(&self.entries[..]) + size_of_val(&self.values[..]) + size_of_val(&self.trails[..]);
        own + self.hops * size_of::<Hop>()
    }

    /// At least the rows that match the frame's, in the order that they came. `None` if the table cannot tell.
    pub fn matches(&self, runtime: &Runtime<'_>, keys: &Keys, frame: &mut Frame) -> Option<SmallVec<[usize; 4]>> {
        let mut rows = SmallVec::<[_; 4]>::new();
        let mut contents = Contents::default();
        let hashes = hashes(runtime, keys, Side::Probe, self.rows, &mut contents, frame)?;
        if contents.can_hide_a_match(self.contents) {
            return None;
        }
        for hash in hashes {
            let from = &self.entries[self.entries.partition_point(|(known, _)| *known < hash)..];
            rows.extend(from.iter().take_while(|(known, _)| *known == hash).map(|(_, row)| *row));
        }
        if keys.list == Some(Side::Probe) {
            rows.sort_unstable();
            rows.dedup();
        }
        Some(rows)
    }

    pub fn restore(&self, row: usize, stage: &Stage, frame: &mut Frame) {
        for (slot, position) in stage.outputs.iter().zip(row * stage.outputs.len()..) {
            let value = self.values[position].clone();
            frame.row[*slot] = match self.variants.binary_search_by_key(&position, |(position, _)| *position) {
                Ok(found) => frame.memo.remember(*slot, self.variants[found].1, value),
                Err(_) => value,
            };
        }
        for (trail, hops) in stage.trails.iter().zip(&self.trails[row * stage.trails.len()..]) {
            frame.trails[*trail].replace(hops);
        }
    }
}

/// The hashes of one side's keys: none if one is `null`, and one for each item of a list of at most `most`.
/// `None` if only the filter can tell, which then also raises any error.
fn hashes(
    runtime: &Runtime<'_>,
    keys: &Keys,
    side: Side,
    most: usize,
    contents: &mut Contents,
    frame: &mut Frame,
) -> Option<Hashes> {
    let values = runtime.eval_all(if side == Side::Built { &keys.built } else { &keys.probe }, frame).ok()?;
    if values.iter().any(Value::is_null) {
        return Some(Hashes::new());
    }
    let is_list = keys.list == Some(side);
    let parts = if is_list { values[0].as_list().filter(|items| items.len() <= most)? } else { &values };
    parts.iter().for_each(|part| contents.add(runtime, part));
    Some(parts.chunks(if is_list { 1 } else { values.len() }).map(hash).collect())
}
