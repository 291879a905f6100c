//! Cypher values as the bytes of Rust values.

use ogo_query::Value;

use super::script::{Script, Spot};
use crate::embed::nature::Sort;
use crate::graph::display_name;
use crate::shape::{
    Header, Int, Layout, MAX_LAYERS, Metadata, Pointer, PointerKind, RecordKind, Scalar, Shape, ShapeId, Shapes, Slot,
    Storage, Switch, Vector, bare_name,
};

/// Why a field cannot be what a statement asks for.
pub(super) type Refusal = String;

pub(super) struct Encoder<'a> {
    pub shapes: &'a Shapes,
    pub script: Script,
}

/// The buffer and the element of a `Vec`.
pub(super) fn as_vec(shape: &Shape) -> Option<(Vector, ShapeId)> {
    let Layout::Collection(collection) = &shape.layout else { return None };
    let Storage::Vector(vector) = collection.storage else { return None };
    shape.name.starts_with("alloc::vec::Vec<").then_some((vector, collection.element.shape))
}

pub(super) fn is_option(shape: &Shape) -> bool {
    shape.name.starts_with("core::option::Option<") && matches!(shape.layout, Layout::Choice(_))
}

pub(super) fn name_of(shape: &Shape) -> String {
    format!("`{}`", display_name(&shape.name))
}

