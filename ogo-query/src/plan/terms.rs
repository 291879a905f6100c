//! Recognising the predicates of a pattern that an operator can use directly.

use std::ops::Range;

use super::ops::{HopFilter, Identity, Source, Test, TestKind};
use super::strides::Check;
use crate::program::expr::{Expr, LoopKind, Op};
use crate::program::{Clause, DerivedKind, Group, Link, Pattern, Program, Slot};
use crate::syntax::ast::{Length, Operator, Quantifier};
use crate::value::Comparator;

/// One predicate of a pattern.
pub(super) struct Term<'a> {
    pub expr: &'a Expr,
    /// The pattern's own slots that it reads.
    pub needs: Vec<Slot>,
    /// Then it must run once for each whole match.
    pub is_random: bool,
}

/// The pattern's own slots that an expression reads.
pub(super) fn needs(expr: &Expr, pattern: &Pattern) -> Vec<Slot> {
    let mut needs = expr.reads();
    needs.retain(|slot| pattern.fresh.contains(slot));
    needs.sort_unstable();
    needs.dedup();
    needs
}

impl<'a> Term<'a> {
    pub fn new(expr: &'a Expr, pattern: &Pattern) -> Self {
        Self { expr, needs: needs(expr, pattern), is_random: expr.is_random() }
    }

