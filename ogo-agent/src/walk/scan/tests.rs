use crate::graph::EdgeKind;
use crate::shape::{PointerKind, ShapeId};
use crate::walk::tests::{Sample, with_item};

#[test]
fn a_word_in_a_union_keeps_a_block_and_what_that_points_into() {
    let mut sample = Sample::default();
    let (union, last) = (sample.types.union(), sample.block(&[0, 0, 0]));
    let first = sample.block(&[last + 8]);
    sample.block(&[first, 0]);
    let holder = sample.variable(ShapeId::STATIC, union, &[first]);
    let outcome = sample.walk();
    assert_eq!(outcome.edges(holder), [("value", EdgeKind::Guess, outcome.nodes_of(ShapeId::BLOCK)[1])]);
    assert_eq!(outcome.leaked_bytes(), 16);
}

#[test]
fn a_stack_word_leads_only_to_a_value_with_an_unseen_holder() {
    for (strong, guesses) in [(1, 0), (2, 1)] {
        let (mut sample, _, handle) = with_item(PointerKind::Rc);
        let block = sample.block(&[strong, 1, 7]);
        sample.variable(ShapeId::STATIC, handle, &[block]);
        sample.thread(&[block]);
        let outcome = sample.walk();
        assert_eq!(outcome.edges(outcome.nodes_of(ShapeId::THREAD)[0]).len(), guesses);
    }
}
