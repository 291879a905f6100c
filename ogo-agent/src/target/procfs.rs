//! What `/proc` says about a process.

use std::ffi::OsStr;
use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::{fs, io};

use super::memory::{Region, RegionKind};

/// A thread's folder in `/proc`. The facts of the whole process are read through a thread too, since a process whose
/// main thread has exited shows no memory in its own folder.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Task(pub(super) u32);

impl Task {
    pub(super) fn path(self, name: &str) -> PathBuf {
        format!("/proc/{}/{name}", self.0).into()
    }

    /// These files state no size, so `fs::read` would take many small reads, each of which the kernel starts anew.
    fn read(self, name: &str) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::with_capacity(8 << 10);
        fs::File::open(self.path(name))?.take(u64::MAX).read_to_end(&mut bytes).map(|_| bytes)
    }

    pub(super) fn status(self) -> io::Result<Status> {
        Ok(Status(String::from_utf8_lossy(&self.read("status")?).into_owned()))
    }

    pub(super) fn is_alive(self) -> bool {
        self.status().is_ok_and(|status| !matches!(status.state(), 'Z' | 'X'))
    }

    /// Whether the kernel runs it on the process's behalf, for io_uring. It has no stack and none of the program's
    /// code, and to stop it could fail the I/O that it is waiting for.
    pub(super) fn is_kernel_worker(self) -> bool {
        self.read("stat").is_ok_and(|stat| has_worker_flag(&String::from_utf8_lossy(&stat)))
    }

    pub(super) fn name(self) -> Option<String> {
        let name = self.read("comm").ok()?;
        Some(String::from_utf8_lossy(name.strip_suffix(b"\n")?).into_owned())
    }

    /// All threads of its process, the oldest first.
    pub(super) fn threads(self) -> Vec<Task> {
        let entries = fs::read_dir(self.path("task")).into_iter().flatten().flatten();
        entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok()).map(Task).collect()
    }

    pub(super) fn live_thread(self) -> Option<Task> {
        if self.is_alive() { Some(self) } else { self.threads().into_iter().find(|thread| thread.is_alive()) }
    }

    /// The stack pointer and program counter of a thread that is not running.
    pub(super) fn position(self) -> Option<(u64, u64)> {
        let text = fs::read_to_string(self.path("syscall")).ok()?;
        let mut words = text.split_whitespace().rev().map(|word| hex(word.strip_prefix("0x")?));
        let program_counter = words.next()??;
        Some((words.next()??, program_counter))
    }

    /// A value that the kernel gave the program at its start.
    pub(super) fn auxiliary(self, key: u64) -> Option<u64> {
        auxiliary(&self.read("auxv").ok()?, key)
    }

    /// The readable mappings, in address order.
    pub(super) fn mappings(self) -> io::Result<Vec<Mapping>> {
        let text = self.read("maps")?;
        let mut mappings: Vec<_> = text.split(|&byte| byte == b'\n').filter_map(Mapping::parse).collect();
        // The list of a running process can change between two reads of the file.
        mappings.dedup_by(|next, last| next.region.start < last.region.end);
        Ok(mappings)
    }

    /// A path that opens the very file behind `mapping`.
    pub(super) fn file_of(self, mapping: &Mapping) -> Option<PathBuf> {
        let in_its_root = self.path("root").join(mapping.path.strip_prefix("/").ok()?);
        let by_address = self.path(&format!("map_files/{:x}-{:x}", mapping.region.start, mapping.region.end));
        let same = |path: &Path| path.metadata().is_ok_and(|file| file.is_file() && file.ino() == mapping.inode);
        // Inode numbers repeat across file systems, so the name must agree too.
        let executable = Some(self.path("exe")).filter(|link| fs::read_link(link).is_ok_and(|to| to == mapping.path));
        let exact = executable
            .or(Some(in_its_root).filter(|path| same(path)))
            .or(Some(by_address).filter(|path| path.is_file()))
            .or_else(|| self.descriptor_of(mapping));
        // Its plain path outlives the process, and has the debug files beside it.
        let identity = |path: &Path| path.metadata().ok().map(|file| (file.dev(), file.ino()));
        let plain_will_do =
            exact.as_ref().map_or_else(|| same(&mapping.path), |exact| identity(exact) == identity(&mapping.path));
        if plain_will_do { Some(mapping.path.clone()) } else { exact }
    }

    /// A descriptor by which the process has a deleted or nameless file open. Only root may open `map_files`.
    fn descriptor_of(self, mapping: &Mapping) -> Option<PathBuf> {
        let is_it = |link: &PathBuf| {
            fs::read_link(link).is_ok_and(|to| to == mapping.path)
                && link.metadata().is_ok_and(|file| file.is_file() && file.ino() == mapping.inode)
        };
        let links = Some(self.path("fd")).filter(|_| mapping.shared).and_then(|folder| fs::read_dir(folder).ok())?;
        links.flatten().map(|entry| entry.path()).find(is_it)
    }
}

