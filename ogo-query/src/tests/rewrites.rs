//! Every rewrite gives the answers of the plain operators, on random graphs and queries.

use std::collections::BTreeMap;

use fastrand::Rng;

use super::{Fixture, TUNINGS, database, options, run, shown};
use crate::exec::Cache;
use crate::{Error, Output, Statement};

const GRAPHS: u64 = 30;
const QUERIES_FOR_EACH: usize = 40;

/// Small, with loops, rings, parallel relationships, a deleted node and properties of mixed types.
pub(super) fn random_graph(rng: &mut Rng) -> (String, Fixture) {
    let nodes = rng.usize(1..=6);
    let mut parts = vec!["(:Gone)".to_owned()];
    for node in 0..nodes {
        let labels = pick(rng, &["", ":A", ":A", ":B", ":B", ":A:B"]);
        let (k, s) =
            (pick(rng, &["0", "1", "1", "2", "1.0", "null"]), pick(rng, &["'x'", "'xy'", "''", "1", "null", "true"]));
        parts.push(format!("(n{node}{labels} {{id: {node}, k: {k}, s: {s}}})"));
    }
    let ring = if rng.u8(..3) == 0 { rng.usize(1..=nodes) } else { 0 };
    for _ in 0..rng.usize(0..=nodes + 2 - ring) {
        let (start, name, end) = (rng.usize(..nodes), pick(rng, &["R", "R", "S"]), rng.usize(..nodes));
        parts.push(format!("(n{start})-[:{name} {{w: {}}}]->(n{end})", pick(rng, &["0", "1", "1", "null"])));
    }
    parts.extend((0..ring).map(|node| format!("(n{node})-[:R {{w: 1}}]->(n{})", (node + 1) % ring)));
    let script = format!("CREATE {}; MATCH (n:Gone) DELETE n", parts.join(", "));
    let fixture = Fixture { database: database(&script), has_incoming_index: rng.bool(), ..Fixture::default() };
    (script, fixture)
}

pub(super) fn pick<'a>(rng: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[rng.usize(..choices.len())]
}

pub(super) fn node(rng: &mut Rng, name: &str) -> String {
    format!(
        "({name}{})",
        pick(rng, &["", "", "", "", "", ":A", ":A", ":B", ":A|B", ":A {k: 1}", " {id: 0}", ":B {id: 1}"])
    )
}

pub(super) fn link(rng: &mut Rng, name: &str, length: &str) -> String {
    let (types, map) = (pick(rng, &["", "", ":R", ":R", ":S", ":R|S"]), pick(rng, &["", "", "", "", "", " {w: 1}"]));
    let (left, right) = [("-", "->"), ("-", "->"), ("<-", "-"), ("-", "-")][rng.usize(..4)];
    format!("{left}[{name}{types}{length}{map}]{right}")
}

fn length(rng: &mut Rng) -> &'static str {
    pick(rng, &["*", "*", "*", "*", "*0..", "*..2", "*0..2", "*..3", "*2..", "*2", "*..4"])
}

pub(super) fn any_link(rng: &mut Rng) -> String {
    let length = if rng.bool() { length(rng) } else { "" };
    link(rng, "", length)
}

const ON_NODES: &[&str] = &[
    "a.k = 1",
    "b.k > 0",
    "a.k = b.k",
    "a <> b",
    "a = b",
    "b.s STARTS WITH 'x'",
    "a.s ENDS WITH ''",
    "a.s < 'xy'",
    "1 >= b.k",
    "b.id IN [0, 2, 2, null]",
    "id(a) = 1",
    "id(b) IN [1, 2.0, 0, 99]",
    "elementId(b) IN ['1', '02', 3, '99']",
    "b:A",
    "NOT a:B",
    "a.k <> 1",
    "a.k IN [0, 2] OR b.id * 2 > a.k",
    "a.id + 1 = b.id",
];
const ON_PATH: &[&str] = &[
    "length(p) < 3",
    "length(p) >= 2",
    "length(p) = 1",
    "length(p) <> 2",
    "length(p) > a.id",
    "all(x IN relationships(p) WHERE x.w = 1)",
    "none(x IN relationships(p) WHERE x.w = 0)",
    "all(x IN nodes(p) WHERE x.k > 0)",
    "none(x IN nodes(p) WHERE x:B)",
    "any(x IN nodes(p) WHERE x:B)",
    "all(x IN relationships(p) WHERE x.w = a.k)",
];

