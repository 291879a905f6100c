//! What grew in every interval between several captures of a process.

use std::io::{self, Write};

use ogo_agent::internal::{Resident, Spelling};
use serde_json::json;

use super::findings::Findings;
use super::history::{History, Point, Series};
use super::{Summary, TYPE_COLUMNS, process, readable_type, write_headline, write_rest, write_table};
use crate::render::records::Records;
use crate::render::table::Cell;
use crate::terminal::{Tone, counted, number, signed, size};

/// The most findings that follow the table.
const MOST_FINDINGS: usize = 3;

pub(crate) struct Watch {
    pub(crate) history: History,
    /// Those of the last capture.
    pub(crate) findings: Findings,
    pub(crate) spelling: Spelling,
}

impl Summary for Watch {
    fn write_text(&self, out: &mut impl Write, most: usize) -> io::Result<()> {
        let growing = self.history.growing();
        let owners = if growing.is_empty() { "no owner".into() } else { counted(growing.len(), "owner") };
        let captures = counted(self.history.len(), "capture");
        write_headline(
            out,
            Tone::Strong,
            &format!("{captures} in {:.1} s: {owners} grew in every interval", self.seconds()),
        )?;
        write_table(out, &["rate", "change", "now", "process"], self.process_rows(), self.spelling)?;
        let rows = growing.iter().take(most).map(|series| self.owner_row(series));
        write_table(out, &["rate", "change", "retained", "items", "owner", "type"], rows.collect(), self.spelling)?;
        write_rest(out, growing.len(), most, "owner")?;
        self.findings.write_text(out, most.min(MOST_FINDINGS))
    }

    fn to_json(&self, most: usize) -> serde_json::Value {
        let History { times, processes, series, .. } = &self.history;
        let capture = |index: usize| {
            let process = processes[index].as_ref().map(process::to_json);
            json!({"seconds": times[index].as_secs_f64(), "bytes": series[0].points[index].retained, "process": process})
        };
        json!({
            "captures": (0..times.len()).map(capture).collect::<Vec<_>>(),
            "owners": self.owners(most).collect::<Vec<_>>(),
            "findings": self.findings.to_json(most),
        })
    }

    fn records(&self, most: usize) -> Records {
        Records::new(&["path", "display", "type", "rate", "change", "items"], self.owners(most))
    }
}

impl Watch {
    fn seconds(&self) -> f64 {
        self.history.times.last().map_or(0.0, |time| time.as_secs_f64())
    }

    /// In bytes for a second.
    fn rate(&self, bytes: u64) -> u64 {
        (bytes as f64 / self.seconds()).round() as u64
    }

    fn change(&self, old: u64, new: u64) -> [String; 3] {
        [signed(old, new, |bytes| size(self.rate(bytes))) + "/s", signed(old, new, size), size(new)]
    }

    fn process_rows(&self) -> Vec<Vec<Cell>> {
        let known: Vec<&Resident> = self.history.processes.iter().flatten().collect();
        let [first, .., last] = known[..] else { return Vec::new() };
        let parts = process::figures(first).zip(process::figures(last));
        let changed = parts.filter(|&((member, _, old), (.., new))| old != new || member == "resident");
        let rows =
            changed.map(|((_, name, old), (.., new))| (self.change(old, new).map(Cell::number), Cell::text(name)));
        rows.map(|(figures, name)| figures.into_iter().chain([name]).collect()).collect()
    }

    fn owner_row(&self, series: &Series) -> Vec<Cell> {
        let (first, last) = (series.points[0], series.points[series.points.len() - 1]);
        let figures = self.change(first.retained, last.retained).into_iter().chain([signed(0, items(series), number)]);
        let path = if self.spelling == Spelling::Full { &series.path } else { &series.display };
        let names = [Cell::name(path), Cell::name(&readable_type(&series.name, self.spelling, TYPE_COLUMNS))];
        figures.map(Cell::number).chain(names).collect()
    }

    fn owners(&self, most: usize) -> impl Iterator<Item = serde_json::Value> {
        self.history.growing().into_iter().take(most).map(|series| {
            let change = series.gain(|point| point.retained);
            json!({
                "path": series.path, "display": series.display, "type": series.name,
                "rate": self.rate(change), "change": change, "items": items(series),
                "retained": series.points.iter().map(|point: &Point| point.retained).collect::<Vec<_>>(),
            })
        })
    }
}

/// How many more values there are, or else how many more elements they have.
fn items(series: &Series) -> u64 {
    Some(series.gain(|point| point.count))
        .filter(|&values| values > 0)
        .unwrap_or_else(|| series.gain(|point| point.len))
}
