//! Taking one repetition of a group.

use crate::error::Result;
use crate::exec::{Frame, Runtime};
use crate::graph::Hop;
use crate::plan::ops::Avoid;
use crate::plan::strides::{Check, Leg, Stride};
use crate::syntax::ast::PathMode;
use crate::value::{NodeId, Value};

impl Runtime<'_> {
    /// Replaces `out` with the hops of every stride from a node, one stride after another.
    pub(super) fn strides(
        &self,
        stride: &Stride,
        mode: PathMode,
        avoid: &Avoid,
        node: NodeId,
        frame: &mut Frame,
        out: &mut Vec<Hop>,
    ) -> Result<()> {
        self.tick(frame)?;
        out.clear();
        frame.row[stride.first] = Value::Node(node);
        if self.passes_checks(&stride.entry, frame)? {
            Strider { runtime: self, mode, avoid, taken: Vec::new(), out }.follow(&stride.legs, node, frame)?;
        }
        Ok(())
    }

    pub(super) fn passes_checks(&self, checks: &[Check], frame: &mut Frame) -> Result<bool> {
        for check in checks {
            if let Some((slot, alias)) = check.alias {
                frame.row[alias] = frame.row[slot].clone();
            }
            if !self.holds(&check.condition, frame)? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

struct Strider<'a> {
    runtime: &'a Runtime<'a>,
    mode: PathMode,
    avoid: &'a Avoid,
    /// The hops of the legs so far.
    taken: Vec<Hop>,
    out: &'a mut Vec<Hop>,
}

impl Strider<'_> {
    fn follow(&mut self, legs: &[Leg], node: NodeId, frame: &mut Frame) -> Result<()> {
        let Some((leg, later)) = legs.split_first() else {
            self.out.extend(&self.taken);
            return Ok(());
        };
        let (runtime, mut hops) = (self.runtime, Vec::new());
        runtime.way(&leg.types, leg.arrow).hops(runtime.graph, node, &mut hops);
        runtime.session.budget.check_room(size_of_val(&self.out[..]))?;
        for hop in hops {
            runtime.tick(frame)?;
            let is_repeated =
                self.mode != PathMode::Walk && self.taken.iter().any(|it| it.relationship == hop.relationship);
            if is_repeated || self.avoid.forbids(hop.relationship, frame) {
                continue;
            }
            (frame.row[leg.relationship], frame.row[leg.to]) = (hop.relationship.into(), hop.node.into());
            if runtime.passes_checks(&leg.checks, frame)? {
                self.taken.push(hop);
                self.follow(later, hop.node, frame)?;
                self.taken.pop();
            }
        }
        Ok(())
    }
}
