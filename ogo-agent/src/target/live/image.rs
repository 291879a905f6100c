//! The copy of a paused process's memory.

use std::io;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use rayon::prelude::*;

use super::area::{Area, Show, areas};
use super::files::Files;
use super::mirror::{Mirror, Window, footprint};
use super::pagemap::Pagemap;
use super::reader::Reader;
use super::room::Room;
use crate::arch::{HUGE_PAGE, PAGE};
use crate::error::Result;
use crate::target::capture::Extent;
use crate::target::memory::{Memory, Pager, Parts, Span};
use crate::target::procfs::Task;
use crate::target::ranges::{Ranges, cut};

/// The size of the pieces that the cores share out.
const PIECE: u64 = 2 * HUGE_PAGE;

/// Addresses to copy with one call.
type Piece = (Window, Range<u64>);

#[derive(Default)]
struct Progress {
    /// The addresses that have been dealt with, and are never written again.
    fetched: Ranges,
    missing: Ranges,
    copied: Ranges,
    /// The memory that all the copies take which were planned, whether or not there was room for them.
    needed: u64,
    released: bool,
}

pub(super) struct Image {
    areas: Vec<Area>,
    reader: Reader,
    pagemap: Pagemap,
    room: Room,
    progress: RwLock<Progress>,
    _mirror: Mirror,
}

/// What can be done for an image while the process still runs.
pub(super) struct Preparation {
    mirror: Mirror,
    files: Files,
    room: Room,
    /// The memory that the image would take at once.
    needed: u64,
    anonymous: Vec<(Window, Vec<Range<u64>>)>,
}

impl Preparation {
    /// Opens the mapped files, and works out what a whole image would copy.
    pub(super) fn new(task: Task, extent: Extent, room: Room) -> io::Result<Self> {
        let (mut prepared, pagemap) = (Self::empty(room), Pagemap::open(task));
        let areas = prepared.areas(task, &pagemap, |_, _| true)?;
        for area in areas.iter().filter(|_| extent == Extent::Whole) {
            let (parts, _) = area.plan(area.range(), &pagemap);
            prepared.needed += footprint(&parts);
            prepared.anonymous.extend(area.is_anonymous().then_some((area.window, parts)));
        }
        Ok(prepared)
    }

    fn empty(room: Room) -> Self {
        Self { mirror: Mirror::default(), files: Files::default(), room, needed: 0, anonymous: Vec::new() }
    }

    /// Readies memory for the copy, if there is enough.
    pub(super) fn take_memory(&mut self) -> Result<()> {
        self.room.check(self.needed)?;
        let mut pieces = Vec::new();
        for (window, parts) in std::mem::take(&mut self.anonymous) {
            window.prefer_huge_pages(&parts);
            pieces.extend(parts.into_iter().flat_map(|part| cut(part, PIECE)).map(|piece| (window, piece)));
        }
        pieces.into_par_iter().for_each(|(window, piece)| window.populate(piece));
        Ok(())
    }

    /// The mappings that the process has now.
    fn areas(&mut self, task: Task, pagemap: &Pagemap, show: Show) -> io::Result<Vec<Area>> {
        let mut mappings = task.mappings()?;
        mappings.retain(|mapping| !mapping.is_device());
        let windows = self.mirror.reserve(&mappings.iter().map(|it| it.region.range()).collect::<Vec<_>>())?;
        Ok(areas(task, mappings.into_iter().zip(windows), &mut self.files, pagemap, show))
    }
}

impl Image {
    /// An image of a paused process, with nothing in it yet but its private file mappings: code, constants and statics.
    pub(super) fn new(task: Task, mut prepared: Preparation) -> io::Result<Arc<Self>> {
        let (reader, pagemap) = (Reader::open(task)?, Pagemap::open(task));
        let areas = prepared.areas(task, &pagemap, Area::show_file)?;
        let Preparation { mirror, room, .. } = prepared;
        let image = Self { areas, reader, pagemap, room, progress: RwLock::default(), _mirror: mirror };
        for area in image.areas.iter().filter(|area| area.shows_file() && !area.mapping.shared) {
            image.fetch(area.range());
        }
        Ok(Arc::new(image))
    }

    /// The shared mappings that show their files as those are, and not as they were during the pause.
    pub(super) fn uncopied(&self) -> Vec<(Range<u64>, PathBuf)> {
        self.areas.iter().filter(|area| area.may_change()).map(|it| (it.range(), it.mapping.path.clone())).collect()
    }

    /// Fails if some pages were not fetched for want of memory.
    pub(super) fn check_room(&self) -> Result<()> {
        self.room.check(self.read().needed)
    }

    /// Memory that fetches pages as they are read.
    pub(super) fn on_demand(self: &Arc<Self>) -> Memory {
        let populated = self.areas.iter().map(Area::range).collect();
        self.memory(&Ranges::default(), populated, Some(self.clone()))
    }

    /// Fetches the rest, on all cores, and gives memory that needs the process no more.
    pub(super) fn whole(self: &Arc<Self>) -> Result<Memory> {
        let mut progress = self.write();
        let plan = self.plan(0..u64::MAX, &mut progress);
        self.room.check(progress.needed)?;
        let unreadable: Vec<_> = plan.par_iter().flat_map_iter(|piece| self.copy(piece)).collect();
        progress.missing.extend(unreadable);
        let files = self.areas.iter().filter(|area| area.shows_file()).map(Area::range);
        let filled = progress.copied.iter().chain(files);
        Ok(self.memory(&progress.missing, filled.flat_map(|range| progress.missing.outside(range)).collect(), None))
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
                progress.missing.extend(unknown);
                progress.needed += footprint(&parts);
                if !self.room.has(progress.needed) {
                    progress.missing.extend(parts);
                    continue;
                }
                area.window.prefer_huge_pages(&parts);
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
