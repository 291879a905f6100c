// The ways in which a program's memory grows, one for each argument. After each line of input it says `ready` again.

// Most fields are read only by ogo.
#![allow(dead_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::RefCell;
use std::collections::{HashMap, HashSet, VecDeque};
use std::hint::black_box;
use std::os::fd::AsRawFd;
use std::rc::Rc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Barrier, Mutex};
use std::thread::{self, JoinHandle};
use std::time::Duration;

extern "C" {
    fn malloc_trim(pad: usize) -> i32;
    fn mmap(at: *mut u8, len: usize, access: i32, flags: i32, file: i32, offset: i64) -> *mut u8;
}

/// Counts the bytes that are requested and not yet freed.
struct Counting;

static REQUESTED: AtomicUsize = AtomicUsize::new(0);

#[global_allocator]
static ALLOCATOR: Counting = Counting;

unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        REQUESTED.fetch_add(layout.size(), SeqCst);
        System.alloc(layout)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        REQUESTED.fetch_sub(layout.size(), SeqCst);
        System.dealloc(block, layout)
    }
}

fn ready(facts: &str) {
    println!("ready {facts}");
    if std::io::stdin().read_line(&mut String::new()).unwrap() == 0 {
        std::process::exit(0);
    }
}

enum Val {
    Text(String),
    Symbol(String),
    Pair(Box<u64>, Vec<u8>),
    Call { arguments: Vec<u32> },
}

struct Env(Vec<Val>);

struct Batch {
    rows: Vec<u8>,
}

fn paths() {
    let value = |number| match number % 4 {
        0 => Val::Text("t".repeat(500)),
        1 => Val::Symbol("s".repeat(300)),
        2 => Val::Pair(Box::new(1), vec![1; 200]),
        _ => Val::Call { arguments: vec![1; 25] },
    };
    let env = Env((0..400).map(value).collect());
    let journal = Arc::new(Mutex::new(vec![7_u8; 300_000]));
    let started = Arc::new(Barrier::new(4));
    for name in ["ingest", "worker-1", "worker-2"] {
        let (started, log) = (started.clone(), journal.clone());
        let work = move || {
            let batch = Batch { rows: vec![1; 50_000] };
            started.wait();
            thread::sleep(Duration::MAX); // resting
            black_box((&batch, &log));
        };
        thread::Builder::new().name(name.into()).spawn(work).unwrap();
    }
    started.wait();
    thread::sleep(Duration::from_millis(100));
    ready("");
    black_box((&env, &journal));
}

/// Collections that were larger once, of many sizes. It says what `shrink_to_fit` freed of them.
fn spare() {
    fn emptied<V: Default>(peak: u64, len: u64) -> HashMap<u64, V> {
        let mut table: HashMap<_, _> = (0..peak).map(|key| (key, V::default())).collect();
        table.retain(|key, _| *key < len);
        table
    }
    let mut table = emptied::<[u64; 7]>(14_000, 10);
    let mut small: Vec<_> = (0..60).map(|len| emptied::<u8>(100, len)).collect();
    let mut sets: Vec<HashSet<u8>> = (0..20).map(|_| HashSet::with_capacity(50)).collect();
    sets.iter_mut().zip(0..).for_each(|(set, len)| set.extend(0..len));
    let (mut queue, mut text) = (VecDeque::<u32>::with_capacity(100), String::with_capacity(100));
    queue.push_front(1);
    text.push('x');
    ready("");
    let before = REQUESTED.load(SeqCst);
    table.shrink_to_fit();
    small.iter_mut().for_each(HashMap::shrink_to_fit);
    sets.iter_mut().for_each(HashSet::shrink_to_fit);
    queue.shrink_to_fit();
    text.shrink_to_fit();
    let freed = before - REQUESTED.load(SeqCst);
    ready(&format!("freed={freed}"));
    black_box((&table, &small, &sets, &queue, &text));
}

struct Service {
    connections: Vec<JoinHandle<()>>,
}

