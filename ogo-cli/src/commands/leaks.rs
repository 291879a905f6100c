//! `ogo leaks`.

use std::ops::ControlFlow;

use super::Run;
use super::flags::SummaryArgs;
use crate::error::{Error, Result};
use crate::exit::Exit;
use crate::invariants::LeakCheck;
use crate::invariants::junit::{Case, JunitArgs};
use crate::session::arrivals::{self, Course};
use crate::session::context::Context;
use crate::session::source::SourceArgs;
use crate::session::verdict::{self, GapArgs};
use crate::session::{self, Session};
use crate::summary::leaks;
use crate::terminal::Diagnostic;

const EXAMPLES: &str = "\
Examples:
  ogo leaks --pid 4242
  ogo leaks --junit leaks.xml -- target/debug/app";

/// List what no root reaches, by type and shape; exits with 1 if there is any, and with 3 if none is proved
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Leaks {
    #[command(flatten)]
    output: SummaryArgs,

    #[command(flatten)]
    junit: JunitArgs,

    #[command(flatten)]
    gaps: GapArgs,

    #[command(flatten)]
    source: SourceArgs,
}

impl Run for Leaks {
    fn run(&self, context: &mut Context) -> Result<Exit> {
        self.junit.existing().map_or(Ok(()), |file| self.source.check_output(file))?;
        self.junit.report("leaks", &[], || {
            self.source.bounds.check_whole("leaks cannot be found in a part of a heap")?;
            if self.source.is_each_arrival() {
                return self.check_each_arrival();
            }
            let session = context.open(&self.source.clone().judging())?;
            self.report(session, LeakCheck::of(session, &self.gaps)?, None)
        })
    }

    fn is_json(&self) -> bool {
        self.output.is_json()
    }
}

impl Leaks {
    /// Reports the first heap with a leak, or else the first with a doubt, or else the last.
    fn check_each_arrival(&self) -> Result<(Exit, Vec<Case>)> {
        let mut kept: Option<(Session, LeakCheck)> = None;
        let course = arrivals::visit_each(&self.source, |session| {
            let check = LeakCheck::of(&session, &self.gaps)?;
            let is_violated = check.is_violated;
            if is_violated || kept.as_ref().is_none_or(|(_, earlier)| earlier.doubts.is_empty()) {
                kept = Some((session, check));
            }
            Ok(if is_violated { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        })?;
        let (session, check) = kept.ok_or_else(|| Error::source("the place was never reached"))?;
        self.report(&session, check, Some(&course))
    }

    fn report(&self, session: &Session, check: LeakCheck, course: Option<&Course>) -> Result<(Exit, Vec<Case>)> {
        let heap = session.heap()?;
        let failure = course.map_or_else(|| session.failure(), |course| session::failure(course.outcome));
        let reservations = self.gaps.weigh(failure, check.doubts.clone());
        let mut warnings = heap.warnings().to_vec();
        for reason in check.doubts.iter().chain(reservations.iter().map(|reservation| &reservation.reason)) {
            if !warnings.contains(reason) {
                warnings.push(reason.clone());
            }
        }
        let moment = course.filter(|course| course.is_cut_short).map(Course::describe);
        if let Some(moment) = &moment {
            let note = format!("the first leak was there {moment}");
            Diagnostic::new(&note).warn();
            warnings.push(note);
        }
        let cases =
            [check.case(moment.as_deref())].into_iter().chain(reservations.iter().map(Case::of_reservation)).collect();
        let exit = if check.is_violated { Exit::Found } else { verdict::all_clear(&reservations) };
        let unproved = session.heap()?.unproved_leaks()?;
        self.output.print(&leaks::Leaks { kinds: check.kinds, unproved, exit }, &warnings)?;
        Ok((exit, cases))
    }
}
