//! The start of a program whose functions a test makes up. It counts its own values.
#![allow(unused)]
#![recursion_limit = "512"]

use std::cell::RefCell;
use std::future::Future;
use std::hint::black_box;
use std::rc::Rc;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::task::{Context, Waker};

static IS_ALIVE: [AtomicBool; 1024] = [const { AtomicBool::new(false) }; 1024];
static MADE: AtomicUsize = AtomicUsize::new(0);

struct Token(usize);

impl Token {
    fn new() -> Self {
        let id = MADE.fetch_add(1, Relaxed);
        IS_ALIVE[id].store(true, Relaxed);
        Self(id)
    }
}

impl Drop for Token {
    fn drop(&mut self) {
        assert!(IS_ALIVE[self.0].swap(false, Relaxed));
    }
}

struct Named {
    token: Token,
    name: String,
}

struct Bare {
    token: Token,
}

struct Boxed {
    token: Token,
    empty: Vec<u64>,
    number: Box<u64>,
}

struct Pair<L, R> {
    left: L,
    right: R,
}

enum Maybe<T> {
    One(T),
    Nothing(u8),
}

fn named() -> Named {
    Named { token: Token::new(), name: "name".into() }
}

fn bare() -> Bare {
    Bare { token: Token::new() }
}

fn boxed() -> Boxed {
    Boxed { token: Token::new(), empty: Vec::new(), number: Box::new(1) }
}

fn pass<T>(value: T) -> T {
    value
}

fn once(closure: impl FnOnce()) {
    closure()
}

fn wait() {
    print!("ready");
    (0..MADE.load(Relaxed)).filter(|&id| IS_ALIVE[id].load(Relaxed)).for_each(|id| print!(" {id}"));
    println!();
    std::io::stdin().read_line(&mut String::new()).unwrap();
}

fn wait_with(future: impl Future<Output = ()>) {
    let mut future = Box::pin(future);
    assert!(future.as_mut().poll(&mut Context::from_waker(Waker::noop())).is_pending());
    wait();
}
