//! Checks that bytes could be a value of a type, and weighs how unlikely that is to be chance.

use smallvec::SmallVec;

use super::heap::HeapView;
use crate::allocator::BlockId;
use crate::shape::{
    Buffer, Collection, Fault, Header, Inner, Layout, Place, Pointee, Pointer, PointerKind, Read, Scalar, ShapeId,
    Standing,
};

/// The weight of a pointer to a live block of just the right size, or of a vtable.
pub(crate) const STRONG_EVIDENCE: u32 = 4;

/// How many values one check looks at. A wrong type fails within a few, and a right one needs no more proof.
const BUDGET: u32 = 96;

/// How many elements of a collection it looks at, so that one long list cannot use up the budget.
const SAMPLE: u32 = 3;

/// No program has this many holders of one value.
pub(crate) const MAX_COUNT: u64 = 1 << 32;

/// The owners that blocks have already, with which a value that has not been walked must not conflict.
pub(crate) trait Rivals {
    fn holder(&self, block: BlockId) -> Option<Holder>;

    /// Whether a frame is running a closure of this type as an `FnOnce`, which has then given up its captures.
    fn is_being_consumed(&self, closure: ShapeId) -> bool;
}

/// The owner of a block.
pub(crate) struct Holder {
    /// Whether its claim rules out any other sole owner.
    pub is_certain: bool,
    /// What it takes the block for, unless that is a buffer.
    pub content: Option<(Header, ShapeId)>,
}

/// An `Rc` or `Arc` block that a check has entered.
struct Counted {
    block: BlockId,
    content: ShapeId,
    /// Its strong count, less the pointers to it that were met.
    unexplained: u64,
}

pub(crate) struct Verifier<'a> {
    heap: HeapView<'a>,
    rivals: Option<&'a dyn Rivals>,
    budget: u32,
    pub seen: SmallVec<[BlockId; 16]>,
    counted: SmallVec<[Counted; 4]>,
    pub evidence: u32,
    /// The first block that the value would own alone.
    pub first_owned: Option<BlockId>,
}

impl<'a> Verifier<'a> {
    /// For a value whose blocks may have owners, as they do once it has been walked.
    pub fn new(heap: HeapView<'a>) -> Self {
        let (seen, counted) = Default::default();
        Self { heap, rivals: None, budget: BUDGET, seen, counted, evidence: 0, first_owned: None }
    }

    pub fn against(self, rivals: &'a dyn Rivals) -> Self {
        Self { rivals: Some(rivals), ..self }
    }

    /// Starts inside a block, which is then not evidence for itself.
    pub fn inside(self, block: BlockId) -> Self {
        Self { seen: smallvec::smallvec![block], ..self }
    }

    /// The evidence for a value, if its bytes are valid.
    pub fn weigh(mut self, shape: ShapeId, place: Place) -> Option<u32> {
        self.value(shape, place).ok().map(|()| self.evidence)
    }

    pub fn value(&mut self, outer: ShapeId, place: Place) -> Read<()> {
        let Some(left) = self.budget.checked_sub(1) else { return Ok(()) };
        self.budget = left;
        let memory = self.heap.memory;
        let inner = self.heap.shapes.look_through(memory, outer, place)?;
        let at = inner.place.address;
        match &inner.shape.layout {
            Layout::Scalar(Scalar::Function) => {
                let code = memory.word(at).and_then(|code| memory.region(code));
                code.filter(|region| region.executable).ok_or(Fault::Dangling)?;
                self.evidence += 1;
            }
            Layout::Scalar(Scalar::Int(_) | Scalar::F32 | Scalar::F64) => self.budget += 1,
            Layout::Scalar(scalar) => drop(scalar.read(memory, at)?),
            Layout::Names(names) => drop(names.select(memory, at)?),
            Layout::Record(record) => {
                for field in record.fields.iter().filter(|field| field.standing == Standing::Firm) {
                    self.value(field.slot.shape, inner.place.offset(field.slot.offset))?;
                }
            }
            Layout::Text(text) => {
                self.buffers(inner)?;
                text.is_valid(text.bytes(memory, inner.place)?).then_some(()).ok_or(Fault::BadValue)?;
            }
            Layout::Collection(collection) => {
                let is_walked = self.buffers(inner)?;
                self.contents(is_walked, |verifier| verifier.elements(collection, inner.place))?;
            }
            Layout::Pointer(pointer) => self.pointer(pointer, at)?,
            _ => {}
        }
        Ok(())
    }

    /// The content of a block. A boxed closure that is being consumed, as a thread's is, has given up its captures.
    pub fn content(&mut self, pointee: Pointee) -> Read<()> {
        if self.rivals.is_some_and(|rivals| rivals.is_being_consumed(pointee.shape)) {
            return Err(Fault::SecondOwner);
        }
        self.value(pointee.shape, pointee.place)
    }

    /// In a block that was walked for a weaker claim, such as a moved-from variable's, everything has its owner.
    fn contents(&mut self, is_walked: bool, check: impl FnOnce(&mut Self) -> Read<()>) -> Read<()> {
        let rivals = self.rivals;
        self.rivals = rivals.filter(|_| !is_walked);
        let checked = check(self);
        self.rivals = rivals;
        checked
    }

