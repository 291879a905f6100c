//! Reads another process's memory.

use std::fs::File;
use std::io::{self, IoSliceMut};
use std::ops::Range;
use std::os::unix::fs::FileExt;

use nix::errno::Errno;
use nix::sys::uio::{RemoteIoVec, process_vm_readv};

use crate::target::arch::PAGE;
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
        Ok(Self { task, file: File::open(task.path("mem"))? })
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
