//! What to copy of each mapping of a process.

use std::fs::File;
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;

use nix::sys::statfs::{HUGETLBFS_MAGIC, fstatfs};

use super::files::Files;
use super::mirror::Window;
use super::pagemap::{Pagemap, Pages};
use crate::arch::PAGE;
use crate::target::memory::{ANONYMOUS_HUGE_PAGES, RegionKind};
use crate::target::procfs::{Mapping, Task};
use crate::target::ranges::Ranges;

/// Reading a mapping through the process loads its pages there. Past this size, only the loaded ones are taken.
const LARGEST_OPAQUE: u64 = 64 << 20;
/// How much of the shared files that the process writes to is copied: what a pause of some milliseconds allows. The
/// files that do not fit in this are read later, and only where a value leads into them.
const SHARED_FILE_BUDGET: u64 = 32 << 20;

/// What an area holds where ogo has copied no page.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Background {
    Zeros,
    /// A file that is mapped here too.
    File,
    /// The same, where the process writes to the file and nothing is copied.
    ChangingFile,
    /// Something that only the process can show.
    Opaque,
    /// The same, of which no further page may be loaded: it is large, or would drain the pool of huge pages.
    Costly,
}

/// A mapping of the process, and its place in the mirror.
pub(super) struct Area {
    pub(super) mapping: Mapping,
    pub(super) window: Window,
    background: Background,
}

/// Shows a file behind an area, and says whether it could.
pub(super) type Show = fn(&mut Area, &File) -> bool;

pub(super) fn areas(
    task: Task,
    mappings: impl Iterator<Item = (Mapping, Window)>,
    files: &mut Files,
    pagemap: &Pagemap,
    show: Show,
) -> Vec<Area> {
    let mut areas: Vec<_> = mappings.map(|(mapping, window)| Area::new(task, files, mapping, window, show)).collect();
    let is_written = |area: &&mut Area| area.shows_file() && area.mapping.shared && area.mapping.region.writable;
    let touched = |area: &Area| pagemap.find(area.range(), Pages::Touched).iter().map(|it| it.end - it.start).sum();
    let mut written: Vec<(u64, _)> = areas.iter_mut().filter(is_written).map(|area| (touched(area), area)).collect();
    written.sort_by_key(|&(bytes, _)| bytes);
    let mut total = 0;
    for (bytes, area) in written {
        total += bytes;
        if total > SHARED_FILE_BUDGET {
            area.background = Background::ChangingFile;
        }
    }
    areas
}

impl Area {
    fn new(task: Task, files: &mut Files, mapping: Mapping, window: Window, show: Show) -> Self {
        let (region, name) = (mapping.region, mapping.path.as_os_str().as_bytes());
        let is_costly = region.end - region.start > LARGEST_OPAQUE || name.starts_with(ANONYMOUS_HUGE_PAGES);
        let background = match region.kind != RegionKind::File && !mapping.shared && name != b"[vdso]" {
            true => Background::Zeros,
            false if is_costly => Background::Costly,
            false => Background::Opaque,
        };
        let file = (region.kind == RegionKind::File).then(|| files.open(task, &mapping)).flatten();
        let mut area = Self { mapping, window, background };
        match file {
            Some(file) if fstatfs(&*file).is_ok_and(|system| system.filesystem_type() == HUGETLBFS_MAGIC) => {
                area.background = Background::Costly;
            }
            Some(file) if show(&mut area, &file) => area.background = Background::File,
            _ => {}
        }
        area
    }

    /// A [`Show`] for the areas of an image that is yet to be made.
    pub(super) fn show_file(&mut self, file: &File) -> bool {
        let Mapping { region, offset, .. } = &mut self.mapping;
        let Some(available) = file.metadata().ok().and_then(|it| it.len().checked_sub(*offset)) else { return false };
        // Touching a page past the end of the file is a bus error.
        let end = region.end.min(region.start.saturating_add(available.next_multiple_of(PAGE)));
        // SAFETY: the window was reserved for this mapping, and the image that will refer to it is not made yet.
        let is_shown = unsafe { self.window.show_file(region.start..end, file, *offset) };
        region.end = if is_shown { end } else { region.end };
        is_shown
    }

    pub(super) fn range(&self) -> Range<u64> {
        self.mapping.region.range()
    }

    pub(super) fn is_anonymous(&self) -> bool {
        self.background == Background::Zeros
    }

    pub(super) fn shows_file(&self) -> bool {
        matches!(self.background, Background::File | Background::ChangingFile)
    }

    pub(super) fn may_change(&self) -> bool {
        self.background == Background::ChangingFile
    }

    /// The parts of `range` to copy from the process, and the parts that cannot be known.
    pub(super) fn plan(&self, range: Range<u64>, pagemap: &Pagemap) -> (Vec<Range<u64>>, Vec<Range<u64>>) {
        let Mapping { region, shared, .. } = self.mapping;
        match self.background {
            Background::ChangingFile => (Vec::new(), Vec::new()),
            // Code differs from its file only by breakpoints.
            Background::File if !region.writable && (shared || region.executable) => (Vec::new(), Vec::new()),
            Background::File if !shared => (pagemap.find(range, Pages::Changed), Vec::new()),
            Background::File | Background::Zeros => (pagemap.find(range, Pages::Touched), Vec::new()),
            Background::Opaque => (vec![range], Vec::new()),
            Background::Costly => {
                let touched: Ranges = pagemap.find(range.clone(), Pages::Touched).into_iter().collect();
                (touched.iter().collect(), touched.outside(range).collect())
            }
        }
    }
}
