//! Running processes: they give the right answer, and are left as they were found.

use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use nix::sys::ptrace;
use nix::sys::signal::Signal;
use nix::sys::wait::waitpid;
use nix::unistd::{Pid, geteuid};
use ogo_tests::{Exe, Process, Program, Route, Source, arg, have_tool, json, ogo_exe, run, skip};

pub const TOKENS: &str = "MATCH (t:Token) RETURN sum(t.id)";

pub fn restless() -> Exe {
    Program::new("restless").build()
}

/// Also shows that the process still runs.
fn signals_received(process: &Process) -> u64 {
    process.send_line("");
    process.read_line().parse().unwrap()
}

fn eventually(condition: impl Fn() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(30);
    while !condition() {
        assert!(Instant::now() < deadline, "it did not happen");
        std::thread::sleep(Duration::from_millis(1));
    }
}

#[test]
fn a_process_that_is_missing_or_dead_is_an_error() {
    Source::new(&["--pid", "2147483646"]).ogo("query", &[TOKENS]).exits(2).complains("there is no process 2147483646");
    let process = restless().start(&[]);
    process.signal(Signal::SIGKILL);
    eventually(|| process.state() == 'Z');
    process.live().ogo("query", &[TOKENS]).exits(2).complains("has exited");
}

#[test]
fn another_users_process_is_refused_with_the_way_out() {
    const NOBODY: u32 = 65534;
    if !geteuid().is_root() {
        return skip("only root can act as another user");
    }
    let (process, folder) = (restless().start(&[]), tempfile::tempdir().unwrap());
    std::fs::set_permissions(&folder, std::fs::Permissions::from_mode(0o755)).unwrap();
    let ogo = Exe { path: ogo_exe().into(), source: Default::default() }.copy_to(folder.path());
    let mut command = Command::new(ogo.path);
    command.args(["query", "--pid", &process.pid().to_string(), TOKENS]).current_dir(&folder).uid(NOBODY).gid(NOBODY);
    run(&mut command).exits(2).complains("belongs to another user (root)").complains("sudo");
}

#[test]
fn a_traced_process_is_refused_while_it_runs_and_read_while_it_is_held() {
    let process = restless().start(&[]);
    let pid = Pid::from_raw(process.pid() as i32);
    ptrace::seize(pid, ptrace::Options::empty()).unwrap();
    process.live().ogo("query", &[TOKENS]).exits(2).complains("running under a tracer");

    ptrace::interrupt(pid).unwrap();
    waitpid(pid, None).unwrap();
    let frames = "MATCH (f:ogo::Frame {function: 'restless::main'}) RETURN count(f)";
    assert_eq!(process.live().rows_of_each([TOKENS, frames]), [json!([[6]]), json!([[1]])]);
    assert_eq!(process.state(), 't');
    ptrace::detach(pid, None).unwrap();
    assert_eq!(signals_received(&process), 0);
}

#[test]
fn busy_processes_are_read_and_run_on() {
    for mode in ["spawning", "allocating", "main-exits", "epoll"] {
        let mut process = restless().start(&[mode]);
        for _ in 0..3 {
            assert_eq!(process.live().value(TOKENS), 6, "{mode}");
        }
        assert_eq!(signals_received(&process), 0, "{mode}");
        assert!(process.finish().success(), "{mode}");
    }
}

#[test]
fn a_stopped_process_stays_stopped() {
    let process = restless().start(&["desks"]);
    process.signal(Signal::SIGSTOP);
    eventually(|| process.state() == 'T');
    assert_eq!(process.live().value(TOKENS), 6);
    eventually(|| process.state() == 'T');
    process.signal(Signal::SIGCONT);
    assert_eq!(signals_received(&process), 0);
}

#[test]
fn every_signal_sent_during_the_pause_arrives() {
    let process = restless().start(&["desks"]);
    let sent = std::thread::scope(|scope| {
        let queries = scope.spawn(|| (0..3).for_each(|_| assert_eq!(process.live().value(TOKENS), 6)));
        let mut sent = 0;
        while !queries.is_finished() {
            // SAFETY: this only sends a signal. A real-time one is queued, and so never merged with another.
            sent += u64::from(unsafe { nix::libc::kill(process.pid() as i32, 40) } == 0);
            std::thread::sleep(Duration::from_micros(100));
        }
        sent
    });
    eventually(|| signals_received(&process) == sent);
}

