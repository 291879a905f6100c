//! Moves out of containers, and blocks that were used again.
//!
//? MATCH (t:Tag) RETURN t.name ORDER BY t.name
//= [["called!"], ["scoped"], ["unboxed!"], ["unboxed, and grown past its block"], ["unwrapped"]]
//? MATCH (l:ogo::Local)-[:value {kind: 'inline'}]->(t:Tag) RETURN l.name ORDER BY l.name
//= [["called"], ["grown"], ["in_thread"], ["unboxed"], ["unwrapped"]]
//? MATCH (d:Dropped) RETURN count(d)
//= [[0]]
//? MATCH (l:ogo::Local) WHERE l.name IN ['longer', 'number'] RETURN l.value ORDER BY l.name
//= [["pepper"], [7]]
// A vtable tells apart two types of one layout. Without one they get no type, and are leaked all the same.
//? MATCH (n) WHERE n:Ping OR n:Pong OR n:Left OR n:Right RETURN labels(n)[0], n.0 ORDER BY n.0
//= [["Ping", "ping"], ["Pong", "pong"]]
//? MATCH (b:ogo::Block) WHERE NOT ogo.reachable(b) RETURN b.size ORDER BY b.size
//= [[24], [24], [56], [56]]
// A borrow holds the block that it passes through.
//? MATCH (n:Arc) WHERE NOT ogo.reachable(n) RETURN n
//= []

use std::cell::RefCell;
use std::hint::black_box;
use std::rc::Rc;
use std::sync::Arc;

struct Tag {
    name: String,
}

fn tag(name: &str) -> Tag {
    Tag { name: String::with_capacity(20) + name }
}

trait Peer {}
struct Ping(String, RefCell<Option<Rc<dyn Peer>>>);
struct Pong(String, RefCell<Option<Rc<dyn Peer>>>);
impl Peer for Ping {}
impl Peer for Pong {}

struct Left(String, RefCell<Option<Rc<Right>>>);
struct Right(String, RefCell<Option<Rc<Left>>>);

fn leak() {
    let ping = Rc::new(Ping("ping".into(), None.into()));
    ping.1.replace(Some(Rc::new(Pong("pong".into(), RefCell::new(Some(ping.clone()))))));
    let left = Rc::new(Left("left".into(), None.into()));
    left.1.replace(Some(Rc::new(Right("right".into(), Some(left.clone()).into()))));
}

struct Dropped(String);

fn reused() {
    let first = Dropped("salt".into());
    drop(first);
    let longer = String::from("pepper");
    let second = Dropped("salt and".into());
    drop(second);
    let number = Box::new(7_u64);
    unboxing();
}

fn unboxing() {
    let (one, other) = (Box::new(tag("unboxed")), Box::new(tag("unboxed")));
    let (mut unboxed, mut grown) = (*one, *other);
    unboxed.name.push('!');
    let result: Result<Tag, u8> = Ok(tag("unwrapped"));
    let unwrapped = result.unwrap();
    let captured = tag("called");
    let once: Box<dyn FnOnce(&mut Tag)> = Box::new(move |grown| {
        let mut called = captured;
        called.name.push('!');
        scoped(grown);
    });
    once(&mut grown);
}

fn scoped(grown_later: &mut Tag) {
    let given = tag("scoped");
    std::thread::scope(|scope| {
        scope.spawn(move || {
            let in_thread = given;
            let mut line = String::with_capacity(100);
            // Last, so that nothing takes the block that this frees.
            grown_later.name.push_str(", and grown past its block");
            println!("ready");
            std::io::stdin().read_line(&mut line).unwrap();
        });
        // The scope's own closure is still running, with what it has passed on.
        std::thread::park();
    });
}

fn main() {
    let through: &'static Arc<u64> = Box::leak(Box::new(Arc::new(1)));
    leak();
    reused();
    black_box(through);
}
