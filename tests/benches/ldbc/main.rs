//! Lookups and updates on LDBC's Social Network data, beside Ladybug. These are not official LDBC results.
//!
//! `cargo bench -p ogo-tests --bench ldbc [-- SCALE…]` prints a table, and fails if the engines' answers differ.

mod scale;
mod workload;

use std::path::Path;
use std::time::Instant;

use ogo_query::{Database, Output, Statement};
use ogo_tests::{Value, arg, json, ladybug, run_with_input, shared};

use crate::workload::{RUNS, Task};

fn main() {
    let Some(data) = shared("ldbc") else { return };
    let scales: Vec<i64> = std::env::args().filter_map(|argument| argument.parse().ok()).collect();
    println!("| LDBC | ogo | Ladybug | ratio |\n|---|--:|--:|--:|");
    for &copies in if scales.is_empty() { &[1, 100] } else { &scales[..] } {
        let folder = tempfile::tempdir().expect("a temporary folder");
        scale::multiply(&data, folder.path(), copies).expect("the data can be copied");
        compare(folder.path(), copies);
    }
}

fn compare(folder: &Path, copies: i64) {
    let (tasks, ours) = run_ogo(folder);
    let theirs = run_ladybug(folder, &tasks);
    let print = |name: &str, unit: &str, [ours, theirs]: [&Value; 2], factor: f64| {
        let [ours, theirs] = [ours, theirs].map(|seconds| seconds.as_f64().expect("a time") * factor);
        println!("| ×{copies}: {name} | {ours:.2} {unit} | {theirs:.2} {unit} | {:.3} |", ours / theirs);
    };
    print("load from CSV, and index", "s", [&ours["load_seconds"], &theirs["load_seconds"]], 1.0);
    for (index, task) in tasks.iter().enumerate() {
        let [ours, theirs] = [&ours, &theirs].map(|report| &report["results"][index]);
        assert_eq!(ours["answers"], theirs["answers"], "the answers to {} differ", task.name);
        assert_eq!(ours["check"], theirs["check"], "the graphs differ after {}", task.name);
        print(&task.name, "µs", [&ours["seconds"], &theirs["seconds"]], 1e6 / (RUNS - 1) as f64);
    }
}

/// The workload, and a report like that of `ladybug/ldbc.py`.
fn run_ogo(folder: &Path) -> (Vec<Task>, Value) {
    let (mut db, start) = (Database::new(), Instant::now());
    db.import_csv(folder).expect("the data imports");
    // Ladybug indexes ids as it loads, so the lookups that build ogo's indexes count as loading.
    for label in ["Person", "Post", "Comment", "Forum"] {
        db.query(&format!("MATCH (n:{label} {{id: 0}}) RETURN n"), []).expect("a lookup runs");
    }
    let load_seconds = start.elapsed().as_secs_f64();
    let tasks = workload::tasks(&mut db);
    let results: Vec<_> = tasks.iter().map(|task| measure(&mut db, task).expect("the workload runs")).collect();
    (tasks, json!({"load_seconds": load_seconds, "results": results}))
}

fn measure(db: &mut Database, task: &Task) -> ogo_query::Result<Value> {
    let statement = Statement::parse(&task.statement)?;
    let mut execute = |ids: &Vec<(&str, i64)>| db.execute(&statement, ids.iter().map(|&(name, id)| (name, id.into())));
    let mut outputs = vec![execute(&task.parameters[0])?];
    let start = Instant::now();
    for parameters in &task.parameters[1..] {
        outputs.push(execute(parameters)?);
    }
    let seconds = start.elapsed().as_secs_f64();
    let check = task.check.as_ref().map(|check| db.query(check, [])).transpose()?;
    Ok(
        json!({"seconds": seconds, "answers": Value::from_iter(outputs.iter().map(rows)), "check": check.as_ref().map(rows)}),
    )
}

/// The workload's answers hold only integers and strings.
fn rows(output: &Output) -> Value {
    let cell = |value: &ogo_query::Value| value.as_int().map_or_else(|| json!(value.as_str()), Value::from);
    output.rows.iter().map(|row| Value::from_iter(row.iter().map(cell))).collect()
}

fn run_ladybug(folder: &Path, tasks: &[Task]) -> Value {
    let describe = |task: &Task| {
        let parameters = Value::from_iter(task.parameters.iter().map(|ids| Value::from_iter(ids.iter().copied())));
        json!({"statement": task.statement, "parameters": parameters, "check": task.check})
    };
    let workload = Value::from_iter(tasks.iter().map(describe)).to_string();
    run_with_input(ladybug("ldbc.py").arg(arg(folder)), workload).success().json()
}
