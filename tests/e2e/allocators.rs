//! The live blocks of jemalloc and mimalloc, against a counting allocator.

use std::path::{Path, PathBuf};
use std::process::Command;

use ogo_tests::{Process, Program, Route, Value, arg, json, repository, run, skip};

const LIVE_BYTES: &str = "CALL ogo.coverage() YIELD liveBytes RETURN liveBytes";
/// The thread that ends gives back its handle and a few blocks of the C library's, which the program does not count.
const UNCOUNTED_CHANGE: i64 = 1500;

/// A library of the system's. If it is missing, this skips.
fn library(name: &str) -> Option<PathBuf> {
    let found = PathBuf::from(run(Command::new("cc").arg(format!("-print-file-name={name}"))).success().stdout.trim());
    found.is_absolute().then_some(found).or_else(|| {
        skip(&format!("{name} is not installed"));
        None
    })
}

fn start_with(library: &Path, program: &str, args: &[&str]) -> Process {
    Process::start(Command::new(Program::new(program).build().path).args(args).env("LD_PRELOAD", library))
}

/// Asserts the total, the values and the leaks of test-programs/allocators.rs.
fn assert_understood(mut process: Process, routes: &[Route]) {
    let surplus = |live: &Value, process: &Process| live.as_i64().unwrap() - process.number("bytes");
    let at_first = surplus(&process.live().value(LIVE_BYTES), &process);
    assert!((0..100_000).contains(&at_first), "{at_first}");
    process.send_line("");
    process.await_ready();
    for &route in routes {
        let Some(source) = process.by(route) else { continue };
        let [live, survivors, sheets, leaks, gaps] = source.rows_of_each([
            LIVE_BYTES,
            "MATCH (s:Survivor) RETURN count(s), sum(s.id)",
            "MATCH (s:Sheet) RETURN count(s)",
            "MATCH (n) WHERE NOT ogo.reachable(n) RETURN n:Cycle AS is_cycle, count(n) ORDER BY is_cycle",
            "CALL ogo.gaps() YIELD reason WITH reason WHERE reason =~ '.*(alloc|block|dangling).*' RETURN reason",
        ]);
        let expected = [json!([[100, 4950]]), json!([[55]]), json!([[false, 7], [true, 50]]), json!([])];
        assert_eq!([survivors, sheets, leaks, gaps], expected, "{route:?}");
        let change = surplus(&live[0][0], &process) - at_first;
        assert!(change.abs() < UNCOUNTED_CHANGE, "{route:?}: {change}");
    }
}

#[test]
fn jemalloc_is_read_as_a_stripped_library() {
    let Some(jemalloc) = library("libjemalloc.so.2") else { return };
    assert_understood(start_with(&jemalloc, "allocators", &[]), &[Route::Pid, Route::KernelCore]);
}

#[test]
fn mimalloc_2_is_read_as_a_stripped_library() {
    let Some(mimalloc) = library("libmimalloc.so.2") else { return };
    assert_understood(start_with(&mimalloc, "allocators", &[]), &[Route::Pid, Route::KernelCore]);
}

/// The sources of both versions, as the crate `mimalloc` builds them.
fn mimalloc_sources() -> PathBuf {
    let manifest = repository().join("test-programs/mimalloc/Cargo.toml");
    let arguments = ["metadata", "--locked", "--format-version=1", "--manifest-path", arg(&manifest)];
    let metadata = run(ogo_tests::cargo().args(arguments)).success().json();
    let package = metadata["packages"].as_array().unwrap().iter().find(|package| package["name"] == "libmimalloc-sys");
    Path::new(package.unwrap()["manifest_path"].as_str().unwrap()).with_file_name("c_src/mimalloc")
}

#[test]
fn a_linked_mimalloc_of_either_version_shares_the_process_with_glibc() {
    let (sources, folder) = (mimalloc_sources(), Path::new(env!("CARGO_TARGET_TMPDIR")));
    for version in ["v2", "v3"] {
        let (source, object) = (sources.join(version), folder.join(format!("mimalloc-{version}.o")));
        let mut compiler = Command::new("cc");
        compiler.args(["-c", "-fPIC", "-DMI_DEBUG=0", "-I", arg(&source.join("include")), "-o", arg(&object)]);
        run(compiler.arg(source.join("src/static.c"))).success();
        let flags = ["--cfg=mimalloc", &format!("-Clink-arg={}", arg(&object)), "-Clink-arg=-lc"];
        assert_understood(Program::new("allocators").flags(&flags).build().start(&[]), &[Route::Pid]);
    }
}

#[test]
fn random_graphs_have_their_items_and_leaks_under_each_allocator() {
    let seeds = std::env::var("OGO_TEST_SEEDS").map_or(4, |seeds| seeds.parse().unwrap());
    for library in ["libjemalloc.so.2", "libmimalloc.so.2"].into_iter().filter_map(library) {
        for seed in 0..seeds {
            let process = start_with(&library, "random_graph", &[&seed.to_string()]);
            let items: Vec<Value> = serde_json::from_str(&process.said[0]).unwrap();
            let found = process.live().rows("MATCH (i:Item) RETURN i.id, ogo.reachable(i) ORDER BY i.id");
            let expected: Value = items.iter().map(|item| json!([item[0], item[1]])).collect();
            assert_eq!(found, expected, "{}, seed {seed}", library.display());
        }
    }
}
