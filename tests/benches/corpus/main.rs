//! Published programs, unmodified and under load: how much of each heap gets a type, and at what cost.
//!
//! `cargo bench -p ogo-tests --bench corpus [-- PACKAGE… PROFILE]`. The first run builds them all, in debug and in release.
//! Queries on a program's own types should get no warning; those that do go to the standard error.
//! With `OGO_CORPUS_CORES=FOLDER` it also leaves a core of each there, for a closer look.

mod programs;

use std::collections::BTreeSet;
use std::path::Path;
use std::process::{Command, Stdio};

use ogo_tests::{Measured, Source, Value, arg, have_tool, resident_bytes, run};

use crate::programs::{CORPUS, Loaded, Published, install};

const MIB: f64 = (1 << 20) as f64;

const PROFILES: [&str; 2] = ["debug", "release"];

const QUESTIONS: &str = "CALL ogo.coverage(); CALL ogo.gaps() YIELD count RETURN sum(count)";

fn main() {
    let wanted: Vec<_> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    // Naming none of a kind means all of them.
    let is_wanted =
        |name: &str, all: &[&str]| wanted.iter().any(|it| it == name) || !wanted.iter().any(|it| all.contains(&&**it));
    let corpus = || CORPUS.iter().filter(|program| is_wanted(program.package, &CORPUS.map(|program| program.package)));
    println!(
        "| program | build | live heap | typed | unreachable | gaps | own types | doubts | nodes | time | memory |\n|---|---|--:|--:|--:|--:|--:|--:|--:|--:|--:|"
    );
    for program in corpus() {
        for profile in PROFILES.into_iter().filter(|profile| is_wanted(profile, &PROFILES)) {
            report(program, profile);
        }
    }
    let size = |program: &&Published| install(program, "debug").metadata().expect("it was built").len();
    if let Some(largest) = corpus().max_by_key(size).filter(|_| have_tool("gdb")) {
        compare_start_with_gdb(largest);
    }
}

fn ask(pid: u32, statements: &str) -> Measured {
    Measured::median_of(
        3,
        &mut Source::new(&["--pid", &pid.to_string()]).command("query", &["--format", "json", statements]),
    )
}

/// These programs work, so a deadlock in one is a false alarm. A server goes on getting requests meanwhile.
fn assert_no_deadlock(loaded: &Loaded) {
    const CAPTURES: usize = 10;
    let source = Source::new(&["--pid", &loaded.pid().to_string()]);
    loaded.while_busy(|| (0..CAPTURES).for_each(|_| _ = source.ogo("locks", &[]).success()));
}

fn report(program: &Published, profile: &str) {
    let loaded = (program.start)(&install(program, profile)).idle();
    let measured = ask(loaded.pid(), QUESTIONS);
    let answers = measured.answers();
    let [live, typed, unreachable] =
        [0, 1, 2].map(|column| answers[0]["rows"][0][column].as_f64().expect("glibc's malloc"));
    let gaps: &Value = &answers[1]["rows"][0][0];
    let source = Source::new(&["--pid", &loaded.pid().to_string()]);
    let crates = BTreeSet::from([program.package, program.binary].map(|name| name.replace('-', "_")));
    let (types, doubts): (Vec<_>, Vec<_>) = crates.iter().map(|name| source.doubts_about(name)).unzip();
    let (types, doubts) = (types.iter().sum::<usize>(), doubts.concat());
    doubts.iter().for_each(|doubt| eprintln!("{} ({profile}): {doubt}", program.package));
    println!(
        "| {} {} ({}) | {profile} | {:.1} MiB | {:.1}% | {unreachable} B | {gaps} | {types} | {} | {} | {:.2} s | {:.0} MiB |",
        program.package,
        program.version,
        program.kind,
        live / MIB,
        100.0 * typed / live,
        doubts.len(),
        measured.stat("nodes"),
        measured.seconds,
        measured.peak_bytes / MIB,
    );
    if let Some(folder) = std::env::var_os("OGO_CORPUS_CORES") {
        let prefix = Path::new(&folder).join(format!("{}-{profile}", program.package));
        run(Command::new("gcore").arg("-o").arg(prefix).arg(loaded.pid().to_string())).success();
    }
    assert_no_deadlock(&loaded);
}

fn compare_start_with_gdb(program: &Published) {
    let exe: &Path = &install(program, "debug");
    let loaded = (program.start)(exe).idle();
    let ours = ask(loaded.pid(), "MATCH (s:String) RETURN count(s)");
    let mut gdb = Command::new("gdb");
    gdb.args(["-q", "-batch", "-ex", "ptype alloc::string::String", arg(exe)]).stderr(Stdio::null());
    let gdb = Measured::median_of(3, &mut gdb).seconds;
    let size = exe.metadata().expect("it was built").len() as f64 / MIB;
    let idle = Measured::run(&mut Source::default().command("query", &["RETURN 1"])).peak_bytes;
    let memory = (ours.peak_bytes - idle - resident_bytes(loaded.pid())) / MIB;
    println!("\n| {}, debug | ogo | baseline | | ratio |\n|---|--:|--:|---|--:|", program.package);
    println!("| first answer | {:.2} s | {gdb:.2} s | gdb's first `ptype` | {:.2} |", ours.seconds, ours.seconds / gdb);
    println!(
        "| memory beyond the image and an idle ogo | {memory:.0} MiB | {size:.0} MiB | the binary's size | {:.2} |",
        memory / size
    );
}
