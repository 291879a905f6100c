//! Clicks in `ogo explore` on the heap of `test-programs/world.rs`, each beside the time of the capture.

use std::time::Instant;

use ogo_tests::{Explorer, Value, json};

use crate::world::{USERS, count, start};
use crate::{RUNS, heading, row};

pub fn all() {
    let world = start(USERS);
    let capture = count(&world.live(), USERS, RUNS).seconds * 1000.0;
    let explorer = Explorer::of(&world.live());
    heading("a click on 2 million users");
    // Each is timed the first time that it is made, with all the questions that its view asks.
    let click = |name: &str, questions: &[(&str, Value)]| {
        let started = Instant::now();
        let mut answers: Vec<_> =
            questions.iter().map(|(name, question)| explorer.ask(name, question.clone())).collect();
        row(name, "ms", started.elapsed().as_secs_f64() * 1000.0, ("the capture", capture));
        answers.swap_remove(0)
    };
    let flame =
        click("the first: the overview", &[("flame", json!({})), ("overview", json!({})), ("types", json!({}))]);
    click("types by retained size", &[("types", json!({"order": "retained"}))]);
    let users = click("the values of `User`", &[("type-values", json!({"text": "world::User"}))]);
    click("their last page", &[("type-values", json!({"text": "world::User", "from": USERS - 50}))]);
    let user = click("a user", &[("value", json!({"id": users["page"]["entries"][0]["id"]}))]);
    let map = &user["holders"]["entries"][0]["value"]["id"];
    assert_eq!(click("the map that holds it", &[("value", json!({"id": map}))])["rows"]["total"], USERS);
    click("its last page", &[("rows", json!({"id": map, "from": USERS - 50}))]);
    click("its neighbours, drawn", &[("drawing", json!({"nodes": [map], "opened": [map]}))]);
    let team = user["rows"]["entries"].as_array().and_then(|rows| rows.iter().find(|row| row["name"] == "member_of"));
    click(
        "a team, which 2,000 users hold",
        &[("value", json!({"id": team.expect("a user has a team")["value"]["id"]}))],
    );

    let largest = std::iter::successors(Some(&flame), |owner| owner["children"].get(0));
    let owner = json!({"id": largest.last().expect("the heap is an owner")["id"]});
    click("an owner", &["owner", "flame", "owners", "owner-values"].map(|name| (name, owner.clone())));
    click(
        "threads",
        &[("type-values", json!({"text": "ogo::Thread"})), ("type-values", json!({"text": "ogo::Static"}))],
    );
    for view in ["tasks", "locks", "leaks"] {
        click(view, &[(view, json!({}))]);
    }
}
