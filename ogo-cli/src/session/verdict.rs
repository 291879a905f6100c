//! Whether finding nothing means that nothing is wrong.

use super::Session;
use crate::exit::Exit;
use crate::terminal::Diagnostic;

/// The flags of a command that vouches for a heap.
#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Gaps")]
pub(crate) struct GapArgs {
    /// Exit with 3 unless this share of the live heap's bytes has a type
    #[arg(long, value_name = "PERCENT", value_parser = parse_percent)]
    min_coverage: Option<f64>,

    /// Succeed even where ogo cannot vouch for the whole heap
    #[arg(long)]
    allow_gaps: bool,
}

/// A reason not to report success, though nothing was found.
pub(crate) struct Reservation {
    pub(crate) exit: Exit,
    pub(crate) reason: String,
}

impl GapArgs {
    pub(crate) fn allows_gaps(&self) -> bool {
        self.allow_gaps
    }

    /// What stands against success, gravest first. `doubts` are the reasons for exit 3. Each is also given as a
    /// warning, even one that `--allow-gaps` accepts.
    pub(crate) fn weigh(&self, failure: Option<String>, doubts: Vec<String>) -> Vec<Reservation> {
        let failure = failure.map(|reason| Reservation { exit: Exit::ProgramFailed, reason });
        for (index, doubt) in doubts.iter().enumerate() {
            let is_last = index + 1 == doubts.len();
            let help = (is_last && !self.allow_gaps).then(|| "--allow-gaps accepts this".into());
            Diagnostic { help, ..Diagnostic::new(format!("ogo cannot vouch for this heap: {doubt}")) }.warn();
        }
        let gaps = doubts.into_iter().filter(|_| !self.allow_gaps);
        failure.into_iter().chain(gaps.map(|reason| Reservation { exit: Exit::Unsure, reason })).collect()
    }

    /// Why a heap does not meet `--min-coverage`.
    pub(crate) fn shortfall(&self, session: &Session) -> Option<String> {
        let least = self.min_coverage.filter(|&least| least > 0.0)?;
        if least < 1.0 {
            static WARNED: std::sync::Once = std::sync::Once::new();
            WARNED.call_once(|| {
                Diagnostic::new(format!("--min-coverage is in percent, so it asks for only {least}%")).warn()
            });
        }
        let Some(coverage) = session.heap().ok().and_then(|heap| heap.coverage()) else {
            return Some("--min-coverage is given, and the size of the live heap is unknown".into());
        };
        let (typed, live) = (coverage.typed_bytes as f64, coverage.live_bytes as f64);
        // Rounded down, so that the figure is never the one asked for.
        let share = (typed / live * 10_000.0).floor() / 100.0;
        (typed * 100.0 < least * live).then(|| format!("coverage is {share}%, under the minimum of {least}%"))
    }
}

/// The exit code of a command that found nothing.
pub(crate) fn all_clear(reservations: &[Reservation]) -> Exit {
    reservations.first().map_or(Exit::Success, |gravest| gravest.exit)
}

fn parse_percent(text: &str) -> Result<f64, &'static str> {
    let percent = text.trim_end_matches('%').trim().parse().ok();
    percent.filter(|percent| (0.0..=100.0).contains(percent)).ok_or("give a number from 0 to 100")
}
