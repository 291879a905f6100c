//! A statement that is parsed and checked once, and run many times.

pub(crate) mod literal;
mod options;
mod vacuity;

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

pub use self::options::Options;
use crate::check::{check, review::review};
use crate::error::{Error, ErrorKind, Result};
use crate::exec::bindings::Bindings;
use crate::exec::session::Session;
use crate::exec::{Runtime, update};
use crate::graph::Graph;
use crate::graph::schema::Warning;
use crate::graph::write::GraphMut;
use crate::limits::{Budget, with_stack};
use crate::output::Output;
use crate::plan::explain::explain;
use crate::plan::{Plan, Statistics, plan};
use crate::program::Program;
use crate::syntax;
use crate::syntax::ast::{self, Mode};
use crate::value::{Type, Value};

/// A parsed and checked statement. It belongs to no graph, and can be shared between threads.
///
/// It keeps its plan from run to run, until it meets a graph of quite another size.
///
/// ```
/// use ogo_query::{Database, Options, Statement, Value};
///
/// let statement = Statement::parse("UNWIND range(1, 4) AS n RETURN sum(n)")?;
/// let output = statement.run(Database::new().graph(), &Options::default())?;
/// assert_eq!(output.rows, [[Value::Int(10)]]);
/// # Ok::<(), ogo_query::Error>(())
/// ```
#[derive(Debug)]
pub struct Statement {
    text: String,
    mode: Mode,
    height: usize,
    program: Program,
    plan: Mutex<Option<Arc<Plan>>>,
}

/// What a run needs before its first row.
struct Prepared {
    plan: Arc<Plan>,
    bindings: Bindings,
    output: Output,
}

impl Statement {
    /// Parses one statement, with an optional `;`, and checks all that can be checked without a graph.
    pub fn parse(text: &str) -> Result<Self> {
        Self::checked(text, syntax::parse_statement(text)?)
    }

    fn checked(text: &str, parsed: ast::Statement) -> Result<Self> {
        let ast::Statement { mode, query, height } = parsed;
        let program = with_stack(height, move || check(text, &query))?;
        Ok(Self { text: text.to_owned(), mode, height, program, plan: Mutex::default() })
    }

    /// Whether running it may change the graph.
    pub fn is_updating(&self) -> bool {
        self.program.is_updating && self.mode != Mode::Explain
    }

    /// The labels that it matches or tests, as spelled. A dynamic one may be any, and so is spelled `_`.
    #[doc(hidden)]
    pub fn labels(&self) -> impl Iterator<Item = &str> {
        self.program.labels.texts().chain(self.program.has_dynamic_labels.then_some("_"))
    }

    /// A warning for each label that it reads and that a graph has never had.
    #[doc(hidden)]
    pub fn uncreated_labels(&self, graph: &dyn Graph) -> Vec<Warning> {
        // `r:KNOWS` tests a relationship's type.
        let is_unknown =
            |name: &&ast::Name| graph.label_id(&name.text).is_none() && graph.type_id(&name.text).is_none();
        let warning = |name: &ast::Name| {
            let message = format!(
                "nothing has created a `:{}`, and no source is given; name a heap with --pid, --core, --db or `-- PROGRAM`",
                name.text
            );
            Warning { span: Some(name.span.clone()), ..Warning::never_matches(message) }
        };
        let is_run = self.mode != Mode::Explain;
        self.program.labels.list.iter().filter(|name| is_run && is_unknown(name)).map(warning).collect()
    }

    /// A warning for each of its conditions that no row gets to on this graph.
    #[doc(hidden)]
    pub fn untested_conditions(&self, graph: &dyn Graph, options: &Options<'_>) -> Vec<Warning> {
        vacuity::untested(self, graph, options)
    }

    /// The names of its parameters, without the `$`.
    pub fn parameters(&self) -> impl Iterator<Item = &str> {
        self.program.parameters.texts()
    }

    /// The text that it was parsed from.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// A node for the parameter of `{$1}` or `:@1`, and a list for that of `{[]1}`.
    #[doc(hidden)]
    pub fn parameter_type(&self, name: &str) -> Option<Type> {
        let Program { parameters, parameter_types, .. } = &self.program;
        let (_, types) = parameter_types.iter().find(|(index, _)| parameters.text(*index) == name)?;
        Some(if types.admits(&Value::List(Arc::default())) { Type::List } else { Type::Node })
    }

    /// Runs a statement that only reads. A [`Database`](crate::Database) also runs updates, and keeps indexes.
    pub fn run(&self, graph: &dyn Graph, options: &Options<'_>) -> Result<Output> {
        if self.is_updating() {
            return Err(Error::new(
                ErrorKind::Semantic,
                "ReadOnlyGraph",
                "this graph can only be read, and the statement updates it",
            ));
        }
        self.execute(self.prepare(graph, options)?, options, |session, output| {
            (output.columns, output.rows) = Runtime { graph, session }.read()?;
            output
                .warnings
                .extend(std::mem::take(&mut session.tested_names).review(graph.schema(), &self.program.written));
            Ok(())
        })
    }

