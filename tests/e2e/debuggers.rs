//! The `ogo` command inside the real gdb and lldb.

use std::path::Path;
use std::process::Command;

use ogo_tests::{Exe, Output, Program, Value, arg, have_tool, json, ogo, repository, run};

#[derive(Clone, Copy, PartialEq)]
enum Debugger {
    Gdb,
    Lldb,
}

use Debugger::{Gdb, Lldb};

/// Debian 12's lldb does not find its own Python module; docs/debuggers.md gives users this remedy.
const DEBIAN_12_LLDB_MODULE: &str = "/usr/lib/llvm-14/lib/python3.11/dist-packages";

fn is_lldb_14() -> bool {
    Command::new("lldb").arg("--version").output().is_ok_and(|said| said.stdout.starts_with(b"lldb version 14."))
}

impl Debugger {
    /// Loads what `ogo init` prints from a file named `script`, and runs `commands` on `exe` or its `core`.
    fn run(self, script: &str, exe: &Exe, core: Option<&Path>, commands: &[&str]) -> Option<Output> {
        let name = if self == Gdb { "gdb" } else { "lldb" };
        let folder = tempfile::tempdir().unwrap();
        let file = folder.path().join(script);
        std::fs::write(&file, ogo(&["init", name]).success().stdout).unwrap();
        std::fs::write(folder.path().join("input"), "cy\n").unwrap();
        let (flags, each, load) = match self {
            Gdb => (["-batch", "-nx"], "-ex", "source"),
            Lldb if script.ends_with(".py") => (["--batch", "--no-lldbinit"], "-o", "command script import"),
            Lldb => (["--batch", "--no-lldbinit"], "-o", "command source"),
        };
        let mut command = Command::new(name);
        command.args(flags).args([each, &format!("{load} {}", arg(&file))]).current_dir(folder.path());
        command.args(commands.iter().flat_map(|line| [each, self.dialect(line)]));
        command.args(core.iter().flat_map(|core| ["--core", arg(core)])).arg(&exe.path).env("LC_ALL", "C.UTF-8");
        if self == Lldb && Path::new(DEBIAN_12_LLDB_MODULE).is_dir() && is_lldb_14() {
            command.env("PYTHONPATH", DEBIAN_12_LLDB_MODULE);
        }
        have_tool(name).then(|| run(&mut command))
    }

    /// The tests speak gdb's language.
    fn dialect(self, line: &str) -> &str {
        match line {
            "break shop::checkpoint" if self == Lldb => "breakpoint set --name checkpoint",
            "run < input" if self == Lldb => "process launch --stdin input",
            _ => line,
        }
    }
}

/// Each line of `--format json` among the debugger's output.
fn answers(output: &Output) -> Vec<Value> {
    let lines = output.stdout.lines().filter(|line| line.starts_with("{\""));
    lines.map(|line| serde_json::from_str(line).unwrap_or_else(|error| panic!("{error}: {output}"))).collect()
}

#[track_caller]
fn assert_rows(output: &Output, expected: Value) {
    let rows: Value = answers(output).iter().map(|answer| answer["rows"].clone()).collect();
    assert_eq!(rows, expected, "{output}");
}

const USERS: &str = "ogo --format json MATCH (u:User) RETURN count(u)";
const SELECTED: &str =
    "ogo --format json MATCH (:ogo::Thread {current: true})-->(f:ogo::Frame {selected: true}) RETURN f.function";

fn queries_follow_the_program_from_stop_to_stop(debugger: Debugger) {
    let commands = ["break shop::checkpoint", "run < input", USERS, USERS, "continue", USERS, "continue"];
    let Some(output) = debugger.run("ogo.py", &Program::new("shop").build(), None, &commands) else { return };
    assert_rows(&output, json!([[[2]], [[2]], [[3]]]));
    // The time of the walk identifies a graph.
    let walks: Vec<Value> = answers(&output).iter().map(|answer| answer["stats"]["walk_ms"].clone()).collect();
    assert!(walks[0] == walks[1] && walks[1] != walks[2], "{walks:?}");
    output.prints("closed with 3 users");
}

fn the_selected_frame_gives_roots_and_parameters(debugger: Debugger) {
    let commands = [
        "break shop::checkpoint",
        "run < input",
        SELECTED,
        "ogo --format json MATCH (s:Shop) WHERE s = $shop RETURN $round, s.config.currency",
        "ogo --format json --param next=round+1 --param text='a b' RETURN $next, $text",
        "ogo --format json --root *shop MATCH (n) WHERE n:User OR n:ogo::Frame RETURN count(n)",
        "up",
        SELECTED,
        "ogo --format json --param low=shop.prices.left RETURN $low.cents",
        "ogo why shop.jobs.next",
    ];
    let Some(output) = debugger.run("ogo.init", &Program::new("shop").build(), None, &commands) else { return };
    assert_rows(&output, json!([[["shop::checkpoint"]], [[1, "EUR"]], [[2, "a b"]], [[2]], [["shop::main"]], [[250]]]));
    output.prints("main::shop.jobs.next");
}

