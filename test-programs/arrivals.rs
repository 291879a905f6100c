//! Gets to `checkpoint` many times, in the way that its argument names.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

extern "C" {
    fn signal(signal: i32, handler: extern "C" fn(i32)) -> usize;
    fn fork() -> i32;
    fn kill(process: i32, signal: i32) -> i32;
    fn waitpid(process: i32, status: *mut i32, options: i32) -> i32;
    fn usleep(microseconds: u32) -> i32;
    fn _exit(status: i32) -> !;
}

/// The kernel queues each real-time signal, so none may be missing.
const REAL_TIME_SIGNALS: [i32; 2] = [40, 41];
const WNOHANG: i32 = 1;

static RECEIVED: AtomicU64 = AtomicU64::new(0);

struct Account {
    credit: i32,
}

struct Ring(RefCell<Option<Rc<Ring>>>);

#[inline(never)]
fn checkpoint() {
    std::hint::black_box(());
}

/// The account is in debt at the third arrival only, and there is none at the first.
fn debt() {
    checkpoint();
    let account = Mutex::new(Box::new(Account { credit: 1 }));
    checkpoint();
    std::thread::scope(|scope| {
        let teller = std::thread::Builder::new().name("the teller at the second desk".into());
        let overdraw = || {
            account.lock().unwrap().credit = -5;
            checkpoint();
            account.lock().unwrap().credit = 2;
        };
        teller.spawn_scoped(scope, overdraw).unwrap();
    });
    checkpoint();
    println!("finished");
}

#[inline(never)]
fn leak() {
    let ring = Rc::new(Ring(RefCell::new(None)));
    *ring.0.borrow_mut() = Some(ring.clone());
}

extern "C" fn count_signal(_: i32) {
    RECEIVED.fetch_add(1, SeqCst);
}

/// A child sends signals in pairs, while this process keeps arriving.
unsafe fn signals() {
    const PAIRS: usize = 500;
    REAL_TIME_SIGNALS.into_iter().for_each(|number| _ = signal(number, count_signal));
    let parent = std::process::id() as i32;
    // The heap is taken here, and the signals must come while the later arrivals are counted.
    checkpoint();
    let child = fork();
    if child == 0 {
        for _ in 0..PAIRS {
            REAL_TIME_SIGNALS.into_iter().for_each(|number| while kill(parent, number) != 0 {});
            usleep(200);
        }
        _exit(0);
    }
    let mut calls = 1;
    while calls < 2 || waitpid(child, std::ptr::null_mut(), WNOHANG) != child {
        checkpoint();
        calls += 1;
    }
    println!("sent {}, received {}, calls {calls}", 2 * PAIRS, RECEIVED.load(SeqCst));
}

fn main() {
    let arguments: Vec<String> = std::env::args().collect();
    match &*arguments[1] {
        "debt" => debt(),
        "leak" => (0..3).for_each(|round| {
            checkpoint();
            (round == 0).then(leak);
        }),
        "signals" => unsafe { signals() },
        count => {
            let accounts: Vec<_> = (0..100).map(|credit| Box::new(Account { credit })).collect();
            (0..count.parse().unwrap()).for_each(|_: u32| checkpoint());
            drop(accounts);
        }
    }
    std::process::exit(arguments.len() as i32 - 2);
}
