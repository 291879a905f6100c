//! The files of an export while it is written.
//!
//! They have no names until all are complete, so a failure or a kill leaves nothing behind. Where that cannot be, they
//! are in plain sight as `NAME.partial`, and the next export clears them away.

use std::collections::VecDeque;
use std::fs::{self, File};
use std::io::{self, Seek};
use std::os::fd::AsRawFd;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use rustix::fs::{AtFlags, CWD, OFlags, linkat};

use super::LOAD_SCRIPT;

const PARTIAL: &str = ".partial";
/// A file without a name must stay open, and a process may usually have 1,024.
const MOST_OPEN: usize = 512;

pub(super) struct Staging<'a> {
    folder: &'a Path,
    unnamed: VecDeque<(String, File)>,
    partial: Vec<String>,
}

impl<'a> Staging<'a> {
    pub(super) fn new(folder: &'a Path) -> io::Result<Self> {
        for entry in fs::read_dir(folder)? {
            let name = entry?.file_name();
            if name.to_str().and_then(|name| name.strip_suffix(PARTIAL)).is_some_and(is_exported_name) {
                fs::remove_file(folder.join(name))?;
            }
        }
        Ok(Self { folder, unnamed: VecDeque::new(), partial: Vec::new() })
    }

    /// Writes one file, with the permissions `mode`.
    pub(super) fn add(&mut self, name: &str, mode: u32, write: impl FnOnce(&File) -> io::Result<()>) -> io::Result<()> {
        if self.unnamed.len() == MOST_OPEN {
            self.name_oldest()?;
        }
        let mut options = File::options();
        options.read(true).write(true).mode(mode);
        match options.clone().custom_flags(OFlags::TMPFILE.bits() as i32).open(self.folder) {
            Ok(file) => write(&file).map(|()| self.unnamed.push_back((name.into(), file))),
            // The file system may have no such files, or the process no more descriptors.
            Err(_) => {
                self.name_oldest()?;
                let file = options.create_new(true).open(self.partial_path(name))?;
                self.partial.push(name.into());
                write(&file)
            }
        }
    }

    /// Puts the files in place of `earlier` ones.
    pub(super) fn publish(mut self, earlier: &[PathBuf]) -> io::Result<()> {
        while !self.unnamed.is_empty() {
            self.name_oldest()?;
        }
        earlier.iter().try_for_each(fs::remove_file)?;
        // The script lists the others, so with it the next export knows them for its own.
        self.partial.sort_by_key(|name| name != LOAD_SCRIPT);
        self.partial.iter().try_for_each(|name| fs::rename(self.partial_path(name), self.folder.join(name)))?;
        self.partial.clear();
        Ok(())
    }

    fn name_oldest(&mut self) -> io::Result<()> {
        let Some((name, mut file)) = self.unnamed.pop_front() else { return Ok(()) };
        let path = self.partial_path(&name);
        self.partial.push(name);
        if linkat(CWD, format!("/proc/self/fd/{}", file.as_raw_fd()), CWD, &path, AtFlags::SYMLINK_FOLLOW).is_err() {
            let mut copy = File::options().write(true).create_new(true).mode(0o600).open(path)?;
            file.rewind()?;
            io::copy(&mut file, &mut copy)?;
        }
        Ok(())
    }

    fn partial_path(&self, name: &str) -> PathBuf {
        self.folder.join(format!("{name}{PARTIAL}"))
    }
}

impl Drop for Staging<'_> {
    fn drop(&mut self) {
        self.partial.iter().for_each(|name| _ = fs::remove_file(self.partial_path(name)));
    }
}

fn is_exported_name(name: &str) -> bool {
    name == LOAD_SCRIPT
        || name.ends_with(".csv") && ["nodes", "relationships"].iter().any(|kind| name.starts_with(kind))
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    fn names(folder: &Path) -> Vec<String> {
        fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect()
    }

    fn staged(folder: &Path, files: usize) -> Staging<'_> {
        let mut staging = Staging::new(folder).unwrap();
        (0..files).for_each(|n| staging.add(&format!("nodes-{n}.csv"), 0o600, |mut file| write!(file, "{n}")).unwrap());
        staging
    }

    #[test]
    fn a_kill_leaves_nothing_hidden_and_the_next_export_clears_the_rest() {
        let folder = tempfile::tempdir().unwrap();
        let mut killed = staged(folder.path(), MOST_OPEN + 2);
        killed.partial.clear();
        drop(killed);
        let left = names(folder.path());
        assert!(left.len() >= 2 && left.iter().all(|name| name.starts_with("nodes-") && name.ends_with(PARTIAL)));
        staged(folder.path(), 1).publish(&[]).unwrap();
        assert_eq!(names(folder.path()), ["nodes-0.csv"]);
        assert_eq!(fs::read_to_string(folder.path().join("nodes-0.csv")).unwrap(), "0");
    }
}
