//! The parts of Neo4j's Cypher that are left out, and what to write instead.

use super::script::{Piece, pieces};
use crate::error::Error;

/// Something that is left out, by the words that start it. `_` stands for any one word.
struct Feature {
    openings: &'static [&'static str],
    message: &'static str,
}

const FEATURES: &[Feature] = &[
    Feature {
        openings: &[
            "CREATE CONSTRAINT",
            "DROP CONSTRAINT",
            "SHOW CONSTRAINT",
            "SHOW CONSTRAINTS",
            "SHOW _ CONSTRAINTS",
        ],
        message: "constraints are not supported; use MERGE to keep a value unique, or test it with `ogo check`, as in \
            `MATCH (n:Label) WITH n.key AS key, count(*) AS copies WHERE copies > 1 RETURN key`",
    },
    Feature {
        openings: &["LOAD CSV", "USING PERIODIC COMMIT"],
        message: "LOAD CSV is not supported; load CSV files with `ogo import`",
    },
    Feature {
        openings: &["CREATE FULLTEXT INDEX", "CREATE VECTOR INDEX"],
        message: "full-text and vector indexes are not supported; search text with CONTAINS or =~",
    },
    Feature {
        openings: &["SHOW INDEX", "SHOW INDEXES", "SHOW _ INDEXES"],
        message: "SHOW INDEXES is not supported, since indexes are automatic; EXPLAIN shows those that a query uses",
    },
    Feature {
        openings: &["CREATE INDEX ON"],
        message: "this form of CREATE INDEX is not supported; write `CREATE INDEX FOR (n:Label) ON (n.key)`, or leave \
            it out, since indexes are automatic",
    },
    Feature {
        openings: &["USING INDEX", "USING _ INDEX", "USING SCAN", "USING JOIN"],
        message: "USING hints are not supported; leave them out, since indexes and joins are automatic",
    },
    Feature {
        openings: &["IN TRANSACTIONS", "IN CONCURRENT TRANSACTIONS", "IN _ CONCURRENT TRANSACTIONS"],
        message: "IN TRANSACTIONS is not supported; leave it out, since a statement is one transaction",
    },
    Feature {
        openings: &["IS NORMALIZED", "IS _ NORMALIZED", "IS NOT _ NORMALIZED"],
        message: "Unicode normalisation is not supported; strings compare by their characters",
    },
    Feature {
        openings: &["USE"],
        message: "USE is not supported; there is one graph, which `--db` or `--pid` chooses",
    },
];

const ADMINISTRATION_VERBS: &[&str] = &["CREATE", "ALTER", "DROP", "RENAME", "START", "STOP", "ENABLE", "TERMINATE"];
const ADMINISTERED: &[&str] =
    &["DATABASE", "DATABASES", "ALIAS", "USER", "ROLE", "SERVER", "TRANSACTION", "TRANSACTIONS"];
/// `CREATE OR REPLACE COMPOSITE DATABASE` is the longest opening.
const OPENING_WORDS: usize = 5;

/// A word of a statement in capitals, or an empty one for any other token.
struct Word {
    text: String,
    start: usize,
    end: usize,
}

/// The error for a text that stopped parsing at `offset`, if what stands there is left out on purpose.
pub(super) fn refusal(text: &str, offset: usize) -> Option<Error> {
    let words = words(text);
    let refuse = |message: &str, found: &[Word]| {
        Some(Error::syntax("UnexpectedSyntax", message, &(found.first()?.start..found.last()?.end)))
    };
    for feature in FEATURES {
        for opening in feature.openings {
            let opening: Vec<_> = opening.split(' ').collect();
            let is_it = |found: &&[Word]| {
                let is_at_fault = found[0].start <= offset && offset <= found[found.len() - 1].end + 1;
                is_at_fault && found.iter().zip(&opening).all(|(word, wanted)| word.text == *wanted || *wanted == "_")
            };
            if let Some(found) = words.windows(opening.len()).find(is_it) {
                return refuse(feature.message, found);
            }
        }
    }
    let command = administration(&words)?;
    let name = command.iter().map(|word| word.text.as_str()).collect::<Vec<_>>().join(" ");
    let advice =
        "a database is one file with no users, chosen with `--db`; there are only SHOW FUNCTIONS and SHOW PROCEDURES";
    refuse(&format!("{name} is not supported, nor any other administration: {advice}"), command)
}

/// The words that name an administration command, if the statement is one.
fn administration(words: &[Word]) -> Option<&[Word]> {
    let opening = &words[..words.iter().take(OPENING_WORDS).take_while(|word| !word.text.is_empty()).count()];
    let is_listing = |word: &Word| word.text.starts_with("FUNCTION") || word.text.starts_with("PROCEDURE");
    match opening.first()?.text.as_str() {
        "GRANT" | "DENY" | "REVOKE" => opening.get(..1),
        "SHOW" if !opening.iter().any(is_listing) => opening.get(..2),
        verb if ADMINISTRATION_VERBS.contains(&verb) => {
            opening.get(..=opening.iter().position(|word| ADMINISTERED.contains(&word.text.as_str()))?)
        }
        _ => None,
    }
}

fn words(text: &str) -> Vec<Word> {
    let word = |(start, piece)| match piece {
        Piece::Word(word) => Some(Word { text: word.to_uppercase(), start, end: start + word.len() }),
        Piece::LineComment(_) | Piece::BlockComment => None,
        Piece::Symbol(c) if c.is_whitespace() => None,
        _ => Some(Word { text: String::new(), start, end: start }),
    };
    pieces(text).filter_map(word).collect()
}
