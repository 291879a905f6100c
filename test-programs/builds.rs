//! One root of each kind, in a form that every build keeps. The answers do not depend on how it is built.
//!
//? MATCH (:ogo::Static {path: 'builds::REGISTRY'})-[:value]->()-[:item]->(e:Entry) RETURN e.name ORDER BY e.name
//= [["first"], ["second"]]
//? MATCH (s:ogo::Static {name: 'GREETING'}) RETURN s.value
//= [["hello"]]
//? MATCH (t:ogo::Thread)-[:tls]->(l:ogo::ThreadLocal {path: 'builds::DEPTH'}) RETURN t.name, l.value ORDER BY l.value
//= [["builds", 3], ["worker", 8]]
//? MATCH (f:ogo::Frame)-[:local]->(l)-[:value]->(s:Scene)-[:shapes]->()-[r:item]->(shape)
//? RETURN f.function, f.file ENDS WITH '/builds.rs', l.name, s.title, labels(shape)[0], shape.size ORDER BY r.index
//= [["builds::main", true, "scene", "demo", "Circle", 2], ["builds::main", true, "scene", "demo", "Square", 5]]
//? MATCH (:ogo::Frame {function: 'builds::Worker::run'})-[:local]->({name: 'job'})-[:value]->(e:Entry) RETURN e.name
//= [["job"]]
//? MATCH (:Scene)-[:callback]->(c:ogo::Closure) RETURN c.step, ogo.location(c) =~ '.*builds.rs:[0-9]+'
//= [[7, true]]
//? CALL ogo.gaps() YIELD reason WHERE reason CONTAINS 'debug information' OR reason CONTAINS 'unwound' RETURN reason
//= []

use std::cell::Cell;
use std::hint::black_box;
use std::sync::{Mutex, mpsc};

static REGISTRY: Mutex<Vec<Entry>> = Mutex::new(Vec::new());
static GREETING: &str = "hello";

thread_local! {
    static DEPTH: Cell<u32> = Cell::new(0);
}

struct Entry {
    name: String,
}

trait Shape {
    fn area(&self) -> u64;
}

struct Circle {
    size: u64,
}

struct Square {
    size: u64,
}

impl Shape for Circle {
    fn area(&self) -> u64 {
        3 * self.size * self.size
    }
}

impl Shape for Square {
    fn area(&self) -> u64 {
        self.size * self.size
    }
}

struct Scene {
    title: String,
    shapes: Vec<Box<dyn Shape>>,
    callback: Box<dyn Fn(u64) -> u64>,
}

trait Run {
    fn run(&self);
}

struct Worker(mpsc::Sender<()>);

impl Run for Worker {
    #[inline(never)]
    fn run(&self) {
        set_depth(8);
        let job = Entry { name: "job".into() };
        black_box(&job);
        self.0.send(()).unwrap();
        loop {
            std::thread::park();
            black_box(&job);
        }
    }
}

fn set_depth(depth: u32) {
    DEPTH.with(|cell| black_box(cell).set(depth));
}

fn main() {
    set_depth(3);
    black_box(&GREETING);
    REGISTRY.lock().unwrap().extend(["first", "second"].map(|name| Entry { name: name.into() }));
    let (sender, started) = mpsc::channel();
    std::thread::Builder::new().name("worker".into()).spawn(move || Worker(sender).run()).unwrap();
    started.recv().unwrap();
    let step = black_box(7);
    let scene = Scene {
        title: "demo".into(),
        shapes: vec![Box::new(Circle { size: 2 }), Box::new(Square { size: 5 })],
        callback: Box::new(move |value| value + step),
    };
    black_box(&scene);
    println!("ready");
    std::io::stdin().read_line(&mut String::new()).unwrap();
    black_box(&scene);
}
