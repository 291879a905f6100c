//! Collections, enums and traits, used as people write them.

use ogo_tests::{Case, Program, Route, json, shared};

#[test]
fn every_collection_is_a_list_and_every_map_a_map() {
    Program::new("shelf").build().check_cases(&[Route::Pid, Route::Snapshot]);
}

#[test]
fn only_a_use_that_is_likely_to_mislead_is_warned_of() {
    let process = Program::new("shelf").build().start(&[]);
    let cases = Case::read(concat!(env!("CARGO_MANIFEST_DIR"), "/../test-programs/shelf.rs").as_ref());
    let mut queries: Vec<_> = cases.iter().map(|case| case.query.as_str()).collect();
    queries.extend(["MATCH (s:Shop) RETURN s.limits['len']", "MATCH (s:Shop) RETURN 'ann' IN s.limits"]);
    let answers = process.live().query(&queries.join(";")).success().json_lines();
    let (fine, [shadowed, among_values]) = answers.split_last_chunk().unwrap();
    for (answer, query) in fine.iter().zip(&queries) {
        assert_eq!(answer["warnings"], json!([]), "{query}");
    }
    assert_eq!((&shadowed["rows"], &among_values["rows"]), (&json!([[2]]), &json!([[false]])));
    assert!(shadowed["warnings"].to_string().contains("ogo.get(map, 'len')"), "{shadowed}");
    assert!(among_values["warnings"].to_string().contains(".keys"), "{among_values}");
    process.live().ogo("query", &["MATCH (s:Shop) RETURN s.by_state['Done']"]).complains("2 keys of this map fit");
}

#[test]
fn the_shared_invariants_on_collections_hold() {
    let Some(folder) = shared("faults/checks") else { return };
    let shelf = Program::at(&folder.join("shelf.rs")).build();
    let invariants = std::fs::read_to_string(folder.join("natural.cypher")).unwrap();
    shelf.launch(&["--at", "checkpoint"], &[]).check(invariants).success();
}
