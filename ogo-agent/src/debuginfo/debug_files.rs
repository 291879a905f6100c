//! Finds debug information that is kept outside the binary.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use object::Object;

use super::elf::Elf;
use super::storage::Storage;
use super::symbols::until_nul;

/// Lists more folders to search, separated by colons.
const FOLDERS_VARIABLE: &str = "OGO_DEBUG_DIRS";
const SYSTEM_FOLDER: &str = "/usr/lib/debug";

/// The search for one binary's debug files.
pub(super) struct DebugFiles<'a> {
    pub storage: &'a Storage,
    /// Where the binary is: as its process names it, and as we do.
    binary: Vec<PathBuf>,
    /// The root of the process's file system, which is searched before ours.
    root: Option<PathBuf>,
    folders: Vec<PathBuf>,
}

pub(super) struct DebugFile {
    pub path: PathBuf,
    pub elf: Elf,
}

impl<'a> DebugFiles<'a> {
    pub fn new(path: &Path, file: &Path, storage: &'a Storage) -> Self {
        let listed = std::env::var_os(FOLDERS_VARIABLE).unwrap_or_default();
        let listed = std::env::split_paths(&listed).filter(|folder| !folder.as_os_str().is_empty());
        let mut binary: Vec<_> = [path.to_owned()].into_iter().chain(file.canonicalize()).collect();
        binary.dedup();
        Self { storage, binary, root: process_root(file), folders: listed.chain([SYSTEM_FOLDER.into()]).collect() }
    }

    /// The file that holds a stripped binary's DWARF. A file of another build is noted in `mismatched`.
    pub fn separate(&self, binary: &Elf, mismatched: &mut Option<PathBuf>) -> Option<DebugFile> {
        let link = binary.file.gnu_debuglink().ok().flatten();
        let mut paths = binary.build_id().map(|id| self.by_build_id(id)).unwrap_or_default();
        paths.extend(link.map_or_else(|| self.by_suffix(".debug"), |(name, _)| self.by_name(as_path(name))));
        self.open_each(paths).filter(|file| file.elf.has_dwarf()).find(|file| {
            let matches = match (binary.build_id(), file.elf.build_id()) {
                (Some(ours), Some(theirs)) => ours == theirs,
                _ => link.is_some_and(|(_, checksum)| crc32fast::hash(file.elf.file.data()) == checksum),
            };
            if !matches {
                *mismatched = Some(file.path.clone());
            }
            matches
        })
    }

    /// The file into which `dwz` moved what several binaries share. The error is the name of a missing one.
    pub fn supplement(&self, debug: &Elf, debug_path: &Path) -> Result<Option<DebugFile>, PathBuf> {
        let link = debug.file.gnu_debugaltlink().ok().flatten().or_else(|| supplement_link(debug));
        let Some((name, id)) = link.filter(|(name, _)| !name.is_empty()) else { return Ok(None) };
        let debug_path = debug_path.canonicalize().unwrap_or_else(|_| debug_path.to_owned());
        let mut paths = vec![debug_path.with_file_name("").join(as_path(name))];
        paths.extend(self.by_build_id(id));
        paths.extend(self.beside_binary(as_path(name)));
        let id_of = |elf: &Elf| elf.build_id().or_else(|| Some(supplement_link(elf)?.1));
        self.open_each(paths).find(|file| id_of(&file.elf) == Some(id)).map(Some).ok_or_else(|| as_path(name).into())
    }

    /// The files that may be the package of `split-debuginfo = "packed"`.
    pub fn packages(&self) -> impl Iterator<Item = DebugFile> {
        self.open_each(self.by_suffix(".dwp"))
    }

    /// The files that may hold one unit of `split-debuginfo = "unpacked"`.
    pub fn split_objects(&self, compiled_in: &Path, name: &Path) -> impl Iterator<Item = DebugFile> {
        let mut paths = vec![compiled_in.join(name)];
        paths.extend(self.beside_binary(name));
        paths.extend(
            self.binary.iter().filter_map(|binary| Some(binary.with_file_name("deps").join(name.file_name()?))),
        );
        self.open_each(paths)
    }

    fn beside_binary(&self, path: &Path) -> Vec<PathBuf> {
        path.file_name().map(|name| self.by_name(Path::new(name))).unwrap_or_default()
    }

    fn by_suffix(&self, suffix: &str) -> Vec<PathBuf> {
        self.binary.iter().flat_map(|binary| self.beside_binary(&with_suffix(binary, suffix))).collect()
    }

    fn by_name(&self, name: &Path) -> Vec<PathBuf> {
        let mut folders = self.folders.clone();
        for home in self.binary.iter().filter_map(|binary| binary.parent()) {
            folders.extend([home.to_owned(), home.join(".debug")]);
            folders.extend(self.folders.iter().map(|folder| under(folder, home)));
        }
        folders.iter().map(|folder| folder.join(name)).collect()
    }

    fn by_build_id(&self, id: &[u8]) -> Vec<PathBuf> {
        let hex: String = id.iter().map(|byte| format!("{byte:02x}")).collect();
        let Some((head, tail)) = hex.split_at_checked(2) else { return Vec::new() };
        self.folders.iter().map(|folder| folder.join(format!(".build-id/{head}/{tail}.debug"))).collect()
    }

    fn open_each(&self, paths: Vec<PathBuf>) -> impl Iterator<Item = DebugFile> {
        let in_each_root = |path: PathBuf| self.root.as_ref().map(|root| under(root, &path)).into_iter().chain([path]);
        let open = |path: PathBuf| Some(DebugFile { elf: Elf::parse(self.storage.map(&path).ok()?)?, path });
        paths.into_iter().flat_map(in_each_root).filter_map(open)
    }
}

/// The root folder of the process through which `file` is reached, as in `/proc/7/exe`.
fn process_root(file: &Path) -> Option<PathBuf> {
    let leads_out = |path: &&Path| ["exe", "root", "map_files"].iter().any(|name| path.ends_with(name));
    Some(file.ancestors().filter(leads_out).last().filter(|link| link.starts_with("/proc"))?.with_file_name("root"))
}

/// DWARF 5's `.debug_sup`: a version, a flag, the supplement's name, then its checksum after a one-byte length.
fn supplement_link(elf: &Elf) -> Option<(&'static [u8], &'static [u8])> {
    let rest = elf.raw_section(".debug_sup")?.1.get(3..)?;
    let name = until_nul(rest);
    Some((name, rest.get(name.len() + 2..)?))
}

pub(super) fn as_path(bytes: &[u8]) -> &Path {
    Path::new(OsStr::from_bytes(bytes))
}

fn under(root: &Path, path: &Path) -> PathBuf {
    root.join(path.strip_prefix("/").unwrap_or(path))
}

fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}
