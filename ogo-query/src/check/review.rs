//! Asking a graph's schema about each part of a statement that might never match.

mod critic;
mod expressions;
mod known;
mod typing;
mod wording;

use rustc_hash::FxHashMap;

use self::critic::Critic;
use self::known::{Chain, Known, Operand, Parts};
use crate::error::Span;
use crate::functions::aggregate::Aggregator;
use crate::graph::Graph;
use crate::graph::schema::{Question, Step, Warning};
use crate::program::expr::{Expr, LabelTest, Op};
use crate::program::{
    Aggregate, Clause, DerivedKind, Group, Link, Pattern, ProcedureCall, Program, RowOp, Selection, Slot,
};
use crate::syntax::ast::{Arrow, Operator};
use crate::value::{Type, Types, Value};

/// `parameters` are in the order of the program's, or else empty.
pub(crate) fn review(text: &str, program: &Program, parameters: &[Value], graph: &dyn Graph) -> Vec<Warning> {
    let Some(schema) = graph.schema() else { return Vec::new() };
    let (known, subjects) = Default::default();
    let mut review = Review { program, parameters, graph, known, subjects, critic: Critic::new(schema, text) };
    review.clauses(&program.query);
    review.critic.warnings
}

struct Review<'a> {
    program: &'a Program,
    parameters: &'a [Value],
    graph: &'a dyn Graph,
    known: FxHashMap<Slot, Known<'a>>,
    /// Those of the `CASE`s around the expression under review.
    subjects: Vec<Operand<'a>>,
    critic: Critic<'a>,
}

impl<'a> Review<'a> {
    fn clauses(&mut self, clauses: &'a [Clause]) {
        for clause in clauses {
            match clause {
                Clause::Match { pattern, optional: false } => self.pattern(pattern),
                Clause::Match { pattern, optional: true } => self.apart(|review| review.pattern(pattern)),
                Clause::Subquery { branches, .. } => self.union(branches),
                Clause::Rows(op) => self.follow(op),
                _ => clause.expressions().into_iter().for_each(|expr| drop(self.expression(expr))),
            }
        }
    }

    /// Reviews something that says nothing of the variables that were bound before it.
    fn apart<T>(&mut self, review: impl FnOnce(&mut Self) -> T) -> T {
        let before = self.known.clone();
        let result = review(self);
        self.known.extend(before);
        result
    }

    /// A column of a union may come from any branch.
    fn union(&mut self, branches: &'a [Vec<Clause>]) {
        let (before, mut sources) = (self.known.clone(), FxHashMap::<_, Vec<_>>::default());
        for branch in branches {
            self.clauses(branch);
            let after = std::mem::replace(&mut self.known, before.clone());
            for (slot, known) in after.into_iter().filter(|(slot, _)| !before.contains_key(slot)) {
                sources.entry(slot).or_default().push(known);
            }
        }
        self.known.extend(sources.into_iter().map(|(slot, sources)| (slot, Known::either(sources))));
    }

    /// Carries what is known into the slots that an operator fills.
    fn follow(&mut self, op: &'a RowOp) {
        let filled = match op {
            RowOp::Unwind { list, slot } => vec![(*slot, self.expression(list).then(Step::Item))],
            RowOp::Project(items) => self.items(items),
            RowOp::Aggregate(aggregation) => {
                let mut filled = self.items(&aggregation.keys);
                filled.extend(aggregation.aggregates.iter().map(|one| (one.slot, self.aggregate(one))));
                filled
            }
            RowOp::Filter(condition) => {
                let is_conjunction = condition.op == Op::Apply(Operator::And);
                self.learn_labels(if is_conjunction { &condition.args[..] } else { std::slice::from_ref(condition) });
                self.expression(condition);
                Vec::new()
            }
            RowOp::Call(call) => call.yields.iter().copied().zip(self.yields(call)).collect(),
            _ => {
                op.expressions().into_iter().for_each(|expr| drop(self.expression(expr)));
                Vec::new()
            }
        };
        self.known.extend(filled);
    }

    fn items(&mut self, items: &'a [(Slot, Expr)]) -> Vec<(Slot, Known<'a>)> {
        items.iter().map(|(slot, item)| (*slot, self.expression(item))).collect()
    }

