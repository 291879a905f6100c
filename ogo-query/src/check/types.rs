//! What can be told of an expression's type without running it.

use crate::error::{Error, ErrorKind, Result};
use crate::program::expr::Expr;
use crate::syntax::ast::Operator;
use crate::value::{Arithmetic, Types};

/// The types that a value may have, and those of its items if it is a list. `null` may have any.
#[derive(Clone, Copy)]
pub(super) struct Inferred {
    pub types: Types,
    pub items: Types,
}

impl Inferred {
    pub fn list_of(items: Types) -> Self {
        Self { types: Types::LIST, items: if items == Types::NONE { Types::ANY } else { items } }
    }
}

impl From<Types> for Inferred {
    fn from(types: Types) -> Self {
        Self { types, items: Types::ANY }
    }
}

pub(super) struct Typed {
    pub expr: Expr,
    pub inferred: Inferred,
}

impl Typed {
    pub fn new(expr: Expr, inferred: impl Into<Inferred>) -> Self {
        Self { expr, inferred: inferred.into() }
    }

    pub fn types(&self) -> Types {
        self.inferred.types
    }

    /// Fails if it cannot have any of these types.
    pub fn expect(&self, expected: Types) -> Result<()> {
        self.expect_or(expected, ErrorKind::Syntax)
    }

    pub fn expect_or(&self, expected: Types, kind: ErrorKind) -> Result<()> {
        // A node may be a collection, and so stand for a list.
        if self.types().overlaps(expected) || expected.overlaps(Types::LIST) && self.types() == Types::NODE {
            return Ok(());
        }
        let message = format!("expected {expected}, but this is {}", self.types());
        Err(Error::new(kind, "InvalidArgumentType", message).at(&self.expr.span))
    }
}

pub(super) fn untyped(operands: Vec<Typed>) -> Vec<Expr> {
    operands.into_iter().map(|operand| operand.expr).collect()
}

/// Checks the operands of an operator, and gives its type.
pub(super) fn operation(operator: &Operator, operands: &[Typed]) -> Result<Inferred> {
    let types = match operator {
        Operator::In => operands[1].expect(Types::LIST).map(|()| Types::BOOLEAN)?,
        Operator::Negate | Operator::Positive => {
            operands[0].expect(Types::NUMBER.or(Types::TEMPORAL)).map(|()| operands[0].types())?
        }
        Operator::Arithmetic(operators) => arithmetic(operators, operands)?,
        Operator::Index if operands[0].types() == Types::LIST => operands[0].inferred.items,
        Operator::Index | Operator::Subject | Operator::Case { .. } => Types::ANY,
        Operator::Slice => return Ok(Inferred::list_of(operands[0].inferred.items)),
        Operator::List => return Ok(Inferred::list_of(operands.iter().map(Typed::types).fold(Types::NONE, Types::or))),
        Operator::Map(_) => Types::MAP,
        Operator::MapProjection { .. } => operands[0].expect(Types::KEYED).map(|()| Types::MAP)?,
        _ => Types::BOOLEAN,
    };
    Ok(types.into())
}

fn arithmetic(operators: &[Arithmetic], operands: &[Typed]) -> Result<Types> {
    for (operator, pair) in operators.iter().zip(operands.windows(2)) {
        let expected = match operator {
            Arithmetic::Add | Arithmetic::Concatenate => Types::ANY,
            Arithmetic::Remainder | Arithmetic::Power => Types::NUMBER,
            _ => Types::NUMBER.or(Types::TEMPORAL),
        };
        pair.iter().try_for_each(|operand| operand.expect(expected))?;
    }
    let all_are = |types| operands.iter().all(|operand| operand.types().within(types));
    Ok(match () {
        () if all_are(Types::INTEGER) && !operators.contains(&Arithmetic::Power) => Types::INTEGER,
        () if all_are(Types::NUMBER) => Types::NUMBER,
        () if all_are(Types::STRING) => Types::STRING,
        () => Types::ANY,
    })
}
