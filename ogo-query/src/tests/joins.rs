//! Hash joins give the answers of the plain operators, and what is still a product says so.

use std::sync::Mutex;

use fastrand::Rng;

use super::rewrites::{any_link, compare_tunings, link, node, pick};
use super::{database, run};
use crate::{Options, Statement, Warning};

const EQUALITIES: &[&str] = &[
    "a.k = b.k",
    "b.k = a.k AND a.s = b.s",
    "a.id + 1 = b.id - 1",
    "toString(b.k) = toString(a.id)",
    "[a.k, a.s] = [b.k, b.s]",
    "a = b",
    "a.k IN [b.id, b.k, null]",
    "b.k IN [a.id, a.k, a.k]",
    "1 / a.id = b.k",
    "a.k = 1 / b.id",
    "a.k = b.k AND b.id > a.id",
    "a.id = size([x IN range(1, b.id) WHERE x > 1])",
    "a.k = COUNT { (b)-->() }",
];

fn random_join(rng: &mut Rng) -> String {
    let (a, b, x, y) = (node(rng, "a"), node(rng, "b"), node(rng, "x"), node(rng, "y"));
    let (to_a, to_b, hop, equality) = (any_link(rng), any_link(rng), link(rng, "r", ""), pick(rng, EQUALITIES));
    let result = pick(rng, &["a, b", "a, b", "DISTINCT a, b", "count(*)"]);
    // Rows that an equality rules out raise no error in a later clause, where the plain operators would.
    let safe = if equality.contains('/') { "a.k = b.k" } else { equality };
    match rng.u8(..14) {
        0 => format!("MATCH {a}, {b} WHERE {equality} RETURN {result}"),
        1 => format!("MATCH {x}{to_a}{a}, (x){to_b}{b} WHERE {equality} RETURN {result}"),
        2 => format!("MATCH {x}{to_a}{a}, p = {y}{hop}(){to_b}{b} WHERE {equality} RETURN a, p"),
        3 => format!("MATCH {x}, {y} MATCH (x){hop}{a}, (y){to_b}{b} WHERE {equality} RETURN {result}"),
        4 => format!("MATCH {a}, {x} OPTIONAL MATCH (x){to_b}{b} WHERE {equality} RETURN {result}"),
        5 => format!("MATCH {a} WHERE NOT EXISTS {{ {x}{to_b}{b} WHERE {safe} }} RETURN a"),
        6 => format!("MATCH {a}, {x} RETURN a, COUNT {{ (x){hop}(){to_b}{b} WHERE {equality} }}"),
        7 => format!("MATCH {a} MATCH {x}{to_b}{b} WITH a, b WHERE {safe} RETURN {result}"),
        8 => format!("MATCH {a}, {b} WITH a, b, a.k AS i LET j = b.k FILTER i = j RETURN {result}"),
        9 => format!("MATCH (n) WITH collect(n) AS all UNWIND all AS a UNWIND all AS b FILTER {safe} RETURN {result}"),
        10 => format!("MATCH {a}, {x} MATCH (x)-[r {{w: a.k}}]-{b} RETURN a, r, b"),
        11 => {
            let quantifier = pick(rng, &["any", "none", "single"]);
            format!(
                "WITH COLLECT {{ MATCH {x} RETURN x }} AS l MATCH {a} RETURN a, {quantifier}(b IN l WHERE {equality})"
            )
        }
        12 => format!(
            "MATCH {x}, {a} RETURN x, a, a.k IN [(x){to_b}{b} | b.k], CASE a.k WHEN size([i IN [1] | x]) THEN 1 END"
        ),
        _ => format!("MATCH {a}{to_a}{x}{hop}{b}, {y} WHERE {equality} AND y.k = b.id + 0 RETURN a, b, y"),
    }
}

#[test]
fn joins_answer_as_the_plain_operators_do() {
    let operators = compare_tunings(random_join);
    assert!(operators["HashJoin"] > 100 && operators["DifferentRelationships"] > 20, "{operators:?}");
}

const SHOP: &str = "CREATE (s:Shop)-[:orders]->(os), (s)-[:customers]->(cs), (s)-[:best]->(:Customer {id: 0})
    WITH os, cs UNWIND range(1, 1200) AS id CREATE (os)-[:item]->(:Order {id: id}), (cs)-[:item]->(:Customer {id: id})";

#[test]
fn only_a_product_of_two_large_sets_warns() {
    let graph = database(SHOP);
    let warns = |text: &str| !run(graph.graph(), &format!("EXPLAIN {text}")).unwrap().warnings.is_empty();
    let orders = "MATCH (s:Shop)-[:orders]->()-[:item]->(o:Order)";
    for text in [
        "MATCH (o:Order), (c:Customer) WHERE o.id < c.id RETURN count(*)",
        "MATCH (o:Order), (c:Customer) WHERE o.id = c.id OR o.id = 1 RETURN o LIMIT 5",
        "MATCH (o:Order) RETURN COUNT { (c:Customer) WHERE c.id > o.id }",
        "UNWIND range(1, 2000) AS i OPTIONAL MATCH (c:Customer) WHERE c.id % i = 0 RETURN c",
        &format!("{orders} MATCH (s)-[:customers]->()-[:item]->(c) RETURN o, c"),
    ] {
        assert!(warns(text), "{text}");
    }
    for text in [
        "MATCH (o:Order), (c:Customer) WHERE o.id + 1 = c.id * 2 RETURN count(*)",
        "MATCH (o:Order), (c:Customer) WHERE o.id < 10 RETURN o, c",
        "MATCH (o:Order), (c:Customer) RETURN o, c LIMIT 5",
        "MATCH (o:Order), (s:Shop) RETURN o, s",
        "MATCH (o:Order) WITH count(o) AS orders MATCH (c:Customer) RETURN c, orders",
        "MATCH (o:Order) RETURN o.id IN COLLECT { MATCH (c:Customer) RETURN c.id }",
        &format!("{orders} MATCH (s)-[:best]->(c:Customer) RETURN o, c"),
    ] {
        assert!(!warns(text), "{text}");
    }
}

#[test]
fn a_product_warns_before_it_runs() {
    let (graph, heard) = (database(SHOP), Mutex::new(Vec::new()));
    let forewarn = |warning: &Warning| heard.lock().unwrap().push(warning.message.clone());
    let options = Options { forewarn: Some(&forewarn), ..Options::default() };
    let failing = Statement::parse("MATCH (o:Order), (c:Customer) RETURN 1 / (o.id - o.id)").unwrap();
    assert_eq!(failing.run(graph.graph(), &options).unwrap_err().detail(), "DivisionByZero");
    assert!(heard.lock().unwrap()[0].starts_with("this pairs each of many `o` with each of many `c`"));
}
