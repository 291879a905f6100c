//! A path that names one node and no other.

use ogo_query::{NodeId, Value};

use super::Found;
use super::follow::{Follower, Spot, is_guess};
use super::syntax;
use crate::analysis::Analysis;
use crate::analysis::readable::{Precision, Trail};
use crate::analysis::rust_path::{Step, exact_step, origin, repeated};
use crate::graph::{EdgeId, Flags, Part, Position};
use crate::shape::Name;

impl Analysis {
    /// The readable path of a node if that leads back to it alone, and else one with all that it takes. A leak has none.
    pub(crate) fn exact_path(&self, node: NodeId) -> Option<String> {
        if self.graph.nodes.has(node, Flags::UNREACHABLE) {
            return None;
        }
        let readable = self.readable_path(node);
        Some(if self.names_only(&readable, node) { readable } else { self.unfolded_path(node) })
    }

    /// The path of a value, also of a leaked one or one that is no node.
    pub(crate) fn path_of(&self, found: &Found) -> String {
        let graph = &self.graph;
        let of_node = |node| self.exact_path(node).unwrap_or_else(|| self.readable_path(node));
        let Some(Part { holder, position, .. }) = found.part.filter(|_| found.node.is_none()) else {
            return of_node(found.nearest);
        };
        let step = match position {
            Position::Field(number) => match graph.shape(holder).fields().get(number as usize) {
                Some(field) => Step::Field(field.name).text(graph),
                None => return self.readable_path(holder),
            },
            Position::Key(index) => format!(".keys()[{index}]"),
            Position::Item(index) => match graph.element(holder, Name::KEY, index.into()).map(|key| graph.read(key)) {
                None => format!("[{index}]"),
                Some(Value::String(key)) => format!("[{key:?}]"),
                Some(Value::Int(key)) => format!("[{key}]"),
                Some(_) => format!(".values()[{index}]"),
            },
        };
        of_node(holder) + &step
    }

    fn names_only(&self, path: &str, node: NodeId) -> bool {
        // Following it from many starts, or across a gap, would be a search for each node.
        self.starts().beginning(path).is_some_and(|(starts, _)| starts.len() == 1)
            && !path.contains('…')
            && self.find(path).is_ok_and(|found| matches!(&found[..], [only] if only.node == Some(node)))
    }

    fn unfolded_path(&self, node: NodeId) -> String {
        let (graph, (start, hops)) = (&self.graph, self.route_to(node));
        let readable = Trail::from_iter(self.speller(Precision::Exact).start(start)).exact();
        let named = [readable, origin(graph, start)].into_iter().find_map(|text| {
            let namesakes = self.starts().exactly(&text);
            Some(numbered(text, namesakes.binary_search(&start).ok()?, namesakes.len()))
        });
        // Going from a variable or a pointer to its value is spelled only where the path may stop short of that.
        let (mut steps, mut pointees) = (Vec::<String>::new(), 0_usize);
        let spelled = |pointees| std::iter::repeat_n(".<pointee>".to_owned(), pointees);
        for (holder, edge) in hops {
            let step = self.unique_step(holder, edge);
            if step.is_empty() {
                pointees += 1;
            } else {
                let skipped = std::mem::take(&mut pointees);
                steps.extend(spelled(if is_guess(graph, holder, edge) { skipped } else { 0 }).chain([step]));
            }
        }
        if Spot::at(node).settled(graph).found.node != Some(node) {
            steps.extend(spelled(pointees).chain([".<itself>".into()]));
        }
        let runs = steps.chunk_by(|a, b| a == b).map(|run| repeated(&run[0], run.len()));
        [named.unwrap_or_else(|| origin(graph, start))].into_iter().chain(runs).collect()
    }

    fn unique_step(&self, holder: NodeId, edge: EdgeId) -> String {
        let (graph, target) = (&self.graph, self.graph.edges.target(edge));
        let step = if is_guess(graph, holder, edge) { Step::Guess } else { Step::of(graph, holder, edge) };
        let text = if step == Step::Guess { step.text(graph) } else { exact_step(graph, holder, edge) };
        let reached = || {
            let (follower, steps) = (Follower::new(self), syntax::steps(&text).unwrap_or_default());
            steps.iter().fold(vec![Spot::at(holder)], |spots, (step, _)| follower.step(&spots, step))
        };
        let is_target = |spot: &Spot| spot.found.node == Some(target);
        match step {
            Step::Item if text.ends_with("…]") || !matches!(&reached()[..], [only] if is_target(only)) => {
                format!(".values()[{}]", graph.edges.index(edge).unwrap_or_default())
            }
            Step::Field(_) | Step::Guess => {
                let reached = reached();
                numbered(text, reached.iter().position(is_target).unwrap_or_default(), reached.len())
            }
            _ => text,
        }
    }
}

fn numbered(text: String, position: usize, namesakes: usize) -> String {
    if namesakes > 1 { format!("{text}#{}", position + 1) } else { text }
}
