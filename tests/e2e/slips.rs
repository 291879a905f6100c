//! Invariants that would hold for the wrong reason, and correct ones that look like them.

use ogo_tests::{Process, Program, Route, Source, Value, arg, json, shared};

/// What follows `MATCH (s:Shop)`, and a part of the error.
const SLIPS: &[(&str, &str)] = &[
    ("UNWIND s.orders.items AS o WITH o WHERE o.totl < 0", "did you mean `total`"),
    ("UNWIND s.orders AS o WITH o WHERE o.weight < 0", "an element of `orders` does not have a field `weight`"),
    ("UNWIND s.grid AS row UNWIND row AS o WITH o WHERE o.totl < 0", "did you mean `total`"),
    ("WHERE any(o IN s.pending WHERE o.totl < 0)", "did you mean `total`"),
    ("WHERE s.orders.items[1].totl < 0", "did you mean `total`"),
    ("WHERE head(tail(s.orders.items[0..2])).totl < 0", "did you mean `total`"),
    ("WHERE [o IN s.orders.items WHERE true | o][0].totl < 0", "did you mean `total`"),
    ("WHERE reduce(sum = 0, o IN s.orders.items + s.pending.items | sum + o.totl) < 0", "did you mean `total`"),
    ("WHERE s.by_id[9].totl < 0", "did you mean `total`"),
    ("WHERE s.orders.total < 0", "`UNWIND` gives its elements"),
    ("WITH {first: s.orders.items[0]} AS m WHERE m.first.totl < 0", "did you mean `total`"),
    ("WITH s {.id} AS m WHERE m.idd < 0", "did you mean `id`"),
    ("WITH coalesce(s.chain.next, s.chain) AS l WHERE l.wieght < 0", "did you mean `weight`"),
    ("WHERE any(o IN COLLECT { MATCH (o:Order) RETURN o } WHERE o.weight < 0)", "`:Order` does not have"),
    ("CALL { MATCH (o:Order) RETURN o UNION MATCH (o:Link) RETURN o } WITH o WHERE o.seq < 0", "a field `seq`"),
    ("MATCH (n:Order|Link) WHERE n.seq < 0", "`:Order|Link` does not have"),
    ("MATCH (:Link)-[:next*]->(l) WHERE l.total < 0", "a field `total`"),
    ("CALL ogo.escapes(s) YIELD target WHERE target.totl < 0", "did you mean `total`"),
    ("CALL ogo.escapes(s) YIELD kind WHERE kind = 'Ref'", "did you mean `ref`"),
    ("CALL ogo.cycles() YIELD nodes WHERE any(n IN nodes WHERE n.totl < 0)", "did you mean `total`"),
    ("CALL ogo.types() YIELD count WHERE count > '1'", "without quotes"),
    ("WHERE ogo.node(s, 'name').capacty > 1", "did you mean `capacity`"),
    ("WHERE ogo.lock(s, 'total') = 'write'", "`:Shop` does not have a field `total`"),
    ("WHERE ogo.type(s) = 'Shop'", "did you mean `slips::Shop`"),
    ("WHERE ogo.size(s) > '1'", "without quotes"),
    ("WHERE s.action.levl > 1", "did you mean `level`"),
    ("WHERE s.shared.levl > 1", "did you mean `level`"),
    ("WHERE s.idle.levl > 1", "did you mean `level`"),
    ("WHERE any(a IN s.actions WHERE a.total > 1)", "a field `total`"),
    ("MATCH (s)-[:action]->(a) WHERE a.total > 1", "what `:action` leads to does not have a field `total`"),
    ("WHERE 'ann' IN keys(s.limits)", "write `s.limits.keys`"),
    ("WHERE 'ann' IN s.limits", "write `'ann' IN s.limits.keys`"),
    ("WHERE s.idle.level > '1'", "without quotes"),
    ("MATCH (a:Action) WHERE a.levl > 1", "did you mean `level`"),
    ("MATCH (o:Order) WHERE o.state.1 > 1", "`state` does not have a field `1`"),
    ("CALL ogo.escapes(s) YIELD holder WHERE holder:Order AND holder.weight < 0", "`:Order` does not have"),
    ("WHERE 'nme' IN keys(s)", "did you mean `name`"),
    ("WHERE s.limits > 1", "`size(s.limits)`"),
    ("WHERE s.names > 0", "`size(s.names)`"),
    ("WHERE s.orders = 0", "`size(s.orders)`"),
    ("WHERE s.chain < 1", "one of its fields"),
    ("WHERE s.id > '1'", "write 1 without quotes"),
    ("WHERE s.id + 1 > '1'", "write 1 without quotes"),
    ("WHERE s.name = 5", "needs quotes"),
    ("WHERE s.name < s.id", "never true"),
    ("WHERE s.is_open = 0", "`true` or `false`"),
    ("WHERE s.patience > 5", "`s.patience.seconds`"),
    ("WHERE any(o IN s.pending WHERE o.total.length > 5)", "a field `length`"),
    ("WHERE s.id STARTS WITH '1'", "`toString(s.id)`"),
    ("WHERE s.names CONTAINS 'n'", "`'n' IN s.names`"),
    ("WHERE 5 IN s.names", "needs quotes"),
    ("WHERE '7' IN s.tags", "leave out the quotes"),
    ("WHERE 2 IN s.orders.items", "test a field of each"),
    ("WHERE s.by_id['9'] IS NOT NULL", "write 9 without quotes"),
    ("WHERE s.by_tier['Glod'] > 0", "did you mean `Gold`"),
    ("WHERE 'Opn' IN [o IN s.orders.items | o.state]", "did you mean `Open`"),
    ("WHERE s.parent <> null", "`s.parent IS NOT NULL`"),
    ("WHERE s.parent IN [null, 2]", "`s.parent IS NULL`"),
    ("WHERE CASE s.parent WHEN null THEN true END", "`s.parent IS NULL`"),
    ("WITH count(s) AS n WHERE n = '0'", "without quotes"),
    ("MATCH (o:Order) WHERE o.state = $state", "did you mean `Open`"),
    ("MATCH (o:Order) WHERE o.state IN $states", "did you mean `Done`"),
    ("WHERE s.id > $options.text", "without quotes"),
    ("WHERE s[$key] > 1", "did you mean `parent`"),
    ("WHERE s.parent <> $nothing", "IS NOT NULL"),
    ("MATCH (n:Repr)", "no type `Repr`"),
];

