//! Groups, selectors and modes on random graphs, against a matcher that tries every walk and shares no code with the
//! engine.

mod matcher;
mod shapes;

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;

use self::matcher::{Match, World};
use self::shapes::{Selector, Shape};
use super::rewrites::parse;
use super::{Fixture, TUNINGS, database, options};
use crate::exec::Cache;

const GRAPHS: u64 = 40;
const PATHS_FOR_EACH: usize = 12;

/// A graph, a path, and its matches by their ends, the shortest first.
struct Case<'a> {
    script: &'a str,
    graph: &'a Fixture,
    shape: &'a Shape,
    matches: BTreeMap<(usize, usize), Vec<Match>>,
}

#[test]
fn paths_match_as_every_walk_says() {
    let graphs = std::env::var("OGO_TEST_GRAPHS").map_or(GRAPHS, |count| count.parse().unwrap());
    let mut with_matches = 0;
    for rng in &mut (0..graphs).map(Rng::with_seed).collect::<Vec<_>>() {
        let world = World::random(rng);
        let script = &world.script();
        let graph = &Fixture { database: database(script), has_incoming_index: rng.bool(), ..Fixture::default() };
        for _ in 0..PATHS_FOR_EACH {
            let shape = &Shape::random(rng);
            let case = Case { script, graph, shape, matches: world.matches(shape) };
            with_matches += usize::from(!case.matches.is_empty());
            case.check_paths(rng);
            case.check_ends(rng);
        }
    }
    assert!(with_matches > graphs as usize * PATHS_FOR_EACH / 3, "only {with_matches} paths had matches");
}

impl Case<'_> {
    /// Calls `check` with the sorted rows under each tuning.
    fn run(&self, text: &str, check: impl Fn(Vec<Vec<String>>) -> Result<(), String>) {
        let (statement, cache) = (parse(text), Cache::default());
        for tuning in TUNINGS {
            let rows = statement.run(self.graph, &options(tuning, &cache)).map_err(|error| error.to_string());
            let outcome = rows.and_then(|output| {
                let mut rows: Vec<Vec<_>> =
                    output.rows.iter().map(|row| row.iter().map(|it| it.to_string()).collect()).collect();
                rows.sort();
                check(rows)
            });
            outcome.unwrap_or_else(|problem| panic!("{problem}\n{};\n{text}\n{tuning:?}", self.script));
        }
    }

    fn expect(&self, text: &str, rows: impl IntoIterator<Item = Vec<String>>) {
        let mut expected: Vec<_> = rows.into_iter().collect();
        expected.sort();
        self.run(text, |rows| if rows == expected { Ok(()) } else { Err(format!("gave {rows:?}\nnot  {expected:?}")) });
    }

    /// The matches that the selector keeps, with ties broken anyhow.
    fn selected(&self) -> impl Iterator<Item = &Match> {
        self.matches.values().flat_map(|matches| {
            let lengths: BTreeSet<_> = matches.iter().map(Match::length).collect();
            let kept = match self.shape.selector {
                Selector::None => matches.len(),
                Selector::Paths(count) => count,
                Selector::Groups(count) => {
                    matches.iter().filter(|it| lengths.iter().take(count).any(|length| it.length() == *length)).count()
                }
            };
            matches.iter().take(kept)
        })
    }

    fn check_paths(&self, rng: &mut Rng) {
        let (before, path, columns) = (bound_before(rng), self.shape.text(), self.shape.columns());
        let lengths = self.selected().map(|it| it.row()[..3].to_vec());
        self.expect(&format!("{before}MATCH {path} RETURN s.id, t.id, length(p)"), lengths.collect::<Vec<_>>());
        let text = format!("{before}MATCH {path} RETURN s.id, t.id, length(p), {columns}");
        if !matches!(self.shape.selector, Selector::Paths(_)) {
            return self.expect(&text, self.selected().map(Match::row));
        }
        self.run(&text, |rows| {
            let mut unused: Vec<_> = self.matches.values().flatten().map(Match::row).collect();
            for row in &rows {
                let position = unused.iter().position(|it| it == row).ok_or_else(|| format!("{row:?} is no match"))?;
                unused.swap_remove(position);
            }
            if rows.len() == self.selected().count() { Ok(()) } else { Err(format!("gave {} rows", rows.len())) }
        });
    }

    fn check_ends(&self, rng: &mut Rng) {
        let (before, path) = (bound_before(rng), self.shape.text());
        let pairs = || self.matches.keys().copied();
        let row = |ids: &[usize]| ids.iter().map(usize::to_string).collect::<Vec<_>>();
        let distinct = |ids: &mut dyn Iterator<Item = usize>| ids.map(|id| row(&[id])).collect::<BTreeSet<_>>();
        self.expect(&format!("{before}MATCH {path} RETURN DISTINCT s.id, t.id"), pairs().map(|(s, t)| row(&[s, t])));
        let (text, ids) = match rng.u8(..4) {
            0 => (format!("MATCH {path} RETURN DISTINCT t.id"), distinct(&mut pairs().map(|(_, t)| t))),
            1 => (
                format!("MATCH (t) WHERE EXISTS {{ MATCH {path} }} RETURN t.id"),
                distinct(&mut pairs().map(|(_, t)| t)),
            ),
            2 => (
                format!("MATCH (s) WHERE EXISTS {{ MATCH {path} }} RETURN s.id"),
                distinct(&mut pairs().map(|(s, _)| s)),
            ),
            _ => {
                let cycles = &mut pairs().filter(|(s, t)| s == t).map(|(s, _)| s);
                (format!("MATCH {path} WHERE s = t RETURN DISTINCT s.id"), distinct(cycles))
            }
        };
        self.expect(&text, ids);
    }
}

fn bound_before(rng: &mut Rng) -> &'static str {
    ["", "", "MATCH (s) ", "MATCH (t) ", "MATCH (s), (t) ", "MATCH (t) MATCH (s) "][rng.usize(..6)]
}
