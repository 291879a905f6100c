//! A page of the manual, as sections that each have one graph.
//!
//! A page starts on the empty database. After `<!-- on: NAME FLAGS… -->` it is on the heap of `test-programs/NAME.rs`,
//! or of the binary `PROJECT/NAME`. `<!-- fails -->` marks a block that shows an error or a warning.

use std::fs;
use std::path::{Path, PathBuf};

use ogo_tests::{Exe, Program, Project, repository};

pub(super) fn pages() -> Vec<PathBuf> {
    let docs = fs::read_dir(repository().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let all = docs.chain([repository().join("README.md")]);
    all.filter(|page| page.is_file() && page.extension().is_some_and(|extension| extension == "md")).collect()
}

#[derive(Default)]
pub(super) struct Section {
    program: Option<String>,
    pub(super) flags: Vec<String>,
    pub(super) blocks: Vec<Block>,
    /// The lines outside the blocks.
    pub(super) prose: Vec<String>,
}

pub(super) struct Block {
    pub(super) language: String,
    pub(super) text: String,
    pub(super) fails: bool,
}

impl Section {
    pub(super) fn all(page: &Path) -> Vec<Self> {
        let text = fs::read_to_string(page).unwrap();
        let (mut sections, mut fails) = (vec![Self::default()], false);
        let mut lines = text.lines();
        while let Some(line) = lines.next().map(str::trim) {
            if let Some(on) = line.strip_prefix("<!-- on:").and_then(|rest| rest.strip_suffix("-->")) {
                let mut flags = shlex::split(on).unwrap();
                let program = flags.first().is_some_and(|word| !word.starts_with('-')).then(|| flags.remove(0));
                sections.push(Self { program, flags, ..Self::default() });
            }
            fails |= line == "<!-- fails -->";
            let section = sections.last_mut().unwrap();
            if let Some(language) = line.strip_prefix("```") {
                let text = lines.by_ref().take_while(|line| line.trim() != "```").collect::<Vec<_>>().join("\n");
                section.blocks.push(Block { language: language.into(), text, fails: std::mem::take(&mut fails) });
            } else {
                section.prose.push(line.into());
            }
        }
        sections
    }

    pub(super) fn exe(&self) -> Option<Exe> {
        self.program.as_ref().map(|program| match program.split_once('/') {
            Some((project, binary)) => Project::new(project).binary(binary).build(),
            None => Program::new(program).build(),
        })
    }
}
