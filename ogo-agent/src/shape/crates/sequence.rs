//! What the crates of vectors have in common.

use super::build::read;
use crate::shape::computed::Computed;
use crate::shape::formula::Formula;
use crate::shape::probe::Probe;
use crate::shape::{Field, Layout};

/// Contiguous elements, of which an iterator shows those that it has left.
pub(super) struct Sequence<'a> {
    pub start: Formula,
    pub len: Formula,
    pub capacity: Formula,
    pub element: Probe<'a>,
    /// The address, the size and the alignment of its block.
    pub block: Option<(Formula, Formula, u64)>,
}

impl Sequence<'_> {
    /// The elements from `first` up to `end`.
    pub fn part(self, first: Formula, end: Formula) -> Self {
        Self { start: self.start + &first * self.element.ty.size, len: end - first, ..self }
    }

    pub fn into_layout(self) -> Layout {
        let mut elements = Computed::row(self.start, self.len, self.element).with_capacity(self.capacity);
        if let Some((address, size, align)) = self.block {
            elements = elements.owning(address, size, align);
        }
        elements.into_collection(self.element, Vec::new())
    }
}

/// The array `row` and the `len` of the `ty` at an address.
pub(super) fn in_array<'a>(ty: Probe<'a>, at: &Formula, row: Probe<'a>, element: Probe<'a>) -> Option<Sequence<'a>> {
    let (len, capacity) = (at.load(ty.member("len")?.integer()?), row.array()?.1.into());
    Some(Sequence { start: at + row.offset, len, capacity, element, block: None })
}

/// While a drain runs its vector, which starts at `buffer`, is cut short. So the elements past the drained ones are the
/// drain's too, as its `tail`.
pub(super) fn drain(ty: Probe<'_>, buffer: Formula, element: Probe<'_>) -> Option<Layout> {
    let left = ty.member("iter")?;
    let (start, end) = (read(left, "ptr")?, Formula::from(left.any_member(&["end_or_len", "end"])?.number()?));
    let ends_with_len = element.ty.size == 0 && left.member("end").is_none();
    let len = if ends_with_len { end } else { (end - &start) / element.ty.size.max(1) };
    let tail_start = ty.any_member(&["tail_start", "end"])?.integer()?;
    let tail_len = ty.any_member(&["tail_len", "tail"])?.integer()?;
    let tail = Computed::row(buffer + Formula::from(tail_start) * element.ty.size, tail_len, element);
    Some(Computed::row(start, len, element).into_collection(element, vec![tail_field(left, tail, element)]))
}

/// It takes the type of one of the drain's members, since two nodes of one type cannot share an address.
pub(super) fn tail_field(member: Probe<'_>, tail: Computed, element: Probe<'_>) -> Field {
    Field::new("tail", member.at(0).read_as(tail.into_collection(element, Vec::new())))
}
