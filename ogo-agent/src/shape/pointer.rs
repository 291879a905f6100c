//! References, raw pointers, `Box`, `Rc`, `Arc` and `Weak`, thin and wide.

use super::erased::Erasure;
use super::name::{arguments, bare_name};
use super::probe::{Form, Probe};
use super::{Buffer, Fault, Layout, Place, Read, Scalar, ShapeId, Shapes, word};
use crate::debuginfo::Kind;
use crate::target::{Memory, RegionKind};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Pointer {
    pub kind: PointerKind,
    /// The offset of the address.
    pub address: u64,
    pub metadata: Metadata,
    /// What it points at, past the header.
    pub target: ShapeId,
    pub header: Header,
    /// A raw pointer whose type says nothing of its target, such as `*mut c_void`.
    pub is_opaque: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum PointerKind {
    Box,
    Rc,
    Arc,
    Weak,
    Ref,
    Mut,
    Raw,
}

impl PointerKind {
    pub fn owns(self) -> bool {
        matches!(self, Self::Box | Self::Rc | Self::Arc)
    }
}

/// What it takes besides the address to find the target. For a wide pointer, the offset of its second word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Metadata {
    None,
    Length(u64),
    Vtable(u64),
    /// The address lies this far into the block.
    Bias(u64),
    Erased(Erasure),
}

impl Metadata {
    /// Whether the target's type is known only at run time.
    pub fn is_dynamic(self) -> bool {
        matches!(self, Self::Vtable(_) | Self::Erased(_))
    }
}

/// The counts that come before the content in its block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Header {
    None,
    /// A word for the strong count, then one for the weak count, of which the strong holders share 1.
    StrongAndWeak,
    /// A word for the only count.
    Strong,
    /// The content has the count, in the high bits of one of its words.
    Inside {
        offset: u16,
        shift: u8,
    },
    /// The content has a count for each end of a channel.
    Ends {
        senders: u32,
        receivers: u32,
    },
}

impl Header {
    fn size(self) -> u64 {
        match self {
            Self::None | Self::Inside { .. } | Self::Ends { .. } => 0,
            Self::Strong => 8,
            Self::StrongAndWeak => 16,
        }
    }

    /// The offset in the block of content with this alignment.
    #[inline]
    pub fn content_offset(self, align: u64) -> u64 {
        (self.size() + align - 1) & !(align - 1)
    }

    /// The size and alignment of the block for content with this size and alignment.
    #[inline]
    pub fn block_layout(self, size: u64, align: u64) -> (u64, u64) {
        match self {
            Self::None | Self::Inside { .. } | Self::Ends { .. } => (size, align),
            Self::StrongAndWeak | Self::Strong => {
                ((self.content_offset(align) + size).next_multiple_of(align.max(8)), align.max(8))
            }
        }
    }

    /// Whether the counts say that the content is gone, and only `Weak`s hold the block.
    #[inline]
    pub fn is_dropped(self, memory: &Memory, block: u64) -> bool {
        self.counts(memory, block).is_some_and(|(strong, _)| strong == 0)
    }

    /// As `strong_count` and `weak_count` give them.
    #[inline]
    pub fn counts(self, memory: &Memory, block: u64) -> Option<(u64, u64)> {
        match self {
            Self::None => None,
            Self::StrongAndWeak => {
                let (strong, weak) = (word(memory, block, 0).ok()?, word(memory, block, 8).ok()?);
                // `Arc::get_mut` locks the weak count by setting every bit.
                Some((strong, if weak == u64::MAX { 0 } else { weak.wrapping_sub(u64::from(strong > 0)) }))
            }
            Self::Strong => Some((word(memory, block, 0).ok()?, 0)),
            Self::Inside { offset, shift } => {
                Some((word(memory, block, offset.into()).ok()?.checked_shr(shift.into())?, 0))
            }
            Self::Ends { senders, receivers } => {
                let count = |offset: u32| word(memory, block, offset.into()).ok();
                Some((count(senders)?.saturating_add(count(receivers)?), 0))
            }
        }
    }
}

/// What a pointer says that it points at.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pointee {
    /// The header and the content.
    pub block: Buffer,
    pub shape: ShapeId,
    pub place: Place,
}

impl Pointer {
    /// `None` for a null pointer, and for a `Weak` that never had a value.
    #[inline]
    pub fn read(&self, shapes: &Shapes, memory: &Memory, at: u64) -> Read<Option<Pointee>> {
        let start = word(memory, at, self.address)?;
        match (self.kind, start) {
            (PointerKind::Raw, 0) | (PointerKind::Weak, u64::MAX) => return Ok(None),
            (_, 0) => return Err(Fault::Dangling),
            _ => {}
        }
        let (shape, len) = match self.metadata {
            Metadata::None => (self.target, 0),
            Metadata::Length(offset) => (self.target, word(memory, at, offset)?),
            Metadata::Vtable(offset) => {
                let vtable = word(memory, at, offset)?;
                let is_constant =
                    !self.kind.owns() && memory.region(start).is_some_and(|it| it.kind == RegionKind::File);
                let of_constant = is_constant.then(|| shapes.behind_constant_vtable(self.target, vtable, memory).ok());
                (of_constant.flatten().map_or_else(|| shapes.behind_vtable(self.target, vtable, memory), Ok)?, 0)
            }
            Metadata::Bias(bias) => return self.pointee(shapes, start.wrapping_sub(bias), self.target, 0).map(Some),
            Metadata::Erased(erasure) => (erasure.resolve(shapes, memory, self.target, at, start)?, 0),
        };
        self.pointee(shapes, start, shape, len).map(Some)
    }

