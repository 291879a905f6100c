//! The numbers by which shapes and names are known, and those that are the same in every program.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct ShapeId(pub u32);

impl ShapeId {
    pub const STATIC: Self = Self(0);
    pub const THREAD: Self = Self(1);
    pub const THREAD_LOCAL: Self = Self(2);
    pub const FRAME: Self = Self(3);
    pub const LOCAL: Self = Self(4);
    /// A root that the user named by its address.
    pub const ROOT: Self = Self(5);
    pub const BLOCK: Self = Self(6);

    pub(super) const BUILTIN_NAMES: [&str; 7] =
        ["ogo::Static", "ogo::Thread", "ogo::ThreadLocal", "ogo::Frame", "ogo::Local", "ogo::Root", "ogo::Block"];

    pub fn index(self) -> usize {
        self.0 as usize
    }

    pub fn is_variable(self) -> bool {
        matches!(self, Self::STATIC | Self::THREAD_LOCAL | Self::LOCAL | Self::ROOT)
    }
}

/// The name of a field, a relationship type or a variant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Name(pub u32);

macro_rules! model_names {
    ($($constant:ident = $text:literal,)*) => {
        #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
        enum Position { $($constant,)* }

        /// The names that the model itself uses. Snapshots store their numbers, so a change needs a new format.
        impl Name {
            $(pub const $constant: Self = Self(Position::$constant as u32);)*
            pub(super) const MODEL: &[&str] = &[$($text,)*];
        }
    };
}

model_names! {
    VALUE = "value", ITEM = "item", KEY = "key", GUESS = "guess", TLS = "tls", FRAME = "frame", LOCAL = "local",
    LEN = "len", CAPACITY = "capacity", ITEMS = "items", KEYS = "keys", AWAITING = "awaiting",
    KIND = "kind", OWNS = "owns", INDEX = "index",
    NAME = "name", PATH = "path", STATE = "state", ID = "id", CURRENT = "current", SIGNAL = "signal",
    FUNCTION = "function", FILE = "file", LINE = "line", SELECTED = "selected", SIZE = "size",
}
