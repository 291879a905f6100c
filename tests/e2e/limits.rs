//! Limits that hold wherever the time or the memory goes, and files that stay as they were.

use std::fs;
use std::os::unix::fs::{MetadataExt, chown};
use std::process::{Command, Stdio};

use ogo_tests::{Source, arg, ogo, run, skip};

/// Binds `s` to 4 MiB of text.
const HUGE: &str = "WITH reduce(s = 'a', i IN range(1, 22) | s + s) AS s";

/// Without the limit, each would run for many minutes.
#[test]
fn a_timeout_stops_one_long_expression() {
    let sum = vec!["size(toUpper(replace(s, 'a', 'é')))"; 2000].join(" + ");
    for expression in ["s =~ '(.*a.{200}){20}b'", &sum] {
        ogo(&["query", "--timeout", "0.2", &format!("{HUGE} RETURN {expression}")]).exits(2).complains("timeout");
    }
}

#[test]
fn trimming_does_not_search_its_characters_for_each_one() {
    let query =
        "WITH reduce(s = 'a', i IN range(1, 18) | s + s) AS s RETURN size(btrim(s, replace(s, 'a', 'b') + 'a'))";
    assert_eq!(Source::default().with(&["--timeout", "60"]).value(query), 0);
}

#[test]
fn the_limits_hold_while_a_result_is_printed() {
    let query = format!("{HUGE} UNWIND range(1, 20000) AS i RETURN s");
    for format in ["json", "jsonl", "csv"] {
        let mut command = Source::default().command("query", &["--timeout", "0.5", "--format", format, &query]);
        let output = command.stdout(Stdio::null()).output().unwrap();
        assert_eq!(output.status.code(), Some(2), "{format}");
        assert!(String::from_utf8_lossy(&output.stderr).starts_with("error: the query ran past"), "{output:?}");
    }
    let wide = "WITH reduce(s = 'a', i IN range(1, 10) | s + s) AS s UNWIND range(1, 5000) AS i RETURN s";
    ogo(&["query", "--memory-limit", "1M", wide]).exits(2).complains("memory limit");
    ogo(&["query", "--memory-limit", "1M", "--format", "jsonl", wide]).success();
}

#[test]
fn running_out_of_address_space_is_an_error() {
    let limited = |arguments: &[&str]| {
        let ogo = Source::default().command("query", arguments);
        let mut shell = Command::new("sh");
        run(shell.args(["-c", "ulimit -v 600000 && exec \"$@\"", "sh"]).arg(ogo.get_program()).args(ogo.get_args()))
    };
    let doubling = "RETURN size(reduce(s = 'a', i IN range(1, 40) | s + s))";
    limited(&["--memory-limit", "1T", doubling]).exits(2).complains("address space");
}

#[test]
fn an_empty_file_is_refused_with_write_as_it_is_without() {
    let file = tempfile::NamedTempFile::new().unwrap();
    for flags in [&[][..], &["--write"]] {
        Source::new(&["--db", arg(file.path())])
            .ogo("query", &[flags, &["CREATE ()"]].concat())
            .exits(2)
            .complains("truncated");
    }
    assert_eq!(fs::metadata(file.path()).unwrap().len(), 0);
}

#[test]
fn a_save_keeps_the_owner_and_the_group() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("db");
    let database = Source::new(&["--db", arg(&file), "--write"]);
    database.answer("CREATE ()");
    if chown(&file, Some(4242), Some(4343)).is_err() {
        return skip("only root may give a file away");
    }
    database.answer("CREATE ()");
    assert_eq!(fs::metadata(&file).map(|saved| (saved.uid(), saved.gid())).unwrap(), (4242, 4343));
}
