//! One run of a statement.

use std::sync::atomic::AtomicU64;
use std::sync::{Mutex, PoisonError};
use std::time::SystemTime;

use super::bindings::Bindings;
use super::cache::{Cache, Resources};
use super::dynamic::TestedNames;
use crate::error::Span;
use crate::graph::schema::Warning;
use crate::graph::view::Deleted;
use crate::limits::Budget;
use crate::plan::Plan;
use crate::program::Program;

pub(crate) struct Session<'a> {
    pub program: &'a Program,
    pub plan: &'a Plan,
    pub budget: &'a Budget<'a>,
    pub bindings: Bindings,
    pub tested_names: TestedNames,
    pub deleted: Deleted,
    /// Under `PROFILE`, the rows that each operator has given.
    pub profile: Vec<AtomicU64>,
    /// The levels of stack that a thread needs.
    pub stack_levels: usize,
    /// Those that only the data could prompt.
    warnings: Mutex<Vec<Warning>>,
    pub(super) started: SystemTime,
    pub(super) resources: Resources<'a>,
}

impl<'a> Session<'a> {
    pub fn new(
        program: &'a Program,
        plan: &'a Plan,
        bindings: Bindings,
        budget: &'a Budget<'a>,
        cache: Option<&'a Cache>,
    ) -> Self {
        Self {
            program,
            plan,
            budget,
            bindings,
            tested_names: TestedNames::default(),
            deleted: Deleted::default(),
            profile: Vec::new(),
            stack_levels: 0,
            warnings: Mutex::default(),
            started: SystemTime::now(),
            resources: Resources::new(program, plan, cache),
        }
    }

    /// Warns of a part of the statement, once however many rows prompt it.
    pub(super) fn warn(&self, span: &Span, message: impl FnOnce() -> String) {
        let mut warnings = self.warnings.lock().unwrap_or_else(PoisonError::into_inner);
        if warnings.iter().all(|warning| warning.span.as_ref() != Some(span)) {
            warnings.push(Warning { span: Some(span.clone()), ..Warning::advisory(message()) });
        }
    }

    pub fn take_warnings(&mut self) -> Vec<Warning> {
        std::mem::take(self.warnings.get_mut().unwrap_or_else(PoisonError::into_inner))
    }
}
