//! The pieces of a readable path, and how they fold.

use crate::analysis::rust_path::{LONG_RUN, repeated, without_middle};

/// This many fields of a library in a row fold away. Fewer are often its public face, as in `.range.start`.
const FOLDED_FROM: usize = 3;

/// What a piece means to a reader.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Role {
    /// A start that the program's author would name. What came before it is dropped.
    Start,
    /// The same, for a task.
    Task,
    /// The same, for a thread.
    Thread,
    /// The same, for an `async` function outside any task. A variable follows it after `::`.
    Scope,
    /// A start that means little to the author: a library's variable, or an untyped word.
    LibraryStart,
    /// The arrival at one of the program's own futures. It is a scope, unless the path has a better start.
    Function,
    /// A field of the program's own, or a key.
    Own,
    /// A field of a library's type.
    Library,
    /// An index, which is a library's if the piece before it is.
    Index,
    /// The steps of a recursion: `(.next)*`.
    Loop,
}

/// A step or a start of a readable path.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Piece {
    pub(crate) role: Role,
    pub(crate) text: String,
    /// What tells it from others in every heap of the program, where the text has more, such as a line.
    pub(crate) identity: Option<String>,
}

impl Piece {
    pub(crate) fn new(role: Role, text: impl Into<String>) -> Self {
        Self { role, text: text.into(), identity: None }
    }

    /// Text that is equal for the same steps in two heaps.
    pub fn key(pieces: &[Self]) -> String {
        let lasting = pieces.iter().filter(|piece| !matches!(piece.role, Role::Loop | Role::Function));
        lasting.map(|piece| piece.identity.as_ref().unwrap_or(&piece.text).as_str()).collect()
    }

    /// Whether it is a field of a library's type.
    pub fn is_library(&self) -> bool {
        self.role == Role::Library
    }

    /// Whether it starts a path at something that means little to the program's author.
    pub fn is_library_start(&self) -> bool {
        self.role == Role::LibraryStart
    }

    /// Whether it is a library's field, or else a step that belongs to the field before it.
    pub fn is_incidental(&self) -> bool {
        matches!(self.role, Role::Library | Role::Index | Role::Loop)
    }
}

/// What a piece does to the path before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Effect {
    Replaces,
    /// It takes the place of the combinators since the task's start or the previous future.
    Unwraps,
    Extends,
}

/// All that a piece's [`Effect`] depends on.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Context {
    /// Whether a variable or a task of the program's own leads here.
    has_holder: bool,
    is_named: bool,
    /// Whether only a library's steps have followed a task's start or a future.
    is_polling: bool,
}

impl Context {
    pub fn advance(&mut self, role: Role) -> Effect {
        let (has_holder, is_polling) = (self.has_holder, self.is_polling);
        match role {
            Role::Start | Role::Task | Role::Thread | Role::Scope | Role::LibraryStart => {
                let (has_holder, is_polling) =
                    (matches!(role, Role::Start | Role::Task | Role::Thread), matches!(role, Role::Task | Role::Scope));
                *self = Self { has_holder, is_named: role != Role::LibraryStart, is_polling };
                Effect::Replaces
            }
            Role::Function if !has_holder && (is_polling || !self.is_named) => self.advance(Role::Scope),
            Role::Function => {
                self.is_polling = true;
                if is_polling { Effect::Unwraps } else { Effect::Extends }
            }
            Role::Own => {
                self.is_polling = false;
                Effect::Extends
            }
            Role::Library | Role::Index | Role::Loop => Effect::Extends,
        }
    }

    /// Whether the path starts at something that the program's author would name.
    pub fn is_named(self) -> bool {
        self.is_named
    }
}

/// A readable path, or a part of one, as it is put together.
#[derive(Clone, Debug, Default)]
pub struct Trail {
    pieces: Vec<Piece>,
    context: Context,
    /// How many pieces lie before the combinators that the next future makes needless.
    kept: usize,
}

impl Extend<Piece> for Trail {
    fn extend<I: IntoIterator<Item = Piece>>(&mut self, pieces: I) {
        pieces.into_iter().for_each(|piece| self.push(piece));
    }
}

impl FromIterator<Piece> for Trail {
    fn from_iter<I: IntoIterator<Item = Piece>>(pieces: I) -> Self {
        let mut trail = Self::default();
        trail.extend(pieces);
        trail
    }
}

impl Trail {
    fn push(&mut self, piece: Piece) {
        let role = piece.role;
        match self.context.advance(role) {
            Effect::Replaces if role == Role::Function => self.pieces = vec![Piece { role: Role::Scope, ..piece }],
            Effect::Replaces => self.pieces = vec![piece],
            Effect::Unwraps => self.pieces.truncate(self.kept),
            Effect::Extends if role == Role::Function => {}
            Effect::Extends => return self.pieces.push(piece),
        }
        self.kept = self.pieces.len();
    }