#[test]
fn the_process_runs_on_when_ogo_is_killed_during_the_pause() {
    let process = restless().start(&["thousand"]);
    let killed_in_pause = || {
        let mut ogo = process.live().command("query", &[TOKENS]).stdout(Stdio::null()).spawn().unwrap();
        while process.state() != 't' && ogo.try_wait().unwrap().is_none() {}
        let _ = ogo.kill();
        !ogo.wait().unwrap().success()
    };
    eventually(killed_in_pause);
    assert_eq!(signals_received(&process), 0);
}

#[test]
fn a_binary_that_was_deleted_or_replaced_is_read_through_the_process() {
    let folder = tempfile::tempdir().unwrap();
    let exe = restless().copy_to(folder.path());
    let process = exe.start(&[]);
    std::fs::remove_file(&exe.path).unwrap();
    assert_eq!(process.live().value(TOKENS), 6);
    std::fs::copy(Program::new("launched").build().path, &exe.path).unwrap();
    assert_eq!(process.live().value("MATCH (t:Token {id: 1}) RETURN t.motto"), "kept in the binary");
}

#[test]
fn a_binary_that_exists_only_in_a_container_is_found_there() {
    if !have_tool("unshare") {
        return;
    }
    let folder = tempfile::tempdir().unwrap();
    let in_namespace = |script: &str| {
        let mut command = Command::new("unshare");
        command.args(["--map-root-user", "--mount", "sh", "-c", script, arg(folder.path())]).arg(restless().path);
        command
    };
    if run(&mut in_namespace("mount -t tmpfs none \"$0\"")).code != Some(0) {
        return skip("this machine allows no mount namespaces");
    }
    let process =
        Process::start(&mut in_namespace("mount -t tmpfs none \"$0\" && cp \"$1\" \"$0/app\" && exec \"$0/app\""));
    assert!(!folder.path().join("app").exists());
    assert_eq!(process.live().value(TOKENS), 6);
}

#[test]
fn a_thousand_threads_all_give_their_variables() {
    let process = restless().start(&["thousand"]);
    let desks = "MATCH (:ogo::Frame)-[:local]->()-[:value]->(d:Desk) RETURN count(DISTINCT d), max(d.owner)";
    assert_eq!(process.live().rows(desks), json!([[1000, 999]]));
}

#[test]
fn threads_have_their_whole_names_by_every_route() {
    let names = "MATCH (t:ogo::Thread) RETURN t.name ORDER BY t.name";
    for &route in Route::ALL {
        let mut process = restless().start(&["desks"]);
        let Some(source) = process.by(route) else { continue };
        assert_eq!(
            source.rows(names),
            json!([["restless"], ["the clerk at desk 0"], ["the clerk at desk 1"]]),
            "{route:?}"
        );
    }
}

#[test]
fn a_mostly_untouched_mapping_of_100_gib_costs_only_its_touched_pages() {
    for route in [Route::Pid, Route::Snapshot] {
        let mut process = restless().start(&["vast"]);
        assert_eq!(process.by(route).unwrap().value("MATCH (f:Far) RETURN f.mark"), 77);
    }
}

#[test]
fn a_root_in_a_large_process_has_all_its_data_after_the_pause() {
    let process = restless().start(&["large"]);
    let (root, file) = (process.live().with(&["--root", "LEDGER"]), process.folder().join("root.ogo"));
    root.ogo("snapshot", &["-o", arg(&file)]).success();
    for source in [root, Source::new(&["--db", arg(&file)])] {
        let data = "MATCH (l:Ledger) RETURN l.entries[9999], l.grid[19999], size(l.note), l.total";
        assert_eq!(source.rows(data), json!([[9999, 7, 9000, 42]]));
    }
}
