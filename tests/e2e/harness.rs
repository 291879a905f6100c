//! The harness itself: a mistake in it would let other tests pass for the wrong reason.

use ogo_tests::{Case, Program, json, same_json};

const ECHO: &str = r#"
//+ --root 'a b'
//? RETURN
//? 1
//= [[1]]
fn main() {
    println!("ready answer=42");
    for line in std::io::stdin().lines() {
        println!("{}", line.unwrap().to_uppercase());
    }
}
"#;

#[test]
fn a_started_program_talks_and_dumps_cores() {
    let mut process = Program::from_text("echo", ECHO).build().start(&[]);
    assert_eq!(process.number("answer"), 42);
    let gcore = process.gcore();
    process.send_line("still here");
    assert_eq!(process.read_line(), "STILL HERE");
    for core in [gcore, process.kernel_core()].into_iter().flatten() {
        assert!(std::fs::read(core).unwrap().starts_with(b"\x7fELF"));
    }
}

#[test]
fn cases_are_read_from_comments() {
    let cases = Case::read(&Program::from_text("echo", ECHO).build().source);
    assert_eq!(cases.len(), 1);
    assert_eq!(cases[0].flags, ["--root", "a b"]);
    assert_eq!((cases[0].query.trim(), &cases[0].rows), ("RETURN 1", &json!([[1]])));
}

#[test]
fn integers_floats_and_booleans_stay_distinct() {
    let parse = |text| serde_json::from_str(text).unwrap();
    assert!(same_json(&parse("[1e2, {\"a\": 1, \"b\": 2}]"), &parse("[100.0, {\"b\": 2, \"a\": 1}]")));
    assert!(!same_json(&json!([1]), &json!([1.0])));
    assert!(!same_json(&json!([1]), &json!([true])));
    assert!(!same_json(&parse("18446744073709551615000"), &parse("18446744073709551615001")));
}
