//! `ogo shell`, through a pseudo-terminal.

use std::path::Path;

use ogo_tests::{Program, Source, Terminal, arg, run_with_input};

use crate::command_line::ENDLESS;

const PROMPT: &str = "ogo> ";
const UP: &str = "\x1b[A";
const CTRL_C: &str = "\x03";
const CTRL_D: &str = "\x04";

fn shell(source: &Source, home: &Path, no_color: &str) -> Terminal {
    let mut command = source.command("shell", &[]);
    command.env("XDG_STATE_HOME", home).env("NO_COLOR", no_color);
    let mut terminal = Terminal::start(command, 100);
    terminal.wait_for(PROMPT);
    terminal
}

/// Types `keys`, and returns what showed up to `text`, once the next prompt has come.
#[track_caller]
fn enter(terminal: &mut Terminal, keys: &str, text: &str) -> String {
    terminal.press(keys);
    let shown = terminal.wait_for(text);
    terminal.wait_for(PROMPT);
    shown
}

#[test]
fn a_statement_spans_lines_until_a_semicolon_or_an_empty_line() {
    let home = tempfile::tempdir().unwrap();
    let mut terminal = shell(&Source::default(), home.path(), "1");
    assert!(enter(&mut terminal, "UNWIND [';'] AS s\rRETURN size(s)\r* 4242;\r", "(1 row)").contains(" 4242\r\n(1"));
    assert!(enter(&mut terminal, "RETURN 6 * 707\r\r", "(1 row)").contains("4242"));
    terminal.press(CTRL_D);
    assert_eq!(terminal.exit_code(), Some(0));
}

#[test]
fn statements_that_are_typed_ahead_all_run() {
    let home = tempfile::tempdir().unwrap();
    let mut terminal = shell(&Source::default(), home.path(), "1");
    terminal.press("RETURN 6 * 707;\rRETURN 7 * 707;\r:quit\r");
    assert!(terminal.wait_for("4949").contains("4242"));
    assert_eq!(terminal.exit_code(), Some(0));
}

#[test]
fn history_outlives_the_shell() {
    let home = tempfile::tempdir().unwrap();
    enter(&mut shell(&Source::default(), home.path(), "1"), "RETURN 6\r* 707;\r", "(1 row)");
    enter(&mut shell(&Source::default(), home.path(), "1"), &format!("{UP}\r"), "4242");
}

#[test]
fn ctrl_c_cancels_the_query_and_keeps_the_shell() {
    let home = tempfile::tempdir().unwrap();
    let mut terminal = shell(&Source::default(), home.path(), "1");
    enter(&mut terminal, "CREATE (:Kept {n: 4242});\r", "created 1 node");
    terminal.press(&format!("{ENDLESS};\r"));
    terminal.wait_for("running the query");
    enter(&mut terminal, CTRL_C, "cancelled");
    enter(&mut terminal, &format!("half a thought{CTRL_C}"), "\n");
    enter(&mut terminal, "RETURN nobody;\r", "error");
    enter(&mut terminal, "MATCH (k:Ke\t) RETURN k.n + 1;\r", "4243");
}

#[test]
fn keywords_are_highlighted_as_they_are_typed() {
    let home = tempfile::tempdir().unwrap();
    let mut terminal = shell(&Source::default(), home.path(), "");
    let shown = enter(&mut terminal, "return 'match';\r", "(1 row)");
    assert!(shown.contains("\x1b[1;34mreturn\x1b[0m \x1b[32m'match'"), "{shown:?}");
}

#[test]
fn tab_completes_the_programs_own_labels_and_fields() {
    let process = Program::new("shop").build().start(&[]);
    let mut terminal = shell(&process.live(), process.folder(), "1");
    enter(&mut terminal, "MATCH (l:Ledg\t) RETURN l.bal\t + 4092;\r", "4242");
    enter(&mut terminal, "MATCH (:Shop)-[:ledg\t]->(l) RETURN ogo.regi\tl);\r", "heap");
    // Among all fields, `c` could also start `config`, `cents` or `capacity`.
    enter(&mut terminal, "MATCH (s:Shop) UNWIND s.users AS u RETURN sum(u.c\t) + 4092;\r", "4242");
    enter(&mut terminal, "print main::shop.ledger.b\t\r", "150");
}

#[test]
fn refresh_reads_the_process_again() {
    let mut process = Program::new("shop").build().start(&[]);
    let mut terminal = shell(&process.live(), process.folder(), "1");
    process.send_line("cy");
    process.await_ready();
    let count = "MATCH (u:User) RETURN 4240 + count(u);\r";
    enter(&mut terminal, count, "4242");
    enter(&mut terminal, ":refresh\r", "relationships");
    enter(&mut terminal, count, "4243");
    process.finish();
    enter(&mut terminal, ":refresh\r", "error");
    enter(&mut terminal, count, "4243");
}

#[test]
fn help_and_schema_describe_the_shell_and_the_heap() {
    let process = Program::new("shop").build().start(&[]);
    let output = run_with_input(&mut process.live().command("shell", &[]), ":help\n:schema\n:schema User\n");
    output.success().prints(":refresh").prints("shop::Ledger").prints("credit");
}

#[test]
fn piped_input_goes_on_after_an_error_and_saves_each_statement() {
    let folder = tempfile::tempdir().unwrap();
    let database = Source::new(&["--db", arg(&folder.path().join("db"))]);
    let input = ":param n=41\n:nonsense\nCREATE\n\n(:A {n: $n});\n:format csv\n:schema\nMATCH (a:A) RETURN a.n + 1";
    let output = run_with_input(&mut database.command("shell", &["--write"]), input);
    output.exits(2).complains(":nonsense").prints("A,1\n").prints("\n42\n");
    assert_eq!(database.value("MATCH (a:A) RETURN a.n"), 41);
}

#[test]
fn piped_input_may_be_saved_in_any_unicode_encoding_and_with_any_line_ends() {
    let text = ":format csv\n:param n='é'\n\n// one\nRETURN $n\nAS n;\n";
    let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let utf16 = |unit: fn(u16) -> [u8; 2]| windows.encode_utf16().flat_map(unit).collect::<Vec<u8>>();
    let follow = |input: &[u8]| run_with_input(&mut Source::default().command("shell", &[]), input);
    let texts = [text, &windows, &text.replace('\n', "\r")].map(Vec::from);
    for variant in texts.into_iter().chain([utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)]) {
        assert_eq!(follow(&variant).success().stdout, "n\né\n", "{variant:?}");
    }
    follow(b"RETURN 1;\nRETURN 'caf\xe9';").exits(2).complains("line 2 is not valid UTF-8");
}