fn condition(rng: &mut Rng) -> String {
    match rng.u8(..12) {
        0..=4 => pick(rng, ON_NODES).into(),
        5..=7 => pick(rng, ON_PATH).into(),
        8 => format!(
            "{}(b){}{}",
            pick(rng, &["", "NOT "]),
            any_link(rng),
            pick(rng, &["(a)", "(b)", "(:A)", "(:B {id: 1})", "({id: 0})", "()"])
        ),
        9 => format!("COUNT {{ (a){}() }} > 1", any_link(rng)),
        10 => format!("EXISTS {{ (b){}(z){}(a) WHERE z.k = 1 }}", any_link(rng), any_link(rng)),
        _ => "1 / a.id > 0".into(),
    }
}

fn filter(terms: Vec<String>) -> String {
    if terms.is_empty() { String::new() } else { format!(" WHERE {}", terms.join(" AND ")) }
}

fn random_query(rng: &mut Rng) -> String {
    let before = pick(
        rng,
        &["", "", "", "", "", "MATCH (a) ", "MATCH (b:A) OPTIONAL ", "UNWIND [1, 2] AS u ", "MATCH ()-[q]->() "],
    );
    let mut pattern = match rng.u8(..8) {
        0 => format!("p = {}{}(a), {}", node(rng, "a"), any_link(rng), node(rng, "b")),
        1 => format!("p = {}{}(a) WITH *, a AS b MATCH (b)", node(rng, "a"), any_link(rng)),
        2 => format!("p = {}{}{}{}{}", node(rng, "a"), any_link(rng), node(rng, ""), any_link(rng), node(rng, "b")),
        3 => format!("p = {}{}{}", node(rng, "a"), link(rng, "q", ""), node(rng, "b")),
        _ => format!("p = {}{}{}", node(rng, "a"), any_link(rng), node(rng, "b")),
    };
    if rng.u8(..4) == 0 {
        pattern += &format!(", ({}){}({})", pick(rng, &["a", "b", "c"]), any_link(rng), pick(rng, &["a", "b", "c:B"]));
    }
    let after = [
        "RETURN DISTINCT b",
        "RETURN DISTINCT b",
        "RETURN DISTINCT a",
        "RETURN DISTINCT a, b",
        "RETURN DISTINCT a, b",
        "RETURN a, b",
        "RETURN p",
        "RETURN DISTINCT length(p)",
        "RETURN count(*)",
        "RETURN count(b), count(p)",
        "RETURN a.s, count(b)",
        "RETURN count(DISTINCT a.k), count(DISTINCT b.k), max(a.id - b.id), sum(DISTINCT b.id)",
        "RETURN count(DISTINCT b), min(b.id)",
        "RETURN a.id, sum(b.id), count(DISTINCT b.s), avg(b.id)",
        "RETURN a.id, b.id ORDER BY b.id DESC, a.id SKIP 1 LIMIT 3",
        "WITH b MATCH (b)-->(d:A) RETURN DISTINCT d, b.s",
        "RETURN b UNION MATCH (b:B) RETURN b",
    ];
    if rng.u8(..40) == 0 {
        return format!("MATCH (n{}) RETURN count({})", pick(rng, &["", ":A", ":B"]), pick(rng, &["*", "n"]));
    } else if rng.u8(..8) == 0 {
        let (length, far) = (pick(rng, &["*", "*0.."]), pick(rng, &[":A", ":B", ":A {k: 1}", ":B {id: 1}"]));
        return format!("MATCH (b) WHERE ({far}){}{} RETURN b", link(rng, "", length), node(rng, "b"));
    }
    let terms = (0..rng.usize(0..=4) / 2).map(|_| condition(rng)).collect();
    format!("{before}MATCH {pattern}{} {}", filter(terms), pick(rng, &after))
}

