//! Programs that use published crates.

use ogo_tests::{Exe, Project, Route, Source, json};

fn program(name: &str) -> Exe {
    Project::new("crates").binary(name).build()
}

fn optimised_tasks() -> Exe {
    Project::new("crates").binary("tasks").profile("release").without_default_features().build()
}

#[test]
fn tasks_and_their_channels_are_read_on_every_scheduler() {
    program("tasks").check_cases(&[Route::Pid, Route::Snapshot]);
}

#[test]
fn tasks_are_read_in_an_optimised_build() {
    optimised_tasks().check_cases(&[Route::Pid]);
}

#[test]
fn containers_read_as_strings_collections_and_wrappers() {
    program("containers").check_cases(&[Route::Pid, Route::Snapshot]);
}

#[test]
fn documents_have_as_many_parts_as_the_program_counts() {
    let process = program("documents").start(&[]);
    let answers = process.live().rows_of_each([
        "MATCH (n:syn::item::ItemFn) RETURN count(n)",
        "MATCH (n:syn::expr::Expr) RETURN count(n)",
        "MATCH (n:Expr::MethodCall) RETURN count(n)",
        "MATCH (n:syn::ty::Type) RETURN count(n)",
        "MATCH (n:serde_json::value::Value) RETURN count(n)",
        "MATCH (n:Value::Object) RETURN count(n)",
        "MATCH (n:Value::String) RETURN count(n)",
        "MATCH (n:City) RETURN count(n)",
        "MATCH (n:City) RETURN sum(size(n.name))",
        "MATCH (n:Road) RETURN count(n)",
        "MATCH (n:Road) RETURN sum(n.length)",
    ]);
    let names = "functions expressions method_calls types values objects strings cities letters roads length";
    for (name, answer) in names.split(' ').zip(answers) {
        assert_eq!(answer, json!([[process.number(name)]]), "{name}");
    }
}

fn typed_share(heap: &Source) -> f64 {
    let query = "CALL ogo.coverage() YIELD liveBytes, typedBytes RETURN toFloat(typedBytes) / liveBytes";
    heap.value(query).as_f64().expect("the allocator is understood")
}
