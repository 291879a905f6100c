//! Checks that bytes could be a value of a type, and weighs how unlikely that is to be chance.

use smallvec::SmallVec;

use super::pass::Pass;
use crate::allocator::BlockId;
use crate::graph::Holding;
use crate::shape::{
    Buffer, Collection, Fault, Inner, Layout, Place, Pointee, Pointer, PointerKind, Read, Scalar, ShapeId, Standing,
};

/// The weight of a pointer to a live block of just the right size, or of a vtable.
pub(super) const STRONG_EVIDENCE: u32 = 4;

/// How many values one check looks at.
const BUDGET: u32 = 96;

/// How many elements of a collection it looks at.
const SAMPLE: u32 = 3;

/// No program has this many holders of one value.
pub(super) const MAX_COUNT: u64 = 1 << 32;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Rigour {
    /// The value has been walked already, so its blocks have owners.
    Walked,
    /// A block that it would own alone must not have a firm owner.
    NoFirmOwner,
    /// Nor may a variable have it.
    Unclaimed,
}

/// An `Rc` or `Arc` block that a check has entered.
struct Counted {
    block: BlockId,
    content: ShapeId,
    /// Its strong count, less the pointers to it that were met.
    unexplained: u64,
}

pub(super) struct Verifier<'p, 'a> {
    pass: &'p Pass<'a>,
    rigour: Rigour,
    budget: u32,
    pub seen: SmallVec<[BlockId; 16]>,
    counted: SmallVec<[Counted; 4]>,
    pub evidence: u32,
    /// The first block that the value would own alone.
    pub first_owned: Option<BlockId>,
}

impl Pass<'_> {
    pub(super) fn is_plausible(&self, shape: ShapeId, place: Place) -> bool {
        Verifier::new(self, Rigour::Walked).value(shape, place).is_ok()
    }

    /// Whether the block of a pointer or a collection has pointers in it that check out too.
    pub(super) fn is_corroborated(&self, shape: ShapeId, place: Place) -> bool {
        let mut verifier = Verifier::new(self, Rigour::Walked);
        verifier.value(shape, place).is_ok() && verifier.evidence >= 2 * STRONG_EVIDENCE
    }
}

impl<'p, 'a> Verifier<'p, 'a> {
    pub fn new(pass: &'p Pass<'a>, rigour: Rigour) -> Self {
        Self {
            pass,
            rigour,
            budget: BUDGET,
            seen: SmallVec::new(),
            counted: SmallVec::new(),
            evidence: 0,
            first_owned: None,
        }
    }

    /// Starts inside a block, which is then not evidence for itself.
    pub fn inside(pass: &'p Pass<'a>, rigour: Rigour, block: BlockId) -> Self {
        Self { seen: smallvec::smallvec![block], ..Self::new(pass, rigour) }
    }

    pub fn value(&mut self, outer: ShapeId, place: Place) -> Read<()> {
        let Some(left) = self.budget.checked_sub(1) else { return Ok(()) };
        self.budget = left;
        let memory = self.pass.memory;
        let inner = self.pass.shapes.look_through(memory, outer, place)?;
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
        if self.rigour != Rigour::Walked && self.pass.is_being_consumed(pointee.shape) {
            return Err(Fault::SecondOwner);
        }
        self.value(pointee.shape, pointee.place)
    }

    /// In a block that was walked for a weaker claim, such as a moved-from variable's, everything has its owner.
    fn contents(&mut self, is_walked: bool, check: impl FnOnce(&mut Self) -> Read<()>) -> Read<()> {
        let rigour = self.rigour;
        self.rigour = if is_walked { Rigour::Walked } else { rigour };
        let checked = check(self);
        self.rigour = rigour;
        checked
    }

    fn buffers(&mut self, inner: Inner<'_>) -> Read<bool> {
        let Some(storage) = inner.shape.storage() else { return Ok(false) };
        storage.count(self.pass.memory, inner.place)?;
        storage.first_buffer(self.pass.memory, inner.place)?.map_or(Ok(false), |buffer| self.sole(buffer))
    }

    fn elements(&mut self, collection: &Collection, place: Place) -> Read<()> {
        if collection.key.is_none() && self.pass.shapes[collection.element.shape].is_zero_sized() {
            return Ok(());
        }
        let (mut left, mut found) = (SAMPLE, Ok(()));
        let traversed = collection.storage.entries(self.pass.memory, place, |entry| {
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
        let ledger = &self.pass.ledger;
        let Some(block) = ledger.peek(request)? else { return Ok(false) };
        let is_taken = match self.rigour {
            Rigour::Walked => false,
            Rigour::NoFirmOwner => ledger.firm_claims(block) > 0,
            Rigour::Unclaimed => {
                ledger.firm_claims(block) > 0
                    || ledger.owner(block).is_some_and(|owner| owner < self.pass.first_unrooted)
            }
        };
        if is_taken || self.seen.contains(&block) {
            return Err(Fault::SecondOwner);
        }
        self.seen.push(block);
        self.first_owned.get_or_insert(block);
        self.evidence += STRONG_EVIDENCE;
        Ok(ledger.owner(block).is_some())
    }

    fn pointer(&mut self, pointer: &Pointer, at: u64) -> Read<()> {
        let (shapes, memory) = (self.pass.shapes, self.pass.memory);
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
                    Layout::Text(_) if self.rigour != Rigour::Walked => self.value(pointee.shape, pointee.place),
                    _ => Ok(()),
                }
            }
        }
    }

    /// Checks the counts of an `Rc` or `Arc` block, and says whether its value is alive.
    pub fn counts(&self, pointer: &Pointer, start: u64) -> Read<bool> {
        match pointer.header.counts(self.pass.memory, start) {
            Some((strong, weak)) if strong < MAX_COUNT && weak < MAX_COUNT => Ok(strong > 0),
            _ => Err(Fault::BadValue),
        }
    }

    fn shared(&mut self, pointer: &Pointer, pointee: Pointee) -> Read<()> {
        let block = self.pass.ledger.peek(pointee.block)?;
        let is_alive = self.counts(pointer, pointee.block.address)?;
        if !is_alive && pointer.kind != PointerKind::Weak {
            return Err(Fault::Dangling);
        }
        self.evidence += STRONG_EVIDENCE;
        let owner =
            block.and_then(|block| self.pass.ledger.owner(block)).filter(|_| is_alive && self.rigour != Rigour::Walked);
        if let Some(class) = owner.map(|owner| self.pass.nodes.class(owner)) {
            let agrees = class.holding == Holding::Content(pointer.header)
                && self.pass.shapes.are_alike(class.outer, pointee.shape);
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
            self.pass.shapes.are_alike(known.content, pointee.shape).then_some(()).ok_or(Fault::SecondOwner)?;
            known.unexplained = known.unexplained.saturating_sub(pointer.kind.owns().into());
        }
        if is_new { self.value(pointee.shape, pointee.place) } else { Ok(()) }
    }

    pub fn enter_counted(&mut self, block: BlockId, pointer: &Pointer, pointee: Pointee) {
        let counts = pointer.header.counts(self.pass.memory, pointee.block.address);
        self.counted.extend(counts.map(|(unexplained, _)| Counted { block, content: pointee.shape, unexplained }));
    }

    /// Whether the check began in an `Rc` or `Arc`, and met every holder of each one that it entered.
    pub fn is_closed_group(&self) -> bool {
        self.counted.first().map(|first| first.block) == self.seen.first().copied()
            && self.counted.iter().all(|counted| counted.unexplained == 0)
    }
}