/// The flags are the seventh field of `stat` after the thread's name, which may itself hold anything.
fn has_worker_flag(stat: &str) -> bool {
    const PF_IO_WORKER: u64 = 0x10;
    let flags = stat.rsplit_once(')').and_then(|(_, rest)| rest.split_whitespace().nth(6)?.parse::<u64>().ok());
    flags.is_some_and(|flags| flags & PF_IO_WORKER != 0)
}

/// Looks `key` up in an auxiliary vector.
pub(super) fn auxiliary(vector: &[u8], key: u64) -> Option<u64> {
    let mut pairs = vector.as_chunks::<8>().0.chunks_exact(2);
    pairs.find(|pair| u64::from_le_bytes(pair[0]) == key).map(|pair| u64::from_le_bytes(pair[1]))
}

/// A path without the mark that the kernel adds to a file that was removed or replaced.
pub(super) fn undeleted(path: &Path) -> PathBuf {
    let bytes = path.as_os_str().as_bytes();
    OsStr::from_bytes(bytes.strip_suffix(b" (deleted)").unwrap_or(bytes)).into()
}

fn hex(text: &str) -> Option<u64> {
    u64::from_str_radix(text, 16).ok()
}

/// The text of a `status` file.
pub(super) struct Status(String);

impl Status {
    fn field(&self, name: &str) -> Option<&str> {
        self.0.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(':'))?.split_whitespace().next()
    }

    pub(super) fn blocks_signal(&self, signal: i32) -> bool {
        self.field("SigBlk").and_then(hex).is_some_and(|mask| mask >> (signal - 1) & 1 == 1)
    }

    /// The first number of a field, or 0.
    pub(super) fn number(&self, name: &str) -> u64 {
        self.field(name).and_then(|text| text.parse().ok()).unwrap_or(0)
    }

    /// Whether a bit is set in the named mask.
    pub(super) fn has_bit(&self, mask: &str, bit: u32) -> bool {
        self.field(mask).and_then(hex).and_then(|bits| bits.checked_shr(bit)).is_some_and(|bits| bits & 1 != 0)
    }

    /// Whether the named set of signals has `signal`.
    pub(super) fn has_signal(&self, set: &str, signal: i32) -> bool {
        self.has_bit(set, (signal - 1) as u32)
    }

    pub(super) fn state(&self) -> char {
        self.field("State").and_then(|state| state.chars().next()).unwrap_or('X')
    }
}

/// A line of `maps`.
#[derive(Debug, Clone)]
pub(super) struct Mapping {
    pub(super) region: Region,
    pub(super) shared: bool,
    pub(super) offset: u64,
    pub(super) inode: u64,
    pub(super) path: PathBuf,
}

impl Mapping {
    fn parse(line: &[u8]) -> Option<Self> {
        let mut fields = line.splitn(6, |&byte| byte == b' ');
        let mut text = || str::from_utf8(fields.next()?).ok();
        let (start, end) = text()?.split_once('-')?;
        let (access, offset, _device, inode) = (text()?, hex(text()?)?, text()?, text()?.parse().ok()?);
        let path = fields.next().unwrap_or_default().trim_ascii_start();
        let kind = RegionKind::named(path);
        let (writable, executable) = (access.contains('w'), access.contains('x'));
        let region = Region { start: hex(start)?, end: hex(end)?, writable, executable, kind };
        let readable = access.starts_with('r') && !path.starts_with(b"[vvar") && path != b"[vsyscall]";
        readable.then(|| Self {
            region,
            shared: access.ends_with('s'),
            offset,
            inode,
            path: OsStr::from_bytes(path).into(),
        })
    }

    /// Whether it is a device's memory, which a read could disturb.
    pub(super) fn is_device(&self) -> bool {
        let memory = ["/dev/zero", "/dev/shm", "/dev/hugepages"];
        self.path.starts_with("/dev") && !memory.iter().any(|prefix| undeleted(&self.path).starts_with(prefix))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn anonymous_huge_pages_are_no_file() {
        let kind = |name: &str| {
            let line = format!("7f0000000000-7f0000200000 rw-p 00000000 00:10 4711          {name}");
            Mapping::parse(line.as_bytes()).unwrap().region.kind
        };
        assert_eq!(kind("/anon_hugepage (deleted)"), RegionKind::Anonymous);
        assert_eq!(kind("[anon: glibc: malloc arena]"), RegionKind::Anonymous);
        assert_eq!(kind("/var/lib/app/data (deleted)"), RegionKind::File);
    }

    #[test]
    fn a_worker_is_told_by_its_flags_and_not_its_name() {
        assert!(has_worker_flag("8 (iou-wrk-7) S 1 7 7 0 -1 4210768 0 0"));
        assert!(!has_worker_flag("8 (iou) 16 16 16) S 1 7 7 0 -1 4194368 0 0"));
    }
}
