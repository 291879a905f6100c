//! Path queries on graphs of a million nodes. Each is shown beside itself on a tenth of the graph, so a ratio
//! near 1 means linear time, and one near 10 quadratic.

use std::time::{Duration, Instant};

use ogo_query::{Database, Value};

const LINKS: i64 = 1_000_000;

const REACH: &str = "MATCH (:Link {id: 0})-[:next*]->(n) RETURN count(n)";
const REACH_FROM_ALL: &str = "MATCH (:Link)-[:next*]->(n) RETURN count(DISTINCT n)";
const CYCLES: &str = "MATCH (n:Link)-[:next*]->(n) RETURN count(n)";
const CLOSING_HOPS: &str = "MATCH (n:Link)-[:next]->()-[:next*0..]->(n) RETURN count(n)";
const SHORTEST: &str = "MATCH p = shortestPath((:Link {id: 0})-[:next*]->(:Link {id: $size - 1})) RETURN length(p)";
const UNDIRECTED: &str = "MATCH (:Dense {id: 0})-[*]-(n) RETURN count(DISTINCT n)";

fn run(database: &mut Database, text: &str, size: i64) -> Vec<Vec<Value>> {
    database.query(text, [("size", size.into())]).expect("the benchmark's queries are valid").rows
}

/// The best of three runs, each with the right answer.
fn time(database: &mut Database, text: &str, size: i64, expected: i64) -> Duration {
    let once = |_| {
        let start = Instant::now();
        assert_eq!(run(database, text, size), [[Value::Int(expected)]], "{text}");
        start.elapsed()
    };
    (0..3).map(once).min().unwrap_or_default()
}

/// The time of each case, on graphs of `size` relationships.
fn measure(size: i64) -> Vec<(&'static str, Duration)> {
    let list = &mut Database::new();
    run(list, "UNWIND range(0, $size - 1) AS id CREATE (:Link {id: id})", size);
    run(list, "MATCH (a:Link), (b) WHERE id(b) = id(a) + 1 CREATE (a)-[:next]->(b)", size);
    let mut times = vec![
        ("everything reachable in a list", time(list, REACH, size, size - 1)),
        ("distinct ends from every node of a list", time(list, REACH_FROM_ALL, size, size - 1)),
        ("`(n)-[:next*]->(n)` on a list", time(list, CYCLES, size, 0)),
        ("`(n)-[:next]->()-[:next*0..]->(n)` on a list", time(list, CLOSING_HOPS, size, 0)),
        ("`shortestPath` from end to end", time(list, SHORTEST, size, size - 1)),
    ];
    run(list, "MATCH (a:Link {id: $size - 1}), (b:Link {id: 0}) CREATE (a)-[:next]->(b)", size);
    times.push(("`(n)-[:next*]->(n)` on a ring", time(list, CYCLES, size, size)));
    times.push(("`(n)-[:next]->()-[:next*0..]->(n)` on a ring", time(list, CLOSING_HOPS, size, size)));

    let (dense, nodes) = (&mut Database::new(), size / 50);
    run(dense, "UNWIND range(0, $size - 1) AS id CREATE (:Dense {id: id})", nodes);
    let link =
        "MATCH (a) UNWIND range(1, 50) AS k MATCH (b) WHERE id(b) = (id(a) + k * k) % $size CREATE (a)-[:to]->(b)";
    run(dense, link, nodes);
    times.push(("distinct ends of an undirected `*`, 100 neighbours a node", time(dense, UNDIRECTED, nodes, nodes)));
    times
}

fn main() {
    println!("| Path query, a million relationships | ogo | Baseline: 10 times a tenth of the graph | Ratio |");
    println!("|---|---|---|---|");
    for ((name, tenth), (_, whole)) in measure(LINKS / 10).into_iter().zip(measure(LINKS)) {
        let (figure, baseline) = (whole.as_secs_f64() * 1e3, tenth.as_secs_f64() * 1e4);
        println!("| {name} | {figure:.0} ms | {baseline:.0} ms | {:.2} |", figure / baseline);
    }
}
