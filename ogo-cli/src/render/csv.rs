//! `--format csv`.

use std::borrow::Cow;
use std::io::{self, IsTerminal, Write};

use ogo_query::Value;
use ogo_query::internal::Budget;

use super::limited::Limited;
use super::{View, json};
use crate::terminal::escape;

/// A statement's result.
pub(super) fn write(out: &mut impl Write, view: View<'_>, budget: &Budget<'_>) -> io::Result<()> {
    let rows = view.output.rows.iter().map(|row| row.iter().map(|value| field(view, value, budget)).collect());
    write_rows(out, &view.output.columns, rows)
}

/// Fields that are [inert] already, under a header.
pub(super) fn write_rows<'a>(
    out: &mut impl Write,
    header: &'a [impl AsRef<str>],
    rows: impl Iterator<Item = io::Result<Vec<Cow<'a, str>>>>,
) -> io::Result<()> {
    let on_terminal = io::stdout().is_terminal();
    let mut writer = csv::Writer::from_writer(out);
    let header = header.iter().map(|name| inert(name.as_ref().into())).collect();
    for row in std::iter::once(Ok(header)).chain(rows) {
        for field in &row? {
            writer
                .write_field(if on_terminal { escape(field) } else { Cow::from(&**field) }.as_bytes())
                .map_err(cause)?;
        }
        writer.write_record(None::<&[u8]>).map_err(cause)?;
    }
    writer.flush()
}

/// The error of the writer underneath, which may be that a limit is reached.
fn cause(error: csv::Error) -> io::Error {
    match error.into_kind() {
        csv::ErrorKind::Io(error) => error,
        other => io::Error::other(format!("{other:?}")),
    }
}

fn field<'a>(view: View<'_>, value: &'a Value, budget: &Budget<'_>) -> io::Result<Cow<'a, str>> {
    Ok(match value {
        Value::Null => "".into(),
        Value::String(text) => inert((&**text).into()),
        Value::Bool(_) | Value::Int(_) | Value::WideInt(_) => value.to_string().into(),
        Value::Float(number) if number.is_finite() => value.to_string().into(),
        Value::Float(_) | Value::Temporal(_) => inert(value.to_string().into()),
        _ => {
            let mut text = Limited::buffer(budget);
            serde_json::to_writer(&mut text, &json::value(view, value))?;
            text.into_text()?.into()
        }
    })
}

/// Text that a spreadsheet would take as a formula gets the apostrophe that marks it as text.
pub(super) fn inert(text: Cow<'_, str>) -> Cow<'_, str> {
    let formula = text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
    if formula || text.starts_with(['\t', '\r', '\n']) { format!("'{text}").into() } else { text }
}
