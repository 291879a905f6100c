use crate::graph::{EdgeKind, Evidence, GapKind};
use crate::shape::{Fault, PointerKind, ShapeId};
use crate::walk::tests::with_item;

#[test]
fn a_reference_leads_to_the_element_unless_that_was_popped() {
    let (mut sample, item, reference) = with_item(PointerKind::Ref);
    let (list, buffer) = (sample.types.vec(item), sample.block(&[1, 2]));
    let holders = [buffer, buffer + 8].map(|element| sample.variable(ShapeId::STATIC, reference, &[element]));
    sample.variable(ShapeId::STATIC, list, &[buffer, 2, 1]);
    let outcome = sample.walk();
    let [element] = outcome.nodes_of(item)[..] else { panic!("a reference revives nothing") };
    assert_eq!(holders.map(|it| outcome.edges(it)), [vec![("value", EdgeKind::Ref, element)], vec![]]);
    assert_eq!(outcome.gaps(), [GapKind::Fault(Fault::Dangling)]);
}

#[test]
fn a_raw_pointer_types_a_block_only_if_it_fills_it() {
    let (mut sample, item, raw) = with_item(PointerKind::Raw);
    for block in [sample.block(&[1]), sample.block(&[1, 2])] {
        sample.variable(ShapeId::STATIC, raw, &[block]);
    }
    let outcome = sample.walk();
    let evidence: Vec<_> = outcome.nodes_of(item).into_iter().map(|node| outcome.evidence(node)).collect();
    assert_eq!((evidence, outcome.gaps()), (vec![Some(Evidence::RawPointer)], vec![GapKind::UncheckedRawPointer]));
    assert_eq!((outcome.nodes_of(ShapeId::BLOCK).len(), outcome.leaked_bytes()), (1, 0));
}

#[test]
fn an_owner_that_is_found_later_leads_to_the_same_node() {
    let (mut sample, item, reference) = with_item(PointerKind::Ref);
    let boxed = sample.types.pointer(PointerKind::Box, item);
    let owner = sample.types.record("Owner", &[("item", boxed)]);
    let to_owner = sample.types.pointer(PointerKind::Raw, owner);
    let inner = sample.block(&[1]);
    let outer = sample.block(&[inner]);
    sample.variable(ShapeId::STATIC, reference, &[inner]);
    sample.variable(ShapeId::STATIC, to_owner, &[outer]);
    let outcome = sample.walk();
    let [node] = outcome.nodes_of(item)[..] else { panic!("one value is one node") };
    assert_eq!(outcome.edges(outcome.nodes_of(owner)[0]), [("item", EdgeKind::Box, node)]);
}
