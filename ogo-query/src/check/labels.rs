//! Checking label expressions, in tests and in updates.

use super::Checker;
use crate::error::{Result, Span};
use crate::program::WrittenName;
use crate::program::expr::{Expr, LabelTest, Op};
use crate::syntax::ast::{self, Labels, Operator};
use crate::value::Types;

impl Checker<'_> {
    /// The condition that a node or a relationship fits a label expression.
    pub(super) fn label_condition(&mut self, subject: Expr, labels: &Labels, span: &Span) -> Result<Expr> {
        let (operator, parts) = match (self.label_test(labels), labels) {
            (Some(test), _) => return Ok(Expr::new(Op::HasLabels(test), vec![subject], span)),
            (_, Labels::Dynamic { names, any }) => {
                let names = self.dynamic_names(names)?;
                return Ok(self.dynamic_test(subject, names, *any, span));
            }
            (_, Labels::Not(inner)) => (Operator::Not, std::slice::from_ref(&**inner)),
            (_, Labels::All(parts)) => (Operator::And, &parts[..]),
            (_, Labels::Any(parts)) => (Operator::Or, &parts[..]),
            _ => unreachable!("the other labels are always fixed"),
        };
        let parts = parts.iter().map(|part| self.label_condition(subject.clone(), part, span));
        Ok(Expr::new(Op::Apply(operator), parts.collect::<Result<_>>()?, span))
    }

    pub(super) fn dynamic_test(&mut self, subject: Expr, names: Expr, any: bool, span: &Span) -> Expr {
        self.program.has_dynamic_labels = true;
        Expr::new(Op::HasDynamicLabels { any }, vec![subject, names], span)
    }

    /// `None` if a part of it is dynamic.
    fn label_test(&mut self, labels: &Labels) -> Option<LabelTest> {
        let mut each = |parts: &[Labels]| parts.iter().map(|part| self.label_test(part)).collect::<Option<_>>();
        Some(match labels {
            Labels::All(parts) => LabelTest::All(each(parts)?),
            Labels::Any(parts) => LabelTest::Any(each(parts)?),
            Labels::Name(name) => LabelTest::Label(self.program.labels.intern(name)),
            Labels::Wildcard => LabelTest::Wildcard,
            Labels::TypeOf(name) => LabelTest::TypeOf(self.typed_parameter(name, Types::NODE)),
            Labels::Not(inner) => LabelTest::Not(Box::new(self.label_test(inner)?)),
            Labels::Dynamic { .. } => return None,
        })
    }

    fn dynamic_names(&mut self, names: &ast::Expr) -> Result<Expr> {
        self.typed(names, Types::STRING.or(Types::LIST))
    }

    /// The names in an expression that [is a list](Labels::is_list) of them.
    pub(super) fn written_names(&mut self, labels: &Labels) -> Result<Vec<WrittenName>> {
        let mut written = Vec::new();
        for part in labels.conjuncts() {
            match part {
                Labels::Name(name) => written.push(WrittenName::Fixed(name.clone())),
                Labels::Dynamic { names, .. } => written.push(WrittenName::Dynamic(self.dynamic_names(names)?)),
                _ => unreachable!("a list has only names"),
            }
        }
        Ok(written)
    }

    /// Like [`written_names`](Self::written_names), for labels that the statement may then match.
    pub(super) fn written_labels(&mut self, labels: &Labels) -> Result<Vec<WrittenName>> {
        let names = self.written_names(labels)?;
        for name in &names {
            match name {
                WrittenName::Fixed(name) => drop(self.program.written.labels.insert(name.text.clone())),
                WrittenName::Dynamic(_) => self.program.written.any_name = true,
            }
        }
        Ok(names)
    }
}
