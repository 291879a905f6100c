//! What a graph can add: functions, methods, objects as parameters, and a schema.

use std::sync::Arc;

use super::{Fixture, database, run, shown};
use crate::graph::schema::{Owner, Question, Schema, Step};
use crate::graph::{Extensions, Signature};
use crate::{Database, NodeId, Result, Type, Value, Warning};

struct Doubler([Signature; 1]);

impl Extensions for Doubler {
    fn functions(&self) -> &[Signature] {
        &self.0
    }

    fn call_function(&self, _: usize, arguments: &[Value]) -> Result<Value> {
        Ok(arguments[0].as_int().map(|number| 2 * number).into())
    }

    fn procedures(&self) -> &[Signature] {
        &[]
    }

    fn call_procedure(&self, _: usize, _: &[Value]) -> Result<Vec<Vec<Value>>> {
        unreachable!("there are no procedures")
    }

    fn call_method(&self, receiver: &Value, name: &str, arguments: &[Value]) -> Result<Value> {
        Ok(format!("{receiver}.{name}/{}", arguments.len()).into())
    }
}

#[test]
fn a_graph_adds_functions_and_methods() {
    let doubler = Doubler([Signature::new("test.double").parameter("number", Type::Integer)]);
    let graph = Fixture { extensions: Some(Box::new(doubler)), ..Fixture::default() };
    let outcome = |text| {
        run(&graph, text)
            .map_or_else(|error| format!("{} {}", error.detail(), error.is_compile_time()), |it| shown(&it))
    };
    assert_eq!(outcome("RETURN test.double(2), test.double(null)"), "4, null");
    assert_eq!(outcome("RETURN test.double('a')"), "InvalidArgumentType true");
    assert_eq!(outcome("RETURN test.double(coalesce('a'))"), "InvalidArgumentValue false");
    assert_eq!(outcome("RETURN test.double()"), "InvalidNumberOfArguments true");
    assert_eq!(outcome("RETURN test.triple(1)"), "UnknownFunction true");
    assert_eq!(
        outcome("WITH {a: 1} AS m RETURN m.equals(m), m.a.area(), m.b.area()"),
        "'{a: 1}.equals/1', '1.area/0', null"
    );
}

#[test]
fn a_parameter_can_be_a_node_its_type_or_a_list_of_nodes() {
    let mut graph = database("CREATE (:A {k: 0}), (:A {k: 1}), (:B {k: 2})");
    let mut ask =
        |text, value: Value| graph.query(text, [("1", value)]).map_or_else(|error| error.to_string(), |it| shown(&it));
    assert_eq!(ask("MATCH (n {$1}) RETURN n.k", NodeId(1).into()), "1");
    assert_eq!(ask("MATCH (n:@1) RETURN n.k", NodeId(1).into()), "0; 1");
    assert_eq!(ask("MATCH (n {[]1}) RETURN n.k", vec![NodeId(0), NodeId(2), NodeId(0)].into()), "0; 2");
    assert_eq!(ask("MATCH (n:A {[]1}) RETURN n.k", vec![NodeId(0), NodeId(2)].into()), "0");
    assert_eq!(ask("MATCH (n {$1}) RETURN n.k", 1.into()), "$1 must be a node here, not an integer");
}

/// Answers each question with the question. Only the label `Typo` never matches.
struct Echo;

impl Schema for Echo {
    fn review(&self, question: &Question<'_>) -> Vec<Warning> {
        let chain = |owner: &Owner<'_>, steps: &[Step<'_>]| {
            let keys = steps.iter().map(|step| step.key().unwrap_or("*")).collect::<Vec<_>>().join(".");
            match owner {
                Owner::Node(labels) => format!("({}).{keys}", labels.join(":")),
                Owner::Relationship => format!("[].{keys}"),
            }
        };
        vec![Warning::advisory(match question {
            Question::Label("Typo") => return vec![Warning::never_matches("Typo!")],
            Question::Label(label) => format!(":{label}"),
            Question::Labels(_) => return Vec::new(),
            Question::Hop { start, name, end, directed } => {
                format!(
                    "({})-{}-{}({})",
                    start.join(":"),
                    name.unwrap_or(""),
                    if *directed { ">" } else { "" },
                    end.join(":")
                )
            }
            Question::Argument { function, text, .. } => format!("{function}({text})"),
            Question::Result { function, text, .. } => format!("{function}()={text}"),
            Question::Property { owner, steps } => chain(owner, steps),
            Question::Comparison { owner, steps, text } => format!("{}={text}", chain(owner, steps)),
        })]
    }
}

#[test]
fn the_schema_is_asked_about_each_part_with_what_is_known_of_it() {
    let cases = [
        (
            "MATCH (a:A)<-[r:x|y {kind: 'k'}]-(b) WHERE b:B RETURN a.p.q",
            ":A :B (B)-x->(A) (B)-y->(A) [].kind [].kind=k (A).p.q",
        ),
        (
            "MATCH (a:A) WITH a AS b, a.s AS s MATCH (b)--() WHERE s IN ['u', 1] RETURN s.t",
            ":A (A).s (A)--() (A).s=u (A).s.t",
        ),
        ("MATCH (a:A) RETURN CASE a.s WHEN 'u' THEN 1 END, 'v' <> a.s, a.s < 'w'", ":A (A).s (A).s=u (A).s=v"),
        ("MATCH (a:Typo)-[:x*]->(:B) RETURN a.p", "Typo! :B ()-x->() ().p"),
        ("MATCH (a:A|B) OPTIONAL MATCH (a:C)-[:x]->(d:D) RETURN a.p, d.p", ":A :B :C :D (C)-x->(D) ().p (D).p"),
        ("MATCH (a) WHERE NOT (a:A)-[:x]->() RETURN a.p, {m: 1}.m", ":A (A)-x->() ().p"),
        ("MATCH (a:A) WITH collect(a) AS all UNWIND all AS b RETURN b.p, [c IN all | c.q]", ":A (A).p (A).q"),
        ("MATCH p = ()-[*0..]->() WHERE all(r IN relationships(p) WHERE r.owns) RETURN 1", "[].owns"),
        (
            "MATCH (a:A) SET a:Tag, a.seen = a.p CREATE (a)-[:t]->() WITH a MATCH (b:Tag)-[:t]->() RETURN b.seen",
            ":A (A).p",
        ),
        (
            "MATCH (a:A) UNWIND a.xs AS x RETURN x.p, a.xs[0].q, [y IN tail(x.ys) | y.r]",
            ":A (A).xs (A).xs.*.p (A).xs.*.q (A).xs.*.ys (A).xs.*.ys.*.r",
        ),
        ("MATCH (a:A) WITH {m: [a.s]} AS m WHERE 'u' IN m.m RETURN 1", ":A (A).s (A).s=u"),
        ("CALL { MATCH (a:A) RETURN a UNION MATCH (a:B) RETURN a } MATCH (a) RETURN a.p", ":A :B ().p"),
    ];
    for (text, expected) in cases {
        let mut graph = Database::over(Arc::new(Fixture { schema: Some(Box::new(Echo)), ..Fixture::default() }));
        let warnings = graph.query(text, []).unwrap().warnings;
        assert_eq!(warnings.iter().map(Warning::to_string).collect::<Vec<_>>().join(" "), expected, "{text}");
        assert!(warnings.iter().all(|warning| warning.span.is_some()));
    }
}
