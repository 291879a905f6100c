//! Queries that take linear time, though their plain operators would not.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::{Fixture, database, run, shown};
use crate::Database;

#[test]
fn long_lists_and_rings_take_no_enumeration() {
    // Enumerating would take hours, and recursing would overflow the stack.
    let mut graph = database(
        "UNWIND range(0, 29999) AS i CREATE (:Link {id: i});
         MATCH (a:Link), (b:Link {id: a.id + 1}) CREATE (a)-[:next]->(b)",
    );
    let mut ask = |text| shown(&graph.query(text, []).unwrap());
    assert_eq!(ask("MATCH (:Link {id: 0})-[:next*]->(n) RETURN count(n)"), "29999");
    assert_eq!(ask("MATCH p = (:Link {id: 0})-[:next*]->() RETURN max(length(p))"), "29999");
    assert_eq!(ask("MATCH (:Link)<-[:next*]-(n) RETURN count(DISTINCT n)"), "29999");
    assert_eq!(ask("MATCH (:Link)-[:next*]-(n) RETURN count(DISTINCT n)"), "30000");
    assert_eq!(ask("MATCH (n:Link)-[:next*]->(n) RETURN count(n)"), "0");
    assert_eq!(ask("MATCH p = shortestPath((:Link {id: 0})-[*]->(:Link {id: 29999})) RETURN size(nodes(p))"), "30000");
    assert_eq!(ask("MATCH (a:Link {id: 9}), (n:Link) WHERE NOT (a)-[:next*]->(n) RETURN count(n)"), "10");
    assert_eq!(ask("MATCH (z:Link {id: 29990}), (n:Link) WHERE NOT (n)-[:next*]->(z) RETURN count(n)"), "10");
    assert_eq!(ask("MATCH (n:Link) WHERE NOT (:Link {id: 9})-[:next*]->(n) RETURN count(n)"), "10");
    assert_eq!(ask("MATCH (n:Link) WHERE (n)-[:next*]->(:Link {id: 29999}) RETURN count(n)"), "29999");
    assert_eq!(ask("MATCH (n)-[:next*]->(m) WHERE n = m RETURN count(n)"), "0");
    ask("MATCH (a:Link {id: 29999}), (b:Link {id: 0}) CREATE (a)-[:next]->(b)");
    assert_eq!(ask("MATCH (n:Link)-[:next*]->(n) RETURN count(n)"), "30000");
    assert_eq!(ask("MATCH (n:Link) WHERE (n)-[:next*]->(n) RETURN count(n)"), "30000");
    assert_eq!(ask("MATCH p = shortestPath((n:Link {id: 7})-[*]-(n)) RETURN length(p)"), "30000");
}

#[test]
fn each_form_of_the_cycle_question_is_linear_on_a_list_and_a_ring() {
    const LINKS: usize = 10_000;
    let mut graph = database(&format!(
        "UNWIND range(1, {LINKS}) AS id CREATE (:Link {{id: id}});
         MATCH (a:Link), (b:Link {{id: a.id + 1}}) CREATE (a)-[:next]->(b)"
    ));
    let forms = [
        "(a)-[:next]->()-[:next*0..]->(a)",
        "(a:Link)-[:next]->(b)-[*]->(a)",
        "(a)-[:next*]->()-[:next]->(a)",
        "(a)<-[:next]-()<-[:next]-()<-[:next*]-(a)",
        "(a)-[:next]->(b) WHERE (b)-[*]->(a)",
        "(a)-[:next]->(b) MATCH (b)-[:next*]->(a)",
        "(a) WHERE (a)-[:next]->()-[:next*0..]->(a)",
    ];
    let count = |graph: &mut Database, form: &str| {
        let texts = ["a", "DISTINCT a"].map(|counted| format!("MATCH {form} RETURN count({counted})"));
        texts.map(|text| graph.query(&text, []).unwrap().one::<usize>().unwrap())
    };
    // On a ring these have paths, or pairs of ends, of quadratic size.
    let on_lists = [
        "(a)-[:next*]->(b) WHERE (b)-[:next*]->(a)",
        "(a)-[*]->()-[*]->(a)",
        "(a)-->(b), shortestPath((b)-[*]->(a))",
        "shortestPath((a)-[*]->(a))",
    ];
    forms.iter().chain(&on_lists).for_each(|form| assert_eq!(count(&mut graph, form), [0; 2], "{form}"));
    graph
        .query("MATCH (a:Link {id: $last}), (b:Link {id: 1}) CREATE (a)-[:next]->(b)", [("last", LINKS.into())])
        .unwrap();
    forms.iter().for_each(|form| assert_eq!(count(&mut graph, form), [LINKS; 2], "{form}"));
}

#[test]
fn the_link_from_a_hub_to_a_known_node_is_found_from_that_node() {
    let mut graph = database("CREATE (:Hub); UNWIND range(1, 20000) AS id CREATE (:Leaf {id: id})");
    let mut ask = |text| shown(&graph.query(text, []).unwrap());
    assert_eq!(ask("MATCH (h:Hub), (n:Leaf) WHERE n.id > 5 MERGE (h)-[:has]->(n) RETURN count(*)"), "19995");
    assert_eq!(ask("MATCH (h:Hub), (n:Leaf) WHERE NOT (h)-[:has]->(n) RETURN count(*)"), "5");
    assert_eq!(ask("MATCH (a:Leaf), (b) WHERE elementId(b) = elementId(a) RETURN count(b)"), "20000");
    assert_eq!(ask("MATCH (a:Leaf) WHERE a.id IN COLLECT { MATCH (b:Leaf) RETURN 2 * b.id } RETURN count(a)"), "10000");
}

#[test]
fn a_long_list_is_read_once_however_often_it_is_indexed() {
    let graph = Fixture { database: database("CREATE ({items: range(1, 1000)})"), ..Fixture::default() };
    let is_sorted = "MATCH (v) RETURN all(i IN range(1, size(v.items) - 1) WHERE v.items[i - 1] < v.items[i])";
    assert_eq!(shown(&run(&graph, is_sorted).unwrap()), "true");
    assert_eq!(graph.properties_read.load(Ordering::Relaxed), 1);
    let grow = "MATCH (v) FOREACH (i IN [1, 2] | SET v.items = v.items + COUNT { (w) WHERE size(w.items) = 1000 })
                RETURN v.items[-2..]";
    assert_eq!(shown(&Database::over(Arc::new(graph)).query(grow, []).unwrap()), "[1, 0]");
}

#[test]
fn groups_and_selectors_are_linear_on_a_long_list() {
    let mut graph = database(
        "UNWIND range(0, 9999) AS i CREATE (:Link {id: i});
         MATCH (a:Link), (b:Link {id: a.id + 1}) CREATE (a)-[:next]->(b)",
    );
    let mut ask = |text| shown(&graph.query(text, []).unwrap());
    assert_eq!(ask("MATCH (:Link) (()-[:next]->()-[:next]->())+ (n) RETURN count(DISTINCT n)"), "9998");
    assert_eq!(ask("MATCH p = ALL SHORTEST (:Link {id: 7})--+() RETURN count(*), max(length(p))"), "9999, 9992");
    assert_eq!(ask("MATCH (a:Link {id: 0}), (n:Link) RETURN max(length(shortestPath((a)-[*]->(n))))"), "9999");
    let around =
        "MATCH (c:Link {id: 9000}), (n:Link) WHERE (:Link {id: 0}) (()-->(x WHERE x <> c))+ (n) RETURN count(n)";
    assert_eq!(ask(around), "8999");
}
