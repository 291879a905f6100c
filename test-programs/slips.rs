//! A value of each kind that an invariant can misread, and types whose names std uses too.

use std::collections::{BTreeMap, HashMap, HashSet, VecDeque};
use std::rc::Rc;
use std::sync::{Arc, Mutex};
use std::time::Duration;

trait Action {
    fn cost(&self) -> u8;
}

struct Compile {
    level: u8,
}

impl Action for Compile {
    fn cost(&self) -> u8 {
        self.level
    }
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Tier {
    Gold,
    Silver,
}

enum State {
    Open,
    Done(u32),
}

struct Id(u64);

struct Order {
    id: Id,
    total: i64,
    state: State,
}

struct Link {
    weight: f32,
    next: Option<Box<Link>>,
}

struct Shop {
    id: u32,
    name: String,
    is_open: bool,
    patience: Duration,
    orders: Vec<Order>,
    pending: VecDeque<Rc<Order>>,
    names: Vec<String>,
    tags: HashSet<u16>,
    grid: Vec<Vec<Order>>,
    limits: HashMap<String, u32>,
    by_id: HashMap<u64, Box<Order>>,
    by_tier: BTreeMap<Tier, i32>,
    action: Box<dyn Action>,
    shared: Arc<Mutex<dyn Action>>,
    idle: Option<Box<dyn Action>>,
    actions: Vec<Box<dyn Action>>,
    parent: Option<u32>,
    chain: Link,
}

struct Packet {
    seq: u32,
}

struct Inner {
    queue: Vec<Packet>,
}

struct Range {
    from: u64,
    to: u64,
}

fn order(id: u64, total: i64) -> Order {
    Order { id: Id(id), total, state: if total < 0 { State::Done(2) } else { State::Open } }
}

fn main() {
    let shop = Shop {
        id: 5,
        name: "corner".into(),
        is_open: true,
        patience: Duration::from_secs(3),
        orders: vec![order(1, 5), order(2, -7)],
        pending: VecDeque::new(),
        names: vec!["n".into()],
        tags: HashSet::from([7]),
        grid: vec![vec![order(3, 1)]],
        limits: HashMap::from([("ann".into(), 3), ("len".into(), 99)]),
        by_id: HashMap::from([(9, Box::new(order(9, 1)))]),
        by_tier: BTreeMap::from([(Tier::Gold, 1)]),
        action: Box::new(Compile { level: 3 }),
        shared: Arc::new(Mutex::new(Compile { level: 4 })),
        idle: None,
        actions: vec![Box::new(Compile { level: 5 })],
        parent: Some(1),
        chain: Link { weight: 0.5, next: Some(Box::new(Link { weight: 1.5, next: None })) },
    };
    let inner = Inner { queue: vec![Packet { seq: 1 }] };
    let ranges = Box::new((Range { from: 1, to: 2 }, 3_u64..4));
    let thread = std::thread::spawn(std::thread::park);
    println!("ready");
    std::io::stdin().read_line(&mut String::new()).unwrap();
    std::hint::black_box((&shop, &inner, &ranges, &thread));
}
