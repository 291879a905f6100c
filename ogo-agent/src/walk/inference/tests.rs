use super::Candidates;
use crate::graph::{Evidence, Flags, GapKind};
use crate::shape::{PointerKind, Reading, ShapeId};
use crate::walk::tests::{Outcome, Sample};

/// Two leaked `Rc`s that hold each other. The program has these types of their layout.
fn leaked_cycle(names: &[&str]) -> (Outcome, ShapeId) {
    let mut sample = Sample::default();
    let mut declare = |name: &&str| {
        let link = sample.types.record(name, &[]);
        let handle = sample.types.pointer(PointerKind::Rc, link);
        let next = sample.types.option(handle);
        sample.types.define(link, &[("next", next)]);
        (link, Reading::Content(handle))
    };
    let (links, readings): (Vec<_>, _) = names.iter().map(&mut declare).unzip();
    let first = sample.next_block();
    sample.block(&[1, 1, first + 32]);
    sample.block(&[1, 1, first]);
    sample.thread(&[first]);
    sample.candidates = Candidates::of_size(24, readings);
    (sample.walk(), links[0])
}

#[test]
fn the_only_type_that_fits_is_taken_and_marked() {
    let (outcome, link) = leaked_cycle(&["Link"]);
    let nodes = outcome.nodes_of(link);
    assert!(nodes.len() == 2 && nodes.iter().all(|&node| outcome.walked.nodes.has(node, Flags::INFERRED)));
    assert_eq!(outcome.evidence(nodes[0]), Some(Evidence::Bytes { candidates: 1, pointers: 2 }));
    assert_eq!(outcome.leaked_bytes(), 48);
}

#[test]
fn two_types_that_fit_give_neither_and_the_counts_still_prove_the_leak() {
    let (outcome, link) = leaked_cycle(&["Link", "Other"]);
    assert_eq!((outcome.nodes_of(link), outcome.nodes_of(ShapeId::BLOCK).len()), (vec![], 2));
    assert_eq!((outcome.gaps(), outcome.leaked_bytes()), (vec![GapKind::TiedTypes; 2], 48));
}
