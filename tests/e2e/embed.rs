//! The tests of `tests/embed` in other builds and under valgrind, and `ogo query --pid N --write`.

use std::path::PathBuf;
use std::process::Command;
use std::sync::LazyLock;
use std::time::UNIX_EPOCH;

use ogo_tests::{Exe, Program, Value, arg, have_tool, json, repository, run};

/// The flags that link a program with the latest `ogo-agent` that Cargo has built beside these tests.
static WITH_AGENT: LazyLock<[String; 3]> = LazyLock::new(|| {
    let folder = std::env::current_exe().unwrap().parent().unwrap().to_owned();
    let is_agent = |path: &PathBuf| arg(path).contains("/libogo_agent-") && arg(path).ends_with(".rlib");
    let libraries = folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).filter(is_agent);
    let (built, library) = libraries.map(|path| (path.metadata().unwrap().modified().unwrap(), path)).max().unwrap();
    [
        format!("--extern=ogo_agent={}", arg(&library)),
        format!("-Ldependency={}", arg(&folder)),
        // A program is built again when its flags change, so they name the library's version.
        format!("-Cmetadata={}", built.duration_since(UNIX_EPOCH).unwrap().as_nanos()),
    ]
});

fn with_agent(program: Program) -> Program {
    program.flags(&["--edition=2024"]).flags(&WITH_AGENT.each_ref().map(String::as_str))
}

/// The compiler merges equal functions, and then the linker merges equal functions and data.
fn optimised_tests() -> Exe {
    let flags = ["--test", "--crate-name=embed", "-Copt-level=2", "-Clink-arg=-Wl,--icf=all"];
    with_agent(Program::at(&repository().join("tests/embed/main.rs"))).flags(&flags).build()
}

#[test]
fn types_are_exact_in_an_optimised_build_with_merged_functions() {
    // An unbounded query reads all that the other tests have made ogo load.
    for tests in ["--skip=unbounded::", "unbounded::"] {
        run(Command::new(optimised_tests().path).arg(tests)).success().prints("test result: ok");
    }
}

#[test]
fn valgrind_finds_no_bad_access_and_no_leak() {
    if !have_tool("valgrind") {
        return;
    }
    let mut valgrind = Command::new("valgrind");
    valgrind.args(["-q", "--error-exitcode=9", "--fair-sched=yes", "--read-inline-info=no"]);
    valgrind.args(["--leak-check=full", "--show-leak-kinds=definite", "--errors-for-leak-kinds=definite"]);
    // An unbounded query reads malloc's books, which valgrind replaces.
    // A label that is no Rust type has every type compiled, which takes minutes here.
    valgrind.arg(optimised_tests().path).args([
        "--skip=unbounded::",
        "--skip=blind_spots::",
        "--skip=a_typo",
        "--skip=a_store_changes_no",
        "--skip=ordinary_nodes",
    ]);
    run(valgrind.env("RUST_BACKTRACE", "0")).success().prints("test result: ok");
}

#[test]
fn without_debug_info_the_error_names_the_cargo_setting() {
    let text = r#"fn main() { print!("{}", ogo_agent::query(&vec![1], "RETURN 1").unwrap_err()) }"#;
    let exe = with_agent(Program::from_text("bare", text)).flags(&["-Cdebuginfo=0", "-Cstrip=debuginfo"]).build();
    run(&mut Command::new(exe.path)).success().prints("`debug = true`");
}

#[test]
fn a_mistake_in_an_assertion_is_a_compile_error_at_its_literal() {
    let folder = tempfile::tempdir().unwrap();
    let source = folder.path().join("mistake.rs");
    std::fs::write(&source, "fn main() {\n    ogo_agent::assert_heap!(&1, \"MATCH (n) RETURN m\");\n}").unwrap();
    let mut rustc = Command::new("rustc");
    rustc.args(["--edition=2024", "--emit=metadata", "--out-dir", arg(folder.path())]).args(&*WITH_AGENT).arg(source);
    run(&mut rustc).exits(1).complains("mistake.rs:2:33").complains("`m`");
}

/// What the program itself says of its settings.
fn report(process: &ogo_tests::Process) -> String {
    process.send_line("");
    process.read_line()
}

#[test]
fn scalars_and_none_are_written_to_a_running_process() {
    let process = Program::new("tunable").build().start(&[]);
    let script = "MATCH (s:Settings) SET s.limit = -5, s.mode = 'Fast', s.retries = null, s.hits = 9;
        MATCH (s:Settings) SET s.retries = 2;
        MATCH (:Settings)-[r:backup]->() DELETE r;
        MATCH (s:ogo::Static {name: 'VERBOSE'}) SET s.value = true";
    process.live().with(&["--write"]).query(script).success();
    assert_eq!(report(&process), "limit=-5 mode=Fast retries=Some(2) backup=None hits=9 verbose=true");
}

#[test]
fn a_statement_that_fails_or_allocates_leaves_the_process_as_it_was() {
    let process = Program::new("tunable").build().start(&[]);
    let before = report(&process);
    for (change, expected) in [
        ("SET s.retries = 256", "cannot be 256"),
        ("SET s.name = 'new'", "only scalars"),
        ("CREATE (s)-[:backup]->(:Peer {port: 1})", "allocate"),
        ("WITH s MATCH (:HashMap)-[:key]->(p:Peer) SET p.port = 1", "part of a key"),
        ("WITH s MATCH (p:Peer {port: 7}) SET p.port = 1", "read-only"),
    ] {
        let statement = format!("MATCH (s:Settings) SET s.limit = 0 {change}");
        process.live().with(&["--write"]).query(&statement).exits(2).complains(expected);
    }
    process.live().query("MATCH (s:Settings) SET s.limit = 0").success();
    assert_eq!(report(&process), before);
}

#[test]
fn the_process_stands_still_from_reading_to_writing() {
    // A thread adds 1 to both counters for ever. Had it run in between, the write would undo its work on one of them.
    let process = Program::new("tunable").build().start(&["count"]);
    let source = process.live().with(&["--write"]);
    source.query("MATCH (c:Counters) SET c.first = c.first + 1000000").success();
    let gap: Value = process.live().value("MATCH (c:Counters) RETURN c.first - c.second");
    assert!([json!(1_000_000), json!(1_000_001)].contains(&gap), "{gap}");
}
