//! Every query in README.md and docs/ runs.
//!
//! A page's queries run in order on an empty database, or after `<!-- on: NAME FLAGS… -->` on the heap of
//! `test-programs/NAME.rs`, or of the binary `PROJECT/NAME`. `<!-- fails -->` marks a block that shows an error or a
//! warning. Blocks of Rust are left to the doctests.

use std::fs;
use std::path::{Path, PathBuf};

use ogo_tests::{Process, Program, Project, Source, arg, cargo, ogo, ogo_exe, repository, run};

const OPENINGS: [&str; 10] =
    ["MATCH ", "OPTIONAL ", "CALL ", "CREATE ", "MERGE ", "UNWIND ", "WITH ", "RETURN ", "EXPLAIN ", "PROFILE "];

/// The queries that run on one graph.
#[derive(Default)]
struct Section {
    /// The program and ogo's flags; empty for the empty database.
    on: Vec<String>,
    good: Vec<String>,
    failing: Vec<String>,
}

fn sections(page: &Path) -> Vec<Section> {
    let text = fs::read_to_string(page).unwrap();
    let (mut sections, mut fails) = (vec![Section::default()], false);
    let mut lines = text.lines();
    while let Some(line) = lines.next().map(str::trim) {
        if let Some(on) = line.strip_prefix("<!-- on:").and_then(|rest| rest.strip_suffix("-->")) {
            sections.push(Section { on: shlex::split(on).unwrap(), ..Section::default() });
        }
        fails |= line == "<!-- fails -->";
        let section = sections.last_mut().unwrap();
        if let Some(language) = line.strip_prefix("```") {
            let block = lines.by_ref().take_while(|line| line.trim() != "```").collect::<Vec<_>>().join("\n");
            let list = if std::mem::take(&mut fails) { &mut section.failing } else { &mut section.good };
            list.extend(queries_in_block(language, &block));
        } else {
            let is_whole = |code: &&str| code.starts_with("MATCH ") && code.contains(" RETURN ") && !code.contains('…');
            section
                .good
                .extend(line.split('`').skip(1).step_by(2).filter(is_whole).map(|code| code.replace("\\|", "|")));
        }
    }
    sections
}

fn queries_in_block(language: &str, block: &str) -> Vec<String> {
    let is_query = |text: &str| OPENINGS.iter().any(|opening| text.trim_start().starts_with(opening));
    if language == "cypher" {
        return vec![block.into()];
    }
    let mut queries = Vec::new();
    let mut rest = if language.starts_with("rust") { "" } else { block };
    while let Some(line) = rest.lines().next() {
        let mut used = line.len();
        if let Some(entry) = rest.strip_prefix("ogo> ").filter(|entry| is_query(entry)) {
            queries.push(entry.split_once(";\n").map_or(entry, |(statement, _)| statement).into());
        } else if let Some((_, typed)) = line.split_once("db) ogo ") {
            queries.extend(
                typed
                    .match_indices(['M', 'C', 'R'])
                    .map(|(at, _)| &typed[at..])
                    .find(|text| is_query(text))
                    .map(Into::into),
            );
        } else if line.contains("ogo query ") {
            // A command goes on over lines while a quote is open or a line ends in a backslash.
            let ends = rest.match_indices('\n').map(|(end, _)| end).chain([rest.len()]);
            let (end, words) =
                ends.filter_map(|end| Some((end, shlex::split(&rest[..end])?))).next().unwrap_or_default();
            used = used.max(end);
            queries.extend(words.into_iter().filter(|word| is_query(word) && !word.contains('…')));
        }
        rest = rest.get(used + 1..).unwrap_or_default();
    }
    queries
}

impl Section {
    fn start(&self) -> (Option<Process>, Source) {
        let Some((program, flags)) = self.on.split_first() else { return (None, Source::default()) };
        if program.starts_with('-') {
            return (None, Source::default().with(&self.on));
        }
        let exe = match program.split_once('/') {
            Some((project, binary)) => Project::new(project).binary(binary).build(),
            None => Program::new(program).build(),
        };
        let process = exe.start(&[]);
        let source = process.live().with(flags);
        (Some(process), source)
    }

    fn problems(&self) -> Vec<String> {
        let (_process, source) = self.start();
        let is_clean = |queries: &str| {
            // Unlike `query`, `check` goes on after an error, and takes a part that can never match for one.
            let output = source.check(queries);
            (matches!(output.code, Some(0 | 1 | 3)), output)
        };
        let mut problems = Vec::new();
        if !self.good.is_empty() {
            let (clean, output) = is_clean(&self.good.join("\n;\n"));
            problems.extend((!clean).then_some(output.stderr));
        }
        let passing = self.failing.iter().filter(|query| is_clean(query).0);
        problems.extend(passing.map(|query| format!("this is marked as failing, and runs: {query}")));
        problems
    }
}