    /// Runs any statement. An updating one is atomic: this calls `begin`, and then `commit` or `rollback`.
    #[doc(hidden)]
    pub fn run_mut(&self, graph: &mut dyn GraphMut, options: &Options<'_>) -> Result<Output> {
        if !self.is_updating() {
            return self.run(graph, options);
        }
        let prepared = self.prepare(graph, options)?;
        graph.begin();
        let result = self.execute(prepared, options, |session, output| {
            output.columns = self.program.column_names();
            (output.rows, output.changes) = update::write(graph, session)?;
            output
                .warnings
                .extend(std::mem::take(&mut session.tested_names).review(graph.schema(), &self.program.written));
            graph.commit()
        });
        options.cache.inspect(|cache| cache.clear());
        result.inspect_err(|_| graph.rollback())
    }

    fn prepare(&self, graph: &dyn Graph, options: &Options<'_>) -> Result<Prepared> {
        let program = &self.program;
        with_stack(self.height, || {
            let mut bindings = Bindings::new(program, graph, options.parameters)?;
            if self.mode != Mode::Explain {
                bindings.take_parameters(program, graph, options.parameters)?;
            }
            let plan = self.plan_for(Statistics {
                nodes: graph.node_count(),
                relationships: graph.relationship_count(),
                label_counts: bindings
                    .labels
                    .iter()
                    .map(|label| label.map_or(0, |label| graph.label_count(label)))
                    .collect(),
                has_incoming_index: graph.has_incoming_index(),
                has_cache: options.cache.is_some(),
                tuning: options.tuning,
            });
            let warnings = review(&self.text, program, &bindings.parameters, graph);
            let prepared = Prepared { plan, bindings, output: Output { warnings, ..Output::default() } };
            Ok(self.warn_of_products(prepared, graph, options))
        })
    }

    fn warn_of_products(&self, prepared: Prepared, graph: &dyn Graph, options: &Options<'_>) -> Prepared {
        let lacks_parameters = self.mode == Mode::Explain && self.parameters().next().is_some();
        if prepared.plan.products.is_empty() || lacks_parameters {
            return prepared;
        }
        let Prepared { plan, bindings, mut output } = prepared;
        let budget = Budget::new(options.timeout, options.memory_limit, options.cancel);
        let session = Session::new(&self.program, &plan, bindings, &budget, options.cache);
        if let Some(warning) = (Runtime { graph, session: &session }).product_warning() {
            options.forewarn.inspect(|forewarn| forewarn(&warning));
            output.warnings.push(warning);
        }
        let bindings = session.bindings;
        Prepared { plan, bindings, output }
    }

    fn plan_for(&self, statistics: Statistics) -> Arc<Plan> {
        let mut latest = self.plan.lock().unwrap_or_else(PoisonError::into_inner);
        latest.take_if(|plan| !plan.statistics.resembles(&statistics));
        latest.get_or_insert_with(|| Arc::new(plan(&self.program, statistics))).clone()
    }

    fn execute(
        &self,
        Prepared { plan, bindings, mut output }: Prepared,
        options: &Options<'_>,
        run: impl FnOnce(&mut Session<'_>, &mut Output) -> Result<()>,
    ) -> Result<Output> {
        let lines = || with_stack(self.height, || explain(&self.text, &self.program, &plan).into_iter());
        if self.mode == Mode::Explain {
            return Ok(Output {
                columns: vec!["plan".into()],
                rows: lines().map(|(_, line)| vec![line.into()]).collect(),
                ..output
            });
        }
        let budget = Budget::new(options.timeout, options.memory_limit, options.cancel);
        let mut session = Session::new(&self.program, &plan, bindings, &budget, options.cache);
        // A row goes through each operator on the stack, but an operator takes less of it than a level of nesting.
        session.stack_levels = self.height + plan.counts.ops / 4;
        if self.mode == Mode::Profile {
            session.profile.resize_with(plan.counts.ops, AtomicU64::default);
        }
        budget
            .watching(|| with_stack(session.stack_levels, || run(&mut session, &mut output)))
            .map_err(Error::while_running)?;
        if self.mode == Mode::Profile {
            let lines =
                lines().map(|(op, line)| format!("\n{:>10}  {line}", session.profile[op].load(Ordering::Relaxed)));
            output.profile = Some(format!("{:>10}  operator{}", "rows", lines.collect::<String>()));
        }
        output.warnings.extend(session.take_warnings());
        Ok(Output { deleted: session.deleted, ..output })
    }
}
