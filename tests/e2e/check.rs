//! `ogo check`: it never passes for the wrong reason.

use ogo_tests::{Exe, Output, Program, Source, arg, json, repository};

const HOLDS: &str = "MATCH (u:User) WHERE u.credit > 1000 RETURN u";

fn shop() -> Exe {
    Program::new("shop").build()
}

fn check_shop(source: &Source) -> Output {
    source.ogo("check", &[arg(&repository().join("test-programs/shop.cypher"))])
}

#[test]
fn invariants_that_hold_exit_0() {
    let output = check_shop(&shop().launch(&["--at", "checkpoint"], &[])).success();
    output.prints("ok      nobody is in debt").prints("3 invariants: 3 held");
}

#[test]
fn every_violation_shows_its_values_and_their_paths_from_a_root() {
    let output = check_shop(&shop().start(&["broken"]).live()).exits(1).prints("1 held, 2 violated");
    output.prints("FAILED  nobody is in debt").prints("credit: -30").prints(".users[2]").prints(".prices.left.right");
}

#[test]
fn ok_must_be_true_in_every_row_and_there_must_be_one() {
    for (values, code) in
        [("[true, true]", 0), ("[]", 1), ("[true, false]", 1), ("[null]", 1), ("[1]", 1), ("['true']", 1)]
    {
        Source::default().check(format!("UNWIND {values} AS ok RETURN ok")).exits(code);
    }
    Source::default().check("RETURN true AS ok, 1 AS other").exits(1);
    Source::default().check("RETURN 1 = 1").exits(1).prints("AS ok");
}

#[test]
fn only_the_first_rows_of_a_violation_are_shown() {
    let output = Source::default().check("UNWIND range(1001, 3000) AS n RETURN n").exits(1);
    assert!(!output.prints("2000 rows").prints("1010").stdout.contains("1011"));
}

#[test]
fn an_error_outranks_a_violation_and_stops_no_other_statement() {
    let output = Source::default().check("// a\nRETURN 1;\n// b\nRETURN (;\n// c\nRETURN true AS ok").exits(2);
    output.prints("FAILED  a (stdin:2)").prints("ERROR   b (stdin:4)").prints("ok      c").complains("stdin:4:");
}

#[test]
fn a_statement_that_can_never_match_is_an_error() {
    let process = shop().start(&[]);
    let typos = "MATCH (u:Usr) RETURN u; MATCH (u:User) WHERE u.credti < 0 RETURN u; MATCH (m:Mutex) RETURN m;\
                 MATCH (o:Order) WHERE o.state = 'Lost' RETURN o; MATCH (j:Job)-[:nxt]->(j) RETURN j";
    process.live().check(typos).exits(2).prints("0 held, 5 could not be tested");
}

#[test]
fn a_file_with_no_statement_is_an_error() {
    for text in ["", "\u{feff}", "// MATCH (n) RETURN n;\n", " ; /* ; */ ;"] {
        Source::default().check(text).exits(2).complains("holds no statement");
    }
}

#[test]
fn a_launch_needs_a_place_that_is_reached() {
    check_shop(&shop().launch(&[], &[])).exits(2).complains("--at");
    check_shop(&shop().launch(&["--at", "checkpoint", "--hit", "2"], &[])).exits(2);
}

#[test]
fn a_program_that_fails_exits_4_unless_something_was_found() {
    let flags = ["--at", "checkpoint", "--continue"];
    check_shop(&shop().launch(&flags, &[])).success().complains("closed with 2 users");
    check_shop(&shop().launch(&flags, &["fail"]).with(&["--allow-gaps"])).exits(4).complains("status 7");
    check_shop(&shop().launch(&flags, &["panic"])).exits(4);
    shop().launch(&flags, &["fail"]).check("RETURN false AS ok").exits(1);
}

#[test]
fn the_json_of_leaks_says_why_it_does_not_exit_0() {
    let line = shop().launch(&[], &["fail"]).ogo("leaks", &["--format", "json"]).exits(4).json();
    assert_eq!(line["warnings"], json!(["the program exited with status 7"]));
}

#[test]
fn low_coverage_exits_3_unless_gaps_are_allowed() {
    let process = shop().start(&[]);
    let demanding = process.live().with(&["--min-coverage", "100"]);
    demanding.check(HOLDS).exits(3).complains("coverage is");
    demanding.with(&["--allow-gaps"]).check(HOLDS).success().complains("coverage is");
    demanding.check("RETURN false AS ok").exits(1);
    process.live().with(&["--min-coverage", "1%"]).check(HOLDS).success();
    process.live().with(&["--min-coverage", "0.95"]).check(HOLDS).success().complains("only 0.95%");
}

#[test]
fn a_truncated_core_exits_3() {
    let mut process = shop().start(&[]);
    let Some(core) = process.kernel_core() else { return };
    let file = std::fs::File::options().write(true).open(&core).unwrap();
    file.set_len(file.metadata().unwrap().len() - 64 * 1024).unwrap();
    Source::new(&["--core", arg(&core)]).check(HOLDS).exits(3).complains("truncated");
}