    fn aggregate(&mut self, aggregate: &'a Aggregate) -> Known<'a> {
        let argument = self.expressions(&aggregate.arguments).into_iter().next().unwrap_or(Known::ANY);
        match aggregate.aggregator {
            Aggregator::Count => Known::Of(Types::INTEGER),
            Aggregator::Collect => Known::list_of(argument),
            Aggregator::Min | Aggregator::Max => argument,
            _ => Known::Computed(Parts::new([argument])),
        }
    }

    fn yields(&mut self, call: &'a ProcedureCall) -> Vec<Known<'a>> {
        let (used, arguments) = (&self.program.procedures[call.procedure], self.expressions(&call.arguments));
        let mut signatures = self.graph.extensions().into_iter().flat_map(|graph| graph.procedures());
        let Some(signature) = signatures.find(|it| it.name.eq_ignore_ascii_case(&used.name.text)) else {
            return Vec::new();
        };
        let labels = labels_of_first(&arguments);
        let known = |column: &str| {
            let of = signature.outputs.iter().find(|(name, _)| name == column).map_or(Type::Any, |(_, of)| *of);
            match (of, self.critic.schema.labels_of_result(&signature.name, &labels, column)) {
                (Type::Node, labels) => Known::node(labels.unwrap_or_default()),
                (Type::List, Some(labels)) => Known::list_of(Known::node(labels)),
                (Type::Relationship, _) => Known::relationship(),
                _ => Known::Result {
                    function: format!("{} YIELD {column}", signature.name),
                    labels: Vec::new(),
                    types: Types::of(of),
                },
            }
        };
        used.yields.iter().map(|column| known(&column.text)).collect()
    }

    /// What is known of a node of a pattern.
    fn node(&self, slot: Slot) -> Chain<'a> {
        self.known.get(&slot).and_then(Known::entity).cloned().unwrap_or_default()
    }

    fn pattern(&mut self, pattern: &'a Pattern) {
        for slot in &pattern.nodes {
            // What a field or an element reads as is known better than a node without labels.
            if !matches!(self.known.get(slot), Some(Known::Read(_))) {
                self.known.insert(*slot, Known::node(Vec::new()));
            }
        }
        self.known.extend(pattern.links.iter().map(|link| (link.slot, Known::relationship())));
        self.known.extend(pattern.derived.iter().map(|derived| match derived.kind {
            DerivedKind::Relationships => (derived.slot, Known::list_of(Known::relationship())),
            DerivedKind::Length => (derived.slot, Known::Of(Types::INTEGER)),
            _ => (derived.slot, Known::ANY),
        }));
        let (labels, others): (Vec<_>, Vec<_>) =
            pattern.predicates.iter().partition(|term| term.as_label_test().is_some());
        self.learn_labels(labels);
        others.iter().for_each(|term| self.narrow_to_any_label(term));
        // A pattern may be written from either end.
        let simple = pattern.links.iter().filter(|link| link.inner().is_none());
        simple.clone().chain(simple.clone().rev()).for_each(|link| self.narrow(link));
        simple.for_each(|link| self.link(link));
        pattern.links.iter().for_each(|link| self.inner_pattern(link));
        others.into_iter().for_each(|term| drop(self.expression(term)));
    }

    /// Learns from each `n:Label` among terms that must all hold.
    fn learn_labels(&mut self, terms: impl IntoIterator<Item = &'a Expr>) {
        for term in terms {
            let Some((slot, label)) = term.as_label_test() else { continue };
            if self.label(label, term) {
                let (name, mut node) = (&self.program.labels.list[label], self.node(slot));
                node.labels.retain(|known| *known != name.text);
                node.labels.push(name.text.clone());
                let labels: Vec<_> = node.labels.iter().map(String::as_str).collect();
                if labels.len() == 1 || self.critic.ask(&Question::Labels(&labels), &name.span) {
                    self.known.insert(slot, Known::Read(node));
                }
            }
        }
    }

    /// Reviews a group, or a path with a selector.
    fn inner_pattern(&mut self, link: &'a Link) {
        if let Some(Selection { pattern, .. }) = link.selection() {
            let stand_ins =
                pattern.nodes.first().zip(Some(link.start)).into_iter().chain(pattern.nodes.last().zip(Some(link.end)));
            for (slot, end) in stand_ins {
                self.known.insert(*slot, Known::Read(self.node(end)));
            }
            self.pattern(pattern);
        } else if let Some(Group { pattern, lists, .. }) = link.group() {
            self.pattern(pattern);
            for (single, list) in lists {
                self.known.insert(*list, Known::list_of(self.known.get(single).cloned().unwrap_or(Known::ANY)));
            }
        }
    }

    /// Whether a label is one that the schema knows a node can have.
    fn label(&mut self, label: usize, test: &'a Expr) -> bool {
        let name = &self.program.labels.list[label];
        let subject = test.args[0].as_variable().and_then(|slot| self.known.get(&slot)?.entity());
        if subject.is_some_and(|subject| subject.is_relationship) {
            self.hop(&[], Some(&name.text), &[], true, &name.span);
            return false;
        }
        !self.program.written.has_label(&name.text) && self.critic.ask(&Question::Label(&name.text), &name.span)
    }

    /// Learns from `n:A|B`.
    fn narrow_to_any_label(&mut self, term: &Expr) {
        let (Op::HasLabels(LabelTest::Any(parts)), program) = (&term.op, self.program) else { return };
        let name = |part: &LabelTest| match part {
            LabelTest::Label(label) => Some(program.labels.text(*label)).filter(|it| !program.written.has_label(it)),
            _ => None,
        };
        if let Some((slot, names)) = term.args[0].as_variable().zip(parts.iter().map(name).collect::<Option<Vec<_>>>())
        {
            self.reach(slot, self.critic.schema.label_of_any(&names));
        }
    }

    /// Carries what is known of a hop's start to its end.
    fn narrow(&mut self, link: &Link) {
        let (start, end) = ends(link);
        let (start, program) = (self.node(start), self.program);
        let (labels, names): (_, Vec<_>) =
            (start.all_labels(), link.types.iter().map(|name| program.types.text(*name)).collect());
        let is_written = names.iter().any(|name| program.written.has_type(name));
        if link.arrow != Arrow::Either && !labels.is_empty() && !names.is_empty() && !is_written {
            self.reach(end, self.critic.schema.label_of_end(&labels, &names, link.repeat.is_some()));
        }
    }

    fn reach(&mut self, slot: Slot, label: Option<String>) {
        if let Some(Known::Read(node)) = self.known.get_mut(&slot)
            && node.reached_as.is_none()
            && node.steps.is_empty()
        {
            node.reached_as = label;
        }
    }

    fn link(&mut self, link: &Link) {
        let (start, end) = ends(link);
        let [start, end] = [start, end].map(|slot| self.node(slot));
        let (mut start, mut end): (_, Vec<_>) = (start.all_labels(), end.labels.iter().map(String::as_str).collect());
        if let Some(repeat) = link.repeat.filter(|repeat| (repeat.length.min, repeat.length.max) != (1, 1)) {
            end.clear();
            if link.types.len() > 1 || link.arrow == Arrow::Either || repeat.length.max == 0 {
                start.clear();
            }
        }
        let directed = link.arrow != Arrow::Either;
        if link.types.is_empty() && !self.program.written.has_types() && link.repeat.is_none_or(|it| it.length.min > 0)
        {
            self.hop(&start, None, &end, directed, &link.span);
        }
        for name in &link.types {
            self.hop(&start, Some(self.program.types.text(*name)), &end, directed, &link.span);
        }
    }

    /// Whether a hop can match.
    fn hop(&mut self, start: &[&str], name: Option<&str>, end: &[&str], directed: bool, span: &Span) -> bool {
        name.is_some_and(|name| self.program.written.has_type(name))
            || self.critic.ask(&Question::Hop { start, name, end, directed }, span)
    }
}

/// The labels of the node that a function or a procedure is about.
fn labels_of_first<'k>(arguments: &'k [Known<'_>]) -> Vec<&'k str> {
    arguments.first().and_then(Known::entity).map(Chain::all_labels).unwrap_or_default()
}

/// Where a link's arrow starts and ends.
fn ends(link: &Link) -> (Slot, Slot) {
    if link.arrow == Arrow::In { (link.end, link.start) } else { (link.start, link.end) }
}
