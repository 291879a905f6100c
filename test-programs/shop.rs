// A small shop, whose heap the manual and the tests of the commands look at.
//
// It prints `ready` at a checkpoint, and opens one more account for each line of input. With the argument
// `broken` it breaks its invariants; with `panic` or `fail` it ends badly.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

struct Config {
    currency: &'static str,
    max_orders: usize,
}

struct User {
    name: String,
    credit: i64,
    orders: Vec<Order>,
}

struct Order {
    id: u64,
    state: State,
}

enum State {
    Open,
    Shipped { parcel: String },
}

/// A search tree of prices.
struct Price {
    cents: u32,
    left: Option<Box<Price>>,
    right: Option<Box<Price>>,
}

/// A queue of work.
struct Job {
    order: u64,
    next: Option<Box<Job>>,
}

struct Ledger {
    balance: i64,
}

struct Shop {
    config: Arc<Config>,
    users: HashMap<u32, User>,
    prices: Option<Box<Price>>,
    jobs: Option<Box<Job>>,
    ledger: Arc<Mutex<Ledger>>,
}

fn price(left: Option<Box<Price>>, cents: u32, right: Option<Box<Price>>) -> Option<Box<Price>> {
    Some(Box::new(Price { cents, left, right }))
}

#[inline(never)]
fn open_shop(broken: bool) -> Box<Shop> {
    let shipped = Order { id: 1, state: State::Shipped { parcel: "PX-17".into() } };
    let open = |id| Order { id, state: State::Open };
    let mut users = HashMap::new();
    users.insert(1, User { name: "ann".into(), credit: 120, orders: vec![shipped, open(2)] });
    users.insert(2, User { name: "bob".into(), credit: if broken { -30 } else { 30 }, orders: vec![open(3)] });
    let leaf = |cents| price(None, cents, None);
    Box::new(Shop {
        config: Arc::new(Config { currency: "EUR", max_orders: 10 }),
        users,
        prices: price(price(leaf(100), 250, leaf(if broken { 900 } else { 300 })), 400, leaf(999)),
        jobs: Some(Box::new(Job { order: 2, next: Some(Box::new(Job { order: 3, next: None })) })),
        ledger: Arc::new(Mutex::new(Ledger { balance: 150 })),
    })
}

#[inline(never)]
fn checkpoint(shop: &Shop, round: u32) {
    println!("ready users={} round={round}", shop.users.len());
}

#[inline(never)]
fn audit(ledger: &Mutex<Ledger>) {
    let guard = ledger.lock().unwrap();
    std::hint::black_box(guard.balance); // the ledger is locked
}

fn main() {
    let mode = std::env::args().nth(1).unwrap_or_default();
    let mut shop = open_shop(mode == "broken");
    audit(&shop.ledger);
    checkpoint(&shop, 1);
    for (line, round) in std::io::stdin().lines().zip(2..) {
        shop.users.insert(round + 1, User { name: line.unwrap(), credit: 0, orders: Vec::new() });
        checkpoint(&shop, round);
    }
    match mode.as_str() {
        "panic" => panic!("the shop is on fire"),
        "fail" => std::process::exit(7),
        _ => println!("closed with {} users", shop.users.len()),
    }
}
