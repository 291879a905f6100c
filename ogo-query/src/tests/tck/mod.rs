//! The openCypher Technology Compatibility Kit, read from `../shared/tck`.

mod feature;
mod notation;
mod procedures;

use std::collections::{BTreeMap, BTreeSet};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use self::feature::{Case, Step};
use self::notation::{Reader, Writer};
use self::procedures::Procedures;
use super::{Fixture, TUNINGS, options};
use crate::exec::Cache;
use crate::graph::Entity;
use crate::plan::Tuning;
use crate::statement::literal::parse_literal;
use crate::{Database, Graph, Map, NodeId, Options, Output, RelationshipId, Statement};

const CASES: usize = 3556;

type Verdict = Result<(), String>;

#[test]
fn every_case_of_the_tck_passes() {
    let Some(cases) = cases() else { return };
    assert_eq!(cases.iter().filter(|case| case.is_ignored).count(), 1);
    let mut failures = Vec::new();
    for case in cases.iter().filter(|case| !case.is_ignored) {
        // Without a pattern there is nothing to plan.
        let has_pattern = case.steps.iter().any(|step| step.block.contains("MATCH") || step.block.contains("MERGE"));
        let tunings = if has_pattern { &TUNINGS[..] } else { &TUNINGS[1..2] };
        let failure = tunings.iter().find_map(|tuning| Some((tuning, run(case, *tuning).err()?)));
        failures.extend(failure.map(|(tuning, why)| format!("{} under {tuning:?}\n    {why}", case.name)));
    }
    assert!(failures.is_empty(), "{}\n{} cases failed", failures.join("\n"), failures.len());
    assert_eq!(cases.len(), CASES);
}

#[test]
fn a_case_that_expects_something_else_fails() {
    let verdict = |expectation: &str| {
        let query = "When executing query:\n\"\"\"\nCREATE (n:A {k: 1}) RETURN n\n\"\"\"";
        run(&feature::cases(&format!("Scenario: one\n{query}\n{expectation}"))[0], Tuning::default())
    };
    assert_eq!(verdict("Then the result should be, in order:\n| n |\n| (:A {k: 1}) |"), Ok(()));
    assert!(verdict("Then the result should be, in order:\n| n |\n| (:A {k: 1.0}) |").is_err());
    assert!(verdict("Then the result should be, in order:\n| m |\n| (:A {k: 1}) |").is_err());
    assert!(verdict("Then the result should be empty").is_err());
    assert!(verdict("And no side effects").is_err());
    assert!(verdict("Then a TypeError should be raised at any time: *").is_err());
}

fn folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/tck")
}

fn cases() -> Option<Vec<Case>> {
    if !folder().exists() {
        let reason = "../shared/tck is missing; CONTRIBUTING.md says how to get it";
        assert!(std::env::var_os("CI").is_none(), "{reason}");
        // Unlike `eprintln!`, this shows for a test that passes.
        let _ = writeln!(std::io::stderr(), "skipped the openCypher TCK: {reason}");
        return None;
    }
    let (mut paths, mut cases) = (vec![folder().join("features")], Vec::new());
    while let Some(path) = paths.pop() {
        if path.is_dir() {
            paths.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
        } else if path.extension().is_some_and(|extension| extension == "feature") {
            let named =
                |case: Case| Case { name: format!("{} {}", path.file_stem().unwrap().display(), case.name), ..case };
            cases.extend(feature::cases(&std::fs::read_to_string(&path).unwrap()).into_iter().map(named));
        }
    }
    cases.sort_by(|a, b| a.name.cmp(&b.name));
    Some(cases)
}

/// Every query of the kit, as seeds for fuzzing.
pub(super) fn queries() -> Option<Vec<String>> {
    let steps = cases()?.into_iter().flat_map(|case| case.steps);
    Some(steps.filter(|step| step.text == "executing query:").map(|step| step.block).collect())
}

fn run(case: &Case, tuning: Tuning) -> Verdict {
    let extensions = Some(Box::new(Procedures::declared_by(&case.steps)) as Box<_>);
    let database = Database::over(Arc::new(Fixture { extensions, ..Fixture::default() }));
    let mut world =
        World { database, tuning, parameters: Map::new(), before: Facts::new(), result: Ok(Output::default()) };
    case.steps.iter().try_for_each(|step| world.step(step))
}

struct World {
    database: Database,
    tuning: Tuning,
    parameters: Map,
    before: Facts,
    result: crate::Result<Output>,
}

