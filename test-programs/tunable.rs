// Settings to change from outside. It prints them for each line of input. With `count`, a thread keeps counting.

use std::collections::HashMap;
use std::hint::black_box;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

static VERBOSE: AtomicBool = AtomicBool::new(false);
static FALLBACK: Peer = Peer { port: 7 };
static COUNTERS: Counters = Counters { first: AtomicU64::new(0), second: AtomicU64::new(0) };

struct Counters {
    first: AtomicU64,
    second: AtomicU64,
}

#[derive(Debug)]
enum Mode {
    Safe,
    Fast,
}

#[derive(Debug, PartialEq, Eq, Hash)]
struct Peer {
    port: u16,
}

struct Settings {
    name: String,
    limit: i64,
    mode: Mode,
    retries: Option<u8>,
    backup: Option<Box<Peer>>,
    hits: Arc<AtomicU64>,
    weights: HashMap<Peer, u8>,
}

fn main() {
    let settings = Box::new(Mutex::new(Settings {
        name: "main".into(),
        limit: 10,
        mode: Mode::Safe,
        retries: Some(3),
        backup: Some(Box::new(Peer { port: 80 })),
        hits: Arc::default(),
        weights: HashMap::from([(Peer { port: 443 }, 1)]),
    }));
    black_box((&FALLBACK, &COUNTERS));
    if std::env::args().any(|argument| argument == "count") {
        std::thread::spawn(|| loop {
            COUNTERS.first.fetch_add(1, SeqCst);
            COUNTERS.second.fetch_add(1, SeqCst);
            std::thread::sleep(std::time::Duration::from_micros(200));
        });
    }
    println!("ready");
    for _ in std::io::stdin().lines() {
        let Settings { limit, mode, retries, backup, hits, .. } = &*settings.lock().unwrap();
        println!("limit={limit} mode={mode:?} retries={retries:?} backup={backup:?} hits={hits:?} verbose={VERBOSE:?}");
    }
}
