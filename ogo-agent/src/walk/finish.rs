//! Turns the last pass into the graph.

use std::collections::BTreeSet;

use ogo_query::NodeId;

use super::Walked;
use super::pass::Pass;
use super::settle::Verdicts;
use super::suspects::SuspectKey;
use crate::allocator::Blocks;
use crate::graph::{Coverage, Facts, Flags, Gap, Hidden};
use crate::shape::{ShapeId, crate_of};

impl Pass<'_> {
    pub(super) fn finish(mut self, verdicts: &Verdicts, is_settled: bool) -> Walked {
        let untyped_bytes = self.add_untyped_blocks();
        if let Some(blocks) = self.blocks {
            self.add_guesses(blocks);
        }
        self.edges.sweep();
        self.edges.insert(std::mem::take(&mut self.late_edges));
        self.mark_unreachable();

        let twins = self.find_twins(&verdicts.stand_ins);
        let tied = verdicts.unsure.iter().filter_map(|key| match key {
            SuspectKey::Local(variable) => Some(*variable),
            SuspectKey::Saved(..) => None,
        });
        for variable in
            tied.chain(verdicts.stand_ins.iter().copied()).chain(twins.iter().map(|&(variable, _)| variable))
        {
            self.mark_unknown(variable);
        }

        let variables = &self.plan.variables;
        let path_of = |variable: NodeId| variables[variable.0 as usize].path.clone();
        let mut gaps = self.gaps.describe(self.shapes, path_of);
        if !is_settled {
            gaps.push(Gap {
                reason: "variables whose claims on blocks contradict each other".into(),
                place: "stack".into(),
                count: 1,
            });
        }
        let hidden = variables.iter().filter(|variable| variable.hides_something);
        let unchecked_owner = self.unchecked_owner(verdicts);
        self.voids.sort_unstable();
        self.weak_blocks.sort_unstable();
        let facts = Facts {
            entry_points: self.entry_points(),
            census: self.nodes.census(),
            coverage: self.blocks.map(|blocks| self.coverage(blocks, untyped_bytes)),
            twins: twins.into_iter().map(|(variable, shape)| (shape, path_of(variable))).collect(),
            garbled: self.suspects.garbled.iter().map(|&(variable, shape)| (shape, path_of(variable))).collect(),
            untyped_candidates: self.untyped_candidates.iter().copied().collect(),
            leaked_candidates: self.leaked_candidates(),
            hidden: hidden.map(|variable| Hidden { path: variable.path.clone(), shape: variable.shape }).collect(),
            areas: self.plan.areas.clone(),
            gaps,
            roots: self.roots,
            voids: self.voids,
            weak_blocks: self.weak_blocks,
            functions: self.functions,
            longest_list: self.longest_list,
            ..Facts::default()
        };
        Walked { nodes: self.nodes, edges: self.edges, facts, unchecked_owner, values: self.values }
    }

    fn unchecked_owner(&self, verdicts: &Verdicts) -> Option<String> {
        let standing = self.suspects.claims.iter().filter(|claim| !self.is_lost(claim, verdicts));
        let mut locals = standing.filter_map(|claim| match self.suspects.all[claim.suspect as usize].key {
            SuspectKey::Local(node) => Some(&self.plan.variables[node.0 as usize]),
            SuspectKey::Saved(..) => None,
        });
        locals.find(|local| local.owned.is_none() && crate_of(&local.path) != "std").map(|local| local.path.clone())
    }

    fn leaked_candidates(&self) -> Vec<(u64, ShapeId)> {
        let leaked = self.ties.candidates.iter().filter_map(|(&block, shapes)| {
            let node = self.ledger.owner(block).filter(|&node| self.nodes.class(node).shape == ShapeId::BLOCK)?;
            let address = self.nodes.has(node, Flags::UNREACHABLE).then(|| self.nodes.address(node))?;
            Some(shapes.iter().map(move |&shape| (address, shape)))
        });
        leaked.flatten().collect::<BTreeSet<_>>().into_iter().collect()
    }

    /// Roots are the first nodes, except the statics without a type, which are the last.
    fn entry_points(&self) -> Vec<u32> {
        let planned = (self.plan.variables.len() + self.plan.containers.len()) as u32;
        let roots = (0..planned).chain(self.nodes.len() - (self.roots.len() as u32 - planned)..self.nodes.len());
        roots
            .filter(|&node| {
                matches!(self.nodes.class(NodeId(node)).shape, ShapeId::STATIC | ShapeId::THREAD | ShapeId::ROOT)
            })
            .chain(self.values.iter().flatten().map(|node| node.0))
            .collect()
    }

    fn coverage(&self, blocks: &Blocks, untyped_bytes: u64) -> Coverage {
        let mut coverage = Coverage {
            live_bytes: blocks.live_bytes(),
            typed_bytes: blocks.live_bytes().saturating_sub(untyped_bytes),
            free_bytes: blocks.free_bytes(),
            resident_bytes: blocks.resident_bytes(),
            ..Coverage::default()
        };
        for (block, owner) in self
            .ledger
            .claimed_from(self.first_unrooted)
            .filter(|&(_, owner)| self.nodes.has(owner, Flags::UNREACHABLE))
        {
            let size = blocks.get(block).size;
            coverage.unreachable_bytes += size;
            if self.nodes.class(owner).shape != ShapeId::BLOCK {
                coverage.unreachable_typed_bytes += size;
            }
        }
        coverage
    }
}
