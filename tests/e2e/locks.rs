//! `ogo locks`, against programs that know who holds and who wants their locks.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;

use ogo_tests::{Exe, Program, Project, Route, Source, Value, arg, json, repository, shared};

fn list(value: &Value) -> &[Value] {
    value.as_array().expect("a list")
}

fn text(value: &Value) -> &str {
    value.as_str().expect("text")
}

/// The answer of `ogo locks`, with the crate's name left out of paths and functions.
struct Answer {
    json: Value,
    prefix: String,
}

impl Answer {
    fn of(source: &Source, crate_name: &str, exit: i32) -> Self {
        let json = source.ogo("locks", &["--format", "json"]).exits(exit).json();
        Self { json, prefix: format!("{crate_name}::") }
    }

    fn short<'a>(&self, name: &'a Value) -> &'a str {
        text(name).strip_prefix(&self.prefix).unwrap_or(text(name))
    }

    fn names(&self, parties: &Value) -> String {
        list(parties).iter().map(|party| self.short(&party["name"])).collect::<Vec<_>>().join(", ")
    }

    #[track_caller]
    fn lock(&self, path: &str) -> &Value {
        let mut locks = list(&self.json["locks"]).iter();
        locks.find(|lock| text(&lock["path"]).contains(path)).unwrap_or_else(|| panic!("no {path} in {}", self.json))
    }

    /// Each line is a part of a lock's path, its state, its holders and its waiters.
    #[track_caller]
    fn has(&self, expected: &[&str]) {
        let describe = |line: &&str| {
            let path = line.split(" | ").next().expect("a path");
            let lock = self.lock(path);
            let parts = [path, text(&lock["state"]), &self.names(&lock["holders"]), &self.names(&lock["waiters"])];
            parts.join(" | ").trim_end().to_owned()
        };
        assert_eq!(expected.iter().map(describe).collect::<Vec<_>>(), expected);
    }

    /// The parties of each.
    fn deadlocks(&self) -> Vec<String> {
        let mut cycles: Vec<_> = list(&self.json["deadlocks"]).iter().map(|cycle| self.names(cycle)).collect();
        cycles.sort();
        cycles
    }
}

#[track_caller]
fn assert_at(party: &Value, exe: &Exe, marker: &str) {
    assert!(text(&party["location"]).ends_with(&exe.place_of(marker)), "{party}");
}

fn check_threads(exe: &Exe, source: &Source) -> Answer {
    let answer = Answer::of(source, "locks", 1);
    answer.has(&[
        "ACCOUNT | write | temporary | scalar",
        "TOTAL | write | scalar | temporary",
        "UNIT | write | unit | wants unit",
        "PASSED_ON | write | in a struct |",
        "QUEUE | write | producer |",
        "FILLED | waiting |  | consumer",
        "READ | read | reader 1, reader 2 | late reader, writer",
        "TABLE | read | rereader | rereader, updater",
        "FORGOTTEN | write | unknown | wants forgotten",
        "START | running | starting | wants start",
        "ROW[1] | write | collector |",
        "ROW[2] | write | collector |",
        "SPUN | write | spinner |",
        "<thread joined> | running | joined | joiner",
    ]);
    let cycles = ["initialiser", "joined, joiner", "scalar, temporary", "scoped, scope", "twice", "updater, rereader"];
    // Who has a sender is certain only in unoptimised code.
    assert_eq!(answer.deadlocks().into_iter().filter(|it| it != "speaker, listener").collect::<Vec<_>>(), cycles);
    assert_at(&answer.lock("TOTAL")["waiters"][0], exe, "// wants the total");
    assert_at(&answer.lock("UNIT")["holders"][0], exe, "// keeps the unit");
    assert_at(&answer.lock("FILLED")["waiters"][0], exe, "// waits to be notified");
    answer
}

#[test]
fn the_locks_of_threads_are_the_same_by_every_route() {
    let exe = Program::new("locks").build();
    let mut process = exe.start(&[]);
    for route in [Route::Pid, Route::Snapshot, Route::Gcore] {
        let Some(source) = process.by(route) else { continue };
        let answer = check_threads(&exe, &source);
        answer.has(&[
            "POISONED | poisoned | survivor |",
            ".tellers[2] | write | teller | customer",
            ".open | write | teller |",
        ]);
        assert!(answer.deadlocks().contains(&"speaker, listener".into()), "{}", answer.json);
        assert_eq!(answer.names(&answer.json["stuck"]), "drainer");
        let variable = |path| &answer.lock(path)["holders"][0]["variable"];
        assert_eq!(
            json!([variable("ACCOUNT"), variable("TOTAL"), variable("PASSED_ON")]),
            json!([null, "total", "transaction"])
        );
    }
}

