//! What `ogo query` prints, in each format.

use ogo_tests::{Output, Program, Source, Terminal, Value, json, ogo, ogo_command, run};

const PAIR: &str = "CREATE p = (:A {n: 1})<-[:T {w: 0.5}]-(:B:C)";
/// Text that would run, or break out of its quotes, if it were not escaped.
const HOSTILE: &str = r#"</text><script>alert(1)</script> \"]; \\ &amp; \u001b[2J\u009b\u202e"#;

fn formatted(format: &str, statements: &str) -> Output {
    ogo(&["query", "--format", format, statements]).success()
}

#[test]
fn json_has_a_line_for_each_statement_even_without_return() {
    let lines = formatted("json", "CREATE (:A), (:A); MATCH (a:A) RETURN count(a) AS n;").json_lines();
    assert_eq!(lines.len(), 2);
    assert_eq!([&lines[0]["columns"], &lines[0]["rows"], &lines[0]["warnings"]], [&json!([]); 3]);
    assert_eq!([&lines[1]["columns"], &lines[1]["rows"]], [&json!(["n"]), &json!([[2]])]);
    let stats = &lines[1]["stats"];
    assert_eq!([&stats["nodes"], &stats["relationships"]], [2, 0]);
    assert!(["pause_ms", "walk_ms", "query_ms"].iter().all(|time| stats[time].is_f64()), "{stats}");
}

#[test]
fn json_keeps_integers_exact_and_floats_apart_from_them() {
    let numbers = "RETURN 9007199254740993, ogo.int('340282366920938463463374607431768211455'), 1.0, -0.0, 0.1";
    formatted("json", numbers).prints("[[9007199254740993,340282366920938463463374607431768211455,1.0,-0.0,0.1]]");
    assert!(Source::default().value("RETURN 1e300").is_f64());
    let tagged = |name: &str| json!({"$type": "float", "value": name});
    let rows = Source::default().rows("RETURN 0.0 / 0.0, 1.0 / 0.0, [-1.0 / 0.0], {d: date('2020-01-31')}");
    assert_eq!(rows, json!([[tagged("NaN"), tagged("Infinity"), [tagged("-Infinity")], {"d": "2020-01-31"}]]));
}

#[test]
fn a_json_path_lists_whole_nodes_and_relationships_in_the_order_walked() {
    let path = Source::default().value(&format!("{PAIR} RETURN p"));
    let [a, b, hop] = [&path["nodes"][0]["id"], &path["nodes"][1]["id"], &path["relationships"][0]["id"]];
    let expected = json!({
        "$type": "path",
        "nodes": [
            {"$type": "node", "id": a, "labels": ["A"], "properties": {"n": 1}},
            {"$type": "node", "id": b, "labels": ["B", "C"], "properties": {}},
        ],
        "relationships": [{"$type": "relationship", "id": hop, "type": "T", "start": b, "end": a, "properties": {"w": 0.5}}],
    });
    assert_eq!(path, expected);
}

#[test]
fn a_long_field_is_elided_inside_a_node_and_whole_on_its_own() {
    let source = r#"
        struct Frame { pixels: Vec<u8> }
        fn main() {
            let frame = Frame { pixels: vec![7; 1001] };
            println!("ready");
            std::io::stdin().read_line(&mut String::new()).unwrap();
            std::hint::black_box(&frame);
        }"#;
    let process = Program::from_text("frame", source).build().start(&[]);
    let rows = process.live().rows("MATCH (f:frame::Frame) RETURN f, f.pixels");
    assert_eq!(rows[0][0]["properties"]["pixels"], json!({"$type": "elided", "len": 1001}));
    assert_eq!(rows[0][1], Value::from(vec![7; 1001]));
    process.live().ogo("query", &["MATCH (f:frame::Frame) RETURN f"]).prints("Frame { pixels: [… 1,001 elements] }");
}

#[test]
fn jsonl_has_an_object_for_each_row() {
    let output = formatted("jsonl", "UNWIND [1, 2] AS z RETURN z, [z] AS a");
    assert_eq!(output.stdout, "{\"z\":1,\"a\":[1]}\n{\"z\":2,\"a\":[2]}\n");
}

