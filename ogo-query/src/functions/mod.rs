//! The built-in functions and aggregates.

pub(crate) mod aggregate;
pub(crate) mod catalog;
mod coll;
mod convert;
mod entity;
pub(crate) mod foreign;
pub(crate) mod list;
mod math;
pub(crate) mod regex;
mod text;

use std::fmt;

pub(crate) use self::convert::float as to_float;
use crate::error::{Error, ErrorKind, Result};
use crate::graph::view::Deleted;
use crate::graph::{Entity, Graph, KeyId};
use crate::limits::Budget;
use crate::value::{Types, Value, temporal};

/// What a function may look at besides its arguments.
#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    pub graph: &'a dyn Graph,
    pub deleted: &'a Deleted,
    pub budget: &'a Budget<'a>,
    pub has_long_lists: bool,
}

impl Context<'_> {
    /// Passes an entity, unless the statement has deleted it.
    #[inline]
    pub fn alive(&self, entity: Entity) -> Result<Entity> {
        if self.deleted.contains(entity) {
            let what = if matches!(entity, Entity::Node(_)) { "node" } else { "relationship" };
            let message = format!("this {what} has been deleted; read it before the DELETE");
            return Err(Error::new(ErrorKind::EntityNotFound, "DeletedEntityAccess", message));
        }
        Ok(entity)
    }

    /// A property, unless it is a list too long for the memory limit.
    #[inline]
    pub fn property(&self, entity: Entity, key: KeyId) -> Result<Value> {
        self.budget_for(entity, [key]).map(|()| self.graph.property(entity, key))
    }

    #[inline]
    fn budget_for(&self, entity: Entity, keys: impl IntoIterator<Item = KeyId>) -> Result<()> {
        if !self.has_long_lists {
            return Ok(());
        }
        let items = keys.into_iter().filter_map(|key| self.graph.list_len(entity, key)).fold(0, usize::saturating_add);
        if items == 0 { Ok(()) } else { self.budget.check_room(items.saturating_mul(size_of::<Value>())) }
    }
}

/// It is given arguments of the right types.
type Body = fn(Context<'_>, &[Value]) -> Result<Value>;

pub(crate) struct Function {
    pub name: &'static str,
    pub parameters: &'static [Types],
    pub optional: usize,
    pub result: Types,
    /// Otherwise a `null` argument gives `null`.
    takes_null: bool,
    body: Body,
}

const fn function(name: &'static str, parameters: &'static [Types], result: Types, body: Body) -> Function {
    Function { name, parameters, optional: 0, result, takes_null: false, body }
}

impl Function {
    /// Lets the last `count` arguments be left out.
    const fn optional(self, count: usize) -> Self {
        Self { optional: count, ..self }
    }

    const fn taking_null(self) -> Self {
        Self { takes_null: true, ..self }
    }

    fn all() -> impl Iterator<Item = &'static Self> {
        [entity::FUNCTIONS, list::FUNCTIONS, coll::FUNCTIONS, text::FUNCTIONS, convert::FUNCTIONS, math::FUNCTIONS]
            .into_iter()
            .flatten()
    }

    pub fn named(name: &str) -> Option<&'static Self> {
        Self::all().find(|function| function.name.eq_ignore_ascii_case(name))
    }

    /// Whether two calls with the same arguments can differ.
    pub fn is_random(&self) -> bool {
        matches!(self.name, "rand" | "randomUUID")
    }

    pub fn call(&self, context: Context<'_>, arguments: &[Value]) -> Result<Value> {
        if !self.takes_null && arguments.iter().any(Value::is_null) {
            return Ok(Value::Null);
        }
        match self.parameters.iter().zip(arguments).find(|(types, argument)| !types.admits(argument)) {
            Some((types, argument)) => Err(wrong_argument(self.name, *types, argument)),
            None => (self.body)(context, arguments),
        }
    }
}

impl fmt::Debug for Function {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)
    }
}

pub(crate) fn wrong_argument(function: &str, expected: Types, found: &Value) -> Error {
    let message = format!("{function}() takes {expected}, not {}", found.value_type());
    Error::new(ErrorKind::Type, "InvalidArgumentValue", message)
}

fn out_of_range(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::Argument, "NumberOutOfRange", message)
}

/// The names that the GQL standard has for functions, each with its usual one.
const ALIASES: &[(&str, &str)] = &[
    ("ceiling", "ceil"),
    ("collect_list", "collect"),
    ("duration_between", "duration.between"),
    ("ln", "log"),
    ("local_datetime", "localdatetime"),
    ("local_time", "localtime"),
    ("path_length", "length"),
    ("percentile_cont", "percentileCont"),
    ("percentile_disc", "percentileDisc"),
    ("stdev_pop", "stDevP"),
    ("stdev_samp", "stDev"),
    ("zoned_datetime", "datetime"),
    ("zoned_time", "time"),
];

pub(crate) fn usual_name(name: &str) -> &str {
    ALIASES.iter().find(|(alias, _)| alias.eq_ignore_ascii_case(name)).map_or(name, |(_, usual)| usual)
}

/// The names of all that can be called like a function.
pub fn names<'a>() -> impl Iterator<Item = &'a str> {
    let special = ["coalesce", "exists", "reduce", "all", "any", "none", "single", "shortestPath", "allShortestPaths"];
    let aggregates = aggregate::AGGREGATES.iter().map(|(name, _)| *name);
    let names = Function::all().map(|function| function.name).chain(aggregates).chain(special);
    names.chain(temporal::Function::names()).map(|name| -> &'a str { name })
}
