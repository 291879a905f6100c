//! Paths as people read them, beside the full ones.

use ogo_tests::{Exe, Program, Project, Route, Source, Value, json};

fn service() -> Exe {
    Project::new("crates").binary("service").build()
}

/// The readable path of each row of `ogo why`.
fn holders(source: &Source, subject: &str) -> Vec<String> {
    let why = source.ogo("why", &[subject, "--format", "json"]).success().json();
    why["paths"].as_array().unwrap().iter().map(|way| way["display"].as_str().unwrap().into()).collect()
}

#[track_caller]
fn owner<'a>(top: &'a Value, display: &str) -> &'a Value {
    let owners = top["owners"].as_array().unwrap();
    let found = owners.iter().rfind(|owner| owner["display"] == display);
    found.unwrap_or_else(|| panic!("no {display} in {:#?}", Vec::from_iter(owners.iter().map(|it| &it["display"]))))
}

#[test]
fn variants_are_named_and_newtypes_fold_while_json_keeps_the_full_path() {
    let process = Program::new("growing").build().start(&["paths"]);
    let top = process.live().ogo("top", &["--format", "json"]).success().json();
    for (variant, step, bytes) in [
        ("Text", "0", 50_000),
        ("Symbol", "0", 30_000),
        ("Pair.1", "1", 20_000),
        ("Call.arguments", "arguments", 10_000),
    ] {
        let found = owner(&top, &format!("growing::paths::env[*].{variant}"));
        let path = format!("growing::paths::env.0[*].{step}");
        assert_eq!([&found["path"], &found["count"], &found["bytes"]], [&json!(path), &json!(100), &json!(bytes)]);
    }
    process.live().ogo("top", &[]).success().prints("├ .Symbol");
    let full = process.live().ogo("top", &["--full"]).success().prints("paths::env.0");
    assert!(!full.stdout.contains("Symbol"), "{full}");
}

#[test]
fn threads_go_by_their_names_and_a_shared_collection_by_a_variable() {
    let exe = Program::new("growing").build();
    let (process, line) = (exe.start(&["paths"]), exe.place_of("resting"));
    let mut found = holders(&process.live(), "Batch");
    found.sort();
    assert_eq!(found, [format!("<thread ingest, {line}>.batch"), format!("<thread worker-*, {line}>.batch")]);
    process.live().ogo("top", &[]).success().prints("growing::paths::journal (shared)");
    process.live().check("MATCH (b:Batch) RETURN b").exits(1).prints(&format!("<thread worker-2, {line}>.batch = "));
}

#[test]
fn a_value_in_a_task_has_one_row_that_starts_at_the_task() {
    let exe = service();
    let (mut process, serving) = (exe.start(&[]), exe.place_of("serving"));
    for source in [process.live(), process.by(Route::Snapshot).unwrap()] {
        assert_eq!(holders(&source, "Session"), [format!("<task serve, {serving}>.session")]);
        assert_eq!(holders(&source, "Line"), [format!("<task serve, {serving}>.line")]);
        assert_eq!(holders(&source, "Draft"), [format!("<task compose, {}>.draft", exe.place_of("composing"))]);
        assert_eq!(holders(&source, "service::Settings"), ["main::settings"]);
        assert_eq!(holders(&source, "SpanBuffer"), ["<span \"connection\">.extensions[*]"]);
    }
    let full = process.live().ogo("why", &["Line", "--full", "--format", "json"]).success().json();
    let ways = full["paths"].as_array().unwrap();
    assert!(ways.len() > 1 && ways.iter().all(|way| way["pattern"].as_str().unwrap().contains(".awaiting")), "{full}");
}

#[test]
fn tasks_spans_and_metrics_are_owners_by_their_names_and_no_line_is_too_wide() {
    let exe = service();
    let mut process = exe.start(&["tasks"]);
    let saved = process.by(Route::Snapshot).unwrap();
    let top = saved.ogo("top", &["--format", "json"]).success().json();
    let gossip = format!("<task gossip, {}>", exe.place_of("gossiping"));
    assert_eq!(owner(&top, &format!("{gossip}.outbox"))["bytes"], 201 * 5000);
    assert_eq!(owner(&top, "<metric \"batch_seconds\">")["bytes"], 80);
    assert_eq!(owner(&top, "<metric \"request_seconds\">")["bytes"], 8);
    assert_eq!(owner(&top, "<span \"connection\">.extensions[*].events[*]")["count"], 1);
    let shown = saved.ogo("top", &["--limit", "500"]).success().prints(&format!("201  {gossip}"));
    assert!(shown.stdout.lines().all(|line| line.chars().count() <= 120), "{shown}");
}

#[test]
fn an_escape_has_the_path_of_the_field_that_holds_it() {
    let process = Program::new("growing").build().start(&["ring"]);
    let escapes = "MATCH (w:Widget)-[:children]->(list) WHERE list.len = 0 CALL ogo.escapes(w) YIELD path RETURN path";
    assert_eq!(process.live().rows(escapes), json!([["growing::ring::window"]]));
}

#[test]
fn unused_capacity_is_what_shrink_to_fit_frees() {
    let mut process = Program::new("growing").build().start(&["spare"]);
    let unused = |source: Source| source.ogo("top", &["--format", "json"]).success().json()["unused"].as_i64().unwrap();
    let before = unused(process.live());
    process.send_line("");
    process.await_ready();
    assert_eq!(before - unused(process.live()), process.number("freed"));
}