fn the_selected_frame_is_the_debuggers_where_an_inlined_call_starts(debugger: Debugger) {
    let source = "
        #[inline(always)]
        fn fill() -> [u64; 2] {
            let mut pair = [0; 2];
            pair[1] = std::process::id().into();
            pair
        }
        fn work() -> u64 {
            fill()[1]
        }
        fn main() {
            work();
        }";
    let exe = Program::from_text("inlined", source).build();
    let stop = format!("b {}", exe.place_of("work();"));
    let commands = [&stop, "run < input", "step", SELECTED, "up", SELECTED, "down", "step", SELECTED];
    let Some(output) = debugger.run("ogo.init", &exe, None, &commands) else { return };
    assert_rows(&output, json!([[["inlined::work"]], [["inlined::main"]], [["inlined::fill"]]]));
}

fn the_other_commands_work_at_a_stop(debugger: Debugger) {
    let check = format!("ogo check {}", arg(&repository().join("test-programs/shop.cypher")));
    let commands = [
        "ogo help",
        "ogo top",
        "break shop::checkpoint",
        "run < input",
        "ogo top",
        "ogo leaks",
        &check,
        "ogo RETURN $nobody",
    ];
    let Some(output) = debugger.run("ogo.init", &Program::new("shop").build(), None, &commands) else { return };
    let output = output.prints("no program is stopped here").prints("User").prints("3 invariants: 3 held");
    assert_eq!(output.prints("cannot evaluate `nobody`").stdout.matches("\nerror: ").count(), 2);
}

fn an_expression_goes_through_collections_and_pointers(debugger: Debugger) {
    let source = "
        struct Leaf { id: u32 }
        fn look(ids: &Vec<u64>, root: &std::rc::Rc<Leaf>, leaves: &Vec<Box<Leaf>>, at: usize) {
            std::hint::black_box((ids, root, leaves, at)); // here
        }
        fn main() {
            let (ids, root) = (vec![41, 42], std::rc::Rc::new(Leaf { id: 7 }));
            let leaves = vec![Box::new(Leaf { id: 8 }), Box::new(Leaf { id: 9 })];
            look(&ids, &root, &leaves, 1);
        }";
    let exe = Program::from_text("indexed", source).build();
    let stop = format!("b {}", exe.place_of("// here"));
    let history = if debugger == Gdb { "$1" } else { "$0" };
    let (by_history, why) = (format!("ogo --format json RETURN {history}[0].id"), format!("ogo why {history}[1]"));
    let commands = [
        &stop,
        "run < input",
        "ogo --format json --param a=ids[0] --param b=ids[at] --param c=*root RETURN $a, $b, $c.id",
        "ogo --format json --root leaves[1] MATCH (l:Leaf) RETURN l.id",
        "ogo print *root",
        "p leaves",
        &by_history,
        &why,
    ];
    let Some(output) = debugger.run("ogo.init", &exe, None, &commands) else { return };
    assert_rows(&output, json!([[[41, 42, 7]], [[9]], [[8]]]));
    output.prints("Leaf {\n    id: 7,\n}").prints("main::leaves[1]");
}

fn a_loaded_core_is_queried(debugger: Debugger) {
    let exe = Program::new("shop").build();
    let mut process = exe.start(&[]);
    for core in [process.gcore(), process.kernel_core()].into_iter().flatten() {
        let Some(output) = debugger.run("ogo.init", &exe, Some(&core), &[USERS]) else { return };
        assert_rows(&output, json!([[[process.number("users")]]]));
    }
}

/// Makes each function a test of each debugger.
macro_rules! in_both_debuggers {
    ($($name:ident),* $(,)?) => {
        mod gdb {
            $(#[test] fn $name() { super::$name(super::Gdb) })*
        }
        mod lldb {
            $(#[test] fn $name() { super::$name(super::Lldb) })*
        }
    };
}

in_both_debuggers!(
    queries_follow_the_program_from_stop_to_stop,
    the_selected_frame_gives_roots_and_parameters,
    the_selected_frame_is_the_debuggers_where_an_inlined_call_starts,
    the_other_commands_work_at_a_stop,
    an_expression_goes_through_collections_and_pointers,
    a_loaded_core_is_queried,
);

#[test]
fn gdb_reads_fields_as_the_graph_does_and_sees_assignments() {
    let commands = [
        "break shop::checkpoint",
        "run < input",
        "ogo --format json WITH $`shop.prices` AS top RETURN top.cents, $`shop.ledger`.balance",
        "ogo why *shop",
        "ogo --format json MATCH (l:ogo::Local {name: 'round'}) RETURN max(l.value)",
        "set var round = 77",
        "ogo --format json MATCH (l:ogo::Local {name: 'round'}) RETURN max(l.value)",
        "ogo RETURN nobody",
        "print $ogo_status",
    ];
    let Some(output) = Gdb.run("ogo.gdb", &Program::new("shop").build(), None, &commands) else { return };
    assert_rows(&output, json!([[[400, 150]], [[1]], [[77]]]));
    output.prints("main::shop").prints("$1 = 2");
}

#[test]
fn in_the_machine_interface_an_error_is_an_error() {
    if !have_tool("gdb") {
        return;
    }
    let script = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&script, ogo(&["init", "gdb"]).success().stdout).unwrap();
    let input = "1-interpreter-exec console \"ogo top\"\n2-interpreter-exec console \"ogo --version\"\n";
    let mut gdb = Command::new("gdb");
    let output = ogo_tests::run_with_input(gdb.args(["-nx", "--interpreter=mi2", "-x", arg(script.path())]), input);
    output.prints("1^error,msg=\"no program is stopped here").prints("2^done");
}
