//! What a relationship says of itself, in 32 bits.

use crate::shape::{Name, PointerKind};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum EdgeKind {
    Inline,
    Box,
    Rc,
    Arc,
    Weak,
    Ref,
    Mut,
    Raw,
    Guess,
}

impl EdgeKind {
    pub const ALL: [Self; 9] =
        [Self::Inline, Self::Box, Self::Rc, Self::Arc, Self::Weak, Self::Ref, Self::Mut, Self::Raw, Self::Guess];

    #[inline]
    pub fn owns(self) -> bool {
        self <= Self::Arc
    }

    pub fn as_str(self) -> &'static str {
        ["inline", "box", "rc", "arc", "weak", "ref", "mut", "raw", "guess"][self as usize]
    }
}

impl From<PointerKind> for EdgeKind {
    #[inline]
    fn from(kind: PointerKind) -> Self {
        match kind {
            PointerKind::Box => Self::Box,
            PointerKind::Rc => Self::Rc,
            PointerKind::Arc => Self::Arc,
            PointerKind::Weak => Self::Weak,
            PointerKind::Ref => Self::Ref,
            PointerKind::Mut => Self::Mut,
            PointerKind::Raw => Self::Raw,
        }
    }
}

/// A relationship's type, its kind, and whether it leads to an element or a key of a collection.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct EdgeLabel(pub(super) u32);

impl EdgeLabel {
    const KIND: u32 = 0b1111;
    const ELEMENT: u32 = 0b1_0000;
    const NAME_SHIFT: u32 = 5;

    #[inline]
    pub fn new(name: Name, kind: EdgeKind, is_element: bool) -> Self {
        Self(name.0 << Self::NAME_SHIFT | if is_element { Self::ELEMENT } else { 0 } | kind as u32)
    }

    #[inline]
    pub fn with_kind(self, kind: EdgeKind) -> Self {
        Self(self.0 & !Self::KIND | kind as u32)
    }

    #[inline]
    pub fn name(self) -> Name {
        Name(self.0 >> Self::NAME_SHIFT)
    }

    #[inline]
    pub fn kind(self) -> EdgeKind {
        EdgeKind::ALL[((self.0 & Self::KIND) as usize).min(EdgeKind::Guess as usize)]
    }

    #[inline]
    pub fn is_element(self) -> bool {
        self.0 & Self::ELEMENT != 0
    }

    #[inline]
    pub fn is_field(self, field: Name) -> bool {
        self.name() == field && !self.is_element() && self.kind() != EdgeKind::Guess
    }
}
