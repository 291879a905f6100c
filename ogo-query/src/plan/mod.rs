//! From a checked program to operators: where each pattern starts, and what can be skipped.

mod emit;
pub(crate) mod explain;
mod flow;
pub(crate) mod joins;
pub(crate) mod ops;
mod order;
pub(crate) mod products;
pub(crate) mod routes;
pub(crate) mod strides;
mod terms;

use rustc_hash::FxHashMap;

use self::ops::{Op, OpKind, Strategy};
use self::products::Product;
use crate::functions::aggregate::Aggregator;
use crate::program::{Clause, Join, Pattern, Program, RowOp, Slot, Subquery};
use crate::syntax::ast::Gather;

/// How freely a statement may depart from the plain operators. Answers are the same under each.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Tuning {
    /// Match in the order written, by scanning and enumerating.
    pub plain: bool,
    /// Use caches and threads however small the graph is.
    pub eager: bool,
}

/// What a plan takes into account of a graph.
#[derive(Debug)]
pub(crate) struct Statistics {
    pub nodes: usize,
    pub relationships: usize,
    /// For each of the program's labels.
    pub label_counts: Vec<usize>,
    pub has_incoming_index: bool,
    pub has_cache: bool,
    pub tuning: Tuning,
}

impl Statistics {
    /// The work to do row by row before one pass over the whole graph is likely to be cheaper.
    pub fn cost_of_a_pass(&self) -> usize {
        if self.tuning.eager { 0 } else { self.relationships }
    }

    /// Whether a plan that was made for one is as good for the other.
    pub fn resembles(&self, other: &Self) -> bool {
        let near = |a: usize, b: usize| a.max(b) <= 2 * a.min(b) + 16;
        (self.has_incoming_index, self.has_cache, self.tuning)
            == (other.has_incoming_index, other.has_cache, other.tuning)
            && near(self.nodes, other.nodes)
            && near(self.relationships, other.relationships)
            && self.label_counts.iter().zip(&other.label_counts).all(|(a, b)| near(*a, *b))
    }
}

/// A plan is right for any graph, and fast for those that resemble its statistics.
#[derive(Debug)]
pub(crate) struct Plan {
    pub ops: Vec<Op>,
    /// For each of the program's subqueries.
    pub subqueries: Vec<Vec<Op>>,
    /// For each subquery, how to answer it for all nodes at once, if that takes linear time.
    pub bulk: Vec<Option<Bulk>>,
    /// The products that may turn out to be large.
    pub products: Vec<Product>,
    pub counts: Counts,
    pub statistics: Statistics,
}

/// Operators that give every node for which an `EXISTS` holds, in the slot of the one variable that it reads.
#[derive(Debug)]
pub(crate) struct Bulk {
    pub slot: Slot,
    pub ops: Vec<Op>,
}

/// How many of each numbered thing a plan has.
#[derive(Debug, Default)]
pub(crate) struct Counts {
    pub ops: usize,
    pub seeks: usize,
    pub cached_expansions: usize,
    pub join_stages: usize,
}

pub(crate) fn plan(program: &Program, statistics: Statistics) -> Plan {
    let mut planner = Planner { program, statistics: &statistics, counts: Counts::default() };
    let ops = planner.query(&program.query, program.columns.iter().map(|(_, slot)| *slot), false);
    let subqueries =
        program.subqueries.iter().map(|sub| planner.query(&sub.clauses, sub.output, sub.gather == Gather::Exists));
    let subqueries = subqueries.collect();
    let bulk = program.subqueries.iter().map(|subquery| planner.bulk(subquery)).collect();
    let plan = Plan { ops, subqueries, bulk, products: Vec::new(), counts: planner.counts, statistics };
    Plan { products: products::suspects(program, &plan), ..plan }
}

struct Planner<'a> {
    program: &'a Program,
    statistics: &'a Statistics,
    counts: Counts,
}

/// What the rest of a query wants of a pattern's rows.
struct Demand<'a> {
    /// The index of the last clause that reads each slot.
    last_reads: &'a FxHashMap<Slot, usize>,
    /// The index of the first clause that gets these rows.
    next: usize,
    /// Whether leaving out repeated rows changes nothing.
    distinct: bool,
    /// Whether the rows are only counted.
    counted: bool,
}

impl Demand<'_> {
    fn reads(&self, slot: Slot) -> bool {
        self.last_reads.get(&slot).is_some_and(|last| *last >= self.next)
    }

    fn slots_read(&self) -> impl Iterator<Item = Slot> {
        self.last_reads.keys().copied().filter(|slot| self.reads(*slot))
    }
}

/// Takes the next number of a count.
fn next(count: &mut usize) -> usize {
    *count += 1;
    *count - 1
}

