//! Calls that cannot be parsed.

use std::path::Path;

use clap::error::{ContextKind, ContextValue, ErrorKind};

use crate::exit::Exit;
use crate::session::script::is_query;

/// Prints the help that was asked for, or the mistake with a way out.
pub(super) fn explain(mut message: clap::Error) -> Exit {
    let tip = match (message.get(ContextKind::InvalidSubcommand), message.get(ContextKind::InvalidArg)) {
        (Some(ContextValue::String(word)), _) if is_query(word) => Some("write: ogo query 'QUERY'"),
        (_, Some(ContextValue::String(word))) if message.kind() == ErrorKind::UnknownArgument => tip_for_stray(word),
        _ => None,
    };
    if let Some(tip) = tip {
        message.remove(ContextKind::SuggestedSubcommand);
        message.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip.into()]));
    }
    // A closed pipe changes no exit code.
    let _ = message.print();
    if message.use_stderr() { Exit::Error } else { Exit::Success }
}

fn tip_for_stray(word: &str) -> Option<&'static str> {
    match word {
        _ if word.starts_with('-') => None,
        _ if word.parse::<u32>().is_ok() => Some("a process is named with --pid N"),
        _ if Path::new(word).is_file() || word == "cargo" => {
            Some("a program goes last, after `--`; a core after --core; a snapshot after --db")
        }
        _ if is_query(word) => Some("the statements are one argument, and a source needs --pid, --core, --db or `--`"),
        _ => None,
    }
}
