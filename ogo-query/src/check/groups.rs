//! Checking the groups that repeat in a pattern. A variable of one is a single value inside it, and a list outside.

use std::ops::Range;

use super::Checker;
use super::patterns::{Declared, implied_call};
use super::types::Inferred;
use crate::error::{Error, Result};
use crate::program::expr::{Expr, LoopKind, Op};
use crate::program::{Body, Derived, DerivedKind, Group, Link, Pattern, Repeat, Slot};
use crate::syntax::ast::{self, Arrow, Length, Name, Operator, PathMode, Quantifier};
use crate::value::{Arithmetic, Types};

impl Checker<'_> {
    /// Declares a group's lists. Its link has no body until [`group`](Self::group) has checked that.
    pub(super) fn declare_group(
        &mut self,
        written: &ast::Group,
        start: Slot,
        mode: PathMode,
        pattern: &mut Pattern,
    ) -> Result<Link> {
        let ast::Group { body, length, span } = written;
        if mode == PathMode::Walk && length.max == Length::UNBOUNDED {
            let message = "with REPEATABLE ELEMENTS a repetition needs a greatest number, as in `{1,10}`";
            return Err(Error::syntax("InvalidRelationshipPattern", message, span));
        }
        let (links, period) = (pattern.links.len()..pattern.links.len() + 1, body.steps.len());
        for (name, kind) in elements(body) {
            let is_node = matches!(kind, DerivedKind::GroupNodes { .. });
            let items = if is_node { Types::NODE } else { Types::RELATIONSHIP };
            if let Some(name) = name.filter(|_| self.known(name).is_some()) {
                let message = format!(
                    "`{0}` is already defined, and a group that repeats needs variables of its own; write `(x WHERE x = {0})`",
                    name.text
                );
                return Err(Error::syntax("VariableAlreadyBound", message, &name.span));
            }
            let slot = self.declare(name, Inferred::list_of(items))?;
            let derived = Derived { slot, kind, start, links: links.clone() };
            if period == 1 { self.derive(derived, pattern) } else { pattern.derived.push(derived) }
        }
        let repeat = Some(self.new_repeat(*length));
        let (slot, arrow, types) = (self.new_slot(), Arrow::Out, Vec::new());
        Ok(Link { slot, start, end: start, arrow, types, repeat, mode, body: Body::Relationship, span: span.clone() })
    }

    pub(super) fn new_repeat(&mut self, length: Length) -> Repeat {
        self.program.trails += 1;
        Repeat { length, shortest: None, trail: self.program.trails - 1 }
    }

    /// Checks one repetition. `around` holds the slots of the group's `MATCH`, whose predicates `out` adds to.
    pub(super) fn group(
        &mut self,
        written: &ast::Group,
        ends: [Slot; 2],
        lists: Vec<Slot>,
        around: &Range<Slot>,
        out: &mut Vec<Expr>,
    ) -> Result<Group> {
        let names = elements(&written.body).into_iter().filter_map(|(name, _)| name);
        let hidden: Vec<_> = names.filter_map(|name| self.level.scope.remove_entry(&name.text)).collect();
        let mut pattern = self.repetition(&written.body)?;
        self.level.scope.extend(hidden);
        let singles = pattern.nodes.iter().copied().chain(pattern.links.iter().map(|link| link.slot));
        let lists = singles.zip(lists).collect();
        if written.length.min > 0 {
            self.lend_labels(&pattern, ends, out);
        }
        let is_open = |term: &mut Expr| term.reads().iter().any(|slot| around.contains(slot));
        let open: Vec<_> = pattern.predicates.extract_if(.., is_open).collect();
        let group = Group { pattern, lists, counter: self.new_slot() };
        out.extend(open.into_iter().map(|condition| for_each_repetition(&group, condition)));
        Ok(group)
    }

    fn repetition(&mut self, body: &ast::Path) -> Result<Pattern> {
        let mut pattern = Pattern { fresh: self.program.slots..usize::MAX, ..Pattern::default() };
        let mut last = self.declare_position(&body.start, &mut pattern)?;
        for (connection, node) in &body.steps {
            // One variable for two relationships is no error here: under most modes it just never matches.
            let mut link = self.declare_connection(connection, last, PathMode::Walk, None, &mut pattern)?;
            link.end = self.declare_position(node, &mut pattern)?;
            last = link.end;
            pattern.links.push(link);
        }
        pattern.fresh.end = self.program.slots;
        let declared = Declared { nodes: pattern.nodes.clone(), first_link: 0, whole: last, selected: None };
        self.path_conditions(body, &declared, pattern.fresh.clone(), &mut pattern)?;
        Ok(pattern)
    }

    /// Gives the nodes beside a group the labels of its first and last, so that a plan can start from them.
    fn lend_labels(&mut self, body: &Pattern, ends: [Slot; 2], out: &mut Vec<Expr>) {
        let inner = [body.nodes[0], body.nodes[body.nodes.len() - 1]];
        for term in &body.predicates {
            let Some((slot, label)) = term.as_label_test() else { continue };
            for (_, end) in inner.into_iter().zip(ends).filter(|(inner, _)| *inner == slot) {
                self.program.likely_labels.entry(end).or_insert(label);
                out.push(Expr { args: vec![Expr::variable(end, &term.span)], ..term.clone() });
            }
        }
    }
}

/// Makes a condition on one repetition into one on the group's lists; see [`Group::counter`].
fn for_each_repetition(group: &Group, condition: Expr) -> Expr {
    let (span, reads) = (&condition.span.clone(), condition.reads());
    let variable = |slot| Expr::variable(slot, span);
    let apply = |operator, args| Expr::new(Op::Apply(operator), args, span);
    let all = |slot, list, condition| {
        Expr::new(Op::Loop(LoopKind::Quantifier(Quantifier::All), slot), vec![list, condition, variable(slot)], span)
    };
    let lists = group.lists.iter().filter(|(single, _)| reads.contains(single));
    let bound = lists.fold(condition, |inner, (single, list)| {
        let item = apply(Operator::Index, vec![variable(*list), variable(group.counter)]);
        all(*single, apply(Operator::List, vec![item]), inner)
    });
    let size = implied_call("size", vec![variable(group.lists[0].1)], span);
    let last = apply(Operator::Arithmetic(vec![Arithmetic::Subtract]), vec![size, Expr::constant(1, span)]);
    all(group.counter, implied_call("range", vec![Expr::constant(0, span), last], span), bound)
}

/// The list of each node of a group and then of each relationship, with its name unless that came before.
fn elements(body: &ast::Path) -> Vec<(Option<&Name>, DerivedKind)> {
    let period = body.steps.len();
    let nodes = body.nodes().enumerate();
    let nodes = nodes.map(|(position, node)| (&node.variable, DerivedKind::GroupNodes { position, period }));
    let relationships = body.relationships().enumerate();
    let relationships =
        relationships.map(|(position, it)| (&it.variable, DerivedKind::GroupRelationships { position, period }));
    let mut seen = rustc_hash::FxHashSet::default();
    let first_use = |(name, kind)| (Option::as_ref(name).filter(|name: &&Name| seen.insert(name.text.clone())), kind);
    nodes.chain(relationships).map(first_use).collect()
}

impl Link {
    /// Takes its direction and types from the links of its body.
    pub(super) fn describe(&mut self, inner: &[Link]) {
        if let [only] = inner {
            self.arrow = only.arrow;
        }
        if inner.iter().all(|link| !link.types.is_empty()) {
            self.types = inner.iter().flat_map(|link| link.types.iter().copied()).collect();
        }
    }
}
