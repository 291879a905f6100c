//! Variables after a move or a drop. Each function is one situation, and calls the next so that all are on the stack.
//!
//? MATCH (t:Tag) RETURN t.name ORDER BY t.name
//= [["argument"], ["chained"], ["changed!"], ["field"], ["first"], ["kept"], ["local in future"], ["moved in future"], ["nested"], ["partly moved"], ["set"], ["stays"], ["unpolled"], ["used in block"]]
//? MATCH (f:ogo::Frame {function: 'moves::setters'})-[:local]->(l) RETURN l.name, l.state ORDER BY l.name
//= [["config", "live"], ["field", "stale"], ["set", "stale"]]
//? MATCH (f:ogo::Frame {function: 'moves::partial'})-[:local]->(l {name: 'pair'}) RETURN l.state, l.value.left, l.value.right.name
//= [["live", null, "stays"]]
//? MATCH (f:ogo::Frame {function: 'moves::popped'})-[:local]->(l) RETURN l.name, l.state ORDER BY l.name
//= [["first", "live"], ["last", "stale"], ["number", "stale"], ["numbers", "live"], ["tags", "live"], ["text", "stale"]]
//? MATCH (f:ogo::Frame {function: 'moves::reused'})-[:local]->(l) RETURN l.name, l.state ORDER BY l.name
//= [["freed", "stale"], ["holder", "live"]]
//? MATCH (f:Freed) RETURN count(f)
//= [[0]]
//? MATCH (f:ogo::Frame {function: 'moves::chain'})-[:local]->(l) RETURN l.name, l.state ORDER BY l.name
//= [["a", "stale"], ["b", "stale"], ["c", "live"], ["map", "stale"], ["outer", "live"]]
//? MATCH (l:Link) RETURN count(l)
//= [[3]]
// An argument passed by value is in two frames, and the inner one has it.
//? MATCH (f:ogo::Frame)-[:local]->(l {name: 'argument'}) WHERE l.value IS NOT NULL RETURN f.function
//= [["moves::by_value"]]
//? MATCH (f:ogo::Frame {function: 'moves::counted'})-[:local]->(l) RETURN l.name, l.state ORDER BY l.name
//= [["dead", "live"], ["gone", "stale"], ["handle", "stale"], ["holder", "live"], ["ring", "stale"]]
//? MATCH (r:Ring) RETURN ogo.reachable(r), ogo.inferred(r), ogo.strong(r)
//= [[false, true, 1]]
//? MATCH (f:ogo::Frame {function: 'moves::guards'})-[:local]->(l) WHERE l.name CONTAINS '_' RETURN l.name, l.state ORDER BY l.name
//= [["cell_read", "stale"], ["cell_write", "live"], ["lock_read", "live"], ["lock_write", "stale"], ["mutex_guard", "stale"]]
// A struct that owns no heap leaves no trace of a move but its twin.
//? MATCH (f:ogo::Frame {function: 'moves::heapless'})-[:local]->(l) RETURN l.name, l.state ORDER BY l.name
//= [["alone", "live"], ["plain", "unknown"], ["plains", "live"]]
// A future holds what it has at its current `.await`.
//? MATCH (:ogo::Local {name: 'polled'})-[:value]->(f:ogo::Future) RETURN ogo.variant(f), f.local.name, f.given, f.count, f.awaiting.inner.name
//= [["Suspend0", "local in future", null, 2, "nested"]]
//? MATCH (:ogo::Local {name: 'finished'})-[:value]->(f) RETURN ogo.variant(f), keys(f), size([(f)-->(x) | x])
//= [["Returned", [], 0]]
//? MATCH (:ogo::Local {name: 'block'})-[:value]->(f), (:ogo::Local {name: 'unpolled'})-[:value]->(g) RETURN f.captured.name, g.given.name
//= [["used in block", "unpolled"]]
// LLVM gives all the members of one name the offset of the first.
//? MATCH (:ogo::Local {name: 'rebinding'})-[:value]->(f) RETURN f.bytes
//= [[[1, 2]]]
//? MATCH (:ogo::Local {name: 'shadowing'})-[:value]->(f)-[:bytes]->(v) RETURN size(f.bytes), v.len ORDER BY v.len
//= [[500, 400], [500, 500]]
// A thread's closure is copied many times on its way.
//? MATCH (p:Settings) RETURN count(p) <= 2
//= [[true]]
//? MATCH (:ogo::Frame {function: 'moves::borrowing::{closure#0}'})-[:local]->(l {name: 'kept'}), (:ogo::Frame {function: 'moves::borrowing'})-[:local]->(owner {name: 'kept'}) RETURN l.state, owner.state, l.value = owner.value
//= [["live", "live", true]]
// A temporary has no variable, and is no leak.
//? MATCH (n) WHERE NOT ogo.reachable(n) RETURN labels(n)[0]
//= [["Ring"]]

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::future::{pending, Future};
use std::hint::black_box;
use std::pin::Pin;
use std::rc::Rc;
use std::sync::{mpsc, Mutex, RwLock};
use std::task::{Context, Waker};

struct Tag {
    name: String,
}

fn tag(name: &str) -> Tag {
    Tag { name: String::with_capacity(20) + name }
}

struct Config {
    field: Option<Tag>,
    set: Option<Tag>,
}

