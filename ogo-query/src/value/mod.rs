//! Cypher's values, with their order and equality.

mod arithmetic;
mod compare;
mod display;
mod predicates;
pub(crate) mod temporal;
mod type_test;
mod types;
mod wide;

use std::collections::BTreeMap;
use std::sync::Arc;

pub(crate) use arithmetic::Arithmetic;
pub(crate) use compare::ValueKey;
pub(crate) use predicates::{Comparator, TextTest};
pub use temporal::Temporal;
pub(crate) use type_test::{Accepted, TypeTest};
pub use types::Type;
pub(crate) use types::Types;
pub use wide::WideInt;

/// A node of a graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(transparent)]
pub struct NodeId(pub u32);

/// A relationship of a graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(transparent)]
pub struct RelationshipId(pub u32);

/// A walk through a graph, with one more node than relationships.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Path {
    /// The nodes, in the order walked.
    pub nodes: Vec<NodeId>,
    /// The relationship between each node and the next, which may point either way.
    pub relationships: Vec<RelationshipId>,
}

/// The contents of a map value.
pub type Map = BTreeMap<Arc<str>, Value>;

/// A Cypher value. It is cheap to clone, and displays as a Cypher literal.
///
/// `==` compares structure, so `1` differs from `1.0`, unlike in Cypher.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// `null`.
    #[default]
    Null,
    /// `true` or `false`.
    Bool(bool),
    /// An integer.
    Int(i64),
    /// An integer outside the range of `i64`. `Value::from` picks between this and `Int`.
    WideInt(Arc<WideInt>),
    /// A floating-point number.
    Float(f64),
    /// Text.
    String(Arc<str>),
    /// A list.
    List(Arc<Vec<Value>>),
    /// A map.
    Map(Arc<Map>),
    /// A node.
    Node(NodeId),
    /// A relationship.
    Relationship(RelationshipId),
    /// A path.
    Path(Arc<Path>),
    /// A date, a time or a duration.
    Temporal(Temporal),
}

impl Value {
    /// Whether this is `null`.
    pub fn is_null(&self) -> bool {
        matches!(self, Self::Null)
    }

    /// The boolean, if this is one.
    pub fn as_bool(&self) -> Option<bool> {
        if let Self::Bool(value) = self { Some(*value) } else { None }
    }

    /// The integer, if this is one that fits.
    #[inline]
    pub fn as_int(&self) -> Option<i64> {
        if let Self::Int(value) = self { Some(*value) } else { None }
    }

    /// The nearest float, if this is a number.
    pub fn as_float(&self) -> Option<f64> {
        match self {
            Self::Int(value) => Some(*value as f64),
            Self::WideInt(value) => Some(value.to_f64()),
            Self::Float(value) => Some(*value),
            _ => None,
        }
    }

    /// The text, if this is a string.
    pub fn as_str(&self) -> Option<&str> {
        if let Self::String(value) = self { Some(value) } else { None }
    }

    /// The items, if this is a list.
    pub fn as_list(&self) -> Option<&[Value]> {
        if let Self::List(items) = self { Some(items) } else { None }
    }

    /// The node, if this is one.
    #[inline]
    pub fn as_node(&self) -> Option<NodeId> {
        if let Self::Node(node) = self { Some(*node) } else { None }
    }

    /// The relationship, if this is one.
    pub fn as_relationship(&self) -> Option<RelationshipId> {
        if let Self::Relationship(relationship) = self { Some(*relationship) } else { None }
    }

    /// What `toString` gives, if this is a scalar.
    pub(crate) fn to_text(&self) -> Option<Arc<str>> {
        match self {
            Self::String(text) => Some(text.clone()),
            Self::Bool(_) | Self::Int(_) | Self::WideInt(_) | Self::Float(_) | Self::Temporal(_) => {
                Some(self.to_string().into())
            }
            _ => None,
        }
    }

    /// The integer of either width, if this is one.
    pub fn as_wide_int(&self) -> Option<WideInt> {
        match self {
            Self::Int(value) => Some(WideInt::from(i128::from(*value))),
            Self::WideInt(value) => Some(**value),
            _ => None,
        }
    }
}

macro_rules! convert {
    ($($($source:ty),+ => |$value:ident| $conversion:expr;)+) => {$($(
        impl From<$source> for Value {
            #[inline]
            fn from($value: $source) -> Self {
                $conversion
            }
        }
    )+)+};
}

convert! {
    bool => |value| Self::Bool(value);
    i64 => |value| Self::Int(value);
    i8, i16, i32, u8, u16, u32 => |value| Self::Int(i64::from(value));
    u64, usize => |value| i64::try_from(value).map_or_else(|_| (value as u128).into(), Self::Int);
    isize => |value| Self::Int(value as i64);
    i128, u128 => |value| WideInt::from(value).into();
    WideInt => |value| value.to_i64().map_or_else(|| Self::WideInt(Arc::new(value)), Self::Int);
    f32 => |value| Self::Float(value.into());
    f64 => |value| Self::Float(value);
    char => |value| Self::String(Arc::from(&*value.encode_utf8(&mut [0; 4])));
    &str, String => |value| Self::String(value.into());
    Arc<str> => |value| Self::String(value);
    Map => |value| Self::Map(Arc::new(value));
    NodeId => |value| Self::Node(value);
    RelationshipId => |value| Self::Relationship(value);
    Path => |value| Self::Path(Arc::new(value));
    Temporal => |value| Self::Temporal(value);
}

impl<T: Into<Value>> From<Option<T>> for Value {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}

impl<T: Into<Value>> From<Vec<T>> for Value {
    fn from(items: Vec<T>) -> Self {
        items.into_iter().collect()
    }
}

impl<T: Into<Value>> FromIterator<T> for Value {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        Self::List(Arc::new(items.into_iter().map(Into::into).collect()))
    }
}
