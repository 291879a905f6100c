//! Who keeps what alive. A `Blob` has a buffer of a size of its own, and 24 bytes of its own.
//!
// What two fields share is retained by their struct and by neither of them. A borrow or a `Weak` retains nothing.
//? MATCH (s:Server) RETURN ogo.retained(s.clients) - ogo.size(s.clients), ogo.retained(s.audit), ogo.retained(s) - ogo.retained(s.clients)
//= [[100078, 8, 748]]
//? MATCH (l:ogo::Local) WHERE l.name IN ['peek', 'watcher'] RETURN ogo.retained(l)
//= [[0], [0]]
// A value without an owner goes to its raw pointer or borrow, and what it owns stays its own.
//? MATCH (u:Unowned) RETURN ogo.retained(u), ogo.retained(u.raw), ogo.retained(u.borrowed)
//= [[3048, 1024, 2024]]
// What a leak holds too would not be freed.
//? MATCH (l:ogo::Local {name: 'half_leaked'}) RETURN ogo.retained(l), ogo.retained(l.value)
//= [[0, 4040]]
//? MATCH (r:Ring) RETURN max(ogo.retained(r)), sum(ogo.size(r))
//= [[96, 96]]
//? MATCH (l:Link {id: 99999}) RETURN ogo.retained(l)
//= [[1600000]]
//? MATCH (s:Server)-[:audit]->()-[:item]->(b) CALL ogo.why(b) YIELD path RETURN nodes(path)[0].name, [r IN relationships(path) | type(r)]
//= [["server", ["value", "audit", "item"]]]
//? MATCH (:ogo::Local {name: 'first'})-->(b) CALL ogo.why(b) YIELD path RETURN nodes(path)[0].name AS name ORDER BY name
//= [["first"], ["second"]]
//? MATCH (r:Ring) CALL ogo.why(r) YIELD path RETURN count(*)
//= [[0]]
//? MATCH (s:Server) CALL ogo.escapes(s) YIELD holder, field, kind, target RETURN holder.name, field, kind, labels(target)[0] ORDER BY kind
//= [["peek", "value", "ref", "Blob"], ["watcher", "value", "weak", "Blob"]]
//? CALL ogo.cycles() YIELD nodes, bytes RETURN size(nodes), bytes
//= [[3, 96]]
// The strong count tells of the holder outside.
//+ --root first
//? MATCH (l:ogo::Local) RETURN ogo.retained(l)
//= [[0]]

use std::cell::OnceCell;
use std::collections::HashMap;
use std::hint::black_box;
use std::rc::Rc;

struct Blob {
    bytes: Vec<u8>,
}

struct Server {
    clients: HashMap<&'static str, Client>,
    audit: Vec<Rc<Blob>>,
}

struct Client {
    state: Box<Blob>,
    log: Option<Rc<Blob>>,
}

struct Unowned {
    raw: *mut Blob,
    borrowed: &'static Blob,
}

struct Ring {
    next: OnceCell<Rc<Ring>>,
    load: Rc<Blob>,
}

struct Link {
    id: u64,
    next: Option<Box<Link>>,
}

const MARKUP: &str = "</script><img src=x onerror=\"document.title='run'\">;\x1b[2J";

fn blob(size: usize) -> Blob {
    Blob { bytes: vec![0; size] }
}

fn new_server() -> Server {
    let log = Rc::new(blob(700));
    let client = |size, log| Client { state: Box::new(blob(size)), log };
    let clients = [("ann", client(100_000, Some(log.clone()))), ("bob", client(3, None)), ("eve", client(3, None))];
    Server { clients: clients.into(), audit: vec![log] }
}

fn new_unowned() -> Unowned {
    Unowned { raw: Box::into_raw(Box::new(blob(1000))), borrowed: Box::leak(Box::new(blob(2000))) }
}

fn leak_ring(load: &Rc<Blob>) {
    let ring = [(); 3].map(|()| Rc::new(Ring { next: OnceCell::new(), load: load.clone() }));
    (0..3).for_each(|index| _ = ring[index].next.set(ring[(index + 1) % 3].clone()));
}

fn main() {
    let server = new_server();
    let (peek, watcher) = (&*server.clients["bob"].state, Rc::downgrade(&server.audit[0]));
    let unowned = new_unowned();
    let inside = &unowned.borrowed.bytes;
    let half_leaked = Rc::new(blob(4000));
    leak_ring(&half_leaked);
    let first = Rc::new(blob(5000));
    let second = first.clone();
    let list = (0..100_000).fold(None, |next, id| Some(Box::new(Link { id, next })));
    let hostile = HashMap::from([(MARKUP, blob(200_000))]);
    let mut jobs = Vec::<Blob>::with_capacity(1000);
    black_box((peek, &watcher, inside, &second, &list, &hostile));
    println!("ready peek={}", peek as *const Blob as usize);
    // Each line of input adds ten jobs.
    while std::io::stdin().read_line(&mut String::new()).unwrap() > 0 {
        jobs.extend((0..10).map(|_| blob(512)));
        println!("ready");
    }
    std::process::exit(0)
}
