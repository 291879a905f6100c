//! `contains` as a query in the program itself, beside a hand-written scan of the same collection.
//!
//! `cargo bench -p ogo-tests --bench embed` prints a table.

use std::collections::{HashMap, LinkedList};
use std::hint::black_box;
use std::rc::Rc;
use std::time::{Duration, Instant};

use ogo_agent::{Query, cypher, query};

const CONTAINS: &str = "RETURN EXISTS { MATCH (n:Item) WHERE n.id = $1 }";
const TIME_FOR_EACH: Duration = Duration::from_millis(300);

struct Item {
    id: u64,
}

fn contains<C>(collection: &C, id: u64) -> bool {
    let statement = cypher!("RETURN EXISTS { MATCH (n:Item) WHERE n.id = $1 }");
    query(collection, Query::new(statement).arg(id)).and_then(|rows| rows.one()).expect("the query runs")
}

/// The median time of a search that must succeed.
fn median(search: impl Fn() -> bool) -> Duration {
    let (start, mut times) = (Instant::now(), Vec::new());
    while times.len() < 5 || start.elapsed() < TIME_FOR_EACH {
        let before = Instant::now();
        assert!(search());
        times.push(before.elapsed());
    }
    times.sort();
    times[times.len() / 2]
}

fn print(name: &str, figure: Duration, baseline: Duration) {
    println!("| {name} | {figure:.2?} | {baseline:.2?} | {:.1} |", figure.div_duration_f64(baseline));
}

/// `last` is the id that the scan meets last.
fn compare<C>(name: &str, collection: &C, last: u64, scan: impl Fn(&C, u64) -> bool) {
    print(name, median(|| contains(collection, last)), median(|| scan(black_box(collection), black_box(last))));
}

fn main() {
    println!("| `contains` in the program | query | baseline | ratio |\n|---|--:|--:|--:|");
    let small: Vec<_> = (0..100).map(|id| Box::new(Item { id })).collect();
    let start = Instant::now();
    assert!(contains(&small, 99));
    let (first, later) = (start.elapsed(), median(|| contains(&small, 99)));
    print("the first query, against a later one (100 elements)", first, later);
    let parsed_each_time = || query(&small, Query::new(CONTAINS).arg(99)).and_then(|rows| rows.one()) == Ok(true);
    print("`cypher!`, against a string (100 elements)", later, median(parsed_each_time));

    for len in [100, 1_000, 10_000, 100_000] {
        let boxes: Vec<_> = (0..len).map(|id| Box::new(Item { id })).collect();
        compare(&format!("`Vec<Box<Item>>` of {len}, against a scan"), &boxes, len - 1, |boxes, id| {
            boxes.iter().any(|item| item.id == id)
        });
    }
    let len = 100_000;
    let shared: Vec<_> = (0..len).map(|id| Rc::new(Item { id })).collect();
    compare(&format!("`Vec<Rc<Item>>` of {len}"), &shared, len - 1, |shared, id| {
        shared.iter().any(|item| item.id == id)
    });
    let list: LinkedList<_> = (0..len).map(|id| Item { id }).collect();
    compare(&format!("`LinkedList<Item>` of {len}"), &list, len - 1, |list, id| list.iter().any(|item| item.id == id));
    let map: HashMap<_, _> = (0..len).map(|id| (id, Box::new(Item { id }))).collect();
    let last = map.values().last().map_or(0, |item| item.id);
    compare(&format!("`HashMap<u64, Box<Item>>` of {len}"), &map, last, |map, id| {
        map.values().any(|item| item.id == id)
    });
}
