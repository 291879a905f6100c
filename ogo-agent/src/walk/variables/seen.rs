//! What one pass has seen of the variables.

use ogo_query::NodeId;
use rustc_hash::FxHashSet;

use super::claim::{Claim, Resolution, VariableKey};
use super::examine::Examined;
use super::read::{Doubt, Local};
use crate::allocator::BlockId;
use crate::shape::ShapeId;
use crate::target::ranges::Ranges;
use crate::walk::builder::{BlockOwners, Builder};

#[derive(Default)]
pub(in crate::walk) struct Variables {
    pub claims: Vec<SeenClaim>,
    /// The bytes of the variables that have values, and of those that do not.
    pub live: Ranges,
    pub stale: Ranges,
    /// The addresses of the blocks of `Box`es that have outlasted their content.
    pub emptied_boxes: FxHashSet<u64>,
    /// The locals that claim no block, each with whether its frame seems to have given it up.
    pub heapless: Vec<(NodeId, bool)>,
    /// Those of them whose bytes are no valid value, with their shapes.
    pub invalid: Vec<(NodeId, ShapeId)>,
    count: u32,
}

pub(in crate::walk) struct SeenClaim {
    pub claim: Claim,
    pub block: BlockId,
    pub variable: VariableKey,
    /// Of two variables, the one that is likelier to hold a value that both claim has the higher number.
    pub order: u32,
    /// Another pointer of its variable leads to no fitting block, so some of that is certainly gone.
    pub is_beside_dead_claim: bool,
}

impl SeenClaim {
    pub fn is_lost(&self, resolution: &Resolution) -> bool {
        resolution.is_lost(self.variable, self.claim.slot.address)
    }
}

impl Variables {
    pub fn add(&mut self, examined: Examined, owners: &mut BlockOwners<'_>) {
        let (variable, order, is_beside_dead_claim) = (examined.key, self.count, examined.has_dead_claim);
        self.count += 1;
        self.emptied_boxes.extend(examined.emptied_boxes);
        self.claims.extend(examined.claims.into_iter().map(|(claim, block)| {
            let block = block.unwrap_or_else(|| owners.assume(claim.request));
            SeenClaim { claim, block, variable, order, is_beside_dead_claim }
        }));
    }

    /// Also gives the variable's node its state.
    pub fn add_local(&mut self, node: NodeId, local: Local, graph: &mut Builder<'_>) {
        self.add(local.examined, &mut graph.owners);
        if local.state.has_value() { &mut self.live } else { &mut self.stale }.insert(local.extent);
        if let Some(evidence) = local.evidence {
            graph.set_state(node, local.state, evidence);
        }
        if let Some(Doubt { is_given_up, invalid }) = local.heapless {
            self.heapless.push((node, is_given_up));
            self.invalid.extend(invalid.map(|shape| (node, shape)));
        }
    }

    /// Whether a pass under the one resolution would have gone just as under the other.
    pub fn agree_under(&self, a: &Resolution, b: &Resolution) -> bool {
        self.claims.iter().all(|claim| claim.is_lost(a) == claim.is_lost(b))
    }
}
