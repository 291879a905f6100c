//! What changed between two heaps, by type and by owner.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};
use std::io::{self, Write};
use std::sync::Arc;

use ogo_agent::internal::{Piece, Resident, Spelling, Usage};
use serde::Serialize;
use serde_json::json;

use super::tree::{Row, Tree};
use super::{Summary, TYPE_COLUMNS, process, readable_type, write_headline, write_rest, write_table};
use crate::render::records::Records;
use crate::render::table::Cell;
use crate::terminal::{Tone, number, signed, size};

/// A figure in the old heap and in the new.
#[derive(Clone, Copy, Default)]
struct Pair([u64; 2]);

impl Pair {
    fn change(self) -> i128 {
        i128::from(self.0[1]) - i128::from(self.0[0])
    }

    fn distance(self) -> u64 {
        self.0[0].abs_diff(self.0[1])
    }

    /// The change with its sign.
    fn signed(self, unit: fn(u64) -> String) -> String {
        signed(self.0[0], self.0[1], unit)
    }
}

impl Serialize for Pair {
    fn serialize<S: serde::Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        json!({"old": self.0[0], "new": self.0[1], "change": self.change()}).serialize(to)
    }
}

#[derive(Default, Serialize)]
struct Change {
    #[serde(rename = "type")]
    name: Arc<str>,
    count: Pair,
    bytes: Pair,
}

#[derive(Default)]
struct OwnerChange {
    parent: usize,
    children: Vec<usize>,
    step: String,
    loops: String,
    pieces: Vec<Piece>,
    own: Change,
    retained: Pair,
    /// The bytes gained or lost here and below, which do not cancel out.
    turnover: u64,
}

pub(crate) struct Diff {
    /// Those that changed, from the most grown to the most shrunk.
    types: Vec<Change>,
    owners: Vec<OwnerChange>,
    /// If both heaps tell of their processes.
    processes: Option<[Resident; 2]>,
    spelling: Spelling,
}

impl Tree for Diff {
    fn parent(&self, entry: usize) -> usize {
        self.owners[entry].parent
    }

    fn children(&self, entry: usize) -> &[usize] {
        &self.owners[entry].children
    }

    fn weight(&self, entry: usize) -> u64 {
        self.owners[entry].turnover
    }

    fn step(&self, entry: usize) -> String {
        [&*self.owners[entry].step, &self.owners[entry].loops].concat()
    }

    fn pieces(&self, entry: usize) -> &[Piece] {
        &self.owners[entry].pieces
    }
}

impl Summary for Diff {
    fn write_text(&self, out: &mut impl Write, most: usize) -> io::Result<()> {
        let total @ Pair([old, new]) = self.owners[0].retained;
        let values = format!("{} in values: from {} to {}", total.signed(size), size(old), size(new));
        match self.process_line() {
            Some(line) => write_headline(out, Tone::Strong, &line).and_then(|()| writeln!(out, "{values}"))?,
            None => write_headline(out, Tone::Strong, &values)?,
        }
        let figures = |bytes: Pair, count: Pair| {
            [bytes.signed(size), size(bytes.0[1]), count.signed(number), number(count.0[1])].map(Cell::number)
        };
        let type_cell = |name: &str| Cell::name(&readable_type(name, self.spelling, TYPE_COLUMNS));

        let rows = self.most_changed(most).into_iter().map(|Change { name, count, bytes }| {
            figures(*bytes, *count).into_iter().chain([type_cell(name)]).collect()
        });
        write_table(out, &["change", "bytes", "change", "count", "type"], rows.collect(), self.spelling)?;
        write_rest(out, self.types.len(), most, "type")?;

        let rows = self.rows(most, 1, self.spelling).into_iter().map(|Row { last, text, .. }| {
            let OwnerChange { own, retained, .. } = &self.owners[last];
            let names = [Cell::name(&text), type_cell(&own.name)];
            figures(*retained, own.count).into_iter().chain(names).collect()
        });
        write_table(out, &["change", "retained", "change", "count", "owner", "type"], rows.collect(), self.spelling)
    }

    fn to_json(&self, most: usize) -> serde_json::Value {
        let owner = |(entry, depth): (usize, usize)| {
            let OwnerChange { own: Change { name, count, bytes }, retained, .. } = &self.owners[entry];
            json!({
                "path": self.path(entry), "depth": depth, "type": name,
                "count": count, "bytes": bytes, "retained": retained, "display": self.display(entry),
            })
        };
        json!({
            "process": self.process_json(),
            "bytes": self.owners[0].retained,
            "types": self.most_changed(most),
            "owners": self.weightiest(most).into_iter().map(owner).collect::<Vec<_>>(),
        })
    }

    fn records(&self, most: usize) -> Records {
        let entry = |Change { name, count, bytes }: &Change| {
            json!({
                "type": name,
                "old_count": count.0[0], "new_count": count.0[1], "count_change": count.change(),
                "old_bytes": bytes.0[0], "new_bytes": bytes.0[1], "bytes_change": bytes.change(),
            })
        };
        let columns = &["type", "old_count", "new_count", "count_change", "old_bytes", "new_bytes", "bytes_change"];
        Records::new(columns, self.most_changed(most).into_iter().map(entry))
    }
}

