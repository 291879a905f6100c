//! Flags, scripts, errors and streams.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use ogo_tests::{Program, Source, Terminal, arg, json, ogo, ogo_command, run, run_with_input};

/// Runs until it is stopped, in little memory.
pub(crate) const ENDLESS: &str =
    "UNWIND range(1, 9999) AS a UNWIND range(1, 9999) AS b UNWIND range(1, 9999) AS c RETURN sum(a % b % c)";

#[test]
fn statements_share_a_graph_and_stop_at_the_first_error() {
    let script = "CREATE (:A {s: ';'}); // ;\nMATCH (a:A) /* ; */ RETURN a.s; RETURN nobody; RETURN 1";
    let output = run_with_input(ogo_command().args(["query", "--format", "json", "--file", "-"]), script).exits(2);
    let lines = output.json_lines();
    assert_eq!((lines.len(), &lines[1]["rows"]), (3, &json!([[";"]])));
    assert_eq!([&lines[2]["error"]["type"], &lines[2]["error"]["detail"]], ["SyntaxError", "UndefinedVariable"]);
}

#[test]
fn an_error_points_at_its_place_in_the_script() {
    let output = ogo(&["query", "RETURN 1;\nMATCH (n)\nRETURN 'é', nobody"]).exits(2);
    output.complains("query:3:13\n 3 | RETURN 'é', nobody\n   |             ^^^^^^");
}

#[test]
fn parameters_are_literals_for_every_statement() {
    let source = Source::new(&["--param", "1=[1, {a: 'x=y'}]", "--param", "n=-2.5", "--param", "$s=\"t\""]);
    let rows = source.rows_of_each(["RETURN $1, $s", "RETURN $n"]);
    assert_eq!(rows, [json!([[[1, {"a": "x=y"}], "t"]]), json!([[-2.5]])]);
    ogo(&["query", "--param", "name=ann", "RETURN $name"]).exits(2).complains("--param \"name='ann'\"");
}

#[test]
fn a_statement_ends_at_its_limits() {
    let error = |flags: &[&str], statement| Source::new(flags).query(statement).exits(2).json()["error"].take();
    assert_eq!(error(&["--timeout", "0.05"], ENDLESS)["type"], "LimitError");
    let hoard = "UNWIND range(1, 9999) AS a UNWIND range(1, 9999) AS b RETURN collect([a, b])";
    assert_eq!(error(&["--memory-limit", "4M"], hoard)["type"], "LimitError");
}

#[test]
fn a_mistaken_call_gets_one_message_and_exit_2() {
    let calls: [(&[&str], &str); 20] = [
        (&["check", "--junit", "a.cypher", "b.cypher"], "--junit REPORT.xml"),
        (&["leaks", "Cargo.toml"], "after `--`"),
        (&["check", "MATCH (n) RETURN n"], "takes files"),
        (&["query", "--db", "missing.db", "RETURN 1"], "missing.db"),
        (&["top", "4242"], "--pid N"),
        (&["MATCH (n) RETURN n"], "ogo query 'QUERY'"),
        (&["query", "--param", "n=18446744073709551615", "RETURN $n"], "--param \"n=ogo.int("),
        (&["query"], "no query is given"),
        (&["query", "// nothing"], "holds no statement"),
        (&["query", "Cargo.toml"], "--file Cargo.toml"),
        (&["query", "--file", "missing.cypher"], "cannot read missing.cypher"),
        (&["query", "--pid", "1", "--db", "x", "RETURN 1"], "cannot be used with"),
        (&["query", "--pid", "0", "RETURN 1"], "invalid value"),
        (&["query", "--exe", "x", "RETURN 1"], "--core"),
        (&["query", "--at", "main", "RETURN 1"], "-- PROGRAM"),
        (&["query", "--root", "x", "RETURN 1"], "need a heap"),
        (&["query", "--write", "RETURN 1"], "--db FILE or --pid N"),
        (&["query", "--core", "Cargo.toml", "RETURN 1"], "Cargo.toml"),
        (&["query", "RETURN “a”"], "curly"),
        (&["snapshot", "--core", "Cargo.toml", "-o", "./Cargo.toml"], "it is the source"),
    ];
    for (call, message) in calls {
        let output = ogo(call).exits(2).complains(message);
        assert!(output.stdout.is_empty() && output.stderr.matches("error:").count() == 1, "{output}");
    }
}

