//! Asks both binaries for all that a graph holds, ids aside, and shows where they differ.

use std::collections::BTreeMap;
use std::path::Path;
use std::process::Command;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use ogo_tests::{Program, ogo_exe, random_moves, run, shared};

use crate::programs::{CORPUS, install};

const EXAMPLES: [&str; 4] = ["leak", "model", "stale", "tree"];
const TEST_PROGRAMS: [&str; 8] =
    ["collections", "damaged", "leaked", "moves", "owners", "ownership", "reuse", "values"];
const RANDOM_PROGRAMS: u64 = 250;

/// How many differences of one program are shown.
const SHOWN: usize = 5;

const EVERYTHING: &str = "
    MATCH (n) RETURN ogo.type(n), ogo.address(n), properties(n), ogo.variant(n), ogo.size(n), ogo.retained(n),
        ogo.reachable(n), ogo.inferred(n), ogo.strong(n);
    MATCH (a)-[r]->(b) RETURN ogo.type(a), ogo.address(a), type(r), r.kind, r.index, ogo.type(b), ogo.address(b);
    CALL ogo.gaps();
    CALL ogo.coverage()";

pub fn of_examples(baseline: &Path) -> bool {
    let examples = shared("examples").into_iter().flat_map(|folder| EXAMPLES.map(|it| folder.join(format!("{it}.rs"))));
    let programs = examples.map(|source| Program::at(&source)).chain(TEST_PROGRAMS.map(Program::new));
    report("examples and test programs", programs.map(|program| same_for(baseline, &program)))
}

pub fn of_random_programs(baseline: &Path) -> bool {
    let program = |seed| Program::from_text("counted", &random_moves(seed, seed % 3 == 0));
    report("random programs", (0..RANDOM_PROGRAMS).map(|seed| same_for(baseline, &program(seed))))
}

pub fn of_corpus(baseline: &Path, profiles: &[&str]) -> bool {
    let builds = profiles.iter().flat_map(|profile| CORPUS.iter().map(move |it| (it, install(it, profile))));
    report(
        "published programs",
        builds.map(|(program, exe)| is_same(baseline, &exe, (program.start)(&exe).idle().pid())),
    )
}

fn report(kind: &str, outcomes: impl Iterator<Item = bool>) -> bool {
    let outcomes: Vec<_> = outcomes.collect();
    let same = outcomes.iter().filter(|&&is_same| is_same).count();
    println!("{kind}: {same} of {} give the same answers", outcomes.len());
    same == outcomes.len()
}

fn same_for(baseline: &Path, program: &Program) -> bool {
    let exe = program.build();
    is_same(baseline, &exe.path, exe.start(&[]).pid())
}

fn is_same(baseline: &Path, exe: &Path, pid: u32) -> bool {
    // A timer must not change the heap between the two captures.
    kill(Pid::from_raw(pid as i32), Signal::SIGSTOP).expect("the program is ours");
    let mut surplus = BTreeMap::<String, i64>::new();
    for (ogo, sign) in [(baseline, -1), (ogo_exe(), 1)] {
        let output = run(Command::new(ogo).args(["query", "--format", "json", "--pid", &pid.to_string(), EVERYTHING]));
        for answer in output.success().json_lines() {
            for row in answer["rows"].as_array().expect("an answer has rows") {
                *surplus.entry(row.to_string()).or_default() += sign;
            }
        }
    }
    surplus.retain(|_, count| *count != 0);
    for (row, count) in surplus.iter().take(SHOWN) {
        println!("{}: {count:+} {row:.300}", exe.display());
    }
    surplus.is_empty()
}