    /// As [`read`](Self::read), and also `None` for a value that has been dropped, and for a target of no known type.
    #[inline]
    pub fn value(&self, shapes: &Shapes, memory: &Memory, at: u64) -> Read<Option<Pointee>> {
        let is_value = |pointee: &Pointee| !self.is_opaque && !self.header.is_dropped(memory, pointee.block.address);
        Ok(self.read(shapes, memory, at)?.filter(is_value))
    }

    /// What it would point at with this address, concrete type and length.
    #[inline(always)]
    pub fn pointee(&self, shapes: &Shapes, start: u64, shape: ShapeId, len: u64) -> Read<Pointee> {
        let content = &shapes[shape];
        let (size, align) = self.header.block_layout(content.size_with(len)?, content.align);
        if start & (align - 1) != 0 || start >= 1 << 48 {
            return Err(Fault::Dangling);
        }
        let place = Place { address: start + self.header.content_offset(content.align), len };
        Ok(Pointee { block: Buffer { address: start, size, align }, shape, place })
    }
}

/// The words of a pointer, and the type that DWARF gives its target.
pub(super) fn words(ty: Probe<'_>) -> Option<(u64, Metadata, Probe<'_>)> {
    let target = |pointer: Probe<'_>| match pointer.ty.kind {
        Kind::Pointer(target) => target,
        _ => None,
    };
    if let Some(target) = target(ty) {
        return Some((ty.offset, Metadata::None, ty.other(target)));
    }
    let name = ty.ty.name.as_str();
    if !name.starts_with(['&', '*']) && !name.starts_with("alloc::boxed::Box<") {
        return None;
    }
    if let (Some(data), Some(vtable)) = (ty.member("pointer"), ty.member("vtable")) {
        return Some((data.offset, Metadata::Vtable(vtable.offset), ty.other(target(data)?)));
    }
    let (data, length) = (ty.member("data_ptr")?, ty.member("length")?);
    let spelled = ["&mut ", "&", "*const ", "*mut "].iter().find_map(|prefix| name.strip_prefix(prefix));
    let form = match spelled.or_else(|| arguments(name).first().copied())? {
        "str" => Form::Str,
        slice if bare_name(slice) == "slice" => Form::Slice,
        _ => Form::SliceTail,
    };
    Some((data.offset, Metadata::Length(length.offset), ty.other(target(data)?).with_form(form)))
}

pub(super) fn new(kind: PointerKind, (address, metadata, target): (u64, Metadata, Probe<'_>)) -> Pointer {
    let says_nothing = match target.ty.kind {
        Kind::Base(_) => target.ty.size <= 1,
        _ => target.ty.size == 0 || target.bare_name() == "c_void",
    };
    let is_opaque = kind == PointerKind::Raw && metadata == Metadata::None && says_nothing;
    Pointer { kind, address, metadata, target: target.shape(), header: Header::None, is_opaque }
}

/// The pointers that the compiler describes itself, `Box` among them.
pub(super) fn primitive(ty: Probe<'_>) -> Option<Layout> {
    let is_code = |target| matches!(ty.other(target).ty.kind, Kind::Function);
    if matches!(ty.ty.kind, Kind::Pointer(target) if target.is_none_or(is_code)) {
        return Some(Layout::Scalar(Scalar::Function));
    }
    let kind = match ty.ty.name.as_str() {
        name if name.starts_with("&mut ") => PointerKind::Mut,
        name if name.starts_with('&') => PointerKind::Ref,
        name if name.starts_with("alloc::boxed::Box<") => PointerKind::Box,
        _ => PointerKind::Raw,
    };
    Some(Layout::Pointer(new(kind, words(ty)?)))
}

pub(super) fn non_null(ty: Probe<'_>) -> Option<Layout> {
    Some(Layout::Pointer(new(PointerKind::Raw, ty.unwrap_to(words)?)))
}

/// `Rc`, `Arc` and their `Weak`s: a pointer to the two counts, which the content follows.
pub(super) fn counted(ty: Probe<'_>) -> Option<Layout> {
    let (address, metadata, block) = ty.member("ptr")?.unwrap_to(words)?;
    let kind = match ty.bare_name() {
        "Rc" => PointerKind::Rc,
        "Arc" => PointerKind::Arc,
        _ => PointerKind::Weak,
    };
    (block.member("strong")?.offset == 0 && block.member("weak")?.offset == 8).then_some(())?;
    let pointer = new(kind, (address, metadata, block.last_member()?.at(0)));
    Some(Layout::Pointer(Pointer { header: Header::StrongAndWeak, ..pointer }))
}
