//! Threads that take, drop and want locks at random, by a seed, and that say what they hold and want.
//!
//! It prints `ready`, then `holds:LOCK:THREAD` and `wants:LOCK:THREAD` for each. With a second argument it never
//! rests: its threads go on locking in one order, so there is never a deadlock.

use std::hint::black_box;
use std::sync::{Barrier, Condvar, LockResult, Mutex, MutexGuard, RwLock, RwLockReadGuard, RwLockWriteGuard, TryLockError};
use std::thread;
use std::time::Duration;

#[path = "crates/src/rest.rs"]
mod rest;

const EACH: usize = 5;
const THREADS: usize = 7;

static MUTEXES: [Mutex<u64>; EACH] = [const { Mutex::new(0) }; EACH];
static UNITS: [Mutex<()>; EACH] = [const { Mutex::new(()) }; EACH];
static TABLES: [RwLock<Vec<u8>>; EACH] = [const { RwLock::new(Vec::new()) }; EACH];
static NEVER: Condvar = Condvar::new();
static ALL_HOLD: Barrier = Barrier::new(THREADS);
static FACTS: Mutex<Vec<String>> = Mutex::new(Vec::new());

struct Random(u64);

impl Random {
    fn below(&mut self, limit: usize) -> usize {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as usize % limit
    }
}

#[inline(never)]
fn note(verb: &str, array: &str, index: usize) {
    let fact = format!("{verb}:{array}[{index}]:{}", thread::current().name().unwrap());
    let mut facts = FACTS.lock().unwrap();
    match verb {
        "drops" => facts.retain(|known| known["holds".len()..] != fact["drops".len()..]),
        _ => facts.push(fact),
    }
}

enum Held {
    Nothing(String),
    Mutex(MutexGuard<'static, u64>),
    Read(RwLockReadGuard<'static, Vec<u8>>),
    Write(RwLockWriteGuard<'static, Vec<u8>>),
}

fn noted<G>(array: &str, index: usize, guard: Result<G, TryLockError<G>>) -> Option<G> {
    guard.ok().inspect(|_| note("holds", array, index))
}

/// Takes a lock in one of many ways, and goes on with it.
fn step(random: &mut Random, depth: usize) {
    let index = random.below(EACH);
    let next = |random: &mut Random| if depth == 0 { finish(random) } else { step(random, depth - 1) };
    match random.below(9) {
        0 => {
            let guard = noted("MUTEXES", index, MUTEXES[index].try_lock());
            next(random);
            black_box(&guard);
        }
        1 => {
            let _unit = noted("UNITS", index, UNITS[index].try_lock());
            next(random);
        }
        2 => match noted("MUTEXES", index, MUTEXES[index].try_lock()).as_deref() {
            Some(value) => next(&mut Random(random.0 + value)),
            None => next(random),
        },
        3 => {
            let guard = MUTEXES[index].try_lock();
            black_box(&guard);
            drop(guard);
            next(random);
        }
        4 => {
            let guard = noted("UNITS", index, UNITS[index].try_lock());
            if guard.is_some() && random.below(2) == 0 {
                note("drops", "UNITS", index);
                drop(guard);
            }
            next(random);
        }
        5 => {
            let guards: Vec<_> = (index..EACH).step_by(3).filter_map(|it| noted("TABLES", it, TABLES[it].try_read())).collect();
            next(random);
            black_box(&guards);
        }
        6 => {
            let boxed = Box::new(noted("TABLES", index, TABLES[index].try_write()));
            next(random);
            black_box(&boxed);
        }
        _ => {
            let held = match random.below(3) {
                0 => noted("MUTEXES", index, MUTEXES[index].try_lock()).map(Held::Mutex),
                1 => noted("TABLES", index, TABLES[index].try_read()).map(Held::Read),
                _ => noted("TABLES", index, TABLES[index].try_write()).map(Held::Write),
            };
            carry(held.unwrap_or_else(|| Held::Nothing("none".into())), || next(random));
        }
    }
}

#[inline(never)]
fn carry(held: Held, next: impl FnOnce()) {
    next();
    black_box(&held);
}

/// Once all hold what they will, wants a lock or just rests. What is free it leaves alone.
fn finish(random: &mut Random) {
    ALL_HOLD.wait();
    let index = random.below(EACH);
    let is_held = |array: &str| FACTS.lock().unwrap().iter().any(|fact| fact.starts_with(&format!("holds:{array}[{index}]")));
    let want = |array| is_held(array).then(|| note("wants", array, index)).is_some();
    match random.below(5) {
        0 if want("MUTEXES") => *MUTEXES[index].lock().unwrap() += 1,
        1 | 2 if want("UNITS") => drop(UNITS[index].lock()),
        3 if want("TABLES") => TABLES[index].write().unwrap().push(1),
        _ => thread::sleep(Duration::from_secs(3600)),
    }
}

/// Locks in rising order, with every kind of wait that ends.
fn churn(mut random: Random) -> LockResult<()> {
    loop {
        let (low, high) = (random.below(2), 2 + random.below(3));
        let mut first = MUTEXES[low].lock().unwrap();
        match random.below(4) {
            0 => first = NEVER.wait_timeout(first, Duration::from_micros(20)).unwrap().0,
            1 => TABLES[0].write().unwrap().clear(),
            2 => *first += TABLES[0].read().unwrap().len() as u64,
            _ => NEVER.notify_all(),
        }
        let mut second = MUTEXES[high].lock().unwrap();
        *second += *first;
        drop(first);
        thread::sleep(Duration::from_micros(random.below(30) as u64));
        drop(second);
        drop(MUTEXES[low].lock());
    }
}

fn main() {
    let (seed, is_busy): (u64, _) = (std::env::args().nth(1).unwrap().parse().unwrap(), std::env::args().count() > 2);
    for number in 0..THREADS {
        let mut random = Random(seed << 8 | number as u64);
        let depth = random.below(3);
        let work = move || if is_busy { drop(churn(random)) } else { step(&mut random, depth) };
        thread::Builder::new().name(format!("t{number}")).spawn(work).unwrap();
        if !is_busy {
            rest::until_all_sleep();
        }
    }
    println!("ready {}", FACTS.lock().unwrap().join(" "));
    std::io::stdin().lines().for_each(drop);
}
