//! Asking a graph's schema about each part of a statement that might never match.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::error::Span;
use crate::functions::aggregate::Aggregator;
use crate::graph::schema::{Owner, Question, Schema, Warning};
use crate::program::expr::{Call, Callee, Expr, LabelTest, Op};
use crate::program::{Clause, DerivedKind, Link, Pattern, Program, RowOp, Slot};
use crate::syntax::ast::{Arrow, Operator};
use crate::value::{Comparator, Value};

pub(crate) fn review(program: &Program, schema: &dyn Schema) -> Vec<Warning> {
    let mut review =
        Review { program, schema, known: Knowledge::default(), said: FxHashSet::default(), warnings: Vec::new() };
    review.clauses(&program.query);
    review.warnings
}

/// What a value is known to be: a node or a relationship, a chain of its properties, or a list of such.
#[derive(Clone, Default)]
struct Known<'a> {
    is_relationship: bool,
    labels: Vec<&'a str>,
    /// The schema's label for the end of a hop that leads here.
    reached_as: Option<String>,
    keys: Vec<&'a str>,
    is_list: bool,
}

impl Known<'_> {
    fn relationship(is_list: bool) -> Self {
        Self { is_relationship: true, is_list, ..Self::default() }
    }

    fn all_labels(&self) -> Vec<&str> {
        self.labels.iter().copied().chain(self.reached_as.as_deref()).collect()
    }

    fn owner<'l>(&self, labels: &'l [&'l str]) -> Owner<'l> {
        if self.is_relationship { Owner::Relationship } else { Owner::Node(labels) }
    }
}

type Knowledge<'a> = FxHashMap<Slot, Known<'a>>;

struct Review<'a> {
    program: &'a Program,
    schema: &'a dyn Schema,
    known: Knowledge<'a>,
    said: FxHashSet<String>,
    warnings: Vec<Warning>,
}

impl<'a> Review<'a> {
    /// Whether that part can match.
    fn ask(&mut self, question: &Question<'_>, span: &Span) -> bool {
        let warnings = self.schema.review(question);
        let can_match = !warnings.iter().any(|warning| warning.never_matches);
        let new = warnings.into_iter().filter(|warning| self.said.insert(warning.message.clone()));
        self.warnings.extend(new.map(|warning| Warning { span: Some(span.clone()), ..warning }));
        can_match
    }

    fn clauses(&mut self, clauses: &'a [Clause]) {
        for clause in clauses {
            match clause {
                Clause::Match { pattern, optional: false } => self.pattern(pattern),
                Clause::Match { pattern, optional: true } => self.apart(|review| review.pattern(pattern)),
                Clause::Subquery { branches, .. } => {
                    let before = (branches.len() > 1).then(|| self.known.clone());
                    branches.iter().for_each(|branch| self.apart(|review| review.clauses(branch)));
                    // A column of a union may come from any branch.
                    self.known = before.unwrap_or_else(|| std::mem::take(&mut self.known));
                }
                _ => clause.expressions().into_iter().for_each(|expr| self.expression(expr)),
            }
            if let Clause::Rows(op) = clause {
                self.follow(op);
            }
        }
    }

    /// Reviews something that says nothing of the variables that were bound before it.
    fn apart(&mut self, review: impl FnOnce(&mut Self)) {
        let before = self.known.clone();
        review(self);
        self.known.extend(before);
    }

    /// Carries what is known into the slots that an operator fills.
    fn follow(&mut self, op: &'a RowOp) {
        match op {
            RowOp::Unwind { list, slot } => self.learn(*slot, self.item_of(list)),
            RowOp::Project(items) => items.iter().for_each(|(slot, item)| self.learn(*slot, self.know(item))),
            RowOp::Aggregate(aggregation) => {
                aggregation.keys.iter().for_each(|(slot, key)| self.learn(*slot, self.know(key)));
                for list in aggregation.aggregates.iter().filter(|it| it.aggregator == Aggregator::Collect) {
                    let item = self.know(&list.arguments[0]).filter(|item| !item.is_list);
                    self.learn(list.slot, item.map(|item| Known { is_list: true, ..item }));
                }
            }
            _ => {}
        }
    }

    fn learn(&mut self, slot: Slot, known: Option<Known<'a>>) {
        self.known.extend(known.map(|known| (slot, known)));
    }

