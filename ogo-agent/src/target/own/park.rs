//! Holds the other threads of this process in a signal handler, which notes their registers.
//!
//! A parked thread may hold any lock, malloc's among them, so nothing here allocates while one is parked.

use std::ffi::c_void;
use std::fs::File;
use std::mem::MaybeUninit;
use std::ptr;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicPtr, AtomicUsize};
use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use nix::errno::Errno;
use nix::libc;

use super::thread_id;
use crate::arch::{Registers, host};
use crate::error::{Error, Result};
use crate::target::capture::{Gap, Thread};
use crate::target::live::{Threads, observe};
use crate::target::procfs::Task;

const PATIENCE: Duration = Duration::from_secs(3);
const POLL: Duration = Duration::from_micros(100);

/// The seats of the round in progress, or null.
static ROUND: AtomicPtr<Vec<Seat>> = AtomicPtr::new(ptr::null_mut());
/// How many handlers may be looking at those seats.
static HANDLERS: AtomicUsize = AtomicUsize::new(0);

struct Seat {
    /// As `/proc` shows it, which is all that is known of a thread that does not take the signal.
    observed: Thread,
    /// It sleeps with the signal blocked, so there is no point in waiting for it.
    is_deaf: bool,
    registers: OnceLock<Registers>,
}

/// Runs `act`, which must not allocate or take a lock, while the other threads stand still. Gives those threads too.
pub(super) fn with_others_parked<T>(mut act: impl FnMut() -> T) -> Result<(T, Threads)> {
    static SIGNAL: Mutex<Option<i32>> = Mutex::new(None);
    let mut installed = SIGNAL.lock().unwrap_or_else(PoisonError::into_inner);
    let signal = install(*installed)?;
    *installed = Some(signal);
    let folder = File::open("/proc/self/task").map_err(|cause| Error::cannot("list this process's threads", cause))?;
    let (me, deadline) = (Task(thread_id()), Instant::now() + PATIENCE);
    loop {
        let others = me.threads().into_iter().filter(|&thread| thread != me);
        let seats: Vec<_> = others.map(|thread| Seat::new(thread, signal)).collect();
        ROUND.store(ptr::from_ref(&seats).cast_mut(), SeqCst);
        gather(&seats, signal);
        // A thread that began after the listing has no seat, and calls for another round.
        let is_complete = count_threads(&folder) <= 1 + seats.iter().filter(|seat| seat.send(0)).count();
        let result = (is_complete || Instant::now() > deadline).then(&mut act);
        ROUND.store(ptr::null_mut(), SeqCst);
        wait_until(|| HANDLERS.load(SeqCst) == 0);
        if let Some(result) = result {
            return Ok((result, describe(seats, is_complete)));
        }
    }
}

fn gather(seats: &[Seat], signal: i32) {
    let awaited = || seats.iter().filter(|seat| !seat.is_deaf);
    awaited().for_each(|seat| _ = seat.send(signal));
    let deadline = Instant::now() + PATIENCE;
    wait_until(|| awaited().all(|seat| seat.registers.get().is_some() || !seat.send(0)) || Instant::now() > deadline);
}

fn wait_until(is_done: impl Fn() -> bool) {
    while !is_done() {
        std::thread::sleep(POLL);
    }
}

/// The folder has a link for each thread, and two of its own.
fn count_threads(folder: &File) -> usize {
    nix::sys::stat::fstat(folder).map_or(0, |status| status.st_nlink.saturating_sub(2) as usize)
}

fn describe(seats: Vec<Seat>, is_complete: bool) -> Threads {
    let mut threads = Threads { list: Vec::new(), gaps: Vec::new() };
    for Seat { observed, registers, is_deaf } in seats {
        let place = format!("thread {}", observed.id);
        match registers.into_inner() {
            Some(registers) => threads.list.push(Thread { registers, ..observed }),
            None if !Task(observed.id).is_alive() || Task(observed.id).is_kernel_worker() => {}
            None if is_deaf => {
                threads.gaps.push(Gap::minor("a thread blocks signals, so most registers are unknown", place));
                threads.list.push(observed);
            }
            None => threads.gaps.push(Gap::partial("a thread did not stop", place)),
        }
    }
    threads.gaps.extend((!is_complete).then(|| Gap::partial("new threads kept starting", "this process")));
    threads
}

impl Seat {
    fn new(thread: Task, signal: i32) -> Self {
        let is_deaf = |status: crate::target::procfs::Status| match status.state() {
            'S' => status.blocks_signal(signal),
            state => state == 'Z',
        };
        let is_deaf = thread.is_kernel_worker() || thread.status().is_ok_and(is_deaf);
        Self { observed: observe(thread), is_deaf, registers: OnceLock::new() }
    }

    /// Whether the thread exists. Signal 0 only asks.
    fn send(&self, signal: i32) -> bool {
        // SAFETY: the call takes no pointer, and can reach only a thread of this process.
        unsafe { libc::syscall(libc::SYS_tgkill, libc::getpid(), self.observed.id, signal) == 0 }
    }
}

/// Takes a real-time signal that the program does not handle. The handler stays, since a signal may arrive late.
fn install(earlier: Option<i32>) -> Result<i32> {
    let ours = park as extern "C" fn(_, _, _) as usize;
    // SAFETY: zeros are a valid `sigaction`.
    let mut action: libc::sigaction = unsafe { MaybeUninit::zeroed().assume_init() };
    // Tools such as valgrind keep the last signals for themselves.
    for signal in earlier.into_iter().chain((libc::SIGRTMIN()..libc::SIGRTMAX() - 2).rev()) {
        // SAFETY: this only reads the current action.
        let is_known = unsafe { libc::sigaction(signal, ptr::null(), &mut action) == 0 };
        if is_known && [libc::SIG_DFL, ours].contains(&action.sa_sigaction) {
            (action.sa_sigaction, action.sa_flags) = (ours, libc::SA_SIGINFO | libc::SA_RESTART);
            // SAFETY: `park` has the signature that `SA_SIGINFO` calls for, and is async-signal-safe.
            if unsafe { libc::sigfillset(&mut action.sa_mask) | libc::sigaction(signal, &action, ptr::null_mut()) } == 0
            {
                return Ok(signal);
            }
        }
    }
    Err(Error::new("an unbounded query needs a real-time signal, and the program handles them all"))
}

extern "C" fn park(_: i32, _: *mut libc::siginfo_t, context: *mut c_void) {
    let errno = Errno::last_raw();
    HANDLERS.fetch_add(1, SeqCst);
    let round = ROUND.load(SeqCst);
    // SAFETY: a round's seats live until it has ended and no handler is counted.
    let seats = unsafe { round.as_ref() };
    if let Some(seat) = seats.into_iter().flatten().find(|seat| seat.observed.id == thread_id()) {
        // SAFETY: the kernel passes the context of the code that the signal interrupted.
        seat.registers.get_or_init(|| unsafe { host::registers_of_this_thread(&*context.cast()) });
        wait_until(|| ROUND.load(SeqCst) != round);
    }
    HANDLERS.fetch_sub(1, SeqCst);
    Errno::set_raw(errno);
}
