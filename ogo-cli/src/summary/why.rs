//! What keeps some values alive.

use std::io::{self, Write};

use ogo_agent::internal::{Holders, Spelling, Way};
use serde_json::json;

use super::{Summary, first, write_headline, write_rest, write_table};
use crate::render::records::Records;
use crate::render::table::Cell;
use crate::terminal::{Tone, counted, escape, number, size};

pub(crate) struct Why<'a> {
    /// The values, as the user named them.
    pub(crate) subject: &'a str,
    pub(crate) holders: Holders,
    pub(crate) spelling: Spelling,
}

impl Summary for Why<'_> {
    fn write_text(&self, out: &mut impl Write, most: usize) -> io::Result<()> {
        let Holders { count, leaked, retained, paths, .. } = &self.holders;
        let values = counted(*count as usize, "value");
        let mut headline = format!("{}: {values}, retaining {}", escape(self.subject), size(*retained));
        if *leaked > 0 {
            headline += &format!("; {} leaked", number(*leaked));
        }
        if self.holders.inferred > 0 {
            headline += &format!("; {} inferred", number(self.holders.inferred));
        }
        write_headline(out, Tone::Strong, &headline)?;
        let rows = paths.iter().take(most).flat_map(|way| rows(way, self.spelling));
        write_table(out, &["count", "retained", "kept alive by"], rows.collect(), self.spelling)?;
        write_rest(out, paths.len(), most, "path")
    }

    fn to_json(&self, most: usize) -> serde_json::Value {
        let Holders { count, leaked, retained, paths, .. } = &self.holders;
        json!({"count": count, "leaked": leaked, "retained": retained, "paths": first(paths, most)})
    }

    fn records(&self, most: usize) -> Records {
        Records::new(&["pattern", "example", "count", "retained"], first(&self.holders.paths, most))
    }

    fn json_records(&self, most: usize) -> Records {
        let members = &["pattern", "example", "count", "retained", "display", "display_example"];
        Records::new(members, first(&self.holders.paths, most))
    }
}

/// A row for the paths, and one for an example if that says more.
fn rows(way @ Way { count, retained, .. }: &Way, spelling: Spelling) -> impl Iterator<Item = Vec<Cell>> {
    let (pattern, example) = match spelling {
        Spelling::Readable => (&way.display, &way.display_example),
        Spelling::Full => (&way.pattern, &way.example),
    };
    let path = if *count == 1 { example } else { pattern };
    let first = vec![Cell::number(number(*count)), Cell::number(size(*retained)), Cell::name(path)];
    let second = vec![Cell::number(""), Cell::number(""), Cell::name(&format!("  such as {example}"))];
    std::iter::once(first).chain((path != example).then_some(second))
}
