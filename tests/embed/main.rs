//! A program that queries itself. It depends on `ogo-agent` alone, so that `e2e/embed.rs` can build it in other ways.

mod arguments;
mod blind_spots;
mod bounded;
mod objects;
mod soundness;
mod stores;
mod threads;
mod unbounded;
mod updates;

use std::cell::RefCell;
use std::fmt::Debug;
use std::hint::black_box;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;

use ogo_agent::ogo_query::FromRow;
use ogo_agent::{Error, Query};

#[derive(Clone, Debug, PartialEq)]
struct User {
    name: String,
    age: u8,
}

fn users() -> Vec<User> {
    [("ann", 31), ("bob", 17), ("cy", 31)].map(|(name, age)| User { name: name.into(), age }).into()
}

struct Link {
    id: u32,
    next: Option<Rc<RefCell<Link>>>,
}

fn chain(len: u32) -> Vec<Rc<RefCell<Link>>> {
    let links: Vec<_> = (0..len).map(|id| Rc::new(RefCell::new(Link { id, next: None }))).collect();
    links.windows(2).for_each(|pair| pair[0].borrow_mut().next = Some(pair[1].clone()));
    links
}

#[track_caller]
fn one<'a, R: FromRow>(root: &'a (impl ?Sized + 'a), query: impl Into<Query<'a>>) -> R {
    ogo_agent::query(root, query).unwrap().one().unwrap()
}

#[track_caller]
fn assert_fails<T>(result: Result<T, Error>, expected: &str) {
    let message = result.err().expect("it fails").to_string();
    assert!(message.contains(expected), "{expected:?} is not in: {message}");
}

fn panic_of(run: impl FnOnce()) -> String {
    *catch_unwind(AssertUnwindSafe(run)).expect_err("it panics").downcast().unwrap()
}

/// Reads a value's fields, which otherwise only queries do.
fn used<T: Debug>(value: T) -> T {
    black_box(format!("{value:?}"));
    value
}
