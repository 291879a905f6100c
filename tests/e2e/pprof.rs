//! `ogo top --format pprof`, as `go tool pprof` reads it.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::Command;

use ogo_tests::{Process, Program, Terminal, arg, have_tool, run};

fn profile(process: &Process, name: &str, flags: &[&str]) -> PathBuf {
    let path = process.folder().join(name);
    let mut top = process.live().with(flags).command("top", &["--format", "pprof"]);
    assert!(top.stdout(File::create(&path).unwrap()).status().unwrap().success());
    path
}

/// The lines of `pprof -top`.
fn pprof(flags: &[&str], profile: &Path) -> String {
    let mut go = Command::new("go");
    go.args(["tool", "pprof", "-top", "-nodefraction=0"]).args(flags).arg(profile);
    let output = run(go.env("PPROF_TMPDIR", profile.parent().unwrap())).success();
    assert_eq!(output.stderr, "");
    output.stdout
}

/// A frame's own figure, and that with all below it.
#[track_caller]
fn flat_and_cumulative(table: &str, frame: &str) -> [i64; 2] {
    let line = table.lines().find(|line| line.ends_with(&format!("  {frame}")));
    let words: Vec<_> = line.unwrap_or_else(|| panic!("no {frame} in\n{table}")).split_whitespace().collect();
    [0, 3].map(|column| words[column].trim_end_matches('B').parse().unwrap())
}

#[test]
fn go_reads_the_bytes_and_counts_of_each_owner_and_what_grew() {
    if !have_tool("go") {
        return;
    }
    const SESSIONS: &str = "Vec[*] private::Session";
    let exe = Program::new("private").build();
    let (before, after) = (exe.start(&[]), exe.start(&["grow"]));
    let (old, new) = (profile(&before, "old.pb.gz", &[]), profile(&after, "new.pb.gz", &[]));
    let session = before.number("session");
    // A session also has a key of 8 bytes, and a role of 1.
    let bytes = |count: i64| [count * session, count * (session + 9)];

    let table = pprof(&["-unit=B"], &new);
    assert_eq!(flat_and_cumulative(&table, SESSIONS), bytes(1003));
    assert_eq!(flat_and_cumulative(&table, "main::sessions Vec<Box<private::Session>>")[0], 1003 * 8);
    assert_eq!(flat_and_cumulative(&pprof(&["-sample_index=inuse_objects"], &new), SESSIONS)[0], 1003);
    assert_eq!(flat_and_cumulative(&pprof(&["-unit=B", "-diff_base", arg(&old)], &new), SESSIONS), bytes(1000));

    let total = format!("of {}B total", after.live().ogo("top", &["--format", "json"]).json()["bytes"]);
    let limited = pprof(&["-unit=B"], &profile(&after, "few.pb.gz", &["--limit", "2"]));
    assert!(table.contains(&total) && limited.contains(&total) && !limited.contains("Session.key"), "{limited}");
}

#[test]
fn a_profile_is_not_printed_on_a_terminal() {
    let mut command = ogo_tests::ogo_command();
    command.args(["top", "--format", "pprof"]);
    Terminal::start(command, 80).wait_for("send it to a file");
}
