use std::collections::HashMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use ogo_agent::query;

use crate::{User, one, users};

#[test]
fn threads_query_their_own_roots_at_once() {
    thread::scope(|scope| {
        for len in 1..=4 {
            let ages = move || one::<usize>(&vec![users(); len], "MATCH (u:User) RETURN count(u)");
            scope.spawn(move || (0..3).for_each(|_| assert_eq!(ages(), 3 * len)));
        }
    });
}

/// Stops the other thread also when an assertion fails.
struct Stop<'a>(&'a AtomicBool);

impl Drop for Stop<'_> {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

#[test]
fn a_thread_that_frees_data_behind_a_lock_harms_nothing() {
    type Groups = HashMap<usize, (Vec<User>, Vec<u8>)>;
    let (root, is_done) = ((Mutex::new(Groups::new()), users()), AtomicBool::new(false));
    thread::scope(|scope| {
        scope.spawn(|| {
            for round in (0..).take_while(|_| !is_done.load(Ordering::Relaxed)) {
                // A buffer of this size is unmapped when it is freed.
                let buffer = Vec::with_capacity(if round % 4 == 0 { 40 << 20 } else { 1 });
                let mut groups = root.0.lock().unwrap();
                groups.insert(round % 9, (users(), buffer));
                if round % 20 == 0 {
                    *groups = Groups::new();
                }
                drop(groups);
                thread::yield_now();
            }
        });
        let _stop = Stop(&is_done);
        for _ in 0..12 {
            let rows = query(&root, "MATCH (u:User) WHERE size(u.name) >= 0 RETURN u").unwrap();
            let lent = rows.all().unwrap().into_iter().filter_map(|node| rows.object_of::<User>(node).ok());
            assert!(lent.map(std::ptr::from_ref).eq(root.1.iter().map(std::ptr::from_ref)));
        }
    });
}
