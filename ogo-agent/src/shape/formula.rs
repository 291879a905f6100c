//! Arithmetic on the words of a value. A decoder writes it down once, and the walk works it out for each value.

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::scalar::Int;
use super::{Fault, Read};
use crate::target::Memory;

/// The steps of a stack machine. It only ever skips forwards, so it ends whatever a snapshot holds.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Formula(Vec<Step>);

#[derive(Clone, Copy, Debug)]
pub(super) enum Step {
    Constant(u64),
    Value,
    Link,
    Index,
    Load(Int),
    Apply(Operator),
    SkipIfZero(usize),
    Skip(usize),
    Stale,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Operator {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    BitAnd,
    Shr,
    Equal,
    Less,
}

/// What the variables of a formula stand for.
#[derive(Clone, Copy)]
pub(super) struct Scope<'a> {
    pub memory: &'a Memory,
    pub value: u64,
    pub link: u64,
    pub index: u64,
}

impl<'a> Scope<'a> {
    pub fn new(memory: &'a Memory, value: u64) -> Self {
        Self { memory, value, link: value, index: 0 }
    }
}

impl Formula {
    /// The address of the value being read.
    pub(super) fn value() -> Self {
        Self(vec![Step::Value])
    }

    /// The address of the current link of a chain.
    pub(super) fn link() -> Self {
        Self(vec![Step::Link])
    }

    /// The number of the current slot.
    pub(super) fn index() -> Self {
        Self(vec![Step::Index])
    }

    /// No result: the value is what a move or a drop left behind.
    pub(super) fn stale() -> Self {
        Self(vec![Step::Stale])
    }

    /// The integer in the value at this address.
    pub(super) fn load(&self, int: Int) -> Self {
        Self([&self.0[..], &[Step::Load(int)]].concat())
    }

    /// 1 or 0.
    pub(super) fn equals(&self, other: impl Into<Self>) -> Self {
        self.apply(Operator::Equal, other)
    }

    /// 1 or 0.
    pub(super) fn is_below(&self, other: impl Into<Self>) -> Self {
        self.apply(Operator::Less, other)
    }

    /// `then` unless this is 0. Only the one that is chosen is worked out.
    pub(super) fn select(&self, then: impl Into<Self>, otherwise: impl Into<Self>) -> Self {
        let (then, otherwise) = (then.into().0, otherwise.into().0);
        let (past_then, past_otherwise) = ([Step::SkipIfZero(then.len() + 1)], [Step::Skip(otherwise.len())]);
        Self([&self.0[..], &past_then, &then, &past_otherwise, &otherwise].concat())
    }

    fn apply(&self, operator: Operator, other: impl Into<Self>) -> Self {
        Self([&self.0[..], &other.into().0, &[Step::Apply(operator)]].concat())
    }

    pub(super) fn evaluate(&self, scope: Scope<'_>) -> Read<u64> {
        let mut stack = SmallVec::<[u64; 8]>::new();
        let mut steps = self.0.iter();
        while let Some(&step) = steps.next() {
            let mut pop = || stack.pop().ok_or(Fault::BadValue);
            let result = match step {
                Step::Constant(number) => number,
                Step::Value => scope.value,
                Step::Link => scope.link,
                Step::Index => scope.index,
                Step::Load(int) => int.read(scope.memory, pop()?)?,
                Step::Apply(operator) => {
                    let right = pop()?;
                    operator.apply(pop()?, right).ok_or(Fault::BadLength)?
                }
                Step::SkipIfZero(_) if pop()? != 0 => continue,
                Step::SkipIfZero(count) | Step::Skip(count) => {
                    steps = steps.as_slice().get(count..).ok_or(Fault::BadValue)?.iter();
                    continue;
                }
                Step::Stale => return Err(Fault::Dangling),
            };
            stack.push(result);
        }
        stack.pop().ok_or(Fault::BadValue)
    }
}

impl Operator {
    /// Sums and differences wrap, as the counters of queues do.
    fn apply(self, left: u64, right: u64) -> Option<u64> {
        match self {
            Self::Add => Some(left.wrapping_add(right)),
            Self::Sub => Some(left.wrapping_sub(right)),
            Self::Mul => left.checked_mul(right),
            Self::Div => left.checked_div(right),
            Self::Rem => left.checked_rem(right),
            Self::BitAnd => Some(left & right),
            Self::Shr => left.checked_shr(right.try_into().ok()?),
            Self::Equal => Some((left == right).into()),
            Self::Less => Some((left < right).into()),
        }
    }
}

impl From<u64> for Formula {
    fn from(number: u64) -> Self {
        Self(vec![Step::Constant(number)])
    }
}

/// A field of the value being read.
impl From<Int> for Formula {
    fn from(field: Int) -> Self {
        Self::value().load(field)
    }
}

impl From<&Formula> for Formula {
    fn from(formula: &Self) -> Self {
        formula.clone()
    }
}

macro_rules! operators {
    ($($name:ident::$method:ident),*) => {$(
        impl<T: Into<Formula>> std::ops::$name<T> for &Formula {
            type Output = Formula;

            fn $method(self, other: T) -> Formula {
                self.apply(Operator::$name, other)
            }
        }

        impl<T: Into<Formula>> std::ops::$name<T> for Formula {
            type Output = Self;

            fn $method(self, other: T) -> Self {
                self.apply(Operator::$name, other)
            }
        }
    )*};
}

operators!(Add::add, Sub::sub, Mul::mul, Div::div, Rem::rem, BitAnd::bitand, Shr::shr);

#[cfg(test)]
mod tests {
    use super::*;

    fn evaluate(formula: &Formula) -> Read<u64> {
        let memory = Memory::from_pieces([(0x1000, [7_u64, 0x1000].map(u64::to_le_bytes).concat())]);
        formula.evaluate(Scope::new(&memory, 0x1000))
    }

    #[test]
    fn a_formula_reads_through_pointers() {
        assert_eq!(evaluate(&(Formula::from(Int::word(8)).load(Int::word(0)) * 6 - 2)), Ok(40));
    }

    #[test]
    fn only_the_chosen_branch_can_fail() {
        let seven = Formula::from(Int::word(0));
        assert_eq!(evaluate(&(seven.is_below(8).select(1, Formula::stale()) + 1)), Ok(2));
        assert_eq!(evaluate(&seven.equals(8).select(&seven / 0, seven.select(5, 6))), Ok(5));
        assert_eq!(evaluate(&seven.select(&seven / 0, 1)), Err(Fault::BadLength));
    }
}