impl Config {
    fn set(&mut self, tag: Tag) {
        self.set = Some(tag);
    }
}

fn setters() {
    let mut config = Config { field: None, set: None };
    let (field, set) = (tag("field"), tag("set"));
    config.field = Some(field);
    config.set(set);
    partial();
}

struct Pair {
    left: Tag,
    right: Tag,
}

fn partial() {
    let pair = Pair { left: tag("partly moved"), right: tag("stays") };
    let list = vec![pair.left];
    popped();
}

fn popped() {
    let mut tags = vec![tag("first"), Tag { name: "popped".repeat(150) }];
    let mut numbers = vec![1_u64, 2];
    let (first, last) = unsafe { (&*tags.as_ptr(), &*tags.as_ptr().add(1)) };
    let number = &numbers[1];
    let text = unsafe { &*(last.name.as_str() as *const str) };
    black_box((first, last, number, text));
    numbers.pop();
    // Nothing else allocates a block of this size, so the text's stays free.
    tags.pop();
    reused();
}

struct Freed([u64; 20]);
struct Reusing([u32; 40]);

fn reused() {
    let freed = Box::new(Freed([1; 20]));
    drop(freed);
    let holder = vec![Box::new(Reusing([2; 40]))];
    chain();
}

struct Link {
    next: Option<Box<Link>>,
}

fn chain() {
    let a = Box::new(Link { next: None });
    let b = Box::new(Link { next: Some(a) });
    let c = Box::new(Link { next: Some(b) });
    let map = BTreeMap::from([(0, Some(tag("chained")))]);
    let mut outer = Box::new(map);
    outer.extend((1..100).map(|key| (key, None)));
    passing();
}

fn passing() {
    let argument = tag("argument");
    by_value(argument);
}

fn by_value(argument: Tag) {
    counted();
}

struct Ring {
    next: RefCell<Option<Rc<Ring>>>,
}

fn counted() {
    let handle = Rc::new([0_u8; 300]);
    let holder = vec![handle];
    let gone = Rc::new(tag("behind a dead weak"));
    let dead = Rc::downgrade(&gone);
    drop(gone);
    let ring = Rc::new(Ring { next: RefCell::new(None) });
    ring.next.replace(Some(ring.clone()));
    drop(ring);
    guards();
}

fn guards() {
    let (mutex, lock, cell) = (Mutex::new(1), RwLock::new(2), RefCell::new(3));
    let (mutex_guard, lock_write, cell_read) = (mutex.lock().unwrap(), lock.write().unwrap(), cell.borrow());
    drop((mutex_guard, lock_write, cell_read));
    let (lock_read, cell_write) = (lock.read().unwrap(), cell.borrow_mut());
    heapless();
}

struct Plain {
    small: u8,
    large: u64,
}

fn heapless() {
    let (plain, alone) = (Plain { small: 1, large: 2 }, Plain { small: 3, large: 4 });
    let plains = vec![plain];
    futures();
}

async fn nested(inner: Tag) {
    pending::<()>().await;
}

async fn work(given: Tag, count: u8, sink: Rc<RefCell<Vec<Tag>>>) {
    let local = tag("local in future");
    black_box(&given);
    sink.borrow_mut().push(given);
    nested(tag("nested")).await;
    black_box((count, local));
}

async fn shadow() {
    let bytes = vec![1_u8; 400];
    let bytes = vec![2_u8; 500];
    pending::<()>().await;
}

async fn finish(given: Tag) {}

fn poll(future: &mut Pin<Box<impl Future>>) {
    let _ = future.as_mut().poll(&mut Context::from_waker(Waker::noop()));
}

fn futures() {
    let sink = Rc::new(RefCell::new(Vec::new()));
    let given = tag("moved in future");
    let mut polled = Box::pin(work(given, 2, sink.clone()));
    poll(&mut polled);
    let captured = tag("used in block");
    let mut block = Box::pin(async move {
        pending::<()>().await;
        black_box(&captured);
    });
    poll(&mut block);
    let bytes = vec![1_u8, 2];
    let mut rebinding = Box::pin(async move {
        let bytes = bytes;
        pending::<()>().await;
    });
    poll(&mut rebinding);
    let mut shadowing = Box::pin(shadow());
    poll(&mut shadowing);
    let unpolled = finish(tag("unpolled"));
    let mut finished = Box::pin(finish(tag("dropped in future")));
    poll(&mut finished);
    threads();
}

struct Settings {
    limit: u64,
    retries: u64,
    timeout: u64,
}

fn threads() {
    let (changed, is_changed) = mpsc::channel();
    let (captured, settings) = (tag("changed"), Settings { limit: 1, retries: 2, timeout: 3 });
    let thread = std::thread::spawn(move || {
        let mut own = captured;
        own.name.push('!');
        changed.send(()).unwrap();
        loop {
            black_box((&own, &settings));
            std::thread::park();
        }
    });
    is_changed.recv().unwrap();
    borrowing();
}

fn borrowing() {
    let kept = tag("kept");
    let closure = || {
        black_box(&kept);
        eat(vec![7_u8; 700], wait());
    };
    closure();
}

fn eat(_: Vec<u8>, _: ()) {}

fn wait() {
    println!("ready");
    std::io::stdin().read_line(&mut String::new()).unwrap();
}

fn main() {
    setters();
}
