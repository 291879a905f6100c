//! Threads that hold and want std's locks in every way, all at once. Each thread's name says what it does.
//!
//! With the argument `calm` it leaves out the deadlocks.

use std::hint::black_box;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{mpsc, Arc, Barrier, Condvar, Mutex, MutexGuard, Once, OnceLock, RwLock};
use std::thread::{self, JoinHandle};
use std::time::Duration;

#[path = "crates/src/rest.rs"]
mod rest;

struct Account {
    log: Vec<u32>,
}

static ACCOUNT: Mutex<Account> = Mutex::new(Account { log: Vec::new() });
static TOTAL: Mutex<u64> = Mutex::new(7);
static UNIT: Mutex<()> = Mutex::new(());
static PASSED_ON: Mutex<u32> = Mutex::new(0);
static QUEUE: Mutex<Vec<u32>> = Mutex::new(Vec::new());
static FILLED: Condvar = Condvar::new();
static TWICE: Mutex<u32> = Mutex::new(0);
static TABLE: RwLock<u32> = RwLock::new(0);
static READ: RwLock<u32> = RwLock::new(0);
static FORGOTTEN: Mutex<u32> = Mutex::new(0);
static POISONED: Mutex<u32> = Mutex::new(0);
static JOINED: Mutex<u32> = Mutex::new(0);
static SCOPED: Mutex<u32> = Mutex::new(0);
static HEARD: Mutex<u32> = Mutex::new(0);
static SPUN: Mutex<u32> = Mutex::new(0);
static START: Once = Once::new();
static SETTINGS: OnceLock<u32> = OnceLock::new();
static ROW: [Mutex<u8>; 3] = [Mutex::new(0), Mutex::new(1), Mutex::new(2)];

/// Nothing sets it back, which the compiler cannot know.
static STAGE: AtomicUsize = AtomicUsize::new(0);

fn spawn(name: &str, work: impl FnOnce() + Send + 'static) -> JoinHandle<()> {
    thread::Builder::new().name(name.into()).spawn(work).unwrap()
}

/// Starts a thread, and waits until it blocks.
fn start(name: &str, work: impl FnOnce() + Send + 'static) {
    spawn(name, work);
    rest::until_all_sleep();
}

#[inline(never)]
fn stay() {
    thread::sleep(Duration::from_secs(3600));
}

fn temporary(both: &Barrier) {
    for entry in ACCOUNT.lock().unwrap().log.iter() {
        both.wait();
        *TOTAL.lock().unwrap() += u64::from(*entry); // wants the total
    }
}

fn scalar(both: &Barrier) {
    let total = TOTAL.lock().unwrap();
    both.wait();
    ACCOUNT.lock().unwrap().log.push(*total as u32); // wants the account
}

fn keep_unit() {
    let _serial = UNIT.lock().unwrap();
    stay(); // keeps the unit
}

fn release() {
    let guard = PASSED_ON.lock().unwrap();
    black_box(&guard);
    drop(guard);
    stay();
}

struct Transaction<'a> {
    name: String,
    guard: Option<MutexGuard<'a, u32>>,
}

#[inline(never)]
fn keep(transaction: Transaction<'_>) {
    stay();
    black_box(&transaction);
}

fn consume() {
    let mut queue = QUEUE.lock().unwrap();
    while queue.is_empty() {
        queue = FILLED.wait(queue).unwrap(); // waits to be notified
    }
}

struct Bank {
    open: Mutex<bool>,
    tellers: Vec<Mutex<u64>>,
}

fn calm() {
    start("unit", keep_unit);
    start("wants unit", || drop(UNIT.lock()));

    start("released", release);
    start("in a struct", || keep(Transaction { name: "rent".into(), guard: PASSED_ON.lock().ok() }));

    start("consumer", consume);
    start("producer", || {
        let mut queue = QUEUE.lock().unwrap();
        stay();
        queue.push(1);
    });

    for name in ["reader 1", "reader 2"] {
        start(name, || {
            let value = READ.read().unwrap();
            stay();
            black_box(*value);
        });
    }
    start("writer", || *READ.write().unwrap() += 1);
    start("late reader", || drop(READ.read()));

    start("forgetful", || {
        std::mem::forget(FORGOTTEN.lock().unwrap());
        stay();
    });
    start("wants forgotten", || drop(FORGOTTEN.lock()));

    start("drainer", || {
        let (_sender, receiver) = mpsc::channel::<u32>();
        receiver.iter().for_each(drop);
    });

    start("starting", || START.call_once(stay));
    start("wants start", || START.call_once(|| ()));

    start("collector", || {
        let guards: Vec<_> = ROW[1..].iter().map(|lock| lock.lock().unwrap()).collect();
        stay();
        black_box(&guards);
    });

    let bank = Arc::new(Bank { open: Mutex::new(true), tellers: (0..4).map(Mutex::new).collect() });
    let branch = bank.clone();
    start("teller", move || {
        let (_open, _teller) = (branch.open.lock().unwrap(), branch.tellers[2].lock().unwrap());
        stay();
    });
    start("customer", move || drop(bank.tellers[2].lock()));

    if cfg!(panic = "unwind") {
        std::panic::set_hook(Box::new(|_| ()));
        let _ = spawn("panicker", || POISONED.lock().map(|_guard| panic!()).unwrap()).join();
    }
    start("survivor", || {
        let _value = POISONED.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
        stay();
    });
}

fn deadlocks() {
    ACCOUNT.lock().unwrap().log.push(1);
    let both = Arc::new(Barrier::new(2));
    let other = both.clone();
    start("temporary", move || temporary(&both));
    start("scalar", move || scalar(&other));

    start("twice", || {
        let first = TWICE.lock().unwrap();
        *TWICE.lock().unwrap() += *first;
    });

    // A second read waits behind the writer that waits for the first.
    let (go, went) = mpsc::channel();
    start("rereader", move || {
        let first = TABLE.read().unwrap();
        went.recv().unwrap();
        black_box(*first + *TABLE.read().unwrap());
    });
    start("updater", || *TABLE.write().unwrap() += 1);
    go.send(()).unwrap();

    start("joiner", || {
        let _held = JOINED.lock().unwrap();
        spawn("joined", || *JOINED.lock().unwrap() += 1).join().unwrap();
    });
    start("scope", || {
        let _held = SCOPED.lock().unwrap();
        thread::scope(|scope| {
            thread::Builder::new().name("scoped".into()).spawn_scoped(scope, || drop(SCOPED.lock())).unwrap();
        });
    });
    start("listener", || {
        let (sender, receiver) = mpsc::channel();
        let _held = HEARD.lock().unwrap();
        spawn("speaker", move || sender.send(*HEARD.lock().unwrap()).unwrap());
        receiver.recv().unwrap();
    });
    start("initialiser", || _ = SETTINGS.get_or_init(|| *SETTINGS.get_or_init(|| 1)));
}

fn main() {
    calm();
    if std::env::args().nth(1).as_deref() != Some("calm") {
        deadlocks();
    }
    spawn("spinner", || {
        let mut turns = SPUN.lock().unwrap();
        STAGE.store(1, SeqCst);
        while STAGE.load(SeqCst) == 1 {
            *turns = turns.wrapping_add(1);
            thread::sleep(Duration::from_millis(50));
        }
    });
    rest::until_all_sleep();
    println!("ready");
    std::io::stdin().lines().for_each(drop);
}
