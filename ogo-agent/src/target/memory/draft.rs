//! What it takes to make an edited copy of a memory: a blank one to write in, and a record of what a reader reads.

use std::io;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use memmap2::{MmapMut, MmapOptions};

use super::{Memory, Pager, Parts, SYNTHETIC, Span};

/// A memory with the addresses of another, in which every byte is zero until it is written.
pub(crate) struct Draft<'a> {
    model: &'a Memory,
    /// For each span of the model. Pages that are never written take no room.
    spans: Vec<MmapMut>,
    synthetic: Vec<u8>,
}

impl<'a> Draft<'a> {
    pub(crate) fn like(model: &'a Memory) -> io::Result<Self> {
        let zeros = |span: &Span| MmapOptions::new().len(span.len as usize).no_reserve_swap().map_anon();
        let spans = model.parts.spans.iter().map(zeros).collect::<io::Result<_>>()?;
        Ok(Self { model, spans, synthetic: vec![0; model.synthetic.len()] })
    }

    /// Sets each byte of `range` to what `edit` makes of its address and its present value.
    pub(crate) fn edit(&mut self, range: Range<u64>, edit: impl Fn(u64, u8) -> u8) {
        let spans = &self.model.parts.spans;
        let first = spans.partition_point(|span| span.end() <= range.start);
        let mapped = spans[first..].iter().zip(&mut self.spans[first..]).map(|(span, map)| (span.start, &mut map[..]));
        let overlapping = mapped.take_while(|(start, _)| *start < range.end);
        for (start, bytes) in overlapping.chain([(SYNTHETIC, &mut self.synthetic[..])]) {
            for address in range.start.max(start)..range.end.min(start + bytes.len() as u64) {
                let byte = &mut bytes[(address - start) as usize];
                let new = edit(address, *byte);
                if new != *byte {
                    *byte = new;
                }
            }
        }
    }

    pub(crate) fn finish(self) -> Memory {
        let Self { model, spans: maps, synthetic } = self;
        let spans = model.parts.spans.iter().zip(&maps).map(|(span, map)| Span::of(span.start, map)).collect();
        let parts = Parts { spans, populated: model.parts.populated.clone(), owner: Some(Arc::new(maps)), pager: None };
        // SAFETY: the spans point into the maps, which the owner keeps and nothing writes to any more.
        Memory { synthetic, ..unsafe { Memory::new(model.regions.clone(), parts) } }
    }
}

/// Tells which bytes of a memory a reader looks at.
pub(crate) struct Tracer {
    view: Memory,
    log: Arc<Log>,
}

struct Log {
    source: Arc<Memory>,
    reads: Mutex<Vec<Range<u64>>>,
}

impl Log {
    fn note(&self, range: Range<u64>) {
        self.reads.lock().unwrap_or_else(PoisonError::into_inner).push(range);
    }
}

impl Pager for Log {
    fn fetch(&self, range: Range<u64>) -> bool {
        self.note(range.clone());
        self.source.parts.pager.as_ref().is_none_or(|pager| pager.fetch(range))
    }

    fn see_synthetic(&self, range: Range<u64>) {
        self.note(range);
    }
}

impl Tracer {
    pub(crate) fn new(source: &Arc<Memory>) -> Self {
        let log = Arc::new(Log { source: source.clone(), reads: Mutex::default() });
        let parts = Parts {
            spans: source.parts.spans.clone(),
            populated: source.parts.populated.clone(),
            owner: Some(source.clone()),
            pager: Some(log.clone()),
        };
        // SAFETY: the spans are the source's, which the owner keeps, and the log asks the source's own pager.
        let view = unsafe { Memory::new(source.regions.clone(), parts) };
        Self { view: Memory { synthetic: source.synthetic.clone(), ..view }, log }
    }

    /// The reads that `reader` makes, in order.
    pub(crate) fn reads<T>(&self, reader: impl FnOnce(&Memory) -> T) -> Vec<Range<u64>> {
        reader(&self.view);
        std::mem::take(&mut self.log.reads.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_draft_holds_only_what_was_written_also_across_spans_and_in_registers() {
        let mut source = Memory::from_pieces([(0x1000, vec![1; 4]), (0x1004, vec![2; 4])]);
        let register = source.add_synthetic(&[3; 8]);
        let source = Arc::new(source);
        let reads =
            Tracer::new(&source).reads(|view| [(0x1003, 2), (register, 1)].map(|(at, n)| view.bytes(at, n).is_some()));
        let mut draft = Draft::like(&source).unwrap();
        reads.into_iter().for_each(|read| draft.edit(read, |address, _| source.bytes(address, 1).unwrap()[0]));
        let copy = draft.finish();
        assert_eq!(copy.bytes(0x1000, 8), Some(&[0, 0, 0, 1, 2, 0, 0, 0][..]));
        assert_eq!(copy.bytes(register, 2), Some(&[3, 0][..]));
    }
}
