//! What `--at` makes of a function's name or a line.

use ogo_tests::{Exe, Output, Program, Source, Value, json};

fn program() -> Exe {
    Program::new("places").build()
}

fn at(place: &str, hit: u32) -> Source {
    program().launch(&["--at", place, "--hit", &hit.to_string()], &[])
}

fn at_line(marker: &str, hit: u32) -> Source {
    at(&program().place_of(marker), hit)
}

/// The value of the innermost variable of this name.
fn variable(source: &Source, name: &str) -> Value {
    source.value(&format!(
        "MATCH (f:ogo::Frame)-[:local]->(l {{name: '{name}'}}) RETURN l.value ORDER BY f.index LIMIT 1"
    ))
}

fn refusal(place: &str) -> Output {
    at(place, 1).ogo("query", &["RETURN 1"]).exits(2)
}

#[test]
fn a_method_answers_to_any_suffix_and_its_arguments_are_in_place() {
    for place in ["insert", "Cache::insert", "places::store::Cache<T>::insert"] {
        let arguments = "MATCH (f:ogo::Frame {selected: true})-[:local]->(l) WHERE l.name <> 'self' \
            RETURN f.function, l.value ORDER BY l.name";
        let method = "places::store::Cache::insert";
        assert_eq!(at(place, 1).rows(arguments), json!([[method, 42], [method, "text"]]), "{place}");
    }
}

#[test]
fn a_trait_method_answers_to_its_type_and_its_trait() {
    for place in ["Cache::drop", "Drop::drop", "<Cache<T> as Drop>::drop"] {
        let function = at(place, 1).value("MATCH (f:ogo::Frame {selected: true}) RETURN f.function");
        assert_eq!(function, "places::store::Cache::drop", "{place}");
    }
}

#[test]
fn every_instance_of_a_generic_function_counts_unless_one_is_named() {
    assert_eq!(variable(&at("generic", 2), "value"), "two");
    assert_eq!(variable(&at("generic::<&str>", 1), "value"), "two");
}

#[test]
fn every_inlined_copy_counts() {
    assert_eq!(variable(&at("inlined", 4), "number"), 100);
}

#[test]
fn the_programs_own_function_is_preferred_to_one_of_std() {
    assert_eq!(variable(&at("write", 1), "number"), 5);
}

#[test]
fn each_pass_over_a_line_is_one_hit() {
    for marker in ["has a closure", "only an inlined call", "has no code"] {
        assert_eq!(variable(&at_line(marker, 3), "round"), 2, "{marker}");
    }
    assert_eq!(variable(&at_line("at an await", 2), "turn"), 1);
}

#[test]
fn a_line_is_not_hit_when_its_drop_flag_is_cleared() {
    assert_eq!(at_line("has a drop flag", 1).value("MATCH (s:ogo::Static {name: 'PASSES'}) RETURN s.value"), 1);
}

#[test]
fn a_wrong_place_is_refused_with_the_nearest_ones() {
    refusal("Cache::insret").complains("has no function `Cache::insret`").complains("places::store::Cache::insert");
    refusal("plaecs.rs:20").complains("did you mean").complains("places.rs");
    refusal("places.rs:9999").complains("no code at places.rs:9999").complains("the nearest code is at places.rs:");
}

#[test]
fn frame_zero_is_the_place_though_an_inlined_call_starts_there() {
    let text = "#[inline(always)] fn first() -> u32 { std::hint::black_box(1) }
        #[inline(never)] fn outer() {
            std::hint::black_box(first());
        }
        fn main() { outer() }";
    for flags in [&[][..], &["-O"]] {
        let program = Program::from_text("begins", text).flags(flags).build();
        for (place, function) in
            [("outer", "begins::outer"), ("begins.rs:3", "begins::outer"), ("first", "begins::first")]
        {
            let selected = "MATCH (f:ogo::Frame {selected: true}) RETURN f.index, f.function";
            assert_eq!(
                program.launch(&["--at", place], &[]).rows(selected),
                json!([[0, function]]),
                "{place} {flags:?}"
            );
        }
    }
}
