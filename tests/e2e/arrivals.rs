//! A place that is reached many times: `--hit all`, and what `--continue` leaves unchecked.

use ogo_tests::{Program, Source, arg, json};

const NO_DEBT: &str = "// no debt\nMATCH (a:Account) WHERE a.credit < 0 RETURN a";
const NO_RICHES: &str = "// no riches\nMATCH (a:Account) WHERE a.credit > 1000 RETURN a";

fn launch(flags: &[&str], arguments: &[&str]) -> Source {
    Program::new("arrivals").build().launch(&[&["--at", "checkpoint"], flags].concat(), arguments)
}

#[test]
fn the_first_violation_ends_the_check_and_is_named() {
    let output = launch(&["--hit", "all"], &["debt"]).check(NO_DEBT).exits(1).prints("credit: -5");
    let output = output.prints("1 violated at arrival 3, in thread 'the teller at the second desk'");
    assert!(!output.stderr.contains("finished"), "{output}");

    let both = format!("{NO_DEBT}; {NO_RICHES}");
    let output = launch(&["--hit", "all", "--continue", "--format", "json"], &["debt"]).check(both).exits(1);
    let lines = output.complains("finished").json_lines();
    assert_eq!(
        (&lines[0]["arrival"], &lines[0]["thread"]["name"]),
        (&json!(3), &json!("the teller at the second desk"))
    );
    assert_eq!((&lines[1]["status"], &lines[1]["arrival"]), (&json!("held"), &json!(null)));
}

#[test]
fn an_invariant_that_always_holds_is_checked_to_the_end() {
    let line = launch(&["--hit", "all", "--format", "json"], &["debt"]).check(NO_RICHES).success().json();
    assert_eq!(
        (&line["arrivals"], &line["examined"], &line["warnings"]),
        (&json!(4), &json!({"Account": 1}), &json!([]))
    );
    launch(&["--hit", "all"], &["2", "fail"]).check(NO_DEBT).exits(4).prints("1 held over 2 arrivals");
    launch(&["--hit", "all"], &["0"]).check(NO_DEBT).exits(2).complains("never reached");
    launch(&["--hit", "all"], &["1"]).query("RETURN 1").exits(2).complains("--hit all is for");
}

#[test]
fn the_arrivals_that_went_unchecked_get_a_warning() {
    let output = launch(&["--hit", "2", "--continue"], &["debt"]).check(NO_DEBT).success();
    output.complains("only 1 of 4 arrivals at `checkpoint` was checked");
    assert_eq!(launch(&["--continue"], &["1"]).check(NO_DEBT).success().stderr, "");
}

#[test]
fn leaks_are_looked_for_at_each_arrival_and_reported_as_junit() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("leaks.xml");
    let junit = |flags: &[&str], code| {
        launch(flags, &["leak"]).ogo("leaks", &["--junit", arg(&file)]).exits(code);
        std::fs::read_to_string(&file).unwrap()
    };
    let xml = junit(&["--hit", "all"], 1);
    assert!(xml.contains(r#"failures="1""#) && xml.contains("at arrival 2") && xml.contains("Ring"), "{xml}");
    assert!(junit(&[], 0).contains(r#"tests="1" failures="0" errors="0""#));
    assert!(junit(&["--hit", "9"], 2).contains("<error"));
}

#[test]
fn no_signal_is_lost_and_no_arrival_is_counted_twice() {
    let output = launch(&["--continue"], &["signals"]).check("RETURN true AS ok").success();
    let output = output.complains("sent 1000, received 1000");
    let calls = output.stderr.split_once("calls ").and_then(|(_, rest)| rest.lines().next()).unwrap().to_owned();
    output.complains(&format!("only 1 of {calls} arrivals"));
}
