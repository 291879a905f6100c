//! Collections of every kind of content, used as lists and maps. No case is warned of.
//!
//? MATCH (s:Shop) UNWIND s.orders AS o RETURN sum(o.total), count(o)
//= [[-2, 2]]
//? MATCH (s:Shop) RETURN size(s.orders), size(s.limits), s.names.len, s.names[0].len, s.name.len, size(s.name), s.names.capacity
//= [[2, 2, 1, 1, 5, 4, 1]]
//? MATCH (s:Shop) RETURN s.orders[1].total, s.orders[-1].id, s.orders[2], s.orders[-3], [o IN s.orders[1..] | o.id], s.orders[..0]
//= [[-7, 2, null, null, [2], []]]
//? MATCH (s:Shop) RETURN [o IN s.orders | o.id], any(o IN s.orders WHERE o.total < 0), all(o IN s.orders WHERE o.total < 0),
//?   single(o IN s.orders WHERE o.id = 1), none(o IN s.pending WHERE true), reduce(sum = 0, o IN s.orders | sum + o.id)
//= [[[1, 2], true, false, true, true, 3]]
//? MATCH (s:Shop) RETURN s.pending = [], [] <> s.orders, isEmpty(s.pending), isEmpty(s.limits), s.orders = s.orders.items, s.orders = s.pending
//= [[true, true, true, false, true, false]]
//? MATCH (s:Shop {pending: []}) WHERE s.orders <> [] AND s.shelves = [[], [s.shelves[1][0]]] RETURN count(s)
//= [[1]]
//? MATCH (s:Shop), (o:Order) WHERE o IN s.orders RETURN o.id, o IN s.pending ORDER BY o.id
//= [[1, false], [2, false]]
//? MATCH (s:Shop) RETURN head(s.orders).id, last(s.orders).id, head(s.pending), size(tail(s.orders)), reverse(s.orders)[0].id,
//?   [o IN s.orders + s.pending + s.shelves[1] | o.id], size([1] + s.orders)
//= [[1, 2, null, 1, 2, [1, 2, 3], 2]]
// A collection in a variable, and behind two pointers.
//? MATCH (s:Shop)-[:orders]->(v) RETURN size(v), v[0].id, [o IN v | o.id], size(s.shared), s.shared[0].id, s.borrowed[1]
//= [[2, 1, [1, 2], 1, 4, 8]]
//? MATCH (s:Shop) FOREACH (o IN s.orders | SET o.seen = true) WITH s RETURN [o IN s.orders | o.seen]
//= [[[true, true]]]
// A map's items are its values.
//? MATCH (s:Shop) RETURN s.limits['ann'], s.limits['bob'], s.by_id[9].total, s.by_id[8], s.by_id[9.0].id, s.by_id[null], 3 IN s.limits, 'ann' IN s.limits.keys
//= [[3, null, 1, null, 9, null, true, true]]
//? MATCH (s:Shop) UNWIND s.by_id AS o RETURN o.id, s.limits = {ann: 3, len: 99}, s.limits = {}, ogo.get(s.limits, 'len'), s.limits['capacity'] = s.limits.capacity
//= [[9, true, false, 99, true]]
// A key is found by its contents.
//? MATCH (s:Shop) RETURN s.by_pair[[1, 'b']], s.by_pair[[2, 'b']], s.by_point[{x: 1, y: 2}], s.by_point[s.origin], s.by_bytes[[1, 2]], s.by_tag[7]
//= [[12, null, "near", "origin", true, "seven"]]
//? MATCH (s:Shop) RETURN s.by_state['Open'], s.by_state[{Done: 3}], s.by_state[s.orders[1].state], [k IN s.by_state.keys | s.by_state[k]]
//= [[0, 3, 2, [0, 2, 3]]]
// An enum's payload.
//? MATCH (o:Order) WHERE o.id < 3 RETURN o.state, o.state.0, o['state']['0'] ORDER BY o.id
//= [["Open", null, null], ["Done", 2, 2]]
//? MATCH (s:Shop) RETURN s.log.items, s.log[1].0, s.log[2].by.len, [state IN s.log | state.0], s.timeout.seconds, s.tag.0
//= [[["Open", "Done", "Held"], 5, 3, [null, 5, null], 90, 7]]
//? MATCH (s:Shop) UNWIND s.log AS state WITH state WHERE state = 'Held' RETURN state.by
//= [["ann"]]
// Enough look-ups that indexes and tables of addresses are built on the way.
//? MATCH (b:Bulk) UNWIND range(0, 599) AS i RETURN sum(b.squares[i]), count(b.squares[i]), count(b.named['k' + i]), sum(b.queue[i]), sum(b.sorted[-i].id)
//= [[8955050, 300, 300, 44850, 44850]]
//? MATCH (b:Bulk) UNWIND range(0, 599) AS i WITH i IN b.squares.keys AS key, i IN b.sparse.items AS sparse, b.sorted[-i] IN b.sorted AS item
//?   RETURN key, sparse, item, count(*) ORDER BY key, sparse
//= [[false, null, null, 300], [true, true, true, 150], [true, null, true, 150]]
//? MATCH (b:Bulk) RETURN b.queue[100..103], b.sorted.keys[-2..], b.sparse.items[40..43], b.boxes[77].id, b.boxes[78]
//= [[[100, 101, 102], [-1, 0], [40, null, 42], 1077, null]]
// A copy of this list would take 72 MB.
//+ --memory-limit 4M
//? MATCH (b:Bulk) RETURN size(b.huge), b.huge.len, b.huge[-1], b.huge[5..7], b.huge = [], isEmpty(b.huge), 1 IN b.huge, any(x IN b.huge WHERE x = 1), b.huge IS NULL
//= [[3000000, 3000000, 1, [1, 1], false, false, true, true, false]]
//+ --memory-limit 4M
//? MATCH (b:Bulk) UNWIND b.huge AS byte RETURN byte LIMIT 1
//= [[1]]
// A trait is a label for its types, also where they are not behind a `dyn`. A type keeps its own name.
//? MATCH (a:Action) RETURN labels(a)[0] AS type, count(*) ORDER BY type
//= [["Compile", 2], ["Step", 1]]
//? RETURN COUNT { (:Error) }, COUNT { (:`dyn Error`) }, COUNT { (:shelf::Action) }
//= [[1, 2, 3]]
#![allow(dead_code)]

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::sync::{Arc, Mutex};
use std::time::Duration;

