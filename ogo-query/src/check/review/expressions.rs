//! Carrying what is known through expressions, and having each read and each comparison judged.

use super::Review;
use super::known::{Known, Operand, Parts};
use crate::graph::Entity;
use crate::graph::schema::{Question, Step};
use crate::program::expr::{Call, Callee, Expr, LabelTest, LoopKind, Op};
use crate::syntax::ast::{Gather, Operator};
use crate::value::{Comparator, Types, Value};

impl<'a> Review<'a> {
    pub(super) fn expression(&mut self, expr: &'a Expr) -> Known<'a> {
        match &expr.op {
            Op::Constant(value) => Known::Fixed(value),
            Op::Parameter(index) => self.parameter(*index),
            Op::Variable(slot) => self.known.get(slot).cloned().unwrap_or(Known::ANY),
            Op::Property { .. } | Op::Apply(Operator::Index) => {
                // One question covers a whole chain.
                let known = self.read(expr);
                self.critic.read(&known, &expr.span);
                known
            }
            Op::Apply(Operator::And) if expr.args.iter().any(|term| term.as_label_test().is_some()) => {
                let before = self.known.clone();
                self.learn_labels(&expr.args);
                self.expressions(&expr.args);
                self.known = before;
                Known::Of(Types::BOOLEAN)
            }
            Op::Apply(operator) => self.operation(operator, expr),
            Op::HasLabels(test) => {
                self.labels(test, expr);
                self.expression(&expr.args[0]);
                Known::Of(Types::BOOLEAN)
            }
            // The names are reviewed once the statement has computed them.
            Op::HasDynamicLabels { .. } => {
                self.expressions(&expr.args);
                Known::Of(Types::BOOLEAN)
            }
            Op::Call(call) => self.call(call, expr),
            Op::Coalesce => Known::either(self.expressions(&expr.args)),
            Op::Loop(kind, slot) => {
                let item = self.expression(&expr.args[0]).then(Step::Item);
                self.known.insert(*slot, item);
                let mapping = self.expressions(&expr.args[1..]).swap_remove(1);
                match kind {
                    LoopKind::List => Known::list_of(mapping),
                    LoopKind::Quantifier(_) => Known::Of(Types::BOOLEAN),
                    LoopKind::Reduce(_) => Known::ANY,
                }
            }
            Op::Subquery(index) => {
                let subquery = &self.program.subqueries[*index];
                let item = self.apart(|review| {
                    review.clauses(&subquery.clauses);
                    subquery.output.and_then(|slot| review.known.get(&slot).cloned())
                });
                match subquery.gather {
                    Gather::Exists => Known::Of(Types::BOOLEAN),
                    Gather::Count => Known::Of(Types::INTEGER),
                    Gather::Collect => Known::list_of(item.unwrap_or(Known::ANY)),
                }
            }
        }
    }

    pub(super) fn expressions(&mut self, exprs: &'a [Expr]) -> Vec<Known<'a>> {
        exprs.iter().map(|expr| self.expression(expr)).collect()
    }

    fn parameter(&self, index: usize) -> Known<'a> {
        match self.parameters.get(index) {
            Some(Value::Node(node)) if self.graph.contains(Entity::Node(*node)) => {
                Known::node(self.graph.labels(*node).iter().take(1).map(|label| label.to_string()).collect())
            }
            Some(Value::Relationship(_)) => Known::relationship(),
            Some(Value::Null) if self.is_optional(index) => Known::ANY,
            value => value.map_or(Known::ANY, Known::Fixed),
        }
    }

    /// Whether the statement expects a parameter to be `null` at times, as in `$name IS NULL OR u.name = $name`.
    fn is_optional(&self, parameter: usize) -> bool {
        let mut expects_null = |part: &Expr| {
            matches!(part.op, Op::Apply(Operator::IsNull | Operator::IsNotNull) | Op::Coalesce)
                && part.args.iter().any(|arg| arg.op == Op::Parameter(parameter))
        };
        let subqueries = self.program.subqueries.iter().flat_map(|subquery| &subquery.clauses);
        let mut pending: Vec<_> = self.program.query.iter().chain(subqueries).collect();
        while let Some(clause) = pending.pop() {
            if clause.expressions().iter().any(|expr| expr.find(&mut expects_null).is_some()) {
                return true;
            } else if let crate::program::Clause::Subquery { branches, .. } = clause {
                pending.extend(branches.iter().flatten());
            }
        }
        false
    }

    /// Follows a chain of keys and indexes.
    fn read(&mut self, expr: &'a Expr) -> Known<'a> {
        let (base, step) = match &expr.op {
            Op::Property { key, .. } => (self.base(&expr.args[0]), Step::Key(self.program.keys.text(*key))),
            Op::Apply(Operator::Index) => {
                let (base, index) = (self.base(&expr.args[0]), self.operand(&expr.args[1]));
                self.critic.index(&Operand { expr: &expr.args[0], known: base.clone() }, &index);
                match index.known {
                    Known::Fixed(Value::String(text)) => (base, Step::Entry(text)),
                    _ => (base, Step::Index),
                }
            }
            _ => return self.expression(expr),
        };
        let written = &self.program.written;
        match (&base, step.key()) {
            (_, Some(key)) if written.any_key || written.keys.contains(key) => return Known::ANY,
            (Known::Map(keys, _), Some(key)) => self.critic.key_of_map(keys, key, &expr.span),
            _ => {}
        }
        base.then(step)
    }

    /// `properties(n).key` reads `n.key`.
    fn base(&mut self, expr: &'a Expr) -> Known<'a> {
        self.read(expr.as_call("properties").map_or(expr, |arguments| &arguments[0]))
    }

    fn operand(&mut self, expr: &'a Expr) -> Operand<'a> {
        match (&expr.op, self.subjects.last()) {
            (Op::Apply(Operator::Subject), Some(subject)) => subject.clone(),
            _ => Operand { expr, known: self.expression(expr) },
        }
    }

    fn operation(&mut self, operator: &'a Operator, expr: &'a Expr) -> Known<'a> {
        if let Operator::Case { has_subject } = operator {
            return self.case(*has_subject, &expr.args);
        }
        let operands: Vec<_> = expr.args.iter().map(|arg| self.operand(arg)).collect();
        let known = |from: usize| Parts::new(operands[from..].iter().map(|operand| operand.known.clone()));
        match operator {
            Operator::Compare(comparators) => {
                for (comparator, pair) in comparators.iter().zip(operands.windows(2)) {
                    self.compare(&pair[0], *comparator, &pair[1]);
                }
            }
            Operator::In => self.membership(&operands[0], &operands[1]),
            Operator::Text(_) | Operator::Matches => self.critic.text_test(&operands[0], &operands[1]),
            Operator::Arithmetic(_) | Operator::Negate | Operator::Positive => return Known::Computed(known(0)),
            Operator::Slice => return Known::list_of(operands[0].known.then(Step::Item)),
            Operator::List => return Known::List(known(0)),
            Operator::Map(keys) => return Known::Map(keys.iter().map(|key| &**key).collect(), known(0)),
            Operator::MapProjection { keys, all: false } => {
                return Known::Map(keys.iter().map(|key| &**key).collect(), known(1));
            }
            Operator::Or | Operator::Xor | Operator::And | Operator::Not | Operator::IsNull | Operator::IsNotNull => {}
            _ => return Known::ANY,
        }
        Known::Of(Types::BOOLEAN)
    }

    fn case(&mut self, has_subject: bool, args: &'a [Expr]) -> Known<'a> {
        let subject = has_subject.then(|| self.operand(&args[0]));
        self.subjects.extend(subject);
        let parts = self.expressions(&args[usize::from(has_subject)..]);
        self.subjects.truncate(self.subjects.len() - usize::from(has_subject));
        // Each arm is a condition and a value, and the `ELSE` is a value alone.
        Known::either(parts.chunks(2).filter_map(|arm| arm.last().cloned()))
    }

    fn compare(&mut self, left: &Operand<'a>, comparator: Comparator, right: &Operand<'a>) {
        let is_equality = matches!(comparator, Comparator::Equal | Comparator::NotEqual);
        if !is_equality || self.can_spell(left, right) && self.can_spell(right, left) {
            self.critic.comparison(left, comparator, right);
        }
    }

    fn membership(&mut self, item: &Operand<'a>, list: &Operand<'a>) {
        /// Each item of a longer list would cost a question, and they are not typed by hand.
        const LONGEST_SPELLED: usize = 64;
        let items = match &list.known {
            Known::Fixed(Value::List(items)) if items.len() <= LONGEST_SPELLED => {
                items.iter().map(Known::Fixed).collect()
            }
            Known::List(items) => items.list.to_vec(),
            known if self.critic.is_value_of_map(item, list) => vec![known.then(Step::Item)],
            _ => Vec::new(),
        };
        for known in items {
            let other = Operand { expr: list.expr, known };
            if self.can_spell(item, &other) && self.can_spell(&other, item) {
                self.critic.membership(item, &other);
            }
        }
    }

    /// If `written` is a fixed string, whether it is among the names that `subject` can read as.
    fn can_spell(&mut self, subject: &Operand<'a>, written: &Operand<'a>) -> bool {
        let (Known::Fixed(Value::String(text)), span) = (&written.known, &written.expr.span) else { return true };
        let written = &self.program.written;
        match &subject.known {
            Known::TypeName => self.hop(&[], Some(text), &[], true, span),
            Known::Label => written.has_label(text) || self.critic.ask(&Question::Label(text), span),
            Known::KeyOf(owner) if !written.any_key && !written.keys.contains(text) => {
                self.critic.read(&Known::Read(owner.then(Step::Key(text))), span)
            }
            known => self.critic.name(known, text, span),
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

    fn call(&mut self, call: &'a Call, expr: &'a Expr) -> Known<'a> {
        let arguments = self.expressions(&expr.args);
        let first = arguments.first().cloned().unwrap_or(Known::ANY);
        match &call.callee {
            Callee::Builtin(function) => match function.name {
                "head" | "last" => first.then(Step::Item),
                "tail" => Known::list_of(first.then(Step::Item)),
                "reverse" => Known::Computed(Parts::new([first])),
                "startNode" | "endNode" => Known::node(Vec::new()),
                "nodes" => Known::list_of(Known::node(Vec::new())),
                "relationships" => Known::list_of(Known::relationship()),
                "range" => Known::list_of(Known::Of(Types::INTEGER)),
                "split" => Known::list_of(Known::Of(Types::STRING)),
                "type" => Known::TypeName,
                "labels" => Known::list_of(Known::Label),
                "keys" => Known::list_of(match &first {
                    _ if !self.critic.keys(&Operand { expr: &expr.args[0], known: first.clone() }, &expr.span) => {
                        Known::ANY
                    }
                    Known::Read(owner) => Known::KeyOf(owner.clone()),
                    _ => Known::Of(Types::STRING),
                }),
                _ => Known::Of(function.result),
            },
            Callee::Temporal(_) => Known::Of(Types::TEMPORAL),
            Callee::Extension(_) => self.extension(&call.name, &arguments, expr),
            Callee::Method => Known::ANY,
        }
    }

    fn extension(&mut self, function: &str, arguments: &[Known<'a>], expr: &'a Expr) -> Known<'a> {
        let labels = super::labels_of_first(arguments);
        let mut detail = "";
        if let Some(Known::Fixed(Value::String(text))) = arguments.get(1) {
            self.critic.ask(&Question::Argument { function, labels: &labels, text }, &expr.args[1].span);
            detail = text;
        }
        let schema = self.critic.schema;
        schema.labels_of_result(function, &labels, detail).map(Known::node).unwrap_or_else(|| Known::Result {
            function: function.into(),
            labels: labels.iter().map(|label| label.to_string()).collect(),
            types: Types::of(schema.type_of_result(function)),
        })
    }
}
