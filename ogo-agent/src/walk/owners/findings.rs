//! What reading a node finds.

use std::collections::VecDeque;
use std::ops::Range;

use super::elements::{Boxes, Wide};
use crate::allocator::BlockId;
use crate::graph::{ClassId, EdgeKind, EdgeLabel, GapKind, Position};
use crate::shape::{Buffer, Fault, Name, Place, Read, ShapeId, Span};
use crate::walk::builder::{Claim, Content, NullParts};
use crate::walk::lookups::Lookups;
use crate::walk::variables::{Examined, Local};

/// A field, an element or a key of the node that is being read.
#[derive(Clone, Copy, Debug)]
pub(super) struct Link {
    pub label: EdgeLabel,
    /// The number of the field, or the index of the element.
    pub number: u32,
}

impl Link {
    pub fn field(name: Name, number: u32) -> Self {
        Self { label: EdgeLabel::new(name, EdgeKind::Inline, false), number }
    }

    /// `name` is `item` or `key`.
    #[inline]
    pub fn element(name: Name, index: u32) -> Self {
        Self { label: EdgeLabel::new(name, EdgeKind::Inline, true), number: index }
    }

    #[inline]
    pub fn with_kind(self, kind: EdgeKind) -> Self {
        Self { label: self.label.with_kind(kind), ..self }
    }

    pub fn name(self) -> Name {
        self.label.name()
    }

    pub fn position(self) -> Position {
        match self.name() {
            _ if !self.label.is_element() => Position::Field(self.number),
            Name::KEY => Position::Key(self.number),
            _ => Position::Item(self.number),
        }
    }
}

/// Each is about the first node whose row has not ended. Those that most heaps are made of are small.
#[derive(Clone, Copy)]
pub(super) enum Finding {
    /// Ends this many rows.
    End(u32),
    /// A value that needs no claim: it lies inside the node, or the types prove that it has no other owner.
    Node {
        link: Link,
        class: ClassId,
        place: Place,
    },
    Content {
        link: Link,
        claim: Claim,
    },
    /// If the node does not get this buffer, the rest of its findings do not count.
    Buffer {
        request: Buffer,
        block: Option<BlockId>,
        is_firm: bool,
    },
    /// The next of the others.
    Other,
}

pub(super) enum Other {
    /// A value that lies in a variable, or in a value that only a reference leads to.
    Loose {
        link: Link,
        class: ClassId,
        place: Place,
        variable: Option<NullParts>,
    },
    /// The elements of a buffer, all of one class.
    Span {
        label: EdgeLabel,
        class: ClassId,
        span: Span,
    },
    /// The contents of a buffer of `Box`es that need no claims.
    Boxes {
        label: EdgeLabel,
        class: ClassId,
        boxes: Boxes,
    },
    /// Elements that are yet to be read.
    Wide(Wide),
    /// A reference or a raw pointer to each of `targets`, the first of which `link` names.
    References {
        link: Link,
        shape: ShapeId,
        targets: Targets,
        is_firm: bool,
    },
    Weak {
        link: Link,
        pointer: WeakPointer,
        is_firm: bool,
    },
    /// The bytes of a variable that cannot have been moved from.
    Static(Range<u64>),
    Local(Local),
    Saved(Examined),
    Null(Link),
    /// At a field of the node, or else at its type.
    Gap(GapKind, Option<Name>),
    Untyped(Name, Range<u64>),
    /// A node or a content whose wrappers have untyped bytes.
    Wrapped(Finding, Vec<Range<u64>>),
    /// The node cannot be read.
    Blank,
    /// The address of a function that a field points at.
    Function(u64),
    /// A collection has more elements than the pass may have nodes.
    OverBudget,
}

pub(super) enum Targets {
    One { place: Place, size: u64 },
    Elements(Span),
}

pub(super) struct WeakPointer {
    pub request: Buffer,
    pub block: Option<BlockId>,
    /// Absent if the value has been dropped.
    pub content: Option<Read<Content>>,
}

#[derive(Default)]
pub(super) struct Findings {
    pub list: Vec<Finding>,
    pub others: VecDeque<Other>,
    pub lookups: Lookups,
    pub longest_list: u64,
}

impl Findings {
    #[inline(always)]
    pub fn push(&mut self, finding: Finding) {
        self.list.push(finding);
    }

    #[inline(never)]
    pub fn add(&mut self, other: Other) {
        self.list.push(Finding::Other);
        self.others.push_back(other);
    }

    #[inline(always)]
    pub fn end_rows(&mut self, count: u32) {
        match self.list.last_mut() {
            Some(Finding::End(rows)) => *rows += count,
            _ => self.push(Finding::End(count)),
        }
    }

    #[inline(always)]
    pub fn saw_list(&mut self, len: u64) {
        self.longest_list = self.longest_list.max(len);
    }

    /// Reports bytes whose meaning is unknown, and has them scanned, so that what they point at does not look leaked.
    #[cold]
    pub fn skip(&mut self, link: Link, kind: GapKind, address: u64, size: u64) {
        self.add(Other::Gap(kind, Some(link.name())));
        self.add(Other::Untyped(link.name(), address..address.saturating_add(size)));
    }

    /// Gives up on a field, which then reads as `null`.
    #[cold]
    pub fn reject(&mut self, link: Link, fault: Fault, address: u64, size: u64) {
        self.add(Other::Null(link));
        self.skip(link, fault.into(), address, size);
    }
}
