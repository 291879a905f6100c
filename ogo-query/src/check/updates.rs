//! Checking the clauses that change the graph.

use std::sync::Arc;

use super::elements::parameter_as_map;
use super::patterns::check_size;
use super::projection::Role;
use super::{Checker, already_bound};
use crate::error::{Error, Result};
use crate::program::expr::{Expr, LabelTest, Op};
use crate::program::{
    Body, Change, ChangeKind, Clause, Creation, CreationKind, Derived, DerivedKind, Join, Link, Merge, Pattern, RowOp,
    Slot, Update, WrittenName,
};
use crate::syntax::ast::{self, Arrow, ClauseKind, ExprKind, Name, Operator, PathMode};
use crate::value::{Types, Value};

impl Checker<'_> {
    pub(super) fn update(&mut self, clause: &ast::Clause) -> Result<Clause> {
        self.program.is_updating = true;
        let update = match &clause.kind {
            ClauseKind::Create(paths) => {
                let mut creations = Vec::new();
                paths.iter().try_for_each(|path| self.create_path(path, false, &mut creations))?;
                Update::Create(creations)
            }
            ClauseKind::Merge { path, on_create, on_match } => return self.merge(path, on_create, on_match),
            ClauseKind::Set(changes) => Update::Set(self.changes(changes)?),
            ClauseKind::Delete { detach, targets } => {
                let targets = targets.iter().map(|target| self.deleted(target)).collect::<Result<_>>()?;
                Update::Delete { detach: *detach, targets }
            }
            ClauseKind::Foreach { variable, list, body } => return self.foreach(variable, list, body),
            _ => unreachable!("the other clauses only read"),
        };
        Ok(Clause::Update(Arc::new(update)))
    }

    fn deleted(&mut self, target: &ast::Expr) -> Result<Expr> {
        if matches!(target.kind, ExprKind::HasLabels(..)) {
            return Err(Error::syntax("InvalidDelete", "DELETE cannot take a label off; use REMOVE", &target.span));
        }
        self.typed(target, Types::ENTITY.or(Types::PATH).or(Types::LIST))
    }

    fn foreach(&mut self, variable: &Name, list: &ast::Expr, body: &[ast::Clause]) -> Result<Clause> {
        use ClauseKind::{Create, Delete, Foreach, Merge, Set};
        let reads = |clause: &&ast::Clause| {
            !matches!(clause.kind, Create(_) | Merge { .. } | Set(_) | Delete { .. } | Foreach { .. })
        };
        if let Some(clause) = body.iter().find(reads) {
            return Err(Error::syntax(
                "InvalidClauseComposition",
                "FOREACH can hold only updates; use UNWIND",
                &clause.span,
            ));
        }
        let list = self.typed(list, Types::LIST)?;
        self.with_level(self.inner_level(false), |checker| {
            checker.with_local(variable, Types::ANY.into(), |checker, slot| {
                // The inner subquery makes each item see all the changes made for those before it.
                let each = Clause::Subquery {
                    branches: vec![checker.branch(body, Role::Subquery)?.clauses],
                    join: Join::Unit,
                };
                Ok(Clause::Subquery {
                    branches: vec![vec![Clause::Rows(RowOp::Unwind { list, slot }), each]],
                    join: Join::Unit,
                })
            })
        })
    }

    fn changes(&mut self, changes: &[ast::Change]) -> Result<Vec<Change>> {
        changes.iter().map(|change| self.change(change)).collect()
    }

    fn change(&mut self, change: &ast::Change) -> Result<Change> {
        Ok(match change {
            ast::Change::Property { entity, key, value } => {
                let (target, key) = (self.typed(entity, Types::ENTITY)?, self.typed(key, Types::STRING)?);
                match key.as_constant() {
                    Some(Value::String(key)) => self.program.written.keys.extend([key.clone()]),
                    _ => self.program.written.any_key = true,
                }
                Change { target, kind: ChangeKind::Property { key, value: self.expression(value)?.expr } }
            }
            ast::Change::Properties { entity, map, replace } => Change {
                target: self.typed(entity, Types::ENTITY)?,
                kind: ChangeKind::Properties { map: self.written_map(map)?, replace: *replace },
            },
            ast::Change::Labels { node, labels, add } => Change {
                target: self.typed(node, Types::NODE)?,
                kind: ChangeKind::Labels { labels: self.written_labels(labels)?, add: *add },
            },
        })
    }

    fn written_map(&mut self, map: &ast::Expr) -> Result<Expr> {
        match &map.kind {
            ExprKind::Operation(Operator::Map(keys), _) => self.program.written.keys.extend(keys.iter().cloned()),
            _ => self.program.written.any_key = true,
        }
        self.typed(map, Types::KEYED)
    }

    fn create_path(&mut self, path: &ast::Path, merging: bool, out: &mut Vec<Creation>) -> Result<()> {
        if !path.is_simple() {
            let message = "a path to create cannot be a shortest one, or have a group, a mode or a WHERE";
            return Err(Error::syntax("UnexpectedSyntax", message, &path.span));
        }
        let nodes =
            path.nodes().map(|node| self.create_node(node, path.steps.is_empty(), out)).collect::<Result<Vec<_>>>()?;
        let steps = path.relationships().zip(nodes.windows(2));
        let relationships =
            steps.map(|(relationship, ends)| self.create_relationship(relationship, ends, merging, out));
        let relationships = relationships.collect::<Result<_>>()?;
        if !path.variables.is_empty() {
            let slot = self.declare_path_names(path)?;
            out.push(Creation {
                slot,
                kind: CreationKind::Path { nodes, relationships },
                properties: None,
                span: path.span.clone(),
            });
        }
        Ok(())
    }

    fn create_node(&mut self, node: &ast::Node, alone: bool, out: &mut Vec<Creation>) -> Result<Slot> {
        let name = node.variable.as_ref();
        let (true, None, None) = (node.labels.as_ref().is_none_or(ast::Labels::is_list), &node.among, &node.filter)
        else {
            return Err(Error::syntax(
                "UnexpectedSyntax",
                "a node to create takes only plain labels and a map",
                &node.span,
            ));
        };
        if let Some((name, variable)) = name.zip(self.reused(name, Types::NODE)?) {
            let is_described = node.labels.is_some() || node.properties.is_some();
            return if alone || is_described { Err(already_bound(name)) } else { Ok(variable.slot) };
        }
        let labels = node.labels.as_ref().map_or(Ok(Vec::new()), |labels| self.written_labels(labels))?;
        let properties = node.properties.as_ref().map(|map| self.written_map(map)).transpose()?;
        let slot = self.declare(name, Types::NODE)?;
        out.push(Creation { slot, kind: CreationKind::Node { labels }, properties, span: node.span.clone() });
        Ok(slot)
    }

    fn create_relationship(
        &mut self,
        written: &ast::Relationship,
        ends: &[Slot],
        merging: bool,
        out: &mut Vec<Creation>,
    ) -> Result<Slot> {
        let properties = written.properties.as_ref().map(|map| self.written_map(map)).transpose()?;
        let mut names: Vec<_> = written.types.iter().cloned().map(WrittenName::Fixed).collect();
        if let Some(listed) = written.type_test.as_ref().filter(|test| test.is_list()) {
            names = self.written_names(listed)?;
        }
        let slot = self.declare(written.variable.as_ref(), Types::RELATIONSHIP)?;
        let fail = |detail, need| Err(Error::syntax(detail, format!("a relationship to create {need}"), &written.span));
        let type_name = match &names[..] {
            _ if written.length.is_some() => return fail("CreatingVarLength", "cannot have a length"),
            _ if written.filter.is_some() => return fail("UnexpectedSyntax", "cannot have a WHERE"),
            [_] if written.arrow == Arrow::Either && !merging => {
                return fail("RequiresDirectedRelationship", "needs one direction");
            }
            [_] => names.remove(0),
            _ => return fail("NoSingleRelationshipType", "needs exactly one type, as in -[:KNOWS]->"),
        };
        match &type_name {
            WrittenName::Fixed(name) => drop(self.program.written.types.insert(name.text.clone())),
            WrittenName::Dynamic(_) => self.program.written.any_name = true,
        }
        let (start, end) = if written.arrow == Arrow::In { (ends[1], ends[0]) } else { (ends[0], ends[1]) };
        let kind = CreationKind::Relationship { start, end, type_name, directed: written.arrow != Arrow::Either };
        out.push(Creation { slot, kind, properties, span: written.span.clone() });
        Ok(slot)
    }

    fn merge(&mut self, path: &ast::Path, on_create: &[ast::Change], on_match: &[ast::Change]) -> Result<Clause> {
        check_size(std::slice::from_ref(path))?;
        let (first_slot, mut creations) = (self.program.slots, Vec::new());
        self.create_path(path, true, &mut creations)?;
        let mut pattern = Pattern { fresh: first_slot..self.program.slots, ..Pattern::default() };
        creations.iter().try_for_each(|creation| self.match_creation(creation, &mut pattern))?;
        pattern.nodes.sort_unstable();
        pattern.nodes.dedup();
        let merge = Merge { creations, on_create: self.changes(on_create)?, on_match: self.changes(on_match)? };
        Ok(Clause::Merge(pattern, Arc::new(merge)))
    }

    /// Adds to a pattern what finds the thing that `MERGE` would otherwise create.
    fn match_creation(&mut self, creation: &Creation, pattern: &mut Pattern) -> Result<()> {
        let Creation { slot, span, .. } = creation;
        match &creation.kind {
            CreationKind::Node { labels } => {
                pattern.nodes.push(*slot);
                pattern.predicates.extend(labels.iter().map(|label| match label {
                    WrittenName::Fixed(label) => {
                        let test = LabelTest::Label(self.program.labels.intern(label));
                        Expr::new(Op::HasLabels(test), vec![Expr::variable(*slot, span)], span)
                    }
                    WrittenName::Dynamic(names) => {
                        self.dynamic_test(Expr::variable(*slot, span), names.clone(), false, span)
                    }
                }));
            }
            CreationKind::Relationship { start, end, type_name, directed } => {
                let arrow = if *directed { Arrow::Out } else { Arrow::Either };
                let mut types = Vec::new();
                match type_name {
                    WrittenName::Fixed(name) => types.push(self.program.types.intern(name)),
                    WrittenName::Dynamic(name) => pattern.predicates.push(self.dynamic_test(
                        Expr::variable(*slot, span),
                        name.clone(),
                        true,
                        span,
                    )),
                }
                pattern.nodes.extend([start, end]);
                pattern.links.push(Link {
                    slot: *slot,
                    start: *start,
                    end: *end,
                    arrow,
                    types,
                    repeat: None,
                    mode: PathMode::Trail,
                    body: Body::Relationship,
                    span: span.clone(),
                });
            }
            CreationKind::Path { nodes, .. } => {
                // A path reads its links as they were written.
                for (link, from) in pattern.links.iter_mut().zip(nodes).filter(|(link, from)| link.start != **from) {
                    (link.start, link.end, link.arrow) = (*from, link.start, link.arrow.reversed());
                }
                pattern.derived.push(Derived {
                    slot: *slot,
                    kind: DerivedKind::Path,
                    start: nodes[0],
                    links: 0..pattern.links.len(),
                });
            }
        }
        let Some(map) = &creation.properties else { return Ok(()) };
        let entries: Vec<(Arc<str>, Expr)> = match &map.op {
            Op::Constant(Value::Map(entries)) => {
                entries.iter().map(|(key, value)| (key.clone(), Expr::constant(value.clone(), span))).collect()
            }
            Op::Apply(Operator::Map(keys)) => keys.iter().cloned().zip(map.args.iter().cloned()).collect(),
            _ => return Err(parameter_as_map(&map.span)),
        };
        pattern
            .predicates
            .extend(entries.into_iter().map(|(key, value)| self.property_equals(*slot, &key, value, &map.span)));
        Ok(())
    }
}
