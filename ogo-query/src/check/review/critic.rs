//! Judging reads and comparisons by what their operands are known to be.

use rustc_hash::FxHashSet;

use super::known::{Chain, Known, Operand};
use super::typing::{Typing, are_comparable};
use super::wording::{Wording, respelling};
use crate::error::{Span, did_you_mean};
use crate::graph::schema::{Question, Reading, Schema, Search, Step, Warning};
use crate::program::expr::Op;
use crate::value::{Comparator, Types, Value};

pub(super) struct Critic<'a> {
    pub schema: &'a dyn Schema,
    typing: Typing<'a>,
    wording: Wording<'a>,
    said: FxHashSet<String>,
    pub warnings: Vec<Warning>,
}

impl<'a> Critic<'a> {
    pub fn new(schema: &'a dyn Schema, text: &'a str) -> Self {
        Self {
            schema,
            typing: Typing(schema),
            wording: Wording(text),
            said: FxHashSet::default(),
            warnings: Vec::new(),
        }
    }

    /// Whether that part can match.
    pub fn ask(&mut self, question: &Question<'_>, span: &Span) -> bool {
        self.report(self.schema.review(question), span)
    }

    fn report(&mut self, warnings: Vec<Warning>, span: &Span) -> bool {
        let can_match = !warnings.iter().any(|warning| warning.never_matches);
        let new = warnings.into_iter().filter(|warning| self.said.insert(warning.message.clone()));
        self.warnings.extend(new.map(|warning| Warning { span: Some(span.clone()), ..warning }));
        can_match
    }

    fn reject(&mut self, message: String, span: &Span) {
        self.report(vec![Warning::never_matches(message)], span);
    }

