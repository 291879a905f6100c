//! No text makes the engine panic or hang, and a failed statement changes nothing.

use std::time::Duration;

use fastrand::Rng;

use super::{TUNINGS, database, options, run, shown};
use crate::exec::Cache;
use crate::internal::{function_names, keywords};
use crate::syntax::script::split_script;
use crate::{Database, Options, Statement};

const GRAPH: &str =
    "CREATE (a:A {num: 1, name: 'a', list: [1, 2]})-[:T {num: 2}]->(b:B {num: 2.5})-[:REL]->(a), (b)-[:T]->(b), ()";

const VALUES: &[&str] = &[
    "null",
    "true",
    "0",
    "1",
    "-1",
    "2",
    "400",
    "9223372036854775807",
    "-9223372036854775808",
    "0.5",
    "-0.0",
    "1e308",
    "NaN",
    "-Infinity",
    "ogo.int('18446744073709551615')",
    "ogo.int('-170141183460469231731687303715884105728')",
    "''",
    "'é😀'",
    "'1'",
    "'('",
    "'day'",
    "'HALF_EVEN'",
    "'2020-02-29'",
    "[]",
    "[1, null]",
    "[[1], 'a']",
    "{}",
    "{year: 1, days: 9223372036854775807}",
    "n",
    "r",
    "p",
    "n.num",
    "n.list",
    "date('9999-12-31')",
    "duration('P1Y1DT1S')",
    "datetime('2020-01-01T00:00[Europe/Oslo]')",
];

const FORMS: &[&str] = &[
    "(? + ?)",
    "(? - ?)",
    "(? * ?)",
    "(? / ?)",
    "(? % ?)",
    "(? ^ ?)",
    "-(?)",
    "(? < ? <= ?)",
    "(? = ?)",
    "(? IN ?)",
    "(? =~ ?)",
    "(? AND ?)",
    "(? XOR ?)",
    "(? CONTAINS ?)",
    "(?)[?]",
    "(?)[?..?]",
    "(?).year",
    "(?):A",
    "[?, ?]",
    "{a: ?}",
    "n {.*, a: ?}",
    "[x IN ? WHERE ? | x + ?]",
    "single(x IN ? WHERE x)",
    "reduce(a = ?, x IN ? | a + x)",
    "CASE ? WHEN ? THEN ? END",
    "COLLECT { UNWIND ? AS x RETURN x ORDER BY x LIMIT ? }",
    "COUNT { MATCH (n)-[*]-({num: ?}) }",
    "[(n)-->(m) WHERE m = ? | ?]",
    "n:$any(?)",
    "trim(LEADING ? FROM ?)",
    "COUNT { MATCH SHORTEST 2 (n) ((a)--(b) WHERE a.num < ?)+ ({num: ?}) }",
];

const CLAUSES: &[&str] = &[
    "RETURN ?",
    "RETURN DISTINCT ? AS a ORDER BY a",
    "UNWIND ? AS u RETURN count(DISTINCT u)",
    "SET n.x = ?",
    "SET r += ?",
    "SET n[?] = ?",
    "WITH ? AS v DETACH DELETE v RETURN v",
    "DELETE r, n RETURN ?",
    "WITH ? AS v MATCH (v)-[*]->(w) RETURN w",
    "MERGE (:A {num: ?})",
    "WITH ? AS v MATCH ()-[v]-() RETURN v",
    "WITH ? AS v CREATE (v)-[:T]->()",
    "FOREACH (x IN ? | CREATE ({a: x}))",
    "MATCH (m:A) WHERE m.num IN ? RETURN m",
    "MATCH (m) WHERE id(m) = ? RETURN m",
    "DETACH DELETE n WITH * RETURN ?",
    "MERGE (:$(?))-[:$(?)]->(n)",
    "DETACH DELETE n WITH * MATCH q = ALL SHORTEST (m)--+(:$(?)) RETURN q",
    "LET v = ? RETURN v NEXT WHEN v THEN RETURN ? AS w ELSE RETURN v AS w",
    "MATCH (a)--(b), (c) FILTER [a.num, ?] = [c.num, ?] RETURN b",
];

fn rounds() -> usize {
    std::env::var("OGO_FUZZ_ROUNDS").map_or(1500, |rounds| rounds.parse().unwrap())
}