/// Conditions that are true of the shop.
const CORRECT: &[&str] = &[
    "s.id = 5.0 AND s.id < 5.5 AND s.chain.weight > 0 AND s.parent IS NOT NULL AND s.parent IN [1, 2]",
    "s.name STARTS WITH 'c' AND s.name > 'a' AND toString(s.id) = '5' AND s.name + s.id = 'corner5'",
    "s.patience.seconds = 3 AND s.patience = duration({seconds: 3}) AND s.is_open = true",
    "s.names = ['n'] AND 'n' IN s.names AND s.names[0] = 'n' AND 7 IN s.tags AND size(s.names) = 1",
    "'ann' IN s.limits.keys AND 3 IN s.limits.items AND 'Gold' IN s.by_tier.keys AND s.limits.len = 2",
    "any(o IN s.orders.items WHERE o.total < 0 AND o.state = 'Done' AND o.id = 2)",
    "s.grid.items[0].items[0].total = 1 AND s.chain.next.weight = 1.5 AND s.chain <> s.chain.next",
    "s.action.level = 3 AND s.shared.level = 4 AND s.idle.level IS NULL AND s.actions.items[0].level = 5",
    "size(s.orders) = 2 AND s.pending = [] AND s.orders[-1].state.0 = 2 AND s.orders[0].id.0 = 1 AND s.name.len = 6",
    "s.limits['ann'] = 3 AND s.by_id[9].total = 1 AND s.by_tier['Gold'] = 1 AND 3 IN s.limits AND s.names[0].len = 1",
    "any(a IN s.actions WHERE a:Compile AND a.level = 5) AND all(row IN s.grid WHERE row[0] IN row)",
    "'name' IN keys(s) AND properties(s).id = 5 AND s['id'] = 5 AND 'Shop' IN labels(s)",
    "ogo.node(s, 'name').capacity >= 6 AND ogo.type(s) = 'slips::Shop' AND ogo.lock(s, 'shared') = 'free'",
    "coalesce(s.parent, 'none') <> 'none' AND CASE WHEN s.is_open THEN s.id ELSE null END = 5",
    "($nothing IS NULL OR s.name = $nothing) AND $options.absent IS NULL AND s.name <> $state",
    "any(n IN [s.chain, s.orders.items[0]] WHERE n.total = 5) AND s {.id, n: s.name}.n = 'corner'",
    "EXISTS { (s)-[:chain|next*]->(l) WHERE l.weight = 1.5 } AND EXISTS { MATCH (n:Order|Link) WHERE n.total = 5 }",
];

