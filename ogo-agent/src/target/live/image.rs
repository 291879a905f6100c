//! The copy of a paused process's memory.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use rayon::prelude::*;

use super::files::Files;
use super::mirror::{Mirror, Window};
use super::pagemap::{Pagemap, Pages};
use super::reader::Reader;
use crate::target::arch::{HUGE_PAGE, PAGE};
use crate::target::capture::Extent;
use crate::target::memory::{Memory, Pager, Parts, RegionKind, Span};
use crate::target::procfs::{Mapping, Task};
use crate::target::ranges::{Ranges, cut};

/// The size of the pieces that the cores share out.
const PIECE: u64 = 2 * HUGE_PAGE;
/// Reading a mapping through the process loads its pages there. Past this size, only the loaded ones are taken.
const LARGEST_OPAQUE: u64 = 64 << 20;

/// Addresses to copy with one call.
type Piece = (Window, Range<u64>);

/// What an area holds where the process has no page of its own.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Background {
    Zeros,
    /// A file that is mapped here too.
    File,
    /// Something that only the process can show.
    Opaque,
}

/// A mapping of the process, and its place in the mirror.
struct Area {
    mapping: Mapping,
    window: Window,
    background: Background,
}

#[derive(Default)]
struct Progress {
    /// The addresses that have been dealt with, and are never written again.
    fetched: Ranges,
    missing: Ranges,
    copied: Ranges,
    released: bool,
}

pub(super) struct Image {
    areas: Vec<Area>,
    reader: Reader,
    pagemap: Pagemap,
    progress: RwLock<Progress>,
    _mirror: Mirror,
}

/// What can be done for an image while the process still runs.
#[derive(Default)]
pub(super) struct Preparation {
    mirror: Mirror,
    files: Files,
}

impl Preparation {
    /// Opens the mapped files. For a whole image it also readies memory for the pages that the process has.
    pub(super) fn new(task: Task, extent: Extent) -> io::Result<Self> {
        let (Self { mut mirror, mut files }, mappings, pagemap) =
            (Self::default(), task.mappings()?, Pagemap::open(task));
        let mut pieces = Vec::new();
        for (mapping, window) in mappings.iter().zip(reserve(&mut mirror, &mappings)?) {
            match mapping.region.kind {
                RegionKind::File if mapping.is_device() || files.is_full() => {}
                RegionKind::File => _ = files.open(task, mapping),
                _ if extent == Extent::Whole => {
                    let parts = pagemap.find(mapping.region.range(), Pages::Touched);
                    window.prefer_huge_pages(&parts);
                    pieces.extend(parts.into_iter().flat_map(|part| cut(part, PIECE)).map(|piece| (window, piece)));
                }
                _ => {}
            }
        }
        pieces.into_par_iter().for_each(|(window, piece)| window.populate(piece));
        Ok(Self { mirror, files })
    }
}

fn reserve(mirror: &mut Mirror, mappings: &[Mapping]) -> io::Result<Vec<Window>> {
    mirror.reserve(&mappings.iter().map(|mapping| mapping.region.range()).collect::<Vec<_>>())
}

impl Area {
    fn new(task: Task, files: &mut Files, mut mapping: Mapping, window: Window) -> Self {
        let background = match mapping.region.kind {
            RegionKind::File => {
                let shown = files.open(task, &mapping).and_then(|file| Self::show_file(&file, &mut mapping, window));
                shown.unwrap_or(Background::Opaque)
            }
            _ if mapping.shared || mapping.path.as_os_str() == "[vdso]" => Background::Opaque,
            _ => Background::Zeros,
        };
        Self { mapping, window, background }
    }

    fn show_file(file: &File, mapping: &mut Mapping, window: Window) -> Option<Background> {
        // Touching a page past the end of the file is a bus error.
        let available = file.metadata().ok()?.len().checked_sub(mapping.offset)?.next_multiple_of(PAGE);
        let range = mapping.region.start..mapping.region.end.min(mapping.region.start.saturating_add(available));
        // SAFETY: the window was reserved for this mapping, and the image that will refer to it is not made yet.
        unsafe { window.show_file(range.clone(), file, mapping.offset) }.then(|| {
            mapping.region.end = range.end;
            Background::File
        })
    }

    fn range(&self) -> Range<u64> {
        self.mapping.region.range()
    }

    /// The parts of `range` to copy from the process, and the parts that cannot be known.
    fn plan(&self, range: Range<u64>, pagemap: &Pagemap) -> (Vec<Range<u64>>, Vec<Range<u64>>) {
        let Mapping { region, shared, .. } = self.mapping;
        match self.background {
            // Code differs from its file only by breakpoints.
            Background::File if !region.writable && (shared || region.executable) => (Vec::new(), Vec::new()),
            Background::File if !shared => (pagemap.find(range, Pages::Changed), Vec::new()),
            Background::File | Background::Zeros => (pagemap.find(range, Pages::Touched), Vec::new()),
            Background::Opaque if region.end - region.start <= LARGEST_OPAQUE => (vec![range], Vec::new()),
            Background::Opaque => {
                let touched: Ranges = pagemap.find(range.clone(), Pages::Touched).into_iter().collect();
                (touched.iter().collect(), touched.outside(range).collect())
            }
        }
    }
}

