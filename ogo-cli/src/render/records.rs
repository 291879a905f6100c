//! The results of the commands that print a list of their own, and no statement's rows.

use std::borrow::Cow;
use std::io::{self, Write};

use serde_json::{Map, Value};

use super::{csv, json};

/// How to print such a list.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Format {
    /// For people
    #[default]
    Table,
    /// All that there is, for scripts
    Json,
    /// An object for each entry
    Jsonl,
    /// A row for each entry, under a header
    Csv,
}

/// The entries of a list, as objects. Only the members that `columns` names are printed.
pub(crate) struct Records {
    columns: &'static [&'static str],
    entries: Vec<Value>,
}

impl Records {
    pub(crate) fn new(columns: &'static [&'static str], entries: impl IntoIterator<Item = Value>) -> Self {
        Self { columns, entries: Vec::from_iter(entries) }
    }

    pub(crate) fn write_jsonl(&self, out: &mut impl Write) -> io::Result<()> {
        self.entries.iter().try_for_each(|entry| {
            json::line(out, &Map::from_iter(self.columns.iter().map(|&name| (name.into(), entry[name].clone()))))
        })
    }

    pub(crate) fn write_csv(&self, out: &mut impl Write) -> io::Result<()> {
        let rows = self.entries.iter().map(|entry| Ok(self.columns.iter().map(|name| field(&entry[name])).collect()));
        csv::write_rows(out, self.columns, rows)
    }
}

fn field(value: &Value) -> Cow<'_, str> {
    match value {
        Value::Null => "".into(),
        Value::String(text) => csv::inert(text.into()),
        other => other.to_string().into(),
    }
}
