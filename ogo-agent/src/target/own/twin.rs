//! A forked copy of this process that only sleeps: all of its memory at one moment.

use std::mem::MaybeUninit;
use std::ptr;

use nix::errno::Errno;
use nix::libc;
use nix::sys::signal::{SigSet, SigmaskHow};

use super::park::with_others_parked;
use super::thread_id;
use crate::arch::{Registers, host};
use crate::error::{Error, Result};
use crate::target::capture::Thread;
use crate::target::live::Threads;
use crate::target::procfs::Task;

/// It ends when it is dropped, or when the thread that made it does.
pub(in crate::target) struct Twin {
    pub(in crate::target) pid: u32,
}

impl Twin {
    /// Also gives the threads of the original, whose stacks the twin has.
    pub(in crate::target) fn fork() -> Result<(Self, Threads)> {
        let (forked, mut threads) = with_others_parked(fork_here)?;
        let (twin, registers) = forked.map_err(|cause| Error::cannot("fork a copy of this process", cause))?;
        let id = thread_id();
        threads.list.push(Thread { id, name: Task(id).name(), current: true, signal: None, registers });
        Ok((twin, threads))
    }
}

/// The twin never leaves this frame, so the registers that are noted here describe its stack.
#[inline(never)]
fn fork_here() -> nix::Result<(Twin, Registers)> {
    let mut context = MaybeUninit::<libc::ucontext_t>::zeroed();
    // None of the program's handlers may run in the twin.
    let mask = SigSet::all().thread_swap_mask(SigmaskHow::SIG_SETMASK)?;
    // SAFETY: the context is never resumed. The child has its own copy of memory, and makes only system calls.
    // A bare `clone` takes none of the locks that `fork` does, and its child ends without a `SIGCHLD`.
    let pid = unsafe {
        libc::getcontext(context.as_mut_ptr());
        let parent = libc::getpid();
        match libc::syscall(libc::SYS_clone, 0, 0, 0, 0, 0) {
            0 => sleep_for_ever(parent),
            pid => Errno::result(pid),
        }
    };
    let twin = pid.map(|pid| Twin { pid: pid as u32 });
    mask.thread_set_mask()?;
    // SAFETY: `getcontext` has filled the context in.
    Ok((twin?, unsafe { host::registers_of_this_thread(context.assume_init_ref()) }))
}

fn sleep_for_ever(parent: libc::pid_t) -> ! {
    // SAFETY: these calls take no pointer.
    unsafe {
        libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL);
        // A pipe or a file lock must not stay open on the twin's account.
        libc::syscall(libc::SYS_close_range, 0, u32::MAX, 0);
        while libc::getppid() == parent {
            libc::syscall(libc::SYS_pause);
        }
        libc::_exit(0)
    }
}

impl Drop for Twin {
    fn drop(&mut self) {
        let pid = self.pid as libc::pid_t;
        // SAFETY: the id is that of our own child until it is waited for, and no status is asked for.
        unsafe {
            libc::kill(pid, libc::SIGKILL);
            while libc::waitpid(pid, ptr::null_mut(), libc::__WALL) < 0 && Errno::last() == Errno::EINTR {}
        }
    }
}
