//! What came of one test, and how it is printed.

use std::io::{self, Write};
use std::time::Duration;

use serde_json::json;

use crate::error::Error;
use crate::exit::Exit;
use crate::invariants::junit::{Case, Verdict};
use crate::invariants::{LeakCheck, Status, Tested};
use crate::terminal::{self, Painter, Tone, escape};

/// How a test did by its own lights.
#[derive(Debug, PartialEq)]
pub(super) enum Ending {
    Passed,
    Failed(String),
    NotRun(&'static str),
}

pub(crate) struct TestResult {
    /// The name of its Cargo target.
    pub(super) target: String,
    pub(super) name: String,
    pub(super) ending: Ending,
    /// What it printed.
    pub(super) output: String,
    pub(super) time: Duration,
    /// The invariants whose types its binary has.
    pub(super) tested: Vec<Tested>,
    /// The names of the others.
    pub(super) skipped: Vec<String>,
    pub(super) leaks: Option<LeakCheck>,
    /// Why ogo cannot vouch for it.
    pub(super) doubts: Vec<String>,
    pub(super) are_doubts_allowed: bool,
    /// Why its heap could not be read.
    pub(super) error: Option<Error>,
}

/// The gravest first, as for the exit code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Grade {
    Error,
    Violated,
    Failed,
    Unsure,
    Held,
    Skipped,
}

impl Grade {
    pub(super) fn as_str(self) -> &'static str {
        ["error", "violated", "failed", "unsure", "held", "skipped"][self as usize]
    }

    pub(super) fn exit(self) -> Exit {
        [Exit::Error, Exit::Found, Exit::ProgramFailed, Exit::Unsure, Exit::Success, Exit::Success][self as usize]
    }
}

impl TestResult {
    pub(super) fn new(target: &str, name: &str) -> Self {
        let (output, time, tested, skipped, leaks, doubts, are_doubts_allowed, error) = Default::default();
        let (target, name, ending) = (target.into(), name.into(), Ending::Passed);
        Self { target, name, ending, output, time, tested, skipped, leaks, doubts, are_doubts_allowed, error }
    }

    /// All that stands against it, each with a short message and the details.
    fn faults(&self, width: Option<usize>) -> Vec<(Grade, String, String)> {
        let of_error = |error: &Error| {
            let diagnostic = error.diagnostic();
            (Grade::Error, diagnostic.message.clone(), diagnostic.help.clone().unwrap_or_default())
        };
        let mut faults = Vec::from_iter(self.error.as_ref().map(of_error));
        faults.extend(self.tested.iter().filter_map(|tested| match &tested.status {
            Status::Held => None,
            Status::Violated(violation) => Some((Grade::Violated, tested.title(), violation.describe(width))),
            Status::Failed(error) => Some((Grade::Error, tested.title(), error.diagnostic().message.clone())),
        }));
        if let Some((message, details)) = self.leaks.as_ref().and_then(LeakCheck::violation) {
            faults.push((Grade::Violated, message, details));
        }
        if let Ending::Failed(reason) = &self.ending {
            faults.push((Grade::Failed, reason.clone(), self.output.trim().into()));
        }
        let doubts = self.doubts.iter().filter(|_| !self.are_doubts_allowed);
        faults.extend(
            doubts.map(|doubt| (Grade::Unsure, format!("ogo cannot vouch for this test: {doubt}"), String::new())),
        );
        faults.sort_by_key(|(grade, ..)| *grade);
        faults
    }

    /// Its grade, and the reason for any but [`Grade::Held`].
    pub(super) fn grade(&self) -> (Grade, Option<String>) {
        match (self.faults(None).into_iter().next(), &self.ending) {
            (Some((grade, message, _)), _) => (grade, Some(message)),
            (None, Ending::NotRun(reason)) => (Grade::Skipped, Some((*reason).into())),
            _ if self.tested.is_empty() && self.leaks.is_none() && !self.skipped.is_empty() => {
                (Grade::Skipped, Some("its binary lacks the types of every invariant".into()))
            }
            _ => (Grade::Held, None),
        }
    }

    /// `2 User, 0 Order`, for all its invariants.
    fn census(&self) -> Option<String> {
        let examined = self.examined();
        let counts: Vec<_> = examined.iter().map(|(label, count)| format!("{count} {label}")).collect();
        (!counts.is_empty()).then(|| format!("examined {}", counts.join(", ")))
    }

    fn examined(&self) -> serde_json::Map<String, serde_json::Value> {
        let counts = self.tested.iter().flat_map(|tested| &tested.examined);
        counts.map(|(label, count)| (label.clone(), json!(count))).collect()
    }

    pub(super) fn write_text(&self, out: &mut impl Write) -> io::Result<()> {
        const INDENT: &str = "        ";
        let (grade, reason) = self.grade();
        let (tone, word) = match grade {
            Grade::Held => (Tone::Good, "ok"),
            Grade::Skipped => (Tone::Faint, "skipped"),
            Grade::Unsure => (Tone::Caution, "UNSURE"),
            Grade::Violated | Grade::Failed => (Tone::Bad, "FAILED"),
            Grade::Error => (Tone::Bad, "ERROR"),
        };
        let note = if grade == Grade::Skipped { reason } else { self.census().filter(|_| grade == Grade::Held) };
        let title = note.map_or_else(|| self.name.clone(), |note| format!("{} [{note}]", self.name));
        writeln!(out, "{}{} {}", Painter::stdout().paint(tone, word), &INDENT[word.len() + 1..], escape(&title))?;
        for (_, message, details) in self.faults(terminal::width().map(|width| width.saturating_sub(INDENT.len() + 2)))
        {
            writeln!(out, "{INDENT}{}", escape(&message))?;
            details.lines().try_for_each(|line| writeln!(out, "{INDENT}  {}", escape(line)))?;
        }
        Ok(())
    }

    pub(super) fn to_json(&self) -> serde_json::Value {
        let (grade, message) = self.grade();
        let own = self.tested.iter().flat_map(|tested| &tested.warnings).map(|warning| &warning.message);
        let warnings: std::collections::BTreeSet<_> = own.chain(&self.doubts).collect();
        json!({
            "name": self.name,
            "target": self.target,
            "status": grade.as_str(),
            "message": message,
            "examined": self.examined(),
            "invariants": self.tested.iter().map(Tested::record).collect::<Vec<_>>(),
            "skipped": self.skipped,
            "leaks": self.leaks.as_ref().map(|leaks| &leaks.kinds),
            "warnings": warnings,
        })
    }

    pub(super) fn case(&self) -> Case {
        let details =
            self.faults(None).into_iter().map(|(_, message, details)| format!("{message}\n{details}\n")).collect();
        let verdict = match self.grade() {
            (_, None) => Verdict::Passed,
            (Grade::Skipped, Some(reason)) => Verdict::Skipped(reason),
            (Grade::Violated | Grade::Failed, Some(message)) => Verdict::Failure { message, details },
            (_, Some(message)) => Verdict::Error { message, details },
        };
        Case { time: self.time, notes: Vec::from_iter(self.census()), ..Case::new(&self.target, &self.name, verdict) }
    }
}
