//! Places to stop at. `PASSES` tells how far the program has come.

use std::future::Future;
use std::hint::black_box;
use std::pin::{Pin, pin};
use std::sync::atomic::{AtomicU32, Ordering};
use std::task::{Context, Poll, Waker};

static PASSES: AtomicU32 = AtomicU32::new(0);

fn pass() {
    PASSES.fetch_add(1, Ordering::SeqCst);
}

mod store {
    pub struct Cache<T>(pub T);

    impl<T> Cache<T> {
        #[inline(never)]
        pub fn insert(&self, key: u32, text: String) {
            std::hint::black_box((key, &text));
        }
    }

    impl<T> Drop for Cache<T> {
        fn drop(&mut self) {
            super::pass();
        }
    }
}

#[inline(never)]
fn generic<T>(value: T) {
    black_box(value);
}

#[inline(always)]
fn inlined(number: u32) {
    black_box(number);
}

/// std has functions of this name too.
fn write(number: u32) {
    black_box(number);
}

struct Yield(bool);

impl Future for Yield {
    type Output = ();

    fn poll(mut self: Pin<&mut Self>, _: &mut Context) -> Poll<()> {
        if std::mem::replace(&mut self.0, true) { Poll::Ready(()) } else { Poll::Pending }
    }
}

async fn waits() {
    for turn in 0..2 {
        Yield(false).await; // at an await
        black_box(turn);
    }
}

fn main() {
    println!("started");
    pass();
    let moved = String::from("sometimes"); // has a drop flag
    if black_box(false) {
        drop(moved);
    }
    for round in 0..3u32 {
        pass();
        // has no code
        let sum: u32 = (0..4).map(|number| number + round).sum(); // has a closure
        inlined(sum); // only an inlined call
    }
    inlined(100);
    generic(1u8);
    generic("two");
    write(5);
    store::Cache(0u8).insert(42, "text".into());
    let mut future = pin!(waits());
    while future.as_mut().poll(&mut Context::from_waker(Waker::noop())).is_pending() {}
}
