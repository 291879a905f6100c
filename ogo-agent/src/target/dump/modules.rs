//! Finds the files that a dumped process had loaded, and checks that they are still the same.

use std::path::{Path, PathBuf};

use memmap2::Mmap;

use super::elf::{CoreFile, MappedFile};
use crate::arch::{self, PAGE};
use crate::error::{Error, Result};
use crate::target::capture::Gap;
use crate::target::memory::Memory;
use crate::target::module::{Headers, Module, map_file};

/// A module whose file has been checked against the core.
pub(super) struct Loaded {
    pub(super) module: Module,
    pub(super) headers: Headers,
    pub(super) bytes: Mmap,
}

pub(super) struct Finder<'a> {
    pub(super) path: &'a Path,
    pub(super) core: &'a CoreFile,
    /// What the core itself holds, which includes the first page of each ELF file.
    pub(super) dumped: &'a Memory,
}

impl Finder<'_> {
    /// The executable, and then each library that can be found.
    pub(super) fn modules(&self, executable: Option<&Path>, gaps: &mut Vec<Gap>) -> Result<Vec<Loaded>> {
        let mut found = vec![self.executable(executable, gaps)?];
        let mut end = 0;
        for first in self.core.files.iter().filter(|file| file.offset == 0) {
            let start = first.addresses.start;
            if start < end || found[0].module.range.contains(&start) {
                continue;
            }
            let Some(dumped) = self.loaded_at(first) else { continue };
            end = dumped.module(start, PathBuf::new(), PathBuf::new()).range.end;
            let beside = [found[0].module.file.as_path(), self.path].map(|other| sibling(other, &first.path));
            let same =
                |path: &PathBuf| load(path, |_| start).ok().filter(|loaded| loaded.headers.is_same_build(&dumped));
            match [&first.path].into_iter().chain(&beside).find_map(same) {
                Some(library) => found.push(library),
                None => {
                    let reason = "a library has changed or gone since the dump; put the old one beside the core";
                    // Without the C library's unwind tables, the frames that called into it are lost.
                    gaps.push(Gap::partial(reason, first.path.display().to_string()));
                }
            }
        }
        Ok(found)
    }

    /// The headers of the module whose first page is `first`, as the core has them.
    fn loaded_at(&self, first: &MappedFile) -> Option<Headers> {
        let start = first.addresses.start;
        let offset_at = |address| {
            let file = self.file_at(address).filter(|file| file.path == first.path)?;
            Some(file.offset + (address - file.addresses.start))
        };
        // A core that is cut short, or was told to leave headers out, can check only the layout of a library's file.
        let on_disk = || Headers::parse(&map_file(&first.path).ok()?);
        let headers = if self.dumped.word(start).is_some() { self.dumped_headers(start) } else { on_disk() };
        headers.filter(|headers| headers.is_loaded_at(start, offset_at))
    }

    fn dumped_headers(&self, start: u64) -> Option<Headers> {
        Headers::parse(self.dumped.prefix(start..start.saturating_add(PAGE)))
    }

    fn file_at(&self, address: u64) -> Option<&MappedFile> {
        let files = &self.core.files;
        files
            .get(files.partition_point(|file| file.addresses.end <= address))
            .filter(|file| file.addresses.contains(&address))
    }

    fn executable(&self, given: Option<&Path>, gaps: &mut Vec<Gap>) -> Result<Loaded> {
        let recorded = self.file_at(self.core.entry).map(|file| file.path.as_path());
        let first_page = self.core.files.iter().rev().find(|file| {
            file.offset == 0 && file.addresses.start <= self.core.entry && Some(file.path.as_path()) == recorded
        });
        let first_page = first_page.map(|file| file.addresses.start);
        let verified = |path: &Path| self.verified(path, first_page);
        let (loaded, checked) = match (given, recorded) {
            (Some(given), _) => verified(given)?,
            (None, Some(recorded)) => verified(recorded).or_else(|error| {
                let absent = Error::new(format!(
                    "the executable of {} is no longer at {}",
                    self.path.display(),
                    recorded.display()
                ));
                let error = if recorded.exists() { error } else { absent.with_help("name it with --exe FILE") };
                verified(&sibling(self.path, recorded)).map_err(|_| error)
            })?,
            (None, None) => {
                let message = format!("{} does not say which program was dumped", self.path.display());
                return Err(Error::new(message).with_help("name it with --exe FILE"));
            }
        };
        if !checked {
            let reason = "the core has no build id, so it is not certain that this is the executable that was dumped";
            gaps.push(Gap::minor(reason, loaded.module.path.display().to_string()));
        }
        Ok(loaded)
    }

    /// Loads the executable unless the core contradicts it, and says whether a build id confirms it.
    fn verified(&self, path: &Path, first_page: Option<u64>) -> Result<(Loaded, bool)> {
        let by_entry = |headers: &Headers| self.core.entry.wrapping_sub(headers.entry.wrapping_add(headers.bias(0)));
        let loaded = load(path, |headers| first_page.unwrap_or_else(|| by_entry(headers)))?;
        let start = loaded.module.range.start;
        let dumped = self.dumped_headers(start);
        if start == by_entry(&loaded.headers)
            && dumped.as_ref().is_none_or(|dumped| loaded.headers.is_same_build(dumped))
        {
            return Ok((loaded, dumped.is_some_and(|dumped| dumped.build_id.is_some())));
        }
        let ids = match dumped.and_then(|dumped| dumped.build_id).zip(loaded.module.build_id) {
            Some((dumped, actual)) => format!(": its build id is {}, and the core's is {}", hex(&actual), hex(&dumped)),
            None => String::new(),
        };
        let message =
            format!("{} is not the executable that {} was dumped from{ids}", path.display(), self.path.display());
        Err(Error::new(message)
            .with_help("a rebuilt program does not match its old cores; name the old one with --exe FILE"))
    }
}

fn load(path: &Path, start: impl FnOnce(&Headers) -> u64) -> Result<Loaded> {
    let bytes = map_file(path).map_err(|cause| Error::cannot(format_args!("open {}", path.display()), cause))?;
    let headers = Headers::parse(&bytes)
        .ok_or_else(|| Error::new(format!("{} is not an {} executable", path.display(), arch::known_names())))?;
    Ok(Loaded { module: headers.module(start(&headers), path.into(), path.into()), headers, bytes })
}

/// The file in the folder of `other` that has the name of `path`.
fn sibling(other: &Path, path: &Path) -> PathBuf {
    other.with_file_name(path.file_name().unwrap_or_default())
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}
