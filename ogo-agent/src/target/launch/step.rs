//! Takes a thread over one instruction, and keeps its signals waiting meanwhile.
//!
//! A handler that ran first would return to the breakpoint, and that would count as another arrival.

use nix::libc;
use nix::sys::ptrace::{getsiginfo, interrupt, setsiginfo};

use crate::target::procfs::Task;
use crate::target::ptrace::{self, Report, Resume};

/// An instruction may raise these. The kernel resets the handler of one that is blocked then.
const SYNCHRONOUS: [i32; 6] = [libc::SIGSEGV, libc::SIGBUS, libc::SIGILL, libc::SIGFPE, libc::SIGTRAP, libc::SIGSYS];

pub(super) enum Stepped {
    /// The instruction has run. The thread may be about to receive a signal that came meanwhile.
    Past(Option<i32>),
    /// It raised this signal, and runs again if a handler returns.
    Faulted(i32),
    /// Something else came of it, such as the thread's end.
    Other(Report),
}

/// `thread` is stopped, and so are all others of its process. `None` if it is gone.
pub(super) fn step(process: Task, thread: Task) -> Option<Stepped> {
    // A blocked signal stays in the kernel's queue, in its order and with its sender's details.
    let own_mask = signal_mask(thread, libc::PTRACE_GETSIGMASK, 0);
    if let Some(own) = own_mask {
        let synchronous = SYNCHRONOUS.iter().fold(0, |mask, signal| mask | 1 << (signal - 1));
        signal_mask(thread, libc::PTRACE_SETSIGMASK, own | !synchronous);
    }
    let mut postponed = Vec::new();
    let mut stepped = run_instruction(thread, &mut postponed);
    own_mask.and_then(|own| signal_mask(thread, libc::PTRACE_SETSIGMASK, own));
    let mut postponed = postponed.into_iter();
    // The first takes the place of the step's own signal, and any others are sent again.
    if let Some(Stepped::Past(signal)) = &mut stepped
        && let Some(first) = postponed.next()
    {
        let _ = setsiginfo(ptrace::pid(thread.0), &first);
        *signal = Some(first.si_signo);
    }
    for other in postponed {
        // SAFETY: the call takes three numbers, and touches no memory.
        unsafe { libc::syscall(libc::SYS_tgkill, process.0, thread.0, other.si_signo) };
    }
    stepped
}

/// `postponed` gets the signals that someone sent and that could not be blocked.
fn run_instruction(thread: Task, postponed: &mut Vec<libc::siginfo_t>) -> Option<Stepped> {
    let (pid, mut is_job_stopped) = (ptrace::pid(thread.0), false);
    let stepped = loop {
        ptrace::resume(thread.0, Resume::Step, 0);
        match ptrace::wait(Some(thread.0), 0).ok()??.1 {
            Report::Signal(signal) => match getsiginfo(pid).ok()? {
                // Codes above 0 are the kernel's own.
                info if info.si_code <= 0 || !SYNCHRONOUS.contains(&signal) => postponed.push(info),
                _ if signal == libc::SIGTRAP => break Stepped::Past(None),
                _ => break Stepped::Faulted(signal),
            },
            Report::Event { event: libc::PTRACE_EVENT_STOP, signal } => is_job_stopped |= signal != libc::SIGTRAP,
            report => break Stepped::Other(report),
        }
    };
    if is_job_stopped {
        // This makes it report the stop again, so that it joins the other threads in it.
        let _ = interrupt(pid);
    }
    Some(stepped)
}

/// Gets or sets the signals that a stopped thread blocks.
fn signal_mask(thread: Task, request: libc::c_uint, mut mask: u64) -> Option<u64> {
    // SAFETY: the kernel reads or writes just the 8 bytes of `mask`.
    let result = unsafe { libc::ptrace(request, thread.0 as libc::pid_t, size_of::<u64>(), &raw mut mask) };
    (result == 0).then_some(mask)
}
