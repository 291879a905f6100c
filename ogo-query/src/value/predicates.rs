//! The operators that test two values, with `None` for `null`.

use std::cmp::Ordering;

use super::Value;
use super::compare::Comparison;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Comparator {
    Equal,
    NotEqual,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum TextTest {
    StartsWith,
    EndsWith,
    Contains,
}

impl Comparator {
    #[inline]
    pub fn accepts(self, ordering: Ordering) -> bool {
        match self {
            Self::Equal => ordering.is_eq(),
            Self::NotEqual => ordering.is_ne(),
            Self::Less => ordering.is_lt(),
            Self::AtMost => ordering.is_le(),
            Self::Greater => ordering.is_gt(),
            Self::AtLeast => ordering.is_ge(),
        }
    }

    #[inline]
    pub fn apply(self, left: &Value, right: &Value) -> Option<bool> {
        match (self, left, right) {
            (_, Value::Int(a), Value::Int(b)) => Some(self.accepts(a.cmp(b))),
            (Self::Equal | Self::NotEqual, ..) => left.equals(right).map(|equal| equal == (self == Self::Equal)),
            _ => match left.compare(right) {
                Comparison::Ordered(ordering) => Some(self.accepts(ordering)),
                Comparison::Unordered => Some(false),
                Comparison::Unknown => None,
            },
        }
    }
}

impl TextTest {
    #[inline]
    pub fn accepts(self, text: &str, part: &str) -> bool {
        // Looking at one byte first saves most calls of `memcmp`.
        let agree = |a: Option<&u8>, b: Option<&u8>| b.is_none() || a == b;
        match self {
            Self::StartsWith => agree(text.as_bytes().first(), part.as_bytes().first()) && text.starts_with(part),
            Self::EndsWith => agree(text.as_bytes().last(), part.as_bytes().last()) && text.ends_with(part),
            Self::Contains => text.contains(part),
        }
    }

    pub fn apply(self, text: &Value, part: &Value) -> Option<bool> {
        Some(self.accepts(text.as_str()?, part.as_str()?))
    }
}
