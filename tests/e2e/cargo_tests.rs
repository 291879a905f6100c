//! `ogo test`, on the package in test-programs/bank.

use std::collections::BTreeMap;

use ogo_tests::{Output, Value, arg, json, ogo_command, repository, run_with_input};

/// Runs `ogo test FLAGS -- CARGO`. The file `-` holds `invariants`.
fn ogo_test(flags: &[&str], cargo: &[&str], invariants: &str) -> Output {
    let mut command = ogo_command();
    command
        .current_dir(repository().join("test-programs/bank"))
        .env_remove("RUSTFLAGS")
        .env("RUST_BACKTRACE", "0")
        .env("TERM", "xterm");
    let target = std::env::var_os("CARGO_TARGET_DIR").unwrap_or_else(|| "target".into());
    command.env("CARGO_TARGET_DIR", repository().join(target).join("test-programs/bank"));
    run_with_input(command.arg("test").args(flags).args(["--", "--locked"]).args(cargo), invariants)
}

#[test]
fn each_test_is_checked_alone_as_it_ends() {
    let folder = tempfile::tempdir().unwrap();
    let junit = folder.path().join("junit.xml");
    let output = ogo_test(&["heap.cypher", "--leaks", "--format", "json", "--junit", arg(&junit)], &[], "").exits(1);
    let lines = output.json_lines();
    let tests: BTreeMap<_, &Value> = lines.iter().map(|line| (line["name"].as_str().unwrap(), line)).collect();
    let units: Vec<_> = tests.iter().filter_map(|(name, test)| Some((name.split_once("::")?.0, test))).collect();
    assert_eq!(units.len(), 19, "{output}");
    for (module, test) in units {
        assert_eq!(test["status"], module, "{test}");
    }
    assert_eq!(tests["held::after_debtors_are_gone"]["examined"], json!({"Account": 1, "Rate": 0}));
    assert_eq!(tests["violated::across_an_await"]["invariants"][0]["examined"], json!({"Account": 1}));
    assert_eq!(tests["violated::by_a_leak"]["leaks"][0]["type"], "bank::Account");
    assert_eq!(tests["without_the_types"]["skipped"], json!(["nobody is in debt", "no rate is negative"]));
    let doc_tests = ["open (line 18)", "open (line 23)", "rate (line 30)"];
    let statuses = doc_tests.map(|name| &tests[&*format!("src/lib.rs - {name}")]["status"]);
    assert_eq!(statuses, ["violated", "skipped", "held"], "{output}");

    let xml = std::fs::read_to_string(junit).unwrap();
    assert!(xml.contains(r#"<testsuites name="ogo test" tests="23" failures="12" errors="0">"#), "{xml}");
    assert!(xml.contains(r#"<testcase name="violated::by_a_leak" classname="bank""#), "{xml}");
    assert!(xml.contains("the bank has miscounted") && xml.contains("credit: -8"), "{xml}");
}

#[test]
fn the_exit_code_is_that_of_check() {
    let only = |flags: &[&str], test| ogo_test(flags, &["--lib", "--", "--exact", test], "");
    only(&["heap.cypher"], "violated::by_a_leak").success().prints("1 test: 1 passed").complains("nothing to test");
    only(&["heap.cypher"], "failed::by_itself").exits(4).prints("the bank has miscounted");
    only(&["--leaks"], "no_such_test").exits(2).complains("no test was run");
    ogo_test(&["--leaks"], &["--no-such-flag"], "").exits(2).complains("`cargo test` failed");
}

#[test]
fn the_blocks_of_the_harness_get_none_of_the_types_of_a_test() {
    let invariant = "MATCH (s:Setting) RETURN count(s) = 1 AS ok";
    ogo_test(&["-"], &["--lib", "beside_the_blocks"], invariant).success().prints("[examined 1 Setting]");
}

#[test]
fn an_invariant_that_no_binary_can_match_is_an_error() {
    let slips = "MATCH (a:Account) WHERE a.credti < 0 RETURN a; MATCH (l:Loan) RETURN l";
    let output = ogo_test(&["-"], &["--tests", "--", "by_a_leak", "without_the_types"], slips).exits(2);
    output.complains("did you mean `credit`").complains("no type `Loan`").prints("2 invariants matched in no binary");
}
