use ogo_query::NodeId;

use crate::graph::{EdgeKind, Flags, GapKind};
use crate::shape::{Fault, PointerKind, ShapeId};
use crate::walk::tests::{Outcome, Sample, with_item};

#[test]
fn spare_capacity_holds_no_elements() {
    let (mut sample, item, _) = with_item(PointerKind::Box);
    let (list, buffer) = (sample.types.vec(item), sample.block(&[1, 2, 3, 4, 5, 6]));
    sample.variable(ShapeId::STATIC, list, &[buffer, 6, 4]);
    let outcome = sample.walk();
    let addresses: Vec<_> = outcome.nodes_of(item).into_iter().map(|it| outcome.walked.nodes.address(it)).collect();
    assert_eq!(addresses, [buffer, buffer + 8, buffer + 16, buffer + 24]);
}

#[test]
fn handles_share_one_node_and_boxes_do_not() {
    for (kind, edges, gaps) in [(PointerKind::Rc, 2, vec![]), (PointerKind::Box, 1, vec![Fault::SecondOwner.into()])] {
        let (mut sample, item, pointer) = with_item(kind);
        let pair = sample.types.array(pointer, 2);
        let block = sample.block(if kind == PointerKind::Rc { &[2, 1, 7] } else { &[7] });
        sample.variable(ShapeId::STATIC, pair, &[block, block]);
        let outcome = sample.walk();
        let owning = outcome.edges(outcome.nodes_of(pair)[0]).into_iter().filter(|(_, kind, _)| kind.owns());
        assert_eq!((outcome.nodes_of(item).len(), owning.count()), (1, edges));
        assert_eq!(outcome.gaps(), gaps);
    }
}

#[test]
fn the_second_owner_of_a_buffer_is_blank_and_has_no_elements() {
    let (mut sample, item, _) = with_item(PointerKind::Box);
    let (list, buffer) = (sample.types.vec(item), sample.block(&[1, 2]));
    (0..2).for_each(|_| _ = sample.variable(ShapeId::STATIC, list, &[buffer, 2, 2]));
    let outcome = sample.walk();
    let blank: Vec<_> = outcome.nodes_of(list).iter().map(|&it| outcome.walked.nodes.has(it, Flags::BLANK)).collect();
    assert_eq!((outcome.nodes_of(item).len(), blank), (2, vec![false, true]));
}

#[test]
fn a_pointer_to_a_freed_or_wrong_block_is_a_gap() {
    let (mut sample, item, boxed) = with_item(PointerKind::Box);
    for block in [sample.freed_block(&[1]), sample.block(&[1, 2])] {
        sample.variable(ShapeId::STATIC, boxed, &[block]);
    }
    let outcome = sample.walk();
    assert_eq!(outcome.nodes_of(item), []);
    assert_eq!(outcome.gaps(), [GapKind::Fault(Fault::Dangling), GapKind::Fault(Fault::Misfit)]);
}

const VERTICES: u64 = 12_000;

/// A random graph of `Rc`s, of which a wide `Vec` holds half. A few have so many edges that a reader stops early.
fn random_graph() -> (Outcome, Vec<Vec<u64>>, ShapeId) {
    let (mut sample, mut random) = (Sample::default(), fastrand::Rng::with_seed(7));
    let vertex = sample.types.record("Vertex", &[]);
    let handle = sample.types.pointer(PointerKind::Rc, vertex);
    let list = sample.types.vec(handle);
    sample.types.define(vertex, &[("edges", list)]);
    let degree = |index: u64| if (5000..5008).contains(&index) { 4000 } else { 1 + index % 3 };
    let edges: Vec<Vec<_>> =
        (0..VERTICES).map(|it| (0..degree(it)).map(|_| random.u64(..VERTICES)).collect()).collect();
    // Each vertex takes six words, and they follow the buffers.
    let first = sample.next_block() + edges.iter().map(|it| 8 * (it.len() as u64 + 1).next_multiple_of(2)).sum::<u64>();
    let edges: Vec<Vec<_>> = edges.iter().map(|ends| ends.iter().map(|end| first + 48 * end).collect()).collect();
    let buffers: Vec<_> = edges.iter().map(|ends| [sample.block(ends), ends.len() as u64]).collect();
    let mut all: Vec<_> = buffers.iter().map(|&[buffer, len]| sample.block(&[1 << 20, 1, buffer, len, len])).collect();
    all.truncate(VERTICES as usize / 2);
    random.shuffle(&mut all);
    let buffer = sample.block(&all);
    sample.variable(ShapeId::STATIC, list, &[buffer, VERTICES / 2, VERTICES / 2]);
    (sample.walk(), edges.into_iter().chain([all]).collect(), vertex)
}

#[test]
fn the_graph_is_right_and_the_same_on_any_number_of_threads() {
    let on = |threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(random_graph);
    let ((one, ends, vertex), (many, ..)) = (on(1), on(5));
    let nodes = &one.walked.nodes;
    let all = || (0..nodes.len()).map(NodeId);
    assert_eq!(nodes.len(), many.walked.nodes.len());
    assert!(all().all(|it| nodes.place(it) == many.walked.nodes.place(it) && one.edges(it) == many.edges(it)));

    let blocks_held = |holder: NodeId| {
        let handles = one.edges(one.edges(holder)[0].2).into_iter().filter(|edge| edge.1 == EdgeKind::Rc);
        handles.map(|(_, _, end)| nodes.address(end) - 16).collect::<Vec<_>>()
    };
    let first = ends[VERTICES as usize].iter().min().unwrap();
    assert_eq!(blocks_held(NodeId(0)), ends[VERTICES as usize]);
    for node in one.nodes_of(vertex) {
        assert_eq!(blocks_held(node), ends[(nodes.address(node) - 16 - first) as usize / 48]);
    }
}
