//! A type, compiled once into how to read it. The walk and the queries run on shapes and never touch DWARF.

mod allocations;
mod btree;
mod computed;
mod crates;
mod decode;
mod described;
mod erased;
mod format;
mod formula;
mod future;
mod hash;
mod ids;
mod implementations;
mod list;
mod lock;
mod name;
mod pointer;
mod probe;
mod raw_lock;
mod record;
mod redacted;
mod scalar;
mod storage;
mod stored;
mod switch;
#[cfg(test)]
mod synthetic;
mod table;
mod text;
mod traits;
mod vec;
mod wrapper;

pub(crate) use allocations::{Allocation, Reading, thin_owner};
pub(crate) use crates::has_crate_decoder;
pub(crate) use crates::tokio_task::has_join_handle;
pub(crate) use described::{Description, Mistake};
pub(crate) use future::{is_coroutine, saved_variables};
pub(crate) use ids::{Name, ShapeId};
pub(crate) use implementations::{Implementation, Implementors};
pub(crate) use lock::{Lock, LockState};
pub(crate) use name::{arguments, bare_name, crate_of, is_inner_working, principal_trait, split_top_level};
pub(crate) use pointer::{Header, Metadata, Pointee, Pointer, PointerKind};
pub(crate) use raw_lock::{Occupancy, RawLock, RawState};
pub(crate) use record::{Field, Record, RecordKind, Standing, capture_name};
pub(crate) use scalar::{Datum, Int, Scalar};
pub(crate) use storage::{Buffer, Collection, Entry, Span, Storage};
pub(crate) use stored::StoredShapes;
pub(crate) use switch::Switch;
#[cfg(test)]
pub(crate) use synthetic::SyntheticShapes;
pub(crate) use table::Shapes;
pub(crate) use text::Text;
pub(crate) use vec::Vector;
pub(crate) use wrapper::{Inner, Wrapper};

#[derive(Clone, Debug)]
pub(crate) struct Shape {
    /// The type's full name. A variant has that of its enum.
    pub name: String,
    /// For a type that ends in a slice, the offset of that slice.
    pub size: u64,
    pub align: u64,
    /// The size of an element of the slice that the type ends in.
    pub tail_stride: Option<u64>,
    pub layout: Layout,
    pub traits: traits::Traits,
}

#[derive(Clone, Debug)]
pub(crate) enum Layout {
    Scalar(Scalar),
    /// An enum without data.
    Names(Switch<Name>),
    Record(Record),
    /// An enum with data, or a future: a record for each variant.
    Enum(Switch<ShapeId>),
    Wrapper(Wrapper),
    /// A wrapper that holds one of several things, or nothing.
    Choice(Switch<Option<Slot>>),
    Pointer(Pointer),
    Text(Text),
    Collection(Collection),
    /// Bytes whose meaning the type does not tell.
    Opaque(Opacity),
    /// One of ogo's own nodes, such as a frame.
    Builtin,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Opacity {
    Union,
    MaybeUninit,
    UnknownVtable,
    SharedVtable,
    Undescribed,
    Shadowing,
}

impl Opacity {
    pub const ALL: [Self; 6] =
        [Self::Union, Self::MaybeUninit, Self::UnknownVtable, Self::SharedVtable, Self::Undescribed, Self::Shadowing];

    pub fn reason(self) -> &'static str {
        match self {
            Self::Union => "union",
            Self::MaybeUninit => "union (MaybeUninit)",
            Self::UnknownVtable => "vtable of an unknown type",
            Self::SharedVtable => "ambiguous vtable, shared by several types",
            Self::Shadowing => "variable of a future that shadows another, which the compiler does not describe",
            Self::Undescribed => "type without a description",
        }
    }
}

/// A value at a fixed offset inside another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Slot {
    pub offset: u64,
    pub shape: ShapeId,
}

/// Where a value lies, with the length of the slice that it ends in, if it does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Place {
    pub address: u64,
    pub len: u64,
}

impl Place {
    pub fn at(address: u64) -> Self {
        Self { address, len: 0 }
    }

    #[inline]
    pub fn offset(self, bytes: u64) -> Self {
        Self { address: self.address.wrapping_add(bytes), len: self.len }
    }
}

/// Why some bytes are not the value that their type promises.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Fault {
    Unreadable,
    BadTag,
    BadLength,
    BadValue,
    Dangling,
    Misfit,
    Inconsistent,
    SecondOwner,
}

