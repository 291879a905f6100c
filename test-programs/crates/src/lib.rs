//! What the programs share.

use std::io::BufRead;

/// Says that the heap is as the cases expect, and keeps it so until the standard input closes.
pub fn ready(facts: &str) {
    println!("ready {facts}");
    std::io::stdin().lock().lines().for_each(drop);
}
