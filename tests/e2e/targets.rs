//! Processes with padded blocks, unreadable pages, large shared files and threads of the kernel's.

use std::process::Command;

use ogo_tests::{Measured, Process, Program, Route, Source, Value, json};

fn start(mode: &str, environment: &[(&str, &str)]) -> Process {
    Process::start(Command::new(Program::new("targets").build().path).arg(mode).envs(environment.iter().copied()))
}

/// Asserts the values that the program holds and has leaked, and gives the warnings about the capture.
#[track_caller]
fn assert_whole(source: &Source, what: &str) -> Value {
    let answer = source.answer(
        "MATCH (u:User) WITH count(u) AS users, sum(size(u.name)) AS letters
         MATCH (l:Line) WITH users, letters, sum(l.0) AS lines
         MATCH (n) WHERE NOT ogo.reachable(n)
         RETURN users, letters, lines, count(n), count(CASE WHEN n:Cycle THEN n END)",
    );
    assert_eq!(answer["rows"], json!([[100, 690, 45, 50, 50]]), "{what}: {answer}");
    // The program also keeps two raw pointers to memory of its own, which could hold any type.
    let is_of_capture = |warning: &&Value| ["::C_LIST`", "::page`"].iter().all(|it| !warning.to_string().contains(it));
    answer["warnings"].as_array().unwrap().iter().filter(is_of_capture).cloned().collect()
}

#[test]
fn a_header_before_each_block_and_a_canary_after_it_are_understood() {
    for (header, trailer) in [("16", "0"), ("8", "0"), ("40", "24"), ("0", "64")] {
        let process = start("", &[("HEADER", header), ("TRAILER", trailer)]);
        assert_eq!(assert_whole(&process.live(), &format!("{header} and {trailer}")), json!([]));
    }
}

#[test]
fn a_block_that_the_realloc_of_glibc_2_37_kept_belongs_to_its_owner() {
    // The program's allocator keeps the blocks, and a copy of the C library is made to name that version.
    let maps = std::fs::read_to_string("/proc/self/maps").unwrap();
    let mut libc = std::fs::read(maps.split_whitespace().find(|word| word.ends_with("/libc.so.6")).unwrap()).unwrap();
    let name = libc.windows(8).position(|bytes| bytes == b"glibc 2.").unwrap();
    libc[name + 8..name + 10].copy_from_slice(b"37");
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("libc.so.6"), libc).unwrap();
    let process = start("", &[("KEEP", "1"), ("LD_LIBRARY_PATH", ogo_tests::arg(folder.path()))]);
    assert_eq!(assert_whole(&process.live(), "kept"), json!([]));
}

#[test]
fn huge_pages_and_large_caches_are_read_where_the_system_has_them() {
    let process = start("", &[("GLIBC_TUNABLES", "glibc.malloc.hugetlb=2:glibc.malloc.tcache_max=1000000")]);
    assert_eq!(assert_whole(&process.live(), "tuned"), json!([]));
}

#[test]
fn an_unreadable_page_hides_only_itself() {
    for (mode, route) in [("guard", Route::Pid), ("dontdump", Route::KernelCore)] {
        let mut process = start(mode, &[]);
        let Some(source) = process.by(route) else { continue };
        let warnings = assert_whole(&source, mode).to_string();
        assert!(warnings.contains("12288 bytes of live blocks cannot be read"), "{warnings}");
        assert!(!warnings.contains("allocator") && !warnings.contains("not found"), "{warnings}");
    }
}

#[test]
fn the_threads_of_io_uring_are_not_the_programs() {
    let mut process = start("io_uring", &[]);
    let tasks = std::fs::read_dir(format!("/proc/{}/task", process.pid())).unwrap().count();
    assert_eq!(tasks > 1, process.number("workers") == 1);
    for route in [Route::Pid, Route::KernelCore] {
        let Some(source) = process.by(route) else { continue };
        assert_eq!(assert_whole(&source, "io_uring"), json!([]));
        let roots = "MATCH (t:ogo::Thread) WITH count(t) AS threads MATCH (v:ogo::Root {name: 'ITEMS'})";
        assert_eq!(source.rows(&format!("{roots} RETURN threads, count(v)")), json!([[1, 1]]));
    }
}

#[test]
fn a_large_shared_file_is_read_only_where_a_value_leads_into_it() {
    let generation = "MATCH (s:Superblock) RETURN s.generation";
    let peak = |process: &Process| Measured::run(&mut process.live().command("query", &["RETURN 1"])).peak_bytes;
    let (small, unused, large) = (start("small-file", &[]), start("unused-file", &[]), start("large-file", &[]));
    assert!(peak(&unused).max(peak(&large)) < peak(&small) + 30e6);
    assert_eq!(assert_whole(&unused.live(), "unused"), json!([]));

    let (copied, in_place) = (small.live().answer(generation), large.live().answer(generation));
    assert_eq!([&copied["rows"], &in_place["rows"]], [&json!([[77]]); 2]);
    assert!(!copied["warnings"].to_string().contains("may have changed"), "{copied}");
    assert!(in_place["warnings"].to_string().contains("may have changed since the pause"), "{in_place}");
}
