//! The calling process, read without ptrace.

mod pages;
mod park;
mod twin;

use std::cell::OnceCell;
use std::mem::MaybeUninit;
use std::ops::Range;
use std::sync::Arc;

use nix::libc;

pub(super) use self::pages::Pages;
pub(super) use self::twin::Twin;
use super::arch::{ADDRESS_LIMIT, PAGE};
use super::live::Process;
use super::memory::{Memory, Parts, Region, RegionKind, Span};
use super::module::Module;
use super::procfs::Task;
use super::ranges::Ranges;
use crate::error::{Error, Result};

/// What stays the same for as long as this process runs.
pub(crate) struct ThisProcess {
    modules: Vec<Module>,
    /// Those of the modules. Every other address counts as writable until a read of it fails.
    regions: Vec<Region>,
    in_place: Arc<Memory>,
}

impl ThisProcess {
    pub(crate) fn open() -> Result<Self> {
        let modules = Process::open(thread_id())?.modules()?;
        let mappings = Task(thread_id()).mappings().map_err(|cause| Error::cannot("read /proc/self/maps", cause))?;
        let is_fixed = |region: &Region| modules.iter().any(|module| module.range.contains(&region.start));
        let mut regions: Vec<_> = mappings.iter().map(|mapping| mapping.region).filter(is_fixed).collect();
        let fixed: Ranges = regions.iter().map(Region::range).collect();
        let kind = RegionKind::Anonymous;
        let open = |Range { start, end }| Region { start, end, writable: true, executable: false, kind };
        regions.extend(fixed.outside(PAGE..ADDRESS_LIMIT).map(open));

        let host = std::ptr::with_exposed_provenance(PAGE as usize);
        let parts = Parts { spans: vec![Span { start: PAGE, len: ADDRESS_LIMIT - PAGE, host }], ..Parts::default() };
        // SAFETY: only `in_place` hands this memory out, and its callers answer for the bytes that they read.
        let in_place = Arc::new(unsafe { Memory::new(regions.clone(), parts) });
        Ok(Self { modules, regions, in_place })
    }

    /// The executable, and then the shared libraries that were loaded when the process was opened.
    pub(crate) fn modules(&self) -> &[Module] {
        &self.modules
    }

    /// Memory that copies each page when it is first read. Any address may be read, whatever other threads do.
    pub(crate) fn copy_on_demand(&self) -> Arc<Memory> {
        Arc::new(Memory::of_own_pages(self.regions.clone(), Pages::new()))
    }

    /// The process's memory itself.
    ///
    /// # Safety
    /// Whatever is read through it must be allocated, and must not change while it is being read.
    pub(crate) unsafe fn in_place(&self) -> &Arc<Memory> {
        &self.in_place
    }

    /// The stack of the calling thread.
    pub(crate) fn stack() -> Range<u64> {
        thread_local!(static STACK: OnceCell<Range<u64>> = const { OnceCell::new() });
        STACK.with(|stack| stack.get_or_init(|| find_stack().unwrap_or_default()).clone())
    }
}

/// Gives the system back what our allocator keeps of large lists that were freed, so that it adds nothing to the peak.
pub(crate) fn return_freed_memory() {
    #[cfg(target_env = "gnu")]
    // SAFETY: this changes no memory that is in use.
    unsafe {
        libc::malloc_trim(0);
    }
}

fn find_stack() -> Option<Range<u64>> {
    let (mut attributes, mut start, mut size) = (MaybeUninit::uninit(), std::ptr::null_mut(), 0);
    // SAFETY: the attributes are used only once the first call has filled them in, and are then destroyed.
    unsafe {
        (libc::pthread_getattr_np(libc::pthread_self(), attributes.as_mut_ptr()) == 0).then_some(())?;
        libc::pthread_attr_getstack(attributes.as_ptr(), &mut start, &mut size);
        libc::pthread_attr_destroy(attributes.as_mut_ptr());
    }
    Some(start.addr() as u64..(start.addr() + size) as u64)
}

/// The process is named by the calling thread, since its main thread may have exited.
fn thread_id() -> u32 {
    nix::unistd::gettid().as_raw() as u32
}