#[test]
fn csv_quotes_what_needs_it() {
    let output = formatted("csv", r#"RETURN 'a,"b"\nc' AS text, null AS nothing, [1, 'x'] AS list, -1.5 AS number"#);
    assert_eq!(output.stdout, "text,nothing,list,number\n\"a,\"\"b\"\"\nc\",,\"[1,\"\"x\"\"]\",-1.5\n");
}

#[test]
fn csv_text_is_never_a_formula() {
    let output = formatted("csv", r"UNWIND ['=1+1', '+1', '-1', '@A1', ' =1', '\t1', 'a=1', -1] AS x RETURN x AS `=x`");
    assert_eq!(output.stdout, "'=x\n'=1+1\n'+1\n'-1\n'@A1\n' =1\n'\t1\na=1\n-1\n");
}

#[test]
fn a_table_shows_nodes_as_debug_would() {
    let output = formatted("table", "CREATE (u:User {name: 'ann'}) RETURN u, 12 AS count, '12' AS text, null AS none");
    let expected = "\
u                     count  text  none
────────────────────  ─────  ────  ────
User { name: \"ann\" }     12  \"12\"  null
(1 row)
";
    assert_eq!(output.stdout, expected);
    formatted("table", &format!("{PAIR} RETURN p")).prints("A { n: 1 } <-[:T]- B:C");
}

#[test]
fn a_table_fits_its_width_without_cutting_numbers() {
    let many: Vec<String> = (0..9).map(|column| format!("1234567890123456 AS c{column}")).collect();
    for columns in
        ["range(1, 5000) AS long, 1234567890123456 AS number, '日本語日本語日本語日本語' AS wide", &many.join(",")]
    {
        let output = run(ogo_command().env("COLUMNS", "50").args(["query", &format!("RETURN {columns}")])).success();
        let width = |line: &str| line.chars().map(|c| if c > '\u{3000}' { 2 } else { 1 }).sum::<usize>();
        assert!(output.stdout.lines().all(|line| width(line) <= 50), "{output}");
        output.prints("1234567890123456");
    }
}

#[test]
fn colour_is_for_terminals_that_want_it() {
    let shown = |no_color: &str| {
        let mut command = ogo_command();
        command.args(["query", "RETURN 1 AS one"]).env("NO_COLOR", no_color);
        Terminal::start(command, 80).wait_for("(1 row)")
    };
    assert!(shown("").contains('\x1b'));
    assert!(!shown("1").contains('\x1b'));
}

#[test]
fn no_format_for_people_lets_text_drive_the_terminal() {
    let statement = format!("CREATE (n:`\x1b[1m` {{text: \"{HOSTILE}\"}}) RETURN n, n.text AS `\x1b[2m`");
    for format in ["table", "json", "jsonl", "dot", "html"] {
        let output = formatted(format, &statement);
        assert!(!output.stdout.contains(['\x1b', '\u{9b}', '\u{202e}']), "{output}");
    }
}

#[test]
fn dot_draws_each_node_and_relationship_once() {
    let dot = formatted("dot", &format!("{PAIR}; MATCH p = (a:A)<-[r]-() RETURN p, [a, {{r: r}}]")).stdout;
    assert_eq!((dot.matches("digraph").count(), dot.matches("[label=").count()), (1, 3), "{dot}");
    assert!(dot.contains(r#"n0 [label="A\nn: 1\l"];"#) && dot.contains(r#"n1 -> n0 [label="T"];"#), "{dot}");
    formatted("dot", r#"CREATE (n:`"];\` {a: '&lt;'}) RETURN n"#).prints(r#"[label="\"];\\\na: \"&amp;lt;\"\l"];"#);
}

#[test]
fn html_is_one_offline_page_in_which_text_stays_text() {
    let page = formatted("html", &format!("{PAIR}, (n:`<b>` {{text: \"{HOSTILE}\"}}) RETURN p, n")).stdout;
    assert_eq!((page.matches("class=\"node\"").count(), page.matches("class=\"arrow\"").count()), (3, 1));
    assert_eq!(page.matches("<script").count(), 1);
    assert!(page.contains("&lt;b&gt;") && !page.contains("<b>") && !page.contains("://"), "{page}");
}

#[test]
fn a_picture_of_plain_values_says_what_to_return() {
    formatted("dot", "RETURN 1").complains("nothing to draw");
}
