//! A larger data set, generated from the small one.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;

/// Above every id of the small data set.
const ID_STRIDE: i64 = 100_000_000_000_000;

/// Writes `copies` of each row, each copy with ids of its own.
pub fn multiply(from: &Path, to: &Path, copies: i64) -> io::Result<()> {
    for part in ["static", "dynamic"] {
        fs::create_dir(to.join(part))?;
        for entry in fs::read_dir(from.join(part))? {
            let entry = entry?;
            let mut out = BufWriter::new(File::create(to.join(part).join(entry.file_name()))?);
            multiply_rows(&fs::read_to_string(entry.path())?, copies, &mut out)?;
        }
    }
    Ok(())
}

fn multiply_rows(text: &str, copies: i64, out: &mut impl Write) -> io::Result<()> {
    let (header, rows) = text.split_once('\n').expect("each file has a header");
    let id_columns = if header.starts_with("id|") { 1 } else { 2 };
    writeln!(out, "{header}")?;
    for copy in 0..copies {
        for row in rows.lines() {
            for (column, cell) in row.splitn(id_columns + 1, '|').enumerate() {
                let separator = if column == 0 { "" } else { "|" };
                match cell.parse::<i64>() {
                    Ok(id) if column < id_columns => write!(out, "{separator}{}", id + copy * ID_STRIDE)?,
                    _ => write!(out, "{separator}{cell}")?,
                }
            }
            writeln!(out)?;
        }
    }
    out.flush()
}