impl Diff {
    /// With the readable spelling, the owners are arranged [by holder](Usage::by_holder), and have no full paths.
    pub(crate) fn new(heaps: [Usage; 2], spelling: Spelling) -> Self {
        let heaps = if spelling == Spelling::Readable { heaps.map(|usage| usage.by_holder()) } else { heaps };
        Self { types: changed_types(&heaps), owners: rank(merged_owners(&heaps)), processes: None, spelling }
    }

    pub(crate) fn with_processes(self, old: Option<Resident>, new: Option<Resident>) -> Self {
        Self { processes: old.zip(new).map(Into::into), ..self }
    }

    /// The change of the whole, and of each part that both heaps know.
    fn process_changes(&self) -> Option<Vec<(&str, &str, Pair)>> {
        let [old, new] = self.processes.as_ref()?;
        let both = |(member, name, before): (&'static str, &'static str, u64)| {
            let (.., after) = process::figures(new).find(|&(other, ..)| other == member)?;
            Some((member, name, Pair([before, after])))
        };
        // A core and a live process differ by the files that the core does not tell of.
        let files = |process: &Resident| if old.is_measured == new.is_measured { 0 } else { process.files };
        let whole = ("resident", "resident", Pair([old.resident - files(old), new.resident - files(new)]));
        Some(std::iter::once(whole).chain(process::figures(old).skip(1).filter_map(both)).collect())
    }

    fn process_line(&self) -> Option<String> {
        let changes = self.process_changes()?;
        let ((.., whole @ Pair([old, new])), parts) = changes.split_first()?;
        let parts: Vec<_> = parts.iter().map(|(_, name, pair)| format!("{} {name}", pair.signed(size))).collect();
        Some(format!("{} resident: from {} to {}; {}", whole.signed(size), size(*old), size(*new), parts.join(", ")))
    }

    fn process_json(&self) -> Option<serde_json::Value> {
        let mut members = json!({"resident": null, "heap": null, "stacks": null, "files": Pair::default()});
        self.process_changes()?.into_iter().for_each(|(member, _, pair)| members[member] = json!(pair));
        Some(members)
    }

    /// The types that grew or shrank the most, in the order of `types`.
    fn most_changed(&self, most: usize) -> Vec<&Change> {
        let mut places: Vec<_> = (0..self.types.len()).collect();
        places.sort_by_key(|&place| Reverse((self.types[place].bytes.distance(), self.types[place].count.distance())));
        places.truncate(most);
        places.sort_unstable();
        places.into_iter().map(|place| &self.types[place]).collect()
    }
}

fn changed_types(heaps: &[Usage; 2]) -> Vec<Change> {
    let mut types = BTreeMap::<_, Change>::new();
    for (side, usage) in heaps.iter().enumerate() {
        for tally in &usage.types {
            let change = types.entry(&tally.name).or_default();
            change.name = tally.name.clone();
            change.count.0[side] += tally.count;
            change.bytes.0[side] += tally.bytes;
        }
    }
    let mut types: Vec<_> = types.into_values().filter(|ty| ty.bytes.change() != 0 || ty.count.change() != 0).collect();
    types.sort_by_key(|ty| Reverse((ty.bytes.change(), ty.count.change())));
    types
}

/// One tree, in which owners with the same path and type are the same.
fn merged_owners(heaps: &[Usage; 2]) -> Vec<OwnerChange> {
    let (mut merged, mut known) = (vec![OwnerChange::default()], HashMap::new());
    for (side, usage) in heaps.iter().enumerate() {
        merged[0].retained.0[side] = usage.owners[0].retained;
        let mut places = vec![0];
        for owner in &usage.owners[1..] {
            let parent = places[owner.parent];
            let place =
                *known.entry((parent, &owner.step, Piece::key(&owner.pieces), &owner.name)).or_insert_with(|| {
                    let own = Change { name: owner.name.clone(), ..Change::default() };
                    merged.push(OwnerChange { parent, step: owner.step.clone(), own, ..OwnerChange::default() });
                    merged.len() - 1
                });
            places.push(place);
            let change = &mut merged[place];
            change.loops.clone_from(&owner.loops);
            change.pieces.clone_from(&owner.pieces);
            change.own.count.0[side] += owner.count;
            change.own.bytes.0[side] += owner.bytes;
            change.retained.0[side] += owner.retained;
        }
    }
    merged
}

/// Fills in the turnover, and the children from the most grown to the most shrunk.
fn rank(mut owners: Vec<OwnerChange>) -> Vec<OwnerChange> {
    for entry in (1..owners.len()).rev() {
        owners[entry].turnover += owners[entry].own.bytes.distance();
        let OwnerChange { parent, turnover, .. } = owners[entry];
        owners[parent].turnover += turnover;
    }
    let mut entries: Vec<_> = (1..owners.len()).collect();
    entries.sort_by_key(|&entry| Reverse(owners[entry].retained.change()));
    for entry in entries {
        let parent = owners[entry].parent;
        owners[parent].children.push(entry);
    }
    owners
}
