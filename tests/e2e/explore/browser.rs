//! The pages, in headless Chromium.

use std::process::Command;

use ogo_tests::{Explorer, Program, Source, Terminal, cargo, have_browser, repository, run, tour};

#[test]
fn clicks_lead_from_the_overview_to_a_leaked_room_its_holders_and_a_query() {
    if have_browser() {
        let chat = Program::new("chat").build().start(&[]);
        tour("chat", &Explorer::of(&chat.live()).address);
    }
}

/// Of the corpus, this one is the quickest to build. The corpus benchmark keeps it in the same place.
#[test]
fn clicks_lead_through_the_heap_of_a_published_program() {
    if !have_browser() {
        return;
    }
    let corpus = repository().join("target/corpus");
    let exe = corpus.join("debug/bin/kibi");
    if !exe.exists() {
        let mut install = cargo();
        install
            .args(["install", "kibi", "--version", "0.3.3", "--locked", "--debug"])
            .env("CARGO_PROFILE_DEV_DEBUG", "true");
        run(install.arg("--root").arg(corpus.join("debug")).arg("--target-dir").arg(corpus.join("target"))).success();
    }
    let notes = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&notes, (0..20_000).map(|line| format!("line {line} of the notes\n")).collect::<String>()).unwrap();
    let mut command = Command::new(exe);
    command.arg(notes.path());
    let mut editor = Terminal::start(command, 80);
    editor.wait_for("line 3 of");
    tour("editor", &Explorer::of(&Source::new(&["--pid", &editor.pid().to_string()])).address);
}

#[test]
fn a_drawing_opens_fitted_with_data_folded_and_runs_collapsed() {
    let process = Program::new("private").build().start(&["grow"]);
    let everything =
        "MATCH p = (v:ogo::Local)-[*1..4]->() WHERE v.name IN ['sessions', 'collections', 'texts'] RETURN p";
    let page =
        process.live().ogo("query", &["--format", "html", everything]).success().prints("… 1,000 more Session").stdout;
    assert_eq!(page.matches(">Session</text>").count(), 3);
    assert!(page.contains("key: &quot;S3crS3cr&quot;"));
    assert!(!page.contains(">PathBuf</text>") && page.contains("path: &quot;S3crS3cr&quot;"));
    if have_browser() {
        let file = process.folder().join("drawing.html");
        std::fs::write(&file, page).unwrap();
        tour("drawing", &format!("file://{}", file.display()));
    }
}

#[test]
fn the_reports_gaps_are_the_programs_own() {
    let process = Program::new("private").build().start(&[]);
    let file = process.folder().join("report.html");
    process.live().ogo("report", &["-o", ogo_tests::arg(&file)]).success();
    let page = std::fs::read_to_string(file).unwrap();
    assert!(process.live().rows("CALL ogo.gaps()").to_string().contains("catch_unwind"));
    assert!(
        page.contains("private::Unknown.handle") && page.contains("own workings") && !page.contains("catch_unwind::")
    );
}