impl Encoder<'_> {
    pub fn integer(&mut self, spot: Spot, int: Int, bits: u128) {
        self.script.write(spot.offset(int.offset), &bits.to_le_bytes()[..int.size.into()]);
    }

    pub fn word(&mut self, spot: Spot, word: u64) {
        self.script.write(spot, &word.to_le_bytes());
    }

    /// Makes `switch` give the first outcome that `is_wanted`. The variant that holds the niche has no tag to write.
    pub fn choose<T: Copy>(&mut self, spot: Spot, switch: &Switch<T>, is_wanted: impl Fn(T) -> bool) -> Option<T> {
        match switch.cases.iter().find(|(_, outcome)| is_wanted(*outcome)) {
            Some(&(tag, outcome)) => {
                self.integer(spot, switch.tag, tag);
                Some(outcome)
            }
            None => switch.otherwise.filter(|&outcome| is_wanted(outcome)),
        }
    }

    /// Writes new wrappers, each of them free and full, and gives what goes inside.
    pub fn wrappers(&mut self, mut id: ShapeId, mut spot: Spot) -> (ShapeId, Spot) {
        let shapes = self.shapes;
        let is_borrow =
            |slot: Slot| matches!(shapes[slot.shape].layout, Layout::Pointer(Pointer { kind: PointerKind::Ref, .. }));
        for _ in 0..MAX_LAYERS {
            let inner = match (&shapes[id].layout, Sort::of(&shapes[id])) {
                (Layout::Choice(arms), Sort::Open) => {
                    self.choose(spot, arms, |arm| arm.is_some_and(|slot| !is_borrow(slot))).flatten()
                }
                (Layout::Wrapper(wrapper), Sort::Open | Sort::Cell | Sort::RefCell | Sort::Lock) => {
                    self.clear(spot, wrapper.lock.map_or(0, |_| shapes[id].size));
                    Some(wrapper.inner)
                }
                _ => None,
            };
            let Some(inner) = inner else { break };
            (id, spot) = (inner.shape, spot.offset(inner.offset));
        }
        (id, spot)
    }

    /// All of std's locks are free when their state is zeros.
    fn clear(&mut self, spot: Spot, size: u64) {
        self.script.write(spot, &vec![0; size as usize]);
    }

    /// Writes `None`, a `Weak` of nothing, or a value that takes no space.
    pub fn nothing(&mut self, id: ShapeId, spot: Spot) -> Result<(), Refusal> {
        let shape = &self.shapes[id];
        match (&shape.layout, Sort::of(shape)) {
            (Layout::Choice(arms), Sort::Open) if self.choose(spot, arms, |arm| arm.is_none()).is_some() => {}
            (Layout::Wrapper(wrapper), Sort::Cell | Sort::RefCell | Sort::Lock) => {
                self.clear(spot, wrapper.lock.map_or(0, |_| shape.size));
                self.nothing(wrapper.inner.shape, spot.offset(wrapper.inner.offset))?;
            }
            (_, Sort::Pointer(Pointer { kind: PointerKind::Weak, metadata: Metadata::None, address, .. })) => {
                self.word(spot.offset(address), u64::MAX);
            }
            _ if shape.is_zero_sized() && !matches!(shape.layout, Layout::Names(_) | Layout::Enum(_)) => {}
            _ => return Err(format!("a {} needs a value", name_of(shape))),
        }
        Ok(())
    }

    pub fn data(&mut self, outer: ShapeId, spot: Spot, value: &Value) -> Result<(), Refusal> {
        if value.is_null() {
            return self.nothing(outer, spot);
        }
        let (id, spot) = self.wrappers(outer, spot);
        let shapes = self.shapes;
        let shape = &shapes[id];
        let mismatch = || format!("a {} cannot be {value}", name_of(shape));
        match (&shape.layout, Sort::of(shape)) {
            (Layout::Scalar(scalar), Sort::Scalar | Sort::Lock) => {
                self.scalar(*scalar, spot, value).ok_or_else(mismatch)
            }
            (Layout::Names(names), _) => {
                let is_named = |name| Some(&**shapes.text(name)) == value.as_str();
                self.choose(spot, names, is_named).map(drop).ok_or_else(mismatch)
            }
            (Layout::Enum(variants), Sort::Open) => {
                let is_named = |id: ShapeId| {
                    let record = shapes[id].record().filter(|record| record.fields.is_empty());
                    record
                        .and_then(|record| record.variant)
                        .is_some_and(|name| Some(&**shapes.text(name)) == value.as_str())
                };
                self.choose(spot, variants, is_named).map(drop).ok_or_else(mismatch)
            }
            (Layout::Wrapper(wrapper), Sort::NonZero) if *value != Value::Int(0) => {
                self.data(wrapper.inner.shape, spot.offset(wrapper.inner.offset), value)
            }
            (Layout::Record(record), Sort::Open) if record.kind == RecordKind::Newtype && shape.traits.plain => {
                self.data(record.fields[0].slot.shape, spot.offset(record.fields[0].slot.offset), value)
            }
            (Layout::Text(text), Sort::Container { .. })
                if matches!(bare_name(&shape.name), "String" | "PathBuf" | "OsString") =>
            {
                let (Storage::Vector(vector), Some(text)) = (&text.storage, value.as_str()) else {
                    return Err(mismatch());
                };
                let buffer = self.vector(spot, *vector, text.len() as u64, text.len() as u64);
                self.script.write(buffer, text.as_bytes());
                Ok(())
            }
            (_, Sort::Pointer(pointer)) if pointer.kind.owns() => self.boxed(pointer, spot, value),
            _ => {
                let ((vector, element), items) = as_vec(shape).zip(value.as_list()).ok_or_else(mismatch)?;
                let buffer = self.vector(spot, vector, items.len() as u64, items.len() as u64);
                (0..)
                    .zip(items)
                    .try_for_each(|(index, item)| self.data(element, buffer.offset(index * vector.stride), item))
            }
        }
    }

    fn scalar(&mut self, scalar: Scalar, spot: Spot, value: &Value) -> Option<()> {
        match scalar {
            Scalar::Int(int) => self.integer(spot, int, fitting(value, int)?),
            Scalar::F64 => self.script.write(spot, &value.as_float()?.to_le_bytes()),
            Scalar::F32 => {
                let wide = value.as_float().filter(|wide| (*wide as f32).is_finite() == wide.is_finite())?;
                self.script.write(spot, &(wide as f32).to_le_bytes());
            }
            Scalar::Bool => self.script.write(spot, &[value.as_bool()?.into()]),
            Scalar::Char => self.script.write(spot, &u32::from(value.as_str()?.parse::<char>().ok()?).to_le_bytes()),
            Scalar::Duration { seconds, nanoseconds } => {
                let Value::Temporal(duration) = value else { return None };
                let field = |name| duration.field(name).ok()?.as_int();
                let whole = i128::from(field("days")?) * 86_400 + i128::from(field("seconds")?);
                let whole = u64::try_from(whole).ok().filter(|_| field("months") == Some(0))?;
                self.integer(spot, seconds, whole.into());
                self.integer(spot, nanoseconds, field("nanosecondsOfSecond")?.try_into().ok()?);
            }
            _ => return None,
        }
        Some(())
    }

    /// Writes a `Vec` with a new buffer, and gives that.
    pub fn vector(&mut self, spot: Spot, vector: Vector, len: u64, capacity: u64) -> Spot {
        let buffer = self.script.allocate(capacity * vector.stride, vector.align);
        self.script.point(spot.offset(vector.pointer), buffer);
        self.integer(spot, vector.len, len.into());
        if let Some(field) = vector.capacity {
            self.integer(spot, field, if vector.stride == 0 { 0 } else { capacity.into() });
        }
        buffer
    }

    /// A new block for a pointer's content, and where in it that goes. An `Rc`'s strong count starts at 0.
    pub fn block(&mut self, pointer: Pointer, size: u64) -> (Spot, Spot) {
        let align = self.shapes[pointer.target].align;
        let (size, block_align) = pointer.header.block_layout(size, align);
        let block = self.script.allocate(size, block_align);
        if pointer.header == Header::StrongAndWeak {
            self.word(block.offset(8), 1);
        }
        (block, block.offset(pointer.header.content_offset(align)))
    }

    fn boxed(&mut self, pointer: Pointer, spot: Spot, value: &Value) -> Result<(), Refusal> {
        let target = &self.shapes[pointer.target];
        let block = match (pointer.metadata, value.as_str()) {
            (Metadata::None, _) if target.traits.plain || as_vec(target).is_some() && value.as_list().is_some() => {
                let (block, content) = self.block(pointer, target.size);
                self.data(pointer.target, content, value)?;
                block
            }
            (Metadata::Length(offset), Some(text)) if matches!(bare_name(&target.name), "str" | "Path" | "OsStr") => {
                let (block, content) = self.block(pointer, text.len() as u64);
                self.script.write(content, text.as_bytes());
                self.word(spot.offset(offset), text.len() as u64);
                block
            }
            _ => return Err(format!("a {} cannot be {value}", name_of(target))),
        };
        if pointer.header == Header::StrongAndWeak {
            self.word(block, 1);
        }
        self.script.point(spot.offset(pointer.address), block);
        Ok(())
    }
}

/// The bits of an integer that is within the range of `int`.
fn fitting(value: &Value, int: Int) -> Option<u128> {
    let (wide, unused) = (value.as_wide_int()?, 128 - 8 * u32::from(int.size.clamp(1, 16)));
    if int.signed {
        wide.to_i128().filter(|number| (number << unused) >> unused == *number).map(|number| number as u128)
    } else {
        wide.to_u128().filter(|number| number.leading_zeros() >= unused)
    }
}
