//! What each further arrival of `ogo check --hit all` costs, as a share of the first: `cargo bench --bench arrivals`.

use ogo_tests::{Measured, Program, arg};

const FURTHER_ARRIVALS: u32 = 200;
const RUNS: usize = 5;
const MOST_SHARE: f64 = 0.1;

fn main() {
    let exe = Program::new("arrivals").build();
    let file = tempfile::NamedTempFile::new().expect("there is a folder for temporary files");
    std::fs::write(&file, "MATCH (a:Account) WHERE a.credit < 0 RETURN a").expect("the file is written");
    let seconds = |arrivals: u32| {
        let source = exe.launch(&["--at", "checkpoint", "--hit", "all"], &[&arrivals.to_string()]);
        let measured = Measured::median_of(RUNS, &mut source.command("check", &[arg(file.path())]));
        assert!(measured.stdout.contains(&format!("1 held over {arrivals} arrival")), "{}", measured.stdout);
        measured.seconds
    };
    let first = seconds(1);
    let further = (seconds(1 + FURTHER_ARRIVALS) - first) / f64::from(FURTHER_ARRIVALS);
    let share = further / first;
    println!("first arrival {:.1} ms, each further one {:.2} ms: {share:.3} of the first", first * 1e3, further * 1e3);
    assert!(share <= MOST_SHARE, "a further arrival may cost at most {MOST_SHARE} of the first");
}
