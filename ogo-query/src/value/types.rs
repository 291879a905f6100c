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

/// A set of types.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Types(u16);

impl Types {
    pub const NONE: Self = Self(0);
    pub const BOOLEAN: Self = Self::of(Type::Boolean);
    pub const INTEGER: Self = Self::of(Type::Integer);
    pub const FLOAT: Self = Self::of(Type::Float);
    pub const NUMBER: Self = Self::INTEGER.or(Self::FLOAT);
    pub const STRING: Self = Self::of(Type::String);
    pub const LIST: Self = Self::of(Type::List);
    pub const MAP: Self = Self::of(Type::Map);
    pub const NODE: Self = Self::of(Type::Node);
    pub const RELATIONSHIP: Self = Self::of(Type::Relationship);
    pub const ENTITY: Self = Self::NODE.or(Self::RELATIONSHIP);
    /// What has keys and values.
    pub const KEYED: Self = Self::ENTITY.or(Self::MAP);
    pub const PATH: Self = Self::of(Type::Path);
    pub const TEMPORAL: Self = Self::of(Type::Temporal);
    pub const ANY: Self = Self::of(Type::Any);

    pub const fn of(one: Type) -> Self {
        match one {
            Type::Any => Self(u16::MAX),
            Type::Number => Self::of(Type::Integer).or(Self::of(Type::Float)),
            _ => Self(1 << one as u16),
        }
    }

    pub const fn or(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn overlaps(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    pub fn within(self, other: Self) -> bool {
        self.0 & !other.0 == 0
    }

    /// Whether a value, which may be `null`, has one of these types.
    pub fn admits(self, value: &Value) -> bool {
        self.overlaps(Self::of(value.value_type()))
    }
}

impl fmt::Display for Types {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        use Type::*;
        let mut left = *self;
        for one in [Any, Boolean, Number, Integer, Float, String, List, Map, Node, Relationship, Path, Temporal] {
            if Self::of(one).within(left) {
                write!(f, "{}{one}", if left == *self { "" } else { " or " })?;
                left.0 &= !Self::of(one).0;
            }
        }
        Ok(())
    }
}
