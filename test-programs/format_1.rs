// The heap in tests/fixtures/snapshot-1.ogo.gz, with a value of each kind that the format stores.
// `tests/fixtures/save-snapshot 1` wrote that file.

//? MATCH (a:Archive) RETURN a.title, a.motto, a.wide, a.state, a.years, a.queue, a.chain, a.lock, ogo.lock(a, 'lock')
//= [["minutes", "keep all", 18446744073709551615, "Open", [1999, 2024], [1, 2], [3], 5, "free"]]
//? MATCH (a:Archive)-[:by_name|by_year]->()-[r:item]->(e:Entry) RETURN r.key, e.pages ORDER BY e.pages
//= [["first", 1], [2024, 2]]
//? MATCH (:Archive)-[:shown]->(e:Entry), (:Archive)-[:shared]->(s) RETURN e.pages, ogo.strong(s)
//= [[3, 1]]
//? MATCH (r:Ring) RETURN ogo.reachable(r)
//= [[false]]
//? MATCH (f:ogo::Frame)-[:local]->(l {name: 'archive'}) RETURN f.function, l.state
//= [["format_1::main", "live"]]

use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap, LinkedList, VecDeque};
use std::fmt::Debug;
use std::rc::Rc;
use std::sync::Mutex;

#[derive(Debug)]
struct Entry {
    pages: u32,
}

enum State {
    Open { since: u32 },
    Closed,
}

struct Ring {
    next: RefCell<Option<Rc<Ring>>>,
    label: String,
}

struct Archive {
    title: String,
    motto: &'static str,
    wide: u64,
    state: State,
    years: Vec<u16>,
    queue: VecDeque<u8>,
    chain: LinkedList<u8>,
    lock: Mutex<u8>,
    by_name: HashMap<String, Entry>,
    by_year: BTreeMap<u16, Entry>,
    shown: Box<dyn Debug>,
    shared: Rc<Entry>,
}

#[inline(never)]
fn checkpoint() {}

#[inline(never)]
fn leak() {
    let ring = Rc::new(Ring { next: RefCell::new(None), label: "lost".into() });
    ring.next.replace(Some(ring.clone()));
}

fn main() {
    leak();
    let archive = Archive {
        title: "minutes".into(),
        motto: "keep all",
        wide: u64::MAX,
        state: State::Open { since: 1999 },
        years: vec![1999, 2024],
        queue: [1, 2].into(),
        chain: [3].into(),
        lock: Mutex::new(5),
        by_name: [("first".into(), Entry { pages: 1 })].into(),
        by_year: [(2024, Entry { pages: 2 })].into(),
        shown: Box::new(Entry { pages: 3 }),
        shared: Rc::new(Entry { pages: 4 }),
    };
    checkpoint();
    std::hint::black_box(&archive);
}
