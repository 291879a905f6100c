//! How the time of each question in `test-programs/orders.cypher` grows when the heap grows tenfold.
//!
//! `cargo bench -p ogo-tests --bench growth [-- ITEMS]`, where `ITEMS` is the size of the smaller heap.

use ogo_query::internal::split_script;
use ogo_tests::{Measured, Process, Program, repository};

const ITEMS: u64 = 10_000;
const FACTOR: u64 = 10;
/// Linear time, with room for the caches that a larger heap misses.
const MOST_GROWTH: f64 = 15.0;
const RUNS: usize = 3;

fn main() {
    let items = std::env::args().find_map(|argument| argument.parse().ok()).unwrap_or(ITEMS);
    let exe = Program::new("orders").build();
    let heaps = [items, items * FACTOR].map(|size| exe.start(&[&size.to_string()]));
    let script =
        std::fs::read_to_string(repository().join("test-programs/orders.cypher")).expect("the questions exist");
    println!("| cold query | {items} items | {} items | growth |\n|---|--:|--:|--:|", items * FACTOR);
    for (number, statement) in split_script(&script).enumerate() {
        let [small, large] = heaps.each_ref().map(|heap| milliseconds(heap, number, statement.text));
        let (name, growth) = (statement.comment.unwrap_or(statement.text), large / small);
        let remark = if growth > MOST_GROWTH { " (too much)" } else { "" };
        println!("| {name} | {small:.1} ms | {large:.1} ms | {growth:.1}{remark} |");
    }
}

/// The best time of a statement as the first of its session, which must give the program's own answer.
fn milliseconds(heap: &Process, number: usize, statement: &str) -> f64 {
    let once = |_| {
        let run = Measured::run(&mut heap.live().command("query", &["--timeout", "60", "--format", "json", statement]));
        assert_eq!(run.answers()[0]["rows"][0][0].to_string(), heap.said[number], "{statement}");
        run.stat("query_ms")
    };
    (0..RUNS).map(once).fold(f64::INFINITY, f64::min)
}
