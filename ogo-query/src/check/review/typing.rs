//! The types that a value may have, by what is known of it and by the schema.

use super::known::{Chain, Known};
use crate::graph::schema::{Reading, Schema, Search};
use crate::value::Types;

pub(super) struct Typing<'a>(pub &'a dyn Schema);

impl Typing<'_> {
    /// The types of two values, if they do not `agree` in any run of the program.
    pub fn clash(&self, a: &Known<'_>, b: &Known<'_>, agree: fn(Types, Types) -> bool) -> Option<(Types, Types)> {
        let within = |search| Some((self.types(a, search), self.types(b, search))).filter(|&(a, b)| !agree(a, b));
        within(Search::Present).and_then(|_| within(Search::Everything))
    }

    pub fn is_always(&self, known: &Known<'_>, test: impl Fn(Reading) -> bool) -> bool {
        self.is_every(known, Search::Present, &test) && self.is_every(known, Search::Everything, &test)
    }

    pub fn is_every(&self, known: &Known<'_>, search: Search, test: impl Fn(Reading) -> bool) -> bool {
        self.readings(known, search).is_some_and(|readings| readings.into_iter().all(test))
    }

    pub fn readings(&self, known: &Known<'_>, search: Search) -> Option<Vec<Reading>> {
        let Known::Read(chain) = known else { return None };
        chain.with_owner(|owner| self.0.readings(owner, &chain.steps, search)).filter(|all| !all.is_empty())
    }

    pub fn types(&self, known: &Known<'_>, search: Search) -> Types {
        let of_all = |all: &[Known<'_>]| all.iter().map(|one| self.types(one, search)).fold(Types::NONE, Types::or);
        match known {
            Known::Of(types) | Known::Result { types, .. } => *types,
            Known::Fixed(value) => Types::of(value.value_type()),
            Known::Read(Chain { is_relationship: true, steps, .. }) if steps.is_empty() => Types::RELATIONSHIP,
            Known::Read(_) => self
                .readings(known, search)
                .map_or(Types::ANY, |all| all.into_iter().map(types_of).fold(Types::NONE, Types::or)),
            Known::Either(all) => of_all(all),
            Known::List(_) => Types::LIST,
            Known::Map(..) => Types::MAP,
            Known::Computed(operands) => {
                let types = of_all(&operands.list);
                let closed = [Types::NUMBER, Types::STRING, Types::LIST];
                closed.into_iter().find(|&closed| types.within(closed)).unwrap_or(Types::ANY)
            }
            Known::TypeName | Known::Label | Known::KeyOf(_) => Types::STRING,
        }
    }
}

pub(super) fn types_of(reading: Reading) -> Types {
    match reading {
        Reading::Boolean => Types::BOOLEAN,
        Reading::Integer { .. } => Types::INTEGER,
        Reading::Float => Types::FLOAT,
        Reading::Text | Reading::Name => Types::STRING,
        Reading::Duration => Types::TEMPORAL,
        Reading::List => Types::LIST,
        Reading::Sequence => Types::NODE.or(Types::LIST),
        Reading::Map => Types::NODE.or(Types::MAP),
        Reading::Node => Types::NODE,
    }
}

pub(super) fn are_comparable(a: Types, b: Types) -> bool {
    a.overlaps(b) || a.overlaps(Types::NUMBER) && b.overlaps(Types::NUMBER)
}