    fn buffers(&mut self, inner: Inner<'_>) -> Read<bool> {
        let Some(storage) = inner.shape.storage() else { return Ok(false) };
        storage.count(self.heap.memory, inner.place)?;
        storage.first_buffer(self.heap.memory, inner.place)?.map_or(Ok(false), |buffer| self.sole(buffer))
    }

    fn elements(&mut self, collection: &Collection, place: Place) -> Read<()> {
        if collection.key.is_none() && self.heap.shapes[collection.element.shape].is_zero_sized() {
            return Ok(());
        }
        let (mut left, mut found) = (SAMPLE, Ok(()));
        let traversed = collection.storage.entries(self.heap.memory, place, |entry| {
            let key = collection.key.map(|key| (key, entry.key));
            found = key
                .into_iter()
                .chain([(collection.element, entry.value)])
                .try_for_each(|(slot, address)| self.value(slot.shape, Place::at(address).offset(slot.offset)));
            left -= 1;
            // Any error ends the traversal.
            if left == 0 { Err(Fault::Inconsistent) } else { found }
        });
        if left == 0 { found } else { traversed }
    }

    /// Checks a block that the value would own alone, and says whether it has been walked.
    fn sole(&mut self, request: Buffer) -> Read<bool> {
        let Some(block) = self.heap.live_block(request)? else { return Ok(false) };
        let holder = self.rivals.and_then(|rivals| rivals.holder(block));
        if holder.as_ref().is_some_and(|holder| holder.is_certain) || self.seen.contains(&block) {
            return Err(Fault::SecondOwner);
        }
        self.seen.push(block);
        self.first_owned.get_or_insert(block);
        self.evidence += STRONG_EVIDENCE;
        Ok(holder.is_some())
    }

    fn pointer(&mut self, pointer: &Pointer, at: u64) -> Read<()> {
        let (shapes, memory) = (self.heap.shapes, self.heap.memory);
        if pointer.kind == PointerKind::Raw {
            return Ok(());
        }
        let Some(pointee) = pointer.read(shapes, memory, at)? else { return Ok(()) };
        if pointer.metadata.is_dynamic() && !matches!(shapes[pointee.shape].layout, Layout::Opaque(_)) {
            self.evidence += STRONG_EVIDENCE;
        }
        match pointer.kind {
            _ if pointee.block.size == 0 => Ok(()),
            PointerKind::Box => {
                let is_walked = self.sole(pointee.block)?;
                self.contents(is_walked, |verifier| verifier.content(pointee))
            }
            PointerKind::Rc | PointerKind::Arc | PointerKind::Weak => self.shared(pointer, pointee),
            _ => {
                memory.region(pointee.place.address).ok_or(Fault::Dangling)?;
                self.evidence += 1;
                match &shapes[pointee.shape].layout {
                    Layout::Text(_) if self.rivals.is_some() => self.value(pointee.shape, pointee.place),
                    _ => Ok(()),
                }
            }
        }
    }

    /// Checks the counts of an `Rc` or `Arc` block, and says whether its value is alive.
    pub fn counts(&self, pointer: &Pointer, start: u64) -> Read<bool> {
        match pointer.header.counts(self.heap.memory, start) {
            Some((strong, weak)) if strong < MAX_COUNT && weak < MAX_COUNT => Ok(strong > 0),
            _ => Err(Fault::BadValue),
        }
    }

    fn shared(&mut self, pointer: &Pointer, pointee: Pointee) -> Read<()> {
        let block = self.heap.live_block(pointee.block)?;
        let is_alive = self.counts(pointer, pointee.block.address)?;
        if !is_alive && pointer.kind != PointerKind::Weak {
            return Err(Fault::Dangling);
        }
        self.evidence += STRONG_EVIDENCE;
        if let Some(holder) = block.filter(|_| is_alive).and_then(|block| self.rivals?.holder(block)) {
            let is_same =
                |(header, shape)| header == pointer.header && self.heap.shapes.are_alike(shape, pointee.shape);
            let agrees = holder.content.is_some_and(is_same);
            self.evidence += STRONG_EVIDENCE;
            return agrees.then_some(()).ok_or(Fault::SecondOwner);
        }
        let Some(block) = block.filter(|_| is_alive) else {
            return if is_alive { self.value(pointee.shape, pointee.place) } else { Ok(()) };
        };
        let is_new = !self.seen.contains(&block);
        if is_new {
            self.seen.push(block);
            self.enter_counted(block, pointer, pointee);
        }
        if let Some(known) = self.counted.iter_mut().find(|counted| counted.block == block) {
            // A vtable names the type of its target, which tells apart two types of one layout.
            self.heap.shapes.are_alike(known.content, pointee.shape).then_some(()).ok_or(Fault::SecondOwner)?;
            known.unexplained = known.unexplained.saturating_sub(pointer.kind.owns().into());
        }
        if is_new { self.value(pointee.shape, pointee.place) } else { Ok(()) }
    }

    pub fn enter_counted(&mut self, block: BlockId, pointer: &Pointer, pointee: Pointee) {
        let counts = pointer.header.counts(self.heap.memory, pointee.block.address);
        self.counted.extend(counts.map(|(unexplained, _)| Counted { block, content: pointee.shape, unexplained }));
    }

    /// Whether the check began in an `Rc` or `Arc`, and met every holder of each one that it entered.
    pub fn is_closed_group(&self) -> bool {
        self.counted.first().map(|first| first.block) == self.seen.first().copied()
            && self.counted.iter().all(|counted| counted.unexplained == 0)
    }
}
