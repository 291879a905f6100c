//! The language beyond the TCK.

use super::{database, run, shown};
use crate::statement::literal::parse_literal;
use crate::syntax::script::split_script;
use crate::{Database, Statement, Value};

const PEOPLE: &str =
    "CREATE (a:Person {name: 'Ann', age: 30})-[:KNOWS {since: 2001}]->(b:Person:Admin {name: 'Bob', age: 40}),
    (b)-[:KNOWS {since: 2010}]->(c:Robot {name: 'Cog'}), (a)-[:OWNS]->(c)";

/// Runs each script on the people, and compares the rows of its last statement, or the detail of its error.
pub(super) fn check(cases: &[(&str, &str)]) {
    let outcome = |script| {
        let mut graph = database(PEOPLE);
        let last = split_script(script).map(|statement| graph.query(statement.text, [])).last().unwrap();
        last.map_or_else(|error| error.detail().to_owned(), |output| shown(&output))
    };
    let wrong = cases
        .iter()
        .map(|(script, expected)| (script, outcome(script), expected))
        .filter(|(_, got, expected)| got != *expected);
    let wrong: Vec<_> =
        wrong.map(|(script, got, expected)| format!("{script}\n  gave {got}, not {expected}")).collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn labels_combine() {
    check(&[
        ("MATCH (n:Admin|Robot) RETURN n.name", "'Bob'; 'Cog'"),
        ("MATCH (n:Person&!Admin) RETURN n.name", "'Ann'"),
        ("MATCH (n:%) WHERE n:(Admin|Robot)&!Person RETURN n.name", "'Cog'"),
        ("MATCH (n) WITH collect(n) AS all RETURN [x IN all WHERE x:Admin|Robot | x.name]", "['Bob', 'Cog']"),
        ("MATCH (a:Admin) RETURN [(a)--(x) WHERE x:Robot | x.name + '!']", "['Cog!']"),
        ("MATCH ()-[r]->() WHERE r:OWNS RETURN count(r)", "1"),
        ("MATCH ()-[r:!KNOWS]->() RETURN type(r)", "'OWNS'"),
        ("MATCH ({name: 'Ann'})-[:KNOWS|!OWNS*]->(n) RETURN n.name", "'Bob'; 'Cog'"),
        ("CREATE ()-[:!KNOWS]->()", "NoSingleRelationshipType"),
    ]);
}

#[test]
fn rust_names_need_no_backticks() {
    check(&[
        (
            "CREATE (n:app::tree::Node) RETURN labels(n), n:app::tree::Node, n:app:tree",
            "['app::tree::Node'], true, false",
        ),
        ("CREATE (:`Shape<T>`::Circle); MATCH (n:`Shape<T>::Circle`) RETURN count(n)", "1"),
        ("CREATE ({0: 5})-[:1]->(); MATCH (n {0: 5})-[r:1]->() RETURN n.0, type(r), {0: {1: 2}}.0.1", "5, '1', 2"),
        ("CREATE (:Match {where: 1})-[:return]->(); MATCH (end:Match)-[in:return]->() RETURN end.where", "1"),
        ("WITH 1 AS count, 2 AS order, 3 AS all RETURN count + all AS limit ORDER BY order LIMIT 1", "4"),
    ]);
}

#[test]
fn patterns_take_conditions_and_repetitions() {
    check(&[
        ("MATCH (a WHERE a.age > 35)-[r WHERE r.since > 2005]->(b) RETURN b.name", "'Cog'"),
        ("MATCH ({name: 'Ann'})-[:KNOWS]->+(b) RETURN b.name", "'Bob'; 'Cog'"),
        ("MATCH ({name: 'Ann'})-[r WHERE r.since > 0]->{2}(b) RETURN b.name, size(r)", "'Cog', 2"),
        (
            "MATCH (a {name: 'Ann'}), (c:Robot) RETURN length(shortestPath((a)-[*]->(c))), shortestPath((c)-[*]->(a))",
            "1, null",
        ),
        ("MATCH p = shortestPath(({name: 'Ann'})-[*]->(:Robot)) WHERE length(p) > 1 RETURN length(p)", "2"),
        ("MATCH (n) WHERE exists((n)-[:OWNS]->()) AND exists(n.age) RETURN n.name", "'Ann'"),
        ("WITH 2 AS a, 3 AS b RETURN (a)-(b), (a)--(1 + b), (a)<-1", "-1, 6, false"),
    ]);
}

#[test]
fn subqueries_run_for_each_row() {
    check(&[
        (
            "MATCH (n:Person) CALL { WITH n MATCH (n)-->(m) RETURN count(m) AS out } RETURN n.name, out",
            "'Ann', 2; 'Bob', 1",
        ),
        ("MATCH (n:Admin) CALL (n) { WITH 1 AS one RETURN n.age + one AS a UNION RETURN 41 AS a } RETURN a", "41"),
        ("MATCH (n:Robot) OPTIONAL CALL (*) { MATCH (n)-->(m) RETURN m } RETURN n.name, m", "'Cog', null"),
        ("MATCH (n) CALL { RETURN n.name AS name } RETURN name", "UndefinedVariable"),
        ("MATCH (n) CALL { MATCH (n) RETURN n } RETURN n", "VariableAlreadyBound"),
        ("UNWIND [1, 2] AS i CALL { MATCH (n:Admin) SET n.age = n.age + 1 RETURN n.age AS age } RETURN age", "41; 42"),
        (
            "UNWIND [1, 2] AS i CALL { UNWIND [1, 2, 3] AS j CREATE (:New) } WITH count(i) AS i MATCH (n:New) RETURN i, count(n)",
            "2, 6",
        ),
        ("MATCH (n) RETURN COUNT { (n)-->() }, COUNT { MATCH (n)--(m) RETURN DISTINCT m:Person }", "2, 2; 1, 2; 0, 1"),
        ("RETURN COLLECT { MATCH (n) RETURN n.name ORDER BY n.name DESC LIMIT 2 }", "['Cog', 'Bob']"),
        ("MATCH (n:Admin) RETURN n.name, count(*) + COUNT { (n)--() }", "AmbiguousAggregationExpression"),
        ("RETURN 1 AS a, 2 AS b UNION ALL RETURN 3 AS b, 4 AS a", "1, 2; 4, 3"),
    ]);
}

#[test]
fn updates_see_those_before_them() {
    check(&[
        ("MATCH (n:Admin) FOREACH (i IN [1, 2] | SET n.a = n.age + i SET n.age = n.a) RETURN n.age", "43"),
        ("FOREACH (i IN [1, 1, 2] | MERGE (:New {i: i})); MATCH (n:New) RETURN count(n)", "2"),
        ("FOREACH (i IN [1] | MATCH (n) SET n.a = 1)", "InvalidClauseComposition"),
        ("MATCH (n:Robot) SET n['a' + 'b'] = 1 REMOVE n['name'] RETURN properties(n)", "{ab: 1}"),
        ("MATCH (n:Robot)-[r]-() DELETE n DELETE r; MATCH (n) RETURN count(n)", "2"),
        (
            "MATCH (n:Robot) DELETE n WITH n MATCH (m) WITH count(*) AS c MATCH ()-[r]->() DELETE r RETURN DISTINCT c",
            "2",
        ),
        ("MATCH (n:Robot) DETACH DELETE n WITH n OPTIONAL MATCH (n)--(m) RETURN m", "null"),
        ("CREATE (a) SET a.maps = [{num: 1}]", "InvalidPropertyType"),
        ("MATCH () DELETE 1 + 1", "InvalidArgumentType"),
        ("MERGE (n) ON CREATE SET x.num = 1", "UndefinedVariable"),
        ("MATCH (a:Admin), (b:Robot) MERGE p = (b)<-[:KNOWS]-(a) RETURN [n IN nodes(p) | n.name]", "['Cog', 'Bob']"),
        ("EXPLAIN CREATE (:New); MATCH (n:New) RETURN count(n)", "0"),
    ]);
}

#[test]
fn wide_integers_are_exact() {
    check(&[
        (
            "RETURN ogo.int('18446744073709551615') - 1, toString(ogo.int('-170141183460469231731687303715884105728'))",
            "18446744073709551614, '-170141183460469231731687303715884105728'",
        ),
        (
            "WITH ogo.int('18446744073709551615') AS m RETURN m = m - 1, m < 2 ^ 64, m % 10, m / m, m - m = 0",
            "false, true, 5, 1, true",
        ),
        (
            "UNWIND [2 ^ 63, ogo.int('9223372036854775809'), 1, ogo.int('9223372036854775808')] AS x RETURN DISTINCT x ORDER BY x",
            "1; 9.223372036854776e18; 9223372036854775809",
        ),
        ("RETURN 9007199254740993 = 9007199254740992.0, 9007199254740993 > 9007199254740992.0", "false, true"),
        ("RETURN ogo.int('18446744073709551615') + 1", "IntegerOverflow"),
        ("RETURN ogo.int('340282366920938463463374607431768211455') * 2", "IntegerOverflow"),
        ("RETURN 9223372036854775807 + 1", "IntegerOverflow"),
        ("RETURN -9223372036854775808 / -1", "IntegerOverflow"),
        ("RETURN abs(-9223372036854775808)", "IntegerOverflow"),
        ("UNWIND [9223372036854775807, 1] AS x RETURN sum(x)", "IntegerOverflow"),
        ("UNWIND [9223372036854775807, 1] AS x RETURN avg(x)", "4.611686018427388e18"),
        ("RETURN ogo.int('12x')", "InvalidArgumentValue"),
        ("RETURN 1 % 0", "DivisionByZero"),
    ]);
}

#[test]
fn expressions_and_functions_follow_neo4j() {
    check(&[
        (
            "MATCH (n:Admin) WITH n, 1 AS one RETURN n {.name, one, next: n.age + 1}, n {.*, age: null}",
            "{name: 'Bob', next: 41, one: 1}, {age: null, name: 'Bob'}",
        ),
        (
            r"RETURN 'a12' =~ 'a\\d+', 'a12' =~ 'a\d', 'AB' =~ '(?i)a.', 'ab' =~ 'a|ab', 1 =~ '1'",
            "true, false, true, true, null",
        ),
        ("RETURN 'a' =~ 'a)|(b'", "InvalidArgumentValue"),
        (
            "RETURN reduce(sum = 0, x IN [1, 2, 3] | sum + x), 1 != 2, 'a' || 'b', 'n' + 1, 1_000, 1_0.2_5",
            "6, true, 'ab', 'n1', 1000, 10.25",
        ),
        ("WITH 1 AS x RETURN [x IN [1], 2], [x IN [5]]", "[true, 2], [5]"),
        (
            "RETURN round(2.5), round(-2.5), round(1.005, 2), round(2.5, 0, 'HALF_EVEN'), sign(-0.1), abs(-1)",
            "3.0, -2.0, 1.01, 2.0, -1, 1",
        ),
        (
            "RETURN left('héllo', 2), right('héllo', 9), substring('héllo', 1, 2), size('é😀'), trim(' a ')",
            "'hé', 'héllo', 'él', 2, 'a'",
        ),
        (
            "RETURN split('a,b;c', [',', ';']), split('ab', ''), replace('aXa', 'a', '')",
            "['a', 'b', 'c'], ['a', 'b'], 'X'",
        ),
        (
            r"RETURN '\uD83D\uDE00', toInteger('2.9'), toFloat('inf'), toIntegerList(['1', []]), nullIf(1, 1)",
            "'😀', 2, null, [1, null], null",
        ),
        (
            "UNWIND [2, 4, 4, 6] AS x RETURN stDevP(x) ^ 2 > 1.99, percentileCont(x, 0.25), percentileDisc(x, 0.25)",
            "true, 3.5, 2",
        ),
        ("UNWIND [duration('PT1S'), duration('PT2S')] AS d RETURN sum(d), avg(d)", "PT3S, PT1.5S"),
        ("WITH range(1, 40) + [null] AS l UNWIND range(1, 60) AS x RETURN x IN l, count(*)", "true, 40; null, 20"),
        ("RETURN [x IN [1.0, true] | toFloat(x)]", "InvalidArgumentValue"),
        ("UNWIND [1, 1.0, -0.0, 0, 0.5, -1, -1.0] AS x RETURN x, count(*)", "1, 2; -0.0, 2; 0.5, 1; -1, 2"),
        ("RETURN range(0, 1.5)", "InvalidArgumentType"),
        ("MATCH p = ()-->() WHERE p.name = 'a' RETURN p", "InvalidArgumentType"),
        ("MATCH (a)--(b) RETURN count(b.age) AS n ORDER BY a.age + count(b.age)", "UndefinedVariable"),
        ("MATCH (a) WITH DISTINCT a.name AS name WHERE a.name = 'Bob' RETURN *", "'Bob'"),
    ]);
}

#[test]
fn nodes_relationships_and_paths_compare_by_their_ids() {
    check(&[
        ("MATCH (a)--(b) WHERE a < b RETURN count(*)", "3"),
        ("MATCH ()-[r]->(), ()-[s]->() RETURN r >= s, count(*)", "false, 3; true, 3"),
        ("MATCH p = (n:Admin)-[r]->() RETURN p <= p, n < r, n < 1", "true, null, null"),
    ]);
}

#[test]
fn two_bars_join_strings_or_lists_and_are_never_mistaken_for_or() {
    check(&[
        (
            "RETURN 'a' || 'b' = 'a' || 'b', [1] || [2], 'a' || null, 'a' < ('a' || 'b') < 'b'",
            "true, [1, 2], null, true",
        ),
        ("MATCH (n) WHERE n.age > 35 || n.age < 31 RETURN n", "UnexpectedSyntax"),
        ("MATCH (n) WHERE n.name STARTS WITH 'A' || n.name = 'Bob' RETURN n", "UnexpectedSyntax"),
        ("RETURN 1 || 2", "InvalidArgumentType"),
        ("RETURN true || false", "InvalidArgumentType"),
        ("MATCH (a:Admin) RETURN [x IN [a] WHERE x:Admin | x.name || '!']", "['Bob!']"),
    ]);
}

#[test]
fn case_tests_its_subject_in_many_ways() {
    check(&[
        (
            "MATCH (n) RETURN CASE n.age WHEN 20, 30 THEN 'a' WHEN > 35 THEN 'b' WHEN IS NULL THEN 'c' END",
            "'a'; 'b'; 'c'",
        ),
        ("UNWIND ['ab', 1, 2.0] AS x RETURN CASE x WHEN STARTS WITH 'a', IS :: FLOAT THEN 1 ELSE 0 END", "1; 0; 1"),
        (
            "RETURN CASE 1 WHEN CASE 2 WHEN 2 THEN 3 END THEN 'inner' WHEN 1 THEN 'outer' END, CASE null WHEN null THEN 1 END",
            "'outer', null",
        ),
        ("UNWIND range(1, 99) AS i RETURN DISTINCT CASE rand() < 0.5 WHEN true THEN 1 WHEN false THEN 1 END", "1"),
        ("MATCH (n) RETURN CASE count(*) WHEN 3 THEN max(n.age) END", "40"),
        (
            "MATCH (n) RETURN CASE n.age WHEN 30 THEN 1 ELSE 0 END AS k, count(*) ORDER BY -CASE n.age WHEN 30 THEN 1 ELSE 0 END",
            "1, 1; 0, 2",
        ),
        ("RETURN CASE WHEN true, false THEN 1 END", "UnexpectedSyntax"),
    ]);
}

#[test]
fn types_can_be_tested_and_named() {
    check(&[
        (
            "MATCH (n) RETURN n.age IS :: INT, n.age IS TYPED INTEGER NOT NULL, n.age IS NOT :: STRING",
            "true, true, true; true, true, true; true, false, false",
        ),
        (
            "RETURN [1, 2.0] IS :: LIST<INTEGER | FLOAT>, [1, null] IS :: LIST<ANY NOT NULL>, time() IS :: ZONED TIME",
            "true, false, true",
        ),
        ("RETURN [x IN [1, 'a'] WHERE x IS :: STRING | x + '!']", "['a!']"),
        ("RETURN 1 IS :: INTGER", "UnexpectedSyntax"),
        (
            "RETURN valueType(1), valueType(null), valueType([]), valueType([1, 'a', null])",
            "'INTEGER NOT NULL', 'NULL', 'LIST<NOTHING> NOT NULL', 'LIST<STRING | INTEGER> NOT NULL'",
        ),
    ]);
}

#[test]
fn rows_can_be_ordered_and_cut_without_a_projection() {
    check(&[
        ("MATCH (n) ORDER BY n.name DESC SKIP 1 LIMIT 1 RETURN n.name", "'Bob'"),
        ("UNWIND [3, 1, 2] AS x LIMIT 2 RETURN collect(x)", "[3, 1]"),
        ("MATCH (n) RETURN n LIMIT 1 ORDER BY n", "InvalidClauseComposition"),
    ]);
}

#[test]
fn procedures_list_the_names_in_use() {
    check(&[
        ("MATCH (n:Robot) DETACH DELETE n; CALL db.labels()", "'Admin'; 'Person'"),
        ("CALL db.relationshipTypes() YIELD relationshipType AS name RETURN collect(name)", "['KNOWS', 'OWNS']"),
        ("CALL db.propertyKeys", "'age'; 'name'; 'since'"),
    ]);
}

#[test]
fn a_filter_fails_only_on_rows_that_match_the_rest() {
    check(&[
        ("MATCH (a:Person)-[:OWNS]->() WHERE 10 / (a.age - 40) < 0 RETURN a.name", "'Ann'"),
        ("MATCH (a:Person)-[:KNOWS]->() WHERE 10 / (a.age - 40) < 0 RETURN a.name", "DivisionByZero"),
    ]);
}

#[test]
fn an_error_points_at_its_place_and_says_what_to_do() {
    let cases = [
        ("MATCH (n) RETRUN n", "RETRUN", "did you mean `RETURN`?"),
        ("MATCH (node) RETURN nod", "nod", "did you mean `node`?"),
        ("RETURN tuUpper('a')", "tuUpper", "did you mean `toUpper`?"),
        ("RETURN ‘a’", "‘", "curly quote"),
        ("RETURN 42 — 41", "—", "typographic dash"),
        ("MATCH (n:Vec<u8>) RETURN n", "<", "needs backticks"),
        ("MATCH (n RETURN n", "(", "never closed"),
        ("RETURN 'it", "'", "never closed"),
        ("MATCH (n) WHERE n.a == 1 RETURN n", "=", "single `=`"),
        ("MATCH (n) WHERE RETURN n", "RETURN", "expected an expression"),
        ("CREATE INDEX ON :A(a)", "CREATE INDEX ON", "indexes are automatic"),
        ("UNWIND [1, 0] AS x RETURN (x + 1) / (x * 2)", "(x + 1) / (x * 2)", "division by zero"),
        ("MATCH (a)->(b) RETURN b", "-", "`-->`"),
        ("MATCH (a) ((x)-->+(y))+ (b) RETURN b", "((x)-->+(y))+", "nothing can repeat inside"),
        ("MATCH p = SHORTEST (a)-->+(b) RETURN p", "SHORTEST", "`SHORTEST 1`"),
        ("CREATE CONSTRAINT c FOR (n:A) REQUIRE n.a IS UNIQUE", "CREATE CONSTRAINT", "use MERGE"),
        ("LOAD CSV WITH HEADERS FROM 'a' AS row RETURN row", "LOAD CSV", "`ogo import`"),
        ("MATCH (n:A) USING INDEX n:A(a) RETURN n", "USING INDEX", "leave them out"),
        ("CALL { CREATE () } IN TRANSACTIONS", "IN TRANSACTIONS", "one transaction"),
        ("CREATE OR REPLACE DATABASE shop", "CREATE OR REPLACE DATABASE", "administration"),
        ("GRANT ROLE reader TO ann", "GRANT", "administration"),
        ("SHOW DATABASES", "SHOW DATABASES", "administration"),
        ("SHOW INDEXES", "SHOW INDEXES", "EXPLAIN"),
        ("USE shop MATCH (n) RETURN n", "USE", "one graph"),
        ("RETURN 'a' IS NORMALIZED", "IS NORMALIZED", "not supported"),
        ("CALL apoc.path.expand(1)", "apoc.path.expand", "APOC is not supported; use a group"),
        ("MATCH (n) WHERE n.a NOT IN [1] RETURN n", "NOT", "`NOT x IN list`"),
        ("WITH {items: [1]} AS m RETURN m.items.len", "m.items.len", "write size("),
        ("RETURN 1 'a'", "'a'", "unexpected `'a'`"),
        ("RETURN 1 +", "", "ends too soon"),
        ("MATCH (n)", "MATCH (n)", "must end with RETURN"),
        ("RETURN 18446744073709551615", "18446744073709551615", "ogo.int('18446744073709551615')"),
        ("UNWIND [1, 0] AS x RETURN 1 + 6 / x", "6 / x", "division by zero"),
        ("RETURN apoc.coll.sum([1])", "apoc.coll.sum", "no function"),
        ("RETURN $missing", "$missing", "has no value"),
        ("RETURN ogo.size(1)", "ogo.size", "need a heap"),
    ];
    for (text, place, advice) in cases {
        let error = run(Database::new().graph(), text).unwrap_err();
        assert_eq!((&text[error.span().unwrap()], error.message().contains(advice)), (place, true), "{text}: {error}");
    }
}

#[test]
fn columns_are_named_as_written() {
    let output =
        run(Database::new().graph(), "\u{feff}WITH 1 AS `a b`\r\nRETURN\u{a0}`a b`, 1  +2 /* c */, [ 3 ] // d\n;")
            .unwrap();
    assert_eq!(output.columns, ["a b", "1  +2", "[ 3 ]"]);
}

#[test]
fn a_script_splits_outside_quotes_and_comments() {
    let script = "// a file\n\n// one; 1\n// more\nRETURN ';\\';' AS `;`; // beside\n/* ; */ RETURN 2;;\r\n// three\r\nRETURN 'open; 4";
    let statements: Vec<_> = split_script(script).map(|it| (it.comment, it.text, it.terminated)).collect();
    let first = (Some("one; 1"), r"RETURN ';\';' AS `;`", true);
    assert_eq!(statements, [first, (None, "RETURN 2", true), (Some("three"), "RETURN 'open; 4", false)]);
    assert_eq!(split_script(" // nothing\n;").count(), 0);
}

#[test]
fn a_displayed_value_parses_as_itself() {
    let value =
        parse_literal(r"[-9223372036854775808, 1e300, -Infinity, 'a\'\\\n\u0007', {`a``b`: [null, true], ``: 0}]")
            .unwrap();
    assert_eq!(parse_literal(&value.to_string()).unwrap(), value);
    assert_eq!(parse_literal("ogo.int('18446744073709551615')").unwrap(), Value::from(u64::MAX));
    for text in ["1 + 1", "$a", "rand()", "count(*)", "1 AS a", ""] {
        assert!(parse_literal(text).is_err(), "{text}");
    }
}

#[test]
fn explain_shows_the_plan_and_profile_counts_its_rows() {
    let (graph, text) = (database(PEOPLE), "MATCH (a:Person)-[:KNOWS]->(b) WHERE a.age > 35 RETURN b.name");
    let plan = shown(&run(graph.graph(), &format!("EXPLAIN {text}")).unwrap());
    assert_eq!(plan, "'Scan (a:Person) WHERE age > 35'; 'Expand (a)-[:KNOWS]->(b)'; 'Project b.name'");
    let output = run(graph.graph(), &format!("PROFILE {text}")).unwrap();
    assert_eq!(shown(&output), "'Cog'");
    assert_eq!(output.profile.unwrap().lines().nth(2).map(str::trim), Some("1  Expand (a)-[:KNOWS]->(b)"));
}

#[test]
fn a_deleted_node_can_still_be_printed() {
    let mut graph = database(PEOPLE);
    let output = graph.query("MATCH (n:Robot) DETACH DELETE n RETURN n", []).unwrap();
    assert_eq!(output.node(graph.graph(), output.rows[0][0].as_node().unwrap()).labels, ["Robot".into()]);
    assert_eq!((output.changes.nodes_deleted, output.changes.relationships_deleted), (1, 2));
    let stale = graph.query("RETURN $n", [("n", output.rows[0][0].clone())]);
    assert_eq!(stale.unwrap_err().detail(), "DeletedEntityAccess");
}

#[test]
fn a_graph_that_is_only_read_refuses_updates() {
    let refusal = Statement::parse("CREATE ()").unwrap().run(Database::new().graph(), &Default::default());
    assert_eq!(refusal.unwrap_err().detail(), "ReadOnlyGraph");
}
