//! What the programs share.

pub mod rest;

use std::io::BufRead;

/// Says that the heap is as the cases expect, and keeps it so until the standard input closes.
pub fn ready(facts: &str) {
    println!("ready {facts}");
    std::io::stdin().lock().lines().for_each(drop);
}

/// Waits for ever. Like that of `select!`, its `.await` lies in a file of another crate.
#[macro_export]
macro_rules! rest {
    () => {
        std::future::poll_fn(|_| std::task::Poll::<()>::Pending).await
    };
}
