//! Tells that a value was moved out of its `Box`, once the variable that took it has changed it.

use ogo_query::NodeId;

use super::pass::Pass;
use crate::shape::{Buffer, Layout, Place, Pointee, ShapeId};

/// How many later variables to compare with. The one that takes the value is in the same frame or the next few.
const NEIGHBOURS: usize = 64;

/// A string or a collection, by its buffer and its length.
type Contents = (Buffer, u64);

impl Pass<'_> {
    /// Whether a variable after `boxed` holds a later state of its content. Until that changes, the two are the same
    /// value, which counts once either way.
    pub(super) fn has_moved_on(&self, boxed: NodeId, content: Pointee) -> bool {
        let later = self.plan.variables.iter().skip(boxed.0 as usize + 1).take(NEIGHBOURS);
        let copies = later
            .filter(|variable| variable.shape == content.shape && variable.missing.is_empty() && !variable.is_alias);
        copies.filter_map(|variable| variable.address).any(|address| {
            let (old, new) =
                (self.contents_of(content.shape, content.place), self.contents_of(content.shape, Place::at(address)));
            old.len() == new.len() && old.iter().zip(&new).any(|(old, new)| self.is_later_state(*old, *new))
        })
    }

    fn is_later_state(&self, (old, old_len): Contents, (new, new_len): Contents) -> bool {
        let is_live = |buffer| self.ledger.peek(buffer).is_ok();
        is_live(new)
            && if old.address == new.address {
                old_len != new_len
            } else {
                !is_live(old) && self.ledger.is_freed(old.address)
            }
    }

    fn contents_of(&self, shape: ShapeId, place: Place) -> Vec<Contents> {
        let Ok(inner) = self.shapes.look_through(self.memory, shape, place) else { return Vec::new() };
        if let Layout::Record(record) = &inner.shape.layout {
            return record
                .fields
                .iter()
                .flat_map(|field| self.contents_of(field.slot.shape, inner.place.offset(field.slot.offset)))
                .collect();
        }
        let contents = inner.shape.storage().and_then(|storage| {
            Some((
                storage.first_buffer(self.memory, inner.place).ok()??,
                storage.count(self.memory, inner.place).ok()?.len,
            ))
        });
        contents.into_iter().collect()
    }
}
