//! The ptrace requests that attaching and launching share.
//!
//! Signals are plain numbers here, since `nix` cannot name the real-time ones, and they must be passed on too.

use nix::errno::Errno;
use nix::libc;
use nix::unistd::Pid;

use super::capture::Thread;
use super::procfs::Task;
use crate::arch::host;

/// What `waitid` reports of a traced thread.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Report {
    /// It is about to receive this signal.
    Signal(i32),
    /// It stopped at this `PTRACE_EVENT_*`.
    Event {
        event: i32,
        signal: i32,
    },
    Exited(i32),
    Killed(i32),
}

pub(super) fn pid(id: u32) -> Pid {
    Pid::from_raw(id as i32)
}

/// Waits for a report on `thread`, or on any that the calling thread traces. `None` is `WNOHANG` finding none.
pub(super) fn wait(thread: Option<u32>, flags: i32) -> nix::Result<Option<(u32, Report)>> {
    let (kind, id) = thread.map_or((libc::P_ALL, 0), |thread| (libc::P_PID, thread));
    let flags = flags | libc::WEXITED | libc::WSTOPPED | libc::__WALL | libc::__WNOTHREAD;
    // SAFETY: `siginfo_t` is plain data that `waitid` fills in, and a child's report has a pid and a status.
    let (id, code, status) = unsafe {
        let mut info: libc::siginfo_t = std::mem::zeroed();
        while libc::waitid(kind, id, &mut info, flags) != 0 {
            if Errno::last() != Errno::EINTR {
                return Err(Errno::last());
            }
        }
        (info.si_pid(), info.si_code, info.si_status())
    };
    let report = match code {
        libc::CLD_EXITED => Report::Exited(status),
        libc::CLD_KILLED | libc::CLD_DUMPED => Report::Killed(status),
        _ if status >> 8 == 0 => Report::Signal(status),
        _ => Report::Event { event: status >> 8, signal: status & 0xff },
    };
    Ok((id != 0).then_some((id as u32, report)))
}

/// The ways to let a stopped thread go.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Resume {
    Run,
    Step,
    /// Stay stopped as job control wants, but report when that ends.
    Listen,
    Detach,
}

/// Lets a thread go and delivers `signal`, unless that is 0. This fails only for a thread that has been killed, which
/// the next wait reports.
pub(super) fn resume(thread: u32, how: Resume, signal: i32) {
    let request = match how {
        Resume::Run => libc::PTRACE_CONT,
        Resume::Step => libc::PTRACE_SINGLESTEP,
        Resume::Listen => libc::PTRACE_LISTEN,
        Resume::Detach => libc::PTRACE_DETACH,
    };
    // SAFETY: none of these requests reads or writes our memory.
    unsafe { libc::ptrace(request, thread as libc::pid_t, 0_usize, signal as usize) };
}

/// A stopped thread, with its registers.
pub(super) fn describe(thread: Task) -> Option<Thread> {
    let general = register_set(thread.0, libc::NT_PRSTATUS)?;
    let registers =
        host::ARCH.kernel_registers(&general, &register_set(thread.0, libc::NT_PRFPREG).unwrap_or_default());
    Some(Thread { id: thread.0, name: thread.name(), registers, ..Thread::default() })
}

fn register_set(thread: u32, set: i32) -> Option<Vec<u8>> {
    let mut bytes = vec![0_u8; 1024];
    let mut buffer = libc::iovec { iov_base: bytes.as_mut_ptr().cast(), iov_len: bytes.len() };
    // SAFETY: the kernel writes at most `iov_len` bytes, and says there how many.
    let result = unsafe { libc::ptrace(libc::PTRACE_GETREGSET, thread as libc::pid_t, set as usize, &mut buffer) };
    bytes.truncate(buffer.iov_len);
    (result == 0).then_some(bytes)
}
