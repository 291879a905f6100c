//! Finding the conditions of a statement that no row gets to, so that they hold of nothing.
//!
//! A plan tests conditions in any order, or not at all where an index serves. So each is probed by a query of its own:
//! the clauses before it, without their conditions, up to the first row.

use std::time::Duration;

use super::{Options, Statement};
use crate::error::Span;
use crate::functions::aggregate::Aggregator;
use crate::graph::Graph;
use crate::graph::schema::Warning;
use crate::program::expr::{Expr, LoopKind, Op};
use crate::program::{Aggregation, Clause, Pattern, Program, RowOp, Slice};
use crate::syntax::ast::Mode;
use crate::value::Value;

/// Without its conditions a join may be far larger. A probe that finds no row in this time proves nothing.
const PROBE_TIME: Duration = Duration::from_secs(1);

/// A clause, without its conditions.
#[derive(Clone)]
enum Stage {
    Match { pattern: Pattern, optional: bool },
    Rows(RowOp),
}

/// What gives the rows at some point of a statement.
#[derive(Clone, Default)]
struct Supply {
    stages: Vec<Stage>,
    /// After a grouping there are rows just if there were before it, but the variables are others.
    is_closed: bool,
}

impl Supply {
    fn add(&mut self, stage: Stage) {
        self.stages.extend((!self.is_closed).then_some(stage));
    }

    fn with(&self, stage: Stage) -> Self {
        let mut longer = self.clone();
        longer.add(stage);
        longer
    }
}

struct Prober<'a> {
    statement: &'a Statement,
    program: &'a Program,
    graph: &'a dyn Graph,
    options: Options<'a>,
    warnings: Vec<Warning>,
}

/// A warning for each condition that had nothing to test. Those that only come after it are left out.
pub(super) fn untested(statement: &Statement, graph: &dyn Graph, options: &Options<'_>) -> Vec<Warning> {
    let (program, options) = (&statement.program, Options { timeout: Some(PROBE_TIME), ..*options });
    let mut prober = Prober { statement, program, graph, options, warnings: Vec::new() };
    if statement.mode != Mode::Explain {
        prober.clauses(&program.query, Supply::default());
    }
    prober.warnings
}

impl Prober<'_> {
    /// `None` where nothing more can be told.
    fn clauses(&mut self, clauses: &[Clause], mut supply: Supply) -> Option<()> {
        for clause in clauses {
            match clause {
                Clause::Match { pattern, optional } => {
                    let (labels, conditions): (_, Vec<_>) = pattern.predicates.iter().cloned().partition(is_label_test);
                    let bare = Pattern { predicates: labels, ..pattern.clone() };
                    self.pattern(&bare, &conditions, &supply)?;
                    supply.add(Stage::Match { pattern: bare, optional: *optional });
                }
                Clause::Rows(RowOp::Filter(condition)) => {
                    self.probe(&supply, &condition.span)?;
                    self.inside(condition, &supply);
                }
                Clause::Rows(RowOp::Aggregate(aggregation)) => {
                    self.aggregation(aggregation, &supply)?;
                    supply.is_closed = true;
                }
                Clause::Rows(op @ (RowOp::Unwind { .. } | RowOp::Project(_) | RowOp::Call(_))) => {
                    op.expressions().into_iter().for_each(|expr| self.inside(expr, &supply));
                    supply.add(Stage::Rows(op.clone()));
                }
                Clause::Rows(_) => {}
                Clause::Subquery { branches, .. } => {
                    branches.iter().for_each(|branch| _ = self.clauses(branch, supply.clone()));
                    supply.is_closed = true;
                }
                // The graph is no longer what the clauses before an update saw.
                _ => return None,
            }
        }
        Some(())
    }

    fn pattern(&mut self, bare: &Pattern, conditions: &[Expr], supply: &Supply) -> Option<()> {
        let matched = supply.with(Stage::Match { pattern: bare.clone(), optional: false });
        if let Some(first) = conditions.first() {
            self.probe(&matched, &first.span)?;
            conditions.iter().for_each(|condition| self.inside(condition, &matched));
        } else if let Some(link) = bare.links.first().filter(|_| supply.stages.is_empty()) {
            // The shape is the condition, as in `(n:Node)-[:next*]->(n)`.
            let absent = self.absent_labels(&matched);
            if !absent.is_empty() && bare.predicates.iter().all(|term| self.absent_label(term).is_some()) {
                return self.report(&link.span, &absent);
            }
        }
        Some(())
    }

    /// A plain count of nothing says that there is nothing, which may be the point. A sum of nothing is no test.
    fn aggregation(&mut self, aggregation: &Aggregation, supply: &Supply) -> Option<()> {
        for aggregate in &aggregation.aggregates {
            let is_plain = aggregate.arguments.iter().all(|argument| argument.as_variable().is_some());
            if aggregate.aggregator != Aggregator::Count || !is_plain {
                self.probe(supply, &aggregate.span)?;
            }
        }
        // Without keys there is always a row.
        (!aggregation.keys.is_empty()).then_some(())
    }

    /// Probes the loops and subqueries in an expression.
    fn inside(&mut self, expr: &Expr, supply: &Supply) {
        match &expr.op {
            Op::Loop(kind, slot) => {
                let (list, filter) = (&expr.args[0], &expr.args[1]);
                let has_condition = *kind != LoopKind::List || filter.as_constant() != Some(&Value::Bool(true));
                let items = supply.with(Stage::Rows(RowOp::Unwind { list: list.clone(), slot: *slot }));
                self.inside(list, supply);
                if !has_condition || self.probe(&items, &expr.span).is_some() {
                    self.inside(filter, &items);
                }
            }
            Op::Subquery(index) => _ = self.clauses(&self.program.subqueries[*index].clauses, supply.clone()),
            _ => expr.args.iter().for_each(|arg| self.inside(arg, supply)),
        }
    }

    /// Warns, and gives `None`, if no row gets to a condition.
    fn probe(&mut self, supply: &Supply, condition: &Span) -> Option<()> {
        let mut probe = Statement::parse(&self.statement.text).ok()?;
        let clause = |stage: &Stage| match stage.clone() {
            Stage::Match { pattern, optional } => Clause::Match { pattern, optional },
            Stage::Rows(op) => Clause::Rows(op),
        };
        let first_row = RowOp::Slice(Slice { skip: None, limit: Some(Expr::constant(1, condition)) });
        probe.program.query = supply.stages.iter().map(clause).chain([Clause::Rows(first_row)]).collect();
        let result = self.program.slots;
        probe.program.query.push(Clause::Rows(RowOp::Project(vec![(result, Expr::constant(true, condition))])));
        (probe.program.columns, probe.program.slots) = (vec![(String::new(), result)], result + 1);
        (probe.mode, probe.program.is_updating) = (Mode::Run, false);
        match probe.run(self.graph, &self.options).ok()?.rows.is_empty() {
            true => self.report(condition, &self.absent_labels(supply)),
            false => Some(()),
        }
    }

    fn report(&mut self, condition: &Span, absent_labels: &[String]) -> Option<()> {
        let cause = match absent_labels {
            [] => "no value gets to it".into(),
            labels => format!("there is no value of {}", labels.join(" or ")),
        };
        let warning = Warning::advisory(format!("this condition had nothing to test: {cause}"));
        self.warnings.push(Warning { span: Some(condition.clone()), ..warning });
        None
    }

    fn absent_labels(&self, supply: &Supply) -> Vec<String> {
        let terms = supply.stages.iter().flat_map(|stage| match stage {
            Stage::Match { pattern, optional: false } => &pattern.predicates[..],
            _ => &[],
        });
        let mut labels: Vec<_> = terms.filter_map(|term| Some(format!("`{}`", self.absent_label(term)?))).collect();
        labels.sort_unstable();
        labels.dedup();
        labels
    }

    /// The label of `n:Label`, if no node has it.
    fn absent_label(&self, term: &Expr) -> Option<&str> {
        let label = self.program.labels.text(term.as_label_test()?.1);
        self.graph.label_id(label).is_none_or(|id| self.graph.label_count(id) == 0).then_some(label)
    }
}

