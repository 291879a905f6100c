// The heap in tests/fixtures/snapshot-2.ogo.gz, with what format 2 adds to format 1: evidence, traits, locks and blind
// spots. `tests/fixtures/save-snapshot 2` wrote that file.

//? MATCH (a:Archive) RETURN a.title, a.years, ogo.lock(a, 'lock')
//= [["minutes", [1999, 2024], "write"]]
//? MATCH (r:Ring) RETURN ogo.reachable(r), ogo.evidence(r) CONTAINS 'fits the bytes'
//= [[false, true]]
//? MATCH (s:Shelved) RETURN s.pages
//= [[3]]
//? CALL ogo.locks() YIELD holders RETURN size(holders)
//= [[1]]

use std::cell::RefCell;
use std::hint::black_box;
use std::mem::MaybeUninit;
use std::rc::Rc;
use std::sync::Mutex;

trait Shelved {
    fn pages(&self) -> u32;
}

struct Entry {
    pages: u32,
}

impl Shelved for Entry {
    fn pages(&self) -> u32 {
        self.pages
    }
}

struct Sealed {
    text: String,
}

struct Archive {
    title: String,
    years: Vec<u16>,
    shown: Box<dyn Shelved>,
    sealed: MaybeUninit<Sealed>,
    lock: Mutex<u8>,
}

struct Ring {
    name: String,
    next: RefCell<Option<Rc<Ring>>>,
}

#[inline(never)]
fn leak() {
    let ring = Rc::new(Ring { name: "ring".into(), next: RefCell::new(None) });
    ring.next.replace(Some(ring.clone()));
}

#[inline(never)]
fn checkpoint() {}

fn main() {
    leak();
    let archive = Archive {
        title: "minutes".into(),
        years: vec![1999, 2024],
        shown: Box::new(Entry { pages: 3 }),
        sealed: MaybeUninit::new(Sealed { text: "sealed".into() }),
        lock: Mutex::new(5),
    };
    let guard = archive.lock.lock().unwrap();
    checkpoint();
    black_box((&guard, archive.shown.pages()));
}