impl Fault {
    pub const ALL: [Self; 8] = [
        Self::Unreadable,
        Self::BadTag,
        Self::BadLength,
        Self::BadValue,
        Self::Dangling,
        Self::Misfit,
        Self::Inconsistent,
        Self::SecondOwner,
    ];

    pub fn reason(self) -> &'static str {
        match self {
            Self::Unreadable => "missing memory",
            Self::BadTag => "enum tag of no variant",
            Self::BadLength => "impossible length",
            Self::BadValue => "invalid value",
            Self::Dangling => "dangling pointer",
            Self::Misfit => "dangling pointer or impossible length: the block has another size",
            Self::Inconsistent => "collection that contradicts its own length or links",
            Self::SecondOwner => "second owner of a block",
        }
    }
}

/// The result of reading the target's memory, which is never trusted.
pub(crate) type Read<T> = Result<T, Fault>;

/// No value is larger than the address space.
const MAX_SIZE: u64 = crate::arch::ADDRESS_LIMIT;
/// The most that rustc allows.
pub(crate) const MAX_ALIGN: u64 = 1 << 29;
/// Wrappers, and pointers to pointers, nest no deeper than this unless they loop.
pub(crate) const MAX_LAYERS: usize = 64;

impl Shape {
    /// `size_of_val`, given the length of the slice that the value ends in.
    #[inline]
    pub fn size_with(&self, len: u64) -> Read<u64> {
        match self.tail_stride {
            None => Ok(self.size),
            Some(stride) => Ok((bytes_of(len, stride)? + self.size).next_multiple_of(self.align)),
        }
    }

    pub fn is_zero_sized(&self) -> bool {
        self.size == 0 && self.tail_stride.is_none()
    }

    /// Whether it may be what unsizing has made of another type.
    pub fn is_erased(&self) -> bool {
        self.tail_stride.is_some() || matches!(self.layout, Layout::Opaque(_))
    }

    /// Whether a value is a node wherever it lies, and not just as the content of an owning pointer.
    #[inline]
    pub fn is_node(&self) -> bool {
        matches!(self.layout, Layout::Record(_) | Layout::Text(_) | Layout::Collection(_)) && !self.is_zero_sized()
    }

    /// Those of a record, or the own ones of a string or a collection.
    #[inline]
    pub fn fields(&self) -> &[Field] {
        match &self.layout {
            Layout::Record(record) => &record.fields,
            Layout::Collection(collection) => &collection.fields,
            Layout::Text(text) => &text.fields,
            _ => &[],
        }
    }

    #[inline]
    pub fn storage(&self) -> Option<&Storage> {
        match &self.layout {
            Layout::Text(text) => Some(&text.storage),
            Layout::Collection(collection) => Some(&collection.storage),
            _ => None,
        }
    }

    /// The shapes of all that a value can hold or point at directly.
    pub fn parts(&self) -> Vec<ShapeId> {
        let mut parts = match &self.layout {
            Layout::Enum(variants) => variants.outcomes().copied().collect(),
            Layout::Wrapper(wrapper) => vec![wrapper.inner.shape],
            Layout::Choice(arms) => arms.outcomes().flatten().map(|slot| slot.shape).collect(),
            Layout::Pointer(pointer) => vec![pointer.target],
            Layout::Collection(collection) => {
                collection.key.into_iter().chain([collection.element]).map(|slot| slot.shape).collect()
            }
            _ => Vec::new(),
        };
        parts.extend(self.fields().iter().map(|field| field.slot.shape));
        parts
    }

    /// Whether it is a task of an async runtime, which has the label `ogo::Task`.
    pub fn is_task(&self) -> bool {
        self.record().is_some_and(|record| record.kind == RecordKind::Task)
    }

    pub fn record(&self) -> Option<&Record> {
        match &self.layout {
            Layout::Record(record) => Some(record),
            _ => None,
        }
    }
}

#[inline]
fn bytes_of(count: u64, stride: u64) -> Read<u64> {
    count.checked_mul(stride).filter(|&bytes| bytes < MAX_SIZE).ok_or(Fault::BadLength)
}

#[inline(always)]
fn word(memory: &crate::target::Memory, base: u64, offset: u64) -> Read<u64> {
    memory.word(base.wrapping_add(offset)).ok_or(Fault::Unreadable)
}