    /// The key of `owner.key` or `owner['key']`.
    fn key_read(&self, expr: &'a Expr) -> Option<&'a str> {
        match &expr.op {
            Op::Property { key, .. } => Some(self.program.keys.text(*key)),
            Op::Apply(Operator::Index) => expr.args[1].as_constant()?.as_str(),
            _ => None,
        }
    }

    fn know(&self, expr: &'a Expr) -> Option<Known<'a>> {
        match &expr.op {
            Op::Variable(slot) => self.known.get(slot).cloned(),
            _ if self.key_read(expr).is_some() => {
                let (mut known, key) = (self.know(&expr.args[0])?, self.key_read(expr)?);
                known.keys.push(key);
                let written = &self.program.written;
                (!known.is_list && !written.any_key && !written.keys.contains(key)).then_some(known)
            }
            Op::Apply(Operator::Index) => self.item_of(&expr.args[0]),
            _ if expr.as_call("head").or(expr.as_call("last")).is_some() => self.item_of(&expr.args[0]),
            _ if expr.as_call("startNode").or(expr.as_call("endNode")).is_some() => Some(Known::default()),
            _ if expr.as_call("nodes").is_some() => Some(Known { is_list: true, ..Known::default() }),
            _ => expr.as_call("relationships").map(|_| Known::relationship(true)),
        }
    }

    fn item_of(&self, list: &'a Expr) -> Option<Known<'a>> {
        self.know(list).filter(|list| list.is_list).map(|list| Known { is_list: false, ..list })
    }

    fn pattern(&mut self, pattern: &'a Pattern) {
        for slot in &pattern.nodes {
            let known = self.known.remove(slot).filter(|known| known.keys.is_empty());
            self.known.insert(*slot, known.unwrap_or_default());
        }
        self.known.extend(pattern.links.iter().map(|link| (link.slot, Known::relationship(false))));
        let lists = pattern.derived.iter().filter(|derived| derived.kind == DerivedKind::Relationships);
        self.known.extend(lists.map(|list| (list.slot, Known::relationship(true))));
        let (labels, others): (Vec<_>, Vec<_>) =
            pattern.predicates.iter().partition(|term| term.as_label_test().is_some());
        for term in labels {
            let Some((slot, label)) = term.as_label_test() else { continue };
            if self.label(label, term) {
                let (name, mut labels) =
                    (&self.program.labels.list[label], self.known.entry(slot).or_default().labels.clone());
                labels.push(&name.text);
                if labels.len() == 1 || self.ask(&Question::Labels(&labels), &name.span) {
                    self.known.entry(slot).or_default().labels = labels;
                }
            }
        }
        // A pattern may be written from either end.
        pattern.links.iter().chain(pattern.links.iter().rev()).for_each(|link| self.narrow(link));
        pattern.links.iter().for_each(|link| self.link(link));
        others.into_iter().for_each(|term| self.expression(term));
    }

    /// Whether a label is one that the schema knows a node can have.
    fn label(&mut self, label: usize, test: &'a Expr) -> bool {
        let name = &self.program.labels.list[label];
        if self.know(&test.args[0]).is_some_and(|known| known.is_relationship) {
            self.hop(&[], Some(&name.text), &[], true, &name.span);
            return false;
        }
        !self.program.written.labels.contains(&name.text) && self.ask(&Question::Label(&name.text), &name.span)
    }

    /// Carries what is known of a single hop's start to its end.
    fn narrow(&mut self, link: &Link) {
        let (start, end) = ends(link);
        let ([name], None, true) = (&link.types[..], link.repeat, link.arrow != Arrow::Either) else { return };
        let name = self.program.types.text(*name);
        let labels = self.known.get(&start).map(Known::all_labels).unwrap_or_default();
        let is_open = self.known.get(&end).is_some_and(|known| known.reached_as.is_none());
        if is_open && !labels.is_empty() && !self.program.written.types.contains(name) {
            let label = self.schema.label_of_end(&labels, name);
            self.known.entry(end).or_default().reached_as = label;
        }
    }

    fn link(&mut self, link: &Link) {
        let (start, end) = ends(link);
        let [start, end] = [start, end].map(|slot| self.known.get(&slot).cloned().unwrap_or_default());
        let (mut start, mut end) = (start.all_labels(), end.labels);
        if let Some(repeat) = link.repeat.filter(|repeat| (repeat.length.min, repeat.length.max) != (1, 1)) {
            end.clear();
            if link.types.len() > 1 || link.arrow == Arrow::Either || repeat.length.max == 0 {
                start.clear();
            }
        }
        let directed = link.arrow != Arrow::Either;
        if link.types.is_empty()
            && self.program.written.types.is_empty()
            && link.repeat.is_none_or(|it| it.length.min > 0)
        {
            self.hop(&start, None, &end, directed, &link.span);
        }
        link.types
            .iter()
            .for_each(|name| self.hop(&start, Some(self.program.types.text(*name)), &end, directed, &link.span));
    }

    fn hop(&mut self, start: &[&str], name: Option<&str>, end: &[&str], directed: bool, span: &Span) {
        if name.is_none_or(|name| !self.program.written.types.contains(name)) {
            self.ask(&Question::Hop { start, name, end, directed }, span);
        }
    }

    fn expression(&mut self, expr: &'a Expr) {
        match &expr.op {
            _ if self.key_read(expr).is_some() => {
                if let Some(known) = self.know(expr) {
                    self.ask(
                        &Question::Property { owner: known.owner(&known.all_labels()), keys: &known.keys },
                        &expr.span,
                    );
                    // The question covers the whole chain.
                    let mut base = expr;
                    while self.key_read(base).is_some() {
                        base = &base.args[0];
                    }
                    return self.expression(base);
                }
            }
            Op::HasLabels(test) => self.labels(test, expr),
            Op::Loop(_, slot) => self.learn(*slot, self.item_of(&expr.args[0])),
            Op::Subquery(index) => self.apart(|review| review.clauses(&review.program.subqueries[*index].clauses)),
            _ => {}
        }
        expr.args.iter().for_each(|arg| self.expression(arg));
        if let Op::Apply(operator) = &expr.op {
            self.comparisons(operator, &expr.args);
        }
    }

    fn labels(&mut self, test: &LabelTest, whole: &'a Expr) {
        match test {
            LabelTest::Label(label) => drop(self.label(*label, whole)),
            LabelTest::Not(inner) => self.labels(inner, whole),
            LabelTest::All(parts) | LabelTest::Any(parts) => parts.iter().for_each(|part| self.labels(part, whole)),
            LabelTest::Wildcard | LabelTest::TypeOf(_) => {}
        }
    }

    fn comparisons(&mut self, operator: &Operator, args: &'a [Expr]) {
        match operator {
            Operator::Compare(comparators) => {
                for (comparator, pair) in comparators.iter().zip(args.windows(2)) {
                    if matches!(comparator, Comparator::Equal | Comparator::NotEqual) {
                        self.compared(&pair[0], &pair[1], pair[1].as_constant());
                        self.compared(&pair[1], &pair[0], pair[0].as_constant());
                    }
                }
            }
            Operator::In if args[1].as_call("labels").is_some() => {
                self.compared(&args[1], &args[0], args[0].as_constant())
            }
            Operator::In => {
                let constants = args[1].as_constant().and_then(Value::as_list).into_iter().flatten();
                let items = args[1].args.iter().filter(|_| args[1].op == Op::Apply(Operator::List));
                constants
                    .chain(items.filter_map(Expr::as_constant))
                    .for_each(|it| self.compared(&args[0], &args[1], Some(it)));
            }
            Operator::Case { has_subject: true } => {
                let conditions = args[1..].chunks_exact(2).map(|arm| &arm[0]);
                let tests = conditions.flat_map(|it| {
                    if it.op == Op::Apply(Operator::Or) { &it.args[..] } else { std::slice::from_ref(it) }
                });
                for test in tests.filter(|test| test.op == Op::Apply(Operator::equal())) {
                    self.compared(&args[0], &test.args[1], test.args[1].as_constant());
                }
            }
            _ => {}
        }
    }

    fn compared(&mut self, subject: &'a Expr, written: &Expr, value: Option<&Value>) {
        let (Some(text), span) = (value.and_then(Value::as_str), &written.span) else { return };
        if let Some(known) = self.know(subject).filter(|known| !known.keys.is_empty() && !known.is_list) {
            self.ask(&Question::Comparison { owner: known.owner(&known.all_labels()), keys: &known.keys, text }, span);
        } else if subject.as_call("type").is_some() {
            self.hop(&[], Some(text), &[], true, span);
        } else if subject.as_call("labels").is_some() && !self.program.written.labels.contains(text) {
            self.ask(&Question::Label(text), span);
        } else if let Op::Call(Call { name, callee: Callee::Extension(_) }) = &subject.op {
            let node = subject.args.first().and_then(|node| self.know(node)).filter(|node| node.keys.is_empty());
            self.ask(&Question::Result { function: name, labels: &node.unwrap_or_default().all_labels(), text }, span);
        }
    }
}

/// Where a link's arrow starts and ends.
fn ends(link: &Link) -> (Slot, Slot) {
    if link.arrow == Arrow::In { (link.end, link.start) } else { (link.start, link.end) }
}
