//! Joins, shared searches and groups on a real heap, against the answers that the program works out itself.

use ogo_query::internal::split_script;
use ogo_tests::{Program, repository};

#[test]
fn questions_that_would_be_quadratic_get_the_programs_own_answers() {
    let process = Program::new("orders").build().start(&["1200"]);
    let script = std::fs::read_to_string(repository().join("test-programs/orders.cypher")).unwrap();
    let output = process.live().ogo("query", &["--format", "json", &script]);
    let answers: Vec<serde_json::Value> =
        output.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!(answers.len(), process.said.len(), "{}", output.stderr);
    for ((statement, answer), expected) in split_script(&script).zip(answers).zip(&process.said) {
        assert_eq!(answer["rows"].to_string(), format!("[[{expected}]]"), "{}", statement.text);
    }
    assert!(!output.stderr.contains("pairs each"), "{}", output.stderr);

    let product = process.live().ogo("query", &["MATCH (o:Order), (c:Customer) RETURN 1 / (o.id - o.id)"]);
    let lines: Vec<_> = product.stderr.lines().collect();
    assert!(lines[0].starts_with("warning: this pairs each") && lines[1].contains("division by zero"), "{lines:?}");

    let misspelt = process.live().check("WITH 'Ordr' AS label MATCH (o:$(label)) RETURN o");
    assert!(misspelt.code == Some(2) && misspelt.stderr.contains("Order"), "{}", misspelt.stderr);
}