pub(super) fn parse(text: &str) -> Statement {
    Statement::parse(text).unwrap_or_else(|error| panic!("{text}: {error}"))
}

/// The rows in a fixed order, or the error's detail.
pub(super) fn answer(result: &crate::Result<Output>) -> Result<Vec<String>, &'static str> {
    let mut rows: Vec<_> = result.as_ref().map_err(Error::detail)?.rows.iter().map(|row| format!("{row:?}")).collect();
    rows.sort();
    Ok(rows)
}

pub(super) fn graphs() -> impl Iterator<Item = (Rng, String, Fixture)> {
    let count = std::env::var("OGO_TEST_GRAPHS").map_or(GRAPHS, |count| count.parse().unwrap());
    (0..count).map(Rng::with_seed).map(|mut rng| {
        let (script, graph) = random_graph(&mut rng);
        (rng, script, graph)
    })
}

/// A question about cycles, or about trails between two nodes that are known.
fn random_cycle_query(rng: &mut Rng) -> String {
    let [hop, second] = [(); 2].map(|()| link(rng, "", ""));
    let [star, back] = [(); 2].map(|()| {
        let length = pick(rng, &["*", "*", "*", "*0..", "*0..", "*2.."]);
        link(rng, "", length)
    });
    let pattern = match rng.u8(..10) {
        0 => format!("p = (a){hop}(b){star}(a)"),
        1 => format!("p = (a){star}(b) WHERE (b){}(a)", pick(rng, &[&hop, &back])),
        2 => format!("p = (a){star}(b){hop}(a)"),
        3 => format!("p = (a){star}(b){back}(a)"),
        4 => format!("p = (a){hop}(b){second}(){star}(a)"),
        5 => format!("p = (a){hop}(b) WHERE {}(b){star}(a)", pick(rng, &["", "NOT "])),
        6 => format!("(a), (b) MATCH p = (b){star}(a){}", filter(vec![pick(rng, ON_PATH).into()])),
        7 => format!("(a){hop}(b), p = allShortestPaths((b){star}(a))"),
        8 => format!("p = (a){star}(b), (){hop}() WHERE a = b"),
        _ => format!("(a), (b), (){hop}() MATCH p = (a){star}(b), (b){second}()"),
    };
    format!("MATCH {pattern} RETURN {}", pick(rng, &["a, b", "a, b", "DISTINCT a, b", "DISTINCT a, b", "p"]))
}

/// Checks random queries under each tuning, and counts the uses of each operator.
pub(super) fn compare_tunings(random_query: fn(&mut Rng) -> String) -> BTreeMap<String, usize> {
    let mut operators = BTreeMap::new();
    for (mut rng, script, graph) in graphs() {
        let cache = Cache::default();
        for text in (0..QUERIES_FOR_EACH).map(|_| random_query(&mut rng)) {
            let statement = parse(&format!("PROFILE {text}"));
            let [plain, usual, eager] = TUNINGS.map(|tuning| statement.run(&graph, &options(tuning, &cache)));
            assert_eq!([answer(&usual), answer(&eager)], [answer(&plain), answer(&plain)], "\n{script};\n{text}");
            for line in usual.unwrap_or_default().profile.unwrap_or_default().lines() {
                *operators.entry(line.split_whitespace().nth(1).unwrap().into()).or_default() += 1;
            }
        }
    }
    operators
}

#[test]
fn questions_about_cycles_are_answered_as_the_plain_operators_do() {
    assert!(compare_tunings(random_cycle_query).contains_key("Cycles"));
}

