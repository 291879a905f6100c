//! Programs that ogo starts itself.

use ogo_tests::{Exe, Program, Source, arg, json};

const ORDERS: &str = "MATCH (o:Order) RETURN count(o)";
const CURRENT: &str = "MATCH (t:ogo::Thread {current: true}) RETURN t.name, t.signal";
const HOLDS: &str = "// holds\nRETURN true AS ok";

fn launched() -> Exe {
    Program::new("launched").build()
}

#[test]
fn the_heap_is_taken_at_the_chosen_arrival() {
    let exe = launched();
    assert_eq!(exe.launch(&["--at", "checkpoint"], &["loop"]).value(ORDERS), 2);
    assert_eq!(exe.launch(&["--at", "launched::checkpoint", "--hit", "4"], &["loop"]).value(ORDERS), 5);
    assert_eq!(exe.launch(&["--at", &exe.place_of("after each"), "--hit", "3"], &["loop"]).value(ORDERS), 4);
}

#[test]
fn no_arrival_is_missed_or_counted_twice_among_threads() {
    let exe = launched();
    assert_eq!(
        exe.launch(&["--at", "checkpoint", "--hit", "200"], &["threads"]).rows(CURRENT),
        json!([["worker", null]])
    );
    exe.launch(&["--at", "checkpoint", "--hit", "201"], &["threads"]).query(ORDERS).exits(2).prints("only 200 times");
}

#[test]
fn the_program_is_ended_unless_it_is_to_continue() {
    let exe = launched();
    let ended = exe.launch(&["--at", "checkpoint"], &["loop"]).query(ORDERS).success();
    assert!(!ended.stderr.contains("finished"), "{ended}");
    for hit in ["1", "60"] {
        let continued = exe.launch(&["--at", "checkpoint", "--hit", hit, "--continue"], &["threads"]).check(HOLDS);
        continued.success().complains("finished with 1 orders after 200 checkpoints");
    }
}

#[test]
fn forked_children_pass_the_place_unharmed() {
    assert_eq!(launched().launch(&["--at", "checkpoint"], &["fork"]).value(ORDERS), 2);
}

#[test]
fn exec_is_followed_from_a_shell_and_from_any_thread() {
    let exe = launched();
    let through_shell =
        Source::new(&["--at", "checkpoint", "--", "sh", "-c", "true; exec \"$0\" loop", arg(&exe.path)]);
    assert_eq!(through_shell.value(ORDERS), 2);
    assert_eq!(exe.launch(&["--at", "checkpoint", "--hit", "5"], &["exec"]).value(ORDERS), 6);
}

#[test]
fn at_exit_main_has_dropped_its_variables() {
    assert_eq!(launched().launch(&["--at", "exit"], &["loop"]).value(ORDERS), 0);
    assert_eq!(launched().launch(&[], &["loop"]).value(ORDERS), 0);
}

#[test]
fn an_exit_from_one_thread_keeps_the_frames_of_the_others() {
    let source = launched().launch(&["--at", "exit"], &["exit-from-thread"]);
    let in_main = "MATCH (:ogo::Frame {function: 'launched::main'})-[:local]->(l {name: 'orders'}) RETURN l.value.len";
    assert_eq!(source.rows_of_each([in_main, CURRENT]), [json!([[1]]), json!([["quitter", null]])]);
}

#[test]
fn without_a_place_the_heap_is_taken_at_a_panic_before_it_unwinds() {
    let answers = launched().launch(&[], &["panic"]).rows_of_each([ORDERS, CURRENT]);
    assert_eq!(answers, [json!([[1]]), json!([["a worker with a long name", null]])]);
}

#[test]
fn without_a_place_only_a_signal_that_kills_stops_the_program() {
    let answers = launched().launch(&[], &["segfault"]).rows_of_each([ORDERS, CURRENT]);
    assert_eq!(answers, [json!([[1]]), json!([["launched", "SIGSEGV"]])]);
}

#[test]
fn a_program_that_fails_makes_a_check_exit_4() {
    let exe = launched();
    exe.launch(&["--at", "checkpoint"], &["fail"]).check(HOLDS).success();
    exe.launch(&["--at", "checkpoint", "--continue"], &["fail"]).check(HOLDS).exits(4);
    for end in ["fail", "panic", "segfault"] {
        exe.launch(&["--at", "exit"], &[end]).check(HOLDS).exits(4);
    }
}

#[test]
fn a_place_that_is_never_reached_is_an_error() {
    let fails = |at, mode| launched().launch(&["--at", at], &[mode]).ogo("query", &[ORDERS]).exits(2);
    fails("never_called", "loop").complains("`never_called` was never reached").complains("exited with status 0");
    fails("checkpoint", "segfault").complains("was killed by SIGSEGV");
    fails("checkpiont", "loop").complains("checkpiont");
}

#[test]
fn a_misspelt_place_is_refused_before_the_program_runs() {
    let output = Program::new("malloc").build().launch(&["--at", "repotr"], &[]).ogo("query", &[ORDERS]).exits(2);
    assert!(!output.stderr.contains("ready bytes"), "{output}");
}

#[test]
fn a_missing_program_is_an_error() {
    Source::new(&["--", "/no/such/program"])
        .ogo("query", &[ORDERS])
        .exits(2)
        .complains("cannot start /no/such/program");
}

#[test]
fn cargo_run_is_followed_and_a_failed_build_is_named() {
    let folder = tempfile::tempdir().unwrap();
    let (manifest, source) = (folder.path().join("Cargo.toml"), folder.path().join("main.rs"));
    let package = "package = { name = 'launched', edition = '2021' }\nbin = [{ name = 'launched', path = 'main.rs' }]";
    std::fs::write(&manifest, package).unwrap();
    let cargo_run = |at| {
        let paths = ["--manifest-path", arg(&manifest), "--target-dir", arg(folder.path())];
        Source::new(&[&["--at", at, "--", env!("CARGO"), "run"], &paths[..], &["loop"]].concat())
    };
    std::fs::write(&source, "fn main() { unfinished }").unwrap();
    for at in ["checkpoint", "exit"] {
        cargo_run(at).ogo("query", &[ORDERS]).exits(2).complains("exited with status 101").complains("Cargo itself");
    }
    std::fs::copy(launched().source, &source).unwrap();
    assert_eq!(cargo_run("checkpoint").value(ORDERS), 2);
}

#[test]
fn a_wrapper_that_forks_is_not_blamed_for_lacking_debug_info() {
    let script = format!("{} loop; true", arg(&launched().path));
    for at in ["checkpoint", "exit"] {
        let wrapped = Source::new(&["--at", at, "--", "sh", "-c", &script]);
        wrapped.ogo("query", &[ORDERS]).exits(2).complains("is no Rust program").complains("name the program itself");
    }
}
