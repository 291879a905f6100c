//! The examples in each command's `--help` work.
//!
//! They run in one folder that has each file they name. Process 4242 and `target/debug/app` are the shop.

use std::fs;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};

use ogo_tests::{Program, arg, ogo, ogo_exe, run};

const INVARIANTS: &str = "MATCH (u:User) WHERE u.credit < 0 RETURN u";
const MANIFEST: &str = "package = { name = 'app', edition = '2021' }\n[workspace]";
const MAIN: &str =
    "struct User { credit: i64 }\nfn main() { let user = Box::new(User { credit: 1 }); assert_eq!(user.credit, 1); }";
const TEST: &str = "#[test]\nfn connects() { main() }";

/// The lines under a heading of `ogo ARGUMENTS -h`.
fn listed(arguments: &[&str], heading: &str) -> Vec<String> {
    let help = ogo(&[arguments, &["-h"]].concat()).success().stdout;
    let lines = help.lines().skip_while(|line| *line != heading).skip(1).take_while(|line| !line.is_empty());
    lines.map(|line| line.trim().to_owned()).collect()
}

fn examples() -> Vec<String> {
    let mut all = listed(&[], "Examples:");
    for line in listed(&[], "Commands:") {
        let command = line.split_whitespace().next().unwrap();
        if command != "help" {
            let own = listed(&[command], "Examples:");
            assert!(!own.is_empty(), "`ogo {command} --help` has no examples");
            all.extend(own.into_iter().filter(|example| !all.contains(example)).collect::<Vec<_>>());
        }
    }
    all
}

fn write_files(folder: &Path) {
    for inner in ["src", "tests", "target/debug", "target/release", ".local/share/bash-completion/completions"] {
        fs::create_dir_all(folder.join(inner)).unwrap();
    }
    let test = format!("{MAIN}\n{TEST}");
    let files = [("heap.cypher", INVARIANTS), ("invariants.cypher", INVARIANTS), ("Cargo.toml", MANIFEST)];
    for (name, text) in files.into_iter().chain([("src/main.rs", MAIN), ("tests/server.rs", &test)]) {
        fs::write(folder.join(name), text).unwrap();
    }
    Program::new("chat").build().copy_to(folder);
    for app in ["target/debug/app", "target/release/app"] {
        std::os::unix::fs::symlink(Program::new("shop").build().path, folder.join(app)).unwrap();
    }
}

/// A server has done its part once it prints its address.
fn serve(mut shell: Command) {
    let mut server = shell.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let mut address = String::new();
    let read = BufReader::new(server.stdout.take().unwrap()).read_line(&mut address);
    let _ = (server.kill(), server.wait());
    assert!(read.is_ok() && address.starts_with("http://"), "{shell:?} printed {address:?}");
}

#[test]
fn every_command_has_examples_that_run() {
    let (folder, process) = (tempfile::tempdir().unwrap(), Program::new("shop").build().start(&[]));
    let Some(core) = process.gcore() else { return };
    write_files(folder.path());
    for name in ["core.4242", "core.1", "core.2"] {
        fs::copy(&core, folder.path().join(name)).unwrap();
    }
    let snapshot = process.snapshot("shop.ogo");
    for day in ["monday.ogo", "tuesday.ogo"] {
        fs::copy(&snapshot, folder.path().join(day)).unwrap();
    }
    let path = format!("{}:{}", arg(ogo_exe().parent().unwrap()), std::env::var("PATH").unwrap());
    for example in examples() {
        // The fixed port of an example may be taken, and a test must not write to the real home folder.
        let line =
            example.replace("--pid 4242", &format!("--pid {}", process.pid())).replace("--port 8421", "--port 0");
        let line = line.replace("~/", "./").replace(" --every 10m", "").replace("ogo watch", "ogo watch --every 10ms");
        assert!(!line.contains('~'), "{example}");
        let is_server = line.starts_with("ogo explore");
        let mut shell = Command::new("sh");
        shell.args(["-c", &if is_server { format!("exec {line}") } else { line }]).current_dir(folder.path());
        shell.env("PATH", &path).env("BROWSER", "true").env("CARGO_TARGET_DIR", "built").env_remove("RUSTFLAGS");
        if is_server {
            serve(shell);
        } else {
            run(shell.env("XDG_STATE_HOME", folder.path())).success();
        }
    }
}
