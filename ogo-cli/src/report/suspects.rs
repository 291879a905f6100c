//! Where reachable memory piles up: large owners that do not just pass their bytes on to one other value.

use ogo_agent::internal::{Owner, Usage};

use super::html;
use crate::summary::short_type;
use crate::summary::tree::Tree;
use crate::terminal::{number, share, size};

/// A suspect retains over this part of the heap.
const SUSPECT_PART: u64 = 10;

pub(super) fn cards(usage: &Usage) -> String {
    let is_large = |entry: &&usize| usage.weight(**entry) > usage.weight(0) / SUSPECT_PART;
    let large_children = |entry| usage.children(entry).iter().rev().filter(is_large).copied();
    let (mut cards, mut pending) = (String::new(), Vec::from_iter(large_children(0)));
    while let Some(entry) = pending.pop() {
        match &usage.owners[entry] {
            owner if owner.is_leaked => {}
            owner if passes_on(usage, owner) && large_children(entry).next().is_some() => {
                pending.extend(large_children(entry));
            }
            _ => cards += &card(usage, entry),
        }
    }
    cards
}

/// Whether it is one value, with most of its bytes under single values.
fn passes_on(usage: &Usage, owner: &Owner) -> bool {
    let heirs = owner.children.iter().map(|&child| &usage.owners[child]).filter(|child| child.count <= 1);
    owner.count == 1 && heirs.map(|heir| heir.retained).sum::<u64>() > owner.retained / 2
}

fn card(usage: &Usage, entry: usize) -> String {
    let values = |owner: &Owner| format!("{} × {}", number(owner.count), short_type(&owner.name));
    let owner = &usage.owners[entry];
    let held = owner.children.iter().map(|&child| &usage.owners[child]).filter(|child| child.retained > 0);
    let held = held.map(|child| format!("{} in {}", size(child.retained), values(child)));
    let notes =
        Vec::from_iter([("path", usage.display(entry))].into_iter().chain(["holds", "", ""].into_iter().zip(held)));
    let title = format!("({}) retained by {}", share(owner.retained, usage.weight(0)), values(owner));
    html::card("typed", owner.retained, &title, &notes, "")
}
