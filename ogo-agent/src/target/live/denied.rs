//! Says why a process cannot be read, and what to do about it.

use std::io;

use super::exited;
use crate::error::Error;
use crate::target::procfs::Task;

const CAP_SYS_PTRACE: u32 = 19;

/// The facts that decide whether one process may trace another.
#[derive(Default)]
struct Facts {
    tracer: Option<(u64, String)>,
    /// Its user, if that is not ours.
    other_user: Option<String>,
    privileged: bool,
    yama_scope: u8,
}

pub(super) fn explain(process: Task, thread: Task, cause: io::Error) -> Error {
    let Some(status) = thread.status().ok().filter(|_| thread.is_alive()) else { return exited(process) };
    if cause.kind() != io::ErrorKind::PermissionDenied {
        return Error::cannot(format_args!("read process {}", process.0), cause);
    }
    let (tracer, user) = (status.number("TracerPid"), nix::unistd::Uid::from_raw(status.number("Uid") as u32));
    let user_name = || nix::unistd::User::from_uid(user).ok().flatten().map_or(user.to_string(), |user| user.name);
    let yama = std::fs::read_to_string("/proc/sys/kernel/yama/ptrace_scope").unwrap_or_default();
    let facts = Facts {
        tracer: (tracer != 0).then(|| (tracer, Task(tracer as u32).name().unwrap_or_default())),
        other_user: (user != nix::unistd::getuid()).then(user_name),
        privileged: Task(std::process::id()).status().is_ok_and(|ours| ours.has_bit("CapEff", CAP_SYS_PTRACE)),
        yama_scope: yama.trim().parse().unwrap_or(0),
    };
    facts.error(process.0)
}

impl Facts {
    fn error(&self, pid: u32) -> Error {
        let (cause, help) = match self {
            Self { yama_scope: 3, .. } => (
                "Yama forbids all tracing (kernel.yama.ptrace_scope is 3)".into(),
                "that lasts until a reboot; have the program dump core, and use --core",
            ),
            Self { other_user: Some(user), privileged: false, .. } => {
                (format!("it belongs to another user ({user})"), "run ogo as that user, or with sudo")
            }
            Self { yama_scope: scope @ 1.., privileged: false, .. } => (
                format!("Yama restricts tracing (kernel.yama.ptrace_scope is {scope})"),
                "run ogo with sudo, allow tracing with `sudo sysctl kernel.yama.ptrace_scope=0`, \
                 or let ogo start the program: `-- PROGRAM`",
            ),
            Self { tracer: Some((tracer, name)), .. } => (
                format!("it is running under a tracer, {name} (process {tracer})"),
                "stop it in that debugger or detach the tracer; `ogo init gdb` and `ogo init lldb` add ogo to a debugger",
            ),
            _ => (
                "the system forbids tracing it".into(),
                "a program that is setuid or not dumpable needs sudo; a container needs `--cap-add SYS_PTRACE`",
            ),
        };
        Error::new(format!("no permission to read process {pid}: {cause}")).with_help(help)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn yama_is_blamed_only_where_it_is_the_obstacle() {
        let message = |facts: Facts| facts.error(7).message().to_owned();
        assert!(message(Facts { yama_scope: 1, ..Facts::default() }).contains("ptrace_scope is 1"));
        assert!(message(Facts { yama_scope: 3, privileged: true, ..Facts::default() }).contains("ptrace_scope is 3"));
        assert!(!message(Facts { yama_scope: 1, privileged: true, ..Facts::default() }).contains("Yama"));
        assert!(message(Facts { yama_scope: 1, other_user: Some("ann".into()), ..Facts::default() }).contains("(ann)"));
    }
}
