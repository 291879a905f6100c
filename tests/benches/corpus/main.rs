//! Published programs, unmodified and under load: how much of each heap gets a type, and at what cost.
//!
//! `cargo bench -p ogo-tests --bench corpus [-- NAME…]`. The first run builds them all, in debug and in release.

mod programs;

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use ogo_tests::{Measured, Source, Value, arg, cargo, have_tool, repository, resident_bytes};

use crate::programs::{CORPUS, Published};

const MIB: f64 = (1 << 20) as f64;

const QUESTIONS: &str = "CALL ogo.coverage(); CALL ogo.gaps() YIELD count RETURN sum(count)";

fn main() {
    let wanted: Vec<_> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    let corpus =
        || CORPUS.iter().filter(|program| wanted.is_empty() || wanted.iter().any(|name| name == program.package));
    println!(
        "| program | build | live heap | typed | unreachable | gaps | nodes | time | memory |\n|---|---|--:|--:|--:|--:|--:|--:|--:|"
    );
    for program in corpus() {
        for profile in ["debug", "release"] {
            report(program, profile);
        }
    }
    let size = |program: &&Published| install(program, "debug").metadata().expect("it was built").len();
    if let Some(largest) = corpus().max_by_key(size).filter(|_| have_tool("gdb")) {
        compare_start_with_gdb(largest);
    }
}

/// Builds a program as its authors configured it, but with debug info.
fn install(program: &Published, profile: &str) -> PathBuf {
    let folder = repository().join("target/corpus");
    let exe = folder.join(profile).join("bin").join(program.binary);
    if !exe.exists() {
        let mut install = cargo();
        install.args(["install", "--quiet", program.package, "--version", program.version, "--bin", program.binary]);
        install.args(program.flags).args((profile == "debug").then_some("--debug"));
        install.arg("--root").arg(folder.join(profile)).arg("--target-dir").arg(folder.join("target"));
        install.env("CARGO_PROFILE_RELEASE_DEBUG", "true").env("CARGO_PROFILE_RELEASE_STRIP", "none");
        assert!(install.env("CARGO_PROFILE_DEV_DEBUG", "true").status().expect("cargo runs").success(), "{install:?}");
    }
    exe
}

fn ask(pid: u32, statements: &str) -> Measured {
    Measured::median_of(
        3,
        &mut Source::new(&["--pid", &pid.to_string()]).command("query", &["--format", "json", statements]),
    )
}

fn report(program: &Published, profile: &str) {
    let loaded = (program.start)(&install(program, profile));
    let measured = ask(loaded.pid(), QUESTIONS);
    let answers = measured.answers();
    let [live, typed, unreachable] =
        [0, 1, 2].map(|column| answers[0]["rows"][0][column].as_f64().expect("glibc's malloc"));
    let gaps: &Value = &answers[1]["rows"][0][0];
    println!(
        "| {} {} ({}) | {profile} | {:.1} MiB | {:.1}% | {unreachable} B | {gaps} | {} | {:.2} s | {:.0} MiB |",
        program.package,
        program.version,
        program.kind,
        live / MIB,
        100.0 * typed / live,
        measured.stat("nodes"),
        measured.seconds,
        measured.peak_bytes / MIB,
    );
    if std::env::var_os("OGO_CORPUS_HOLD").is_some() {
        eprintln!("process {} waits for a look; press Enter to go on", loaded.pid());
        std::io::stdin().read_line(&mut String::new()).expect("the terminal is readable");
    }
}

fn compare_start_with_gdb(program: &Published) {
    let exe: &Path = &install(program, "debug");
    let loaded = (program.start)(exe);
    let ours = ask(loaded.pid(), "MATCH (s:String) RETURN count(s)");
    let mut gdb = Command::new("gdb");
    gdb.args(["-q", "-batch", "-ex", "ptype alloc::string::String", arg(exe)]).stderr(Stdio::null());
    let gdb = Measured::median_of(3, &mut gdb).seconds;
    let size = exe.metadata().expect("it was built").len() as f64 / MIB;
    let memory = (ours.peak_bytes - resident_bytes(loaded.pid())) / MIB;
    println!("\n| {}, debug | ogo | baseline | | ratio |\n|---|--:|--:|---|--:|", program.package);
    println!("| first answer | {:.2} s | {gdb:.2} s | gdb's first `ptype` | {:.2} |", ours.seconds, ours.seconds / gdb);
    println!(
        "| memory beyond the image | {memory:.0} MiB | {size:.0} MiB | the binary's size | {:.2} |",
        memory / size
    );
}
