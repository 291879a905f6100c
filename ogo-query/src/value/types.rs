//! The types of values, as signatures and the checker see them.

use std::fmt;

use super::Value;

/// The type of a value. `null` belongs to every type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Type {
    /// Any value.
    Any,
    /// `true` or `false`.
    Boolean,
    /// An integer of any width.
    Integer,
    /// A floating-point number.
    Float,
    /// An integer or a float.
    Number,
    /// Text.
    String,
    /// A list.
    List,
    /// A map.
    Map,
    /// A node.
    Node,
    /// A relationship.
    Relationship,
    /// A path.
    Path,
    /// A date, a time or a duration.
    Temporal,
}

impl Type {
    /// Whether some value other than `null` has both types.
    pub(crate) fn overlaps(self, other: Self) -> bool {
        use Type::{Any, Float, Integer, Number};
        self == other
            || matches!((self, other), (Any, _) | (_, Any) | (Number, Integer | Float) | (Integer | Float, Number))
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Any => "any value",
            Self::Boolean => "a boolean",
            Self::Integer => "an integer",
            Self::Float => "a float",
            Self::Number => "a number",
            Self::String => "a string",
            Self::List => "a list",
            Self::Map => "a map",
            Self::Node => "a node",
            Self::Relationship => "a relationship",
            Self::Path => "a path",
            Self::Temporal => "a temporal value",
        })
    }
}

impl Value {
    /// The narrowest type of this value; `Any` for `null`.
    pub fn value_type(&self) -> Type {
        match self {
            Self::Null => Type::Any,
            Self::Bool(_) => Type::Boolean,
            Self::Int(_) | Self::WideInt(_) => Type::Integer,
            Self::Float(_) => Type::Float,
            Self::String(_) => Type::String,
            Self::List(_) => Type::List,
            Self::Map(_) => Type::Map,
            Self::Node(_) => Type::Node,
            Self::Relationship(_) => Type::Relationship,
            Self::Path(_) => Type::Path,
            Self::Temporal(_) => Type::Temporal,
        }
    }
}
