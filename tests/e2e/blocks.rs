//! The live blocks of glibc's malloc, against a counting allocator.

use std::process::Command;

use ogo_tests::{Process, Program, Route, Source, json};

const LIVE_BYTES: &str = "CALL ogo.coverage() YIELD liveBytes RETURN liveBytes";

/// Asserts that ogo's total is the program's, plus the few blocks that the C library had from the start.
fn assert_totals_agree(mut process: Process, routes: &[Route]) {
    let surplus = |source: Source, counted: i64| source.value(LIVE_BYTES).as_i64().unwrap() - counted;
    let of_libc = surplus(process.live(), process.number("bytes"));
    assert!((0..10_000).contains(&of_libc), "{of_libc}");
    process.send_line("");
    process.await_ready();
    for &route in routes {
        let Some(source) = process.by(route) else { continue };
        assert_eq!(surplus(source, process.number("bytes")), of_libc, "{route:?}");
    }
}

#[test]
fn live_bytes_equal_the_programs_own_count() {
    assert_totals_agree(Program::new("malloc").build().start(&[]), &[Route::Pid, Route::Gcore, Route::KernelCore]);
}

#[test]
fn a_static_executables_malloc_is_read() {
    let exe = Program::new("malloc").flags(&["-Ctarget-feature=+crt-static"]).build();
    assert_totals_agree(exe.start(&[]), &[Route::Pid, Route::KernelCore]);
}

#[test]
fn a_main_heap_in_several_pieces_is_read() {
    for mode in ["foreign-break", "blocked-break"] {
        assert_totals_agree(Program::new("malloc").build().start(&[mode]), &[Route::Pid]);
    }
}

#[test]
fn a_tuned_malloc_is_read() {
    for tunable in ["arena_max=1", "tcache_count=0", "tcache_count=500", "mmap_threshold=4096", "mmap_max=0"] {
        let mut command = Command::new(Program::new("malloc").build().path);
        command.env("GLIBC_TUNABLES", format!("glibc.malloc.{tunable}"));
        assert_totals_agree(Process::start(&mut command), &[Route::Pid]);
    }
}

#[test]
fn a_corrupt_heap_gives_what_can_be_read_and_says_what_cannot() {
    let mut process = Program::new("malloc").build().start(&["overflow"]);
    process.send_line("");
    process.await_ready();
    let gaps = "CALL ogo.gaps() YIELD reason WITH reason WHERE reason CONTAINS 'corrupt' RETURN count(*)";
    let [survivors, gaps, live] = process.live().rows_of_each(["MATCH (s:Survivor) RETURN count(s)", gaps, LIVE_BYTES]);
    assert_eq!([survivors, gaps], [json!([[100]]), json!([[1]])]);
    assert!((live[0][0].as_i64().unwrap() - process.number("bytes")).abs() < 10_000);
    process.live().check("// holds\nRETURN true AS ok").exits(3);
}

#[test]
fn an_allocator_of_the_programs_own_leaves_the_typed_walk_and_no_coverage() {
    let process = Program::new("bump").build().start(&[]);
    let gaps = "CALL ogo.gaps() YIELD reason WITH reason WHERE reason CONTAINS 'allocator' RETURN count(*) > 0";
    let answers = process.live().rows_of_each(["MATCH (p:Parcel) RETURN sum(p.weight)", LIVE_BYTES, gaps]);
    assert_eq!(answers, [json!([[45]]), json!([[null]]), json!([[true]])]);
}