impl Image {
    /// An image of a paused process, with nothing in it yet but its private file mappings: code, constants and statics.
    pub(super) fn new(task: Task, Preparation { mut mirror, mut files }: Preparation) -> io::Result<Arc<Self>> {
        let (reader, mut mappings) = (Reader::open(task)?, task.mappings()?);
        mappings.retain(|mapping| !mapping.is_device());
        let windows = reserve(&mut mirror, &mappings)?;
        let areas = mappings
            .into_iter()
            .zip(windows)
            .map(|(mapping, window)| Area::new(task, &mut files, mapping, window))
            .collect();
        let image = Self { areas, reader, pagemap: Pagemap::open(task), progress: RwLock::default(), _mirror: mirror };
        for area in image.areas.iter().filter(|area| area.background == Background::File && !area.mapping.shared) {
            image.fetch(area.range());
        }
        Ok(Arc::new(image))
    }

    /// Memory that fetches pages as they are read.
    pub(super) fn on_demand(self: &Arc<Self>) -> Memory {
        let populated = self.areas.iter().map(Area::range).collect();
        self.memory(&Ranges::default(), populated, Some(self.clone()))
    }

    /// Fetches the rest, on all cores, and gives memory that needs the process no more.
    pub(super) fn whole(self: &Arc<Self>) -> Memory {
        let mut progress = self.write();
        let plan = self.plan(0..u64::MAX, &mut progress);
        let unreadable: Vec<_> = plan.par_iter().flat_map_iter(|piece| self.copy(piece)).collect();
        progress.missing.extend(unreadable);
        let files = self.areas.iter().filter(|area| area.background == Background::File).map(Area::range);
        let filled = progress.copied.iter().chain(files);
        self.memory(&progress.missing, filled.flat_map(|range| progress.missing.outside(range)).collect(), None)
    }

    /// Fetches nothing from now on, since the process is about to change.
    pub(super) fn release(&self) {
        self.write().released = true;
    }

    fn memory(self: &Arc<Self>, missing: &Ranges, populated: Ranges, pager: Option<Arc<dyn Pager>>) -> Memory {
        let mut spans = Vec::new();
        for area in &self.areas {
            let span = |Range { start, end }| Span { start, len: end - start, host: area.window.host(start) };
            spans.extend(missing.outside(area.range()).map(span));
        }
        let regions = self.areas.iter().map(|area| area.mapping.region).collect();
        // SAFETY: the spans lie in the mirror, which the image owns, and what is fetched is never written again.
        unsafe { Memory::new(regions, Parts { spans, populated, owner: Some(self.clone()), pager }) }
    }

    /// Plans to fetch what is still to be fetched of `range`, and records it as done.
    fn plan(&self, range: Range<u64>, progress: &mut Progress) -> Vec<Piece> {
        let mut plan = Vec::new();
        let areas = &self.areas[self.areas.partition_point(|area| area.range().end <= range.start)..];
        for area in areas.iter().take_while(|area| area.range().start < range.end) {
            let overlap = area.range().start.max(range.start)..area.range().end.min(range.end);
            for wanted in progress.fetched.outside(overlap) {
                let (parts, unknown) = area.plan(wanted, &self.pagemap);
                area.window.prefer_huge_pages(&parts);
                progress.missing.extend(unknown);
                progress.copied.extend(parts.iter().cloned());
                plan.extend(parts.into_iter().flat_map(|part| cut(part, PIECE)).map(|piece| (area.window, piece)));
            }
        }
        progress.fetched.insert(range);
        plan
    }

    /// Copies a piece of a plan, and gives the pages that could not be read.
    fn copy(&self, (window, piece): &Piece) -> Vec<Range<u64>> {
        // SAFETY: the piece lies in the mirror. It is in one plan only, and cannot be read until that plan's lock is free.
        let buffer =
            unsafe { std::slice::from_raw_parts_mut(window.host(piece.start), (piece.end - piece.start) as usize) };
        self.reader.read(piece.start, buffer)
    }

    fn read(&self) -> RwLockReadGuard<'_, Progress> {
        self.progress.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn write(&self) -> RwLockWriteGuard<'_, Progress> {
        self.progress.write().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Pager for Image {
    fn fetch(&self, range: Range<u64>) -> bool {
        let complete = |progress: &Progress| progress.missing.within(range.clone()).next().is_none();
        if let Some(progress) = Some(self.read()).filter(|progress| progress.fetched.covers(&range)) {
            return complete(&progress);
        }
        let mut progress = self.write();
        if progress.released {
            return false;
        }
        // Not in parallel: a worker that waited here could pick up a job that wants this lock.
        for piece in self.plan(range.start / PAGE * PAGE..range.end.next_multiple_of(PAGE), &mut progress) {
            progress.missing.extend(self.copy(&piece));
        }
        complete(&progress)
    }
}
