//! `ogo print`.

use std::io::Write;

use clap::builder::RangedU64ValueParser;
use ogo_agent::Heap;
use ogo_agent::internal::Found;
use serde_json::json;

use super::Run;
use crate::debugger::Evaluation;
use crate::error::Result;
use crate::exit::Exit;
use crate::render::json;
use crate::render::nested::Room;
use crate::session::context::Context;
use crate::session::source::SourceArgs;
use crate::terminal::{self, counted, escape};

/// A value is shown to the depth that fits in a few screens.
const LINES: usize = 200;
/// Each of several values gets at least so many.
const FEWEST_LINES: usize = 20;
/// How many values are shown of a path that names more.
const VALUES: usize = 20;

/// Show the value at a Rust path, as `{:#?}` would
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Print {
    /// A path as `top` and `why` print them; or, in a debugger, an expression
    #[arg(value_name = "PATH")]
    path: String,

    /// Open this many levels of structs and collections [default: as many as fit in 200 lines]
    #[arg(long, value_name = "N", value_parser = RangedU64ValueParser::<usize>::new().range(1..=64))]
    levels: Option<usize>,

    /// Show at most this many elements of each collection, and values of a path with `[*]`
    #[arg(long, short = 'n', value_name = "N", value_parser = RangedU64ValueParser::<usize>::new().range(1..))]
    limit: Option<usize>,

    /// How to print the values
    #[arg(long, value_enum, default_value = "table")]
    format: Format,

    #[command(flatten)]
    source: SourceArgs,
}

const EXAMPLES: &str = r#"Examples:
  ogo print --pid 4242 main::shop.config
  ogo print --core core.4242 'main::shop.users[1].orders[0]'
  ogo print --db monday.ogo main::shop --levels 2"#;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    /// For people
    Table,
    /// The path, the type and the text of each value
    Json,
}

/// A value, ready to print.
#[derive(serde::Serialize)]
struct Printed {
    path: Option<String>,
    #[serde(rename = "type")]
    type_name: Option<String>,
    text: String,
}

impl Run for Print {
    fn run(&self, context: &mut Context) -> Result<Exit> {
        let session = context.open(&self.source)?;
        let heap = session.heap()?;
        let evaluation = match session.debugger() {
            Some(debugger) => debugger.evaluate_in(heap, &self.path)?,
            None => Evaluation::Found(heap.find(&self.path)?),
        };
        let (count, values) = match evaluation {
            Evaluation::Found(found) => (found.len(), self.printed(heap, &found)),
            Evaluation::Data(value) => (1, vec![Printed { path: None, type_name: None, text: value.to_string() }]),
        };
        let out = &mut terminal::stdout();
        if self.is_json() {
            json::line(out, &json!({"count": count, "values": values, "warnings": heap.warnings()}))?;
        } else {
            for Printed { path, text, .. } in &values {
                let name = path.as_ref().filter(|_| count > 1).map(|path| format!("{} = ", escape(path)));
                writeln!(out, "{}{text}", name.unwrap_or_default())?;
            }
            if count > values.len() {
                writeln!(out, "… and {} more; --limit shows them", counted(count - values.len(), "value"))?;
            }
        }
        out.flush()?;
        Ok(Exit::Success)
    }

    fn is_json(&self) -> bool {
        self.format == Format::Json
    }
}

impl Print {
    fn printed(&self, heap: &Heap, found: &[Found]) -> Vec<Printed> {
        let shown = &found[..found.len().min(self.limit.unwrap_or(VALUES))];
        // Elements that were asked for do not count against the lines.
        let lines = (LINES / shown.len().max(1))
            .max(FEWEST_LINES)
            .saturating_mul(self.limit.map_or(1, |limit| limit.div_ceil(VALUES)));
        let columns = terminal::width().filter(|_| !self.is_json());
        let room = Room { lines, columns, depth: self.levels, elements: self.limit };
        let print = |value: &Found| Printed {
            path: (found.len() > 1 || self.is_json()).then(|| heap.path_of(value)),
            type_name: heap.type_of(value),
            text: room.fit(heap, value).text,
        };
        shown.iter().map(print).collect()
    }
}
