//! `ogo top`.

use clap::builder::PossibleValue;
use ogo_agent::internal::Detail;

use super::Run;
use super::flags::{PathArgs, SummaryArgs};
use crate::error::Result;
use crate::exit::Exit;
use crate::render::records;
use crate::session::context::Context;
use crate::session::source::SourceArgs;
use crate::summary::findings::Findings;
use crate::summary::{Split, Summary, pprof, top};
use crate::terminal::{self, Diagnostic, Progress};

/// Show what uses the memory, by type and by owner, and what deserves a look first
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Top {
    #[command(flatten)]
    paths: PathArgs,

    #[command(flatten)]
    output: SummaryArgs<Format>,

    #[command(flatten)]
    source: SourceArgs,
}

const EXAMPLES: &str = "\
Examples:
  ogo top --pid 4242
  ogo top --core core.4242 --limit 40 --full
  ogo top --at checkpoint -- target/debug/app";

#[derive(Clone, Copy, PartialEq)]
enum Format {
    Usual(records::Format),
    Folded,
    Pprof,
}

impl clap::ValueEnum for Format {
    fn value_variants<'a>() -> &'a [Self] {
        use records::Format::{Csv, Json, Jsonl, Table};
        &[Self::Usual(Table), Self::Usual(Json), Self::Usual(Jsonl), Self::Usual(Csv), Self::Folded, Self::Pprof]
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        match self {
            Self::Usual(format) => format.to_possible_value(),
            Self::Folded => Some(PossibleValue::new("folded").help("The owners as stacks, for flame-graph tools")),
            Self::Pprof => {
                Some(PossibleValue::new("pprof").help("The owners as a gzipped profile, for `go tool pprof`"))
            }
        }
    }
}

impl Run for Top {
    fn run(&self, context: &mut Context) -> Result<Exit> {
        if self.output.format == Format::Pprof {
            pprof::check_output()?;
        }
        let heap = context.open(&self.source)?.heap()?;
        // Profiles are compared and summed, so a collection's elements must have one name in all of them.
        let detail = if self.output.format == Format::Pprof { Detail::Patterns } else { Detail::Outliers };
        let usage = Progress::during("working out retained sizes", || heap.usage(detail));
        let partial = heap.is_bounded().then(|| "the lists cover only the part of the heap that was walked".to_owned());
        partial.iter().for_each(|warning| Diagnostic::new(warning).warn());
        let warnings = [heap.warnings(), partial.as_slice()].concat();
        let SummaryArgs { format, limit } = self.output;
        match format {
            Format::Usual(format) => {
                let (spelling, is_brief) = (self.paths.spelling(), limit.is_none());
                let has_findings = matches!(format, records::Format::Table | records::Format::Json);
                let findings =
                    if has_findings { Findings::of(heap, &usage, self.source.flags()) } else { Findings::default() };
                let (split, process) = (Split::of(heap), heap.resident().cloned());
                top::Top { usage, split, process, findings, spelling, is_brief }.print(format, limit, &warnings)?;
            }
            Format::Folded => top::write_folded(&mut terminal::stdout(), &usage, limit.unwrap_or(usize::MAX))?,
            Format::Pprof => pprof::write(terminal::stdout(), &usage, limit, &warnings)?,
        }
        Ok(Exit::Success)
    }

    fn is_json(&self) -> bool {
        self.output.format == Format::Usual(records::Format::Json)
    }
}
