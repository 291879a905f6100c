//! `--format csv`.

use std::borrow::Cow;
use std::io::{self, IsTerminal, Write};

use ogo_query::Value;

use super::{View, json};
use crate::terminal::escape;

pub(super) fn write(out: &mut impl Write, view: View<'_>) -> io::Result<()> {
    let on_terminal = io::stdout().is_terminal();
    let mut writer = csv::Writer::from_writer(out);
    let mut write_record = |fields: Vec<Cow<'_, str>>| {
        for field in &fields {
            writer.write_field(if on_terminal { escape(field) } else { Cow::from(&**field) }.as_bytes())?;
        }
        writer.write_record(None::<&[u8]>)
    };
    write_record(view.output.columns.iter().map(|name| inert(name.into())).collect())?;
    for row in &view.output.rows {
        write_record(row.iter().map(|value| field(view, value)).collect::<io::Result<_>>()?)?;
    }
    writer.flush()
}

fn field<'a>(view: View<'_>, value: &'a Value) -> io::Result<Cow<'a, str>> {
    Ok(match value {
        Value::Null => "".into(),
        Value::String(text) => inert((&**text).into()),
        Value::Bool(_) | Value::Int(_) | Value::WideInt(_) => value.to_string().into(),
        Value::Float(number) if number.is_finite() => value.to_string().into(),
        Value::Float(_) | Value::Temporal(_) => inert(value.to_string().into()),
        _ => serde_json::to_string(&json::value(view, value))?.into(),
    })
}

/// Text that a spreadsheet would take as a formula gets the apostrophe that marks it as text.
fn inert(text: Cow<'_, str>) -> Cow<'_, str> {
    let formula = text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
    if formula || text.starts_with(['\t', '\r', '\n']) { format!("'{text}").into() } else { text }
}
