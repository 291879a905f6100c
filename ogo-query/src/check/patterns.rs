//! Checking the patterns that are matched.

use std::sync::Arc;

use super::elements::{add_terms, of_slots};
use super::types::Inferred;
use super::{Checker, Variable};
use crate::error::{Error, ErrorKind, Result, Span};
use crate::functions::Function;
use crate::limits::MAX_PATTERN;
use crate::program::expr::{Call, Callee, Expr, Op};
use crate::program::{Body, Derived, DerivedKind, Link, Pattern, Repeat, Slot};
use crate::syntax::ast::{self, Connection, Length, Name, Operator, PathMode, Shortest};
use crate::value::Types;

/// The slots of a path's elements, kept until all variables are declared and its conditions can be checked.
pub(super) struct Declared {
    pub nodes: Vec<Slot>,
    pub first_link: usize,
    pub whole: Slot,
    /// With a selector, the pattern that the path has to itself. `first_link` is then the link that stands for it.
    pub selected: Option<Pattern>,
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
        let declared = paths.iter().map(|path| match path.selector {
            Some(_) => self.declare_selected(path, paths.len(), &mut pattern),
            None => self.declare_path(path, path.shortest.or(shortest), &mut pattern),
        });
        let mut declared = declared.collect::<Result<Vec<_>>>()?;
        pattern.fresh.end = self.program.slots;
        for (path, declared) in paths.iter().zip(&mut declared) {
            match declared.selected.take().zip(path.selector.as_ref()) {
                Some((inner, selector)) => self.selection(path, selector, declared, inner, &mut pattern)?,
                None => self.path_conditions(path, declared, pattern.fresh.clone(), &mut pattern)?,
            }
        }
        self.add_filters(filter, &mut pattern.predicates)?;
        Ok((pattern, declared))
    }

    pub(super) fn add_filters<'e>(
        &mut self,
        filters: impl IntoIterator<Item = &'e ast::Expr>,
        out: &mut Vec<Expr>,
    ) -> Result<()> {
        for filter in filters {
            let mut filter = self.condition(filter)?;
            self.use_known_lengths(&mut filter);
            add_terms(filter, out);
        }
        Ok(())
    }

    /// `fresh` holds all that the path's `MATCH` binds.
    pub(super) fn path_conditions(
        &mut self,
        path: &ast::Path,
        declared: &Declared,
        fresh: std::ops::Range<Slot>,
        pattern: &mut Pattern,
    ) -> Result<()> {
        self.node_conditions(&path.start, declared.nodes[0], &mut pattern.predicates)?;
        for (index, (connection, node)) in path.steps.iter().enumerate() {
            let link = &mut pattern.links[declared.first_link + index];
            match connection {
                Connection::Relationship(written) => self.link_conditions(written, link, &mut pattern.predicates)?,
                Connection::Group(written) => {
                    let ends = [declared.nodes[index], declared.nodes[index + 1]];
                    let own = declared.first_link + index..declared.first_link + index + 1;
                    let lists = pattern.derived.iter().filter(|it| it.links == own && it.kind.is_of_group());
                    let lists = lists.map(|list| list.slot).collect();
                    let group = self.group(written, ends, lists, &fresh, &mut pattern.predicates)?;
                    link.describe(&group.pattern.links);
                    link.body = Body::Group(Arc::new(group));
                }
            }
            self.node_conditions(node, declared.nodes[index + 1], &mut pattern.predicates)?;
        }
        // A search keeps to the mode within one group, or within a whole path that has a selector.
        let is_one_search = path.selector.is_some() || matches!(path.steps[..], [] | [(Connection::Group(_), _)]);
        if path.mode == PathMode::Acyclic && !is_one_search {
            pattern.predicates.push(has_distinct_nodes(declared.whole, &path.span));
        }
        self.add_filters(&path.filters, &mut pattern.predicates)
    }

    fn declare_path(
        &mut self,
        path: &ast::Path,
        shortest: Option<Shortest>,
        pattern: &mut Pattern,
    ) -> Result<Declared> {
        if shortest.is_some() && !matches!(path.steps[..], [(Connection::Relationship(_), _)]) {
            let message = "shortestPath takes exactly one relationship; for any other path write `SHORTEST 1 (a)…(b)`";
            return Err(Error::syntax("InvalidRelationshipPattern", message, &path.span));
        }
        let (start, first_link) = (self.declare_node(&path.start, pattern)?, pattern.links.len());
        let mut nodes = vec![start];
        for (connection, node) in &path.steps {
            let mut link = self.declare_connection(connection, nodes[nodes.len() - 1], path.mode, shortest, pattern)?;
            link.end = self.declare_node(node, pattern)?;
            nodes.push(link.end);
            pattern.links.push(link);
        }
        let whole = self.declare_whole(path, start, first_link, pattern)?;
        Ok(Declared { nodes, first_link, whole, selected: None })
    }

    /// The slot of a path as a value, whose links are the last of the pattern.
    pub(super) fn declare_whole(
        &mut self,
        path: &ast::Path,
        start: Slot,
        first_link: usize,
        pattern: &mut Pattern,
    ) -> Result<Slot> {
        let slot = self.declare_path_names(path)?;
        self.derive(Derived { slot, kind: DerivedKind::Path, start, links: first_link..pattern.links.len() }, pattern);
        Ok(slot)
    }

    pub(super) fn declare_path_names(&mut self, path: &ast::Path) -> Result<Slot> {
        let slot = self.declare(path.variables.first(), Types::PATH)?;
        let variable = Variable { slot, inferred: Types::PATH.into() };
        path.variables.iter().skip(1).try_for_each(|name| self.bind(name, variable)).map(|()| slot)
    }

    pub(super) fn declare_connection(
        &mut self,
        connection: &Connection,
        start: Slot,
        mode: PathMode,
        shortest: Option<Shortest>,
        pattern: &mut Pattern,
    ) -> Result<Link> {
        match connection {
            Connection::Group(group) => self.declare_group(group, start, mode, pattern),
            // A shortest path repeats nothing under any mode.
            Connection::Relationship(it) if shortest.is_some() => {
                self.declare_link(it, start, PathMode::Trail, shortest, pattern)
            }
            Connection::Relationship(it) => self.declare_link(it, start, mode, None, pattern),
        }
    }

    /// Adds a value made from links, and its length, which is far cheaper to make.
    pub(super) fn derive(&mut self, derived: Derived, pattern: &mut Pattern) {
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

    pub(super) fn declare_node(&mut self, node: &ast::Node, pattern: &mut Pattern) -> Result<Slot> {
        let slot = match self.reused(node.variable.as_ref(), Types::NODE)? {
            Some(variable) => variable.slot,
            None => self.declare(node.variable.as_ref(), Types::NODE)?,
        };
        self.note_label(node, slot);
        if !pattern.nodes.contains(&slot) {
            pattern.nodes.push(slot);
        }
        Ok(slot)
    }

    /// Declares a node of a path that a search walks in order, and so has a slot for each position. If its variable
    /// has a slot already, a predicate says that the two agree.
    pub(super) fn declare_position(&mut self, node: &ast::Node, pattern: &mut Pattern) -> Result<Slot> {
        let earlier = self.reused(node.variable.as_ref(), Types::NODE)?;
        let slot = self.declare(node.variable.as_ref().filter(|_| earlier.is_none()), Types::NODE)?;
        pattern.predicates.extend(earlier.map(|earlier| of_slots(Operator::equal(), [slot, earlier.slot], &node.span)));
        self.note_label(node, slot);
        pattern.nodes.push(slot);
        Ok(slot)
    }

    fn note_label(&mut self, node: &ast::Node, slot: Slot) {
        if let Some(label) = node.labels.as_ref().and_then(ast::Labels::first_required) {
            self.program.likely_labels.entry(slot).or_insert(self.program.labels.intern(label));
        }
    }

    /// A link always has a slot of its own. If its variable was bound before, a predicate says that the two agree.
    fn declare_link(
        &mut self,
        written: &ast::Relationship,
        start: Slot,
        mode: PathMode,
        shortest: Option<Shortest>,
        pattern: &mut Pattern,
    ) -> Result<Link> {
        let length = written.length.or(shortest.map(|_| Length::ONCE));
        let inferred =
            if length.is_some() { Inferred::list_of(Types::RELATIONSHIP) } else { Types::RELATIONSHIP.into() };
        let (name, span) = (written.variable.as_ref(), &written.span);
        let earlier = self.reused(name, inferred.types)?;
        if mode != PathMode::Walk && earlier.is_some_and(|variable| pattern.fresh.contains(&variable.slot)) {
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
        Ok(Link {
            slot,
            start,
            end: start,
            arrow: written.arrow,
            types,
            repeat,
            mode,
            body: Body::Relationship,
            span: span.clone(),
        })
    }
}

/// A call of a built-in function that the statement does not spell out.
pub(super) fn implied_call(name: &str, args: Vec<Expr>, span: &Span) -> Expr {
    let function = Function::named(name).expect("the checker calls only functions that exist");
    Expr::new(Op::Call(Call { name: name.into(), callee: Callee::Builtin(function) }), args, span)
}

fn has_distinct_nodes(path: Slot, span: &Span) -> Expr {
    let nodes = implied_call("nodes", vec![Expr::variable(path, span)], span);
    Expr::new(Op::Apply(Operator::equal()), vec![implied_call("coll.distinct", vec![nodes.clone()], span), nodes], span)
}

pub(super) fn check_size(paths: &[ast::Path]) -> Result<()> {
    fn size(path: &ast::Path) -> usize {
        let step = |(connection, _): &(_, _)| {
            if let Connection::Group(group) = connection { 1 + size(&group.body) } else { 2 }
        };
        1 + path.steps.iter().map(step).sum::<usize>()
    }
    if paths.iter().map(size).sum::<usize>() > MAX_PATTERN {
        let message = format!("a pattern can have at most {MAX_PATTERN} nodes and relationships");
        return Err(Error::new(ErrorKind::Limit, "PatternTooLarge", message).at(&paths[0].span));
    }
    Ok(())
}
