//! Checking the patterns that are matched.

use super::types::Inferred;
use super::{Checker, Variable};
use crate::error::{Error, ErrorKind, Result, Span};
use crate::limits::MAX_PATTERN;
use crate::program::expr::{Expr, LabelTest, LoopKind, Op};
use crate::program::{Derived, DerivedKind, Link, Pattern, Repeat, Slot};
use crate::syntax::ast::{self, ExprKind, Length, Name, Operator, Quantifier, Shortest};
use crate::value::Types;

/// The slots of a path's elements, kept until all variables are declared and its conditions can be checked.
struct Declared {
    nodes: Vec<Slot>,
    first_link: usize,
    whole: Slot,
}

impl Checker<'_> {
    pub(super) fn pattern(&mut self, paths: &[ast::Path], filter: Option<&ast::Expr>) -> Result<Pattern> {
        Ok(self.paths(paths, None, filter)?.0)
    }

    /// The pattern of one path, and the slot of the path as a value.
    pub(super) fn lone_path(
        &mut self,
        path: &ast::Path,
        shortest: Option<Shortest>,
        filter: Option<&ast::Expr>,
    ) -> Result<(Pattern, Slot)> {
        self.paths(std::slice::from_ref(path), shortest, filter).map(|(pattern, declared)| (pattern, declared[0].whole))
    }

    fn paths(
        &mut self,
        paths: &[ast::Path],
        shortest: Option<Shortest>,
        filter: Option<&ast::Expr>,
    ) -> Result<(Pattern, Vec<Declared>)> {
        check_size(paths)?;
        let mut pattern = Pattern { fresh: self.program.slots..usize::MAX, ..Pattern::default() };
        let declared = paths.iter().map(|path| self.declare_path(path, path.shortest.or(shortest), &mut pattern));
        let declared = declared.collect::<Result<Vec<_>>>()?;
        pattern.fresh.end = self.program.slots;
        for (path, declared) in paths.iter().zip(&declared) {
            self.node_conditions(&path.start, declared.nodes[0], &mut pattern.predicates)?;
            for (index, (relationship, node)) in path.steps.iter().enumerate() {
                self.link_conditions(
                    relationship,
                    &pattern.links[declared.first_link + index],
                    &mut pattern.predicates,
                )?;
                self.node_conditions(node, declared.nodes[index + 1], &mut pattern.predicates)?;
            }
        }
        if let Some(filter) = filter {
            let mut filter = self.condition(filter)?;
            self.use_known_lengths(&mut filter);
            add_terms(filter, &mut pattern.predicates);
        }
        Ok((pattern, declared))
    }

    fn declare_path(
        &mut self,
        path: &ast::Path,
        shortest: Option<Shortest>,
        pattern: &mut Pattern,
    ) -> Result<Declared> {
        if shortest.is_some() && path.steps.len() != 1 {
            let message = "a shortest path has exactly one relationship, as in shortestPath((a)-[*]->(b))";
            return Err(Error::syntax("InvalidRelationshipPattern", message, &path.span));
        }
        let (start, first_link) = (self.declare_node(&path.start, pattern)?, pattern.links.len());
        let mut nodes = vec![start];
        for (relationship, node) in &path.steps {
            let mut link = self.declare_link(relationship, nodes[nodes.len() - 1], shortest, pattern)?;
            link.end = self.declare_node(node, pattern)?;
            nodes.push(link.end);
            pattern.links.push(link);
        }
        let whole = self.declare(path.variable.as_ref(), Types::PATH)?;
        self.derive(
            Derived { slot: whole, kind: DerivedKind::Path, start, links: first_link..pattern.links.len() },
            pattern,
        );
        Ok(Declared { nodes, first_link, whole })
    }

    /// Adds a value made from links, and its length, which is far cheaper to make.
    fn derive(&mut self, derived: Derived, pattern: &mut Pattern) {
        let length = Derived { slot: self.new_slot(), kind: DerivedKind::Length, ..derived.clone() };
        self.level.lengths.push((derived.slot, length.slot));
        pattern.derived.extend([derived, length]);
    }

    /// Makes `length(p)` and `size(r)` read the lengths that the pattern knows.
    pub(super) fn use_known_lengths(&self, expr: &mut Expr) {
        expr.replace(&|part| {
            let measured = part.as_call("length").or(part.as_call("size"))?[0].as_variable()?;
            self.level.lengths.iter().find(|(slot, _)| *slot == measured).map(|(_, length)| *length)
        });
    }

    /// The variable of this name if there is one, which must be able to have the type that the pattern gives it.
    pub(super) fn reused(&self, name: Option<&Name>, types: Types) -> Result<Option<Variable>> {
        match name.zip(self.known(name)) {
            Some((name, variable)) if !variable.inferred.types.overlaps(types) => {
                let message = format!("`{}` is {}, so it cannot be {types} here", name.text, variable.inferred.types);
                Err(Error::syntax("VariableTypeConflict", message, &name.span))
            }
            known => Ok(known.map(|(_, variable)| variable)),
        }
    }

    fn declare_node(&mut self, node: &ast::Node, pattern: &mut Pattern) -> Result<Slot> {
        let slot = match self.reused(node.variable.as_ref(), Types::NODE)? {
            Some(variable) => variable.slot,
            None => self.declare(node.variable.as_ref(), Types::NODE)?,
        };
        if let Some(labels) = node.labels.as_ref().and_then(ast::Labels::plain) {
            self.program.likely_labels.entry(slot).or_insert(self.program.labels.intern(&labels[0]));
        }
        if !pattern.nodes.contains(&slot) {
            pattern.nodes.push(slot);
        }
        Ok(slot)
    }

    /// A link always has a slot of its own. If its variable was bound before, a predicate says that the two agree.
    fn declare_link(
        &mut self,
        written: &ast::Relationship,
        start: Slot,
        shortest: Option<Shortest>,
        pattern: &mut Pattern,
    ) -> Result<Link> {
        let length = written.length.or(shortest.map(|_| Length { min: 1, max: 1 }));
        let inferred =
            if length.is_some() { Inferred::list_of(Types::RELATIONSHIP) } else { Types::RELATIONSHIP.into() };
        let (name, span) = (written.variable.as_ref(), &written.span);
        let earlier = self.reused(name, inferred.types)?;
        if earlier.is_some_and(|variable| pattern.fresh.contains(&variable.slot)) {
            let message = "one pattern cannot use the same relationship twice";
            return Err(Error::syntax("RelationshipUniquenessViolation", message, span));
        }
        let slot = self.declare(name.filter(|_| earlier.is_none()), inferred)?;
        let repeat = length.map(|length| Repeat { length, shortest, trail: self.program.trails });
        if repeat.is_some() {
            self.program.trails += 1;
            let links = pattern.links.len()..pattern.links.len() + 1;
            self.derive(Derived { slot, kind: DerivedKind::Relationships, start, links }, pattern);
        }
        let mut types: Vec<_> = written.types.iter().map(|name| self.program.types.intern(name)).collect();
        types.sort_unstable();
        types.dedup();
        Ok(Link { slot, start, end: start, arrow: written.arrow, types, repeat, span: span.clone() })
    }

    fn node_conditions(&mut self, node: &ast::Node, slot: Slot, out: &mut Vec<Expr>) -> Result<()> {
        let this = || Expr::variable(slot, &node.span);
        if let Some(labels) = &node.labels {
            add_terms(Expr::new(Op::HasLabels(self.label_test(labels)), vec![this()], &node.span), out);
        }
        if let Some((operator, name)) = &node.among {
            let index = self.typed_parameter(name, if *operator == Operator::In { Types::LIST } else { Types::NODE });
            let parameter = Expr::new(Op::Parameter(index), Vec::new(), &name.span);
            out.push(Expr::new(Op::Apply(operator.clone()), vec![this(), parameter], &node.span));
        }
        self.element_conditions(slot, node.properties.as_ref(), node.filter.as_ref(), out)
    }

    fn link_conditions(&mut self, written: &ast::Relationship, link: &Link, out: &mut Vec<Expr>) -> Result<()> {
        let (properties, filter, span) = (written.properties.as_ref(), written.filter.as_ref(), &written.span);
        let both = |operator, left, right| {
            Expr::new(Op::Apply(operator), vec![Expr::variable(left, span), Expr::variable(right, span)], span)
        };
        let earlier =
            self.known(written.variable.as_ref()).map(|variable| variable.slot).filter(|slot| *slot != link.slot);
        out.extend(earlier.map(|earlier| both(Operator::equal(), link.slot, earlier)));
        let type_test = written.type_test.as_ref().map(|test| Op::HasLabels(self.label_test(test)));
        let has_type = |slot| type_test.map(|test| Expr::new(test, vec![Expr::variable(slot, span)], span));
        if link.repeat.is_none() {
            out.extend(has_type(link.slot));
            return self.element_conditions(link.slot, properties, filter, out);
        }
        // Inside the brackets of `*`, the variable is each relationship in turn.
        let name = written.variable.clone().unwrap_or_else(|| Name { text: String::new(), span: span.clone() });
        self.with_local(&name, Types::RELATIONSHIP.into(), |checker, each| {
            let mut conditions = Vec::from_iter(earlier.map(|list| both(Operator::In, each, list)));
            conditions.extend(has_type(each));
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

pub(super) fn parameter_as_map(span: &Span) -> Error {
    Error::syntax(
        "InvalidParameterUse",
        "a pattern to match cannot take a parameter as its map; write {key: $value}",
        span,
    )
}

pub(super) fn check_size(paths: &[ast::Path]) -> Result<()> {
    if paths.iter().map(|path| 1 + 2 * path.steps.len()).sum::<usize>() > MAX_PATTERN {
        let message = format!("a pattern can have at most {MAX_PATTERN} nodes and relationships");
        return Err(Error::new(ErrorKind::Limit, "PatternTooLarge", message).at(&paths[0].span));
    }
    Ok(())
}

/// Splits a condition into terms that must all hold.
fn add_terms(condition: Expr, out: &mut Vec<Expr>) {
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
