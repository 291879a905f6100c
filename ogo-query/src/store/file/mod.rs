//! Database files: one writer at a time, and saves that happen whole or not at all.
//!
//! A save writes a new file and renames it over the old one, so readers need no lock. The writer locks the new
//! file before the rename, and so always holds the lock of whichever file has the name.

mod format;

use std::ffi::OsString;
use std::fs::{self, File, Metadata, Permissions};
use std::io::{self, Read, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use rustix::fs::{FlockOperation, flock};
use tempfile::NamedTempFile;

pub use self::format::SNAPSHOT_MAGIC;
use self::format::{Fault, HEADER_LEN, Header};
use super::{Layer, io_error};
use crate::error::{Error, ErrorKind, Result};
use crate::graph::Graph;

/// How long a second writer waits for the first.
const PATIENCE: Duration = Duration::from_secs(10);
const RETRY_INTERVAL: Duration = Duration::from_millis(5);

/// A database file, locked against other writers until this is dropped.
pub(super) struct LockedFile {
    path: PathBuf,
    file: File,
}

impl LockedFile {
    /// Opens a database for writing. A file that is missing or has no bytes becomes an empty database.
    pub(super) fn open(path: &Path) -> Result<(Self, Layer)> {
        let failed = |error| io_error("open", path, &error);
        let empty = Layer::new(None);
        if !path.try_exists().map_err(failed)? {
            match Self::create(path, &empty) {
                Ok(file) => return Ok((file, empty)),
                // Another writer made it first.
                Err(_) if path.exists() => {}
                Err(error) => return Err(error),
            }
        }
        let mut locked = Self::wait_for_lock(path).map_err(failed)?.ok_or_else(|| in_use(path))?;
        if locked.file.metadata().map_err(failed)?.len() == 0 {
            locked.save(&empty)?;
            return Ok((locked, empty));
        }
        let graph = read_from(&locked.file, path)?;
        Ok((locked, graph))
    }

    /// Writes a new file, and fails if there is one.
    pub(super) fn create(path: &Path, graph: &dyn Graph) -> Result<Self> {
        let bytes = format::encode(graph).map_err(|fault| fault.in_file(path))?;
        let create = || {
            let path = std::path::absolute(path)?;
            let mut builder = tempfile::Builder::new();
            let new =
                builder.prefix(".ogo").permissions(Permissions::from_mode(0o666)).tempfile_in(folder_of(&path))?;
            let file = fill(new, &bytes)?.persist_noclobber(&path)?;
            File::open(folder_of(&path))?.sync_all()?;
            Ok(Self { path, file })
        };
        create().map_err(|error| io_error("create", path, &error))
    }

    pub(super) fn save(&mut self, graph: &dyn Graph) -> Result<()> {
        let bytes = format::encode(graph).map_err(|fault| fault.in_file(&self.path))?;
        self.replace(&bytes).map_err(|error| io_error("save", &self.path, &error))
    }

    fn replace(&mut self, bytes: &[u8]) -> io::Result<()> {
        // The name is fixed, so that each save clears away what a killed one left.
        let mut name = OsString::from(".");
        name.extend([self.path.file_name().unwrap_or_default(), ".saving".as_ref()]);
        _ = fs::remove_file(self.path.with_file_name(&name));
        let new = tempfile::Builder::new().prefix(&name).rand_bytes(0).tempfile_in(folder_of(&self.path))?;
        copy_access(&self.file.metadata()?, new.as_file())?;
        self.file = fill(new, bytes)?.persist(&self.path)?;
        File::open(folder_of(&self.path))?.sync_all()
    }

    fn wait_for_lock(path: &Path) -> io::Result<Option<Self>> {
        // A save must replace the file that a symbolic link leads to, and keep the link.
        let path = fs::canonicalize(path)?;
        if !fs::metadata(&path)?.is_file() {
            return Err(io::Error::other("it is not a regular file"));
        }
        let start = Instant::now();
        while start.elapsed() < PATIENCE {
            let file = File::options().read(true).write(true).open(&path)?;
            match lock(&file) {
                // The last writer may have replaced the file between the opening and the lock.
                Ok(()) if file.metadata()?.ino() == fs::metadata(&path)?.ino() => return Ok(Some(Self { path, file })),
                Err(error) if error.kind() != io::ErrorKind::WouldBlock => return Err(error),
                _ => std::thread::sleep(RETRY_INTERVAL),
            }
        }
        Ok(None)
    }
}

/// Reads a database as it was last saved.
pub(super) fn read(path: &Path) -> Result<Layer> {
    read_from(&File::open(path).map_err(|error| io_error("open", path, &error))?, path)
}

fn read_from(file: &File, path: &Path) -> Result<Layer> {
    let read = |limit: u64| {
        let mut bytes = Vec::new();
        file.take(limit).read_to_end(&mut bytes).map(|_| bytes).map_err(|error| io_error("read", path, &error))
    };
    let header = Header::parse(&read(HEADER_LEN as u64)?).map_err(|fault| fault.in_file(path))?;
    // One byte more than it should have shows whether the file goes on.
    header.decode(&read(header.body_length.saturating_add(1))?).map_err(|fault| fault.in_file(path))
}

/// Gives a new file the owner, group and permissions of the old one. Only root may give a file away, and others only
/// to their own groups.
fn copy_access(old: &Metadata, new: &File) -> io::Result<()> {
    const GROUP: u32 = 0o070;
    _ = fchown(new, Some(old.uid()), Some(old.gid())).or_else(|_| fchown(new, None, Some(old.gid())));
    // Another group gets no more than everybody had.
    let withheld = if new.metadata()?.gid() == old.gid() { 0 } else { GROUP & !(old.mode() << 3) };
    new.set_permissions(Permissions::from_mode(old.mode() & !withheld))
}

fn fill(mut new: NamedTempFile, bytes: &[u8]) -> io::Result<NamedTempFile> {
    lock(new.as_file())?;
    new.as_file_mut().write_all(bytes)?;
    new.as_file().sync_all()?;
    Ok(new)
}

fn lock(file: &File) -> io::Result<()> {
    Ok(flock(file, FlockOperation::NonBlockingLockExclusive)?)
}

fn folder_of(absolute: &Path) -> &Path {
    absolute.parent().unwrap_or(absolute)
}

fn in_use(path: &Path) -> Error {
    let message = format!("{} is locked by another writer: try again when it has finished", path.display());
    Error::new(ErrorKind::Storage, "DatabaseLocked", message)
}

impl Fault {
    fn in_file(self, path: &Path) -> Error {
        Error::new(ErrorKind::Storage, "InvalidFile", format!("{} {self}", path.display()))
    }
}
