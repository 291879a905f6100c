//! Single-file programs, compiled with `rustc` and kept between runs.

use std::fs::{self, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;

use nix::fcntl::{Flock, FlockArg};

use crate::{Case, Process, Route, Source, arg, cache, repository, run};

/// A program to compile: edition 2021, with full debug info unless its flags say otherwise.
#[derive(Clone)]
pub struct Program {
    source: PathBuf,
    compiler: String,
    flags: Vec<String>,
}

impl Program {
    /// The program in `test-programs/NAME.rs`.
    pub fn new(name: &str) -> Self {
        Self::at(&repository().join(format!("test-programs/{name}.rs")))
    }

    /// The program in any file.
    pub fn at(source: &Path) -> Self {
        let compiler = std::env::var("OGO_TEST_RUSTC").unwrap_or_else(|_| "rustc".into());
        Self { source: source.into(), compiler, flags: Vec::new() }
    }

    /// A program that a test writes out itself.
    pub fn from_text(name: &str, text: &str) -> Self {
        let folder = cache().join(format!("{name}-source-{}", fingerprint(text)));
        let _lock = lock(&folder);
        let source = folder.join(format!("{name}.rs"));
        if fs::read_to_string(&source).ok().as_deref() != Some(text) {
            fs::write(&source, text).expect("the source is written");
        }
        Self::at(&source)
    }

    /// Adds flags for the compiler.
    pub fn flags(mut self, flags: &[&str]) -> Self {
        self.flags.extend(flags.iter().map(|&flag| flag.into()));
        self
    }

    /// Picks the compiler: a command such as `rustc +nightly`.
    pub fn compiler(self, command: &str) -> Self {
        Self { compiler: command.into(), ..self }
    }

    /// Compiles the program, unless its sources, flags and compiler are those of an earlier run.
    ///
    /// Tests share the result, so one that changes the executable takes a [copy](Exe::copy_to).
    pub fn build(&self) -> Exe {
        let name = self.source.file_stem().expect("a source file has a name");
        let version = run(self.rustc().arg("-vV")).success().stdout;
        let key = fingerprint((&self.source, &self.compiler, &self.flags, version));
        let folder = cache().join(format!("{}-{key}", name.display()));
        let _lock = lock(&folder);
        let (path, stamp) = (folder.join(name), folder.join("stamp"));
        let built_from = fs::read_to_string(&stamp).ok();
        if built_from.is_none() || built_from != sources_fingerprint(&path) || !path.exists() {
            self.compile(&path);
            fs::write(stamp, sources_fingerprint(&path).unwrap_or_default()).expect("the stamp is written");
        }
        Exe { path, source: self.source.clone() }
    }

    fn compile(&self, exe: &Path) {
        let mut rustc = self.rustc();
        let given = |flag: &str| self.flags.iter().any(|own| own.trim_start_matches("-C").starts_with(flag));
        if !given("--edition") {
            rustc.arg("--edition=2021");
        }
        if !given("debuginfo") && !given("-g") {
            rustc.arg("-g");
        }
        rustc.arg("-Adead_code").args(&self.flags).arg(&self.source).arg("-o").arg(exe);
        run(rustc.arg(format!("--emit=link,dep-info={}", arg(&exe.with_extension("d"))))).success();
    }

    fn rustc(&self) -> Command {
        let mut words = self.compiler.split_whitespace();
        let mut command = Command::new(words.next().expect("the compiler has a name"));
        command.args(words);
        command
    }
}

/// A fingerprint of every file that the compiler read for `exe`.
fn sources_fingerprint(exe: &Path) -> Option<String> {
    let rules = fs::read_to_string(exe.with_extension("d")).ok()?;
    let files = rules.lines().filter_map(|line| line.strip_suffix(':'));
    let contents: Option<Vec<_>> = files.map(|file| fs::read(file.replace("\\ ", " ")).ok()).collect();
    contents.map(fingerprint)
}

fn fingerprint(value: impl Hash) -> String {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    format!("{:016x}", hasher.finish())
}

/// Makes `folder`, and keeps other tests out of it.
fn lock(folder: &Path) -> Flock<File> {
    fs::create_dir_all(folder).expect("the cache is writable");
    Flock::lock(File::open(folder).expect("the folder opens"), FlockArg::LockExclusive).expect("the folder locks")
}

/// A built program.
#[derive(Clone)]
pub struct Exe {
    /// The executable.
    pub path: PathBuf,
    /// Its main source file.
    pub source: PathBuf,
}

impl Exe {
    /// Starts the program, and waits until it prints `ready`.
    pub fn start(&self, args: &[&str]) -> Process {
        Process::start(Command::new(&self.path).args(args))
    }

    /// The source that launches the program with `args`. `flags` are ogo's, such as `--at`.
    pub fn launch(&self, flags: &[&str], args: &[&str]) -> Source {
        Source::new(&[flags, &["--", arg(&self.path)], args].concat())
    }

    /// A copy of the executable in `folder`, to strip, replace or delete.
    pub fn copy_to(&self, folder: &Path) -> Self {
        let path = folder.join(self.path.file_name().expect("an executable has a name"));
        // A file that this process held open for writing would be busy in the children of other tests.
        run(Command::new("cp").arg(&self.path).arg(&path)).success();
        Self { path, source: self.source.clone() }
    }

    /// `FILE:LINE` of the first source line that holds `marker`.
    pub fn place_of(&self, marker: &str) -> String {
        let text = fs::read_to_string(&self.source).expect("the source is readable");
        let index = text.lines().position(|line| line.contains(marker)).expect("the marker is in the source");
        format!("{}:{}", self.source.file_name().expect("a source file has a name").display(), index + 1)
    }

    /// Asserts the [cases](Case) in the program's comments by each of the routes.
    pub fn check_cases(&self, routes: &[Route]) {
        let cases = Case::read(&self.source);
        let mut failures = Vec::new();
        for &route in routes {
            let mut process = self.start(&[]);
            let Some(source) = process.by(route) else { continue };
            failures.extend(Case::failures(&cases, &source).iter().map(|failure| format!("({route:?}) {failure}")));
        }
        assert!(failures.is_empty(), "{}: {} failed\n{}", self.source.display(), failures.len(), failures.join("\n"));
    }
}
