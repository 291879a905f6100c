//! `ogo leaks`.

use std::io::{self, Write};

use ogo_agent::internal::Leak;

use crate::context::Context;
use crate::error::Result;
use crate::exit::Exit;
use crate::memory::{Format, Limit, leak, size, write_rest};
use crate::progress::Progress;
use crate::render::json;
use crate::source::SourceArgs;
use crate::terminal::{self, Painter, Tone, escape};
use crate::verdict::{self, GapArgs};

/// List what no root reaches, by type and shape; exits with 1 if there is any
#[derive(clap::Args)]
pub(super) struct Leaks {
    /// How to print the results
    #[arg(long, value_enum, default_value_t)]
    format: Format,

    #[command(flatten)]
    limit: Limit,

    #[command(flatten)]
    gaps: GapArgs,

    #[command(flatten)]
    source: SourceArgs,
}

impl Leaks {
    pub(super) fn run(self, context: &mut Context) -> Result<Exit> {
        json::reporting(self.format == Format::Json, self.find(context))
    }

    fn find(&self, context: &mut Context) -> Result<Exit> {
        self.source.bounds.check_whole("leaks cannot be found in a part of a heap")?;
        let session = context.open(&self.source)?;
        let heap = session.heap()?;
        let leaks = Progress::during("grouping leaks", || heap.leaks())?;
        let doubts = heap.leak_doubts();
        let mut warnings = heap.warnings().to_vec();
        warnings.extend(doubts.iter().filter(|doubt| !heap.warnings().contains(doubt)).cloned());
        let reservations = self.gaps.reservations(session, doubts);
        let is_unproven = heap.is_partial() && !reservations.is_empty();
        let exit = if leaks.is_empty() || is_unproven { verdict::all_clear(&reservations) } else { Exit::Found };
        let out = &mut terminal::stdout();
        match self.format {
            Format::Table => write(out, &leaks, exit, self.limit.for_people())?,
            Format::Json => {
                let total = |figure: fn(&Leak) -> u64| leaks.iter().map(figure).sum::<u64>();
                let line = serde_json::json!({
                    "count": total(|leak| leak.count),
                    "bytes": total(|leak| leak.bytes),
                    "leaks": leaks[..leaks.len().min(self.limit.for_scripts())],
                    "warnings": warnings,
                });
                json::line(out, &line)?;
            }
        }
        out.flush()?;
        Ok(exit)
    }
}

fn write(out: &mut impl Write, leaks: &[Leak], exit: Exit, most: usize) -> io::Result<()> {
    let painter = Painter::stdout();
    let (tone, headline) = match exit {
        Exit::Found => (Tone::Bad, leak::summary(leaks)),
        _ if !leaks.is_empty() => {
            (Tone::Caution, format!("{}, unless the missing part of the heap holds them", leak::summary(leaks)))
        }
        Exit::Success => (Tone::Good, "no leaks".into()),
        Exit::ProgramFailed => (Tone::Caution, "no leaks found, but the program failed".into()),
        _ => (Tone::Caution, "no leaks found, but ogo cannot vouch for that".into()),
    };
    writeln!(out, "{}", painter.paint(tone, &headline))?;
    for leak in leaks.iter().take(most) {
        let title = format!("{} in {}", size(leak.bytes), leak::title(leak));
        writeln!(out, "\n{}", painter.paint(Tone::Strong, &escape(&title)))?;
        for (name, text) in leak::notes(leak) {
            writeln!(out, "  {}  {}", painter.paint(Tone::Faint, &format!("{name:9}")), escape(&text))?;
        }
    }
    write_rest(out, leaks.len(), most, "kind")
}
