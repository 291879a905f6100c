//! `contains` and `len`, written once as queries, for eight kinds of collection.
//!
//! `cargo run -p ogo-tests --example collections` checks them against the real methods on random contents.

use std::collections::{BTreeMap, HashMap, HashSet, LinkedList, VecDeque};
use std::hash::RandomState;

use indexmap::IndexMap;
use ogo_agent::{Error, Query, cypher, query};
use petgraph::graph::DiGraph;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Item {
    id: u8,
    name: String,
}

/// Whether the collection holds an equal of `item`, as an element, a key or a node's weight.
fn contains<C>(collection: &C, item: &Item) -> Result<bool, Error> {
    let statement = cypher!("RETURN EXISTS { MATCH (n:@1) WHERE ogo.equal(n, $1) }");
    query(collection, Query::new(statement).arg(item))?.one()
}

/// The number of items, counted one by one.
fn len<C>(collection: &C) -> Result<usize, Error> {
    query(collection, cypher!("MATCH (n:Item) RETURN count(n)"))?.one()
}

fn random_item(random: &mut fastrand::Rng) -> Item {
    Item { id: random.u8(..20), name: "x".repeat(random.usize(..3)) }
}

/// Each collection has had things taken out, whose bytes are still in its buffers.
fn check(seed: u64) -> Result<(), Error> {
    let mut random = fastrand::Rng::with_seed(seed);
    let items: Vec<_> = (0..random.usize(..50)).map(|_| random_item(&mut random)).collect();
    let probes: Vec<_> = (0..4).map(|_| random_item(&mut random)).collect();
    let (pairs, stays) = (|| items.iter().cloned().zip(0_u32..), |item: &Item| !item.id.is_multiple_of(3));
    macro_rules! agree {
        ($collection:ident, $len:ident, |$probe:ident| $real:expr) => {
            assert_eq!(len(&$collection)?, $collection.$len(), "seed {seed}: {:?}", $collection);
            for $probe in &probes {
                assert_eq!(contains(&$collection, $probe)?, $real, "seed {seed}: {:?} in {:?}", $probe, $collection);
            }
        };
    }

    let mut vec = items.clone();
    vec.retain(stays);
    agree!(vec, len, |probe| vec.contains(probe));

    let mut deque = VecDeque::from(items.clone());
    deque.pop_front();
    deque.rotate_left(deque.len() / 3);
    agree!(deque, len, |probe| deque.contains(probe));

    let mut list = LinkedList::from_iter(items.clone());
    list.pop_back();
    agree!(list, len, |probe| list.contains(probe));

    let mut map: HashMap<_, _> = pairs().collect();
    map.retain(|item, _| stays(item));
    agree!(map, len, |probe| map.contains_key(probe));

    let mut set: HashSet<_> = items.iter().cloned().collect();
    set.retain(stays);
    agree!(set, len, |probe| set.contains(probe));

    let mut tree: BTreeMap<_, _> = pairs().collect();
    tree.retain(|item, _| stays(item));
    agree!(tree, len, |probe| tree.contains_key(probe));

    let mut ordered: IndexMap<_, _, RandomState> = pairs().collect();
    ordered.retain(|item, _| stays(item));
    agree!(ordered, len, |probe| ordered.contains_key(probe));

    let mut graph = DiGraph::<Item, ()>::new();
    let nodes: Vec<_> = items.iter().map(|item| graph.add_node(item.clone())).collect();
    nodes.windows(2).for_each(|pair| _ = graph.add_edge(pair[0], pair[1], ()));
    graph.retain_nodes(|graph, node| stays(&graph[node]));
    agree!(graph, node_count, |probe| graph.node_weights().any(|item| item == probe));
    Ok(())
}

fn main() -> Result<(), Error> {
    (0..40).try_for_each(check)?;
    println!("the queries agree with the real methods");
    Ok(())
}

#[test]
fn the_queries_agree_with_the_real_methods() -> Result<(), Error> {
    main()
}
