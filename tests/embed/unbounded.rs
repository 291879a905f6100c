use std::cell::RefCell;
use std::hint::black_box;
use std::rc::Rc;
use std::sync::{Mutex, mpsc};
use std::thread;

use ogo_agent::{Query, assert_heap, query_unbounded};

use crate::{assert_fails, panic_of};

struct Ring {
    id: u64,
    name: String,
    next: RefCell<Option<Rc<Ring>>>,
}

#[inline(never)]
fn leak_a_ring() -> u64 {
    let [a, b] = [1, 2].map(|id| Rc::new(Ring { id, name: format!("ring {id}"), next: RefCell::new(None) }));
    *a.next.borrow_mut() = Some(b.clone());
    *b.next.borrow_mut() = Some(a.clone());
    black_box(&a).id + b.name.len() as u64
}

#[test]
fn a_leaked_cycle_is_found() {
    let leaks = Query::new("MATCH (r:Ring) WHERE NOT ogo.reachable(r) RETURN r.id ORDER BY r.id").allow_gaps();
    leak_a_ring();
    let message = panic_of(|| assert_heap!(unbounded: leaks));
    assert!(message.contains("2 rows\n  r.id = 1\n  r.id = 2"), "{message}");
}

#[test]
fn statics_and_other_threads_are_seen_and_ogo_is_not() {
    struct Ticket(u32);
    static TICKETS: Mutex<Vec<Ticket>> = Mutex::new(Vec::new());
    TICKETS.lock().unwrap().push(Ticket(1));
    let ((ready, is_ready), (done, is_done)) = (mpsc::channel(), mpsc::channel::<()>());
    let other = thread::spawn(move || {
        let held = vec![Ticket(20)];
        ready.send(black_box(&held).len()).unwrap();
        is_done.recv().ok();
        black_box(&held)[0].0
    });
    is_ready.recv().unwrap();
    let text = "MATCH (t:Ticket) WITH sum(t.0) AS tickets, collect(t)[0] AS first
        MATCH (:ogo::Thread {current: true})-[:frame]->(f {index: 0})
        RETURN tickets, f.function, COUNT { (n) WHERE ogo.type(n) STARTS WITH 'ogo_' OR n.path STARTS WITH 'ogo_' }, first";
    let rows = query_unbounded(text).unwrap();
    let (tickets, function, ogos, first): (u32, String, u32, _) = rows.one().unwrap();
    drop(done);
    assert_eq!((tickets, ogos), (1 + other.join().unwrap(), 0));
    assert!(function.starts_with("embed::unbounded::statics_and"), "{function}");
    assert_fails(rows.object_of::<Ticket>(first), "could change");
}

#[test]
fn an_escape_from_an_owner_is_found() {
    struct Vault(Rc<[u8; 3]>);
    struct Thief(Rc<[u8; 3]>);
    let vault = Box::new(Vault(Rc::new([1, 2, 3])));
    let escapes = "CALL ogo.escapes($vault) YIELD holder WHERE holder:Thief RETURN holder";
    let thieves = vec![Thief(vault.0.clone())];
    let found = query_unbounded(Query::new(escapes).param("vault", &*vault)).unwrap();
    assert_eq!(found.len(), black_box(&thieves).len());
    assert_eq!(black_box(&thieves)[0].0, vault.0);
}
