//! Sparing the loops and subqueries that row after row would repeat on the same values.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::inputs::Inputs;
use super::{Frame, Runtime};
use crate::error::Result;
use crate::program::expr::{Expr, LoopKind, Op};
use crate::syntax::ast::{Operator, Quantifier};
use crate::value::Value;

/// An expression of less work than this is about as quick to compute as to look up.
const COSTLY: u32 = 32;
/// A search may stop early, so it takes several over one list to pay for going through all of that.
const SEARCHES_BEFORE_A_SET: usize = 8;

/// What one thread knows of each expression that has been costly, by its address, until the graph changes.
#[derive(Default)]
pub(super) struct Recollections(FxHashMap<usize, Recollection>);

struct Recollection {
    habit: Rc<Habit>,
    /// Of its latest costly run, and how many in a row have had them.
    inputs: Option<Inputs>,
    runs: usize,
    /// Its value, or for a search the list of its keys.
    value: Option<Value>,
}

enum Habit {
    /// It depends on these variables alone.
    Repeats(Vec<Expr>),
    /// `any(x IN list WHERE key = sought)`, which is `sought IN [x IN list | key]`. `inputs` are those of `keys`.
    Searches { inputs: Vec<Expr>, keys: Expr, sought: Expr, is_negated: bool },
    /// It reads the subject of a `CASE`, which is no variable.
    Varies,
}

impl Habit {
    fn of(expr: &Expr) -> Self {
        if expr.find(&mut |part| part.op == Op::Apply(Operator::Subject)).is_some() {
            return Self::Varies;
        }
        Self::of_search(expr).unwrap_or_else(|| Self::Repeats(variables(expr)))
    }

    fn of_search(expr: &Expr) -> Option<Self> {
        let Op::Loop(LoopKind::Quantifier(quantifier @ (Quantifier::Any | Quantifier::None)), item) = expr.op else {
            return None;
        };
        let (list, condition) = (&expr.args[0], &expr.args[1]);
        let [left, right] = &condition.args[..] else { return None };
        let reads_item = |operand: &Expr| operand.free_reads().contains(&item);
        let (key, sought) = if reads_item(left) { (left, right) } else { (right, left) };
        let args = vec![list.clone(), Expr::constant(true, &expr.span), key.clone()];
        let (keys, is_negated) =
            (Expr::new(Op::Loop(LoopKind::List, item), args, &expr.span), quantifier == Quantifier::None);
        let is_equality = condition.op == Op::Apply(Operator::equal()) && !reads_item(sought);
        is_equality.then(|| Self::Searches { inputs: variables(&keys), keys, sought: sought.clone(), is_negated })
    }

    fn inputs(&self) -> Option<&[Expr]> {
        if let Self::Repeats(inputs) | Self::Searches { inputs, .. } = self { Some(inputs) } else { None }
    }
}

fn variables(expr: &Expr) -> Vec<Expr> {
    let mut slots = expr.free_reads();
    slots.sort_unstable();
    slots.dedup();
    slots.into_iter().map(|slot| Expr::variable(slot, &expr.span)).collect()
}

fn address(expr: &Expr) -> usize {
    std::ptr::from_ref(expr).addr()
}

impl Runtime<'_> {
    /// The value of a loop or a subquery, which `compute` gives unless earlier rows have shown it.
    #[inline]
    pub(super) fn recall(
        &self,
        expr: &Expr,
        frame: &mut Frame,
        compute: impl FnOnce(&mut Frame) -> Result<Value>,
    ) -> Result<Value> {
        if !frame.recollections.0.is_empty()
            && let Some(value) = self.recollect(expr, frame)
        {
            return Ok(value);
        }
        let before = frame.work();
        let value = compute(frame)?;
        let tuning = self.session.plan.statistics.tuning;
        if !tuning.plain && (frame.work().wrapping_sub(before) >= COSTLY || tuning.eager) {
            self.note(expr, &value, frame);
        }
        Ok(value)
    }

    fn recollect(&self, expr: &Expr, frame: &mut Frame) -> Option<Value> {
        let known = frame.recollections.0.get(&address(expr))?;
        let (habit, value) = (known.habit.clone(), known.value.clone()?);
        let inputs = Inputs::of(self, habit.inputs()?, frame);
        if inputs != frame.recollections.0.get(&address(expr))?.inputs {
            return None;
        }
        let Habit::Searches { sought, is_negated, .. } = &*habit else { return Some(value) };
        let sought =
            self.eval(sought, frame).ok().filter(|it| !self.may_equal_a_collection(it) && !self.is_collection(it))?;
        Some(frame.memo.contains(&value, &sought).ok()?.map(|found| found != *is_negated).into())
    }

    #[cold]
    fn note(&self, expr: &Expr, value: &Value, frame: &mut Frame) {
        if self.session.program.is_random || self.session.program.calls_methods {
            return;
        }
        let mut known = frame.recollections.0.remove(&address(expr)).unwrap_or_else(|| Recollection {
            habit: Rc::new(Habit::of(expr)),
            inputs: None,
            runs: 0,
            value: None,
        });
        if let Some(inputs) = known.habit.inputs().and_then(|inputs| Inputs::of(self, inputs, frame)) {
            if known.inputs.as_ref() != Some(&inputs) {
                (known.inputs, known.runs, known.value) = (Some(inputs), 0, None);
            }
            known.runs += 1;
            let due = if self.session.plan.statistics.tuning.eager { 1 } else { SEARCHES_BEFORE_A_SET };
            match &*known.habit {
                // An item past the one that a search stops at may fail, and then the searches go on as they are.
                Habit::Searches { keys, .. } if known.runs == due => known.value = self.eval(keys, frame).ok(),
                Habit::Repeats(_) => known.value = Some(value.clone()),
                _ => {}
            }
        }
        frame.recollections.0.insert(address(expr), known);
    }

    pub(super) fn is_collection(&self, value: &Value) -> bool {
        value
            .as_node()
            .zip(self.graph.collections())
            .is_some_and(|(node, collections)| collections.items(node).is_some())
    }
}