/// Threads that have ended, each after using 8 KiB of its stack.
fn unjoined() {
    let mut service = Service { connections: Vec::new() };
    for _ in 0..200 {
        let serve = || _ = black_box(&mut [black_box(1_u8); 8192]);
        service.connections.push(thread::Builder::new().stack_size(1 << 19).spawn(serve).unwrap());
    }
    // A listing can skip a thread while others end.
    while !std::fs::read_to_string("/proc/self/status").unwrap().contains("Threads:\t1\n") {
        thread::sleep(Duration::from_millis(5));
    }
    ready("");
    black_box(&service);
}

/// Frees all but one block in a hundred, and then gives the free pages back.
fn fragmented() {
    let mut rows: Vec<_> = (0..10_000).map(|_| vec![1_u8; 2000]).enumerate().collect();
    rows.retain(|(number, _)| number % 100 == 99);
    rows.shrink_to_fit();
    ready("");
    unsafe { malloc_trim(0) };
    ready("");
    black_box(&rows);
}

/// 16 MiB of a file and 12 MiB of its own mapping, all in memory, and a vector of which no page is.
fn mapped() {
    const PRIVATE_AND_LOADED: i32 = 0x8002;
    const ANONYMOUS: i32 = 0x20;
    std::fs::write("index.bin", vec![1; 16 << 20]).unwrap();
    let file = std::fs::File::open("index.bin").unwrap();
    unsafe {
        mmap(std::ptr::null_mut(), 16 << 20, 1, PRIVATE_AND_LOADED, file.as_raw_fd(), 0);
        mmap(std::ptr::null_mut(), 12 << 20, 3, PRIVATE_AND_LOADED | ANONYMOUS, -1, 0).write_bytes(1, 12 << 20);
    }
    let untouched = Vec::<u8>::with_capacity(64 << 20);
    ready("");
    black_box(&untouched);
}

struct Request {
    agent: String,
    url: String,
}

/// The agents are 5 texts, and the URLs all differ.
fn strings() {
    let request = |number: usize| Request { agent: format!("{:<120}", number % 5), url: format!("{number:<120}") };
    let requests: Vec<_> = (0..5000).map(request).collect();
    ready("");
    black_box(&requests);
}

struct Widget {
    parent: Option<Rc<RefCell<Widget>>>,
    children: Vec<Rc<RefCell<Widget>>>,
    pixels: Vec<u8>,
}

/// A cycle that a variable still holds.
fn ring() {
    let widget = |parent| Rc::new(RefCell::new(Widget { parent, children: Vec::new(), pixels: vec![1; 200_000] }));
    let window = widget(None);
    window.borrow_mut().children.push(widget(Some(window.clone())));
    ready("");
    black_box(&window);
}

struct Session {
    history: Vec<u8>,
}

#[derive(Default)]
struct Server {
    sessions: HashMap<u64, Session>,
    latencies: Vec<u32>,
    pages: Vec<Vec<u8>>,
}

impl Server {
    fn new() -> Self {
        Self { pages: vec![vec![1; 4096]; 20], ..Self::default() }
    }

    fn serve(&mut self, requests: u64) {
        for _ in 0..requests {
            self.sessions.insert(self.sessions.len() as u64, Session { history: vec![1; 1000] });
        }
        self.latencies.push(1);
    }
}

/// Grows by a thousand sessions for each line.
fn stepwise() {
    let mut server = Server::new();
    loop {
        server.serve(1000);
        ready("");
    }
}

/// Grows all the time.
fn steady() {
    // The vector has all the room that it will need, so that only its length grows.
    let mut server = Server { latencies: Vec::with_capacity(10_000), ..Server::new() };
    println!("ready");
    for _ in 0..10_000 {
        server.serve(1);
        thread::sleep(Duration::from_millis(30));
    }
}

fn main() {
    match std::env::args().nth(1).as_deref() {
        Some("paths") => paths(),
        Some("spare") => spare(),
        Some("unjoined") => unjoined(),
        Some("fragmented") => fragmented(),
        Some("mapped") => mapped(),
        Some("strings") => strings(),
        Some("ring") => ring(),
        Some("steady") => steady(),
        Some("idle") => ready(""),
        _ => stepwise(),
    }
}
