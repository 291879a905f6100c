//! What `#[tokio::main]` expands to: a future on the stack of `block_on`, which an optimised build gives no location.
//!
//! With the argument `resting` the future waits at an `.await`, and without it is being polled.

use std::collections::HashMap;
use std::hint::black_box;
use std::sync::mpsc;

use tokio::task::yield_now;

struct User {
    role: &'static str,
    name: String,
}

fn users(role: &'static str, count: u32) -> HashMap<u32, User> {
    (0..count).map(|number| (number, User { role, name: format!("{role} {number}") })).collect()
}

struct Server {
    guests: HashMap<u32, User>,
}

impl Server {
    async fn run(&mut self, is_resting: bool) {
        let staff = users("staff", 3);
        yield_now().await;
        self.guests.remove(&0);
        if is_resting {
            std::thread::spawn(|| {
                crates::ready("");
                std::process::exit(0);
            });
            crates::rest!(); // rests
        }
        crates::ready("");
        black_box((&staff, self));
    }
}

struct Draft {
    words: [String; 9],
}

/// The debug information describes only the first `text`.
async fn publish() {
    let text = String::from("first");
    let first = &text;
    let text = Draft { words: std::array::from_fn(|_| "second".into()) };
    std::future::pending::<()>().await;
    black_box((first, &text));
}

//? MATCH (u:User) RETURN u.role, count(*), sum(toInteger(ogo.inferred(u))) ORDER BY u.role
//= [["admin",20,0],["guest",9,0],["queued",5,0],["staff",3,0]]
//? MATCH (:ogo::Task)-[:future]->(f:ogo::Future)-[:text]->(d:Draft) RETURN d.words[8], ogo.type(f.text), f.first
//= [["second","async_main::Draft","first"]]
fn main() {
    let is_resting = std::env::args().any(|argument| argument == "resting");
    let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(1).build().unwrap();
    runtime.block_on(async {
        drop(tokio::spawn(publish()));
        tokio::spawn(async {}).await.unwrap();
        let (admins, (sender, queue)) = (users("admin", 20), mpsc::channel());
        users("queued", 5).into_values().for_each(|user| sender.send(user).unwrap());
        let mut server = Server { guests: users("guest", 10) };
        server.run(is_resting).await;
        println!("{} {}", admins.len(), queue.try_iter().count());
    });
}