const PARAMETERS: [&str; 5] =
    ["state='Opn'", "states=['Open', 'Don']", "options={text: '1'}", "key='parnt'", "nothing=null"];

fn shelf() -> Process {
    Program::new("slips").build().start(&[])
}

fn check(source: &Source, statements: &[String], code: i32) -> Vec<Value> {
    let flags: Vec<_> = PARAMETERS.iter().flat_map(|parameter| ["--param", parameter]).collect();
    let results = source.with(&flags).with(&["--format", "json"]).check(statements.join(";")).exits(code).json_lines();
    assert_eq!(results.len(), statements.len());
    results
}

#[test]
fn each_slip_is_an_error_that_says_what_to_write() {
    let mut process = shelf();
    let statements: Vec<_> = SLIPS.iter().map(|(slip, _)| format!("MATCH (s:Shop) {slip} RETURN 1")).collect();
    for route in [Route::Pid, Route::Snapshot] {
        let results = check(&process.by(route).unwrap(), &statements, 2);
        let missed = results.iter().zip(SLIPS).filter(|(result, (_, advice))| {
            result["error"]["detail"] != "NeverMatches"
                || !result["error"]["message"].as_str().unwrap().contains(advice)
        });
        let missed: Vec<_> = missed.map(|(result, (slip, _))| format!("{slip}: {}", result["error"])).collect();
        assert!(missed.is_empty(), "{route:?}:\n{}", missed.join("\n"));
    }
}

#[test]
fn correct_invariants_hold_without_a_word() {
    let statements: Vec<_> = CORRECT.iter().map(|claim| format!("MATCH (s:Shop) RETURN {claim} AS ok")).collect();
    for result in check(&shelf().live(), &statements, 0) {
        assert_eq!(result["warnings"], json!([]), "{result}");
    }
}

#[test]
fn a_comparison_that_the_range_of_a_type_rules_out_warns() {
    let process = shelf();
    process.live().check("MATCH (s:Shop) WHERE s.id < 0 RETURN s").success().complains("wraps around");
}

#[test]
fn a_bare_label_leaves_out_the_private_types_of_std() {
    let query = "MATCH (p:Packet) RETURN count(p); MATCH (i:Inner) RETURN count(i); MATCH (p:std::Packet) RETURN count(p);\
                 MATCH (r:slips::Range) RETURN count(r); MATCH (r:Range) RETURN count(r)";
    let answers = shelf().live().query(query).success().json_lines();
    for answer in &answers[..4] {
        assert_eq!((&answer["rows"], &answer["warnings"]), (&json!([[1]]), &json!([])));
    }
    let warning = answers[4]["warnings"][0].as_str().unwrap();
    assert!(warning.contains("several crates") && warning.contains("`:slips::Range`"), "{warning}");
}

#[test]
fn the_shared_slips_are_errors_and_the_natural_statements_are_not() {
    let Some(folder) = shared("faults/checks") else { return };
    let source = Program::at(&folder.join("shelf.rs")).build().launch(&["--at", "checkpoint"], &[]);
    source.ogo("check", &[arg(&folder.join("slips.cypher"))]).exits(2).prints("0 held, 10 could not be tested");
    assert_eq!(source.ogo("check", &[arg(&folder.join("natural.cypher"))]).success().stderr, "");
}
