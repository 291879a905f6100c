//! Scopes, types and the rules of aggregation: from a syntax tree to a [`Program`].

mod calls;
mod clauses;
mod composed;
mod elements;
mod expressions;
mod groups;
mod labels;
mod patterns;
mod projection;
pub(crate) mod review;
mod selections;
mod types;
mod updates;

use rustc_hash::FxHashMap;

pub(crate) use self::calls::check_arguments;
pub(crate) use self::projection::row_count;
pub(crate) use self::selections::path_count;
use self::types::Inferred;
use crate::error::{Error, Result, Span, did_you_mean};
use crate::program::{Aggregate, Program, Slot};
use crate::syntax::ast::{self, Name};

pub(crate) fn check(text: &str, query: &ast::Query) -> Result<Program> {
    let mut checker = Checker { text, ..Checker::default() };
    checker.statement(query)?;
    Ok(checker.program)
}

#[derive(Clone, Copy)]
struct Variable {
    slot: Slot,
    inferred: Inferred,
}

type Scope = FxHashMap<String, Variable>;

/// What an aggregate means where the checker is.
#[derive(Default)]
enum Aggregates {
    #[default]
    Forbidden,
    /// In the argument of another.
    Nested,
    Collected(Vec<Aggregate>),
}

/// What a subquery has its own of.
#[derive(Default)]
struct Level {
    scope: Scope,
    /// The variables of the enclosing query, which `WITH` does not hide.
    outer: Scope,
    aggregates: Aggregates,
    /// Each path or list of relationships matched since the last `WITH`, and the slot of its length.
    lengths: Vec<(Slot, Slot)>,
    /// Whether this is inside an expression, and so may not update.
    read_only: bool,
}

#[derive(Default)]
struct Checker<'a> {
    text: &'a str,
    program: Program,
    level: Level,
}

impl Checker<'_> {
    fn new_slot(&mut self) -> Slot {
        self.program.slots += 1;
        self.program.slots - 1
    }

    /// A slot for a variable, or for an element of a pattern that has no name.
    fn declare(&mut self, name: Option<&Name>, inferred: impl Into<Inferred>) -> Result<Slot> {
        let slot = self.new_slot();
        if let Some(name) = name {
            self.bind(name, Variable { slot, inferred: inferred.into() })?;
            self.program.slot_names.insert(slot, name.text.clone());
        }
        Ok(slot)
    }

    fn bind(&mut self, name: &Name, variable: Variable) -> Result<()> {
        self.level.scope.insert(name.text.clone(), variable).map_or(Ok(()), |_| Err(already_bound(name)))
    }

    fn known(&self, name: Option<&Name>) -> Option<Variable> {
        self.level.scope.get(&name?.text).copied()
    }

    fn lookup(&self, name: &str, span: &Span) -> Result<Variable> {
        self.level.scope.get(name).copied().ok_or_else(|| {
            let hint = did_you_mean(name, self.level.scope.keys().map(String::as_str));
            Error::syntax("UndefinedVariable", format!("the variable `{name}` is not defined{hint}"), span)
        })
    }

    /// Checks something with a new variable, which may shadow another.
    fn with_local<T>(
        &mut self,
        name: &Name,
        inferred: Inferred,
        check: impl FnOnce(&mut Self, Slot) -> Result<T>,
    ) -> Result<T> {
        let slot = self.new_slot();
        let shadowed = self.level.scope.insert(name.text.clone(), Variable { slot, inferred });
        let checked = check(self, slot);
        self.level.scope.remove(&name.text);
        self.level.scope.extend(shadowed.map(|variable| (name.text.clone(), variable)));
        checked
    }

    fn with_aggregates<T>(&mut self, aggregates: Aggregates, check: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let before = std::mem::replace(&mut self.level.aggregates, aggregates);
        let checked = check(self);
        self.level.aggregates = before;
        checked
    }

    fn with_level<T>(&mut self, level: Level, check: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let before = std::mem::replace(&mut self.level, level);
        let checked = check(self);
        self.level = before;
        checked
    }

    /// A level that sees all that this one does.
    fn inner_level(&self, read_only: bool) -> Level {
        let scope = self.level.scope.clone();
        Level { outer: scope.clone(), scope, read_only: read_only || self.level.read_only, ..Level::default() }
    }
}

fn already_bound(name: &Name) -> Error {
    Error::syntax("VariableAlreadyBound", format!("the variable `{}` is already defined", name.text), &name.span)
}
