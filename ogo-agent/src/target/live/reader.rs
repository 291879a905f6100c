//! Reads another process's memory.

use std::fs::File;
use std::io::{self, IoSliceMut};
use std::ops::Range;
use std::os::fd::BorrowedFd;
use std::os::unix::fs::FileExt;
use std::path::Path;

use nix::errno::Errno;
use nix::sys::uio::{RemoteIoVec, process_vm_readv};

use crate::arch::PAGE;
use crate::target::procfs::Task;
use crate::target::ptrace;

pub(super) struct Reader {
    task: Task,
    /// Slower, but some sandboxes allow nothing else.
    file: File,
}

impl Reader {
    /// Fails if we may not read the process.
    pub(super) fn open(task: Task) -> io::Result<Self> {
        let path = task.path("mem");
        Ok(Self { task, file: File::open(&path).or_else(|denial| inherited(&path).ok_or(denial))? })
    }

    /// Fills `buffer` from `start`, and gives the pages that could not be read.
    pub(super) fn read(&self, start: u64, buffer: &mut [u8]) -> Vec<Range<u64>> {
        let (mut done, mut unreadable) = (0, Vec::new());
        while done < buffer.len() {
            let address = start + done as u64;
            done += self.read_some(address, &mut buffer[done..]).unwrap_or_else(|| {
                unreadable.push(address..address + PAGE);
                PAGE as usize
            });
        }
        unreadable
    }

    fn read_some(&self, address: u64, buffer: &mut [u8]) -> Option<usize> {
        let remote = RemoteIoVec { base: address as usize, len: buffer.len() };
        let count = match process_vm_readv(ptrace::pid(self.task.0), &mut [IoSliceMut::new(buffer)], &[remote]) {
            Err(Errno::ENOSYS | Errno::EPERM) => self.file.read_at(buffer, address).ok(),
            result => result.ok(),
        };
        count.filter(|&count| count > 0)
    }
}

/// A descriptor of `path` that our parent left open for us. Under Yama, a debugger may read its process but the
/// debugger's children may not, so that is how it shares the right.
fn inherited(path: &Path) -> Option<File> {
    let mut descriptors = std::fs::read_dir("/proc/self/fd").ok()?.flatten();
    let entry = descriptors.find(|entry| entry.path().read_link().is_ok_and(|target| target == path))?;
    // SAFETY: the descriptor is open, and nothing in this process closes one that it inherited.
    let descriptor = unsafe { BorrowedFd::borrow_raw(entry.file_name().to_str()?.parse().ok()?) };
    descriptor.try_clone_to_owned().ok().map(File::from)
}
