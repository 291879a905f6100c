//! Starts a program under ptrace.

use std::ffi::OsStr;
use std::io;
use std::os::unix::process::CommandExt;
use std::process::Command;

use nix::libc;
use nix::sys::ptrace::{Options, seize, traceme};
use nix::sys::signal::{Signal, kill};

use crate::error::{Error, Result};
use crate::target::procfs::Task;
use crate::target::ptrace::{self, Report, Resume};

/// Starts the program, and gives it stopped before its first instruction, with a `SIGCONT` waiting.
pub(super) fn spawn(mut command: Command) -> Result<Task> {
    let program = &command.get_program().to_owned();
    // SAFETY: the closure makes one system call, and neither allocates nor locks.
    unsafe { command.pre_exec(|| Ok(traceme()?)) };
    let child = Task(command.spawn().map_err(|cause| refused(program, cause))?.id());
    take_over(child).map(|()| child).map_err(|cause| {
        let _ = kill(ptrace::pid(child.0), Signal::SIGKILL);
        let _ = ptrace::wait(Some(child.0), 0);
        refused(program, cause.into())
    })
}

/// Has a program loaded at the same addresses each time, so that what was read of it for one run serves the next.
pub(super) fn fix_addresses(command: &mut Command) {
    /// Asks for the present personality, and changes nothing.
    const QUERY: libc::c_ulong = 0xffff_ffff;
    let fix = || {
        // SAFETY: the calls touch no memory. A sandbox may refuse them, which costs only time.
        unsafe { libc::personality((libc::personality(QUERY).max(0) | libc::ADDR_NO_RANDOMIZE) as libc::c_ulong) };
        Ok(())
    };
    // SAFETY: the closure makes two system calls, and neither allocates nor locks.
    unsafe { command.pre_exec(fix) };
}

/// Only a thread that was seized can be interrupted without a signal, so the child is let go, stopped, and then seized.
fn take_over(child: Task) -> nix::Result<()> {
    let stopped = || match ptrace::wait(Some(child.0), 0)? {
        Some((_, Report::Signal(_) | Report::Event { .. })) => Ok(()),
        _ => Err(nix::Error::ESRCH),
    };
    stopped()?;
    ptrace::resume(child.0, Resume::Detach, libc::SIGSTOP);
    stopped()?;
    let events = Options::PTRACE_O_TRACECLONE | Options::PTRACE_O_TRACEFORK | Options::PTRACE_O_TRACEEXEC;
    seize(ptrace::pid(child.0), events | Options::PTRACE_O_TRACEEXIT | Options::PTRACE_O_EXITKILL)?;
    stopped()?;
    kill(ptrace::pid(child.0), Signal::SIGCONT)
}

fn refused(program: &OsStr, cause: io::Error) -> Error {
    let name = program.to_string_lossy();
    let help = match cause.raw_os_error() {
        Some(libc::ENOENT) if !name.contains('/') && std::path::Path::new(program).is_file() => {
            Some(format!("write ./{name} for the program in this folder"))
        }
        Some(libc::EPERM) => Some("tracing is forbidden here, or ogo is being traced itself".into()),
        _ => None,
    };
    help.into_iter().fold(Error::cannot(format_args!("start {name}"), cause), Error::with_help)
}
