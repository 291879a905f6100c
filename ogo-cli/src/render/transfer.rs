//! What an import or export did.

use std::path::Path;

use ogo_query::CsvReport;

use crate::terminal::{self, Diagnostic, counted, escape};

/// Prints the warnings of an import or export, and how much went to `destination`.
pub(crate) fn report(verb: &str, report: &CsvReport, destination: &Path) {
    report.warnings.iter().for_each(|warning| Diagnostic::new(warning).warn());
    let (nodes, relationships) = (counted(report.nodes, "node"), counted(report.relationships, "relationship"));
    terminal::say(format!("{verb} {nodes} and {relationships} to {}", escape(&destination.to_string_lossy())));
}
