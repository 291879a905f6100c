//! Types as a query spells them, for `IS :: TYPE` and `valueType`.

use super::Value;

/// Each type that a value can have, with its other spellings, in the order that a union lists them.
const NAMES: &[&[&str]] = &[
    &["NULL"],
    &["BOOLEAN", "BOOL"],
    &["STRING", "VARCHAR"],
    &["INTEGER", "INT"],
    &["FLOAT"],
    &["DATE"],
    &["LOCAL TIME"],
    &["ZONED TIME"],
    &["LOCAL DATETIME"],
    &["ZONED DATETIME"],
    &["DURATION"],
    &["NODE", "VERTEX"],
    &["RELATIONSHIP", "EDGE"],
    &["MAP"],
    &["LIST"],
    &["PATH"],
];

/// A union of types.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct TypeTest {
    pub accepted: Vec<Accepted>,
    pub accepts_null: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Accepted {
    Any,
    /// By its first name in [`NAMES`].
    Named(&'static str),
    ListOf(TypeTest),
}

impl Accepted {
    pub fn named(name: &str) -> Option<Self> {
        let is_same = |known: &&str| known.eq_ignore_ascii_case(name);
        let named = NAMES.iter().find(|names| names.iter().any(is_same)).map(|names| Self::Named(names[0]));
        named.or(is_same(&"ANY").then_some(Self::Any))
    }

    pub fn names<'a>() -> impl Iterator<Item = &'a str> {
        NAMES.iter().map(|names| names[0])
    }
}

impl TypeTest {
    pub fn accepts(&self, value: &Value) -> bool {
        if value.is_null() {
            return self.accepts_null;
        }
        self.accepted.iter().any(|accepted| match accepted {
            Accepted::Any => true,
            Accepted::Named(name) => *name == value.type_name(),
            Accepted::ListOf(test) => value.as_list().is_some_and(|items| items.iter().all(|item| test.accepts(item))),
        })
    }
}

impl Value {
    /// What `valueType` gives, such as `LIST<INTEGER NOT NULL> NOT NULL`.
    pub(crate) fn type_description(&self) -> String {
        union_of(&[self])
    }

    fn type_name(&self) -> &'static str {
        match self {
            Self::Null => "NULL",
            Self::Bool(_) => "BOOLEAN",
            Self::Int(_) | Self::WideInt(_) => "INTEGER",
            Self::Float(_) => "FLOAT",
            Self::String(_) => "STRING",
            Self::List(_) => "LIST",
            Self::Map(_) => "MAP",
            Self::Node(_) => "NODE",
            Self::Relationship(_) => "RELATIONSHIP",
            Self::Path(_) => "PATH",
            Self::Temporal(temporal) => match temporal.type_name() {
                "Date" => "DATE",
                "LocalTime" => "LOCAL TIME",
                "Time" => "ZONED TIME",
                "LocalDateTime" => "LOCAL DATETIME",
                "DateTime" => "ZONED DATETIME",
                _ => "DURATION",
            },
        }
    }
}

/// A type that all the values have. Lists among them share one type of item.
fn union_of(values: &[&Value]) -> String {
    let has = |name: &&str| values.iter().any(|value| value.type_name() == *name);
    let suffix = if has(&"NULL") { "" } else { " NOT NULL" };
    let describe = |name| match name {
        "LIST" => {
            let items: Vec<_> = values.iter().filter_map(|value| value.as_list()).flatten().collect();
            format!("LIST<{}>{suffix}", union_of(&items))
        }
        _ => format!("{name}{suffix}"),
    };
    let types: Vec<_> = Accepted::names().skip(1).filter(has).map(describe).collect();
    match (values, &types[..]) {
        ([], _) => "NOTHING".into(),
        (_, []) => "NULL".into(),
        _ => types.join(" | "),
    }
}
