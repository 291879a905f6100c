//! Programs that use published crates.

use ogo_agent::internal::Trial;
use ogo_tests::{Case, Exe, Project, Route, Value, json};

fn program(name: &str) -> Exe {
    Project::new("crates").binary(name).build()
}

fn optimised(name: &str) -> Exe {
    Project::new("crates").binary(name).profile("release").without_default_features().build()
}

#[test]
fn tasks_and_their_channels_are_read_on_every_scheduler() {
    program("tasks").check_cases(&[Route::Pid, Route::Snapshot]);
}

#[test]
fn tasks_are_read_in_an_optimised_build() {
    optimised("tasks").check_cases(&[Route::Pid]);
}

#[test]
fn the_variables_of_an_async_main_are_found_while_it_rests_and_while_it_runs() {
    for exe in [program("async_main"), optimised("async_main")] {
        for mode in ["resting", "running"] {
            let failures = Case::failures(&Case::read(&exe.source), &exe.start(&[mode]).live());
            assert_eq!(failures, [""; 0], "{} {mode}", exe.path.display());
        }
    }
}

#[test]
fn a_method_that_waits_in_a_macro_has_its_type_and_the_line_of_the_call() {
    for exe in [program("async_main"), optimised("async_main")] {
        let text = exe.start(&["resting"]).live().ogo("tasks", &[]).success().stdout;
        let step = text.lines().find(|line| line.contains("async_main::Server::run"));
        assert!(step.is_some_and(|step| step.ends_with(&exe.place_of("// rests"))), "{text}");
    }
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

/// What stays untyped is the C runtime's and std's own, and a buffer that crossbeam has yet to free.
#[test]
fn next_to_nothing_is_untyped_and_nothing_is_leaked() {
    for exe in [program("tasks"), optimised("tasks"), program("containers"), program("documents")] {
        let process = exe.start(&[]);
        process.live().ogo("leaks", &[]).success();
        let untyped =
            process.live().value("CALL ogo.coverage() YIELD liveBytes, typedBytes RETURN liveBytes - typedBytes");
        assert!(untyped.as_u64().is_some_and(|bytes| bytes < 8000), "{}: {untyped}", exe.path.display());
    }
}

#[test]
fn tasks_are_grouped_by_their_chains_of_awaits() {
    for exe in [program("tasks"), optimised("tasks")] {
        let process = exe.start(&[]);
        let answer = process.live().ogo("tasks", &["--format", "json"]).success().json();
        let groups = answer["groups"].as_array().expect("a list of groups");
        let group = |name: &str, state: &str| {
            groups.iter().find(|group| group["name"] == name && group["state"] == state).expect(name)
        };
        let step =
            |step: &Value| json!([step["future"], step["location"].as_str().and_then(|at| at.rsplit('/').next())]);
        let serving = group("tasks::serve", "idle");
        let chain: Vec<_> = serving["awaits"].as_array().expect("a list of awaits").iter().map(step).collect();
        let expected = json!([
            ["tasks::serve", exe.place_of("// serves")],
            ["tasks::wait_for", exe.place_of("// waits for the signal")],
            ["tokio::sync::notify::Notified", null],
        ]);
        assert_eq!((&serving["count"], json!(chain)), (&json!(7), expected));
        assert!((70_000..77_000).contains(&serving["bytes"].as_u64().expect("a size")), "{serving}");
        assert_eq!(group("tasks::nap", "idle")["count"], 5);
        assert_eq!(group("tasks::nap", "scheduled")["count"], 1);
        assert_eq!(group("tasks::hoard", "idle")["awaits"][1]["future"], "tasks::nap");
        assert_eq!(group("tasks::tasks::{async block}", "finished")["count"], 1);
        assert_eq!(group("tokio::sync::rwlock::RwLock::write_owned", "unspawned")["count"], 1);
        assert_eq!(answer["count"], 21, "{answer}");
    }
}

#[test]
fn tasks_are_listed_for_people() {
    let exe = program("tasks");
    let text = exe.start(&[]).live().ogo("tasks", &["--limit", "1"]).success().stdout;
    let lines: Vec<_> = text.lines().collect();
    assert!(lines[0].starts_with("21 tasks holding ") && lines[2].ends_with(" in 7 × tasks::serve  idle"), "{text}");
    assert!(
        lines[4].starts_with("    tasks::wait_for  ") && lines[4].ends_with(&exe.place_of("// waits for")),
        "{text}"
    );
}

#[test]
fn random_memory_read_as_any_decoded_type_does_no_harm() {
    for name in ["containers", "tasks"] {
        let process = program(name).start(&[]);
        let trial = Trial::new(process.pid()).expect("the program has types");
        let script = |seed| {
            std::iter::repeat_with({
                let mut random = fastrand::Rng::with_seed(seed);
                move || random.u8(..)
            })
        };
        let nodes: Vec<_> = (0..3000).map(|seed| trial.read(&script(seed).take(1200).collect::<Vec<_>>())).collect();
        assert!(nodes.contains(&1) && nodes.iter().any(|&count| count > 10), "the trials are all alike");
    }
}