    /// A comparison of two operands, read in each direction.
    fn comparisons(&self) -> impl Iterator<Item = (&'a Expr, Comparator, &'a Expr)> + use<'a> {
        let both = match (&self.expr.op, &self.expr.args[..]) {
            (Op::Apply(Operator::Compare(how)), [left, right]) => {
                Some([(left, how[0], right), (right, mirrored(how[0]), left)])
            }
            _ => None,
        };
        both.into_iter().flatten()
    }

    /// Each way to read it as `subject = value` or, with `true`, as `subject IN value`.
    pub fn equalities(&self) -> impl Iterator<Item = (&'a Expr, &'a Expr, bool)> + use<'a> {
        let equal = self.comparisons().filter(|(_, how, _)| *how == Comparator::Equal);
        let among = (self.expr.op == Op::Apply(Operator::In)).then(|| (&self.expr.args[0], &self.expr.args[1], true));
        equal.map(|(subject, _, value)| (subject, value, false)).chain(among)
    }

    /// How to find the nodes of a slot by this term, with a value that `is_known`.
    pub fn source(&self, slot: Slot, is_known: &dyn Fn(&Expr) -> bool) -> Option<Source> {
        if let (Op::HasDynamicLabels { any }, [subject, names]) = (&self.expr.op, &self.expr.args[..]) {
            let is_usable = subject.as_variable() == Some(slot) && is_known(names) && !self.is_random;
            return is_usable.then(|| Source::Labelled { names: names.clone(), any: *any });
        }
        self.equalities().filter(|_| !self.is_random).find_map(|(subject, value, many)| {
            let source = match subject.as_property() {
                Some((owner, key)) if owner == slot => Source::Seek { key, value: value.clone(), many, site: 0 },
                _ => Source::Given { by: identity(subject, slot)?, value: value.clone(), many },
            };
            is_known(value).then_some(source)
        })
    }

    /// It as a test that a scan of this slot can apply.
    pub fn test(&self, slot: Slot) -> Option<Test> {
        let text = match self.expr.op {
            Op::Apply(Operator::Text(how)) => Some((&self.expr.args[0], TestKind::Text(how), &self.expr.args[1])),
            _ => None,
        };
        let mut readings =
            self.comparisons().map(|(left, how, right)| (left, TestKind::Compare(how), right)).chain(text);
        readings.find_map(|(property, kind, value)| match property.op {
            Op::Property { key, column } if property.args[0].as_variable() == Some(slot) && value.is_fixed() => {
                Some(Test { key, column, kind, value: value.clone() })
            }
            _ => None,
        })
    }

    /// It as bounds on the length of a run of links.
    pub fn length_bounds(&self, pattern: &Pattern, links: Range<usize>) -> Option<Length> {
        self.comparisons().find_map(|(length, how, bound)| {
            derived_of(length, pattern, &links).filter(|kind| *kind == DerivedKind::Length)?;
            let bound = usize::try_from(bound.as_constant()?.as_int()?).ok()?;
            let (min, max) = match how {
                Comparator::Equal => (bound, bound),
                Comparator::Less => (0, bound.checked_sub(1)?),
                Comparator::AtMost => (0, bound),
                Comparator::Greater => (bound + 1, Length::UNBOUNDED),
                Comparator::AtLeast => (bound, Length::UNBOUNDED),
                Comparator::NotEqual => return None,
            };
            Some(Length { min, max })
        })
    }

    /// It as `all(slot IN list WHERE condition)`, which `none` can also be read as.
    fn as_universal(&self) -> Option<(Slot, &'a Expr, Expr)> {
        let Op::Loop(LoopKind::Quantifier(quantifier), slot) = self.expr.op else { return None };
        let (list, condition) = (&self.expr.args[0], &self.expr.args[1]);
        let condition = match quantifier {
            _ if self.is_random => return None,
            Quantifier::All => condition.clone(),
            Quantifier::None => Expr::new(Op::Apply(Operator::Not), vec![condition.clone()], &condition.span),
            Quantifier::Any | Quantifier::Single => return None,
        };
        Some((slot, list, condition))
    }

    /// It as a condition on each hop of a run of links: `all` or `none` over their relationships or nodes.
    pub fn hop_filter(&self, pattern: &Pattern, links: Range<usize>) -> Option<HopFilter> {
        let (slot, list, condition) = self.as_universal()?;
        let path = list.as_call("nodes").or(list.as_call("relationships")).map(|arguments| &arguments[0]);
        derived_of(path.unwrap_or(list), pattern, &links).filter(|kind| !kind.is_of_group())?;
        Some(HopFilter { slot, on_nodes: list.as_call("nodes").is_some(), condition })
    }

    /// It as a condition on each repetition of a group.
    pub fn group_check(&self, group: &Group) -> Option<Check> {
        let (slot, list, condition) = self.as_universal()?;
        if slot != group.counter {
            let (single, _) = group.lists.iter().find(|(_, known)| list.as_variable() == Some(*known))?;
            return Some(Check { alias: Some((*single, slot)), condition });
        }
        let mut inner = &condition;
        while matches!(inner.op, Op::Loop(_, single) if group.pattern.fresh.contains(&single)) {
            inner = &inner.args[1];
        }
        Some(Check::of(inner))
    }

    /// The links that must match for it to hold, if it is a pattern.
    pub fn required_links<'p>(&self, program: &'p Program) -> &'p [Link] {
        let Op::Subquery(index) = self.expr.op else { return &[] };
        match &program.subqueries[index].clauses[..] {
            [Clause::Match { pattern, optional: false }] => &pattern.links,
            _ => &[],
        }
    }

    /// A key that puts cheap terms first.
    pub fn expense(&self, is_bound: impl Fn(Slot) -> bool) -> (bool, bool, bool) {
        (self.expr.has_subquery(), !self.needs.iter().copied().all(is_bound), self.expr.as_label_test().is_none())
    }

    /// Whether it surely gives no error, on the nodes and relationships that a pattern binds.
    pub fn is_infallible(&self, pattern: &Pattern) -> bool {
        let is_entity = |slot| {
            pattern.nodes.contains(&slot) || pattern.links.iter().any(|link| link.slot == slot && link.repeat.is_none())
        };
        let is_plain = |expr: &Expr| {
            expr.args.is_empty() && matches!(expr.op, Op::Constant(_) | Op::Parameter(_) | Op::Variable(_))
                || expr.as_property().is_some_and(|(slot, _)| is_entity(slot))
        };
        match &self.expr.op {
            Op::HasLabels(_) => self.expr.args[0].as_variable().is_some_and(is_entity),
            Op::Apply(Operator::Compare(_) | Operator::Text(_) | Operator::IsNull | Operator::IsNotNull) => {
                self.expr.args.iter().all(is_plain)
            }
            _ => false,
        }
    }
}

/// How an expression identifies the node in a slot, if it does.
fn identity(expr: &Expr, slot: Slot) -> Option<Identity> {
    let (identity, node) = match (expr.as_call("id"), expr.as_call("elementId")) {
        (Some([node]), _) => (Identity::Id, node),
        (_, Some([node])) => (Identity::ElementId, node),
        _ => (Identity::Itself, expr),
    };
    (node.as_variable() == Some(slot)).then_some(identity)
}

/// What a variable is, if it is derived from exactly these links.
fn derived_of(expr: &Expr, pattern: &Pattern, links: &Range<usize>) -> Option<DerivedKind> {
    let slot = expr.as_variable()?;
    pattern.derived.iter().find(|it| it.slot == slot && it.links == *links).map(|derived| derived.kind)
}

fn mirrored(comparator: Comparator) -> Comparator {
    match comparator {
        Comparator::Less => Comparator::Greater,
        Comparator::AtMost => Comparator::AtLeast,
        Comparator::Greater => Comparator::Less,
        Comparator::AtLeast => Comparator::AtMost,
        symmetric => symmetric,
    }
}
