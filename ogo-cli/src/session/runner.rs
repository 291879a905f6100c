//! Running one statement on a session, with its parameters and limits.

use std::sync::OnceLock;
use std::time::{Duration, Instant};

use ogo_query::internal::Budget;
use ogo_query::{Map, Output, Statement, Warning};

use super::Session;
use super::context::Context;
use super::script::Part;
use super::settings::{Parameter, Settings};
use crate::error::Result;
use crate::terminal::{Diagnostic, Progress};

/// What a statement gave.
pub(crate) struct Answer {
    pub(crate) output: Output,
    /// Each of the output's warnings, pointing into the script.
    pub(crate) warnings: Vec<Diagnostic>,
    pub(crate) time: Duration,
    /// What is left of the statement's limits, for printing its result.
    pub(crate) budget: Budget<'static>,
}

pub(crate) struct Runner {
    settings: Settings,
    literals: Map,
    /// The parameters that are no literals, for the debugger to evaluate.
    expressions: Vec<Parameter>,
}

impl Runner {
    pub(crate) fn new(settings: &Settings, context: &Context) -> Result<Self> {
        let mut runner = Self { settings: settings.clone(), literals: Map::new(), expressions: Vec::new() };
        for parameter in &settings.parameters {
            match runner.set(parameter) {
                Err(_) if context.debugger.is_some() => runner.expressions.push(parameter.clone()),
                other => other?,
            }
        }
        Ok(runner)
    }

    /// Gives a parameter the value of its literal.
    pub(crate) fn set(&mut self, parameter: &Parameter) -> Result<()> {
        self.literals.insert(parameter.name.as_str().into(), parameter.literal()?);
        Ok(())
    }

    pub(crate) fn run(&self, session: &mut Session, part: &Part<'_>, statement: &Statement) -> Result<Answer> {
        let parameters = self.parameters(session, statement)?;
        let _progress = Progress::of("running the query");
        let (start, budget) = (Instant::now(), self.settings.budget());
        let (mut options, shown) = (self.settings.options(&parameters), OnceLock::new());
        let forewarn = |warning: &Warning| Diagnostic::new(shown.get_or_init(|| warning.message.clone())).warn();
        options.forewarn = Some(&forewarn);
        let output = session.run(statement, &options).map_err(|error| part.locate(error))?;
        let time = start.elapsed();
        let mut warnings = located(&output.warnings, part);
        warnings.iter_mut().for_each(|it| it.is_shown = shown.get() == Some(&it.message));
        Ok(Answer { warnings, output, time, budget })
    }

    /// A warning for each condition of a statement that no value gets to.
    pub(crate) fn untested_conditions(
        &self,
        session: &Session,
        part: &Part<'_>,
        statement: &Statement,
    ) -> Vec<Diagnostic> {
        let Ok(parameters) = self.parameters(session, statement) else { return Vec::new() };
        located(&statement.untested_conditions(session.graph(), &self.settings.options(&parameters)), part)
    }

    /// Under a debugger, a parameter that was not given is the expression that its name spells.
    fn parameters(&self, session: &Session, statement: &Statement) -> Result<Map> {
        let mut parameters = self.literals.clone();
        if let (Some(debugger), Ok(heap)) = (session.debugger(), session.heap()) {
            for name in statement.parameters().filter(|name| !self.literals.contains_key(*name)) {
                let given = self.expressions.iter().rfind(|parameter| parameter.name == name);
                // `$1` is from the debugger's history of values.
                let own = if name.bytes().all(|byte| byte.is_ascii_digit()) { format!("${name}") } else { name.into() };
                parameters.insert(name.into(), debugger.value(heap, given.map_or(&own, |given| &given.text))?);
            }
        }
        Ok(parameters)
    }
}

fn located(warnings: &[Warning], part: &Part<'_>) -> Vec<Diagnostic> {
    let place = |warning: &Warning| warning.span.clone().map(|span| part.place(span));
    warnings.iter().map(|warning| Diagnostic { place: place(warning), ..Diagnostic::new(&warning.message) }).collect()
}
