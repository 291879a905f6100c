//! Colour, where the stream and the user want it.

use std::borrow::Cow;
use std::io::{self, IsTerminal};

/// What a piece of text is, for colouring it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Tone {
    Bad,
    Caution,
    Good,
    Strong,
    Faint,
    Keyword,
    Name,
    Literal,
}

/// Colours text for one stream, or leaves it plain.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Painter {
    enabled: bool,
}

impl Painter {
    pub(crate) fn stdout() -> Self {
        Self::of(&io::stdout())
    }

    pub(crate) fn stderr() -> Self {
        Self::of(&io::stderr())
    }

    fn of(stream: &impl IsTerminal) -> Self {
        let refused = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
        let dumb = std::env::var_os("TERM").is_some_and(|term| term == "dumb");
        Self { enabled: stream.is_terminal() && !refused && !dumb }
    }

    pub(crate) fn is_enabled(self) -> bool {
        self.enabled
    }

    pub(crate) fn paint(self, tone: Tone, text: &str) -> Cow<'_, str> {
        let code = match tone {
            Tone::Bad => "1;31",
            Tone::Caution => "1;33",
            Tone::Good => "1;32",
            Tone::Strong => "1",
            Tone::Faint => "2",
            Tone::Keyword => "1;34",
            Tone::Name => "36",
            Tone::Literal => "32",
        };
        if self.enabled { format!("\x1b[{code}m{text}\x1b[0m").into() } else { text.into() }
    }
}
