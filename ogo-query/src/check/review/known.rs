//! What can be told of a value from where it comes from, without running the statement.

use std::rc::Rc;

use crate::graph::schema::{Owner, Step};
use crate::program::expr::Expr;
use crate::value::{Types, Value};

/// More alternatives or deeper lists are not followed, so that a statement cannot make its own review explode.
const MOST_ALTERNATIVES: usize = 8;
const DEEPEST: u8 = 4;

#[derive(Clone)]
pub(super) enum Known<'a> {
    /// Only its types.
    Of(Types),
    /// A constant or a parameter.
    Fixed(&'a Value),
    Read(Chain<'a>),
    /// One of these, none of which is itself a choice.
    Either(Rc<[Known<'a>]>),
    List(Parts<'a>),
    Map(Rc<[&'a str]>, Parts<'a>),
    /// The result of arithmetic on these, which also joins strings and lists.
    Computed(Parts<'a>),
    /// What `type(r)` gives.
    TypeName,
    /// An item of `labels(n)`.
    Label,
    /// An item of `keys(…)`.
    KeyOf(Chain<'a>),
    /// What one of the graph's functions gives, or a procedure yields, for a node with these labels.
    Result {
        function: String,
        labels: Vec<String>,
        types: Types,
    },
}

/// An expression, with what is known of its value.
#[derive(Clone)]
pub(super) struct Operand<'a> {
    pub expr: &'a Expr,
    pub known: Known<'a>,
}

/// A node or a relationship, or what some steps lead to from one.
#[derive(Clone, Default)]
pub(super) struct Chain<'a> {
    pub is_relationship: bool,
    pub labels: Vec<String>,
    /// The schema's label for the end of a hop that leads here.
    pub reached_as: Option<String>,
    pub steps: Vec<Step<'a>>,
}

impl<'a> Chain<'a> {
    pub fn all_labels(&self) -> Vec<&str> {
        self.labels.iter().chain(&self.reached_as).map(String::as_str).collect()
    }

    pub fn with_owner<T>(&self, act: impl FnOnce(Owner<'_>) -> T) -> T {
        let labels = self.all_labels();
        act(if self.is_relationship { Owner::Relationship } else { Owner::Node(&labels) })
    }

    pub fn then(&self, step: Step<'a>) -> Self {
        Self { steps: [&self.steps[..], &[step]].concat(), ..self.clone() }
    }
}

/// The values inside another.
#[derive(Clone)]
pub(super) struct Parts<'a> {
    pub list: Rc<[Known<'a>]>,
    depth: u8,
}

impl<'a> Parts<'a> {
    pub fn new(parts: impl IntoIterator<Item = Known<'a>>) -> Self {
        let list: Rc<[_]> =
            parts.into_iter().map(|part| if part.depth() < DEEPEST { part } else { Known::ANY }).collect();
        Self { depth: list.iter().map(Known::depth).max().unwrap_or(0) + 1, list }
    }
}

impl<'a> Known<'a> {
    pub const ANY: Self = Self::Of(Types::ANY);

    pub fn node(labels: Vec<String>) -> Self {
        Self::Read(Chain { labels, ..Chain::default() })
    }

    pub fn relationship() -> Self {
        Self::Read(Chain { is_relationship: true, ..Chain::default() })
    }

    pub fn list_of(item: Self) -> Self {
        Self::List(Parts::new([item]))
    }

    /// One of several values. `null` adds nothing, since it has every type and no key.
    pub fn either(options: impl IntoIterator<Item = Self>) -> Self {
        let mut all = Vec::new();
        for option in options {
            all.extend(option.alternatives().iter().filter(|one| !matches!(one, Self::Fixed(Value::Null))).cloned());
            if all.len() > MOST_ALTERNATIVES {
                return Self::ANY;
            }
        }
        match all.len() {
            0 => Self::ANY,
            1 => all.remove(0),
            _ => Self::Either(all.into()),
        }
    }

    pub fn alternatives(&self) -> &[Self] {
        if let Self::Either(all) = self { all } else { std::slice::from_ref(self) }
    }

    fn depth(&self) -> u8 {
        match self {
            Self::List(parts) | Self::Map(_, parts) | Self::Computed(parts) => parts.depth,
            Self::Either(all) => all.iter().map(Self::depth).max().unwrap_or(0),
            _ => 0,
        }
    }

    /// The node or relationship that it is, if it is one that a pattern could have bound.
    pub fn entity(&self) -> Option<&Chain<'a>> {
        if let Self::Read(chain) = self { Some(chain).filter(|chain| chain.steps.is_empty()) } else { None }
    }

    /// What a step leads to.
    pub fn then(&self, step: Step<'a>) -> Self {
        match (self, step) {
            (Self::Read(chain), _) => Self::Read(chain.then(step)),
            (Self::Either(all), _) => Self::either(all.iter().map(|one| one.then(step))),
            (Self::Of(Types::NODE), _) => Self::node(Vec::new()).then(step),
            (Self::List(items), Step::Item | Step::Index) => Self::either(items.list.iter().cloned()),
            (Self::Computed(lists), Step::Item | Step::Index) => {
                Self::either(lists.list.iter().map(|list| list.then(Step::Item)))
            }
            (Self::Fixed(Value::List(items)), Step::Item | Step::Index) if items.len() <= MOST_ALTERNATIVES => {
                Self::either(items.iter().map(Self::Fixed))
            }
            (Self::Fixed(Value::List(items)), Step::Item | Step::Index) => {
                Self::Of(items.iter().map(|item| Types::of(item.value_type())).fold(Types::NONE, Types::or))
            }
            (Self::Fixed(Value::Map(map)), Step::Key(key) | Step::Entry(key)) => {
                map.get(key).map_or(Self::ANY, Self::Fixed)
            }
            (Self::Fixed(Value::Node(_)), _) => Self::node(Vec::new()).then(step),
            (Self::Map(keys, values), Step::Key(key) | Step::Entry(key)) => {
                keys.iter().rposition(|known| *known == key).map_or(Self::ANY, |index| values.list[index].clone())
            }
            _ => Self::ANY,
        }
    }
}
