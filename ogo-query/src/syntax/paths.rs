//! Building paths: their groups, selectors and modes.

use super::Rule;
use super::ast::{Connection, Group, Length, Node, Path, PathMode, Selector, Shortest};
use super::patterns::{bad_length, repetition};
use super::tree::{Builder, Pair, Parts, literal, name, span};
use crate::error::{Error, Result, Span};

/// One piece of a chain.
enum Piece {
    Node(Box<Node>),
    Connection(Connection),
}

fn invalid(message: &str, span: &Span) -> Error {
    Error::syntax("UnexpectedSyntax", message, span)
}

impl Builder {
    /// The paths of a pattern. `repeatable` is whether its `MATCH` says `REPEATABLE ELEMENTS`.
    pub fn pattern(&mut self, pair: Pair<'_>, repeatable: bool) -> Result<Vec<Path>> {
        pair.into_inner().map(|path| self.path(path, repeatable)).collect()
    }

    pub fn path(&mut self, pair: Pair<'_>, repeatable: bool) -> Result<Path> {
        let mut parts = Parts::of(pair);
        let mut path = self.chain(parts.one(Rule::chain))?;
        path.variables.extend(parts.take(Rule::name).map(name));
        path.shortest = parts.has(Rule::SHORTEST_PATH).then_some(Shortest::One);
        path.shortest = path.shortest.or(parts.has(Rule::ALL_SHORTEST_PATHS).then_some(Shortest::All));
        let mut written_mode = parts.take(Rule::path_mode);
        if let Some(search) = parts.take(Rule::search) {
            let (span, mut search) = (span(&search), Parts::of(search));
            written_mode = written_mode.or(search.take(Rule::path_mode));
            path.selector = self.selector(search, &span)?;
        }
        path.mode = mode(written_mode, repeatable)?;
        let is_special = path.selector.is_some() || path.mode != PathMode::Trail;
        if is_special && path.shortest.is_none() {
            path.steps = path.steps.into_iter().map(|(connection, node)| (as_group(connection), node)).collect();
        }
        Ok(path)
    }

    /// `None` for `ALL`, which selects nothing.
    fn selector(&mut self, mut parts: Parts<'_>, span: &Span) -> Result<Option<Selector>> {
        let count = parts.take(Rule::number).or_else(|| parts.take(Rule::parameter));
        let counts_lengths = parts.has(Rule::GROUPS) || parts.has(Rule::ALL);
        let count = match count {
            Some(count) => self.atom(count)?,
            None if parts.has(Rule::ALL) && !parts.has(Rule::SHORTEST) => return Ok(None),
            None if counts_lengths || parts.has(Rule::ANY_OF) => literal(1, span.clone()),
            None => return Err(invalid("say how many, as in `SHORTEST 1` or `ALL SHORTEST`", span)),
        };
        Ok(Some(Selector { count, counts_lengths }))
    }

    pub fn chain(&mut self, pair: Pair<'_>) -> Result<Path> {
        let whole = span(&pair);
        let (mut pieces, is_alone) = (Vec::new(), pair.clone().into_inner().len() == 1);
        for part in pair.into_inner() {
            let span = span(&part);
            match (part.as_rule(), pieces.last_mut()) {
                (Rule::node, _) => pieces.push(Piece::Node(Box::new(self.node(part)?))),
                (Rule::repetition, Some(Piece::Connection(Connection::Relationship(last))))
                    if last.length.is_none() =>
                {
                    last.length = Some(repetition(part)?)
                }
                (Rule::repetition, _) => return Err(bad_length(&part)),
                (Rule::subpath, _) => match self.nested(&span, |builder| builder.subpath(part))?.0 {
                    (body, Some(length)) => pieces.push(Piece::Connection(group(body, length, span)?)),
                    (path, None) if is_alone => return Ok(path),
                    _ => return Err(invalid("a part of a path in parentheses must repeat, as in `(…)+`", &span)),
                },
                _ => pieces.push(Piece::Connection(Connection::Relationship(Box::new(self.relationship(part)?)))),
            }
        }
        joined(pieces, whole)
    }

    fn subpath(&mut self, pair: Pair<'_>) -> Result<(Path, Option<Length>)> {
        let mut parts = Parts::of(pair);
        let mut path = self.chain(parts.one(Rule::chain))?;
        path.variables.extend(parts.take(Rule::name).map(name));
        path.filters.extend(self.optional(&mut parts, Rule::filter)?);
        Ok((path, parts.take(Rule::repetition).map(repetition).transpose()?))
    }
}

fn mode(written: Option<Pair<'_>>, repeatable: bool) -> Result<PathMode> {
    let unmarked = if repeatable { PathMode::Walk } else { PathMode::Trail };
    let Some((span, words)) = written.map(|pair| (span(&pair), Parts::of(pair))) else { return Ok(unmarked) };
    match () {
        () if words.has(Rule::WALK) => Ok(unmarked),
        () if words.has(Rule::SIMPLE) => {
            Err(invalid("the path mode SIMPLE is not supported; ACYCLIC repeats no node at all", &span))
        }
        () if repeatable => Err(invalid("only the path mode WALK goes with REPEATABLE ELEMENTS", &span)),
        () if words.has(Rule::ACYCLIC) => Ok(PathMode::Acyclic),
        () => Ok(PathMode::Trail),
    }
}

fn group(body: Path, length: Length, span: Span) -> Result<Connection> {
    let is_fixed = body.relationships().filter(|it| it.length.is_none()).count() == body.steps.len();
    let problem = match () {
        () if body.steps.is_empty() => "a group that repeats needs a relationship, as in `((a)-->(b))+`",
        () if !is_fixed => "nothing can repeat inside a group that repeats",
        () if !body.variables.is_empty() => "a path inside a group that repeats cannot have a name",
        () if length.min > length.max => "the least number of repetitions is above the greatest",
        () => return Ok(Connection::Group(Box::new(Group { body, length, span }))),
    };
    Err(invalid(problem, &span))
}

/// Reads `-[r]->+` as `(()-[r]->())+`, since selectors and modes work on groups.
fn as_group(connection: Connection) -> Connection {
    let Connection::Relationship(mut relationship) = connection else { return connection };
    let Some(length) = relationship.length.take() else { return Connection::Relationship(relationship) };
    let span = relationship.span.clone();
    let steps = vec![(Connection::Relationship(relationship), Node::anonymous(&span))];
    Connection::Group(Box::new(Group { body: plain_path(Node::anonymous(&span), steps, span.clone()), length, span }))
}

/// A path of the pieces, with a node on each side of each connection.
fn joined(pieces: Vec<Piece>, span: Span) -> Result<Path> {
    let mut pieces = pieces.into_iter().peekable();
    let node_from = |piece| if let Some(Piece::Node(node)) = piece { *node } else { Node::anonymous(&span) };
    let is_node = |piece: &Piece| matches!(piece, Piece::Node(_));
    let (start, mut steps) = (node_from(pieces.next_if(is_node)), Vec::new());
    while let Some(piece) = pieces.next() {
        match piece {
            Piece::Connection(connection) => steps.push((connection, node_from(pieces.next_if(is_node)))),
            Piece::Node(node) => {
                return Err(invalid(
                    "two nodes need a relationship such as `-->`, or a comma, between them",
                    &node.span,
                ));
            }
        }
    }
    Ok(plain_path(start, steps, span))
}

fn plain_path(start: Node, steps: Vec<(Connection, Node)>, span: Span) -> Path {
    let (variables, filters) = (Vec::new(), Vec::new());
    Path { variables, shortest: None, selector: None, mode: PathMode::Trail, start, steps, filters, span }
}
