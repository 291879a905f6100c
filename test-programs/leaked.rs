//! Blocks that no root reaches. Those with clear evidence get their types, and the rest get none.
//!
//? MATCH (p:Parent)-[:children]->()-[:item]->(c:Child)-[:parent]->(p) RETURN p.name, collect(c.id), ogo.reachable(p), ogo.inferred(c)
//= [["lost", [1, 2], false, true]]
//? MATCH (o:Order) RETURN o.item, ogo.reachable(o) ORDER BY o.item
//= [["boxed", false], ["listed 1", false], ["listed 2", false], ["listed 3", false]]
// Two types of one layout: memory cannot tell which this is.
//? MATCH (t) WHERE t:Left OR t:Right RETURN count(t)
//= [[0]]
//? MATCH (b:ogo::Block) WHERE NOT ogo.reachable(b) RETURN b.size ORDER BY b.size
//= [[24], [104], [3000]]
// A `Weak` tells the type of a leaked cycle, and does not keep it alive.
//? MATCH (:ogo::Local {name: 'watcher'})-[:value {kind: 'weak'}]->(l:Loop) RETURN ogo.reachable(l), ogo.inferred(l)
//= [[false, false]]
//? CALL ogo.coverage() YIELD liveBytes, typedBytes MATCH (b:ogo::Block) WITH liveBytes - typedBytes AS untyped, sum(b.size) AS blocks RETURN untyped = blocks
//= [[true]]
// What std and the C library use for themselves is known by name.
//? MATCH (b) WHERE ogo.type(b) ENDS WITH 'buffer}' OR ogo.type(b) STARTS WITH 'glibc::' RETURN ogo.type(b), ogo.reachable(b) ORDER BY ogo.size(b)
//= [["glibc::tcache_perthread_struct", true], ["std::io::stdio::{stdout buffer}", true], ["std::io::stdio::{stdin buffer}", true]]
//+ --reachable-only
//? MATCH (n) WHERE n:Parent OR n:Order OR n:Loop RETURN count(n)
//= [[0]]

use std::cell::RefCell;
use std::hint::black_box;
use std::mem::forget;
use std::rc::{Rc, Weak};

struct Parent {
    name: String,
    children: RefCell<Vec<Child>>,
}

struct Child {
    id: u32,
    parent: Rc<Parent>,
}

struct Order {
    id: [u64; 4],
    item: String,
}

struct Left([u64; 10], String);
struct Right([u64; 10], String);

struct Loop(RefCell<Option<Rc<Loop>>>);

fn order(item: &str) -> Order {
    Order { id: [1; 4], item: item.into() }
}

fn leak() -> Weak<Loop> {
    let parent = Rc::new(Parent { name: "lost".into(), children: RefCell::default() });
    parent.children.borrow_mut().extend([1, 2].map(|id| Child { id, parent: parent.clone() }));
    forget(Box::new(order("boxed")));
    forget(Vec::from(["listed 1", "listed 2", "listed 3"].map(order)));
    forget((Box::new(Left([0; 10], "left".into())), None::<Box<Right>>));
    forget(vec![1_u8; 3000]);
    let looped = Rc::new(Loop(RefCell::new(None)));
    looped.0.replace(Some(looped.clone()));
    Rc::downgrade(&looped)
}

/// Overwrites the pointers that `leak` left on the stack and in registers.
fn wipe() {
    black_box([0_u8; 1 << 14]);
    black_box(format!("{:>200}", 1.5).repeat(3));
}

fn main() {
    let watcher = leak();
    wipe();
    black_box((&watcher, None::<Box<Right>>));
    println!("ready");
    std::io::stdin().read_line(&mut String::new()).unwrap();
}
