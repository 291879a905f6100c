//! Resident memory, the findings, `ogo watch`, and `ogo diff` of cores.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use ogo_tests::{Process, Program, Project, Route, Source, Value, arg, json, ogo, ogo_exe, run};

const MIB: u64 = 1 << 20;

fn growing(mode: &str) -> Process {
    Program::new("growing").build().start(&[mode])
}

fn service(mode: &str) -> Process {
    Project::new("crates").binary("service").build().start(&[mode])
}

fn top(source: &Source) -> Value {
    source.ogo("top", &["--format", "json"]).success().json()
}

fn bytes(value: &Value) -> u64 {
    value.as_u64().unwrap_or_else(|| panic!("{value} is no size"))
}

fn kinds(top: &Value) -> Vec<&str> {
    top["findings"].as_array().unwrap().iter().map(|finding| finding["kind"].as_str().unwrap()).collect()
}

/// The first finding, whose next command must work.
#[track_caller]
fn first_finding(process: &Process, kind: &str, words: &str) -> Value {
    let mut top = top(&process.live());
    let finding = &top["findings"][0];
    assert!(finding["kind"] == kind && finding["message"].as_str().unwrap().contains(words), "{:#}", top["findings"]);
    let next = shlex::split(finding["next"].as_str().unwrap()).unwrap();
    let brief = if next[1] == "watch" { &["--every", "1ms", "--count", "2"][..] } else { &[] };
    run(Command::new(ogo_exe()).args(&next[1..]).args(brief)).exits(i32::from(["leaks", "locks"].contains(&&*next[1])));
    top["findings"][0].take()
}

/// What the kernel says of the process.
fn kernel_bytes(process: &Process, field: &str) -> u64 {
    let text = std::fs::read_to_string(format!("/proc/{}/smaps_rollup", process.pid())).unwrap();
    let line = text.lines().find_map(|line| line.strip_prefix(field)).unwrap();
    line.trim().trim_end_matches(" kB").parse::<u64>().unwrap() * 1024
}

#[test]
fn the_parts_of_the_resident_memory_add_up_to_the_kernels_figure() {
    let mut process = growing("mapped");
    let top = top(&process.live());
    let [resident, heap, stacks, files, other] =
        ["resident", "heap", "stacks", "files", "other"].map(|it| bytes(&top["process"][it]));
    assert_eq!([heap + stacks + files + other, kernel_bytes(&process, "Rss:")], [resident; 2]);
    // The kernel's own code in the process is no file, and not anonymous either.
    assert!((resident - files).abs_diff(kernel_bytes(&process, "Anonymous:")) < MIB / 16);
    assert!(files >= 16 * MIB && other / MIB == 12 && stacks < MIB && heap < 3 * MIB, "{}", top["process"]);
    assert!(top["findings"].to_string().contains("index.bin` is mapped"), "{:#}", top["findings"]);
    assert_eq!(self::top(&process.by(Route::Snapshot).unwrap())["process"], top["process"]);
}

#[test]
fn the_stacks_of_unjoined_threads_are_found_by_every_route() {
    let mut process = growing("unjoined");
    let finding = first_finding(&process, "unjoined_threads", "200 threads have ended and were never joined");
    assert_eq!(finding["display"], "growing::unjoined::service.connections[*]");
    let anonymous = kernel_bytes(&process, "Anonymous:");
    // A kernel core ends the process, so it comes last.
    for source in [Route::Gcore, Route::Snapshot, Route::KernelCore].into_iter().filter_map(|route| process.by(route)) {
        let top = top(&source);
        assert!(
            (anonymous / 2..anonymous).contains(&bytes(&top["process"]["stacks"])),
            "{} of {anonymous}",
            top["process"]
        );
        assert_eq!(kinds(&top), ["unjoined_threads"]);
    }
}

#[test]
fn free_memory_is_held_until_it_goes_back_to_the_system() {
    let mut process = growing("fragmented");
    let held = bytes(&first_finding(&process, "fragmentation", "malloc_trim")["bytes"]);
    let before = kernel_bytes(&process, "Anonymous:");
    process.send_line("");
    process.await_ready();
    let returned = before - kernel_bytes(&process, "Anonymous:");
    assert!(returned > 17 * MIB);
    for source in [Route::Pid, Route::Gcore, Route::KernelCore].into_iter().filter_map(|it| Some(top(&process.by(it)?)))
    {
        assert!(bytes(&source["memory"]["free"]).abs_diff(held - returned) < MIB / 4, "{}", source["memory"]);
        assert!(!kinds(&source).contains(&"fragmentation"));
    }
}

#[test]
fn a_finding_names_the_collection_the_tasks_the_span_or_the_metric_that_dominates() {
    first_finding(&growing("stepwise"), "collection", "`growing::stepwise::server.sessions` has 1,000 entries");
    first_finding(&service("tasks"), "collection", "201 tasks at `<task gossip, service.rs:");
    first_finding(&service("peers"), "collection", ">.peers` has 1,000 entries");
    first_finding(&service("span"), "collection", "`<span \"connection\">.extensions.values()[0].events` has 5,000");
    first_finding(&service("metric"), "collection", "`<metric \"request_seconds\">` has 100,000 elements");
}

