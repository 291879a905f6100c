// A program for ogo to start. The first argument picks how it gets to `checkpoint`, or how it ends.

use std::hint::black_box;
use std::os::unix::process::CommandExt;
use std::process::Command;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::thread;

extern "C" {
    fn fork() -> i32;
    fn wait(status: *mut i32) -> i32;
    fn _exit(status: i32) -> !;
    fn raise(signal: i32) -> i32;
    fn signal(signal: i32, handler: extern "C" fn(i32)) -> usize;
}

struct Order {
    id: u64,
}

/// How many calls of `checkpoint` have got past its entry.
static PASSED: AtomicU64 = AtomicU64::new(0);

#[inline(never)]
fn checkpoint() {
    PASSED.fetch_add(1, SeqCst);
}

#[inline(never)]
fn never_called() {
    println!("called after all");
}

extern "C" fn ignore(_: i32) {}

fn on_thread(name: &str, work: fn()) -> thread::JoinHandle<()> {
    thread::Builder::new().name(name.into()).spawn(work).unwrap()
}

fn main() {
    let mut orders = vec![Box::new(Order { id: 0 })];
    match std::env::args().nth(1).unwrap_or_default().as_str() {
        "loop" => {
            for id in 1..=5 {
                orders.push(Box::new(Order { id }));
                checkpoint();
                black_box(id); // after each checkpoint
            }
        }
        "threads" => {
            let workers: Vec<_> = (0..4).map(|_| on_thread("worker", || (0..50).for_each(|_| checkpoint()))).collect();
            workers.into_iter().for_each(|worker| worker.join().unwrap());
        }
        "fork" => unsafe {
            if fork() == 0 {
                checkpoint();
                _exit(0);
            }
            let mut status = -1;
            wait(&mut status);
            assert!(status == 0 && Command::new("true").status().unwrap().success());
            orders.push(Box::new(Order { id: 1 }));
            checkpoint();
        },
        "exec" => {
            let exec = || panic!("{}", Command::new(std::env::current_exe().unwrap()).arg("loop").exec());
            on_thread("exec", exec).join().unwrap();
        }
        "exit-from-thread" => on_thread("quitter", || std::process::exit(7)).join().unwrap(),
        "panic" => on_thread("a worker with a long name", || panic!("on purpose")).join().unwrap(),
        "segfault" => unsafe {
            signal(10, ignore);
            raise(10);
            black_box(8 as *mut u8).write(1);
        },
        "fail" => {
            checkpoint();
            std::process::exit(3);
        }
        "the impossible" => never_called(),
        _ => {}
    }
    println!("finished with {} orders after {} checkpoints", orders.len(), PASSED.load(SeqCst));
}
