//! Working out from an unfinished statement what a variable, or a chain of fields, stands for.

/// A variable may be defined by another, and in a broken statement by itself.
const MOST_DEFINITIONS: usize = 8;
/// The relationship to the elements of a collection.
const ITEM: &str = "item";

/// Where a value comes from.
#[derive(Debug, PartialEq)]
pub(super) enum Origin<'a> {
    /// From a node with one of these labels, by these relationships.
    Node {
        labels: Vec<&'a str>,
        hops: Vec<&'a str>,
    },
    Relationship,
}

impl<'a> Origin<'a> {
    fn then(self, hop: &'a str) -> Option<Self> {
        let Self::Node { labels, mut hops } = self else { return None };
        // `c.items` is a list of the same items that `c` has.
        hops.extend((hop != "items").then_some(hop.trim_matches('`')));
        Some(Self::Node { labels, hops })
    }
}

/// The tokens of a statement, without space and comments.
pub(super) struct Statement<'a>(pub(super) Vec<&'a str>);

impl<'a> Statement<'a> {
    /// Of the expression that ends just before `end`, such as `shop.orders[0]`.
    pub(super) fn expression(&self, end: usize) -> Option<Origin<'a>> {
        self.chain(end, MOST_DEFINITIONS)
    }

    /// Of the node pattern that the token at `inside` is in.
    pub(super) fn node_around(&self, inside: usize) -> Option<Origin<'a>> {
        self.node(self.0[..inside].iter().rposition(|&token| token == "(")?, MOST_DEFINITIONS)
    }

    /// Of the node that the relationship pattern starts from, whose `[` is at `open`.
    pub(super) fn start_of_hop(&self, open: usize) -> Option<Origin<'a>> {
        self.before_hop(open, MOST_DEFINITIONS)
    }

    fn chain(&self, end: usize, left: usize) -> Option<Origin<'a>> {
        match self.0[..end] {
            [.., "]"] => self.chain(self.opening(end - 1)?, left)?.then(ITEM),
            [.., ".", field] => self.chain(end - 2, left)?.then(field),
            [.., variable] => self.variable(variable, left.checked_sub(1)?),
            [] => None,
        }
    }

    fn variable(&self, name: &str, left: usize) -> Option<Origin<'a>> {
        let tokens = &self.0;
        let is = |at: usize, word: &str| tokens.get(at).is_some_and(|token| token.eq_ignore_ascii_case(word));
        (1..tokens.len()).filter(|&at| tokens[at] == name).find_map(|at| match tokens[..at] {
            [.., "-", "["] => Some(Origin::Relationship),
            [.., "(" | "[" | ","] if is(at + 1, "IN") => self.chain(self.end_of_chain(at + 2), left)?.then(ITEM),
            [.., "("] if [":", ")", "{"].iter().any(|next| is(at + 1, next)) => self.node(at - 1, left),
            _ if is(at - 1, "AS") => {
                let is_unwound = (0..at).any(|start| is(start, "UNWIND") && self.end_of_chain(start + 1) == at - 1);
                self.chain(at - 1, left).and_then(|origin| if is_unwound { origin.then(ITEM) } else { Some(origin) })
            }
            _ => None,
        })
    }

    /// By its labels, or else by the hop that leads to it.
    fn node(&self, open: usize, left: usize) -> Option<Origin<'a>> {
        let inside = self.0[open + 1..].split(|&token| matches!(token, ")" | "{")).next()?;
        let labels =
            inside.windows(2).filter(|pair| matches!(pair[0], ":" | "|")).map(|pair| pair[1].trim_matches('`'));
        let labels: Vec<_> = labels.collect();
        if !labels.is_empty() {
            return Some(Origin::Node { labels, hops: Vec::new() });
        }
        let [.., "]", "-", ">"] = self.0[..open] else { return None };
        let bracket = self.opening(open - 3)?;
        match self.0[bracket + 1..open - 3].split(|&token| token == "{").next()? {
            [.., ":", name] => self.before_hop(bracket, left)?.then(name),
            _ => None,
        }
    }

    fn before_hop(&self, bracket: usize, left: usize) -> Option<Origin<'a>> {
        let [.., ")", "-"] = self.0[..bracket] else { return None };
        let open = self.opening(bracket - 2)?;
        self.node(open, left).or_else(|| self.variable(self.0.get(open + 1)?, left.checked_sub(1)?))
    }

    /// Where the bracket that closes at `close` opens.
    fn opening(&self, close: usize) -> Option<usize> {
        open_bracket(&self.0[..close])
    }

    fn end_of_chain(&self, start: usize) -> usize {
        let mut end = start + 1;
        loop {
            end += match self.0.get(end..).unwrap_or_default() {
                [".", _, ..] => 2,
                rest @ ["[", ..] if rest.contains(&"]") => rest.iter().take_while(|&&token| token != "]").count() + 1,
                _ => return end.min(self.0.len()),
            };
        }
    }
}

/// The innermost bracket that is not closed.
pub(super) fn open_bracket(tokens: &[&str]) -> Option<usize> {
    let mut open = Vec::new();
    for (at, &token) in tokens.iter().enumerate() {
        match token {
            "(" | "[" | "{" => open.push(at),
            ")" | "]" | "}" => _ = open.pop(),
            _ => {}
        }
    }
    open.pop()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn origin(spaced: &str) -> Option<String> {
        let statement = Statement(spaced.split(' ').collect());
        Some(match statement.expression(statement.0.len())? {
            Origin::Node { labels, hops } => [labels, hops].concat().join(" "),
            Origin::Relationship => "relationship".into(),
        })
    }

    #[test]
    fn a_variable_is_traced_to_a_label() {
        for (statement, expected) in [
            ("MATCH ( s : Shop ) RETURN s . users [ 0 ] . name", "Shop users item name"),
            ("MATCH ( : Shop ) - [ : users ] - > ( ) - [ r : item { key : 1 } ] - > ( u ) RETURN u", "Shop users item"),
            ("MATCH ( s : A | B ) MATCH ( s ) - [ : x ] - > ( y ) WITH y AS z RETURN z", "A B x"),
            (
                "MATCH ( s : Shop ) unwind s . users . items as u RETURN [ o IN u . orders | o",
                "Shop users item orders item",
            ),
            ("MATCH ( ) - [ r ] - > ( ) RETURN r", "relationship"),
        ] {
            assert_eq!(origin(statement).as_deref(), Some(expected), "{statement}");
        }
    }

    #[test]
    fn what_could_be_anything_has_no_origin() {
        for statement in ["MATCH ( : A ) - [ : x * ] - > ( n ) RETURN n", "WITH a AS b , b AS a RETURN a", "RETURN ]"] {
            assert_eq!(origin(statement), None, "{statement}");
        }
    }
}
