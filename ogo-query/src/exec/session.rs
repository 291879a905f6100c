//! One run of a statement.

use std::sync::atomic::AtomicU64;
use std::time::SystemTime;

use super::bindings::Bindings;
use super::cache::{Cache, Resources};
use crate::graph::view::Deleted;
use crate::limits::Budget;
use crate::plan::Plan;
use crate::program::Program;

pub(crate) struct Session<'a> {
    pub program: &'a Program,
    pub plan: &'a Plan,
    pub budget: &'a Budget<'a>,
    pub bindings: Bindings,
    pub deleted: Deleted,
    /// Under `PROFILE`, the rows that each operator has given.
    pub profile: Vec<AtomicU64>,
    /// The levels of stack that a thread needs.
    pub stack_levels: usize,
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
            deleted: Deleted::default(),
            profile: Vec::new(),
            stack_levels: 0,
            started: SystemTime::now(),
            resources: Resources::new(program, plan, cache),
        }
    }
}
