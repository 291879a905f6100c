//! Checking what a pattern says of one node or relationship.

use super::Checker;
use crate::error::{Error, Result, Span};
use crate::program::expr::{Expr, LabelTest, LoopKind, Op};
use crate::program::{Link, Slot};
use crate::syntax::ast::{self, ExprKind, Name, Operator, Quantifier};
use crate::value::Types;

impl Checker<'_> {
    pub(super) fn node_conditions(&mut self, node: &ast::Node, slot: Slot, out: &mut Vec<Expr>) -> Result<()> {
        let this = || Expr::variable(slot, &node.span);
        if let Some(labels) = &node.labels {
            add_terms(self.label_condition(this(), labels, &node.span)?, out);
        }
        if let Some((operator, name)) = &node.among {
            let index = self.typed_parameter(name, if *operator == Operator::In { Types::LIST } else { Types::NODE });
            let parameter = Expr::new(Op::Parameter(index), Vec::new(), &name.span);
            out.push(Expr::new(Op::Apply(operator.clone()), vec![this(), parameter], &node.span));
        }
        self.element_conditions(slot, node.properties.as_ref(), node.filter.as_ref(), out)
    }

    pub(super) fn link_conditions(
        &mut self,
        written: &ast::Relationship,
        link: &Link,
        out: &mut Vec<Expr>,
    ) -> Result<()> {
        let (properties, filter, span) = (written.properties.as_ref(), written.filter.as_ref(), &written.span);
        let both = |operator, left, right| of_slots(operator, [left, right], span);
        let earlier =
            self.known(written.variable.as_ref()).map(|variable| variable.slot).filter(|slot| *slot != link.slot);
        out.extend(earlier.map(|earlier| both(Operator::equal(), link.slot, earlier)));
        let has_type = |checker: &mut Self, slot| {
            let test = written.type_test.as_ref();
            test.map(|test| checker.label_condition(Expr::variable(slot, span), test, span)).transpose()
        };
        if link.repeat.is_none() {
            out.extend(has_type(self, link.slot)?);
            return self.element_conditions(link.slot, properties, filter, out);
        }
        // Inside the brackets of `*`, the variable is each relationship in turn.
        let name = written.variable.clone().unwrap_or_else(|| Name { text: String::new(), span: span.clone() });
        self.with_local(&name, Types::RELATIONSHIP.into(), |checker, each| {
            let mut conditions = Vec::from_iter(earlier.map(|list| both(Operator::In, each, list)));
            conditions.extend(has_type(checker, each)?);
            checker.element_conditions(each, properties, filter, &mut conditions)?;
            out.extend(conditions.into_iter().map(|condition| {
                let args = vec![Expr::variable(link.slot, span), condition, Expr::variable(each, span)];
                Expr::new(Op::Loop(LoopKind::Quantifier(Quantifier::All), each), args, span)
            }));
            Ok(())
        })
    }

    fn element_conditions(
        &mut self,
        slot: Slot,
        properties: Option<&ast::Expr>,
        filter: Option<&ast::Expr>,
        out: &mut Vec<Expr>,
    ) -> Result<()> {
        if let Some(properties) = properties {
            let ExprKind::Operation(Operator::Map(keys), values) = &properties.kind else {
                return Err(parameter_as_map(&properties.span));
            };
            for (key, value) in keys.iter().zip(values) {
                let value = self.expression(value)?.expr;
                out.push(self.property_equals(slot, key, value, &properties.span));
            }
        }
        filter.map_or(Ok(()), |filter| self.condition(filter).map(|filter| add_terms(filter, out)))
    }

    pub(super) fn property_equals(&mut self, slot: Slot, key: &str, value: Expr, span: &Span) -> Expr {
        let property =
            self.property(Expr::variable(slot, span), &Name { text: key.to_owned(), span: span.clone() }, span);
        Expr::new(Op::Apply(Operator::equal()), vec![property, value], span)
    }
}

pub(super) fn of_slots(operator: Operator, slots: [Slot; 2], span: &Span) -> Expr {
    Expr::new(Op::Apply(operator), slots.map(|slot| Expr::variable(slot, span)).into(), span)
}

pub(super) fn parameter_as_map(span: &Span) -> Error {
    Error::syntax(
        "InvalidParameterUse",
        "a pattern to match cannot take a parameter as its map; write {key: $value}",
        span,
    )
}

/// Splits a condition into terms that must all hold.
pub(super) fn add_terms(condition: Expr, out: &mut Vec<Expr>) {
    match condition.op {
        Op::Apply(Operator::And) => condition.args.into_iter().for_each(|term| add_terms(term, out)),
        Op::HasLabels(LabelTest::All(tests)) if condition.args[0].as_variable().is_some() => {
            for test in tests {
                add_terms(Expr::new(Op::HasLabels(test), condition.args.clone(), &condition.span), out);
            }
        }
        _ => out.push(condition),
    }
}