#[test]
fn a_source_that_fails_gives_scripts_an_error_line() {
    let missing = Source::new(&["--format", "json", "--core", "missing"]);
    for call in [&["query", "RETURN 1"][..], &["top"], &["why", "User"], &["leaks"], &["tasks"]] {
        assert_eq!(missing.ogo(call[0], &call[1..]).exits(2).json()["error"]["type"], "SourceError");
    }
    assert_eq!(missing.check("RETURN 1").exits(2).json()["error"]["type"], "SourceError");
}

#[test]
fn a_closed_pipe_changes_no_exit_code() {
    let folder = tempfile::tempdir().unwrap();
    let invariants = folder.path().join("last-fails.cypher");
    std::fs::write(
        &invariants,
        format!("// {}\nRETURN true AS ok;\n", "long ".repeat(200)).repeat(200) + "RETURN false AS ok",
    )
    .unwrap();
    let calls = [(["query", "UNWIND range(1, 20000) AS n RETURN n"], 0), (["check", arg(&invariants)], 1)];
    for (call, code) in calls {
        let mut child = ogo_command().args(call).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        BufReader::new(child.stdout.take().unwrap()).read_line(&mut String::new()).unwrap();
        let output = child.wait_with_output().unwrap();
        let complaint = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(code) && !complaint.contains("pipe"), "{call:?}: {complaint}");
    }
}

#[test]
fn a_full_disk_is_an_error() {
    let full = std::fs::File::create("/dev/full").unwrap();
    let output = ogo_command().args(["query", "RETURN 1"]).stdout(full).output().unwrap();
    assert_eq!(output.status.code(), Some(2));
}

#[test]
fn long_work_shows_progress_on_a_terminal() {
    let mut command = ogo_command();
    command.args(["query", ENDLESS]);
    assert!(!Terminal::start(command, 80).wait_for("running the query").contains("error"));
}

#[test]
fn a_query_that_can_never_match_warns_on_both_streams() {
    let process = Program::new("shop").build().start(&[]);
    let output = process.live().query("MATCH (u:Usr) RETURN u").success().complains("^^^");
    assert!(output.json()["warnings"][0].as_str().unwrap().contains("User"), "{output}");
}

#[test]
fn a_snapshot_answers_as_its_source_did() {
    let process = Program::new("shop").build().start(&[]);
    let saved = Source::new(&["--db", arg(&process.snapshot("shop.ogo"))]);
    assert_eq!(saved.value("MATCH (u:User) RETURN count(u)"), process.number("users"));
    saved.with(&["--write"]).query("CREATE ()").exits(2).complains("snapshot");
}

#[test]
fn bash_completes_commands_and_flags() {
    let script = ogo(&["completions", "bash"]).success().stdout;
    let complete = |words: &str, word: &str| {
        let line = format!("COMP_WORDS=({words} {word}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1)); _ogo ogo {word} x");
        run(Command::new("bash").args(["-c", &format!("{script}\n{line}; echo ${{COMPREPLY[@]}}")])).success().stdout
    };
    assert_eq!(complete("ogo", "sn"), "snapshot\n");
    assert_eq!(complete("ogo check", "--ju"), "--junit\n");
    assert!(!complete("ogo", "d").contains("debugger"));
}

#[test]
fn there_is_a_man_page_for_each_command() {
    ogo(&["man"]).success().prints(".TH ogo 1").prints("ogo\\-check(1)");
    let folder = tempfile::tempdir().unwrap();
    ogo(&["man", "-o", arg(folder.path())]).success();
    assert!(std::fs::read_to_string(folder.path().join("ogo-check.1")).unwrap().contains("junit"));
}
