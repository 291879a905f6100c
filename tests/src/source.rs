//! The flags that name a graph to ogo, and questions put to it.

use std::collections::BTreeSet;
use std::process::Command;
use std::sync::Arc;

use tempfile::TempDir;

use crate::{Output, Value, ogo_command, run, run_with_input};

/// A source of a graph. The default is the empty database.
#[derive(Clone, Default)]
pub struct Source {
    args: Vec<String>,
    folder: Option<Arc<TempDir>>,
}

impl Source {
    /// The source that `args` name.
    pub fn new(args: &[&str]) -> Self {
        Self::default().with(args)
    }

    /// The same source with more flags, such as `--root`.
    pub fn with(&self, flags: &[impl AsRef<str>]) -> Self {
        // New flags go first, since those after `--` are a launched program's.
        let args = flags.iter().map(|flag| flag.as_ref().into()).chain(self.args.iter().cloned()).collect();
        Self { args, folder: self.folder.clone() }
    }

    /// Lets the source's files outlive their process.
    pub(crate) fn keeping(self, folder: &Arc<TempDir>) -> Self {
        Self { folder: Some(folder.clone()), ..self }
    }

    /// The command `ogo SUBCOMMAND ARGS… SOURCE`.
    pub fn command(&self, subcommand: &str, args: &[&str]) -> Command {
        let mut command = ogo_command();
        command.arg(subcommand).args(args).args(&self.args);
        command
    }

    /// Runs `ogo SUBCOMMAND ARGS… SOURCE`.
    pub fn ogo(&self, subcommand: &str, args: &[&str]) -> Output {
        run(&mut self.command(subcommand, args))
    }

    /// Runs `statements` with `--format json`.
    pub fn query(&self, statements: &str) -> Output {
        // In a file, because a launched program shares the standard input.
        let file = tempfile::NamedTempFile::new().expect("a temporary file");
        std::fs::write(&file, statements).expect("the file is writable");
        self.ogo("query", &["--format", "json", "--file", crate::arg(file.path())])
    }

    /// Runs `ogo check` on `invariants`.
    pub fn check(&self, invariants: impl AsRef<[u8]>) -> Output {
        run_with_input(&mut self.command("check", &["-"]), invariants)
    }

    /// The whole answer to one statement, which must succeed: `columns`, `rows`, `warnings`, `stats`.
    #[track_caller]
    pub fn answer(&self, statement: &str) -> Value {
        self.query(statement).success().json()
    }

    /// The rows of one statement.
    #[track_caller]
    pub fn rows(&self, statement: &str) -> Value {
        self.answer(statement)["rows"].take()
    }

    /// The rows of each of several statements, from one capture.
    #[track_caller]
    pub fn rows_of_each<const N: usize>(&self, statements: [&str; N]) -> [Value; N] {
        let mut answers = self.query(&statements.join("\n;\n")).success().json_lines();
        std::array::from_fn(|index| answers[index]["rows"].take())
    }

    /// How many types of a crate have values, and the warnings that ogo may miss or miscount some of them.
    #[track_caller]
    pub fn doubts_about(&self, crate_name: &str) -> (usize, Vec<String>) {
        let (types, prefix) = (self.rows("CALL ogo.types() YIELD type RETURN type"), format!("{crate_name}::"));
        let paths = types.as_array().into_iter().flatten().filter_map(|row| row[0].as_str()?.split('<').next());
        let paths: BTreeSet<_> = paths.filter(|path| path.starts_with(&prefix) && !path.contains('{')).collect();
        let statements = paths.iter().map(|path| format!("MATCH (n:`{path}`) RETURN count(n) AS `{path}`;"));
        let answers = self.query(&(statements.collect::<String>() + "RETURN 1")).success().json_lines();
        let warnings = answers.iter().flat_map(|answer| answer["warnings"].as_array()).flatten();
        // That a variable has a twin is known for certain, and no blind spot.
        let doubts = warnings.filter_map(Value::as_str).filter(|warning| !warning.contains("what a move left behind"));
        (paths.len(), doubts.map(String::from).collect())
    }

    /// The only value of a statement's only row.
    #[track_caller]
    pub fn value(&self, statement: &str) -> Value {
        let rows = self.rows(statement);
        assert_eq!(rows, serde_json::json!([[rows[0][0]]]), "expected one value from {statement}");
        rows[0][0].clone()
    }
}
