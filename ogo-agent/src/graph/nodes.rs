//! The nodes: a place and a class each, which cost only what they differ by from their neighbours.

use std::ops::Range;

use ogo_query::NodeId;

use super::column::Column;
use super::packed::{PAGE, Packed};
use crate::shape::{Buffer, Header, Place, ShapeId, Shapes, Span};

/// All that nodes of one kind have in common.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Class {
    /// For an enum, that of the variant.
    pub shape: ShapeId,
    /// The value with the wrappers that the graph looks through, such as its lock.
    pub outer: ShapeId,
    /// How far into `outer` the value lies.
    pub offset: u64,
    pub holding: Holding,
}

impl Class {
    pub fn bare(shape: ShapeId) -> Self {
        Self { shape, outer: shape, offset: 0, holding: Holding::Inside }
    }

    /// The block that a value of this class is the content of.
    #[inline]
    pub fn block(&self, shapes: &Shapes, place: Place) -> Option<Buffer> {
        let Holding::Content(header) = self.holding else { return None };
        if self.shape == ShapeId::BLOCK {
            return Some(Buffer { address: place.address, size: place.len, align: 1 });
        }
        let outer = &shapes[self.outer];
        let (size, align) = header.block_layout(outer.size_with(place.len).ok()?, outer.align);
        let address = place.address.wrapping_sub(self.offset).wrapping_sub(header.content_offset(outer.align));
        Some(Buffer { address, size, align })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Holding {
    /// Inside another value, a buffer, a frame or a static.
    Inside,
    /// The content of a block.
    Content(Header),
    /// A borrowed slice, whose elements belong to others.
    View { mutable: bool },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct ClassId(pub u32);

/// Facts about one node, kept in the high bits of its class.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Flags(u32);

impl Flags {
    pub const NONE: Self = Self(0);
    pub const UNREACHABLE: Self = Self(1 << 31);
    pub const INFERRED: Self = Self(1 << 30);
    /// Its contents cannot be read: they are damaged, or are those of a future that is being polled.
    pub const BLANK: Self = Self(1 << 29);
    /// It cannot be found from the owner of a block: it lies in a variable, or only a borrow leads to it.
    pub const LOOSE: Self = Self(1 << 28);

    pub(super) const CLASS: u32 = (1 << 28) - 1;

    /// Whether it has any of `flags`.
    #[inline(always)]
    pub fn has(self, flags: Self) -> bool {
        self.0 & flags.0 != 0
    }
}

impl std::ops::BitOr for Flags {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

const ADDRESS_BITS: u32 = 48;
const ADDRESS: u64 = (1 << ADDRESS_BITS) - 1;
/// In the bits above the address, this stands for a length that is in `long_lengths`.
const LONG: u64 = u16::MAX as u64;

#[derive(Debug, Default)]
pub(crate) struct Nodes {
    pub classes: Vec<Class>,
    /// The address, and above it the length of a slice. For a root, the index of its record.
    pub(super) places: Packed,
    /// The class and the flags.
    pub(super) tags: Packed,
    /// Pairs of a node and its length, by node.
    pub(super) long_lengths: Column<[u64; 2]>,
}

impl Nodes {
    /// Ids have 32 bits, and a few values are kept free to mean "none".
    pub const LIMIT: u32 = u32::MAX - (1 << 16);

    #[inline]
    pub fn len(&self) -> u32 {
        self.tags.len() as u32
    }

    /// Makes room for nodes that are as alike as those of most heaps.
    pub fn reserve(&mut self, nodes: usize) {
        self.places.reserve_bytes(4 * nodes);
        self.tags.reserve_bytes(2 * nodes);
    }

    #[inline(always)]
    pub fn push(&mut self, class: ClassId, place: Place, flags: Flags) -> NodeId {
        let node = NodeId(self.len());
        if place.len >= LONG {
            self.long_lengths.to_mut().push([node.0.into(), place.len]);
        }
        self.places.push(place.address & ADDRESS | place.len.min(LONG) << ADDRESS_BITS);
        self.tags.push((class.0 | flags.0).into());
        node
    }

    /// Adds sized values of one class that lie one after another, in real memory.
    pub fn push_span(&mut self, class: ClassId, span: Span) {
        self.places.push_line(span.address & ADDRESS, span.stride, span.len as usize);
        self.tags.push_line(class.0.into(), 0, span.len as usize);
    }

    /// Adds sized values of one class.
    #[inline]
    pub fn push_all(&mut self, class: ClassId, addresses: impl Iterator<Item = u64>) {
        addresses.for_each(|address| self.places.push(address & ADDRESS));
        self.tags.push_line(class.0.into(), 0, self.places.len() - self.tags.len());
    }

    /// A copy, without the list of classes, of some nodes and a few before them. With it comes the id of its first.
    pub fn excerpt(&self, range: Range<u32>) -> (u32, Self) {
        let (start, end, mut copy) = (range.start as usize / PAGE * PAGE, range.end as usize, Self::default());
        copy.places.push_from(&self.places, start..end, 0);
        copy.tags.push_from(&self.tags, start..end, 0);
        let long = &self.long_lengths[self.long_lengths.partition_point(|&[node, _]| node < start as u64)..];
        let long = long.iter().take_while(|&&[node, _]| node < end as u64);
        copy.long_lengths = long.map(|&[node, len]| [node - start as u64, len]).collect::<Vec<_>>().into();
        (start as u32, copy)
    }

    /// For reading many nodes in order, which is far quicker than asking about each.
    pub fn decode(&self, range: Range<u32>, into: &mut DecodedNodes) {
        self.tags.copy_to(range.start as usize..range.end as usize, &mut into.tags);
        self.places.copy_to(range.start as usize..range.end as usize, &mut into.places);
        let long = &self.long_lengths[self.long_lengths.partition_point(|&[node, _]| node < range.start.into())..];
        let long = long.iter().take_while(|&&[node, _]| node < range.end.into());
        into.long_lengths = long.map(|&[node, len]| [node - u64::from(range.start), len]).collect();
    }

    #[inline(always)]
    pub fn address(&self, node: NodeId) -> u64 {
        self.places.get(node.0 as usize) & ADDRESS
    }

    #[inline(always)]
    pub fn place(&self, node: NodeId) -> Place {
        place_of(self.places.get(node.0 as usize), || long_length(&self.long_lengths, node.0.into()))
    }

    #[inline(always)]
    fn tag(&self, node: NodeId) -> u32 {
        self.tags.get(node.0 as usize) as u32
    }

    #[inline(always)]
    pub fn class_id(&self, node: NodeId) -> ClassId {
        ClassId(self.tag(node) & Flags::CLASS)
    }

    #[inline(always)]
    pub fn class_and_flags(&self, node: NodeId) -> (ClassId, Flags) {
        let tag = self.tag(node);
        (ClassId(tag & Flags::CLASS), Flags(tag & !Flags::CLASS))
    }

    #[inline(always)]
    pub fn class(&self, node: NodeId) -> &Class {
        &self.classes[self.class_id(node).0 as usize]
    }

    /// Whether they have the same class and flags.
    #[inline]
    pub fn are_alike(&self, a: NodeId, b: NodeId) -> bool {
        self.tag(a) == self.tag(b)
    }

    /// Shows the stretches of nodes in `range` that have one class and the same flags, in order.
    #[inline]
    fn each_run(&self, range: Range<u32>, mut visit: impl FnMut(ClassId, Flags, Range<u32>)) {
        let mut end = range.start;
        self.tags.each_run(range.start as usize..range.end as usize, |tag, len| {
            end += len as u32;
            visit(ClassId(tag as u32 & Flags::CLASS), Flags(tag as u32 & !Flags::CLASS), end - len as u32..end);
        });
    }

    /// The stretches of like nodes that are wanted, in order. A long one may come in parts.
    ///
    /// It passes over most of the other nodes unread, and may ask about classes that no node has.
    pub fn runs(&self, is_wanted: impl Fn(ClassId, Flags) -> bool) -> impl Iterator<Item = (ClassId, Range<u32>)> {
        (0..self.len()).step_by(PAGE).flat_map(move |first| {
            let may_be_wanted = |tag: u64| {
                let (class, flags) = (ClassId(tag as u32 & Flags::CLASS), Flags(tag as u32 & !Flags::CLASS));
                (class.0 as usize) < self.classes.len() && is_wanted(class, flags)
            };
            let mut runs = Vec::new();
            if self.tags.bounds(first as usize).is_none_or(|mut tags| tags.any(may_be_wanted)) {
                self.each_run(first..self.len().min(first + PAGE as u32), |class, flags, run| {
                    runs.extend(is_wanted(class, flags).then_some((class, run)));
                });
            }
            runs
        })
    }

    /// The class of every node, in order.
    pub fn class_ids(&self) -> impl Iterator<Item = ClassId> {
        self.tags.values(0..self.tags.len()).map(|tag| ClassId(tag as u32 & Flags::CLASS))
    }

    /// The nodes of the classes that are marked, in order. The search ends when it has found `count`.
    pub fn of_classes(&self, is_wanted: &[bool], count: usize) -> Vec<NodeId> {
        let mut nodes = Vec::with_capacity(count);
        let mut runs = self.runs(|class, _| is_wanted[class.0 as usize]);
        while nodes.len() < count
            && let Some((_, run)) = runs.next()
        {
            nodes.extend(run.map(NodeId));
        }
        nodes
    }

    pub fn set_class(&mut self, node: NodeId, class: ClassId) {
        self.tags.set(node.0 as usize, (self.tag(node) & !Flags::CLASS | class.0).into());
    }

    #[inline(always)]
    pub fn flags(&self, node: NodeId) -> Flags {
        Flags(self.tag(node) & !Flags::CLASS)
    }

    #[inline(always)]
    pub fn has(&self, node: NodeId, flag: Flags) -> bool {
        self.flags(node).has(flag)
    }

    pub fn set(&mut self, node: NodeId, flag: Flags, on: bool) {
        let tag = self.tag(node);
        self.tags.set(node.0 as usize, if on { tag | flag.0 } else { tag & !flag.0 }.into());
    }

    /// The number of nodes in each class.
    pub fn census(&self) -> Vec<u32> {
        let mut counts = vec![0; self.classes.len()];
        self.tags.tally(|tag, count| counts[(tag as u32 & Flags::CLASS) as usize] += count);
        counts
    }
}

/// Some consecutive nodes, by their positions among each other.
#[derive(Default)]
pub(crate) struct DecodedNodes {
    tags: Vec<u64>,
    places: Vec<u64>,
    long_lengths: Vec<[u64; 2]>,
}

impl DecodedNodes {
    pub fn len(&self) -> usize {
        self.tags.len()
    }

    #[inline(always)]
    pub fn get(&self, position: usize) -> (ClassId, Flags, Place) {
        let tag = self.tags[position] as u32;
        let place = place_of(self.places[position], || long_length(&self.long_lengths, position as u64));
        (ClassId(tag & Flags::CLASS), Flags(tag & !Flags::CLASS), place)
    }

    #[inline(always)]
    pub fn address(&self, position: usize) -> Option<u64> {
        Some(self.places.get(position)? & ADDRESS)
    }
}

#[inline(always)]
fn place_of(stored: u64, long_length: impl FnOnce() -> u64) -> Place {
    let len = stored >> ADDRESS_BITS;
    Place { address: stored & ADDRESS, len: if len == LONG { long_length() } else { len } }
}

#[cold]
fn long_length(all: &[[u64; 2]], node: u64) -> u64 {
    all.binary_search_by_key(&node, |&[node, _]| node).map_or(0, |index| all[index][1])
}