    /// Whether it starts at a name of the program's own, and does not go far into libraries.
    pub(crate) fn is_familiar(&self) -> bool {
        self.context.is_named && self.pieces.iter().filter(|piece| piece.is_library()).count() < FOLDED_FROM
    }

    /// The text for one value, which keeps the indexes among a library's steps.
    pub fn exact(&self) -> String {
        self.text(true)
    }

    /// The text for like values.
    pub fn pattern(&self) -> String {
        self.text(false)
    }

    fn text(&self, keeps_indexes: bool) -> String {
        let mut counted = Vec::new();
        for run in self.pieces.chunk_by(|a, b| a == b) {
            if run.len() < LONG_RUN {
                counted.extend(run.iter().map(|piece| (piece.clone(), 1)));
            } else {
                let role = if run[0].is_incidental() { Role::Index } else { Role::Own };
                counted.push((Piece::new(role, repeated(&run[0].text, run.len())), run.len()));
            }
        }
        let (mut parts, mut rest) = (Vec::new(), counted.as_slice());
        while let Some((first, _)) = rest.first() {
            let len = if first.is_library() { rest.iter().take_while(|(it, _)| it.is_incidental()).count() } else { 1 };
            fold(&rest[..len], keeps_indexes, &mut parts);
            rest = &rest[len..];
        }
        if let [(scope, _), (variable, _), ..] = &mut parts[..]
            && self.pieces[0].role == Role::Scope
            && variable.starts_with('.')
        {
            scope.push_str("::");
            variable.remove(0);
        }
        without_middle(parts)
    }
}

/// Adds the parts for some pieces, each with its number of steps. Of a long way through a library, the last field stays.
fn fold(pieces: &[(Piece, usize)], keeps_indexes: bool, parts: &mut Vec<(String, usize)>) {
    let is_field = |(piece, _): &(Piece, usize)| piece.is_library();
    let is_long = pieces.iter().filter(|piece| is_field(piece)).count() >= FOLDED_FROM;
    let (middle, end) = pieces.split_at(pieces.iter().rposition(is_field).filter(|_| is_long).unwrap_or(0));
    let is_kept = |(piece, _): &(Piece, usize)| keeps_indexes && piece.role == Role::Index;
    for run in middle.chunk_by(|a, b| !is_kept(a) && !is_kept(b)) {
        let text = if is_kept(&run[0]) { &run[0].0.text } else { ".…" };
        parts.push((text.into(), run.iter().map(|(_, steps)| steps).sum()));
    }
    parts.extend(end.iter().map(|(piece, steps)| (piece.text.clone(), *steps)));
}

#[cfg(test)]
mod tests {
    use super::Role::*;
    use super::*;

    fn trail(pieces: &[(Role, &str)]) -> Trail {
        pieces.iter().map(|&(role, text)| Piece::new(role, text)).collect()
    }

    #[test]
    fn a_long_way_through_a_library_keeps_its_last_field() {
        let inside =
            [(Library, ".base"), (Library, ".shards"), (Index, "[3]"), (Library, ".node"), (Library, ".value")];
        let long = trail(&[&[(Start, "main::cache")], &inside[..], &[(Own, ".samples")]].concat());
        assert_eq!(long.pattern(), "main::cache.….value.samples");
        assert_eq!(long.exact(), "main::cache.…[3].….value.samples");
        assert_eq!(trail(&[(Start, "edit"), (Library, ".range"), (Library, ".start")]).exact(), "edit.range.start");
    }

    #[test]
    fn a_task_starts_the_path_anew_and_its_combinators_fold() {
        let polled =
            [(Library, ".inner"), (Function, "serve"), (Library, ".value"), (Function, "read"), (Own, ".line")];
        let task = trail(&[&[(Start, "main::rt"), (Library, ".handle"), (Task, "<task serve>")], &polled[..]].concat());
        assert_eq!(task.exact(), "<task serve>.line");
        assert_eq!(trail(&[&[(LibraryStart, "tokio::block_on::f")], &polled[..]].concat()).exact(), "read::line");
        let stored = trail(&[(Scope, "main"), (Own, ".jobs"), (Index, "[0]"), (Function, "read"), (Own, ".line")]);
        assert_eq!(stored.exact(), "main::jobs[0].line");
    }

    #[test]
    fn equal_steps_are_counted_also_inside_a_library() {
        let list = trail(&[&[(Start, "list")], &[(Library, ".next"); 9][..]].concat());
        assert_eq!(list.exact(), "list(.next × 9)");
    }
}