#[test]
fn rewritten_plans_answer_as_the_plain_operators_do() {
    let operators = compare_tunings(random_query);
    for rewrite in [
        "Reach",
        "Recheck",
        "Connected",
        "Cycles",
        "IndexSeek",
        "Lookup",
        "CountHops",
        "CountNodes",
        "Top",
        "RaiseFilterErrors",
    ] {
        assert!(operators.get(rewrite).is_some_and(|uses| *uses >= 2), "{rewrite} is hardly tested: {operators:?}");
    }
}

#[test]
fn shortest_paths_are_the_shortest_of_all_trails() {
    for (mut rng, script, graph) in graphs() {
        let cache = Cache::default();
        for _ in 0..QUERIES_FOR_EACH / 8 {
            let (rng, length) = (&mut rng.fork(), length(&mut rng));
            let path = format!("{}{}{}", node(rng, "a"), link(rng, "", length), node(rng, "b"));
            let filter =
                filter((0..rng.usize(0..=2)).map(|_| pick(rng, &[ON_PATH, &ON_NODES[..5]].concat()).into()).collect());
            let trails = format!("MATCH p = {path}{filter} WITH a, b, min(length(p)) AS least, collect(p) AS paths");
            let pairs = [
                (
                    format!("MATCH p = shortestPath({path}){filter} RETURN a, b, length(p)"),
                    format!("{trails} RETURN a, b, least"),
                ),
                (
                    format!("MATCH p = allShortestPaths({path}){filter} RETURN p"),
                    format!("{trails} UNWIND [p IN paths WHERE length(p) = least] AS p RETURN p"),
                ),
                (
                    format!(
                        "MATCH q = shortestPath({path}) WHERE NOT EXISTS {{ MATCH p = {path} WHERE p = q }} RETURN q"
                    ),
                    "UNWIND [] AS q RETURN q".into(),
                ),
            ];
            for (text, oracle) in pairs {
                let expected = answer(&parse(&oracle).run(&graph, &options(TUNINGS[0], &cache)));
                let statement = parse(&text);
                for tuning in TUNINGS {
                    assert_eq!(
                        answer(&statement.run(&graph, &options(tuning, &cache))),
                        expected,
                        "\n{script};\n{text}\n{tuning:?}"
                    );
                }
            }
        }
    }
}

#[test]
fn a_top_k_is_the_start_of_the_full_order() {
    let graph = database("UNWIND range(1, 700) AS i CREATE (:N {id: i, k: i * 7919 % 101})");
    let order = "MATCH (n:N) RETURN n.k, n.id ORDER BY n.k DESC";
    let all = run(graph.graph(), order).unwrap().rows;
    for (tuning, (skip, limit)) in
        TUNINGS.into_iter().flat_map(|tuning| [(0, 1), (3, 5), (90, 100)].map(|bounds| (tuning, bounds)))
    {
        let statement = Statement::parse(&format!("{order} SKIP {skip} LIMIT {limit}")).unwrap();
        assert_eq!(
            statement.run(graph.graph(), &options(tuning, &Cache::default())).unwrap().rows,
            all[skip..skip + limit]
        );
    }
}

#[test]
fn an_update_empties_the_cache() {
    let (mut graph, cache) = (database("UNWIND range(1, 10) AS i CREATE (:N {k: i})"), Cache::default());
    let mut ask = |text| shown(&graph.run(&Statement::parse(text).unwrap(), &options(TUNINGS[2], &cache)).unwrap());
    assert_eq!(ask("MATCH (n:N) RETURN sum(n.k)"), "55");
    assert_eq!(ask("MATCH (n:N) WHERE n.k > 0 SET n.k = 1 WITH count(*) AS set MATCH (n:N) RETURN sum(n.k)"), "10");
    assert_eq!(ask("MATCH (n:N) RETURN sum(n.k)"), "10");
}
