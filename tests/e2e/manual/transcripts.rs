//! What the manual shows a command printing is what it prints.
//!
//! A transcript is a `console` block that starts with `$`, or a `sh` block with a `text` block after it. A page's
//! transcripts run in one folder, which holds `test-programs` and the section's program. Process 4242 is that
//! program. A line `…` stands for any lines.

use std::path::Path;
use std::process::Command;

use ogo_tests::{arg, ogo_exe, repository, run};

use super::page::{Block, Section, pages};

/// ogo is built already, so Cargo's part is only to start it.
const PRELUDE: &str = r#"exec 2>&1
cargo() { if [ "$1" = run ]; then while [ "$1" != -- ]; do shift; done; shift; ogo "$@"; fi; }"#;

/// The signs of a line whose figures count the blocks of std, or of a runtime, too.
const TOTALS: [&str; 5] = [" free but held", " more types", " resident: ", " holding ", ": from "];

struct Step {
    command: String,
    shown: String,
}

fn steps(blocks: &[Block]) -> Vec<Step> {
    let mut steps = Vec::new();
    for (index, block) in blocks.iter().enumerate() {
        match (&*block.language, blocks.get(index + 1)) {
            ("sh", Some(next)) if next.language == "text" => {
                steps.push(Step { command: block.text.clone(), shown: next.text.clone() });
            }
            ("console", _) if block.text.starts_with("$ ") => steps.extend(block.text[2..].split("\n$ ").map(step)),
            _ => {}
        }
    }
    steps
}

/// A command goes on over lines while a quote is open or a line ends in a backslash.
fn step(text: &str) -> Step {
    let mut ends = text.match_indices('\n').map(|(end, _)| end);
    let (command, shown) = text.split_at(ends.find(|&end| shlex::split(&text[..end]).is_some()).unwrap_or(text.len()));
    Step { command: command.into(), shown: shown.into() }
}

/// The lines of an output, without what depends on the run or the machine.
fn steady_lines(text: &str) -> Vec<String> {
    let steady = |line: &str| {
        let (line, _times) = line.split_once("\"stats\"").unwrap_or((line, ""));
        let is_total = TOTALS.iter().any(|sign| line.contains(sign));
        let is_size = |word: &str| word.parse::<f64>().is_ok() || word.ends_with('B');
        let varies = |word: &str| word.starts_with("0x") || word.ends_with('%') || is_total && is_size(word);
        let words = line.split_whitespace().filter(|word| !varies(word));
        words.map(|word| if word.starts_with('─') { "─" } else { word }).collect::<Vec<_>>().join(" ")
    };
    text.lines().map(steady).filter(|line| !line.is_empty()).collect()
}

fn agree(shown: &[String], printed: &[String]) -> bool {
    match shown.split_first() {
        None => printed.is_empty(),
        Some((line, rest)) if line == "…" => (0..=printed.len()).any(|skipped| agree(rest, &printed[skipped..])),
        Some((line, rest)) => printed.first() == Some(line) && agree(rest, &printed[1..]),
    }
}

fn problems(section: &Section, steps: &[Step], folder: &Path) -> Vec<String> {
    let exe = section.exe();
    exe.iter().for_each(|exe| _ = exe.copy_to(folder));
    let process = exe.filter(|_| steps.iter().any(|step| step.command.contains("--pid"))).map(|exe| exe.start(&[]));
    let pid = process.as_ref().map_or(0, |process| process.pid());
    let path = format!("{}:{}", arg(ogo_exe().parent().unwrap()), std::env::var("PATH").unwrap());
    let problem = |Step { command, shown }: &Step| {
        let script = format!("{PRELUDE}\n{}", command.replace("--pid 4242", &format!("--pid {pid}")));
        let mut shell = Command::new("sh");
        let printed = run(shell.args(["-c", &script]).current_dir(folder).env("PATH", &path).env_remove("COLUMNS"));
        let printed = printed.stdout.replace(arg(&repository().join("test-programs/crates/")), "");
        let printed = printed.replace(&format!("--pid {pid}"), "--pid 4242");
        (!agree(&steady_lines(shown), &steady_lines(&printed))).then(|| format!("$ {command}\n{printed}"))
    };
    steps.iter().filter_map(problem).collect()
}

#[test]
fn every_command_in_the_manual_prints_what_the_manual_shows() {
    let (mut count, mut report) = (0, String::new());
    for page in pages() {
        let folder = tempfile::tempdir().unwrap();
        std::os::unix::fs::symlink(repository().join("test-programs"), folder.path().join("test-programs")).unwrap();
        for section in Section::all(&page) {
            let steps = steps(&section.blocks);
            if !steps.is_empty() {
                count += steps.len();
                let problems = problems(&section, &steps, folder.path());
                report.extend(problems.iter().map(|problem| format!("{} differs from:\n{problem}\n", page.display())));
            }
        }
    }
    assert!(report.is_empty(), "{report}");
    assert!(count >= 15, "only {count} commands were found");
}

#[test]
fn only_addresses_and_what_an_ellipsis_stands_for_may_differ() {
    let agrees = |shown, printed| agree(&steady_lines(shown), &steady_lines(printed));
    assert!(agrees("3 rooms at 0x1\n…\nend", "3  rooms at 0x2\na\nb\nend"));
    assert!(!agrees("3 rooms\n…", "4 rooms\n") && !agrees("3 rooms", "3 rooms\nwarning"));
}
