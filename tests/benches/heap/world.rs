//! The heap of `test-programs/world.rs`.

use std::process::{Command, Stdio};

use ogo_tests::{
    Measured, Process, Program, Source, Value, arg, have_tool, ladybug, repository, resident_bytes, same_json, shared,
};

use crate::{MIB, RUNS, heading, query, row};

pub const USERS: u64 = 2_000_000;
const COUNT: &str = "MATCH (u:User) RETURN count(u)";

/// Eclipse MAT's documented cost of an object.
const MAT_BYTES: f64 = 28.0;

pub fn start(users: u64) -> Process {
    Program::new("world").flags(&["-O"]).build().start(&[&users.to_string()])
}

pub fn count(source: &Source, users: u64, runs: usize) -> Measured {
    let counted = query(source, runs, COUNT);
    assert_eq!(counted.answers()[0]["rows"][0][0], users);
    counted
}

pub fn capture() {
    let world = start(USERS);
    let whole = count(&world.live(), USERS, RUNS);
    heading("2 million users");
    row(
        "attach to first answer",
        "s",
        whole.seconds,
        ("the program's own traversal", world.said[0].parse().expect("a time")),
    );
    if have_tool("gcore") {
        let mut gcore = Command::new("gcore");
        gcore.arg("-o").arg(world.folder().join("core")).arg(world.pid().to_string()).stderr(Stdio::null());
        row(
            "pause of the target",
            "s",
            whole.stat("pause_ms") / 1000.0,
            ("`gcore`", Measured::median_of(RUNS, &mut gcore).seconds),
        );
    }
    let per_node = (whole.peak_bytes - resident_bytes(world.pid())) / whole.stat("nodes");
    row("peak memory beyond the image", "B/node", per_node, ("Eclipse MAT, as documented", MAT_BYTES));

    let small = query(&world.live().with(&["--root", "SETTINGS"]), RUNS, "MATCH (s:String) RETURN s.value");
    assert_eq!(small.answers()[0]["rows"][0][0], "verbose");
    row("`--root` on something small", "ms", small.seconds * 1000.0, ("the whole heap", whole.seconds * 1000.0));
    row("its pause", "ms", small.stat("pause_ms"), ("the whole heap", whole.stat("pause_ms")));

    let top = Measured::median_of(RUNS, &mut world.live().command("top", &[]));
    row("`ogo top`", "s", top.seconds, ("a count", whole.seconds));
    let locks = Measured::median_of(RUNS, &mut world.live().command("locks", &[]));
    row("`ogo locks`", "s", locks.seconds, ("`ogo top`", top.seconds));
    let reopened = count(&Source::new(&["--db", arg(&world.snapshot("heap.ogo"))]), USERS, RUNS);
    row("a count from a snapshot", "ms", reopened.seconds * 1000.0, ("from the process", whole.seconds * 1000.0));
}

pub fn queries() {
    let Some(file) = shared("bench/queries.cypher") else { return };
    let baseline = Measured::run(ladybug("world.py").args([&USERS.to_string(), arg(&file)]));
    let baseline: Vec<Value> = serde_json::from_str(&baseline.stdout).expect("the baseline is JSON");
    let world = start(USERS);
    heading("warm query");
    let mut ratios = Vec::new();
    for theirs in &baseline {
        let statement = theirs["query"].as_str().expect("a query").trim_end_matches(';');
        // The first two runs may build caches.
        let answers = query(&world.live(), 1, &[statement; RUNS + 2].join(";")).answers();
        assert!(
            answers.iter().all(|ours| same_json(&ours["rows"], &theirs["rows"])),
            "the answers to {statement} differ"
        );
        let mut times: Vec<_> = answers.iter().filter_map(|answer| answer["stats"]["query_ms"].as_f64()).collect();
        let first = times[0];
        times[2..].sort_by(f64::total_cmp);
        let (ours, theirs) = (times[2 + RUNS / 2], theirs["ms"].as_f64().expect("a time"));
        row(&format!("`{statement}` (cold: {first:.0} ms)"), "ms", ours, ("Ladybug", theirs));
        ratios.push(ours.max(0.001) / theirs);
    }
    println!("| geometric mean | | | | {:.2} |", ratios.iter().product::<f64>().powf(1.0 / ratios.len() as f64));
}

pub fn scan_beside_gdb() {
    if !have_tool("rust-gdb") {
        return;
    }
    let world = start(USERS);
    let ours = query(&world.live(), RUNS, "MATCH (u:User) WHERE u.age = 42 AND u.name ENDS WITH '2' RETURN count(*)");
    let script = repository().join("tests/benches/heap/scan_users.py");
    let mut gdb = Command::new("rust-gdb");
    gdb.args(["-q", "-batch", "-p", &world.pid().to_string(), "-x", arg(&script)]).stderr(Stdio::null());
    let rate = Measured::run(&mut gdb).stdout.lines().find_map(|line| line.strip_prefix("rate ")?.parse().ok());
    heading("a scan of users");
    row(
        "with the capture",
        "/s",
        USERS as f64 / ours.seconds,
        ("gdb with Rust's printers, without attaching", rate.expect("gdb scanned")),
    );
}

pub fn scale() {
    let measure = |users| {
        let world = start(users);
        [count(&world.live(), users, 3), Measured::median_of(3, &mut world.live().command("top", &[]))]
    };
    let sizes = [("200,000", USERS / 10), ("2 million", USERS), ("20 million", USERS * 10)]
        .map(|(name, users)| (name, measure(users)));
    heading("ten times the users");
    for [(smaller, before), (larger, after)] in sizes.windows(2).map(|pair| [&pair[0], &pair[1]]) {
        for (command, (before, after)) in ["a count", "`ogo top`"].iter().zip(before.iter().zip(after)) {
            row(&format!("{command} of {larger}: time"), "s", after.seconds, (smaller, before.seconds));
            row(
                &format!("{command} of {larger}: memory"),
                "MiB",
                after.peak_bytes / MIB,
                (smaller, before.peak_bytes / MIB),
            );
        }
    }
}
