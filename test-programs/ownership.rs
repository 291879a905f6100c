//! Moves and drops that memory cannot show, and that the code for a panic does. The program counts its own values.
//!
//? MATCH (t:Ticket) RETURN t.id ORDER BY t.id
//= [[2], [3], [5], [7], [8], [9], [10]]
// A later variable has taken the block of a dropped one.
//? MATCH (c:Config) RETURN c.name ORDER BY c.name
//= [["assigned"], ["held back"]]
//? MATCH (:ogo::Frame {function: 'ownership::reused'})-[:local]->(l) RETURN l.name, l.state, l.value IS NULL ORDER BY l.name
//= [["dropped", "stale", true], ["later", "live", false]]
//? MATCH (:ogo::Frame {function: 'ownership::fields'})-[:local]->(l) RETURN l.name, l.state ORDER BY l.name
//= [["config", "live"], ["name", "stale"], ["pair", "live"], ["taken", "live"]]
//? MATCH (p:Pair) RETURN p.left, p.right
//= [[null, "right"]]
// What owns no heap, but would be dropped.
//? MATCH (r:Room) RETURN r.id, r.members, ogo.region(r) ORDER BY r.id
//= [[1, [4], "heap"], [2, [], "stack"]]
//? MATCH (:ogo::Frame {function: 'ownership::heapless'})-[:local]->(l) RETURN l.name, l.state ORDER BY l.name
//= [["empty", "live"], ["link", "unknown"], ["links", "live"], ["room", "stale"], ["rooms", "live"]]
// Of two equal variables the one that would be dropped has the value, though it is the earlier.
//? MATCH (:ogo::Frame {function: 'ownership::backwards'})-[:local]->(l) RETURN l.name, l.value ORDER BY l.name
//= [["first", "second"], ["second", null]]
// What an iterator owns lies outside it.
//? MATCH (n:Name) RETURN n.text
//= [["not yet"]]
// These are never dropped, and are there all the same.
//? MATCH (:ogo::Frame {function: 'ownership::undropped'})-[:local]->(l) RETURN l.name, l.state ORDER BY l.name
//= [["guarded", "live"], ["kept", "live"], ["leaked", "unknown"], ["manual", "live"], ["plain", "live"], ["static_text", "live"]]

use std::future::{pending, Future};
use std::hint::black_box;
use std::mem::ManuallyDrop;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};

/// A bit for each `Ticket` that is alive.
static TICKETS: AtomicU32 = AtomicU32::new(0);

struct Ticket {
    id: u32,
}

impl Ticket {
    fn new(id: u32) -> Self {
        TICKETS.fetch_or(1 << id, Ordering::Relaxed);
        Self { id }
    }
}

impl Drop for Ticket {
    fn drop(&mut self) {
        TICKETS.fetch_and(!(1 << self.id), Ordering::Relaxed);
    }
}

struct Config {
    name: String,
}

struct Name {
    text: String,
}

struct Pair {
    left: String,
    right: String,
}

struct Room {
    id: u32,
    members: Vec<u8>,
}

struct Link {
    id: u32,
    next: Option<Box<Link>>,
}

fn eat<T>(_: T) {}

fn reused() {
    let dropped = Config { name: "dropped".into() };
    drop(dropped);
    let later = String::from("another");
    fields();
    drop(later);
}

fn fields() {
    let mut config = Config { name: String::new() };
    let name = String::from("assigned");
    config.name = name;
    let pair = Pair { left: "left".into(), right: "right".into() };
    let taken = pair.left;
    heapless();
    black_box((&config, &taken));
}

fn heapless() {
    let (room, empty) = (Room { id: 1, members: Vec::new() }, Room { id: 2, members: Vec::new() });
    let mut rooms = vec![room];
    rooms[0].members.push(4);
    let link = Link { id: 1, next: None };
    let mut links = vec![link];
    links[0].id = 2;
    backwards();
    black_box(&empty);
}

fn backwards() {
    let mut first = String::new();
    let second = String::from("second");
    first = second;
    flags(Ticket::new(1), Ticket::new(2), black_box(true));
    black_box(&first);
}

fn flags(given: Ticket, kept: Ticket, is_eaten: bool) {
    let (spared, optional) = (Ticket::new(3), Some(Ticket::new(4)));
    if is_eaten {
        eat(given);
    } else {
        eat((spared, kept));
    }
    if let Some(ticket) = optional {
        eat(ticket);
    }
    let captured = Ticket::new(5);
    let closure = move || {
        let own = Ticket::new(6);
        eat(own);
        let _other = String::from("other");
        undropped();
        black_box(&captured);
    };
    closure();
}

fn undropped() {
    let guarded = ManuallyDrop::new(Ticket::new(7));
    let manual = ManuallyDrop::new(String::from("manual"));
    let (plain, kept) = ((1, 2), Ticket::new(8));
    let leaked = String::from("leaked for good");
    let static_text = leaked.leak();
    run();
    black_box((&guarded, &manual, &plain, &static_text));
}

fn run() {
    let mut future = Box::pin(polled(Ticket::new(9), Ticket::new(11)));
    let _: Poll<()> = future.as_mut().poll(&mut Context::from_waker(&Waker::from(Arc::new(Idle))));
}

struct Idle;

impl Wake for Idle {
    fn wake(self: Arc<Self>) {}
}

async fn polled(kept: Ticket, eaten: Ticket) {
    let (saved, gone) = (Ticket::new(10), Ticket::new(12));
    black_box((&gone, &eaten));
    async {}.await;
    eat((gone, eaten));
    last_line();
    pending::<()>().await;
    black_box((&kept, &saved));
}

fn last_line() {
    let dropped = Config { name: "this one is dropped".into() };
    drop(dropped);
    let later = String::from("this takes its room");
    let config = Config { name: "held back".into() };
    let mut names = vec![Name { text: "drained".into() }, Name { text: "not yet".into() }];
    let mut drain = names.drain(..);
    drain.next();
    wait(config); // between calls
    drop(later);
}

fn wait(config: Config) {
    assert_eq!(TICKETS.load(Ordering::Relaxed), 0b111_1010_1100);
    println!("ready");
    std::io::stdin().read_line(&mut String::new()).unwrap();
}

fn main() {
    reused();
}
