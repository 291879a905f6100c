//! The line editor: several lines, history, colour and completion.

use std::borrow::Cow;
use std::path::PathBuf;

use rustyline::completion::Completer;
use rustyline::highlight::{CmdKind, Highlighter};
use rustyline::hint::Hinter;
use rustyline::history::FileHistory;
use rustyline::validate::{ValidationContext, ValidationResult, Validator};
use rustyline::{Behavior, CompletionType, Config, Context, Editor, Result};

use super::complete::Vocabulary;
use super::entry::is_complete;
use super::tokens::{Kind, tokens};
use crate::session::script::is_keyword;
use crate::terminal::{Painter, Tone};

pub(super) struct LineEditor {
    editor: Editor<Helper, FileHistory>,
    history: Option<PathBuf>,
}

impl LineEditor {
    pub(super) fn new() -> Result<Self> {
        // The prompt goes to the terminal even when the results go to a file.
        let config = Config::builder().completion_type(CompletionType::List).behavior(Behavior::PreferTerm);
        let mut editor = Editor::with_config(config.max_history_size(2_000)?.build())?;
        let history = history_file();
        // The shell works without its history, which is missing on first use.
        let _ = history.as_ref().map(|file| editor.load_history(file));
        Ok(Self { editor, history })
    }

    pub(super) fn set_vocabulary(&mut self, vocabulary: Vocabulary) {
        self.editor.set_helper(Some(Helper { vocabulary, painter: Painter::stdout() }));
    }

    /// The next complete entry.
    pub(super) fn read(&mut self) -> Result<String> {
        let entry = self.editor.readline("ogo> ")?;
        if self.editor.add_history_entry(entry.trim())? {
            let _ = self.history.as_ref().map(|file| self.editor.append_history(file));
        }
        Ok(entry)
    }
}

fn history_file() -> Option<PathBuf> {
    let state = std::env::var_os("XDG_STATE_HOME").map(PathBuf::from).filter(|folder| folder.is_absolute());
    let folder = state.or_else(|| Some(std::env::home_dir()?.join(".local/state")))?.join("ogo");
    std::fs::create_dir_all(&folder).ok()?;
    Some(folder.join("history"))
}

struct Helper {
    vocabulary: Vocabulary,
    painter: Painter,
}

impl rustyline::Helper for Helper {}

impl Hinter for Helper {
    type Hint = String;
}

impl Completer for Helper {
    type Candidate = String;

    fn complete(&self, entry: &str, cursor: usize, _: &Context<'_>) -> Result<(usize, Vec<String>)> {
        Ok(self.vocabulary.complete(entry, cursor))
    }
}

impl Validator for Helper {
    fn validate(&self, context: &mut ValidationContext<'_>) -> Result<ValidationResult> {
        let entry = context.input();
        let ends = is_complete(entry) || entry.ends_with('\n');
        Ok(if ends { ValidationResult::Valid(None) } else { ValidationResult::Incomplete })
    }
}

impl Highlighter for Helper {
    fn highlight<'l>(&self, entry: &'l str, _cursor: usize) -> Cow<'l, str> {
        let mut previous = "";
        let painted = tokens(entry).map(|(kind, text)| {
            let tone = match (kind, std::mem::replace(&mut previous, text)) {
                (Kind::Comment, _) => Tone::Faint,
                (Kind::Literal, _) => Tone::Literal,
                (Kind::Word, ":" | "|") => Tone::Name,
                (Kind::Word, before) if before != "." && is_keyword(text) => Tone::Keyword,
                _ => return text.into(),
            };
            self.painter.paint(tone, text)
        });
        painted.collect::<String>().into()
    }

    /// Any character can change the colour of those before it.
    fn highlight_char(&self, _entry: &str, _cursor: usize, kind: CmdKind) -> bool {
        self.painter.is_enabled() && kind != CmdKind::MoveCursor
    }
}
