//! Queries and their answers, written in the comments of a test program.

use std::collections::BTreeMap;
use std::path::Path;

use crate::{Source, Value};

/// A query and the rows that it must give:
///
/// ```text
/// //+ extra flags for ogo (optional)
/// //? a query (may go on over several such lines)
/// //= its rows, as JSON
/// ```
#[derive(Clone, Debug, Default)]
pub struct Case {
    /// Extra flags for ogo.
    pub flags: Vec<String>,
    /// The query.
    pub query: String,
    /// The right rows.
    pub rows: Value,
}

impl Case {
    /// The cases in a source file, of which there must be some.
    pub fn read(file: &Path) -> Vec<Self> {
        let text = std::fs::read_to_string(file).unwrap_or_else(|error| panic!("{}: {error}", file.display()));
        let (mut cases, mut case) = (Vec::new(), Self::default());
        for line in text.lines() {
            match line.split_at_checked(3) {
                Some(("//+", flags)) => case.flags.extend(shlex::split(flags).expect("the flags' quotes are closed")),
                Some(("//?", query)) => case.query.push_str(query),
                Some(("//=", rows)) => {
                    case.rows = serde_json::from_str(rows).unwrap_or_else(|error| panic!("{line}: {error}"));
                    cases.push(std::mem::take(&mut case));
                }
                _ => {}
            }
        }
        assert!(!cases.is_empty(), "{} holds no case", file.display());
        cases
    }

    /// A description of each case that `source` answers wrongly. Cases with equal flags share a run.
    pub fn failures(cases: &[Self], source: &Source) -> Vec<String> {
        let mut by_flags = BTreeMap::<_, Vec<_>>::new();
        for case in cases {
            by_flags.entry(&case.flags).or_default().push(case);
        }
        by_flags.iter().flat_map(|(flags, cases)| failures_in_one_run(cases, &source.with(flags))).collect()
    }

    fn failure(&self, answer: &Value) -> Option<String> {
        let got = answer.get("rows").unwrap_or(answer);
        let describe = || format!("{}\n    want {}\n    got  {:.600}", self.query.trim(), self.rows, got.to_string());
        (!same_json(got, &self.rows)).then(describe)
    }
}

/// ogo stops at the first error, so the cases after one get another run.
fn failures_in_one_run(mut cases: &[&Case], source: &Source) -> Vec<String> {
    let mut failures = Vec::new();
    while !cases.is_empty() {
        let statements: Vec<_> = cases.iter().map(|case| case.query.trim_end_matches(';')).collect();
        let output = source.query(&statements.join("\n;\n"));
        let answers = output.json_lines();
        let last = answers.last().and_then(|answer| answer["error"]["type"].as_str());
        let query_failed = last.is_some_and(|kind| kind != "SourceError");
        if !query_failed && (output.code != Some(0) || answers.len() != cases.len()) {
            failures.push(format!("ogo answered {} of {} cases: {output}", answers.len(), cases.len()));
            break;
        }
        failures.extend(cases.iter().zip(&answers).filter_map(|(case, answer)| case.failure(answer)));
        cases = cases.get(answers.len()..).unwrap_or_default();
    }
    failures
}

/// Equality in which `1`, `1.0` and `true` differ, but the spellings of one float do not.
pub fn same_json(a: &Value, b: &Value) -> bool {
    match (a, b) {
        (Value::Number(a), Value::Number(b)) if a.is_f64() && b.is_f64() => a.as_f64() == b.as_f64(),
        (Value::Array(a), Value::Array(b)) => a.len() == b.len() && a.iter().zip(b).all(|(a, b)| same_json(a, b)),
        (Value::Object(a), Value::Object(b)) => {
            a.len() == b.len() && a.iter().all(|(key, a)| b.get(key).is_some_and(|b| same_json(a, b)))
        }
        _ => a == b,
    }
}
