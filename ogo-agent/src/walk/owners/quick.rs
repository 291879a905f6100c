//! Reads values by their [routines](super::routine).
//!
//! This knows only the case in which all is well. For any other it finds nothing and declines, and the general code
//! reads the value. It settles no claim.

use super::findings::{Finding, Findings, Link};
use super::routine::{BlockLayout, Shortcut};
use crate::allocator::BlockId;
use crate::graph::EdgeKind;
use crate::shape::{Buffer, Place, Vector};
use crate::target::Window;
use crate::view::HeapView;
use crate::walk::builder::{Claim, Hold};
use crate::walk::variables::Context;

/// How many answers of the allocator are remembered. Nodes that lie close together ask for few sizes.
const KNOWN_FITS: usize = 32;

pub(super) struct QuickReader<'a> {
    pub window: Window<'a>,
    heap: HeapView<'a>,
    is_tree: bool,
    /// The usable size of a block, and the size and alignment of a request that it can be for.
    known_fits: [(u64, u64, u64); KNOWN_FITS],
}

impl<'a> QuickReader<'a> {
    pub fn new(Context { heap, plan, .. }: Context<'a>) -> Self {
        Self { window: Window::new(heap.memory), heap, is_tree: plan.is_tree, known_fits: Default::default() }
    }

    /// Reads a string, or a vector of scalars, which `is_list` tells.
    #[inline(always)]
    pub fn buffer(&mut self, (vector, is_list): (&Vector, bool), address: u64, found: &mut Findings) -> Option<()> {
        let (span, buffer) = vector.read(&mut self.window, address)?;
        if let Some(request) = buffer {
            self.window.bytes(span.address, span.len * span.stride)?;
            if !self.is_tree {
                found.push(Finding::Buffer { request, block: self.live_block(request)?, is_firm: true });
                found.lookups.add_hit();
            }
        }
        found.saw_list(if is_list { span.len } else { 0 });
        Some(())
    }

    /// Reads the field or element of the value at `holder`. `link` must have the shortcut's kind.
    #[inline(always)]
    pub fn part(&mut self, shortcut: &Shortcut, holder: u64, link: Link, found: &mut Findings) -> Option<()> {
        let at = holder.wrapping_add(shortcut.offset);
        let Some(block) = &shortcut.block else {
            found.push(Finding::Node { link, class: shortcut.class, place: Place::at(at) });
            return Some(());
        };
        match self.window.word(at)? {
            0 => block.is_optional.then_some(()),
            start => self.block(shortcut, start, link, found),
        }
    }

    /// Reads a firm holder's pointer to `start`. It does not touch the block, which many others may share.
    #[inline(always)]
    pub fn block(&mut self, shortcut: &Shortcut, start: u64, link: Link, found: &mut Findings) -> Option<()> {
        let &BlockLayout { size, align, offset, .. } = shortcut.block.as_ref()?;
        let (class, place) = (shortcut.class, Place::at(start.wrapping_add(offset)));
        if self.is_tree {
            found.push(Finding::Node { link, class, place });
            return Some(());
        }
        let block =
            self.live_block(Some(Buffer { address: start, size, align }).filter(|_| start & (align - 1) == 0)?)?;
        self.window.bytes(start, size)?;
        let hold = if shortcut.kind == EdgeKind::Box { Hold::Box } else { Hold::Counted };
        found.push(Finding::Content { link, claim: Claim { class, place, block, hold, is_firm: true } });
        found.lookups.add_hit();
        Some(())
    }

    #[inline(always)]
    fn live_block(&mut self, request: Buffer) -> Option<Option<BlockId>> {
        let Some(blocks) = self.heap.blocks else { return self.heap.live_block(request).ok() };
        let id = blocks.starting_at(request.address)?;
        let asked = (blocks.block(id, request.address).size, request.size, request.align);
        let known = &mut self.known_fits[(request.size ^ request.size >> 5) as usize % KNOWN_FITS];
        if *known != asked {
            *known = self.heap.live_block(request).map(|_| asked).ok()?;
        }
        Some(Some(id))
    }
}
