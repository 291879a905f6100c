//! A statement that is parsed and checked once, and run many times.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::SystemTime;

use crate::check::expr::{Call, Callee, Expr, Op};
use crate::check::program::{Clause, Program, RowOp};
use crate::check::{check, review::review};
use crate::error::{Error, ErrorKind, Result};
use crate::exec::session::{Bindings, Session};
use crate::exec::{Runtime, update};
use crate::graph::{Graph, GraphMut};
use crate::limits::{Budget, with_stack};
use crate::plan::explain::explain;
use crate::plan::{Plan, Statistics, plan};
use crate::syntax::ast::{self, Mode, Operator};
use crate::value::{Map, Type, Value};
use crate::{Options, Output, functions, syntax};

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

    /// Whether running it may change the graph, so that it needs [`run_mut`](Self::run_mut).
    pub fn is_updating(&self) -> bool {
        self.program.is_updating && self.mode != Mode::Explain
    }

    /// The labels that it matches or tests, as spelled.
    pub fn labels(&self) -> impl Iterator<Item = &str> {
        self.program.labels.texts()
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

    /// Runs a statement that only reads.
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
            Ok(())
        })
    }

    /// Runs any statement. An updating one is atomic: this calls `begin`, and then `commit` or `rollback`.
    pub fn run_mut(&self, graph: &mut dyn GraphMut, options: &Options<'_>) -> Result<Output> {
        if !self.is_updating() {
            return self.run(graph, options);
        }
        let prepared = self.prepare(graph, options)?;
        graph.begin();
        let result = self.execute(prepared, options, |session, output| {
            output.columns = self.program.column_names();
            (output.rows, output.changes) = update::write(graph, session)?;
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
            let warnings = graph.schema().map(|schema| review(program, schema)).unwrap_or_default();
            Ok(Prepared { plan, bindings, output: Output { warnings, ..Output::default() } })
        })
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
        with_stack(session.stack_levels, || run(&mut session, &mut output)).map_err(Error::while_running)?;
        if self.mode == Mode::Profile {
            let lines =
                lines().map(|(op, line)| format!("\n{:>10}  {line}", session.profile[op].load(Ordering::Relaxed)));
            output.profile = Some(format!("{:>10}  operator{}", "rows", lines.collect::<String>()));
        }
        Ok(Output { deleted: session.deleted, ..output })
    }
}

/// Parses a Cypher literal, such as `[1, 'two', {three: 3.0}]` or `date('2020-01-31')`.
///
/// ```
/// assert_eq!(ogo_query::parse_literal("[1, -2]")?, vec![1, -2].into());
/// assert!(ogo_query::parse_literal("word").is_err());
/// # Ok::<(), ogo_query::Error>(())
/// ```
pub fn parse_literal(text: &str) -> Result<Value> {
    let statement = Statement::checked(text, syntax::parse_expression(text)?)?;
    match &statement.program.query[..] {
        [Clause::Rows(RowOp::Project(items))] => with_stack(statement.height, || literal(&items[0].1)),
        _ => Err(not_a_literal(&(0..text.len()))),
    }
}

fn literal(expr: &Expr) -> Result<Value> {
    let parts = expr.args.iter().map(literal).collect::<Result<Vec<_>>>()?;
    match &expr.op {
        Op::Constant(value) => Ok(value.clone()),
        Op::Apply(Operator::Negate) => parts[0].negated(),
        Op::Apply(Operator::Positive) => Ok(parts[0].clone()),
        Op::Apply(Operator::List) => Ok(parts.into()),
        Op::Apply(Operator::Map(keys)) => Ok(keys.iter().cloned().zip(parts).collect::<Map>().into()),
        _ if expr.as_call("toFloat").is_some() => Ok(functions::to_float(&parts[0])),
        Op::Call(Call { callee: Callee::Temporal(function), .. }) => function.call(&parts, SystemTime::now()),
        _ => Err(not_a_literal(&expr.span)),
    }
}

fn not_a_literal(span: &crate::Span) -> Error {
    Error::syntax("NonConstantExpression", "this is not a literal, such as 1, 'text', true, [1, 2] or {a: 1}", span)
}

/// The keywords of the language, in capitals.
pub fn keywords() -> impl Iterator<Item = &'static str> {
    syntax::KEYWORDS.split(' ')
}

/// The names of the built-in functions.
pub fn function_names() -> impl Iterator<Item = &'static str> {
    functions::names()
}
