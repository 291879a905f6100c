//! How full a string or a collection is.

use ogo_query::NodeId;

use super::HeapGraph;
use crate::shape::{Entry, Place, Storage, bare_name};

/// The types with a computed storage that have a `shrink_to_fit`. Others, such as a bounded channel, need their room.
const SHRINKABLE: [&str; 5] = ["SmallVec", "ThinVec", "TinyVec", "CompactString", "SmartString"];
/// It shrinks only as far as its last element.
const SLAB: &str = "Slab";

#[derive(Clone, Copy)]
pub(crate) struct Fill {
    /// The number of elements, or of bytes of text.
    pub len: u64,
    /// The bytes that `shrink_to_fit` would free.
    pub spare_bytes: u64,
}

impl HeapGraph {
    #[inline]
    pub fn fill(&self, node: NodeId) -> Option<Fill> {
        let (storage, place) = (self.storage(node)?, self.place(node));
        let count = storage.count(&self.memory, place).ok()?;
        let spare_bytes = match (storage, count.capacity) {
            (Storage::Computed(_), Some(capacity)) if capacity > count.len => {
                self.spare_of_computed(node, storage, place, (count.len, capacity))
            }
            _ => storage.spare_bytes(&self.memory, place).ok(),
        };
        Some(Fill { len: count.len, spare_bytes: spare_bytes.unwrap_or(0) })
    }

    fn spare_of_computed(
        &self,
        node: NodeId,
        storage: &Storage,
        place: Place,
        (len, capacity): (u64, u64),
    ) -> Option<u64> {
        let buffer = storage.first_buffer(&self.memory, place).ok()??;
        let stride = (buffer.size / capacity).max(1);
        let name = &self.shape(node).name;
        let slots_in_use = match bare_name(name.split('<').next()?) {
            SLAB => {
                let mut last = None;
                let note = |entry: Entry| {
                    last = Some(entry.value);
                    Ok(())
                };
                storage.entries(&self.memory, place, note).ok()?;
                last.map_or(0, |last| last.saturating_sub(buffer.address) / stride + 1)
            }
            name if SHRINKABLE.contains(&name) => len,
            _ => return None,
        };
        Some(capacity.saturating_sub(slots_in_use).saturating_mul(stride))
    }
}
