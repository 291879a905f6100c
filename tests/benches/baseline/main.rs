//! This build beside that of a released commit: the same answers, in less time.
//!
//! `cargo bench -p ogo-tests --bench baseline [-- PART…]`, where the parts are `examples`, `random`, `debug` and
//! `release` (the corpus), and `speed`. It builds that commit from the repository's history, unless
//! `OGO_BASELINE` names its binary.

mod answers;
#[path = "../corpus/programs.rs"]
#[expect(dead_code, reason = "the corpus benchmark prints the rest")]
mod programs;
mod speed;

use std::path::PathBuf;
use std::process::Command;

use ogo_tests::{arg, cargo, repository, run};

const COMMIT: &str = "34193ac";

fn main() {
    let wanted: Vec<_> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    let is_wanted = |part: &str| wanted.is_empty() || wanted.iter().any(|wanted| wanted == part);
    let baseline = std::env::var_os("OGO_BASELINE").map_or_else(build_baseline, PathBuf::from);
    let profiles: Vec<_> = ["debug", "release"].into_iter().filter(|profile| is_wanted(profile)).collect();
    let are_same = [
        !is_wanted("examples") || answers::of_examples(&baseline),
        !is_wanted("random") || answers::of_random_programs(&baseline),
        profiles.is_empty() || answers::of_corpus(&baseline, &profiles),
    ];
    if is_wanted("speed") {
        speed::compare(&baseline);
    }
    assert_eq!(are_same, [true; 3], "each difference must be a fault that was fixed");
}

fn build_baseline() -> PathBuf {
    let folder = repository().join("target/baseline");
    let archive = folder.join("sources.tar");
    std::fs::create_dir_all(&folder).expect("the target folder is writable");
    run(Command::new("git").args(["archive", "-o", arg(&archive), COMMIT]).current_dir(repository())).success();
    run(Command::new("tar").args(["xf", arg(&archive)]).current_dir(&folder)).success();
    let mut build = cargo();
    build.args(["build", "--release", "--locked", "--package", "ogo-cli", "--target-dir", "target"]);
    assert!(build.current_dir(&folder).status().expect("cargo runs").success(), "{COMMIT} builds");
    folder.join("target/release/ogo")
}
