//! A statement that is too deep, too long or too large ends with an error.

use std::sync::atomic::AtomicBool;
use std::time::Duration;

use super::{database, run, shown};
use crate::{Database, Options, Statement};

/// Runs a statement on a thread with very little stack.
fn outcome(text: String) -> String {
    let thread = std::thread::Builder::new().stack_size(192 << 10).spawn(move || {
        database("CREATE ()")
            .query(&text, [])
            .map_or_else(|error| error.detail().to_owned(), |output| output.rows.len().to_string())
    });
    thread.unwrap().join().unwrap()
}

const NESTINGS: &[(&str, &str, &str)] = &[
    ("(", "1", ")"),
    ("[", "n", "]"),
    ("{a: ", "n", "}"),
    ("({a: ", "1", "})"),
    ("abs(", "1", ")"),
    ("NOT ", "true", ""),
    ("- ", "1", ""),
    ("", "n", ".a"),
    ("", "1", " IS NULL"),
    ("true = NOT ", "true", ""),
    ("CASE WHEN true THEN ", "1", " END"),
    ("CASE ", "1", " WHEN 1, 2 THEN 1 END"),
    ("[x IN ", "[1]", " | x]"),
    ("[n IN ", "[1]", ", 2]"),
    ("all(x IN [1] WHERE ", "true", ")"),
    ("EXISTS { MATCH (n) WHERE ", "true", " }"),
    ("[({a: ", "1", "})-->() | 1]"),
    ("COLLECT { MATCH (n) WITH DISTINCT n ORDER BY n RETURN ", "1", " }"),
];

fn nested((open, core, close): &(&str, &str, &str), depth: usize) -> String {
    format!("MATCH (n) RETURN {}{core}{}", open.repeat(depth), close.repeat(depth))
}

#[test]
fn nesting_within_the_limit_works() {
    for nesting in NESTINGS {
        assert_eq!(outcome(nested(nesting, 25)), "1", "{nesting:?}");
        for depth in [60, 99, 190] {
            assert!(["1", "NestingTooDeep"].contains(&&*outcome(nested(nesting, depth))), "{nesting:?}");
        }
    }
    assert_eq!(outcome(nested(&NESTINGS[0], 200)), "1");
    assert_eq!(outcome(format!("{}CREATE (){}", "CALL { ".repeat(190), " }".repeat(190))), "0");
}

#[test]
fn nesting_past_the_limit_is_an_error() {
    let list_type = format!("RETURN [] IS :: {}ANY{}", "LIST<".repeat(20_000), ">".repeat(20_000));
    assert_eq!(outcome(list_type), "NestingTooDeep");
    for nesting in NESTINGS {
        assert_eq!([202, 20_000].map(|depth| outcome(nested(nesting, depth))), ["NestingTooDeep"; 2], "{nesting:?}");
    }
}

#[test]
fn a_mistake_deep_inside_is_found_without_backtracking() {
    for (open, _, close) in NESTINGS {
        assert_eq!(outcome(nested(&(open, "1 ? 1", close), 60)), "UnexpectedSyntax", "{open}");
    }
}

#[test]
fn long_flat_queries_work() {
    let series = |term: &str, separator, count| vec![term; count].join(separator);
    assert_eq!(outcome(format!("MATCH (n) WHERE {} OR true RETURN n", series("n.a = 1", " OR ", 5000))), "1");
    assert_eq!(outcome(format!("MATCH (n) WHERE {} RETURN n", series("n.a IS NULL", " AND ", 5000))), "1");
    assert_eq!(outcome(format!("RETURN {}", series("1", " + ", 5000))), "1");
    assert_eq!(outcome(format!("{} RETURN n", series("MATCH (n) WITH DISTINCT n", " ", 1000))), "1");
    assert_eq!(outcome(series("RETURN 1 AS a", " UNION ALL ", 1000)), "1000");
    assert_eq!(outcome(format!("MATCH {} RETURN 1", series("()", "-->", 200))), "0");
    assert_eq!(outcome(format!("MATCH {} RETURN 1", series("()", "-->", 600))), "PatternTooLarge");
}

