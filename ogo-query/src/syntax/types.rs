//! Building the types of `IS :: TYPE`.

use super::Rule;
use super::tree::{Builder, Pair, Parts, joined_name, span};
use crate::error::{Error, Result, did_you_mean};
use crate::value::{Accepted, TypeTest};

impl Builder {
    pub fn type_test(&mut self, pair: Pair<'_>) -> Result<TypeTest> {
        let mut test = TypeTest { accepted: Vec::new(), accepts_null: false };
        for mut parts in pair.into_inner().map(Parts::of) {
            test.accepts_null |= !parts.has(Rule::NOT);
            test.accepted.push(match parts.take(Rule::any_type) {
                Some(items) => Accepted::ListOf(self.nested(&span(&items), |builder| builder.type_test(items))?.0),
                None => named_type(parts.one(Rule::type_name))?,
            });
        }
        Ok(test)
    }
}

fn named_type(pair: Pair<'_>) -> Result<Accepted> {
    let name = joined_name(pair, " ");
    Accepted::named(&name.text).ok_or_else(|| {
        let message = format!("there is no type `{}`{}", name.text, did_you_mean(&name.text, Accepted::names()));
        Error::syntax("UnexpectedSyntax", message, &name.span)
    })
}