#[test]
fn holders_are_found_in_optimised_code_and_without_landing_pads() {
    for flags in [&["-O"][..], &["-O", "-Cpanic=abort"]] {
        let exe = Program::new("locks").flags(flags).build();
        check_threads(&exe, &exe.start(&[]).live());
    }
}

#[test]
fn invariants_see_the_same_locks_and_a_calm_program_passes() {
    let exe = Program::new("locks").build();
    let (calm, deadlocked) = (exe.start(&["calm"]), exe.start(&[]));
    let invariant = "CALL ogo.locks() YIELD path, deadlocked WHERE deadlocked RETURN path";
    calm.live().check(invariant).success();
    deadlocked.live().check(invariant).exits(1).prints("ACCOUNT");
    calm.live().ogo("locks", &[]).success().prints("1 thread can never wake").prints("held by    unknown");
    let holders =
        "CALL ogo.locks() YIELD path, state, holders WHERE path ENDS WITH 'READ' RETURN state, [h IN holders | h.name]";
    assert_eq!(calm.live().rows(holders), json!([["read", ["reader 1", "reader 2"]]]));
}

#[test]
fn a_heap_that_cannot_tell_is_an_error() {
    let process = Program::new("locks").build().start(&["calm"]);
    process.live().ogo("locks", &["--root", "TOTAL"]).exits(2).complains("part of a heap");
    let redacted = process.folder().join("redacted.ogo");
    process.live().ogo("snapshot", &["--redact", "-o", arg(&redacted)]).success();
    Source::new(&["--db", arg(&redacted)]).ogo("locks", &[]).exits(2).complains("redacted");
    let (packed, old) = (repository().join("tests/fixtures/snapshot-1.ogo.gz"), process.folder().join("old.ogo"));
    std::io::copy(&mut flate2::read::GzDecoder::new(File::open(packed).unwrap()), &mut File::create(&old).unwrap())
        .unwrap();
    let old = Source::new(&["--db", arg(&old)]);
    old.ogo("locks", &[]).exits(2).complains("earlier release");
    old.query("CALL ogo.locks()").exits(2);
}

#[test]
fn the_reported_programs_give_their_causes() {
    let Some(folder) = shared("faults/locks") else { return };
    let answer = |name: &str, exit| {
        let exe = Program::at(&folder.join(format!("{name}.rs"))).build();
        Answer::of(&exe.launch(&["--at", "checkpoint"], &[]), name, exit)
    };
    assert_eq!(answer("deadlock", 1).deadlocks(), ["scalar, temp"]);
    answer("condvar", 0).has(&["M | write | holder |", "CV | waiting |  | waiter"]);
}

fn seeds() -> std::ops::Range<u64> {
    0..std::env::var("OGO_TEST_SEEDS").ok().and_then(|seeds| seeds.parse().ok()).unwrap_or(6)
}

/// The threads that are in a cycle, by what the program says.
fn in_cycles(facts: &BTreeSet<String>) -> BTreeSet<&str> {
    let with = |verb: &'static str| facts.iter().filter_map(move |fact| fact.strip_prefix(verb)?.split_once(':'));
    let holders = |wanted: &str| with("holds:").filter(|(lock, _)| *lock == wanted).map(|(_, thread)| thread).collect();
    let needs: BTreeMap<_, Vec<_>> = with("wants:").map(|(lock, thread)| (thread, holders(lock))).collect();
    let reaches_itself = |start: &&str| {
        let (mut seen, mut pending) = (BTreeSet::new(), vec![*start]);
        while let Some(thread) = pending.pop() {
            pending.extend(needs.get(thread).into_iter().flatten().copied().filter(|&next| seen.insert(next)));
        }
        seen.contains(start)
    };
    needs.keys().copied().filter(reaches_itself).collect()
}

#[test]
fn random_programs_hold_and_want_what_they_say() {
    let mut deadlocked = 0;
    for (flags, seed) in [&[][..], &["-O"]].into_iter().flat_map(|flags| seeds().map(move |seed| (flags, seed))) {
        let process = Program::new("random_locks").flags(flags).build().start(&[&seed.to_string()]);
        let facts: BTreeSet<_> = process.said.iter().cloned().collect();
        let stuck = in_cycles(&facts);
        let answer = Answer::of(&process.live(), "random_locks", i32::from(!stuck.is_empty()));
        let mut found = BTreeSet::new();
        for lock in list(&answer.json["locks"]).iter().filter(|lock| text(&lock["path"]).ends_with(']')) {
            for (verb, parties) in [("holds", &lock["holders"]), ("wants", &lock["waiters"])] {
                found.extend(
                    list(parties)
                        .iter()
                        .map(|party| format!("{verb}:{}:{}", answer.short(&lock["path"]), text(&party["name"]))),
                );
            }
        }
        assert_eq!(found, facts, "seed {seed} {flags:?}");
        let mut listed = list(&answer.json["deadlocks"]).iter().flat_map(list);
        assert!(listed.all(|step| stuck.contains(text(&step["name"]))), "seed {seed} {flags:?}: {}", answer.json);
        deadlocked += usize::from(!stuck.is_empty());
    }
    assert!(deadlocked > 0, "no seed makes a deadlock");
}

