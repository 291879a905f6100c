//! The system call that a stopped thread is in.

use super::patterns::{SYSCALL, follows_system_call};
use crate::arch::memory::Bytes;
use crate::arch::registers::Registers;

/// The first four arguments of the system call in which a thread was stopped, or `None` if that call had ended.
///
/// The kernel reports a call that it will start again by an error of its own. For a signal handler it has either set
/// the call up again or ended it with `EINTR`, after which every lock tries again.
pub(super) fn pending_system_call(memory: &dyn Bytes, registers: &Registers) -> Option<[Option<u64>; 4]> {
    const RESTARTS: std::ops::RangeInclusive<i64> = -516..=-512;
    let (next, result) =
        (registers.program_counter()?, registers.get(registers.roles.return_value).map(|result| result as i64));
    let is_unfinished = |result: i64| RESTARTS.contains(&result) || result == -i64::from(nix::libc::EINTR);
    let is_pending =
        follows_system_call(memory, next) && result.is_none_or(is_unfinished) || memory.bytes(next, 2) == Some(SYSCALL);
    // rdi, rsi, rdx and r10.
    is_pending.then(|| [5, 4, 1, 10].map(|number| registers.get(number)))
}
