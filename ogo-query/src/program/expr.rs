//! A checked expression.

use std::sync::Arc;

use super::Slot;
use crate::error::Span;
use crate::functions::Function;
use crate::syntax::ast::{Operator, Quantifier};
use crate::value::{Value, temporal};

/// Two are equal if they compute the same, wherever they are written.
#[derive(Clone, Debug)]
pub(crate) struct Expr {
    pub op: Op,
    pub args: Vec<Expr>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Op {
    Constant(Value),
    Parameter(usize),
    Variable(Slot),
    Apply(Operator),
    /// `column` is an index into [`Program::columns_read`](super::Program::columns_read).
    Property {
        key: usize,
        column: Option<usize>,
    },
    HasLabels(LabelTest),
    /// Whether the first argument has all, or any, of the labels that the second names.
    HasDynamicLabels {
        any: bool,
    },
    Call(Call),
    Coalesce,
    /// Binds each item of a list to a slot. The arguments are the list, the filter, the mapping and, for
    /// `reduce`, the first value.
    Loop(LoopKind, Slot),
    /// An index into [`Program::subqueries`](super::Program::subqueries). The arguments are the outer
    /// variables that it reads.
    Subquery(usize),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum LabelTest {
    Label(usize),
    Wildcard,
    /// The same type as the node in this parameter.
    TypeOf(usize),
    Not(Box<LabelTest>),
    All(Vec<LabelTest>),
    Any(Vec<LabelTest>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum LoopKind {
    List,
    Quantifier(Quantifier),
    /// With the accumulator's slot.
    Reduce(Slot),
}

#[derive(Clone, Debug)]
pub(crate) struct Call {
    pub name: Arc<str>,
    pub callee: Callee,
}

#[derive(Clone, Debug)]
pub(crate) enum Callee {
    Builtin(&'static Function),
    Temporal(temporal::Function),
    /// An index into [`Program::functions`](super::Program::functions).
    Extension(usize),
    Method,
}

impl PartialEq for Call {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name && std::mem::discriminant(&self.callee) == std::mem::discriminant(&other.callee)
    }
}

impl PartialEq for Expr {
    fn eq(&self, other: &Self) -> bool {
        self.op == other.op && self.args == other.args
    }
}

impl Expr {
    pub fn new(op: Op, args: Vec<Self>, span: &Span) -> Self {
        Self { op, args, span: span.clone() }
    }

    pub fn variable(slot: Slot, span: &Span) -> Self {
        Self::new(Op::Variable(slot), Vec::new(), span)
    }

    pub fn constant(value: impl Into<Value>, span: &Span) -> Self {
        Self::new(Op::Constant(value.into()), Vec::new(), span)
    }

    #[inline]
    pub fn as_variable(&self) -> Option<Slot> {
        if let Op::Variable(slot) = self.op { Some(slot) } else { None }
    }

    pub fn as_constant(&self) -> Option<&Value> {
        if let Op::Constant(value) = &self.op { Some(value) } else { None }
    }

    /// Whether it is a constant or a parameter.
    pub fn is_fixed(&self) -> bool {
        matches!(self.op, Op::Constant(_) | Op::Parameter(_))
    }

    /// The slot and key of `variable.key`.
    #[inline]
    pub fn as_property(&self) -> Option<(Slot, usize)> {
        if let Op::Property { key, .. } = self.op { Some((self.args[0].as_variable()?, key)) } else { None }
    }

    /// The slot and label of `variable:Label`.
    pub fn as_label_test(&self) -> Option<(Slot, usize)> {
        let Op::HasLabels(LabelTest::Label(label)) = self.op else { return None };
        Some((self.args[0].as_variable()?, label))
    }

    /// The arguments, if this calls the built-in function of that name.
    pub fn as_call(&self, name: &str) -> Option<&[Self]> {
        matches!(&self.op, Op::Call(Call { callee: Callee::Builtin(function), .. }) if function.name == name)
            .then_some(&self.args)
    }

    /// The first part, from the outside in, that passes a test.
    pub fn find(&self, test: &mut impl FnMut(&Self) -> bool) -> Option<&Self> {
        if test(self) { Some(self) } else { self.args.iter().find_map(|arg| arg.find(test)) }
    }

    pub fn is_random(&self) -> bool {
        self.find(&mut |part| matches!(&part.op, Op::Call(Call { callee: Callee::Builtin(f), .. }) if f.is_random()))
            .is_some()
    }

    /// Every slot that it reads, also those that its own loops bind.
    pub fn reads(&self) -> Vec<Slot> {
        let mut slots = Vec::new();
        self.find(&mut |part| {
            slots.extend(part.as_variable());
            false
        });
        slots
    }

    /// The slots that it reads from the row.
    pub fn free_reads(&self) -> Vec<Slot> {
        let mut slots: Vec<_> = self.args.iter().flat_map(Self::free_reads).chain(self.as_variable()).collect();
        if let Op::Loop(kind, item) = self.op {
            slots.retain(|slot| *slot != item && kind != LoopKind::Reduce(*slot));
        }
        slots
    }

    pub fn has_subquery(&self) -> bool {
        self.find(&mut |part| matches!(part.op, Op::Subquery(_))).is_some()
    }

    /// Puts a variable in place of each largest part for which there is a slot.
    pub fn replace(&mut self, slot_for: &impl Fn(&Self) -> Option<Slot>) {
        match slot_for(self) {
            Some(slot) => *self = Self::variable(slot, &self.span),
            None => self.args.iter_mut().for_each(|arg| arg.replace(slot_for)),
        }
    }
}
