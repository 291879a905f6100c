//! `EXISTS` and patterns as conditions: row by row, until answering for all nodes at once is cheaper.

use crate::error::Result;
use crate::exec::id_map::IdMap;
use crate::exec::pipeline::Input;
use crate::exec::{Frame, Runtime, was_stopped};
use crate::plan::Bulk;

pub(in crate::exec) enum Answers {
    /// The ticks spent row by row so far.
    Pending(usize),
    /// The nodes for which it holds.
    Known(IdMap),
    /// It fails for some node, which no row may ever ask about.
    Unavailable,
}

impl Runtime<'_> {
    pub(super) fn exists(&self, index: usize, frame: &mut Frame) -> Result<bool> {
        let plan = self.session.plan;
        let bulk = plan.bulk[index].as_ref().filter(|_| self.session.deleted.nodes.is_empty());
        let Some((bulk, node)) = bulk.and_then(|bulk| Some((bulk, frame.row[bulk.slot].as_node()?))) else {
            return self.any_row(&plan.subqueries[index], frame);
        };
        match *frame.answers.entry(index).or_insert(Answers::Pending(0)) {
            Answers::Known(ref nodes) => Ok(nodes.contains(node.0)),
            Answers::Unavailable => self.any_row(&plan.subqueries[index], frame),
            Answers::Pending(spent) if spent >= plan.statistics.cost_of_a_pass() => {
                let answers = self.answer_all(bulk, frame);
                frame.row[bulk.slot] = node.into();
                frame.answers.insert(index, answers?);
                self.exists(index, frame)
            }
            Answers::Pending(spent) => {
                let before = frame.ticks;
                let holds = self.any_row(&plan.subqueries[index], frame);
                frame.answers.insert(index, Answers::Pending(spent + frame.ticks.wrapping_sub(before) as usize));
                holds
            }
        }
    }

    fn answer_all(&self, bulk: &Bulk, frame: &mut Frame) -> Result<Answers> {
        let mut nodes = IdMap::default();
        let flow = self.produce(Input::of(&bulk.ops), frame, &mut |frame| {
            nodes.insert(frame.node(bulk.slot).0, 0);
            Ok(())
        });
        match was_stopped(flow) {
            Ok(_) => Ok(Answers::Known(nodes)),
            Err(error) if error.is_limit() => Err(error),
            Err(_) => Ok(Answers::Unavailable),
        }
    }
}