#[test]
fn waste_is_found_with_its_bytes() {
    let table = first_finding(&growing("spare"), "unused_capacity", "`growing::spare::table` has 10 elements");
    assert_eq!(table["bytes"], (16_384 - 16) * 65);
    let slices =
        first_finding(&service("slices"), "pinned_buffer", "20 slices with 160 bytes in all, as at `main::headers[*]`");
    assert_eq!(bytes(&slices["bytes"]) >> 16, 20);
    first_finding(&service("jobs"), "unreaped_tasks", "20 tasks have finished, but `main::jobs[*]`");

    let strings = top(&growing("strings").live());
    assert_eq!(kinds(&strings), ["collection", "equal_strings"]);
    assert_eq!(strings["findings"][1]["display"], "growing::strings::requests[*].agent");
    assert_eq!(bytes(&strings["findings"][1]["bytes"]) % 4995, 0);
}

#[test]
fn a_cycle_is_found_with_its_fields_whether_or_not_a_root_holds_it() {
    first_finding(&Program::new("chat").build().start(&[]), "cycle", "`Room.members[*]` → `Member.room`");
    first_finding(&growing("ring"), "cycle", "`Widget.children[*]` → `Widget.parent`");
}

#[test]
fn a_deadlock_and_tasks_that_can_never_wake_are_findings() {
    first_finding(&Program::new("locks").build().start(&[]), "deadlock", "` waits");
    first_finding(&service("stuck"), "stuck_tasks", "200 tasks of `service::relay` can never wake");
}

#[test]
fn a_small_sound_program_has_no_findings() {
    for process in [growing("idle"), service("")] {
        assert_eq!(top(&process.live())["findings"], json!([]));
    }
}

#[test]
fn top_and_the_report_start_with_the_process_and_end_with_the_findings() {
    let process = growing("stepwise");
    let shown = process.live().ogo("top", &[]).success();
    let lines: Vec<_> = shown.stdout.lines().map(str::trim).collect();
    assert!(lines[0].contains(" resident: ") && lines.len() < 40, "{shown}");
    assert_eq!(lines[lines.len() - 1], format!("next: ogo why Session --pid {}", process.pid()));
    let page = process.folder().join("report.html");
    process.live().ogo("report", &["-o", arg(&page)]).success();
    let html = std::fs::read_to_string(&page).unwrap();
    assert!(html.contains("thread stacks") && html.contains("server.sessions has 1,000 entries"), "{html}");
}

#[test]
fn diff_takes_cores_and_snapshots_alike() {
    let mut process = growing("stepwise");
    let Some(first) = process.gcore() else { return };
    let (old, snapshot) = (first.with_extension("old"), process.snapshot("old.ogo"));
    std::fs::rename(first, &old).unwrap();
    process.send_line("");
    process.await_ready();
    let new = process.gcore().unwrap();
    for old in [&old, &snapshot] {
        let diff = ogo(&["diff", arg(old), arg(&new), "--format", "json"]).success().json();
        let history = diff["owners"].as_array().unwrap().iter().find(|it| it["type"] == "alloc::vec::Vec<u8>").unwrap();
        assert_eq!(history["display"], "growing::stepwise::server.sessions[*].history");
        assert_eq!(history["bytes"]["change"], 1_000_000);
        assert!(bytes(&diff["process"]["resident"]["change"]).abs_diff(1_100_000) < MIB / 4, "{}", diff["process"]);
    }
    ogo(&["diff", arg(&snapshot), arg(&snapshot), "--exe", "app"]).exits(2).complains("--exe");
    ogo(&["diff", arg(ogo_exe()), arg(&new)]).exits(2).complains("not a core dump");
}

#[test]
fn watch_ranks_what_grew_in_every_interval_and_nothing_else() {
    let watch = growing("steady")
        .live()
        .ogo("watch", &["--every", "400ms", "--count", "3", "--format", "json"])
        .success()
        .json();
    let owners = watch["owners"].as_array().unwrap();
    let paths: Vec<_> = owners.iter().map(|owner| &owner["display"]).collect();
    assert_eq!(paths, ["growing::steady::server.sessions", "growing::steady::server.latencies"]);
    let (sessions, seconds) = (&owners[0], watch["captures"][2]["seconds"].as_f64().unwrap());
    assert!(bytes(&sessions["change"]) >= 1000 * bytes(&sessions["items"]) && bytes(&sessions["items"]) > 0, "{watch}");
    assert_eq!(bytes(&sessions["rate"]), (bytes(&sessions["change"]) as f64 / seconds).round() as u64);

    let idle = growing("idle");
    idle.live().ogo("watch", &["--every", "1ms", "--count", "2"]).success().prints("no owner grew in every interval");
    idle.live().ogo("watch", &["--count", "1"]).exits(2).complains("--count");
    idle.live().ogo("watch", &["--every", "soon"]).exits(2).complains("such as 500ms");
}

#[test]
fn a_watch_that_ends_early_shows_what_it_has() {
    for is_interrupted in [true, false] {
        let process = growing("steady");
        let mut command = process.live().command("watch", &["--every", "300ms", "--count", "1000"]);
        let mut watch = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let mut progress = BufReader::new(watch.stderr.take().unwrap()).lines().map(Result::unwrap);
        progress.find(|line| line.starts_with("capture 2 of 1000")).unwrap();
        if is_interrupted {
            kill(Pid::from_raw(watch.id() as i32), Signal::SIGINT).unwrap()
        } else {
            drop(process)
        }
        assert_eq!(progress.any(|line| line.contains("the watch ended early")), !is_interrupted);
        let output = watch.wait_with_output().unwrap();
        assert!(output.status.success() && String::from_utf8_lossy(&output.stdout).contains("server.sessions"));
    }
}
