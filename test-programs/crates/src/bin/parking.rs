//! Threads and tasks that hold and want the locks of parking_lot and the shards of a `DashMap`.

use std::hint::black_box;
use std::sync::{mpsc, Arc, Barrier, LazyLock};
use std::time::Duration;

use crates::rest::until_all_sleep;
use dashmap::DashMap;
use parking_lot::{Condvar, Mutex, MutexGuard, Once, ReentrantMutex, RwLock, RwLockUpgradableReadGuard};

const HOUR: Duration = Duration::from_secs(3600);

static PAIR: [Mutex<u32>; 2] = [Mutex::new(0), Mutex::new(0)];
static TIMED: [Mutex<u32>; 2] = [Mutex::new(0), Mutex::new(0)];
static QUEUE: Mutex<Vec<u32>> = Mutex::new(Vec::new());
static FILLED: Condvar = Condvar::new();
static LENT: Mutex<u32> = Mutex::new(0);
static TABLE: RwLock<u32> = RwLock::new(0);
static UPGRADED: RwLock<u32> = RwLock::new(0);
static NESTED: ReentrantMutex<u32> = ReentrantMutex::new(0);
static START: Once = Once::new();
static COUNTS: LazyLock<DashMap<u32, u32>> = LazyLock::new(|| DashMap::from_iter([(7, 0)]));
static PEERS: LazyLock<DashMap<u32, u32>> = LazyLock::new(|| DashMap::from_iter([(7, 0)]));

fn start(name: &str, work: impl FnOnce() + Send + 'static) {
    std::thread::Builder::new().name(name.into()).spawn(work).unwrap();
    until_all_sleep();
}

#[inline(never)]
fn stay<T>(_guard: T) {
    std::thread::sleep(HOUR);
}

async fn report() {
    let peer = PEERS.get(&7).unwrap();
    tokio::time::sleep(HOUR).await; // keeps its peer
    black_box(*peer);
}

async fn bump() {
    *PEERS.get_mut(&7).unwrap() += 1; // blocks on the shard
}

fn main() {
    let (both, timed) = (Arc::new(Barrier::new(2)), Arc::new(Barrier::new(2)));
    for own in 0..2 {
        let (both, timed) = (both.clone(), timed.clone());
        start(&format!("pair {own}"), move || {
            let mapped = MutexGuard::map(PAIR[own].lock(), |value| value);
            both.wait();
            *PAIR[1 - own].lock() += *mapped;
        });
        start(&format!("timed {own}"), move || {
            let _own = TIMED[own].lock();
            timed.wait();
            drop(TIMED[1 - own].try_lock_for(HOUR));
        });
    }
    start("consumer", || FILLED.wait(&mut QUEUE.lock()));
    start("producer", || stay(QUEUE.lock()));
    start("lender", || MutexGuard::unlocked(&mut LENT.lock(), || stay(())));
    start("borrower", || stay(LENT.lock()));

    let (go, went) = mpsc::channel();
    start("rereader", move || {
        let first = TABLE.read();
        went.recv().unwrap();
        black_box(*first + *TABLE.read());
    });
    start("updater", || *TABLE.write() += 1);
    go.send(()).unwrap();

    start("reader", || stay(UPGRADED.read()));
    start("upgrader", || *RwLockUpgradableReadGuard::upgrade(UPGRADED.upgradable_read()) += 1);
    start("nested", || stay((NESTED.lock(), NESTED.lock())));
    start("wants nested", || drop(NESTED.lock()));
    start("starting", || START.call_once(|| stay(())));
    start("wants start", || START.call_once(|| ()));
    start("iterator", || {
        for entry in COUNTS.iter() {
            COUNTS.remove(entry.key());
        }
    });

    let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_time().build().unwrap();
    runtime.spawn(report());
    until_all_sleep();
    runtime.spawn(bump());
    until_all_sleep();
    crates::ready("");
    std::process::exit(0);
}