    /// Asks about each chain that a value may come from. It can match if any of them can.
    fn ask_of_chains(&mut self, known: &Known<'_>, span: &Span, ask: impl Fn(&Chain<'_>) -> Vec<Warning>) -> bool {
        let mut warnings = Vec::new();
        for alternative in known.alternatives().iter().rev() {
            warnings = match alternative {
                Known::Read(chain) if !chain.steps.is_empty() => ask(chain),
                _ => Vec::new(),
            };
            if !warnings.iter().any(|warning| warning.never_matches) {
                break;
            }
        }
        self.report(warnings, span)
    }

    /// Whether each step of a chain can be taken.
    pub fn read(&mut self, known: &Known<'_>, span: &Span) -> bool {
        let schema = self.schema;
        self.ask_of_chains(known, span, |chain| {
            chain.with_owner(|owner| schema.review(&Question::Property { owner, steps: &chain.steps }))
        })
    }

    /// Whether a value can be this string.
    pub fn name(&mut self, known: &Known<'_>, text: &str, span: &Span) -> bool {
        if let Known::Result { function, labels, .. } = known {
            let labels: Vec<_> = labels.iter().map(String::as_str).collect();
            return self.ask(&Question::Result { function, labels: &labels, text }, span);
        }
        let schema = self.schema;
        // The schema remembers its answers, and a parameter may be another text in each run.
        self.typing.readings(known, Search::Present).is_some_and(|readings| readings.contains(&Reading::Text))
            || self.ask_of_chains(known, span, |chain| {
                chain.with_owner(|owner| schema.review(&Question::Comparison { owner, steps: &chain.steps, text }))
            })
    }

    pub fn key_of_map(&mut self, keys: &[&str], key: &str, span: &Span) {
        if !keys.contains(&key) {
            self.reject(format!("this map has no key `{key}`{}", did_you_mean(key, keys.iter().copied())), span);
        }
    }

    /// Whether `keys(…)` means what it seems to.
    pub fn keys(&mut self, owner: &Operand<'_>, span: &Span) -> bool {
        let is_map = self.typing.is_always(&owner.known, |reading| reading == Reading::Map);
        if is_map {
            let map = self.wording.quote(owner.expr);
            self.reject(format!("keys() names a node's fields, not the keys in a map; write `{map}.keys`"), span);
        }
        !is_map
    }

    /// `map[key]`, where the map is one of the graph's.
    pub fn index(&mut self, map: &Operand<'a>, key: &Operand<'a>) {
        // A tuple or a struct that is a key is spelled as a list or a map.
        let is_plain = !self.typing.types(&key.known, Search::Present).overlaps(Types::LIST.or(Types::KEYED));
        if !is_plain || !self.typing.is_every(&map.known, Search::Present, |reading| reading == Reading::Map) {
            return;
        }
        if let Known::Fixed(Value::String(text)) = &key.known
            && self.typing.readings(&map.known.then(Step::Key(text)), Search::Present).is_some()
        {
            // It reads a property, such as `len`.
            return;
        }
        let keys = map.known.then(Step::Key("keys")).then(Step::Item);
        if let Some((held, given)) = self.typing.clash(&keys, &key.known, are_comparable) {
            let (map, advice) = (self.wording.quote(map.expr), respelling(&key.known, held).unwrap_or_default());
            self.reject(format!("each key of `{map}` is {held}, so {given} never finds one{advice}"), &key.expr.span);
        } else if let Known::Fixed(Value::String(text)) = &key.known {
            self.name(&keys, text, &key.expr.span);
        }
    }

    pub fn comparison(&mut self, left: &Operand<'a>, comparator: Comparator, right: &Operand<'a>) {
        let (subject, other, comparator) = match (&left.known, &right.known) {
            (Known::Fixed(_), Known::Fixed(_)) => return,
            (Known::Fixed(_), _) => (right, left, mirrored(comparator)),
            _ => (left, right, comparator),
        };
        if self.is_null(subject, other, comparator) {
            return;
        }
        let outcome = match comparator {
            Comparator::NotEqual => "they always differ",
            Comparator::Equal => "they are never equal",
            _ => "comparing them is never true",
        };
        if let Some((types, other_types)) = self.typing.clash(&subject.known, &other.known, are_comparable) {
            let message = format!(
                "{} and {}, so {outcome}{}",
                self.wording.describe(subject, types),
                self.wording.describe(other, other_types),
                self.wording.advice((subject, types), (other, other_types))
            );
            self.reject(message, &join(&left.expr.span, &right.expr.span));
        } else if let Some(message) = self.caution(subject, comparator, other) {
            self.report(vec![Warning::advisory(message)], &join(&left.expr.span, &right.expr.span));
        }
    }

    /// Whether `item IN list` is of the right type for the values, if the list is a map.
    pub fn is_value_of_map(&mut self, item: &Operand<'a>, list: &Operand<'a>) -> bool {
        let is_slip = self.typing.is_every(&list.known, Search::Present, |reading| reading == Reading::Map)
            && self.typing.clash(&item.known, &list.known.then(Step::Item), are_comparable).is_some();
        if is_slip {
            let (item, map) = (self.wording.quote(item.expr), self.wording.quote(list.expr));
            let message =
                format!("`IN` searches a map's values, and `{item}` is never one; write `{item} IN {map}.keys`");
            self.reject(message, &list.expr.span);
        }
        !is_slip
    }

    /// `item IN list`. `member` has the list's expression, and what is known of one of its items.
    pub fn membership(&mut self, item: &Operand<'a>, member: &Operand<'a>) {
        if matches!((&item.known, &member.known), (Known::Fixed(_), Known::Fixed(_))) {
            return;
        }
        if let Known::Fixed(Value::Null) = item.known {
            let list = self.wording.quote(member.expr);
            return self
                .reject(format!("`null IN` is never true; write `any(x IN {list} WHERE x IS NULL)`"), &item.expr.span);
        }
        if self.is_null(item, member, Comparator::Equal) {
            return;
        }
        if let Some((types, held)) = self.typing.clash(&item.known, &member.known, are_comparable) {
            let advice = respelling(&item.known, held).or_else(|| respelling(&member.known, types));
            let advice = advice.unwrap_or_else(|| match held.overlaps(Types::NODE) {
                true => {
                    format!("; test a field of each: `any(x IN {} WHERE x.FIELD = …)`", self.wording.quote(member.expr))
                }
                false => String::new(),
            });
            let message =
                format!("{}, so it never equals {held} in this list{advice}", self.wording.describe(item, types));
            self.reject(message, &join(&item.expr.span, &member.expr.span));
        }
    }

    /// `STARTS WITH`, `CONTAINS`, `=~` and the like.
    pub fn text_test(&mut self, text: &Operand<'a>, part: &Operand<'a>) {
        if matches!((&text.known, &part.known), (Known::Fixed(_), Known::Fixed(_))) {
            return;
        }
        for operand in [text, part] {
            let Some((types, _)) = self.typing.clash(&operand.known, &Known::Of(Types::STRING), Types::overlaps) else {
                continue;
            };
            let (quoted, sought) = (self.wording.quote(operand.expr), self.wording.quote(part.expr));
            let advice = match () {
                () if types.overlaps(Types::LIST) => format!("for an element, write `{sought} IN {quoted}`"),
                () if types.overlaps(Types::MAP) => format!("for a key, write `{sought} IN {quoted}.keys`"),
                () if types.overlaps(Types::NODE) => "test one of its fields".into(),
                () => format!("write `toString({quoted})`"),
            };
            let message =
                format!("{}, so a test of text is never true; {advice}", self.wording.describe(operand, types));
            return self.reject(message, &operand.expr.span);
        }
    }

    fn is_null(&mut self, subject: &Operand<'_>, other: &Operand<'_>, comparator: Comparator) -> bool {
        let is_null = matches!(other.known, Known::Fixed(Value::Null))
            && matches!(other.expr.op, Op::Constant(_) | Op::Parameter(_) | Op::Apply(_));
        if is_null {
            let test = if comparator == Comparator::Equal { "IS NULL" } else { "IS NOT NULL" };
            let message =
                format!("a comparison with null is never true; write `{} {test}`", self.wording.quote(subject.expr));
            self.reject(message, &other.expr.span);
        }
        is_null
    }

    /// What is amiss with a comparison of values of the right types.
    fn caution(&self, subject: &Operand<'_>, comparator: Comparator, other: &Operand<'_>) -> Option<String> {
        let quoted = self.wording.quote(subject.expr);
        if let Known::Fixed(Value::Int(bound)) = other.known {
            let is_out_of_range = |reading| match reading {
                Reading::Integer { least, most } => !can_hold(least..=most, comparator, i128::from(*bound)),
                _ => false,
            };
            return self.typing.is_always(&subject.known, is_out_of_range).then(|| {
                let wraps = if *bound <= 0 { "; an unsigned number that wraps around is large" } else { "" };
                format!("the type of `{quoted}` has no value for which this comparison is true{wraps}")
            });
        }
        let is_struct = |operand: &Operand<'_>| {
            matches!(operand.expr.op, Op::Property { .. })
                && self.typing.is_always(&operand.known, |reading| matches!(reading, Reading::Node | Reading::Map))
        };
        let is_order = !matches!(comparator, Comparator::Equal | Comparator::NotEqual);
        (is_order && is_struct(subject) && is_struct(other))
            .then(|| format!("`{quoted}` is a node, and nodes are ordered by their ids; compare their fields"))
    }
}

