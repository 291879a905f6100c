//! ogo says how it came to each type and state, and comes to the same on any number of cores.

use ogo_tests::{Program, run};

#[test]
fn a_sentence_says_why_a_node_has_its_type_and_a_variable_its_state() {
    let process = Program::new("chat").build();
    let source = process.launch(&["--at", "serve"], &[]);
    let [inferred, declared, all] = source.rows_of_each([
        "MATCH (n) WHERE ogo.inferred(n) RETURN DISTINCT ogo.evidence(n)",
        "MATCH (r:Room)-[:members]->(v) WHERE NOT ogo.inferred(r) RETURN DISTINCT ogo.evidence(v)",
        "MATCH (n) RETURN DISTINCT ogo.evidence(n) ENDS WITH '.'",
    ]);
    let sentences = inferred.as_array().unwrap();
    assert!(
        sentences.len() > 1 && sentences.iter().all(|it| it[0].to_string().contains("fits the bytes")),
        "{inferred}"
    );
    assert!(declared[0][0].to_string().contains("the field `members` of `chat::Room` is declared so"), "{declared}");
    assert_eq!(all.to_string(), "[[true]]");

    let moves = Program::new("moves").build().start(&[]);
    let stale = moves.live().rows("MATCH (v:ogo::Local {state: 'stale'}) RETURN collect(DISTINCT ogo.evidence(v))");
    for reason in ["has been freed or used again", "another holder has a better claim"] {
        assert!(stale.to_string().contains(reason), "{stale}");
    }
}

#[test]
fn the_trace_has_each_phase_and_each_rejected_type() {
    let source = Program::new("chat").build().launch(&["--at", "serve"], &[]);
    let traced = run(source.command("query", &["RETURN 1"]).env("OGO_LOG", "debug")).success();
    let phases = ["owners", "references", "weak pointers", "inference", "conservative scan"];
    phases.iter().fold(traced, |traced, phase| traced.complains(&format!("debug: {phase}: "))).complains("is no `");
    assert_eq!(source.ogo("query", &["RETURN 1"]).success().stderr, "");
}

#[test]
fn one_thread_and_many_give_the_same_ids_and_sizes() {
    let world = Program::new("world").build().start(&["20000"]);
    let everything =
        "MATCH (a)-[r]->(b) RETURN id(r), id(a), type(r), id(b), ogo.address(b), ogo.retained(b) ORDER BY id(r)";
    let on = |threads| {
        let mut command = world.live().command("query", &["--format", "csv", everything]);
        run(command.env("RAYON_NUM_THREADS", threads)).success().stdout
    };
    let one = on("1");
    assert!(one.lines().count() > 100_000 && one == on("7"));
}
