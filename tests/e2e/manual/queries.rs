//! Every query in the manual runs, in the order of its page. Blocks of Rust are left to the doctests.

use ogo_tests::{Process, Source, arg};

use super::page::{Section, pages};

const OPENINGS: [&str; 10] =
    ["MATCH ", "OPTIONAL ", "CALL ", "CREATE ", "MERGE ", "UNWIND ", "WITH ", "RETURN ", "EXPLAIN ", "PROFILE "];

/// The queries of a section that fail, or those that do not.
fn queries(section: &Section, fails: bool) -> Vec<String> {
    let blocks = section.blocks.iter().filter(|block| block.fails == fails);
    let is_whole = |code: &&str| code.starts_with("MATCH ") && code.contains(" RETURN ") && !code.contains('…');
    let inline = section.prose.iter().filter(|_| !fails).flat_map(|line| line.split('`').skip(1).step_by(2));
    let inline = inline.filter(is_whole).map(|code| code.replace("\\|", "|"));
    blocks.flat_map(|block| queries_in_block(&block.language, &block.text)).chain(inline).collect()
}

fn queries_in_block(language: &str, block: &str) -> Vec<String> {
    let is_query = |text: &str| OPENINGS.iter().any(|opening| text.trim_start().starts_with(opening));
    if language == "cypher" {
        return vec![block.into()];
    }
    let mut queries = Vec::new();
    let mut rest = if language.starts_with("rust") { "" } else { block };
    while let Some(line) = rest.lines().next() {
        let mut used = line.len();
        if let Some(entry) = rest.strip_prefix("ogo> ").filter(|entry| is_query(entry)) {
            queries.push(entry.split_once(";\n").map_or(entry, |(statement, _)| statement).into());
        } else if let Some((_, typed)) = line.split_once("db) ogo ") {
            queries.extend(
                typed
                    .match_indices(['M', 'C', 'R'])
                    .map(|(at, _)| &typed[at..])
                    .find(|text| is_query(text))
                    .map(Into::into),
            );
        } else if line.contains("ogo query ") {
            // A command goes on over lines while a quote is open or a line ends in a backslash.
            let ends = rest.match_indices('\n').map(|(end, _)| end).chain([rest.len()]);
            let (end, words) =
                ends.filter_map(|end| Some((end, shlex::split(&rest[..end])?))).next().unwrap_or_default();
            used = used.max(end);
            queries.extend(words.into_iter().filter(|word| is_query(word) && !word.contains('…')));
        }
        rest = rest.get(used + 1..).unwrap_or_default();
    }
    queries
}

fn problems(section: &Section, good: &[String], failing: &[String]) -> Vec<String> {
    let process = section.exe().map(|exe| exe.start(&[]));
    let folder = tempfile::tempdir().unwrap();
    // With no source at all, a label that no statement on the page creates would be an error.
    let empty_database = || {
        let database = Source::new(&["--db", arg(&folder.path().join("empty.db"))]);
        database.ogo("query", &["--write", "RETURN 1"]).success();
        database
    };
    let source = process.as_ref().map_or_else(empty_database, Process::live).with(&section.flags);
    let complaint = |queries: &str| {
        // Unlike `query`, `check` goes on after an error, and takes a part that can never match for one.
        let output = source.check(queries);
        (!matches!(output.code, Some(0 | 1 | 3))).then_some(output.stderr)
    };
    let passing = failing.iter().filter(|query| complaint(query).is_none());
    let passing = passing.map(|query| format!("this is marked as failing, and runs: {query}"));
    (!good.is_empty()).then(|| complaint(&good.join("\n;\n"))).flatten().into_iter().chain(passing).collect()
}

#[test]
fn every_query_in_the_manual_runs() {
    let (mut count, mut report) = (0, String::new());
    for page in pages() {
        for section in Section::all(&page) {
            let (good, failing) = (queries(&section, false), queries(&section, true));
            if good.len() + failing.len() > 0 {
                count += good.len() + failing.len();
                let problems = problems(&section, &good, &failing);
                report.extend(problems.iter().map(|problem| format!("{}:\n{problem}\n", page.display())));
            }
        }
    }
    assert!(report.is_empty(), "{report}");
    assert!(count >= 20, "only {count} queries were found");
}

#[test]
fn queries_are_found_wherever_a_page_shows_them() {
    let block =
        "$ ogo query --pid 1 \\\n  'MATCH (a)\n RETURN a'\na\nogo> RETURN 1 +\n2;\n2\n(gdb) ogo --root x.y RETURN 3";
    assert_eq!(queries_in_block("console", block), ["MATCH (a)\n RETURN a", "RETURN 1 +\n2", "RETURN 3"]);
}