impl World {
    fn step(&mut self, step: &Step) -> Verdict {
        let text = step.text.as_str();
        match text {
            "an empty graph" | "any graph" => {}
            "having executed:" => {
                self.execute(&step.block).map(drop).map_err(|error| format!("setting up: {error}"))?
            }
            "parameters are:" => {
                self.parameters =
                    step.table.iter().map(|row| (row[0].as_str().into(), parse_literal(&row[1]).unwrap())).collect();
            }
            "executing query:" | "executing control query:" => {
                self.before = facts(self.database.graph());
                self.result = self.execute(&step.block);
            }
            "no side effects" | "the side effects should be:" => self.check_side_effects(&step.table)?,
            _ if text.starts_with("there exists a procedure") => {}
            _ if text.starts_with("the result should be") => self.check_rows(step)?,
            _ if text.contains(" should be raised at ") => {
                self.check_error(text).and_then(|()| self.check_side_effects(&[]))?
            }
            _ => {
                let name =
                    text.strip_prefix("the ").and_then(|rest| rest.strip_suffix(" graph")).expect("a known step");
                let script = std::fs::read_to_string(folder().join(format!("graphs/{name}/{name}.cypher"))).unwrap();
                self.execute(&script).map_err(|error| error.to_string())?;
            }
        }
        Ok(())
    }

    fn execute(&mut self, text: &str) -> crate::Result<Output> {
        let cache = Cache::default();
        self.database.run(
            &Statement::parse(text)?,
            &Options { parameters: Some(&self.parameters), ..options(self.tuning, &cache) },
        )
    }

    fn check_rows(&self, step: &Step) -> Verdict {
        let output = self.result.as_ref().map_err(|error| format!("{}: {error}", error.detail()))?;
        let lists_in_any_order = step.text.contains("ignoring element order for lists");
        let writer = Writer { graph: self.database.graph(), output, lists_in_any_order };
        let mut actual: Vec<Vec<_>> =
            output.rows.iter().map(|row| row.iter().map(|value| writer.value(value)).collect()).collect();
        let cell = |cell: &String| Reader { rest: cell, lists_in_any_order }.value();
        let mut expected: Vec<Vec<_>> = step.table.iter().skip(1).map(|row| row.iter().map(cell).collect()).collect();
        if !step.text.contains("in order") {
            actual.sort();
            expected.sort();
        }
        step.table.first().map_or(Ok(()), |header| same(&output.columns, header))?;
        same(&actual, &expected)
    }

    fn check_error(&self, text: &str) -> Verdict {
        let Err(error) = &self.result else { return Err(format!("no error, but {text}")) };
        let phase = if text.contains("any time") {
            "any time"
        } else if error.is_compile_time() {
            "compile time"
        } else {
            "runtime"
        };
        let detail = if text.ends_with('*') { "*" } else { error.detail() };
        same(&*format!("a {} should be raised at {phase}: {detail}", error.kind().name()), text)
    }

    fn check_side_effects(&self, table: &[Vec<String>]) -> Verdict {
        let (after, mut actual) = (facts(self.database.graph()), BTreeMap::<_, usize>::new());
        for (sign, changed) in [('+', after.difference(&self.before)), ('-', self.before.difference(&after))] {
            changed.for_each(|(kind, _)| *actual.entry(format!("{sign}{kind}")).or_default() += 1);
        }
        let expected = table.iter().map(|row| (row[0].clone(), row[1].parse().unwrap()));
        same(&actual, &expected.filter(|(_, count)| *count > 0).collect())
    }
}

fn same<T: PartialEq + std::fmt::Debug + ?Sized>(actual: &T, expected: &T) -> Verdict {
    if actual == expected { Ok(()) } else { Err(format!("got {actual:?}, expected {expected:?}")) }
}

/// All that can be observed of a graph, by the kind of side effect that would change it.
type Facts = BTreeSet<(&'static str, String)>;

fn facts(graph: &dyn Graph) -> Facts {
    let nodes = (0..graph.node_bound()).map(|id| ("nodes", Entity::Node(NodeId(id))));
    let relationships =
        (0..graph.relationship_bound()).map(|id| ("relationships", Entity::Relationship(RelationshipId(id))));
    let mut facts = Facts::new();
    for (kind, entity) in nodes.chain(relationships).filter(|(_, entity)| graph.contains(*entity)) {
        facts.insert((kind, format!("{entity:?}")));
        facts
            .extend(graph.properties(entity).iter().map(|property| ("properties", format!("{entity:?} {property:?}"))));
        if let Entity::Node(node) = entity {
            facts.extend(graph.labels(node).iter().map(|label| ("labels", label.to_string())));
        }
    }
    facts
}