#[test]
fn files_as_people_save_them_give_the_same_result() {
    let text = "// café; one\nRETURN 'é;' = 'é;' AS ok;\n\n// two\nUNWIND [1] AS n /* ; */\nRETURN n;\n";
    let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let utf16 = |unit: fn(u16) -> [u8; 2]| windows.encode_utf16().flat_map(unit).collect::<Vec<u8>>();
    let expected = Source::default().check(text).exits(1).prints("ok      café; one").stdout;
    let recased = text.replace("RETURN", "return").replace("UNWIND", "Unwind").replace("AS", "as");
    let texts = [&windows, &recased, text.trim_end_matches([';', '\n']), &text.replace('\n', "\r")];
    for variant in texts.map(Vec::from).into_iter().chain([utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)]) {
        assert_eq!(Source::default().check(&variant).exits(1).stdout, expected, "{variant:?}");
    }
}

#[test]
fn text_that_cannot_be_understood_is_named() {
    Source::default().check("RETURN ‘a’ = ‘a’ AS ok").exits(2).complains("curly");
    Source::default().check(b"\nRETURN 'caf\xe9' AS ok").exits(2).complains("line 2").complains("UTF-8");
}

#[test]
fn json_gives_each_invariant_its_status() {
    let output = Source::new(&["--format", "json"]).check("// a\nRETURN true AS ok;\n// b\nRETURN 7;\n// c\nRETURN x");
    let lines = output.exits(2).json_lines();
    let summary: Vec<_> =
        lines.iter().map(|line| json!([line["name"], line["line"], line["status"], line["rows"]])).collect();
    assert_eq!(
        summary,
        [json!(["a", 2, "held", [[true]]]), json!(["b", 4, "violated", [[7]]]), json!(["c", 6, "error", null])]
    );
}

#[test]
fn csv_and_jsonl_have_an_entry_for_each_invariant() {
    let invariants = "// =a, b\nRETURN true AS ok;\n// c\nRETURN 7";
    let csv = Source::new(&["--format", "csv"]).check(invariants).exits(1).stdout;
    assert_eq!(csv, "name,file,line,status,message\n\"'=a, b\",stdin,2,held,\nc,stdin,4,violated,1 row\n");
    let lines = Source::new(&["--format", "jsonl"]).check(invariants).exits(1).json_lines();
    assert_eq!(lines[1], json!({"name": "c", "file": "stdin", "line": 4, "status": "violated", "message": "1 row"}));
}

#[test]
fn junit_is_green_only_when_the_exit_code_is_0() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("reports/junit.xml");
    let junit = |flags: &[&str], invariants: &str, code| {
        Source::new(&["--junit", arg(&file)]).with(flags).check(invariants).exits(code);
        std::fs::read_to_string(&file).unwrap()
    };
    let xml = junit(&[], "// a < \"b\"\nRETURN true AS ok; RETURN '</failure>\\u0001' AS x; RETURN y", 2);
    assert!(xml.contains(r#"tests="3" failures="1" errors="1""#) && xml.contains("a &lt; &quot;b&quot;"), "{xml}");
    assert!(xml.matches("</failure>").count() == 1 && !xml.contains('\u{1}'), "{xml}");
    assert!(junit(&[], "RETURN true AS ok", 0).contains(r#"tests="1" failures="0" errors="0""#));
    assert!(junit(&["--min-coverage", "1"], "RETURN true AS ok", 3).contains("<error"));
    assert!(junit(&["--core", "missing"], "RETURN true AS ok", 2).contains("<error"));
}

#[test]
fn each_result_says_what_it_examined_and_warns_if_that_was_nothing() {
    let process = shop().start(&[]);
    let invariants = "MATCH (u:User), (c:Config) WHERE u.credit > 1000 RETURN u;\
                      MATCH (u:User) UNWIND u.orders.items[9..] AS o WITH o WHERE o.state IS NULL RETURN o";
    let lines = process.live().with(&["--format", "json"]).check(invariants).success().json_lines();
    assert_eq!((&lines[0]["examined"], &lines[0]["warnings"]), (&json!({"User": 2, "Config": 1}), &json!([])));
    assert_eq!(lines[1]["warnings"], json!(["this condition had nothing to test: no value gets to it"]));
    let output = shop().launch(&["--at", "exit"], &[]).check(HOLDS).success();
    output.prints("[examined 0 User]").complains("nothing to test: there is no value of `User`");
}

#[test]
fn without_a_source_a_label_that_nothing_created_is_an_error() {
    Source::default().check(HOLDS).exits(2).complains("nothing has created a `:User`");
    Source::default().query(HOLDS).success().complains("nothing has created a `:User`");
    Source::default().check(format!("CREATE (:User {{credit: 1}}); {HOLDS}")).success();
}
