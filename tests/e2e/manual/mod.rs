//! README.md and docs/ are true.

mod examples;
mod page;
mod queries;
mod transcripts;

use std::fs;

use ogo_tests::{Program, arg, cargo, ogo, ogo_exe, repository, run};

use self::page::pages;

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
        for flag in words.filter(|word| word.starts_with("--") && *word != "--help") {
            assert!(manual.contains(flag), "the manual lacks {flag} of `ogo {command}`");
        }
    }
}

#[test]
fn every_link_between_pages_leads_to_a_heading() {
    let anchor = |heading: &str| -> String {
        let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.chars().filter(|&c| c.is_alphanumeric() || matches!(c, '-' | '_')).collect()
    };
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        let prose: String = text.split("```").step_by(2).flat_map(|part| part.split('`').step_by(2)).collect();
        for link in prose.split("](").skip(1).map(|rest| rest.split(')').next().unwrap()) {
            let (file, place) = link.split_once('#').unwrap_or((link, ""));
            let file = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let has_place = || {
                let text = fs::read_to_string(&file).unwrap();
                text.lines().any(|line| line.starts_with('#') && anchor(line) == place)
            };
            let is_sound = link.starts_with("https:") || file.exists() && (place.is_empty() || has_place());
            assert!(is_sound, "{} links to {link}", page.display());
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