fn pages() -> Vec<PathBuf> {
    let docs = fs::read_dir(repository().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let all = docs.chain([repository().join("README.md")]);
    all.filter(|page| page.is_file() && page.extension().is_some_and(|extension| extension == "md")).collect()
}

#[test]
fn every_query_in_the_manual_runs() {
    let (mut count, mut problems) = (0, Vec::new());
    for page in pages() {
        for section in sections(&page).iter().filter(|section| section.good.len() + section.failing.len() > 0) {
            count += section.good.len() + section.failing.len();
            problems.extend(section.problems().iter().map(|problem| format!("{}:\n{problem}", page.display())));
        }
    }
    assert!(problems.is_empty(), "{}", problems.join("\n"));
    assert!(count >= 20, "only {count} queries were found");
}

#[test]
fn queries_are_found_wherever_a_page_shows_them() {
    let block =
        "$ ogo query --pid 1 \\\n  'MATCH (a)\n RETURN a'\na\nogo> RETURN 1 +\n2;\n2\n(gdb) ogo --root x.y RETURN 3";
    assert_eq!(queries_in_block("console", block), ["MATCH (a)\n RETURN a", "RETURN 1 +\n2", "RETURN 3"]);
}

#[test]
fn the_command_reference_names_every_command_and_flag() {
    let reference = fs::read_to_string(repository().join("docs/cli.md")).unwrap();
    let manual: String = pages().iter().map(|page| fs::read_to_string(page).unwrap()).collect();
    let help = ogo(&["-h"]).success().stdout;
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    for command in listed.filter_map(|line| line.split_whitespace().next()).filter(|command| *command != "help") {
        assert!(reference.contains(&format!("ogo {command}")), "docs/cli.md lacks `ogo {command}`");
        let help = ogo(&[command, "-h"]).success().stdout;
        let words = help.split(|c: char| !c.is_alphanumeric() && c != '-');
        for flag in words.filter(|word| word.starts_with("--") && !["--help", "--output"].contains(word)) {
            assert!(manual.contains(flag), "the manual lacks {flag} of `ogo {command}`");
        }
    }
}

/// The blocks of one language on a page of docs/.
fn blocks(page: &str, language: &str) -> Vec<String> {
    let text = fs::read_to_string(repository().join("docs").join(page)).unwrap();
    let opening = format!("```{language}\n");
    text.split(&opening).skip(1).map(|rest| rest.split("```").next().unwrap().into()).collect()
}

#[test]
fn the_tutorials_fix_ends_its_leak() {
    let leaky = Program::new("chat").build();
    let fixed = blocks("tutorial.md", "diff").iter().fold(fs::read_to_string(&leaky.source).unwrap(), |text, diff| {
        let (old, new) = diff.split_once("\n+").unwrap();
        text.replace(&old[1..], new)
    });
    for (exe, code) in [(leaky, 1), (Program::from_text("chat", &fixed).build(), 0)] {
        let source = exe.launch(&["--at", "serve"], &[]);
        source.ogo("leaks", &[]).exits(code);
        source.check(&blocks("tutorial.md", "cypher")[0]).exits(code);
    }
}

#[test]
fn the_cookbook_tells_a_sound_shop_from_a_broken_one() {
    let (shop, cookbook) = (Program::new("shop").build(), blocks("cookbook.md", "cypher").concat());
    let violated = |place: &str, mode: &str| -> Vec<_> {
        let lines = shop.launch(&["--format", "json", "--at", place], &[mode]).check(&cookbook).json_lines();
        lines.iter().filter(|line| line["status"] != "held").map(|line| line["name"].clone()).collect()
    };
    assert_eq!(violated("checkpoint", "sound"), ["no user outlives the shop"]);
    assert_eq!(violated("checkpoint", "broken"), ["lower prices lie to the left", "no user outlives the shop"]);
    assert_eq!(violated("exit", "sound"), ["there is exactly one Config"]);
    let locked = shop.place_of("the ledger is locked");
    let holder = &blocks("cookbook.md", "console")[0];
    assert!(holder.contains(&locked), "the cookbook must stop at {locked}");
    let rows = shop.launch(&["--at", &locked], &[]).rows(&queries_in_block("console", holder)[0]);
    assert_eq!(rows[0].as_array().unwrap()[1..], ["shop::audit", "guard", "write"]);
}

#[test]
fn the_cargo_runner_fails_a_run_whose_tests_leak_or_fail() {
    let project = tempfile::tempdir().unwrap();
    let tests = r#"
        struct Ring(std::cell::OnceCell<std::rc::Rc<Ring>>);
        #[test] fn sound() { assert_eq!(vec![1].len(), 1) }
        #[test] fn wrong() { assert_eq!(vec![1].len(), 2) }
        #[test] fn leaky() { let ring = std::rc::Rc::new(Ring(Default::default())); ring.0.get_or_init(|| ring.clone()); }"#;
    let manifest = "[package]\nname = 'rings'\nedition = '2021'\n[lib]\npath = 'lib.rs'\ndoctest = false\n[workspace]";
    for (name, text) in [("lib.rs", tests), ("Cargo.toml", manifest), ("config.toml", &blocks("ci.md", "toml")[0])] {
        fs::write(project.path().join(name), text).unwrap();
    }
    let path = format!("{}:{}", arg(ogo_exe().parent().unwrap()), std::env::var("PATH").unwrap());
    for (test, code) in [("sound", 0), ("leaky", 1), ("wrong", 4)] {
        let mut cargo = cargo();
        cargo.args(["test", "--config", "config.toml", "--target-dir", "target", test]).current_dir(project.path());
        run(cargo.env("PATH", &path).env("RUST_BACKTRACE", "0")).exits(code);
    }
}
