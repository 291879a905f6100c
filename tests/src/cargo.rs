//! What Cargo builds: the `ogo` binary, and the test programs that have dependencies.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;

use crate::{Exe, Value, cache, repository};

/// The `ogo` binary, built once in the profile of the tests.
pub fn ogo_exe() -> &'static Path {
    static EXE: OnceLock<PathBuf> = OnceLock::new();
    EXE.get_or_init(|| {
        if let Some(exe) = std::env::var_os("OGO") {
            return repository().join(exe);
        }
        let profile = if cfg!(debug_assertions) { "dev" } else { "release" };
        built_executable(cargo().args(["build", "--package", "ogo-cli", "--profile", profile]), "ogo")
    })
}

/// Cargo, in the repository, without the variables that describe the package under test: build
/// scripts that watch them would run again.
pub fn cargo() -> Command {
    let mut command = Command::new(env!("CARGO"));
    for (name, _) in std::env::vars_os() {
        if name.to_str().is_some_and(|name| name.starts_with("CARGO_PKG_") || name.starts_with("CARGO_MANIFEST_")) {
            command.env_remove(name);
        }
    }
    command.current_dir(repository());
    command
}

/// A Cargo project in a folder of `test-programs`, with a `Cargo.lock` of its own.
pub struct Project {
    folder: PathBuf,
    binary: String,
    profile: String,
    flags: Vec<&'static str>,
}

impl Project {
    /// The project in `test-programs/NAME`, and its binary of that name, in the dev profile.
    pub fn new(name: &str) -> Self {
        Self {
            folder: repository().join("test-programs").join(name),
            binary: name.into(),
            profile: "dev".into(),
            flags: Vec::new(),
        }
    }

    /// Picks another of the project's binaries.
    pub fn binary(self, name: &str) -> Self {
        Self { binary: name.into(), ..self }
    }

    /// Picks another profile, such as `release`.
    pub fn profile(self, name: &str) -> Self {
        Self { profile: name.into(), ..self }
    }

    /// Leaves out the dependencies that only the default features need.
    pub fn without_default_features(self) -> Self {
        Self { flags: vec!["--no-default-features"], ..self }
    }

    /// A Cargo subcommand for the binary. All projects share one target folder.
    pub fn command(&self, subcommand: &str) -> Command {
        let mut command = cargo();
        command.args([subcommand, "--locked", "--bin", &self.binary, "--profile", &self.profile]).args(&self.flags);
        // A fuzzer's flags are for ogo, and would not link here.
        command.env_remove("RUSTFLAGS").env_remove("CARGO_ENCODED_RUSTFLAGS");
        command.arg("--target-dir").arg(cache().join("cargo")).current_dir(&self.folder);
        command
    }

    /// Builds the binary.
    pub fn build(&self) -> Exe {
        let own_file = self.folder.join(format!("src/bin/{}.rs", self.binary));
        let source = if own_file.exists() { own_file } else { self.folder.join("src/main.rs") };
        Exe { path: built_executable(&mut self.command("build"), &self.binary), source }
    }
}

fn built_executable(build: &mut Command, name: &str) -> PathBuf {
    let output = build.arg("--message-format=json-render-diagnostics").output().expect("cargo runs");
    assert!(output.status.success(), "{build:?} failed:\n{}", String::from_utf8_lossy(&output.stderr));
    serde_json::Deserializer::from_slice(&output.stdout)
        .into_iter::<Value>()
        .flatten()
        .filter(|message| message["target"]["name"] == name)
        .find_map(|message| message["executable"].as_str().map(PathBuf::from))
        .unwrap_or_else(|| panic!("{build:?} built no executable named {name}"))
}
