//! A plan as text, for `EXPLAIN` and `PROFILE`.

use super::Plan;
use super::ops::{Op, OpKind, Scan, Source, Step, Strategy, TestKind, Traversal};
use crate::error::Span;
use crate::program::expr::{self, Expr};
use crate::program::{DerivedKind, Join, Program, RowOp, Slice, Slot, Update};
use crate::syntax::ast::{Arrow, Length};

/// A line for each operator in the order that they run, with its number. Those inside another are indented.
pub(crate) fn explain(text: &str, program: &Program, plan: &Plan) -> Vec<(usize, String)> {
    let mut explainer = Explainer { text, program, plan, lines: Vec::new() };
    explainer.ops(&plan.ops, 0);
    explainer.lines
}

struct Explainer<'a> {
    text: &'a str,
    program: &'a Program,
    plan: &'a Plan,
    lines: Vec<(usize, String)>,
}

impl<'a> Explainer<'a> {
    fn ops(&mut self, ops: &'a [Op], depth: usize) {
        for op in ops {
            self.lines.push((op.id, "  ".repeat(depth) + self.describe(&op.kind).trim_end()));
            self.inner(&op.kind).into_iter().for_each(|inner| self.ops(inner, depth + 1));
        }
    }

    fn inner(&self, kind: &'a OpKind) -> Vec<&'a [Op]> {
        let expressions = match kind {
            OpKind::Subquery { branches, .. } => return branches.iter().map(Vec::as_slice).collect(),
            OpKind::Merge(inner, _) | OpKind::Repeat(_, Strategy::Shortest { conditions: inner, .. }) => {
                return vec![inner];
            }
            OpKind::HashJoin(join) => return vec![&join.ops],
            OpKind::Repeat(_, Strategy::Select(route)) => return vec![&route.conditions],
            OpKind::EarlyFilter(condition) => vec![condition],
            OpKind::Rows(op) => op.expressions(),
            _ => Vec::new(),
        };
        let mut inner = Vec::new();
        for expression in expressions {
            expression.find(&mut |part| {
                if let expr::Op::Subquery(index) = part.op {
                    inner.push(self.plan.subqueries[index].as_slice());
                }
                false
            });
        }
        inner
    }

    fn describe(&self, kind: &OpKind) -> String {
        match kind {
            OpKind::Require(slot) => format!("Argument {}", self.node(*slot, None)),
            OpKind::Scan(scan) => self.scan(scan),
            OpKind::Expand(it) => {
                format!("{} {}", if it.count_only { "CountHops" } else { "Expand" }, self.step(&it.step, "", it.label))
            }
            OpKind::Repeat(traversal, strategy) => {
                let name = match strategy {
                    Strategy::Trails if traversal.fence.is_some_and(|it| it.anchor == traversal.step.from) => "Cycles",
                    Strategy::Trails => "Trails",
                    Strategy::Reach { .. } => "Reach",
                    Strategy::Connected => "Connected",
                    Strategy::Shortest { all: false, .. } => "ShortestPath",
                    Strategy::Shortest { all: true, .. } => "AllShortestPaths",
                    Strategy::Select(_) => "SelectPaths",
                };
                format!("{name} {}", self.traversal(traversal))
            }
            OpKind::Recheck { traversal, .. } => format!("Recheck {}", self.traversal(traversal)),
            OpKind::HashJoin(join) => format!("HashJoin {}", self.source(&join.keys.span)),
            OpKind::Unique { .. } => "DifferentRelationships".into(),
            OpKind::Derive(derive) if derive.kind == DerivedKind::Length => "Measure".into(),
            OpKind::Derive(derive) => format!("Build {}", self.name(derive.slot)),
            OpKind::EarlyFilter(condition) => format!("Filter {}", self.expression(condition)),
            OpKind::Settle => "RaiseFilterErrors".into(),
            OpKind::Rows(op) => self.row_op(op),
            OpKind::Subquery { join: Join::Optional(_), .. } => "Optional".into(),
            OpKind::Subquery { branches, .. } => if branches.len() > 1 { "Union" } else { "Subquery" }.into(),
            OpKind::Merge(..) => "Merge".into(),
            OpKind::Update(update) => match &**update {
                Update::Create(creations) => format!("Create {}", self.list(creations.iter().map(|it| &it.span))),
                Update::Set(changes) => format!("Set {}", self.list(changes.iter().map(|it| &it.target.span))),
                Update::Delete { targets, .. } => format!("Delete {}", self.list(targets.iter().map(|it| &it.span))),
            },
        }
    }

    fn row_op(&self, op: &RowOp) -> String {
        let expressions = || self.list(op.expressions().into_iter().map(|expr| &expr.span));
        match op {
            RowOp::Unwind { .. } => format!("Unwind {}", expressions()),
            RowOp::Project(_) => format!("Project {}", expressions()),
            RowOp::Filter(condition) => format!("Filter {}", self.expression(condition)),
            RowOp::Aggregate(it) => {
                let keys = it.keys.iter().map(|(_, key)| &key.span);
                format!("Aggregate {}", self.list(keys.chain(it.aggregates.iter().map(|it| &it.span))))
            }
            RowOp::Distinct(_) => "Distinct".into(),
            RowOp::Sort(sort) => {
                let keys = self.list(sort.keys.iter().map(|(key, _)| &key.span));
                format!("{} {keys}{}", if sort.slice.limit.is_some() { "Top" } else { "Sort" }, self.slice(&sort.slice))
            }
            RowOp::Slice(slice) => format!("Slice{}", self.slice(slice)),
            RowOp::Call(call) => format!("Call {}", self.program.procedures[call.procedure].name.text),
        }
    }

    fn slice(&self, slice: &Slice) -> String {
        let part =
            |word, bound: &Option<Expr>| bound.as_ref().map(|bound| format!(" {word} {}", self.source(&bound.span)));
        part("SKIP", &slice.skip).into_iter().chain(part("LIMIT", &slice.limit)).collect()
    }

    fn scan(&self, scan: &Scan) -> String {
        let node = self.node(scan.slot, scan.label);
        let mut line = match &scan.source {
            Source::All => format!("{} {node}", if scan.count_only { "CountNodes" } else { "Scan" }),
            Source::Seek { key, .. } => format!("IndexSeek {node} by {}", self.program.keys.text(*key)),
            Source::Given { value, .. } | Source::Labelled { names: value, .. } | Source::Ends(value) => {
                format!("Lookup {node} from {}", self.source(&value.span))
            }
        };
        for (index, test) in scan.tests.iter().enumerate() {
            let operator = match test.kind {
                TestKind::Compare(how) => ["=", "<>", "<", "<=", ">", ">="][how as usize],
                TestKind::Text(how) => ["STARTS WITH", "ENDS WITH", "CONTAINS"][how as usize],
            };
            let (word, key) = (if index == 0 { "WHERE" } else { "AND" }, self.program.keys.text(test.key));
            line += &format!(" {word} {key} {operator} {}", self.source(&test.value.span));
        }
        line
    }

    fn traversal(&self, traversal: &Traversal) -> String {
        if let Some(span) = &traversal.written {
            let [from, to] = [traversal.step.from, traversal.step.to].map(|slot| self.node(slot, None));
            return format!("from {from} to {to} by {}", self.source(span));
        }
        let Length { min, max } = traversal.length;
        let length = if max == Length::UNBOUNDED { format!("*{min}..") } else { format!("*{min}..{max}") };
        let filters = self.list(traversal.filters.iter().map(|filter| &filter.condition.span));
        format!(
            "{} {}{filters}",
            self.step(&traversal.step, &length, None),
            if filters.is_empty() { "" } else { "on " }
        )
    }

    fn step(&self, step: &Step, length: &str, label: Option<usize>) -> String {
        let types: Vec<_> = step.types.iter().map(|name| self.program.types.text(*name)).collect();
        let (left, right) =
            (if step.arrow == Arrow::In { "<" } else { "" }, if step.arrow == Arrow::Out { ">" } else { "" });
        let (from, to, colon) =
            (self.node(step.from, None), self.node(step.to, label), if types.is_empty() { "" } else { ":" });
        format!("{from}{left}-[{colon}{}{length}]-{right}{to}", types.join("|"))
    }

    fn node(&self, slot: Slot, label: Option<usize>) -> String {
        let label = label.map(|label| format!(":{}", self.program.labels.text(label)));
        format!("({}{})", self.name(slot), label.unwrap_or_default())
    }

    fn name(&self, slot: Slot) -> &str {
        self.program.slot_names.get(&slot).map_or("", String::as_str)
    }

    fn expression(&self, expr: &Expr) -> String {
        expr.as_label_test().map_or_else(|| self.source(&expr.span), |(slot, label)| self.node(slot, Some(label)))
    }

    fn list<'s>(&self, spans: impl Iterator<Item = &'s Span>) -> String {
        spans.map(|span| self.source(span)).collect::<Vec<_>>().join(", ")
    }

    /// A part of the statement, on one line.
    fn source(&self, span: &Span) -> String {
        self.text[span.clone()].split_whitespace().collect::<Vec<_>>().join(" ")
    }
}