impl Planner<'_> {
    fn op(&mut self, kind: OpKind) -> Op {
        Op { id: next(&mut self.counts.ops), kind }
    }

    fn query(&mut self, written: &[Clause], outputs: impl IntoIterator<Item = Slot>, distinct: bool) -> Vec<Op> {
        let rewrite = !self.statistics.tuning.plain;
        let counting: Vec<_> =
            (0..written.len()).map(|index| counting_rows(&written[..=index]).filter(|_| rewrite)).collect();
        let clauses: Vec<_> = written.iter().zip(&counting).map(|(old, new)| new.as_ref().unwrap_or(old)).collect();
        let reads = clauses
            .iter()
            .enumerate()
            .flat_map(|(index, clause)| clause.reads().into_iter().map(move |slot| (slot, index)));
        let last_reads = reads.chain(outputs.into_iter().map(|slot| (slot, usize::MAX))).collect();
        let mut wants_distinct = vec![distinct; clauses.len() + 1];
        for (index, clause) in clauses.iter().enumerate().rev() {
            wants_distinct[index] = ignores_repeats(clause, wants_distinct[index + 1]);
        }
        let mut ops = Vec::new();
        for (index, clause) in clauses.iter().enumerate() {
            let distinct = wants_distinct[index + 1] && rewrite && !self.program.is_random;
            let counted =
                rewrite && !self.program.is_random && clauses.get(index + 1).is_some_and(|next| only_counts_rows(next));
            self.clause(clause, Demand { last_reads: &last_reads, next: index + 1, distinct, counted }, &mut ops);
        }
        self.with_joins(ops)
    }

    /// Turns `(:Root)-[*]->(n)`, a search for each `n`, into one search from all roots.
    fn bulk(&mut self, subquery: &Subquery) -> Option<Bulk> {
        let [clause @ Clause::Match { pattern, optional: false }] = &subquery.clauses[..] else { return None };
        let slot = *pattern.nodes.iter().find(|slot| !pattern.fresh.contains(slot))?;
        let reads_others = clause.reads().into_iter().any(|other| other < pattern.fresh.start && other != slot);
        if subquery.gather != Gather::Exists || reads_others || pattern.links.iter().all(|link| link.repeat.is_none()) {
            return None;
        }
        let unbound = Pattern { fresh: slot..pattern.fresh.end, ..pattern.clone() };
        let ops = self.query(&[Clause::Match { pattern: unbound, optional: false }], [slot], true);
        let unjoined = ops
            .iter()
            .flat_map(|op| if let OpKind::HashJoin(it) = &op.kind { &it.ops[..] } else { std::slice::from_ref(op) });
        let mut strategies =
            unjoined.filter_map(|op| if let OpKind::Repeat(_, it) = &op.kind { Some(it) } else { None });
        strategies.all(Strategy::is_shared).then_some(Bulk { slot, ops })
    }

    fn clause(&mut self, clause: &Clause, demand: Demand<'_>, out: &mut Vec<Op>) {
        let kind = match clause {
            Clause::Match { pattern, optional: false } => return out.extend(self.pattern(pattern, &demand)),
            Clause::Match { pattern, optional: true } => {
                let ops = self.pattern(pattern, &Demand { counted: false, ..demand });
                OpKind::Subquery {
                    branches: vec![self.with_joins(ops)],
                    join: Join::Optional(pattern.fresh.clone().collect()),
                }
            }
            Clause::Merge(pattern, merge) => {
                // Its own `ON MATCH` gets the rows.
                let demand = Demand { next: demand.next - 1, distinct: false, counted: false, ..demand };
                OpKind::Merge(self.pattern(pattern, &demand), merge.clone())
            }
            Clause::Subquery { branches, join } => OpKind::Subquery {
                branches: branches.iter().map(|branch| self.query(branch, None, demand.distinct)).collect(),
                join: join.clone(),
            },
            Clause::Rows(op) => OpKind::Rows(op.clone()),
            Clause::Update(update) => OpKind::Update(update.clone()),
        };
        out.push(self.op(kind));
    }
}

/// The last clause with `count(*)` for each `count(n)`, where the `MATCH` before it binds `n` and so it is never
/// `null`. The pattern then need not bind it at all.
fn counting_rows(clauses: &[Clause]) -> Option<Clause> {
    let [.., Clause::Match { pattern, optional: false }, Clause::Rows(RowOp::Aggregate(aggregation))] = clauses else {
        return None;
    };
    let mut aggregation = aggregation.clone();
    for count in aggregation.aggregates.iter_mut().filter(|it| it.aggregator == Aggregator::Count && !it.distinct) {
        count.arguments.retain(|argument| !argument.as_variable().is_some_and(|slot| pattern.fresh.contains(&slot)));
    }
    Some(Clause::Rows(RowOp::Aggregate(aggregation)))
}

fn only_counts_rows(clause: &Clause) -> bool {
    matches!(clause, Clause::Rows(RowOp::Aggregate(it)) if it.aggregates.iter().all(|count| count.arguments.is_empty()))
}

/// Whether repeated input rows make no difference to a clause, given whether they do to those after it.
fn ignores_repeats(clause: &Clause, later_do: bool) -> bool {
    match clause {
        Clause::Rows(RowOp::Distinct(_)) => true,
        Clause::Rows(RowOp::Aggregate(aggregation)) => aggregation
            .aggregates
            .iter()
            .all(|it| it.distinct || matches!(it.aggregator, Aggregator::Min | Aggregator::Max)),
        Clause::Rows(RowOp::Sort(sort)) => later_do && sort.slice.bounds().next().is_none(),
        Clause::Rows(RowOp::Slice(_)) => false,
        _ => later_do && !clause.updates(),
    }
}
