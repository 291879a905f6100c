//! What `ogo tasks` counts and flags.

use ogo_tests::{Value, json};

use crate::locks::hanging_tasks;

#[test]
fn each_task_and_each_byte_counts_once_and_those_that_cannot_wake_are_flagged() {
    for exe in hanging_tasks() {
        let answer = exe.start(&[]).live().ogo("tasks", &["--format", "json"]).success().json();
        let groups = answer["groups"].as_array().expect("a list of groups");
        let named = |name: &str| groups.iter().filter(|it| it["name"] == format!("hangs::{name}")).collect::<Vec<_>>();
        let causes = |name: &str| -> Vec<_> {
            let tasks = named(name).into_iter().flat_map(|group| group["tasks"].as_array().expect("a list of tasks"));
            tasks.map(|task| task["stuck"]["cause"].as_str().unwrap_or("-")).collect()
        };
        for (name, expected) in [
            ("listen_to_itself", &["own_senders"; 3][..]),
            ("answer_itself", &["own_senders"]),
            ("notify_itself", &["own_signal"]),
            ("listen_to_peer", &["stuck_senders"; 2]),
            ("supervise", &["join"]),
            ("left_first", &["lock"]),
            ("overfill", &["full_channel"]),
            ("listen_with_timeout", &["-"]),
            ("listen_to_main", &["-"; 2]),
            ("patient", &["-"; 2]),
            ("use_slot", &["-"; 3]),
            ("relock", &["-"]),
            ("accept", &["-"]),
        ] {
            assert_eq!(causes(name), expected, "{name} in {}", exe.path.display());
        }
        assert_eq!(
            named("listen_to_itself")[0]["reasons"],
            json!(["it owns all 2 senders of the channel that it waits on"])
        );

        let finished = named("produce")[0];
        assert_eq!(json!([finished["count"], finished["unreaped"], answer["unreaped"]]), json!([4, 4, 4]));
        assert!(finished["handle"].as_str().is_some_and(|path| path.contains(".children[")), "{finished}");
        assert!((4 << 20..5 << 20).contains(&answer["bytes"].as_u64().expect("a size")), "{}", answer["bytes"]);

        let chain = |group: &Value| -> Vec<_> {
            group["awaits"].as_array().expect("a chain").iter().map(|step| step["future"].clone()).collect()
        };
        assert_eq!(
            chain(named("Relay")[0]),
            ["hangs::Relay", "hangs::Relay", "hangs::relayed", "tokio::time::sleep::Sleep"]
        );
        let unspawned = groups.iter().filter(|group| group["state"] == "unspawned");
        assert!(unspawned.map(|group| &group["name"]).all(|name| name != "hangs::relayed"), "{answer}");

        let [running] = named("block_worker")[..] else { panic!("{answer}") };
        assert_eq!(json!([running["state"], running["count"]]), json!(["running", 1]));
        let location = running["awaits"][0]["location"].as_str().expect("a line");
        assert!(location.ends_with(&exe.place_of("// blocks its worker")), "{running}");
    }
}
