//! Two transfers that lock the same accounts in opposite orders.

use std::sync::{Barrier, Mutex};
use std::thread::Builder;

static SAVINGS: Mutex<u64> = Mutex::new(100);
static CHECKING: Mutex<u64> = Mutex::new(100);
static BOTH_BEGUN: Barrier = Barrier::new(2);

fn transfer(from: &Mutex<u64>, to: &Mutex<u64>) {
    let mut source = from.lock().unwrap();
    BOTH_BEGUN.wait();
    *to.lock().unwrap() += 10;
    *source -= 10;
}

fn main() {
    Builder::new().name("save".into()).spawn(|| transfer(&CHECKING, &SAVINGS)).unwrap();
    Builder::new().name("spend".into()).spawn(|| transfer(&SAVINGS, &CHECKING)).unwrap();
    crates::rest::until_all_sleep();
    crates::ready("");
}