#[test]
fn values_cannot_nest_past_the_limit() {
    for step in ["[a]", "{a: a}", "[] + {a: a}", "[y IN [1] | a]"] {
        assert_eq!(outcome(format!("RETURN reduce(a = 1, x IN range(1, 100000) | {step})")), "NestingTooDeep");
    }
    assert_eq!(outcome(format!("WITH 1 AS a {} RETURN a", "WITH collect(a) AS a ".repeat(300))), "NestingTooDeep");
}

const ENDLESS: &str = "UNWIND range(1, 9223372036854775807) AS x";

fn failure(graph: &mut Database, text: &str, options: &Options<'_>) -> &'static str {
    graph
        .run(&Statement::parse(text).unwrap(), options)
        .map_or_else(|error| error.detail(), |_| panic!("{text} succeeded"))
}

#[test]
fn growing_past_the_memory_limit_is_an_error_that_changes_nothing() {
    let mut graph = Database::new();
    let options = Options { memory_limit: Some(1 << 20), ..Options::default() };
    let endless = [
        "RETURN x",
        "RETURN count(DISTINCT x)",
        "RETURN x, count(*)",
        "RETURN collect(x)",
        "RETURN x ORDER BY x",
        "CREATE ()",
    ];
    let doubling = ["a + a", "[a, a]", "[a] + a + a", "replace(a, 'a', a)"];
    let texts = endless.map(|end| format!("{ENDLESS} {end}")).into_iter();
    let texts = texts.chain(doubling.map(|step| format!("RETURN reduce(a = 'aa', x IN range(1, 100) | {step})")));
    let others = [
        "RETURN range(0, 9223372036854775807)",
        "FOREACH (x IN range(1, 999) | FOREACH (y IN range(1, 999) | CREATE ()))",
    ];
    for text in texts.chain(others.map(String::from)) {
        assert_eq!(failure(&mut graph, &text, &options), "MemoryLimitExceeded", "{text}");
    }
    assert_eq!(graph.graph().node_count(), 0);
}

#[test]
fn the_default_memory_limit_refuses_what_no_machine_holds() {
    assert_eq!(
        failure(&mut Database::new(), "RETURN range(0, 10000000000000)", &Options::default()),
        "MemoryLimitExceeded"
    );
}

#[test]
fn what_is_streamed_or_shared_takes_little_memory() {
    let options = Options { memory_limit: Some(1 << 20), ..Options::default() };
    let ask = |text| shown(&Database::new().run(&Statement::parse(text).unwrap(), &options).unwrap());
    assert_eq!(ask("UNWIND range(1, 100000) AS x RETURN x ORDER BY x DESC LIMIT 1"), "100000");
    assert_eq!(ask("WITH range(1, 2000) AS all UNWIND all AS x WITH all, x ORDER BY x RETURN count(*)"), "2000");
    assert_eq!(
        ask("UNWIND range(1, 200) AS x RETURN sum(size(COLLECT { UNWIND range(1, 1000) AS y RETURN y }))"),
        "200000"
    );
}

#[test]
fn running_past_the_timeout_is_an_error() {
    let mut graph = database("UNWIND range(1, 12) AS i CREATE (); MATCH (a), (b) CREATE (a)-[:R]->(b)");
    let options = Options { timeout: Some(Duration::from_millis(20)), ..Options::default() };
    let texts = [
        &format!("{ENDLESS} RETURN count(*)"),
        "MATCH ()-[*]-() RETURN count(*)",
        "MATCH (), (), (), (), (), (), (), (), (), (), (), (), () RETURN count(*)",
        "MATCH p = shortestPath(()-[*]-()) WHERE length(p) % 1000 = 999 RETURN p",
        "WITH range(1, 9999) AS l RETURN all(a IN l WHERE all(b IN l WHERE all(c IN l WHERE true)))",
    ];
    for text in texts {
        assert_eq!(failure(&mut graph, text, &options), "Timeout", "{text}");
    }
}

#[test]
fn a_statement_can_be_cancelled() {
    let options = Options { cancel: Some(&AtomicBool::new(true)), ..Options::default() };
    assert_eq!(failure(&mut Database::new(), &format!("{ENDLESS} RETURN count(*)"), &options), "Cancelled");
}

#[test]
fn a_limit_ends_the_work_before_it() {
    let text = format!("{ENDLESS} WITH DISTINCT x / 2 AS half RETURN half SKIP 1 LIMIT 2");
    assert_eq!(shown(&run(Database::new().graph(), &text).unwrap()), "1; 2");
}
