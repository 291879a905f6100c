//! Queries that no run of the program could match.

use ogo_tests::{Program, Route, shared};

/// Each query, and a part of its one warning.
const NEVER: &[(&str, &str)] = &[
    ("MATCH (n:Clent) RETURN n", "did you mean `:Client`"),
    ("MATCH (n:other::Client) RETURN n", "`model::Client`"),
    ("MATCH (n:`Vec<Client>`) RETURN n", "no type `Vec<Client>`"),
    ("MATCH (n:Mutex) RETURN n", "looked through"),
    ("MATCH (n:Mode) RETURN n", "enum without data"),
    ("MATCH (n:Mode::Serving) RETURN n", "with 'Serving'"),
    ("MATCH (n:Busy) RETURN n", "`:State::Busy`"),
    ("MATCH (n:State::Bussy) RETURN n", "`:State::Busy`"),
    ("MATCH (n:ogo::Locall) RETURN n", "`:ogo::Local`"),
    ("MATCH (n:Client:Server) RETURN n.id", "`:Client|Server`"),
    ("MATCH (n:Client) WHERE n:Server RETURN n", "`:Client|Server`"),
    ("MATCH (n:Client) RETURN n.stat", "did you mean `state`"),
    ("MATCH (n:Client {name: 'ann'}) RETURN n", "it has `id`, `state`"),
    ("MATCH (n:Server) RETURN n.limits.brust", "did you mean `burst`"),
    ("MATCH (n) RETURN n.no_such_field_anywhere", "no type of the program has"),
    ("MATCH (n:State::Idle) RETURN n.job", "does not have a field `job`"),
    ("MATCH (n:BTreeMap) RETURN n.capacity", "does not have a field `capacity`"),
    ("MATCH (:Server)-[:client]->(c) RETURN c", "did you mean `clients`"),
    ("MATCH ()-[:no_such_field_anywhere]->(c) RETURN c", "no type of the program has"),
    ("MATCH (:Server)-[:seed]->(c) RETURN c", "read it as `n.seed`"),
    ("MATCH (:`Vec<u16>`)-[:item]->(c) RETURN c", "read it as `n.items`"),
    ("MATCH (:Server)-[:ports]->()-[:item]->(c) RETURN c", "read it as `n.items`"),
    ("MATCH (c)<-[:item]-(:Vec)<-[:ports]-(:Server) RETURN c", "read it as `n.items`"),
    ("MATCH (:Server)-[:clients]->()-[:item]->(c) RETURN c.name", "what `:item` leads to does not have a field `name`"),
    ("MATCH (n:Client) RETURN n['stat']", "did you mean `state`"),
    ("MATCH (:Client)-[:state]->(s) WHERE ogo.variant(s) = 'Bsy' RETURN s", "did you mean `Busy`"),
    ("MATCH (n:Client) WHERE ogo.region(n) = 'Heap' RETURN n", "did you mean `heap`"),
    ("MATCH (n:Client) WHERE ogo.lock(n) = 'locked' RETURN n", "`poisoned`"),
    ("MATCH (n) WHERE 'Clent' IN labels(n) RETURN n", "did you mean `:Client`"),
    ("MATCH ()-[r]->() WHERE type(r) = 'no_such_field_anywhere' RETURN r", "no type of the program has"),
    ("MATCH (:Server)-[:clients]->(c:Client) RETURN c", "-[:clients]->()-[:item]->"),
    ("MATCH (n:Server) WHERE n.mode = 'draining' RETURN n", "did you mean `Draining`"),
    ("MATCH (n:Client) WHERE n.state IN ['Idle', 'Gone'] RETURN n", "`Busy`, `Idle`"),
    ("MATCH (n:Server) WHERE n.backup = 'None' RETURN n", "`IS NULL`"),
    ("MATCH (n:Client {id: '3'}) RETURN n", "does not read as a string"),
    ("MATCH (l:ogo::Local {state: 'dead'}) RETURN l", "`stale`"),
    ("MATCH ()-[r {kind: 'Arc'}]->() RETURN r", "did you mean `arc`"),
    ("MATCH ()-[r]->() RETURN r.idx", "no relationship has a property `idx`"),
];

const FINE: &[&str] = &[
    "MATCH (:Server)-[:backup]->(s:Server) RETURN s.backup.backup.name",
    "MATCH (n:Server) WHERE n.mode <> 'Serving' AND n.name = 'west' RETURN n.current.every, n.current.value",
    "MATCH (:Server)-[:hits]->(n:u64) RETURN n.value",
    "MATCH (:Server)-[:current]->(:Box)-[:value]->(b:Backup) RETURN b.target",
    "MATCH (c:Client)-[:item]-(:HashMap) RETURN c",
    "MATCH (:Server)-[:jobs]->()-[:item]->(j) RETURN j.every, j.target",
    "MATCH (:Client)-[:state]->(s) WHERE ogo.variant(s) = 'Idle' RETURN s.job",
    "MATCH (f:ogo::Future) RETURN f",
    "MATCH (n:State:State::Busy), (m:Client|Server) WHERE NOT m:Server RETURN n, m",
    "MATCH (n:Client) SET n:Suspect, n.note = 1 WITH n MATCH (m:Suspect) RETURN m.note",
];

#[test]
fn a_part_that_can_never_match_says_what_to_write_instead() {
    let Some(file) = shared("examples/model.rs") else { return };
    let mut process = Program::at(&file).build().start(&[]);
    let queries: Vec<_> = NEVER.iter().map(|(query, _)| *query).chain(FINE.iter().copied()).collect();
    for route in [Route::Pid, Route::Snapshot] {
        let answers = process.by(route).unwrap().query(&queries.join(";")).success().json_lines();
        let advice = NEVER.iter().map(|(_, advice)| Some(*advice)).chain(FINE.iter().map(|_| None));
        let is_wrong = |(answer, advice): &(&ogo_tests::Value, Option<&str>)| match (
            &answer["warnings"].as_array().unwrap()[..],
            advice,
        ) {
            ([warning], Some(advice)) => !warning.as_str().unwrap().contains(advice),
            (warnings, advice) => !warnings.is_empty() || advice.is_some(),
        };
        let wrong = answers.iter().zip(advice).zip(&queries).filter(|(case, _)| is_wrong(case));
        let wrong: Vec<_> = wrong.map(|((answer, _), query)| format!("{query}: {}", answer["warnings"])).collect();
        assert!(wrong.is_empty(), "{route:?}:\n{}", wrong.join("\n"));
    }
}

#[test]
fn a_type_whose_local_has_a_twin_on_the_heap_gets_a_warning() {
    let process = Program::new("moves").build().start(&[]);
    let answer = process.live().answer("MATCH (p:Plain) WHERE ogo.region(p) = 'heap' RETURN count(p)");
    assert_eq!(answer["rows"][0][0], 1);
    assert!(
        answer["warnings"][0].as_str().unwrap().contains("`moves::heapless::plain` may be what a move left"),
        "{answer}"
    );
}