/// The comparator that says the same with its operands swapped.
fn mirrored(comparator: Comparator) -> Comparator {
    match comparator {
        Comparator::Less => Comparator::Greater,
        Comparator::AtMost => Comparator::AtLeast,
        Comparator::Greater => Comparator::Less,
        Comparator::AtLeast => Comparator::AtMost,
        same => same,
    }
}

/// Whether some number of a range stands in this relation to `bound`.
fn can_hold(range: std::ops::RangeInclusive<i128>, comparator: Comparator, bound: i128) -> bool {
    let nearest = bound.clamp(*range.start(), *range.end());
    [*range.start(), nearest, *range.end()].iter().any(|number| comparator.accepts(number.cmp(&bound)))
}

fn join(a: &Span, b: &Span) -> Span {
    a.start.min(b.start)..a.end.max(b.end)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_range_is_judged_by_its_ends() {
        assert!(!can_hold(0..=255, Comparator::Less, 0) && can_hold(0..=255, Comparator::AtMost, 0));
        assert!(!can_hold(0..=255, Comparator::Greater, 255) && can_hold(0..=255, Comparator::AtLeast, 255));
        assert!(!can_hold(0..=255, Comparator::Equal, 256) && can_hold(0..=255, Comparator::Equal, 7));
        assert!(can_hold(0..=255, Comparator::NotEqual, -1));
    }
}
