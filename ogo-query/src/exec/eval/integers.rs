//! A shortcut for the commonest expressions in a large scan, which keeps integers out of [`Value`]s.
//!
//! Each function gives `None` for whatever is not simple, an overflow included, and the evaluator takes over.

use crate::exec::{Frame, Runtime};
use crate::program::expr::{Expr, Op};
use crate::syntax::ast::Operator;
use crate::value::{Arithmetic, Value};

impl Runtime<'_> {
    #[inline(always)]
    pub(in crate::exec) fn integer(&self, expr: &Expr, frame: &Frame) -> Option<i64> {
        match &expr.op {
            Op::Property { column: Some(column), .. } => {
                self.ready_column(*column)?.integer(frame.row[expr.args[0].as_variable()?].as_node()?)
            }
            Op::Constant(value) => value.as_int(),
            Op::Variable(slot) => frame.row[*slot].as_int(),
            Op::Apply(Operator::Subject) => frame.subject.as_int(),
            Op::Parameter(index) => self.session.bindings.parameters[*index].as_int(),
            Op::Apply(Operator::Arithmetic(operators)) => self.integer_arithmetic(operators, &expr.args, frame),
            _ => None,
        }
    }

    fn integer_arithmetic(&self, operators: &[Arithmetic], args: &[Expr], frame: &Frame) -> Option<i64> {
        let mut steps = operators.iter().zip(&args[1..]);
        steps.try_fold(self.integer(&args[0], frame)?, |left, (how, right)| {
            how.on_small_integers(left, self.integer(right, frame)?)
        })
    }

    /// A comparison of two integers, or the search for one in a short list of them.
    pub(super) fn integer_test(&self, expr: &Expr, frame: &Frame) -> Option<bool> {
        match (&expr.op, &expr.args[..]) {
            (Op::Apply(Operator::Compare(how)), [left, right]) => {
                Some(how[0].accepts(self.integer(left, frame)?.cmp(&self.integer(right, frame)?)))
            }
            (Op::Apply(Operator::In), [item, Expr { op: Op::Constant(Value::List(list)), .. }]) if list.len() <= 16 => {
                let item = self.integer(item, frame)?;
                list.iter().try_fold(false, |found, other| Some(found | (other.as_int()? == item)))
            }
            _ => None,
        }
    }
}
