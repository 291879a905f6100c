//! That nothing is leaked, as one more invariant.

use ogo_agent::internal::Leak;

use super::junit::{Case, Verdict};
use crate::error::Result;
use crate::session::Session;
use crate::session::verdict::GapArgs;
use crate::summary::leaks::{notes, title};
use crate::terminal::{Progress, counted, size};

/// The leaks of one heap.
pub(crate) struct LeakCheck {
    pub(crate) kinds: Vec<Leak>,
    /// Why there may be others.
    pub(crate) doubts: Vec<String>,
    /// Whether there are any, and no missing part of the heap could hold them.
    pub(crate) is_violated: bool,
}

impl LeakCheck {
    pub(crate) fn of(session: &Session, gaps: &GapArgs) -> Result<Self> {
        let heap = session.heap()?;
        let kinds = Progress::during("grouping leaks", || heap.leaks())?;
        let is_violated = !kinds.is_empty() && (!heap.is_partial() || gaps.allows_gaps());
        Ok(Self { kinds, doubts: heap.leak_doubts().into_iter().chain(gaps.shortfall(session)).collect(), is_violated })
    }

    /// If it is violated, a short message and the details.
    pub(crate) fn violation(&self) -> Option<(String, String)> {
        let (count, bytes) =
            self.kinds.iter().fold((0, 0), |(count, bytes), leak| (count + leak.count, bytes + leak.bytes));
        let describe = |leak: &Leak| {
            let notes = notes(leak).into_iter().map(|(name, text)| format!("  {name:9}  {text}\n"));
            format!("{} in {}\n{}", size(leak.bytes), title(leak), notes.collect::<String>())
        };
        let message = format!("{} leaked, in {}", size(bytes), counted(count as usize, "leak"));
        self.is_violated.then(|| (message, self.kinds.iter().map(describe).collect()))
    }

    /// `moment` says when the heap was taken, if there were several.
    pub(crate) fn case(&self, moment: Option<&str>) -> Case {
        let verdict = self.violation().map_or(Verdict::Passed, |(message, details)| Verdict::Failure {
            message: moment.iter().fold(message, |message, moment| format!("{message}, {moment}")),
            details,
        });
        Case::new("leaks", "nothing is leaked", verdict)
    }
}