#[test]
fn a_busy_program_that_locks_in_one_order_has_no_deadlock() {
    for flags in [&[][..], &["-O"]] {
        let process = Program::new("random_locks").flags(flags).build().start(&["1", "busy"]);
        let answers: Vec<_> = seeds().map(|_| Answer::of(&process.live(), "random_locks", 0)).collect();
        assert!(
            answers.iter().any(|answer| !list(&answer.json["locks"]).is_empty()),
            "it was never caught with a lock"
        );
    }
}

#[test]
fn the_locks_of_parking_lot_and_dashmap_are_known() {
    let exe = Project::new("crates").binary("parking").build();
    let mut process = exe.start(&[]);
    for route in [Route::Pid, Route::Snapshot] {
        let answer = Answer::of(&process.by(route).expect("it needs no tool"), "parking", 1);
        answer.has(&[
            "PAIR[0] | write | pair 0 | pair 1",
            "TIMED[1] | write | timed 1 | timed 0",
            "QUEUE | write | producer |",
            "FILLED | waiting |  | consumer",
            "LENT | write | borrower |",
            "TABLE | read | rereader | rereader, updater",
            "UPGRADED | read | reader | upgrader",
            "NESTED | write | nested | wants nested",
            "START | running | starting | wants start",
            "COUNTS.shards[ | read | iterator | iterator",
            "PEERS.shards[ | read | report | bump",
        ]);
        assert_eq!(answer.deadlocks(), ["bump, report", "iterator", "pair 0, pair 1", "updater, rereader"]);
        assert_eq!(answer.lock("PEERS")["holders"][0]["variable"], "peer");
        assert_at(&answer.lock("PEERS")["holders"][0], &exe, "// keeps its peer");
        assert_at(&answer.lock("PEERS")["waiters"][0], &exe, "// blocks on the shard");
    }
}

pub(crate) fn hanging_tasks() -> [Exe; 2] {
    let project = || Project::new("crates").binary("hangs");
    [project().build(), project().profile("release").without_default_features().build()]
}

#[test]
fn the_locks_of_tasks_are_known() {
    for (exe, is_optimised) in hanging_tasks().into_iter().zip([false, true]) {
        let (mut process, route) = (exe.start(&[]), if is_optimised { Route::Pid } else { Route::Snapshot });
        let answer = Answer::of(&process.by(route).expect("it needs no tool"), "hangs", 1);
        // With tokio optimised too, a permit's holder is unknown, and a thread that blocks on a future is no waiter.
        answer.has(&match is_optimised {
            true => [
                "PASSED_ON | write | keep_passed_on | relock",
                "POOL | exhausted | unknown | take_two, take_two",
                "SLOTS | exhausted | unknown | use_slot",
            ],
            false => [
                "PASSED_ON | write | keep_passed_on | blocking, relock",
                "POOL | exhausted | take_two, take_two | take_two, take_two",
                "SLOTS | exhausted | use_slot, use_slot | use_slot",
            ],
        });
        answer.has(&[
            "LEFT | write | left_first | right_first",
            "RIGHT | write | right_first | left_first",
            "PATIENT[0] | write | patient | patient",
            "GIVEN | write | abandon | abandon",
            "TABLE | read | reread | reread, update",
            "MAIN | write | blocked | child",
            "BLOCKING | write | block_worker |",
        ]);
        let cycles = [
            "abandon",
            "child, blocked",
            "child, parent",
            "left_first, right_first",
            "overfill",
            "take_two",
            "update, reread",
        ];
        let cycles = cycles.into_iter().filter(|it| !is_optimised || !["child, blocked", "take_two"].contains(it));
        assert_eq!(answer.deadlocks(), cycles.collect::<Vec<_>>(), "{}", exe.path.display());
        let given = &answer.lock("GIVEN")["holders"][0];
        assert_eq!(json!([given["unpolled"], given["variable"]]), json!([true, "forgotten"]));
        assert_at(&answer.lock("RIGHT")["waiters"][0], &exe, "// wants the right");
    }
}