trait Action {
    fn run(&self) {}
}

struct Compile {
    level: u8,
}

enum Step {
    Link(String),
    Strip,
}

impl Action for Compile {}
impl Action for Step {}

#[derive(Debug)]
struct Error(u16);

#[derive(Debug)]
struct Refusal(u32);

macro_rules! errors {
    ($($name:ident),*) => {$(
        impl std::error::Error for $name {}
        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
                write!(f, "{}", self.0)
            }
        }
    )*};
}

errors!(Error, Refusal);

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
enum State {
    Open,
    Done(u32),
    Held { by: String },
}

#[derive(Debug)]
struct Order {
    id: u64,
    total: i64,
    state: State,
}

#[derive(Debug, PartialEq, Eq, Hash)]
struct Point {
    x: i8,
    y: i8,
}

#[derive(Debug, PartialEq, Eq, Hash)]
struct Tag(u8);

#[derive(Debug)]
struct Timeout(Duration);

struct Shop {
    name: String,
    orders: Vec<Order>,
    pending: Vec<Order>,
    shelves: Vec<Vec<Order>>,
    shared: Arc<Mutex<Box<Vec<Order>>>>,
    borrowed: &'static [u16],
    names: Vec<String>,
    log: Vec<State>,
    origin: Point,
    tag: Tag,
    timeout: Timeout,
    limits: HashMap<String, u32>,
    by_id: HashMap<u64, Box<Order>>,
    by_pair: HashMap<(u8, String), u8>,
    by_point: HashMap<Point, &'static str>,
    by_bytes: HashMap<Vec<u8>, bool>,
    by_tag: HashMap<Tag, String>,
    by_state: BTreeMap<State, u8>,
    action: Box<dyn Action>,
    locked: Arc<Mutex<dyn Action>>,
    spare: Box<Compile>,
    errors: Vec<Box<dyn std::error::Error>>,
}

struct Part {
    id: u32,
}

struct Bulk {
    squares: HashMap<u32, u32>,
    named: HashMap<String, Part>,
    sorted: BTreeMap<i32, Part>,
    queue: VecDeque<u32>,
    sparse: BTreeMap<u32, Option<u32>>,
    boxes: Vec<Option<Box<Part>>>,
    huge: Vec<u8>,
}

fn order(id: u64, total: i64, state: State) -> Order {
    Order { id, total, state }
}

fn shop() -> Shop {
    Shop {
        name: "café".into(),
        orders: vec![order(1, 5, State::Open), order(2, -7, State::Done(2))],
        pending: vec![],
        shelves: vec![vec![], vec![order(3, 0, State::Open)]],
        shared: Arc::new(Mutex::new(Box::new(vec![order(4, 0, State::Open)]))),
        borrowed: &[7, 8],
        names: vec!["n".into()],
        log: vec![State::Open, State::Done(5), State::Held { by: "ann".into() }],
        origin: Point { x: 0, y: 0 },
        tag: Tag(7),
        timeout: Timeout(Duration::from_secs(90)),
        limits: [("ann".into(), 3), ("len".into(), 99)].into(),
        by_id: [(9, Box::new(order(9, 1, State::Open)))].into(),
        by_pair: [((1, "a".into()), 11), ((1, "b".into()), 12)].into(),
        by_point: [(Point { x: 0, y: 0 }, "origin"), (Point { x: 1, y: 2 }, "near")].into(),
        by_bytes: [(vec![1, 2], true)].into(),
        by_tag: [(Tag(7), "seven".into())].into(),
        by_state: [(State::Open, 0), (State::Done(2), 2), (State::Done(3), 3)].into(),
        action: Box::new(Compile { level: 3 }),
        locked: Arc::new(Mutex::new(Step::Link("ld".into()))),
        spare: Box::new(Compile { level: 0 }),
        errors: vec![Box::new(Error(1)), Box::new(Refusal(2))],
    }
}

fn bulk() -> Bulk {
    let mut queue: VecDeque<_> = (100..300).collect();
    (0..100).rev().for_each(|item| queue.push_front(item));
    Bulk {
        squares: (0..300).map(|key| (key, key * key)).collect(),
        named: (0..300).map(|id| (format!("k{id}"), Part { id })).collect(),
        sorted: (0..300).map(|id| (-(id as i32), Part { id })).collect(),
        queue,
        sparse: (0..300).map(|key| (key, (key % 2 == 0).then_some(key))).collect(),
        boxes: (0..100).map(|at| (at % 3 != 0).then(|| Box::new(Part { id: 1000 + at }))).collect(),
        huge: vec![1; 3_000_000],
    }
}

fn main() {
    let (shop, bulk) = (shop(), bulk());
    println!("ready");
    std::io::stdin().read_line(&mut String::new()).unwrap();
    std::hint::black_box((&shop, &bulk));
}