fn contents(graph: &Database) -> String {
    let dump = "MATCH (n) RETURN n, labels(n), properties(n), COLLECT { MATCH (n)-[r]->(m) RETURN [r, m, properties(r)] ORDER BY r }";
    shown(&run(graph.graph(), dump).unwrap())
}

/// Runs each text, and gives how many succeeded.
fn survive(texts: impl Iterator<Item = String>) -> usize {
    let (mut graph, cache, mut successes) = (database(GRAPH), Cache::default(), 0);
    let original = contents(&graph);
    for (round, text) in texts.enumerate() {
        let options = Options {
            timeout: Some(Duration::from_millis(50)),
            memory_limit: Some(1 << 22),
            ..options(TUNINGS[round % 3], &cache)
        };
        let attempt = std::panic::AssertUnwindSafe(|| {
            assert!(split_script(&text).all(|statement| text[statement.offset..].starts_with(statement.text)));
            let statement = Statement::parse(&text)?;
            let result = graph.run(&statement, &options);
            if statement.is_updating() {
                assert!(result.is_ok() || contents(&graph) == original);
                graph = database(GRAPH);
            }
            result
        });
        match std::panic::catch_unwind(attempt).unwrap_or_else(|_| panic!("while running: {text}")) {
            Ok(_) => successes += 1,
            Err(error) => assert!(error.span().is_none_or(|span| text.get(span).is_some()), "a bad span in: {text}"),
        }
    }
    successes
}

fn filled(rng: &mut Rng, form: &str, depth: usize) -> String {
    form.chars().map(|c| if c == '?' { expression(rng, depth) } else { c.into() }).collect()
}

fn expression(rng: &mut Rng, depth: usize) -> String {
    let form = match rng.usize(..3).min(depth) {
        // Wrapping a value hides its type from the checker.
        0 => return format!("coalesce({})", rng.choice(VALUES).unwrap()),
        1 => (*rng.choice(FORMS).unwrap()).to_owned(),
        _ => {
            let name = rng.choice(function_names().collect::<Vec<_>>()).unwrap();
            format!("{name}({})", rng.choice(["?", "?", "?", "?, ?", "?, ?", "?, ?, ?"]).unwrap())
        }
    };
    filled(rng, &form, depth - 1)
}

#[test]
fn random_expressions_give_a_value_or_an_error() {
    let mut rng = Rng::with_seed(1);
    let texts = (0..rounds()).map(|_| {
        let (clause, depth) = (rng.choice(CLAUSES).unwrap(), rng.usize(1..=2));
        format!("MATCH p = (n:A)-[r:T]->() {}", filled(&mut rng, clause, depth))
    });
    assert!(survive(texts) > rounds() / 10);
}

#[test]
fn mutated_queries_give_rows_or_an_error() {
    let Some(mut seeds) = super::tck::queries() else { return };
    seeds.retain(|seed| seed.len() < 300 && seed.contains('('));
    let (mut rng, words) =
        (Rng::with_seed(2), keywords().chain("( ) [ ] { } , . .. : :: | * - > < = $ ' ` \\ /* // é 0 @ ;".split(' ')));
    let words: Vec<_> = words.collect();
    let tokens =
        |seed: &str| seed.split_inclusive(|c: char| !c.is_alphanumeric()).map(String::from).collect::<Vec<_>>();
    let texts = (0..rounds()).map(|_| {
        let (mut text, other) = (tokens(rng.choice(&seeds).unwrap()), rng.choice(&seeds).unwrap());
        let at = rng.usize(..text.len());
        match rng.u8(..6) {
            0 => drop(text.remove(at)),
            1 => text.insert(at, format!("{} ", rng.choice(&words).unwrap())),
            2 => text[at] = rng.choice(tokens(other)).unwrap(),
            3 => text[at] = text[rng.usize(..text.len())].clone(),
            4 => return text.concat().replacen("RETURN", "WITH", 1) + " " + other,
            _ => return format!("{} CALL {{ {other} }} RETURN *", text.concat().split("RETURN").next().unwrap()),
        }
        text.concat()
    });
    assert!(survive(texts) > rounds() / 20);
}
