//! Statics, thread-locals and frames in the forms that mislead a reader of DWARF.
//!
// An unused static has address 0.
//? MATCH (s:ogo::Static) WHERE s.path STARTS WITH 'roots::' AND s.name <> 'THREADS' RETURN s.path, s.value ORDER BY s.path
//= [["roots::Counter::next::CALLS", 2], ["roots::LIMIT", 40], ["roots::nested::LIMIT", 50]]
//+ --root nested::LIMIT
//? MATCH (r:ogo::Root) RETURN r.value
//= [[50]]
// Each thread-local has a twin of another type at offset 0.
//? MATCH (t:ogo::Thread)-[:tls]->(l) WHERE l.path STARTS WITH 'roots::' AND t.name <> 'interrupted'
//? RETURN t.name, l.path, l.value ORDER BY t.name, l.path
//= [["idle", "roots::EAGER", 1], ["idle", "roots::EAGER_OWNER", ""], ["idle", "roots::LAZY", null], ["idle", "roots::LAZY_OWNER", null], ["roots", "roots::EAGER", 11], ["roots", "roots::EAGER_OWNER", "eager"], ["roots", "roots::LAZY", 22], ["roots", "roots::LAZY_OWNER", "lazy"]]
//+ --root LAZY_OWNER
//? MATCH (r:ogo::Root) RETURN collect(r.value)
//= [[["lazy"]]]
// Inlined calls are frames, and recursive calls have their own variables.
//? MATCH (:ogo::Thread {name: 'roots'})-[:frame]->(f) WHERE f.function STARTS WITH 'roots::'
//? RETURN f.function ORDER BY f.index
//= [["roots::wait"], ["roots::eat::{closure#0}"], ["roots::inlined"], ["roots::descend"], ["roots::descend"], ["roots::descend"], ["roots::eat"], ["roots::main"]]
//? MATCH (f:ogo::Frame {function: 'roots::descend'})-[:local]->(l {name: 'depth'}) RETURN l.value ORDER BY f.index
//= [[0], [1], [2]]
//? MATCH (f:ogo::Frame {function: 'roots::inlined'})-[:local]->(l {name: 'line'}) RETURN f.line = l.value
//= [[true]]
//? MATCH (:ogo::Frame {function: 'roots::eat::{closure#0}'})-[:local]->(l) RETURN l.name, l.value
//= [["label", "captured"]]
// During a function's first call, DWARF places a large argument by a register that is lost.
//? MATCH (:ogo::Frame {function: 'roots::eat'})-[:local]->(l {name: 'label'}) RETURN l.value
//= [["captured"]]
// A variable is there while it is in scope, shadowed or not.
//? MATCH (:ogo::Frame {function: 'roots::main'})-[:local]->(l) RETURN l.name, l.value ORDER BY l.value
//= [["shadowed", 1], ["shadowed", 2]]
//+ --root main::shadowed
//? MATCH (r:ogo::Root) RETURN r.value ORDER BY r.value
//= [[1], [2]]
// The frames below a signal handler, which runs on a stack of its own.
//? MATCH (:ogo::Thread {name: 'interrupted'})-[:frame]->(f)-[:local]->(l {name: 'mark'}) RETURN f.function, l.value ORDER BY f.index
//= [["roots::handle", "handler"], ["roots::interrupted", "below"]]
// A temporary has no variable, nor have std's own statics: neither makes its blocks look leaked.
//? MATCH (n) WHERE ogo.size(n) > 0 AND NOT ogo.reachable(n) RETURN ogo.type(n), ogo.size(n)
//= []
//? MATCH (:ogo::Frame {function: 'roots::main'})-[r {kind: 'guess'}]->(n) WHERE ogo.size(n) >= 7777 RETURN count(DISTINCT n)
//= [[1]]

use std::cell::{Cell, RefCell};
use std::hint::black_box;
use std::sync::Barrier;
use std::sync::atomic::{AtomicU32, Ordering};

static UNUSED: u64 = 30;
static LIMIT: u64 = 40;

mod nested {
    pub static LIMIT: u64 = 50;
}

thread_local! {
    static EAGER: Cell<u32> = const { Cell::new(1) };
    static EAGER_OWNER: RefCell<String> = const { RefCell::new(String::new()) };
    static LAZY: Cell<u32> = Cell::new(2);
    static LAZY_OWNER: RefCell<String> = RefCell::new(String::new());
}

struct Counter;

impl Iterator for Counter {
    type Item = u32;

    fn next(&mut self) -> Option<u32> {
        static CALLS: AtomicU32 = AtomicU32::new(0);
        Some(CALLS.fetch_add(1, Ordering::Relaxed))
    }
}

#[repr(C)]
struct SignalAction {
    handler: extern "C" fn(i32),
    mask: [u64; 16],
    flags: i32,
    restorer: usize,
}

const SIGUSR1: i32 = 10;
const SA_ONSTACK: i32 = 0x0800_0000;

extern "C" {
    fn sigaction(signal: i32, action: &SignalAction, old: usize) -> i32;
    fn raise(signal: i32) -> i32;
}

mod started {
    pub static THREADS: super::Barrier = super::Barrier::new(3);
}

extern "C" fn handle(_: i32) {
    let mark = "handler";
    rest();
    black_box(mark);
}

fn interrupted() {
    let mark = String::from("below");
    // SAFETY: the action has the C library's layout, and the handler interrupts nothing but `raise`.
    unsafe {
        sigaction(SIGUSR1, &SignalAction { handler: handle, mask: [0; 16], flags: SA_ONSTACK, restorer: 0 }, 0);
        raise(SIGUSR1);
    }
    black_box(mark);
}

fn rest() {
    started::THREADS.wait();
    loop {
        std::thread::park();
    }
}

fn eat(label: String) {
    descend(2, &|| {
        wait();
        black_box(&label);
    });
}

fn descend(depth: u32, then: &dyn Fn()) {
    if depth == 0 { inlined(then) } else { descend(depth - 1, then) }
}

#[inline(always)]
fn inlined(then: &dyn Fn()) {
    let line = line!() + 1;
    then();
    black_box(line);
}

fn wait() {
    println!("ready");
    std::io::stdin().read_line(&mut String::new()).unwrap();
}

fn main() {
    std::panic::set_hook(Box::new({
        let message = String::from("held by a static of std's");
        move |_| eprintln!("{message}")
    }));
    black_box((&LIMIT, &nested::LIMIT, Counter.nth(1)));
    EAGER.with(|cell| cell.set(11));
    LAZY.with(|cell| cell.set(22));
    EAGER_OWNER.with(|text| text.borrow_mut().push_str("eager"));
    LAZY_OWNER.with(|text| text.borrow_mut().push_str("lazy"));
    std::thread::Builder::new().name("idle".into()).spawn(rest).unwrap();
    std::thread::Builder::new().name("interrupted".into()).spawn(interrupted).unwrap();
    started::THREADS.wait();
    let shadowed = black_box(1);
    {
        let ended = black_box(3);
        black_box(ended);
    }
    let shadowed = shadowed + 1;
    black_box((vec![1u8; 7777], eat("captured".into())));
    let later = shadowed + 1;
    black_box(later);
}
