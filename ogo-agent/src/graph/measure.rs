//! Where a node lies, and the memory that it accounts for.

use ogo_query::NodeId;

use super::areas::AreaIndex;
use super::{Area, Flags, HeapGraph, Holding};
use crate::shape::{Buffer, Header, Layout, LockState, Name, Place, ShapeId, Storage};
use crate::target::Memory;

impl HeapGraph {
    /// `size_of_val`. Roots have none.
    pub fn size_of(&self, node: NodeId) -> Option<u64> {
        match self.shape_id(node) {
            ShapeId::BLOCK => Some(self.place(node).len),
            shape if shape < ShapeId::BLOCK => None,
            shape => self.shapes[shape].size_with(self.place(node).len).ok(),
        }
    }

    /// Absent for a root, a zero-sized value and a value in registers.
    pub fn address(&self, node: NodeId) -> Option<u64> {
        let address = self.nodes.address(node);
        (self.size_of(node)? > 0 && !Memory::is_synthetic(address)).then_some(address)
    }

    pub fn area(&self, node: NodeId) -> Option<Area> {
        let class = self.nodes.class(node);
        match class.shape {
            ShapeId::STATIC => Some(Area::Static),
            ShapeId::THREAD_LOCAL => Some(Area::Tls),
            ShapeId::LOCAL | ShapeId::FRAME => Some(Area::Stack),
            ShapeId::THREAD | ShapeId::ROOT => None,
            _ if matches!(class.holding, Holding::Content(_)) => Some(Area::Heap),
            _ if Memory::is_synthetic(self.nodes.address(node)) => Some(Area::Stack),
            _ => Some(self.areas.get_or_init(|| AreaIndex::new(&self.facts.areas)).at(self.nodes.address(node))),
        }
    }

    /// The block that a node is the content of.
    #[inline]
    pub fn block(&self, node: NodeId) -> Option<Buffer> {
        self.nodes.class(node).block(&self.shapes, self.place(node))
    }

    /// How a string or a collection keeps its contents, if they can be read.
    #[inline]
    pub fn storage(&self, node: NodeId) -> Option<&Storage> {
        self.shape(node).storage().filter(|_| !self.nodes.has(node, Flags::BLANK))
    }

    /// Shows the block that a node is the content of, and then its own buffers.
    #[inline]
    pub fn each_allocation(&self, node: NodeId, mut visit: impl FnMut(Buffer)) {
        self.block(node).into_iter().for_each(&mut visit);
        if let Some(storage) = self.storage(node) {
            // The walk has checked every buffer of a node that is not blank.
            let _ = storage.buffers(&self.memory, self.place(node), |buffer| {
                visit(buffer);
                Ok(())
            });
        }
    }

    /// `ogo.size`: the heap bytes that a node accounts for, as the program requested them.
    #[inline]
    pub fn size(&self, node: NodeId) -> u64 {
        let weak_blocks = &self.facts.weak_blocks;
        let from = weak_blocks.partition_point(|&(holder, _)| holder < node.0);
        let mut bytes =
            weak_blocks[from..].iter().take_while(|(holder, _)| *holder == node.0).map(|(_, size)| size).sum();
        self.each_allocation(node, |buffer| bytes += buffer.size);
        bytes
    }

    /// The strong and weak counts of the content of an `Rc` or `Arc`.
    pub fn counts(&self, node: NodeId) -> Option<(u64, u64)> {
        match self.nodes.class(node).holding {
            Holding::Content(Header::None) | Holding::Inside | Holding::View { .. } => None,
            Holding::Content(header) => header.counts(&self.memory, self.block(node)?.address),
        }
    }

    /// The state of the lock or `RefCell` directly around a node.
    pub fn lock(&self, node: NodeId) -> Option<LockState> {
        let (class, place) = (self.nodes.class(node), self.place(node));
        self.innermost_lock(class.outer, Place { address: place.address.wrapping_sub(class.offset), ..place })
    }

    /// The state of the lock around a field, or else around what the field leads to.
    pub fn field_lock(&self, node: NodeId, field: Name) -> Option<LockState> {
        let part = self.named_part(node, field)?;
        self.innermost_lock(part.shape, part.place).or_else(|| self.lock(part.target?))
    }

    fn innermost_lock(&self, outer: ShapeId, place: Place) -> Option<LockState> {
        let mut state = None;
        // The lock can be read even when what it guards is half written.
        let _ = self.shapes.look_through_each(&self.memory, outer, place, |wrapper, address| {
            state = wrapper.lock.and_then(|lock| lock.state(&self.memory, address).ok()).or(state);
        });
        state
    }

    /// The current variant of an enum, or the state of a future.
    pub fn variant(&self, node: NodeId) -> Option<Name> {
        match &self.shape(node).layout {
            Layout::Record(record) => record.variant,
            Layout::Names(names) => names.select(&self.memory, self.nodes.address(node)).ok().copied(),
            _ => None,
        }
    }
}