fn is_label_test(term: &Expr) -> bool {
    matches!(term.op, Op::HasLabels(_)) && term.args[0].as_variable().is_some()
}

#[cfg(test)]
mod tests {
    use crate::{Database, Options, Statement};

    #[test]
    fn a_condition_that_no_row_gets_to_is_found() {
        let mut database = Database::new();
        database.query("CREATE (:A {n: 1, none: [], some: [1]})-[:x]->(:B {n: 2})", []).unwrap();
        let untested = |text: &str| {
            let warnings = Statement::parse(text).unwrap().untested_conditions(database.graph(), &Options::default());
            warnings.into_iter().map(|warning| text[warning.span.unwrap()].to_owned()).collect::<Vec<_>>()
        };
        for (text, condition) in [
            ("MATCH (c:C) WHERE c.n < 0 WITH c WHERE c.n > 5 RETURN c", "c.n < 0"),
            ("MATCH (:B)-[:x]->(a) WHERE a.n < 0 RETURN a", "a.n < 0"),
            ("MATCH (a:A) UNWIND a.none AS n WITH n WHERE n < 0 RETURN n", "n < 0"),
            ("MATCH (a:A) RETURN all(n IN a.none WHERE n > 0) AS ok", "all(n IN a.none WHERE n > 0)"),
            ("MATCH (c:C) RETURN sum(c.n) >= 0 AS ok", "sum(c.n)"),
            ("MATCH (c:C) WITH c.n AS n, count(*) AS copies WHERE copies > 1 RETURN n", "copies > 1"),
            ("RETURN NOT EXISTS { MATCH (c:C) WHERE c.n < 0 } AS ok", "c.n < 0"),
        ] {
            assert_eq!(untested(text), [condition], "{text}");
        }
        assert_eq!(untested("MATCH (c:C)-[:x*]->(c) RETURN c").len(), 1);
        for text in [
            "MATCH (a:A) WHERE a.n < 0 WITH a WHERE a.n > 5 RETURN a",
            "MATCH (a:A {n: 7})-[:x]->(b) WHERE any(n IN a.some WHERE n < 0) RETURN b",
            "MATCH (c:C) RETURN c",
            "MATCH (c:C) WITH count(c) AS n WHERE n > 0 RETURN n",
            "MATCH (:A)-[:x]->(c:C) RETURN c",
            "MATCH (a:A) WHERE NOT (a)-[:x]->(:B) RETURN a",
        ] {
            assert!(untested(text).is_empty(), "{text}");
        }
    }
}
