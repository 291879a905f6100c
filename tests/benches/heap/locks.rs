//! What finding the locks adds to `ogo top`, on a heap that is nothing but locks.

use ogo_tests::{Measured, Program};

use crate::{RUNS, heading, row};

/// Two million mutexes, of which 64 threads hold one each and want the next.
const PROGRAM: &str = r#"
    use std::sync::{Arc, Barrier, Mutex};
    struct Account { name: String, visits: Mutex<u64> }
    fn main() {
        let account = |number: u64| Arc::new(Mutex::new(Account { name: number.to_string(), visits: Mutex::new(0) }));
        let accounts: &'static [_] = (0..1_000_000).map(account).collect::<Vec<_>>().leak();
        let all = Arc::new(Barrier::new(65));
        for number in 0..64 {
            let all = all.clone();
            std::thread::spawn(move || {
                let _own = accounts[number].lock();
                all.wait();
                drop(accounts[(number + 1) % 64].lock());
            });
        }
        all.wait();
        std::thread::sleep(std::time::Duration::from_millis(200));
        println!("ready");
        std::io::stdin().lines().for_each(drop);
        std::hint::black_box(accounts);
    }"#;

const COUNT: &str = "MATCH (a:Account) RETURN count(a)";

pub fn beside_top() {
    let process = Program::from_text("accounts", PROGRAM).flags(&["-O"]).build().start(&[]);
    let measure = |command, args: &[&str]| Measured::median_of(RUNS, &mut process.live().command(command, args));
    let (top, locks) = (measure("top", &[]), measure("locks", &["--format", "json"]));
    assert_eq!(locks.answers()[0]["deadlocks"][0].as_array().map(Vec::len), Some(64));
    heading("2 million locks, 64 in a deadlock");
    row("`ogo locks`", "s", locks.seconds, ("`ogo top`", top.seconds));
    row(
        "the same, past the capture",
        "s",
        locks.seconds - measure("query", &[COUNT]).seconds,
        ("`ogo top`", top.seconds),
    );
}
