//! Checking a path with a selector, such as `SHORTEST 2`. To the pattern around it, it is one link.

use std::sync::Arc;

use super::Checker;
use super::patterns::Declared;
use crate::error::{Error, ErrorKind, Result};
use crate::program::expr::Expr;
use crate::program::{Body, Link, Pattern, Selection};
use crate::syntax::ast::{self, Arrow, Length, PathMode};
use crate::value::{Types, Value};

impl Checker<'_> {
    /// `paths` is the number of paths in its `MATCH`.
    pub(super) fn declare_selected(&mut self, path: &ast::Path, paths: usize, outer: &mut Pattern) -> Result<Declared> {
        if paths > 1 && path.mode != PathMode::Walk {
            let message =
                "a path with SHORTEST or ANY must be the only one in its MATCH; give the others another MATCH";
            return Err(Error::syntax("InvalidClauseComposition", message, &path.span));
        }
        let start = self.declare_node(&path.start, outer)?;
        let end = path.steps.last().map_or(Ok(start), |(_, node)| self.declare_node(node, outer))?;
        let mut inner = Pattern { fresh: self.program.slots..usize::MAX, ..Pattern::default() };
        let (stand_in, mut nodes) = (ast::Node::anonymous(&path.span), vec![start]);
        let mut last = self.declare_position(&stand_in, &mut inner)?;
        for (index, (connection, node)) in path.steps.iter().enumerate() {
            let is_end = index + 1 == path.steps.len();
            let mut link = self.declare_connection(connection, last, path.mode, None, &mut inner)?;
            last = self.declare_position(if is_end { &stand_in } else { node }, &mut inner)?;
            link.end = last;
            inner.links.push(link);
            nodes.push(if is_end { end } else { last });
        }
        let whole = self.declare_whole(path, inner.nodes[0], 0, &mut inner)?;
        inner.fresh.end = self.program.slots;
        outer.links.push(Link {
            slot: self.new_slot(),
            start,
            end,
            arrow: Arrow::Out,
            types: Vec::new(),
            repeat: Some(self.new_repeat(Length { min: 0, max: Length::UNBOUNDED })),
            mode: path.mode,
            body: Body::Relationship,
            span: path.span.clone(),
        });
        Ok(Declared { nodes, first_link: outer.links.len() - 1, whole, selected: Some(inner) })
    }

    /// Checks the conditions of a path that [`declare_selected`](Self::declare_selected) has declared.
    pub(super) fn selection(
        &mut self,
        path: &ast::Path,
        selector: &ast::Selector,
        declared: &Declared,
        mut inner: Pattern,
        outer: &mut Pattern,
    ) -> Result<()> {
        let alone = Declared { nodes: declared.nodes.clone(), first_link: 0, whole: declared.whole, selected: None };
        self.path_conditions(path, &alone, outer.fresh.clone(), &mut inner)?;
        let (link, own) = (&mut outer.links[declared.first_link], inner.fresh.clone());
        // What holds of the ends alone keeps or drops all the paths between them, so it can as well come first.
        let is_about_ends = |term: &mut Expr| !term.reads().iter().any(|slot| own.contains(slot));
        outer.predicates.extend(inner.predicates.extract_if(.., is_about_ends));
        let is_foreign =
            |slot| outer.fresh.contains(&slot) && !own.contains(&slot) && slot != link.start && slot != link.end;
        let reads_others = inner.predicates.iter().flat_map(Expr::reads).any(is_foreign);
        if reads_others || outer.nodes.iter().any(|slot| own.contains(slot)) {
            let message = "a path with SHORTEST or ANY can share only its two ends with the other paths of its MATCH";
            return Err(Error::syntax("InvalidClauseComposition", message, &path.span));
        }
        let count = self.typed(&selector.count, Types::INTEGER)?;
        count.as_constant().map(path_count).transpose().map_err(|error| error.at(&count.span))?;
        link.describe(&inner.links);
        link.body =
            Body::Selection(Arc::new(Selection { pattern: inner, count, counts_lengths: selector.counts_lengths }));
        Ok(())
    }
}

/// The value of the `k` in `SHORTEST k`.
pub(crate) fn path_count(value: &Value) -> Result<usize> {
    value.as_int().and_then(|count| usize::try_from(count).ok()).filter(|count| *count > 0).ok_or_else(|| {
        let message = format!("SHORTEST and ANY take an integer from 1, not {value}");
        Error::new(ErrorKind::Syntax, "InvalidArgumentValue", message)
    })
}
